"""One picture of a network, as `static/drawing.js` takes it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from trimtab.pages.layout import Places
from trimtab.v1.network_pb2 import MetricChange
from trimtab.v1.simulation_pb2 import Drop, LinkLoad
from trimtab_model import Network
from trimtab_model.graph import DOWN

Json = dict[str, Any]
# Each has a look and a line in the legend, in `static/marks.js`.
RouterMark = Literal[
    "gateway", "relay", "new-relay", "old-relay", "host", "end", "cut", "new", "drop"
]
LinkMark = Literal[
    "tunnel",
    "new-tunnel",
    "changed",
    "shared",
    "first-hop",
    "new",
    "cut",
    "path",
    "policy",
    "finding",
    "upgrade",
    "job",
    "unsafe-job",
]


@dataclass
class Marks:
    """What to point out, by router name and link id."""

    routers: dict[str, list[RouterMark]] = field(default_factory=lambda: defaultdict(list))
    links: dict[str, LinkMark] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)  # written on links

    def add_routers(self, mark: RouterMark, names: Iterable[str]) -> "Marks":
        for name in names:
            if mark not in self.routers[name]:
                self.routers[name].append(mark)
        return self

    def add_links(self, mark: LinkMark, ids: Iterable[str]) -> "Marks":
        self.links.update(dict.fromkeys(ids, mark))
        return self

    def add_drops(self, drops: Iterable[Drop]) -> "Marks":
        """Every router lacks a route to one that has failed, so those are not pointed out."""
        return self.add_routers("drop", (d.router for d in drops if d.cause != "no route"))

    def add_changes(self, changes: Sequence[MetricChange]) -> "Marks":
        self.notes.update({change.link: f"{change.old} → {change.new}" for change in changes})
        return self.add_links("changed", (change.link for change in changes))


def scene(
    name: str,
    network: Network,
    places: Places,
    loads: Sequence[LinkLoad] = (),
    marks: Marks | None = None,
    caption: str = "",
    measure: str = "Utilization",
) -> Json:
    """Values that are false or unknown are left out, which halves a large map."""
    marks, by_id = marks or Marks(), {load.id: load for load in loads}
    routers = [
        {"name": router.name, "x": places[router.name][0], "y": places[router.name][1]}
        | _present(
            label=router.label,
            lan=router.is_lan,
            marks=[
                *marks.routers.get(router.name, ()),
                *["overloaded"] * router.overloaded,
                *["failed"] * (not router.up),
            ],
        )
        for router in network.routers
    ]
    areas = network.area_names if len(network.area_names) > 1 else ()
    links = []
    for index, link in enumerate(network.links):
        # IS-IS routes round a drained link as if it were down, but it has not failed.
        ends = (network.router_index[link.source], network.router_index[link.target])
        is_up = link.in_service and all(network.routers[end].up for end in ends)
        drained = network.is_drained(link) and is_up
        links.append(
            {
                "id": link.id,
                "source": network.router_index[link.source],
                "target": network.router_index[link.target],
                "reverse": int(network.reverse[index]),
                "metric": link.metric,
            }
            | _present(
                capacity=link.capacity_bps,
                interface=link.interface,
                members=link.members > 1 and [link.members_up, link.members],
                down=bool(network.metrics[index] == DOWN) and not drained,
                drained=drained,
                mark=marks.links.get(link.id),
                note=marks.notes.get(link.id) or _members_left(network, index),
                areas=areas and [network.area_of(link), *dict(link.other_areas)],
            )
            | _traffic(by_id.get(link.id))
        )
    return {
        "name": name,
        "caption": caption,
        "measure": measure if loads else "",
        "routers": routers,
        "links": links,
    } | _present(areas=[{"name": name, "title": _area_title(name, network)} for name in areas])


def _members_left(network: Network, index: int) -> str:
    """Written once on each circuit."""
    link = network.links[index]
    is_short = link.failed_members and link.in_service and index == min(network.circuit_of(index))
    return f"{link.members_up} of {link.members} members" if is_short else ""


def _area_title(name: str, network: Network) -> str:
    if name.startswith("level-"):
        return name.replace("level-", "Level ").replace("/", ", area ")
    kind = {"stub": ", stub", "nssa": ", NSSA"}.get(network.igp.area(name).kind, "")
    return f"Area {name}{kind}"


def _traffic(load: LinkLoad | None) -> Json:
    if load is None:
        return {}
    known = {"utilization": round(load.utilization, 6)} if load.capacity_bps else {}
    known |= {"measured": round(load.measured_bps)} if load.HasField("measured_bps") else {}
    rest = _present(loss=round(load.loss_ratio, 6), background=round(load.background_bps))
    return {"load": round(load.load_bps), **known, **rest}


def _present(**values: object) -> Json:
    return {key: value for key, value in values.items() if value}
