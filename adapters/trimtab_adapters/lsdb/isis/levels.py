"""The areas of level 1, and which prefixes a router only passes on from the other level."""

import re
from collections import defaultdict
from dataclasses import replace

from trimtab_adapters.lsdb.assembly.nodes import with_loopbacks
from trimtab_adapters.lsdb.borders.inference import Seen, with_borders
from trimtab_adapters.lsdb.records import Adjacency, Lsp
from trimtab_model import Network, Prefix, PrefixKind
from trimtab_model.igp import LEVEL_1, LEVEL_2

_ADDRESS = re.compile(r" [0-9a-f][0-9a-f.]*")
_MAX_PATH_METRIC = 0xFE000000  # a prefix above it is not routed (RFC 5305 section 4)


class Levels:
    def __init__(self, lsps: list[Lsp], is_whole: bool) -> None:
        self._is_whole = is_whole
        has_level_1 = is_whole and any(lsp.scope.area == LEVEL_1 for lsp in lsps)
        self._groups = _groups(lsps) if has_level_1 else {}
        self._area = _area_names(lsps, self._groups) if has_level_1 else {}  # by system
        self.lsps: dict[str, list[Lsp]] = defaultdict(list)
        # By level 1 area and prefix, the routers that have it there.
        self._holders: dict[tuple[str, str], set[str]] = defaultdict(set)
        for lsp in lsps:
            if lsp.prefixes and max(lsp.prefixes.values()) > _MAX_PATH_METRIC:
                lsp.prefixes = {p: m for p, m in lsp.prefixes.items() if m <= _MAX_PATH_METRIC}
            self.lsps[area := self._area_of(lsp)].append(lsp)
            if has_level_1 and lsp.scope.area == LEVEL_1:
                for prefix in lsp.prefixes.keys() - lsp.leaked:
                    self._holders[area, prefix].add(lsp.system)

    def links_of(self, lsp: Lsp) -> list[Adjacency]:
        """FRR also lists in level 1 its neighbours in other areas, which carry nothing there."""
        if lsp.scope.area != LEVEL_1 or not self._groups:
            return lsp.links
        group = self._groups[lsp.system]
        return [link for link in lsp.links if self._groups.get(link.neighbour[:-3], group) == group]

    def own_prefixes(self, lsp: Lsp) -> dict[str, int]:
        if not (self._area or lsp.leaked or lsp.external):
            return lsp.prefixes
        return {
            prefix: metric
            for prefix, metric in lsp.prefixes.items()
            if prefix not in lsp.external and not self._is_passed_on(lsp, prefix)
        }

    def with_routes(self, network: Network) -> Network:
        """Add the externals, and what the routers of both levels are seen to do."""
        seen = Seen(complete=set(self.lsps))
        prefixes = []
        linked = {link.source for link in network.links if link.area == LEVEL_2}
        for own in network.igp.prefixes:
            area = self._area.get(own.router) if own.area == LEVEL_2 else None
            if (
                area
                and own.router in linked
                and not (own.link or (area, own.prefix) in self._holders)
            ):
                seen.summaries[own.router, LEVEL_2][own.prefix] = own.metric  # it may be a range
            else:
                prefixes.append(own)
        for area, lsps in self.lsps.items():
            for lsp in (lsp for lsp in lsps if self._area or lsp.external):
                prefixes += self._read_routes(lsp, area, seen)
        if len(prefixes) != len(network.igp.prefixes) or seen.summaries:
            network = replace(network, igp=replace(network.igp, prefixes=tuple(prefixes)))
        if not self._area:
            return network
        network = with_borders(network, (), seen)
        return replace(network, routers=with_loopbacks(network)) if len(self.lsps) > 1 else network

    def _read_routes(self, lsp: Lsp, area: str, seen: Seen) -> list[Prefix]:
        externals = []
        for prefix, metric in lsp.prefixes.items():
            if self._is_passed_on(lsp, prefix):
                if prefix not in lsp.external or prefix in lsp.leaked:
                    seen.summaries[lsp.system, area][prefix] = metric
            elif prefix in lsp.external:
                kind = PrefixKind.EXTERNAL_2
                externals.append(
                    Prefix(prefix=prefix, router=lsp.system, metric=metric, area=area, kind=kind)
                )
        if lsp.scope.area == LEVEL_1 and lsp.pseudonode == "00" and not lsp.fragment:
            if lsp.attached is None:
                seen.unknown_defaults.add((lsp.system, area))
            elif lsp.attached and not lsp.overloaded:
                seen.defaults[lsp.system, area] = 0
            elif lsp.overloaded:  # which clears the bit only for as long as it lasts
                seen.unknown_defaults.add((lsp.system, area))
        return externals

    def _area_of(self, lsp: Lsp) -> str:
        return self._area.get(lsp.system, LEVEL_1) if lsp.scope.area == LEVEL_1 else lsp.scope.area

    def _is_passed_on(self, lsp: Lsp, prefix: str) -> bool:
        if lsp.scope.area == LEVEL_1:
            return prefix in lsp.leaked
        holders = self._holders.get((self._area.get(lsp.system, ""), prefix))
        return holders is not None and lsp.system not in holders


def _groups(lsps: list[Lsp]) -> dict[str, str]:
    """Routers are in one area if they share an area address. Where none is shown, a link."""
    leaders: dict[str, str] = {}

    def leader(name: str) -> str:
        while (above := leaders.setdefault(name, name)) != name:
            leaders[name] = name = leaders[above]
        return name

    def join(one: str, other: str) -> None:
        first, second = sorted((leader(one), leader(other)))
        leaders[second] = first

    placed = {lsp.system for lsp in lsps if lsp.area_addresses}
    inside = {lsp.system for lsp in lsps if lsp.scope.area == LEVEL_1}
    for lsp in lsps:
        for address in lsp.area_addresses:
            join(lsp.system, f" {address.lower()}")  # the space puts it before any router
        for link in lsp.links if lsp.scope.area == LEVEL_1 else ():
            if (far := link.neighbour[:-3]) in inside and not {lsp.system, far} <= placed:
                join(lsp.system, far)
    return {system: leader(system) for system in placed | inside}


def _area_names(lsps: list[Lsp], groups: dict[str, str]) -> dict[str, str]:
    """By router. Several areas go by their lowest address, or else by a number."""
    inside = {lsp.system: groups[lsp.system] for lsp in lsps if lsp.scope.area == LEVEL_1}
    found = sorted(set(inside.values()))
    names = {
        group: f"{LEVEL_1}/{group[1:] if _ADDRESS.fullmatch(group) else number}"
        for number, group in enumerate(found, start=1)
    }
    return {system: names[group] if len(found) > 1 else LEVEL_1 for system, group in inside.items()}
