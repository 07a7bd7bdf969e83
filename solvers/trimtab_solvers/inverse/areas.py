"""Wanted paths in a network of several areas: fitted on a flat stand-in, checked on the whole.

The stand-in has a copy of each border router in each of its areas. The copies are joined through
the backbone's by links so long that a path crosses as few borders as it can.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from trimtab_model import Link, Network, Protocol
from trimtab_model.routing import Routing
from trimtab_solvers.inverse.problem import InverseProblem, InverseResult


class StandIn:
    def __init__(self, real: InverseProblem) -> None:
        self._real, network = real, real.network
        self._backbone = network.protocol.backbone
        links, areas_of = [], {router.name: {self._backbone} for router in network.routers}
        for area in network.area_names:
            for link in network.within(area).links:
                copy = self._link_in(area, link.id)
                ends = _copy(link.source, area), _copy(link.target, area)
                fixed = link.fixed or copy != link.id
                links.append(
                    replace(link, id=copy, source=ends[0], target=ends[1], area="", fixed=fixed)
                )
                areas_of[link.source].add(area)
                areas_of[link.target].add(area)
        length = min(network.max_planned_metric, Protocol.OSPF.max_planned_metric)
        in_backbone = {link.source for link in network.within(self._backbone).links}
        for router in network.routers:
            areas = areas_of[router.name] - {self._backbone}
            if not router.is_lan and len(areas) + (router.name in in_backbone) > 1:
                hub = _copy(router.name, self._backbone)
                for spoke in (_copy(router.name, area) for area in sorted(areas)):
                    for source, target in ((hub, spoke), (spoke, hub)):
                        name = f"{source}>{target}"
                        links.append(
                            Link(id=name, source=source, target=target, metric=length, fixed=True)
                        )
        routers = (
            replace(router.within(area), name=_copy(router.name, area), label="", max_paths=None)
            for router in network.routers
            for area in sorted(areas_of[router.name])
        )
        flat = Network(tuple(routers), tuple(links), network.protocol)
        paths = {name: tuple(self._path(links)) for name, links in real.paths.items()}
        self.problem = InverseProblem(flat, paths)

    def _link(self, link_id: str) -> Link:
        return self._real.network.links[self._real.network.find_link(link_id)]

    def _link_in(self, area: str, link_id: str) -> str:
        is_own = self._real.network.area_of(self._link(link_id)) == area
        return link_id if is_own else _copy(link_id, area)

    def _path(self, link_ids: Sequence[str]) -> Iterator[str]:
        network, links = self._real.network, list(map(self._link, link_ids))
        areas = [{network.area_of(link), *dict(link.other_areas)} for link in links]
        common = set.intersection(*areas) - {self._backbone}  # routers prefer level 1
        before = ""
        for link in links:
            area = min(common, default=network.area_of(link))
            if before not in ("", area):
                way = dict.fromkeys(_copy(link.source, a) for a in (before, self._backbone, area))
                yield from map(">".join, pairwise(way))
            yield self._link_in(area, link.id)
            before = area

    def checked(self, found: InverseResult) -> InverseResult:
        """The stand-in's answer in the network's own terms, if the routers would really follow."""
        if not found.realized:
            return found
        network = self._real.network
        changed = network.with_metrics({change.link: change.new for change in found.changes})
        overruled = [name for name, path in self._real.paths.items() if not _follows(changed, path)]
        if overruled:
            return InverseResult(realized=False, overruled=tuple(overruled))
        return replace(found, changes=network.changes_to(changed.metrics))


def _copy(name: str, area: str) -> str:
    return f"{name} in {area}"


def _follows(network: Network, link_ids: Sequence[str]) -> bool:
    graph, path = network.graph, list(map(network.find_link, link_ids))
    sent = (np.arange(len(network.routers)) == graph.tail[path[0]]).astype(np.float64)
    igp = Routing.to_routers(network.without_policies(), graph.head[path[-1:]])
    load, dropped = igp.trace(0, sent)
    return bool((load[path] > 1 - 1e-9).all()) and not dropped.any()
