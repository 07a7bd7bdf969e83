"""Counters that contradict the model, and counters that should be there and are not."""

from collections.abc import Iterator

import numpy as np

from trimtab.analysis.doubts.evidence import Evidence
from trimtab.core.counters import Counters
from trimtab.core.wording import counted, listed, percent
from trimtab.v1.counters_pb2 import PlanCheck
from trimtab_adapters.spelling.values import format_rate
from trimtab_model import Doubt, DoubtKind, Network
from trimtab_model.graph import Floats

_BUSY = 0.5  # the utilization from which a link is worth a counter


def doubts(evidence: Evidence) -> Iterator[Doubt]:
    counters = evidence.state.counters if evidence.state else {}
    yield from disagreement(evidence.network, counters)
    if failing := next((s for s in evidence.failing if s.gives == "counters"), None):
        yield Doubt(
            DoubtKind.COUNTERS_MISSING,
            f"Counters cannot be read: {failing.error.rstrip('.')}.",
            f"Mend the source {failing.name}. Until then, nothing checks the model.",
        )
    elif evidence.counters_are_overdue:
        yield Doubt(
            DoubtKind.COUNTERS_MISSING,
            "No counters have been read lately, so nothing checks the model.",
            "They are read once routing has stood still for prometheus.window_seconds. Look for a "
            "link that flaps, or a poll that fails.",
        )
    elif counters and evidence.state and evidence.simulation:
        # While routing settles there is no current reading, and the last one stands for it.
        watched = evidence.state.current_counters or counters
        yield from _unwatched(evidence.network, watched, evidence.simulation.utilization)


def disagreement(network: Network, counters: Counters) -> Iterator[Doubt]:
    """Links that carry more than the model says come first, the busiest of them at the head."""

    def urgency(link: str) -> tuple[bool, float]:
        counter, capacity = counters[link], network.capacities[network.link_index[link]]
        load = max(counter.measured_bps, counter.modelled_bps or 0)
        return counter.gap_bps > 0, load / capacity

    wrong = [link for link, c in counters.items() if c.gap_bps and link in network.link_index]
    if not wrong:
        return
    worst, *others = wrong = sorted(wrong, key=urgency, reverse=True)
    capacity = network.links[network.link_index[worst]].capacity_bps
    measured, modelled = (
        percent(rate / capacity) if capacity else format_rate(rate)
        for rate in (counters[worst].measured_bps, counters[worst].modelled_bps or 0)
    )
    more = f" They also differ on {counted(len(others), 'other link')}." if others else ""
    yield Doubt(
        DoubtKind.COUNTERS_DISAGREE,
        f"Counters show {measured} on {worst}, where the demands explain {modelled}.{more}",
        "Run `trimtab reconcile` to see why. Until then, load that the demands do not explain "
        "stays on its link in every answer.",
        tuple(wrong),
    )


def contradiction(plan_id: str, check: PlanCheck) -> Doubt:
    """An applied plan is closed, so nothing else would bring it before the next reader."""
    return Doubt(
        DoubtKind.COUNTERS_DISAGREE,
        f"Counters contradict the applied plan {plan_id}: {check.link} measured "
        f"{percent(check.measured_utilization)}, against {percent(check.expected_utilization)} "
        "expected.",
        f"Find out why before you type in another. `trimtab show {plan_id}` gives its undo.",
        (check.link,),
    )


def _unwatched(network: Network, counters: Counters, utilization: Floats) -> Iterator[Doubt]:
    matters = (utilization > _BUSY) | (network.background > 0)
    busy = (network.links[index] for index in np.argsort(-utilization) if matters[index])
    # A link out of a LAN is no router's interface.
    if links := [link.id for link in busy if link.metric and link.id not in counters]:
        yield Doubt(
            DoubtKind.COUNTERS_MISSING,
            f"No counter checks the model on {counted(len(links), 'busy link')}: {listed(links)}.",
            "Name their interfaces in the inventory, and check that Prometheus scrapes them.",
            tuple(links),
        )
