"""Paths, audits and capacity plans on the map. The network is the one that was asked about.

A page opens on the last scene, so the answer itself comes last.
"""

from collections.abc import Iterable

from trimtab.analysis.what_if import new_circuit
from trimtab.core.wording import percent
from trimtab.pages.layout import Places
from trimtab.pages.scene import Json, LinkMark, Marks, scene
from trimtab.v1.audit_pb2 import AuditReport
from trimtab.v1.capacity_pb2 import CapacityPlan
from trimtab.v1.counters_pb2 import Reconciliation
from trimtab.v1.path_pb2 import PathTrace
from trimtab.v1.simulation_pb2 import LinkLoad
from trimtab_adapters.spelling.values import format_rate
from trimtab_model import Network
from trimtab_model.additions import with_capacities, with_circuits

_WORST_ALTERNATES = 20


def path_scenes(trace: PathTrace, network: Network, places: Places) -> list[Json]:
    def drawn(name: str, ways: Iterable[PathTrace]) -> Json:
        marks = Marks()
        for way in ways:
            marks.add_links(
                "path", (half for h in way.hops for half in _both_ways(network, h.link))
            )
            marks.notes.update({h.link: percent(h.share) for h in way.hops if h.share < 0.9995})
            marks.add_routers("end", [way.source])
            for branch in way.branches:
                marks.add_routers("drop" if branch.drop else "end", branch.routers[-1:])
        caption = "Figures are shares of the traffic, where it splits." if marks.notes else ""
        return scene(name, network, places, marks=marks, caption=caption)

    scenes = [drawn("Without the what-if", [trace.before])] if trace.before.hops else []
    scenes += [drawn("Way back", trace.back)] if trace.back else []
    return [*scenes, drawn("Path", [trace])]


def audit_scenes(report: AuditReport, network: Network, places: Places) -> list[Json]:
    """Most links lack an alternate for something, so only the worst of those are shown."""
    marks, alternates = Marks(), Marks()
    for finding in report.findings:
        links = _both_ways(network, finding.link)
        if finding.kind == "no_alternate":
            if len(alternates.links) < _WORST_ALTERNATES:
                alternates.add_links("finding", [finding.link])
                alternates.notes[finding.link] = str(finding.affected_count)
        elif finding.kind == "cut_router":
            marks.add_routers("cut", [finding.router])
        elif finding.kind == "cut_link":
            marks.add_links("cut", links)
        else:
            if finding.kind == "cut_srlg":
                links = [link.id for link in network.links if finding.srlg in link.srlgs]
            marks.add_links("finding", [link for link in links if link not in marks.links])
    scenes = [scene("Findings", network, places, marks=marks)]
    if alternates.links:
        caption = "The links with most at stake. Figures count destinations without an alternate."
        scenes.insert(0, scene("No alternate", network, places, marks=alternates, caption=caption))
    return scenes


def reconcile_scenes(result: Reconciliation, network: Network, places: Places) -> list[Json]:
    marks = Marks()
    for finding in reversed(result.findings):
        marks.add_links("finding", finding.relieved_links or finding.links)
        marks.add_links("path", finding.links if finding.relieved_links else ())
        marks.add_routers("end", filter(None, (finding.source, finding.target)))
    for link in (link for link in result.links if link.gap_bps):
        marks.notes[link.id] = f"{'+' if link.gap_bps > 0 else '-'}{format_rate(abs(link.gap_bps))}"
    modelled = loads_of(network, {link.id: link.modelled_bps for link in result.links})
    measured = loads_of(network, {link.id: link.measured_bps for link in result.links})
    caption = "Figures are measured less modelled." if marks.notes else ""
    return [
        scene("Modelled", network, places, modelled),
        scene("Measured", network, places, measured, marks, caption),
    ]


def capacity_scenes(plan: CapacityPlan, network: Network, places: Places) -> list[Json]:
    changes = [change for change in plan.changes if change.link in network.link_index]
    built = [upgrade.new_link for upgrade in plan.upgrades if upgrade.HasField("new_link")]
    after = with_circuits(network, (new_circuit(link, network) for link in built))
    after = after.with_metrics({change.link: change.new for change in changes})
    marks, capacities = Marks().add_changes(changes), {}
    for upgrade in (upgrade for upgrade in plan.upgrades if upgrade.link in after.link_index):
        mark: LinkMark = "new" if upgrade.HasField("new_link") else "upgrade"
        marks.add_links(mark, _both_ways(after, upgrade.link))
        marks.notes[upgrade.link] = ", ".join(
            filter(None, [f"+{upgrade.modules}", marks.notes.get(upgrade.link)])
        )
        for index in after.circuit_of(after.link_index[upgrade.link]):
            if mark == "upgrade" and (capacity := after.links[index].capacity_bps):
                capacities[index] = capacity + upgrade.modules * plan.module_bps
    after = with_capacities(after, capacities)
    caption = "Each link at its worst" + " over the failures" * bool(plan.failures)
    caption += f", on {plan.horizon}." if plan.horizon else "."
    before_loads = loads_of(network, {peak.link: peak.before_bps for peak in plan.peaks})
    after_loads = loads_of(after, {peak.link: peak.after_bps for peak in plan.peaks})
    return [
        scene("Before", network, places, before_loads, caption=caption),
        scene("After", after, places, after_loads, marks, f"{caption} +N counts the modules."),
    ]


def loads_of(network: Network, loads: dict[str, float]) -> list[LinkLoad]:
    return [
        LinkLoad(id=link.id, load_bps=load, utilization=load / room, capacity_bps=room)
        for link, room in zip(network.links, network.capacities.tolist(), strict=True)
        if link.capacity_bps and (load := loads.get(link.id)) is not None
    ]


def _both_ways(network: Network, link: str) -> list[str]:
    index = network.link_index.get(link)
    return [] if index is None else [network.links[k].id for k in network.circuit_of(index)]
