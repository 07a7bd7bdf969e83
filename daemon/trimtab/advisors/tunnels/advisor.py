"""Watch one management domain, and propose tunnels when it is congested."""

import math
from dataclasses import dataclass, replace
from ipaddress import IPv4Network

from trimtab.advisors.base import Advice, Gauge, Job, Verdict, fingerprint
from trimtab.advisors.tunnels import messages
from trimtab.advisors.tunnels.inputs import complete, cut_off
from trimtab.advisors.tunnels.installed import TunnelLinks, tunnel_links
from trimtab.advisors.tunnels.settings import Settings
from trimtab.advisors.tunnels.setup import add_setup
from trimtab.advisors.tunnels.wording import crowding, holds_back, summary
from trimtab.advisors.weights.rechecking import recheck
from trimtab.core.lifecycle import is_in_hand
from trimtab.core.wording import counted
from trimtab.v1.recommendation_pb2 import Outcome, Recommendation
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab_adapters.router_config.gre import check_prefix
from trimtab_adapters.tables.sources import SourceRow, read_sources
from trimtab_model.routing import DelayLimits
from trimtab_solvers import rollout
from trimtab_solvers import tunnels as solver
from trimtab_solvers.conventions import Conventions, leeway_in
from trimtab_solvers.tunnels import (
    Tunnel,
    TunnelsOptions,
    TunnelsProblem,
    congestion,
    solve,
    with_tunnels,
)
from trimtab_solvers.tunnels.assessment import data_network
from trimtab_solvers.tunnels.steering import with_prefix

__all__ = ["advise", "warm_up"]

_DEARER = 1.2  # a standing plan that works is kept until it costs this many times the best
_SITES = 8  # the digits of a fingerprint that say where a plan acts, without its metrics


@dataclass(frozen=True)
class _Domain:
    """A domain as it is today."""

    problem: TunnelsProblem
    links: TunnelLinks
    congestion: float
    budget: float  # what installed tunnels leave of it
    cut_off: int  # sources with no path to the gateway
    warnings: list[str]
    rows: tuple[SourceRow, ...]
    prefix: IPv4Network | None


def warm_up() -> None:
    solver.warm_up()
    rollout.warm_up()


def advise(job: Job[Settings]) -> Advice:
    domain = _read(job)
    labels = {"domain": job.subject or "default"}
    gauges = (
        Gauge(
            "trimtab_management_congestion_ratio",
            "The highest ratio of management load to the capacity that it may use.",
            domain.congestion,
            labels,
        ),
        Gauge(
            "trimtab_management_unreachable_sources",
            "Sources of management traffic with no path to the gateway.",
            domain.cut_off,
            labels,
        ),
    )
    standing, hazard = job.standing, ""
    kept = _if_it_still_works(job, domain, standing) if standing else None
    if standing and kept and kept.changes:
        unbuilt = domain.links.unbuilt(standing.tunnels)
        network, _ = with_prefix(with_tunnels(domain.problem, _tunnels(unbuilt)))
        hazard = recheck(standing, network).hazard
    return replace(_decide(job, domain, None if hazard else kept), gauges=gauges, hazard=hazard)


