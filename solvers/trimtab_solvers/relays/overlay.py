"""A relay problem as arrays: its pairs, their weights, and the relays that each may use."""

from collections.abc import Iterable

import numpy as np

from trimtab_model import InputError, Network
from trimtab_model.failures import FailureKind, single_failures
from trimtab_model.graph import DOWN, Bools, Floats, Ints
from trimtab_model.routing import by_exit
from trimtab_solvers.relays.paths import find_paths, slowest_delays
from trimtab_solvers.relays.problem import RelayProblem

# Penalties closer than this are equal: shares such as 1/3 do not add up exactly.
EPSILON = 1e-12
_ANY_FINITE_LENGTH = 1e300


class Overlay:
    """Routers are numbered without the LANs, and matrices are `[target, source]`."""

    def __init__(self, problem: RelayProblem) -> None:
        self.problem, self.network = problem, problem.network.without_policies()
        routers = [router for router in self.network.routers if not router.is_lan]
        self.names = [router.name for router in routers]
        self._number = {name: number for number, name in enumerate(self.names)}
        self.warnings: list[str] = []
        if problem.network.tunnels:
            self.warnings.append("relays are planned on the IGP's paths, without policies and LSPs")
        # Relaying through an overloaded router would undo its operator's drain.
        self.can_relay: Bools = np.array([r.up and not r.overloaded for r in routers], np.bool_)
        self.installed = self.find(problem.installed)
        self.candidates = self._candidates()

        self.groups = single_failures(self.network, [FailureKind.SRLG] * problem.shared_risk)
        if problem.shared_risk and not self.groups:
            self.warnings.append("no link is in a shared-risk group, so each fails alone")
        self.paths, cost = find_paths(self.network, self.groups)
        self.connected: Bools = np.isfinite(cost) & ~np.eye(len(routers), dtype=np.bool_)
        bounded = problem.max_delay_ms is not None or problem.max_stretch is not None
        delays = _link_delays(self.network, required=bounded)
        self.has_delays = delays is not None
        # Of equally safe relays the nearest wins: by delay if that is known, or else by metric.
        self.length: Floats = cost
        if delays is not None:
            self.length = np.where(np.isfinite(cost), slowest_delays(self.paths, delays), np.inf)

        weight = self.mean_traffic(by_priority=True) * self.connected if problem.traffic else None
        self.weighted = weight is not None and bool(weight.any())
        if problem.traffic and not self.weighted:
            self.warnings.append("no traffic has a path, so all pairs count equally")
        self.weight: Floats = self.connected.astype(np.float64)
        if weight is not None and self.weighted:
            self.weight = weight / weight.max()

    def find(self, names: Iterable[str]) -> Ints:
        """The numbers of the routers with these names or labels, in order and each once."""
        numbers = set()
        for name in names:
            router = self.network.routers[self.network.find_router(name)]
            if router.is_lan:
                raise InputError(f"{name!r} is a LAN, not a router")
            numbers.add(self._number[router.name])
        return np.array(sorted(numbers), np.int64)

    def named(self, routers: Ints) -> tuple[str, ...]:
        return tuple(self.names[router] for router in np.sort(routers))

    def mean_traffic(self, *, by_priority: bool) -> Floats:
        series, nodes = self.problem.traffic, self.paths.nodes
        mean = np.zeros((len(self.network.routers),) * 2)
        for traffic in series:
            between_routers = by_exit(self.network, traffic)
            mean += between_routers.dense(self.network, by_priority=by_priority) / len(series)
        return mean[np.ix_(nodes, nodes)]

    def longest_detours(self, sources: Ints, targets: Ints) -> Floats:
        """The greatest `length` that each pair's detour may have."""
        longest = np.full(len(sources), self.problem.max_delay_ms or _ANY_FINITE_LENGTH, np.float64)
        if self.problem.max_stretch is not None:
            longest = np.minimum(longest, self.problem.max_stretch * self.length[targets, sources])
        return longest * (1 + EPSILON)

    def _candidates(self) -> Ints:
        forbidden = self.find(self.problem.forbidden)
        if both := self.named(np.intersect1d(self.installed, forbidden)):
            raise InputError(f"relay {both[0]!r} is both installed and forbidden")
        eligible = self.can_relay.copy()
        if self.problem.allowed:
            eligible &= np.isin(np.arange(len(eligible)), self.find(self.problem.allowed))
        eligible[forbidden] = False
        eligible[self.installed] = True
        for name in self.named(self.installed[~self.can_relay[self.installed]]):
            self.warnings.append(f"relay {name} is down or overloaded, so it protects nothing")
        return np.flatnonzero(eligible)


def _link_delays(network: Network, *, required: bool) -> Floats | None:
    """Every link's delay, or None if one in service has none. Leaving a LAN takes no time."""
    for link, metric in zip(network.links, network.metrics.tolist(), strict=True):
        if link.delay_ms is None and 0 < metric < DOWN:
            if required:
                raise InputError(
                    f"a limit on delay needs delay_ms for every link, and {link.id!r} has none"
                )
            return None
    return np.array([link.delay_ms or 0.0 for link in network.links], np.float64)
