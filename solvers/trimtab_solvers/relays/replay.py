"""A placement tried against the network's history: an event log, or a series of snapshots."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from trimtab_model import Event, EventKind, InputError, Network, TrafficMatrix, apply_events
from trimtab_model.failures import router_failure
from trimtab_model.graph import DOWN
from trimtab_model.routing import Routing, by_exit
from trimtab_solvers.limits import Limits, OnProgress, Run
from trimtab_solvers.relays.overlay import Overlay
from trimtab_solvers.relays.paths import share_stopped
from trimtab_solvers.relays.penalty import NO_RELAY, Placement
from trimtab_solvers.relays.problem import RelayOptions, RelayProblem
from trimtab_solvers.relays.solver import solve

_PAIRS_AT_ONCE = 20_000


@dataclass(frozen=True, kw_only=True)
class ReplayedFailure:
    """Shares are of the traffic that had a path just before."""

    time: datetime
    links: tuple[str, ...]  # one id for each circuit
    routers: tuple[str, ...]
    hit_without_relays: float
    hit_with_relays: float
    cut_off: float  # left with no path at all, which no relay can help


@dataclass(frozen=True, kw_only=True)
class ReplayedSnapshot:
    fixed_ratio: float
    relocated_ratio: float
    all_routers_ratio: float
    relocated: tuple[str, ...]
    moves: int  # relays that were not in place for the snapshot before
    missing: tuple[str, ...]  # fixed relays that this snapshot does not have


@dataclass
class _Outage:
    time: datetime
    before: Network
    links: set[int] = field(default_factory=set)
    routers: set[int] = field(default_factory=set)


def replay_events(
    problem: RelayProblem,
    relays: Sequence[str],
    events: Iterable[Event],
    window_seconds: float = 0.0,
    on_progress: OnProgress | None = None,
) -> tuple[ReplayedFailure, ...]:
    """The traffic that each failure hits before routing converges.

    What goes down within `window_seconds` of a failure's start is part of it. The relays stay put,
    and between failures each pair takes the one that suits the routes of the moment.
    """
    if not window_seconds >= 0:
        raise InputError(f"the window must be 0 seconds or more, not {window_seconds}")
    run, ordered = Run(Limits(seconds=None), on_progress), sorted(events, key=lambda e: e.time)
    if len(problem.traffic) > 1:  # add them up once, not at every failure
        series = (by_exit(problem.network, traffic) for traffic in problem.traffic)
        total = sum(traffic.dense(problem.network, by_priority=True) for traffic in series)
        problem = replace(
            problem, traffic=(TrafficMatrix.from_dense(problem.network, np.asarray(total)),)
        )
    numbers = Overlay(problem).find(relays)
    failures = []
    for position, outage in _outages(problem.network, ordered, window_seconds):
        overlay = Overlay(replace(problem, network=outage.before))
        failures.append(_impact(Placement(overlay, numbers), outage))
        run.report("replaying", fraction=position / len(ordered))
        if run.expired:
            break
    return tuple(failures)


def replay_snapshots(
    problem: RelayProblem,
    relays: Sequence[str],
    snapshots: Iterable[Network],
    limits: Limits | None = None,
) -> Iterator[ReplayedSnapshot]:
    """A fixed placement against as many relays placed anew, on each snapshot in turn.

    Routers come and go, so names that a snapshot lacks are passed over. `limits` is per snapshot.
    """

    def present(names: Iterable[str], network: Network) -> tuple[str, ...]:
        keys = (problem.network.routers[problem.network.find_router(n)].name for n in names)
        return tuple(dict.fromkeys(key for key in keys if key in network.router_index))

    wanted = previous = present(relays, problem.network)
    for network in snapshots:
        fixed, allowed = present(relays, network), present(problem.allowed, network)
        if problem.allowed and not allowed:
            raise InputError("the snapshot has none of the allowed routers")
        today = replace(
            problem,
            network=network,
            traffic=tuple(
                _within(traffic, problem.network, network) for traffic in problem.traffic
            ),
            allowed=allowed,
            forbidden=present(problem.forbidden, network),
            installed=fixed,
        )
        count = min(len(wanted), len(Overlay(today).candidates))
        options = RelayOptions(count=count or None, move_margin=0, standing=previous)
        result = solve(today, options, limits)
        fixed_ratio = result.installed_penalty_ratio
        yield ReplayedSnapshot(
            fixed_ratio=1.0 if fixed_ratio is None else fixed_ratio,
            relocated_ratio=result.penalty_ratio,
            all_routers_ratio=result.all_routers_ratio,
            relocated=result.relays,
            moves=len(set(result.relays) - set(previous)),
            missing=tuple(name for name in wanted if name not in fixed),
        )
        previous = result.relays


def _outages(
    network: Network, events: Sequence[Event], window_seconds: float
) -> Iterator[tuple[int, _Outage]]:
    """Group the events that take something down. Both ends log a failure, and it counts once."""
    outage: _Outage | None = None
    for position, event in enumerate(events):
        if outage and (event.time - outage.time).total_seconds() > window_seconds:
            yield position, outage
            outage = None
        affected = event.affected(network)
        routers, links = [], []
        if event.kind is EventKind.ROUTER_DOWN:
            routers = [router for router in affected if network.routers[router].up]
        elif event.kind is EventKind.LINK_DOWN:
            links = [link for link in affected if _is_live(network, link)]
        if routers or links:
            outage = outage or _Outage(event.time, network)
            outage.routers.update(routers)
            outage.links.update(links)
        network = apply_events(network, [event])
    if outage:
        yield len(events), outage


def _is_live(network: Network, index: int) -> bool:
    link = network.links[index]
    ends = (network.routers[network.router_index[end]] for end in (link.source, link.target))
    return link.in_service and all(router.up for router in ends)


def _impact(placement: Placement, outage: _Outage) -> ReplayedFailure:
    overlay, network = placement.overlay, outage.before
    routers = [network.routers[router].name for router in sorted(outage.routers)]
    lost = outage.links.union(*(router_failure(network, name).links for name in routers))
    failed = np.array(sorted(lost), np.int64)
    stopped = share_stopped(overlay.paths, failed)
    hit = overlay.weight * stopped
    hit_targets, hit_sources = np.nonzero(hit)
    both_hit = 0.0
    for first in range(0, len(hit_targets), _PAIRS_AT_ONCE):
        sources = hit_sources[first : first + _PAIRS_AT_ONCE].copy()
        targets = hit_targets[first : first + _PAIRS_AT_ONCE].copy()
        relay = placement.choose(sources, targets).relay
        inward, onward = stopped[relay, sources], stopped[targets, relay]
        detour_hit = np.where(relay == NO_RELAY, 1, inward + onward - inward * onward)
        both_hit += float((hit[targets, sources] * detour_hit).sum())

    metrics, nodes = network.metrics.copy(), overlay.paths.nodes
    metrics[failed] = DOWN
    no_path = ~Routing.to_routers(network, nodes, metrics).reaches()[:, nodes]
    whole = float(overlay.weight.sum()) or 1.0
    circuits = sorted({min(network.circuit_of(link)) for link in outage.links})
    return ReplayedFailure(
        time=outage.time,
        links=tuple(network.links[link].id for link in circuits),
        routers=tuple(routers),
        hit_without_relays=float(hit.sum()) / whole,
        hit_with_relays=both_hit / whole,
        cut_off=float(overlay.weight.sum(where=no_path)) / whole,
    )


def _within(traffic: TrafficMatrix, origin: Network, snapshot: Network) -> TrafficMatrix:
    """The demands between routers that the snapshot has."""
    traffic = by_exit(origin, traffic)
    names = [origin.routers[position].name for position in traffic.positions(origin)]
    known = np.array([name in snapshot.router_index for name in names], np.bool_)
    renumbered = (known.cumsum() - 1).astype(np.int32)
    kept = known[traffic.sources] & known[traffic.targets]
    return replace(
        traffic.take(kept),
        routers=tuple(name for name in names if name in snapshot.router_index),
        sources=renumbered[traffic.sources[kept]],
        targets=renumbered[traffic.targets[kept]],
    )