def _read(job: Job[Settings]) -> _Domain:
    settings = job.settings.domain(job.subject)
    links = tunnel_links(job.network, settings.gateway or "", settings.installed)
    planned = job.standing.tunnels.tunnels if job.standing else ()
    installed = links.ids.union(filter(None, map(links.link_of, planned)))
    rows = read_sources(job.attachments["sources"], job.network)
    # A failed router must not silence the advice for all the others.
    stranded = [row.router for row in cut_off(links.network, links.gateway, rows)]
    sources, warnings = complete(rows, settings.tunnel_capacity, settings.tunnel_cost)
    if stranded:
        warnings.append(
            f"Left out {counted(len(stranded), 'source')} with no path to the gateway: "
            f"{', '.join(stranded[:5])}{' and more' if len(stranded) > 5 else ''}."
        )
    offers, sized, spent = {source.router: source for source in sources}, [], 0.0
    for link in links.network.links:
        if link.id in installed:
            offer = offers.get(link.source)
            size = offer.tunnel_capacity_bps if offer else 0
            link = replace(link, capacity_bps=size or link.capacity_bps or settings.tunnel_capacity)
            spent += offer.tunnel_cost if offer else 0
        sized.append(link)
    for router in stranded:
        del offers[router]
    network = replace(links.network, links=tuple(sized))
    problem = TunnelsProblem(network, links.gateway, (*offers.values(),), settings.share, installed)
    problem = replace(problem, outside_igp=links.outside_igp)
    prefix = IPv4Network(settings.management_prefix) if settings.management_prefix else None
    if prefix:
        check_prefix(network, prefix)
    budget = math.inf if settings.budget is None else max(0.0, settings.budget - spent)
    return _Domain(
        problem, links, congestion(problem), budget, len(stranded), warnings, rows, prefix
    )


def _decide(job: Job[Settings], domain: _Domain, kept: TunnelPlan | None) -> Advice:
    """`kept` is the standing plan with today's figures, if it still works."""
    state = f"management traffic {crowding(domain.links.gateway, domain.congestion)}"
    standing = job.standing
    if standing and standing.tunnels.feasible and not any(domain.links.remaining(standing)):
        observed = None if holds_back(standing.tunnels) else domain.congestion
        return Advice(Verdict.APPLIED, f"the plan is in place, and {state}", observed=observed)
    in_hand = standing is not None and is_in_hand(standing)
    if domain.congestion <= 1 and not (kept and in_hand):
        return Advice(Verdict.WITHDRAW, state)
    if kept and standing and (in_hand or _same_situation(kept, standing.tunnels)):
        return _keep(job, kept, standing)

    plan = _solve(job, domain)
    min_gain = job.settings.domain(job.subject).min_gain
    if kept and standing:
        carries_as_much = kept.carried_bps >= plan.carried_bps - min_gain * plan.offered_bps
        if carries_as_much and (not plan.feasible or kept.cost <= _DEARER * plan.cost):
            return _keep(job, kept, standing)
    proposal = _recommendation(job, plan)
    if plan.feasible and holds_back(plan) and (not proposal.gain or proposal.gain < min_gain):
        return Advice(Verdict.WITHDRAW, f"{state}, and the budget would carry little more")
    if plan.feasible and not (plan.tunnels or plan.changes or holds_back(plan)):
        return Advice(Verdict.WITHDRAW, f"{state}, which lies outside the gateway's area")
    if any(refused[:_SITES] == proposal.fingerprint[:_SITES] for refused in job.rejected):
        if kept and standing:
            return _keep(job, kept, standing)
        return Advice(Verdict.WITHDRAW, f"{state}, but the best plan is one that was rejected")
    return Advice(Verdict.PROPOSE, state, proposal)


def _solve(job: Job[Settings], domain: _Domain) -> TunnelPlan:
    settings, problem = job.settings.domain(job.subject), domain.problem
    options = TunnelsOptions(
        budget=None if settings.budget is None else domain.budget,
        whole_sources=settings.whole_sources,
        epsilon=settings.epsilon,
        tree_only=settings.tree_only,
        guard=settings.guard,
        data_threshold=job.congestion_threshold,
        **job.conventions.keywords(),
    )
    result = solve(replace(problem, traffic=job.traffic), options, job.limits)
    plan = messages.plan_message(problem, options, result)
    plan.warnings.extend(domain.warnings)
    add_setup(
        plan,
        problem,
        result.tunnels,
        result.changes,
        domain.rows,
        domain.prefix,
        job.vendor,
        job.igp_names,
    )
    messages.add_steps(plan, problem, result, job.vendor, job.igp_names)
    messages.add_data_impact(
        plan, problem, result.tunnels, result.changes, job.traffic, job.congestion_threshold
    )
    return plan


