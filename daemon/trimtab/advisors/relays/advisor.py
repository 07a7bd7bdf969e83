"""The daemon's advice on relays. They are servers, so they move only when that pays."""

from trimtab.advisors.base import Advice, Gauge, Job, Verdict, fingerprint
from trimtab.advisors.relays.detours import add_detours
from trimtab.advisors.relays.messages import plan_message, problem_from
from trimtab.advisors.relays.settings import Settings
from trimtab.advisors.relays.wording import saved
from trimtab.core.wording import counted
from trimtab.v1.recommendation_pb2 import Outcome, Recommendation
from trimtab_adapters.router_config.policies import Numbering
from trimtab_model.graph import DOWN
from trimtab_solvers.relays import RelayOptions, RelayResult, solve, warm_up
from trimtab_solvers.relays.detours import Detours

__all__ = ["advise", "warm_up"]

_NO_GAIN = 1e-9
_NAMES_IN_SUMMARY = 6


def advise(job: Job[Settings]) -> Advice:
    if (job.network.metrics == DOWN).all():
        return Advice(Verdict.WITHDRAW, "no link is in service", gauges=_gauges(1, 1, 1, 0))
    settings = job.settings
    standing = tuple(job.standing.relays.relays) if job.standing else ()
    options = RelayOptions(
        count=settings.count,
        exact=settings.exact,
        move_margin=settings.move_margin,
        standing=standing,
    )
    result = solve(problem_from(settings, job.network, job.traffic), options, job.limits)
    installed = result.installed_penalty_ratio
    gauges = _gauges(
        result.penalty_ratio if installed is None else installed,
        result.best_penalty_ratio,
        result.lower_bound_ratio,
        len(result.installed),
    )
    if standing and set(standing) == set(result.installed):
        reason = "the configuration lists these relays as installed"
        return Advice(Verdict.APPLIED, reason, gauges=gauges, observed=installed)
    if result.relays == result.installed:
        reason = (
            f"the installed relays save {saved(result.penalty_ratio, 1)} of the traffic that "
            "failures interrupt, and the best placement found would save "
            f"{saved(result.best_penalty_ratio, 1)}, which is not worth a move"
        )
        return Advice(Verdict.WITHDRAW, reason, gauges=gauges)
    if result.penalty_ratio >= 1 - _NO_GAIN:
        reason = "no relay would give any two routers a second path that avoids the first"
        return Advice(Verdict.WITHDRAW, reason, gauges=gauges)
    proposal = _proposal(job, result)
    if set(standing) == set(result.relays):
        return Advice(Verdict.KEEP, "no other placement is clearly better", proposal, gauges)
    if proposal.fingerprint in job.rejected:
        return Advice(Verdict.WITHDRAW, "the best placement has been rejected", gauges=gauges)
    return Advice(Verdict.PROPOSE, proposal.summary, proposal, gauges)


def _proposal(job: Job[Settings], result: RelayResult) -> Recommendation:
    plan, settings = plan_message(result), job.settings
    detours = Detours(problem_from(settings, job.network, job.traffic), result.relays, job.traffic)
    numbering = Numbering(settings.color, settings.binding_sid)
    add_detours(plan, job.network, detours, settings.max_policies, job.vendor, numbering)
    before = 1.0 if result.installed_penalty_ratio is None else result.installed_penalty_ratio
    labels = {router.name: router.label or router.name for router in job.network.routers}
    steps = [
        f"{verb} {counted(len(names), 'relay')} ({_listed([labels[name] for name in names])})"
        for verb, names in (("install", plan.add), ("retire", plan.remove))
        if names
    ]
    action = " and ".join(steps)
    outcome = (
        f"A second copy sent through a relay then saves {saved(result.penalty_ratio, 1)} of the "
        "traffic that link failures interrupt"
    )
    now = f", against {saved(before, 1)} now" if result.installed else ""
    return Recommendation(
        summary=f"{action[0].upper()}{action[1:]}. {outcome}{now}.",
        gain=max(0.0, 1 - result.penalty_ratio / before) if before else 0.0,
        outcome=Outcome(measure="penalty_ratio", before=before, predicted=result.penalty_ratio),
        warnings=plan.warnings,
        estimated=result.weighted and any(traffic.estimated for traffic in job.traffic),
        fingerprint=fingerprint(sorted(result.relays)),
        relays=plan,
    )


def _listed(names: list[str]) -> str:
    more = ["..."] if len(names) > _NAMES_IN_SUMMARY else []
    return "; ".join([*names[:_NAMES_IN_SUMMARY], *more])


def _gauges(penalty: float, best: float, bound: float, installed: int) -> tuple[Gauge, ...]:
    return (
        Gauge(
            "trimtab_relay_penalty_ratio",
            "Penalty of the installed relays, or else the recommended ones, over that of none.",
            penalty,
        ),
        Gauge(
            "trimtab_relay_penalty_gap_ratio",
            "How far the relay penalty ratio is above that of the best placement found.",
            max(0.0, penalty - best),
        ),
        Gauge(
            "trimtab_relay_penalty_bound_ratio",
            "A lower bound on the penalty ratio of any placement of as many relays.",
            bound,
        ),
        Gauge("trimtab_relays_installed", "Relays that are configured as installed.", installed),
    )
