"""What the topology lacks, or shows and the model leaves out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trimtab.analysis.doubts.evidence import Evidence
from trimtab.core.wording import counted, listed, percent
from trimtab_adapters.spelling.values import format_rate
from trimtab_model import Doubt, DoubtKind


def doubts(evidence: Evidence) -> Iterator[Doubt]:
    found = [*evidence.network.doubts, *_lost_from_a_table(evidence)]
    gap = next((d for d in found if d.kind == DoubtKind.INCOMPLETE_TOPOLOGY), None)
    for doubt in found:
        yield _with_lost_traffic(doubt, evidence) if doubt is gap else doubt
    yield from _assumed_capacity(evidence)


def _lost_from_a_table(evidence: Evidence) -> Iterator[Doubt]:
    """A router leaves a database by failing. It leaves a table by an edit, which may be a slip."""
    state = evidence.state
    if state is None or state.snapshot is None or not state.snapshot.is_edit:
        return
    known = state.snapshot.network.router_index
    if lost := tuple(r.name for r in evidence.network.routers if r.name not in known):
        yield Doubt(
            DoubtKind.INCOMPLETE_TOPOLOGY,
            f"The traffic names {counted(len(lost), 'router')} that the topology lacks: "
            f"{listed(lost)}.",
            "Check that the topology file is whole, or take those routers out of the traffic.",
            routers=lost,
        )


def _with_lost_traffic(gap: Doubt, evidence: Evidence) -> Doubt:
    simulation = evidence.simulation
    if simulation is None or not simulation.unroutable_bps:
        return gap
    share = percent(simulation.unroutable_bps / simulation.offered_bps)
    lost = f"{share} of the traffic has no route, so links look emptier than they may be."
    return replace(gap, summary=f"{gap.summary} {lost}")


def _assumed_capacity(evidence: Evidence) -> Iterator[Doubt]:
    links, simulation = evidence.network.links, evidence.simulation
    order = range(len(links))
    if simulation is not None and len(simulation.utilization) == len(links):
        order = np.argsort(-simulation.utilization, kind="stable").tolist()
    if assumed := [links[i] for i in order if links[i].capacity_assumed and links[i].up]:
        ids = tuple(link.id for link in assumed)
        which = "any link" if len(ids) == len(links) else listed(ids, 3)
        yield Doubt(
            DoubtKind.ASSUMED_CAPACITY,
            f"Nothing gives the capacity of {which}, so utilization there rests on an assumed "
            f"{format_rate(assumed[0].capacity_bps or 0)}.",
            "Give capacities in the links table, or add an inventory to the topology's files.",
            ids,
        )