def _if_it_still_works(
    job: Job[Settings], domain: _Domain, item: Recommendation
) -> TunnelPlan | None:
    """The plan with today's figures, unless it can no longer be carried out or no longer fits."""
    problem, standing = domain.problem, item.tunnels
    network, offers = problem.network, {source.router: source for source in problem.sources}
    unbuilt, changes = domain.links.remaining(item)
    if not (standing.feasible and (unbuilt or changes)):
        return None
    if standing.gateway != problem.gateway or (holds_back(standing) and domain.budget == math.inf):
        return None
    if sum(tunnel.cost for tunnel in unbuilt) > domain.budget + 1e-9:
        return None
    leeway = leeway_in(network, Conventions(**job.conventions.keywords()))
    for change in changes:
        index = network.link_index.get(change.link)
        if index is None or not leeway.tunable[index] or network.metrics[index] != change.old:
            return None
        if not leeway.lowest[index] <= change.new <= leeway.highest[index]:
            return None
    taken = {network.links[network.find_link(link)].source for link in problem.installed}
    for tunnel in unbuilt:
        offer = None if tunnel.router in taken else offers.get(tunnel.router)
        if not offer or (offer.tunnel_capacity_bps, offer.tunnel_cost) != (
            tunnel.capacity_bps,
            tunnel.cost,
        ):
            return None
    tunnels = _tunnels(unbuilt)
    plan = messages.restated(standing, problem, tunnels, changes)
    # A plan for one area may leave a link of another congested.
    if plan.congestion_admitted > max(1, standing.congestion_admitted + 1e-9) or not plan.sources:
        return None
    data = data_network(problem)
    if not DelayLimits(data, job.traffic).are_kept(data.with_changes(changes)):
        return None
    plan.warnings.extend(domain.warnings)
    messages.add_data_impact(plan, problem, tunnels, changes, job.traffic, job.congestion_threshold)
    if job.settings.domain(job.subject).guard and changes and plan.data.pushed_over:
        return None  # data traffic has grown into the plan's way
    if not is_in_hand(item):  # addresses that were given since then complete its lines
        add_setup(
            plan, problem, tunnels, changes, domain.rows, domain.prefix, job.vendor, job.igp_names
        )
    return plan


def _tunnels(planned: list[TunnelPlan.Tunnel]) -> list[Tunnel]:
    return [
        Tunnel(router=t.router, metric=t.metric, capacity_bps=t.capacity_bps, cost=t.cost)
        for t in planned
    ]


def _same_situation(today: TunnelPlan, standing: TunnelPlan) -> bool:
    """Whether solving again would be a waste, as when only data traffic has moved."""
    return (today.sources, today.bottlenecks) == (standing.sources, standing.bottlenecks)


def _keep(job: Job[Settings], plan: TunnelPlan, standing: Recommendation) -> Advice:
    reason = "the open plan still does what it promised"
    if is_in_hand(standing):
        return Advice(Verdict.KEEP, reason, cautions=tuple(plan.warnings))
    return Advice(Verdict.KEEP, reason, _recommendation(job, plan))


def _recommendation(job: Job[Settings], plan: TunnelPlan) -> Recommendation:
    before, after = plan.congestion_before, plan.congestion_after
    outcome = Outcome(measure="management_congestion", before=before, predicted=after)
    gain = 1 - after / before
    if plan.feasible and holds_back(plan):
        before, after = (x / plan.offered_bps for x in (plan.carried_before_bps, plan.carried_bps))
        outcome = Outcome(measure="management_carried_ratio", before=before, predicted=after)
        gain = after - before
    tunnels = sorted((tunnel.router, tunnel.metric) for tunnel in plan.tunnels)
    changes = sorted((change.link, change.new) for change in plan.changes)
    sites = [plan.gateway, plan.obstacle.router, [name for name, _ in tunnels or changes]]
    return Recommendation(
        summary=summary(plan),
        gain=max(0.0, gain),
        outcome=outcome,
        warnings=plan.warnings,
        estimated=plan.HasField("data") and any(matrix.estimated for matrix in job.traffic),
        fingerprint=fingerprint(sites)[:_SITES] + fingerprint([tunnels, changes])[:_SITES],
        tunnels=plan,
    )
