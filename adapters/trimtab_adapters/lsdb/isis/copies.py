"""One LSP of each name, out of what several commands, routers and moments have printed."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from trimtab_adapters.lsdb.assembly import wires
from trimtab_adapters.lsdb.parsing.fields import SYSTEM_ID
from trimtab_adapters.lsdb.records import Adjacency, LinkKind, Lsp

_Key = tuple[str, str, str, int]


def _key(lsp: Lsp) -> _Key:
    return lsp.scope.area, lsp.system, lsp.pseudonode, lsp.fragment


def newest(lsps: Iterable[Lsp]) -> list[Lsp]:
    def rank(lsp: Lsp) -> tuple[int, bool, bool, int]:
        size = len(lsp.links) + len(lsp.prefixes)
        return lsp.sequence, lsp.purged, lsp.overloaded is not None, size

    found: dict[_Key, Lsp] = {}
    for lsp in lsps:
        if (key := _key(lsp)) not in found or rank(lsp) >= rank(found[key]):
            found[key] = lsp
    return list(found.values())


def complete(lsps: Sequence[Lsp], printed: Sequence[Lsp]) -> None:
    """Add to each LSP what only another command has printed of it, such as TE attributes.

    An older copy gives only the kinds of measure that the newest has on no link at all.
    """
    if len(printed) == len(lsps):
        return
    in_use = {_key(lsp): lsp for lsp in lsps}
    for copy in sorted(printed, key=lambda lsp: -lsp.sequence):
        if (lsp := in_use.get(_key(copy), copy)) is copy or copy.purged:
            continue
        measures = [
            name
            for name in wires.MEASURES
            if copy.sequence == lsp.sequence or all(getattr(k, name) is None for k in lsp.links)
        ]
        theirs = _by_neighbour(copy.links)
        for neighbour, places in _by_neighbour(lsp.links).items():
            ends = [lsp.links[place] for place in places]
            copies = [copy.links[place] for place in theirs.get(neighbour, ())]
            for at, other in wires.same_in(ends, copies):
                lsp.links[places[at]] = wires.completed(ends[at], other, measures)
        lsp.router_id = lsp.router_id or copy.router_id


def _by_neighbour(links: list[Adjacency]) -> dict[tuple[LinkKind, str], list[int]]:
    places = defaultdict(list)
    for place, link in enumerate(links):
        places[link.kind, link.neighbour].append(place)
    return places


@dataclass
class _System:
    """The LSPs that one system id has in one printed table."""

    table: int
    lsps: list[Lsp] = field(default_factory=list)

    @property
    def id(self) -> str:
        first = self.lsps[0]
        return (first.system if re.fullmatch(SYSTEM_ID, first.system) else first.system_id).lower()

    @property
    def hostname(self) -> str:
        return next((lsp.hostname for lsp in self.lsps if lsp.hostname), self.lsps[0].system)

    @property
    def links(self) -> list[Adjacency]:
        return [link for lsp in self.lsps if lsp.pseudonode == "00" for link in lsp.links]

    def is_called(self, neighbour: str) -> bool:
        name = neighbour.rpartition(".")[0]
        if re.fullmatch(SYSTEM_ID, name):
            return self.id in ("", name.lower())
        return name in (self.lsps[0].system, self.hostname)


def without_stale(lsps: list[Lsp]) -> tuple[list[Lsp], list[str]]:
    """Drop what a router left behind under an earlier system id, and name those routers.

    Such LSPs have its hostname and a sequence number that cannot be compared, so they are known
    by their neighbours, which no longer list them.
    """
    systems = _systems(lsps)
    hostnames = [system.hostname for system in systems]
    sizes = Counter(system.table for system in systems)
    distinct = Counter(table for table, _ in {(s.table, s.hostname) for s in systems})
    namesakes: dict[tuple[object, ...], list[_System]] = defaultdict(list)
    for system, hostname in zip(systems, hostnames, strict=True):
        scope = system.lsps[0].scope
        if system.id:
            namesakes[scope.area, scope.process, hostname].append(system)
        # Otherwise its header is cut short, or the command was run again.
        elif system.lsps[0].sequence and sizes[system.table] < 2 * distinct[system.table]:
            namesakes[system.table, hostname].append(system)
    stale: list[_System] = []
    for group in namesakes.values():
        if len({system.id or system.lsps[0].sequence for system in group}) > 1:
            stale += _outlived(group, systems)
    dropped = {id(lsp) for system in stale for lsp in system.lsps}
    return [lsp for lsp in lsps if id(lsp) not in dropped], [system.hostname for system in stale]


def _systems(lsps: list[Lsp]) -> list[_System]:
    systems: list[_System] = []
    table, last = 0, None
    for lsp in lsps:
        is_new_table = last is None or (lsp.place.file, lsp.scope) != (last.place.file, last.scope)
        table += is_new_table
        is_other = last is None or (lsp.system, lsp.system_id) != (last.system, last.system_id)
        if is_new_table or is_other or (lsp.pseudonode == "00" and not lsp.fragment):
            systems.append(_System(table))
        systems[-1].lsps.append(lsp)
        last = lsp
    return systems


def _outlived(group: list[_System], systems: list[_System]) -> list[_System]:
    standings = [_standing(system, systems) for system in group]
    best = max(standings)
    if not group[0].id:
        kept = {
            s.lsps[0].sequence for s, each in zip(group, standings, strict=True) if each == best
        }
        return [system for system in group if system.lsps[0].sequence not in kept]
    # Two routers that are both in service may share a hostname.
    alive = {system.id for system, each in zip(group, standings, strict=True) if all(each[:2])}
    for lsp in (lsp for system in group for lsp in system.lsps) if len(alive) > 1 else ():
        lsp.system = lsp.system_id or lsp.system
    return [system for system in group if alive and system.id not in alive]


def _standing(system: _System, systems: list[_System]) -> tuple[bool, bool, int]:
    """Whether it is in reach, whether some link may be two-way, and minus those that are not."""
    others = [s for s in systems if s.table == system.table and s.hostname != system.hostname]
    subnets = {prefix for lsp in system.lsps for prefix in lsp.prefixes}
    one_way = 0
    for link in system.links:
        far = [other for other in others if other.is_called(link.neighbour)]
        if not far or not link.neighbour.endswith(".00"):
            continue
        back = [end for other in far for end in other.links if system.is_called(end.neighbour)]
        fitting = (
            e for e in back if not e.remote_address or link.address in ("", e.remote_address)
        )
        # FRR titles LSPs by hostname and lists neighbours by id, which leaves only the subnets.
        is_blind = not system.id and re.match(SYSTEM_ID, link.neighbour) and len(subnets) > 1
        shares = any(subnets & lsp.prefixes.keys() for other in far for lsp in other.lsps)
        one_way += not any(fitting) or bool(is_blind and not shares)
    first = system.lsps[0]
    return not (first.unreachable or first.purged), one_way < len(system.links), -one_way
