"""A plan as a recommendation: its sentence, its gain and its identity."""

from collections.abc import Iterable

from trimtab.advisors.base import fingerprint
from trimtab.advisors.weights.messages import overload_on_the_way
from trimtab.advisors.weights.wording import capacity_verdict
from trimtab.core.wire import changes_from
from trimtab.core.wording import counted
from trimtab.v1.recommendation_pb2 import Outcome, Recommendation
from trimtab.v1.weights_pb2 import WeightsPlan
from trimtab_model import MetricChange, Network
from trimtab_model.graph import DOWN


def recommendation_of(plan: WeightsPlan, network: Network) -> Recommendation:
    before, after = plan.before.objective_value, plan.after.objective_value
    measure = "max_utilization" if plan.objective == "utilization" else "delivered_ratio"
    return Recommendation(
        summary=_summary(plan, network) + overload_in(plan),
        gain=abs(before - after) / (max(before, after) or 1),
        outcome=Outcome(
            measure=measure + ("_under_failure" if plan.failures else ""),
            before=before,
            predicted=after,
        ),
        warnings=plan.warnings,
        estimated=plan.estimated,
        fingerprint=fingerprint_of(changes_from(plan.changes)),
        links_in_service=links_in_service(network),
        weights=plan,
    )


def overload_in(plan: WeightsPlan) -> str:
    ends = plan.before.max_utilization, plan.after.max_utilization
    return overload_on_the_way(plan.rollout, *ends)


def links_in_service(network: Network) -> int:
    return int((network.metrics != DOWN).sum())


def fingerprint_of(changes: Iterable[MetricChange]) -> str:
    """The gist, which is the links raised and those lowered, and then the exact metrics."""
    ordered = sorted(changes, key=lambda change: change.link)
    gist = fingerprint([(change.link, change.new > change.old) for change in ordered])
    return f"{gist}-{fingerprint([(change.link, change.new) for change in ordered])}"


def was_rejected(changes: Iterable[MetricChange], rejected: Iterable[str]) -> bool:
    """Whoever declined to raise a link to 20 does not want to be asked about 21."""
    gist, _, _ = fingerprint_of(changes).partition("-")
    return any(known.startswith(gist) for known in rejected)


def _with_ends(link_id: str, network: Network) -> str:
    """An id such as `edge_217` tells an engineer nothing."""
    link = network.links[network.find_link(link_id)]
    telling = link.source in link_id and link.target in link_id
    return link_id if telling else f"{link_id} ({link.source} to {link.target})"


def _summary(plan: WeightsPlan, network: Network) -> str:
    before, after = plan.before, plan.after
    count = len(plan.changes)
    action = f"{counted(count, 'metric change')} {'brings' if count == 1 else 'bring'}"
    if plan.objective == "delivery":
        when = " under the worst failure" if plan.failures else ""
        sentence = (
            f"Link {_with_ends(before.hottest_link, network)} reaches "
            f"{before.max_utilization:.0%} and "
            f"{before.objective_value:.1%} of traffic arrives{when}; {action} that to "
            f"{after.objective_value:.1%} and the worst link to {after.max_utilization:.0%}"
        )
    else:
        link, when = before.hottest_link, ""
        if plan.failures and before.objective_value > before.max_utilization:
            worst = before.worst_failure
            link, when = worst.hottest_link, f" if {worst.kind} {worst.name} fails"
        sentence = (
            f"Link {_with_ends(link, network)} reaches {before.objective_value:.0%}{when}; "
            f"{action} the worst link to {after.objective_value:.0%}"
        )
    if plan.needs_capacity:
        verdict = capacity_verdict(plan.needs_capacity, plan.capacity_limit, plan.lower_bound)
        return f"{sentence}, but {verdict}."
    return f"{sentence} (no routing can beat {plan.lower_bound:.0%})."
