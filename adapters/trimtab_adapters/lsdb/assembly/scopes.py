"""Choosing the routing process that is read, and its area if only one is wanted.

Each router numbers its own processes, so those of several routers are matched by what they hold.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from trimtab_adapters.lsdb.records import Database, LinkKind, Lsa, Lsp, Scope
from trimtab_adapters.spelling.area_names import area_named
from trimtab_model import InputError, Process, Protocol
from trimtab_model.igp import LEVEL_2, OSPF_BACKBONE

_BACKBONES = (OSPF_BACKBONE, LEVEL_2)
_ALL = "all"
_STUB = LinkKind.STUB


class _Name(NamedTuple):
    process: str
    vrf: str
    version: str

    def __str__(self) -> str:
        return "/".join(filter(None, self))


@dataclass
class _Process:
    areas: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # their routers
    files: set[str] = field(default_factory=set)
    viewers: set[str] = field(default_factory=set)
    records: list[tuple[str, Lsa | Lsp]] = field(default_factory=list)

    def marks(self, exact: bool) -> set[tuple[object, ...]]:
        """What another router's view of the same network would also show."""
        marks: set[tuple[object, ...]] = set()
        for router, record in self.records:
            place = record.scope.area, router, record.sequence if exact else 0
            if isinstance(record, Lsa):
                marks.update((*place, link.neighbour) for link in record.links)
            # Several IS-IS processes often join the same routers, which each vendor names its way.
            elif content := frozenset(record.prefixes or (link.neighbour for link in record.links)):
                marks.add((*place, content))
        return marks

    @cached_property
    def has_links(self) -> bool:
        """Whether it joins routers: at least two of them advertise a neighbour."""
        linked = (r for r, record in self.records if any(k.kind is not _STUB for k in record.links))
        return len(set(linked)) > 1

    def areas_of(self) -> dict[str, set[str]]:
        areas = defaultdict(set)
        for area, routers in self.areas.items():
            for router in routers:
                areas[router].add(area)
        return areas


@dataclass
class Choice:
    areas: list[str]
    is_whole: bool  # no single area was asked for
    warnings: list[str]
    _processes: dict[_Name, bool]  # whether each that has routers is part of the network
    _viewers: set[str]
    _titles: list[tuple[Scope, str]]  # those of the network, the first chosen first, with files

    def processes(self, database: Database) -> tuple[Process, ...]:
        """The first title that has a name stands for every router that printed none itself."""
        titled = [
            Process(
                router=scope.viewer,
                name=scope.process if database.names_processes and scope.process != "null" else "",
                vrf=scope.vrf,
                vendor=database.vendors.get(file, ""),
            )
            for scope, file in self._titles
        ]
        usual = replace(min(titled, key=lambda process: not process.name), router="")
        own = {p.router: p for p in titled if p.router and p.name}
        return usual, *(p for _, p in sorted(own.items()) if replace(p, router="") != usual)

    def holds(self, scope: Scope) -> bool:
        """Whether it is of this network. Some LSAs may come from a router that gave no others."""
        name = _name(scope)
        if name in self._processes:
            return self._processes[name]
        return scope.viewer not in self._viewers and any(
            chosen and name[1:] == other[1:] for other, chosen in self._processes.items()
        )


def choose(origins: Iterable[tuple[str, Lsa | Lsp]], wanted: str | None) -> Choice:
    """What `--area` names, or else the first network with links, if possible outside any VRF.

    `origins` are the records that describe a router, each with that router's name.
    """
    processes: dict[_Name, _Process] = defaultdict(_Process)
    for router, record in origins:
        process = processes[_name(record.scope)]
        process.areas[record.scope.area].add(router)
        process.files.add(record.place.file)
        process.viewers.add(record.scope.viewer)
        process.records.append((router, record))
    listed = {
        (name, area): f"{f'{name}:' * (len(processes) > 1 and any(name))}{area or 'unnamed'} "
        f"({len(routers)} router{'s' * (len(routers) != 1)})"
        for name, process in processes.items()
        for area, routers in process.areas.items()
    }
    wanted = _ALL if wanted is None else wanted.strip()
    matching = [place for place in listed if _is_meant(*place, wanted)]
    if not matching:
        raise InputError(f"there is no area {wanted!r}; --area takes {', '.join(listed.values())}")
    first, area = min(
        matching,
        key=lambda p: (
            not processes[p[0]].has_links,
            bool(p[0].vrf),
            p[0].version,
            p[1] not in _BACKBONES,
            not p[1],
        ),
    )
    network = _network_of(first, processes)
    areas = [area]
    if is_whole := wanted.rpartition(":")[2].lower() == _ALL:
        # LSAs that have lost their title could be of any area.
        areas = list(dict.fromkeys(a for name in network for a in processes[name].areas if a))
        areas = areas or [""]
    left_out = [text for (name, a), text in listed.items() if name not in network or a not in areas]
    warnings = []
    if left_out:
        noun = "" if area.startswith("level") else "area "
        routed = noun + listed[first, area] + ", with its other areas," * (len(areas) > 1)
        warnings.append(f"only {routed} is routed; left out, for --area: {', '.join(left_out)}")
    viewers = {viewer for name in network for viewer in processes[name].viewers if viewer}
    records = (record for name in network for _, record in processes[name].records)
    titles = list(dict.fromkeys((record.scope, record.place.file) for record in records))
    return Choice(areas, is_whole, warnings, {n: n in network for n in processes}, viewers, titles)


def _name(scope: Scope) -> _Name:
    version = "v3-ipv4" if scope.ipv4_family else "v3" if scope.ospfv3 else ""
    return _Name(scope.process, scope.vrf, version)


def _network_of(first: _Name, processes: dict[_Name, _Process]) -> list[_Name]:
    network = [first]
    for member in network:
        for name, process in processes.items():
            if name in network or name.version != first.version:
                continue
            is_apart = any(_are_siblings(process, processes[other]) for other in network)
            if not is_apart and _overlap(process, processes[member], name.vrf == member.vrf):
                network.append(name)
    return network


def _are_siblings(one: _Process, other: _Process) -> bool:
    """Whether one router printed both at once."""
    return (
        len(one.viewers) == 1 and one.viewers == other.viewers != {""} and one.files == other.files
    )


def _overlap(one: _Process, other: _Process, same_vrf: bool) -> bool:
    """They have an advertisement in common, or they show one router in different areas."""
    may_be_siblings = bool(one.files & other.files) and "" in one.viewers | other.viewers
    if (same_vrf or not may_be_siblings) and one.marks(may_be_siblings) & other.marks(
        may_be_siblings
    ):
        return True
    if may_be_siblings or not same_vrf:
        return False
    areas, other_areas = one.areas_of(), other.areas_of()
    return any(areas[r].isdisjoint(other_areas[r]) for r in areas.keys() & other_areas.keys())


def _is_meant(name: _Name, area: str, wanted: str) -> bool:
    process, _, text = wanted.rpartition(":")
    if process and process not in (str(name), *name):
        return False
    named = [area_named(text, protocol) for protocol in Protocol]
    return text.lower() == _ALL or area in named or (text == "unnamed" and not area)
