"""An immutable network: routers, LANs and directed links."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from trimtab_model.addresses import block_of
from trimtab_model.doubts import Doubt
from trimtab_model.elements import Link, MetricChange, Protocol, Router
from trimtab_model.errors import InputError, unknown
from trimtab_model.graph import DOWN, Floats, Graph, Ints, build_graph
from trimtab_model.igp import Igp
from trimtab_model.policies import Lsp, Policy, Tunnel
from trimtab_model.spellings import Spellings


@dataclass(frozen=True)
class Network:
    """One OSPF or IS-IS domain. Arrays are shared between callers: copy before writing."""

    routers: tuple[Router, ...]
    links: tuple[Link, ...]
    protocol: Protocol = Protocol.OSPF
    warnings: tuple[str, ...] = ()  # what the reader assumed or left out
    igp: Igp = field(default_factory=Igp)
    doubts: tuple[Doubt, ...] = ()  # signs in the input that the real network differs
    # Source and target of what failed the two-way check, while fresh from a link-state database.
    one_way: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)
    policies: tuple[Policy, ...] = ()
    lsps: tuple[Lsp, ...] = ()

    def __post_init__(self) -> None:
        _require_unique("router", [router.name for router in self.routers])
        _require_unique("link id", [link.id for link in self.links])
        self._check_links()

    def _check_links(self) -> None:
        is_lan = {router.name: router.is_lan for router in self.routers}
        max_metric = self.protocol.max_metric
        for link in self.links:
            for end in (link.source, link.target):
                if end not in is_lan:
                    raise InputError(f"link {link.id!r} ends at unknown router {end!r}")
            if link.other_areas:
                link.check_other_areas(self.protocol)
            if not is_lan[link.source]:
                if not 1 <= link.metric <= max_metric:
                    raise InputError(
                        f"link {link.id!r} has metric {link.metric}, but {self.protocol} allows "
                        f"1 to {max_metric}"
                    )
            elif is_lan[link.target]:
                raise InputError(f"link {link.id!r} joins two LANs")
            elif link.metric != 0:
                raise InputError(f"link {link.id!r} leaves a LAN, so its metric is always 0")

    # Finding things by the names that operators use.

    @cached_property
    def router_index(self) -> dict[str, int]:
        return {router.name: index for index, router in enumerate(self.routers)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {link.id: index for index, link in enumerate(self.links)}

    @cached_property
    def label_index(self) -> dict[str, int]:
        """Routers by label, where only one has it."""
        uses = Counter(router.label for router in self.routers)
        return {r.label: i for i, r in enumerate(self.routers) if r.label and uses[r.label] == 1}

    @cached_property
    def spellings(self) -> Spellings:
        return Spellings((name, r.name) for r in self.routers for name in (r.name, r.label) if name)

    @property
    def router_count(self) -> int:
        """The number of real routers, without LAN pseudo-nodes."""
        return sum(not router.is_lan for router in self.routers)

    def find_router(self, name: str) -> int:
        """The position of the router with this name or label, in any case and domain."""
        index = self.router_index.get(name, self.label_index.get(name))
        if index is None:
            index = self.router_index.get(self.spellings.router(name) or "")
        if index is None:
            raise unknown("router", name, [*self.router_index, *self.label_index])
        return index

    def is_target(self, name: str) -> bool:
        """Whether traffic can be sent to it: a router, a set of exits, an address or a prefix."""
        if name in self.router_index or name in self.label_index or name in self.igp.exit_index:
            return True
        return bool(self.igp.prefixes) and block_of(name) is not None

    def check_target(self, name: str) -> None:
        if self.is_target(name):
            return
        if "/" in name and block_of(name):
            raise InputError(
                f"{name} is a prefix, but this topology has none. Name a router instead, or give "
                "the routers' link-state databases"
            )
        raise unknown("router", name, [*self.router_index, *self.label_index, *self.igp.exit_index])

    def find_link(self, link_id: str) -> int:
        """The position of the link with this id."""
        if link_id not in self.link_index:
            raise unknown("link", link_id, self.link_index)
        return self.link_index[link_id]

    def links_between(self, source: str, target: str) -> tuple[int, ...]:
        """Every link from `source` to `target`. There is at least one."""
        tail, head = self.find_router(source), self.find_router(target)
        graph = self.graph
        leaving = graph.out_links[graph.out_start[tail] : graph.out_start[tail + 1]]
        found = tuple(leaving[graph.head[leaving] == head].tolist())
        if not found:
            raise InputError(f"there is no link from {source!r} to {target!r}")
        return found

    def find_links(self, text: str) -> tuple[int, ...]:
        """The links that an operator means by a link id or by `SOURCE>TARGET`."""
        if text in self.link_index or ">" not in text:
            return (self.find_link(text),)
        # People also write `A -> B`, and a name may itself end in a dash or hold a `>`.
        arrows = (*re.finditer(">", text), *re.finditer("[-=]>", text))
        ends = [(text[: arrow.start()].strip(), text[arrow.end() :].strip()) for arrow in arrows]
        known = (pair for pair in ends if all(map(self.spellings.candidates, pair)))
        return self.links_between(*next(known, ends[-1]))

    @cached_property
    def reverse(self) -> Ints:
        """For each link the other direction of its circuit, or -1 if it is one-way."""
        reverse = np.full(len(self.links), -1, np.int64)
        waiting: dict[tuple[str, str, str], list[int]] = defaultdict(list)
        for index, link in enumerate(self.links):
            if opposite := waiting[link.target, link.source, link.circuit]:
                other = opposite.pop(0)
                reverse[index], reverse[other] = other, index
            else:
                waiting[link.source, link.target, link.circuit].append(index)
        return reverse

    def circuit_of(self, link: int) -> tuple[int, ...]:
        """The link, and its other direction if it has one."""
        other = int(self.reverse[link])
        return (link,) if other < 0 else (link, other)

    def bundle_of(self, link: int) -> tuple[int, ...]:
        """The directions of its circuit that have members."""
        return tuple(index for index in self.circuit_of(link) if self.links[index].members > 1)

    def one_bundle(self, links: Iterable[int]) -> int:
        """The bundle among these parallel links, since a member is in just one."""
        named = tuple(links)
        bundles = [index for index in named if self.bundle_of(index)]
        if len(bundles) == 1:
            return bundles[0]
        ids = ", ".join(self.links[index].id for index in bundles or named)
        if bundles:
            raise InputError(f"a member is in one bundle; choose from {ids}")
        raise InputError(f"{ids} is no bundle; give its `members` in the links table or inventory")

    # Areas.

    def area_of(self, link: Link) -> str:
        return link.area or self.protocol.backbone

    @cached_property
    def area_names(self) -> tuple[str, ...]:
        """Those that have links, the backbone first."""
        names = {area or self.protocol.backbone for area in {link.area for link in self.links}}
        names.update(area for link in self.links for area, _ in link.other_areas)
        return tuple(sorted(names, key=self.area_order))

    def home_area(self, name: str) -> str:
        """The `area` for a new link to this router: that of its host route, or else its first."""
        router = self.routers[self.find_router(name)]
        own = [link for link in self.links if link.target == router.name]
        if len(self.area_names) < 2:
            return self.links[0].area if self.links else ""
        areas = {area for link in own for area in (self.area_of(link), *dict(link.other_areas))}
        block = block_of(router.loopback or router.name)
        hosts = self.igp.table.entries.get(block, ()) if block else ()
        areas = areas & {host.area or self.protocol.backbone for host in hosts} or areas
        return min(areas, key=self.area_order, default="")

    def area_order(self, name: str) -> tuple[bool, tuple[int, ...], str]:
        return name != self.protocol.backbone, block_of(name) or (), name

    @cached_property
    def is_flat(self) -> bool:
        """Whether traffic between routers simply takes every shortest path."""
        return len(self.area_names) <= 1 and not any(router.max_paths for router in self.routers)

    @property
    def tunnels(self) -> tuple[Tunnel, ...]:
        """The policies, and then the LSPs."""
        return (*self.policies, *self.lsps)

    # Drains.

    def is_drained(self, link: Link) -> bool:
        return link.metric > self.protocol.max_planned_metric

    def last_resort_metric(self, link: Link) -> int:
        """The metric that drains this link, as far as its router can."""
        is_narrow = self.routers[self.router_index[link.source]].narrow
        return (Protocol.ISIS_NARROW if is_narrow else self.protocol).last_resort_metric

    @cached_property
    def max_planned_metric(self) -> int:
        """While all metrics are narrow, plans keep them so for the sake of `narrow` routers."""
        narrow = Protocol.ISIS_NARROW.max_metric
        if any(router.narrow for router in self.routers) and all(
            link.metric <= narrow or self.is_drained(link) for link in self.links
        ):
            return narrow
        return self.protocol.max_planned_metric

    def is_tunable(self, index: int) -> bool:
        """Whether a search may give this link any metric up to `max_planned_metric`."""
        has_range = self.last_resort_metric(self.links[index]) >= self.max_planned_metric
        return has_range and self.is_settable(index)

    def is_settable(self, index: int) -> bool:
        """Whether a plan may change this link's metric: it is in service and no drain."""
        link = self.links[index]
        settable = link.metric > 0 and not link.fixed
        return settable and bool(self.metrics[index] != DOWN) and not self.is_drained(link)

    # The network as arrays.

    @cached_property
    def graph(self) -> Graph:
        return build_graph(
            tail=np.array([self.router_index[link.source] for link in self.links], np.int64),
            head=np.array([self.router_index[link.target] for link in self.links], np.int64),
            is_lan=np.array([router.is_lan for router in self.routers], np.bool_),
            transit=np.array([not router.overloaded for router in self.routers], np.bool_),
        )

    @cached_property
    def metrics(self) -> Ints:
        """Metrics as SPF sees them: `DOWN` for a link that carries nothing."""
        metrics = np.array(
            [link.metric if link.in_service else DOWN for link in self.links], np.int64
        )
        failed = np.array([not router.up for router in self.routers], np.bool_)
        metrics[failed[self.graph.tail] | failed[self.graph.head]] = DOWN
        if self.protocol is Protocol.ISIS_WIDE:
            metrics[metrics == self.protocol.drain_metric] = DOWN
        return metrics

    @cached_property
    def capacities(self) -> Floats:
        """Capacities in bit/s, infinite where none is known."""
        return np.array([link.capacity_bps or math.inf for link in self.links], np.float64)

    @cached_property
    def background(self) -> Floats:
        """Each link's `background_bps`, and 0 where the link carries nothing."""
        stated = np.array([link.background_bps for link in self.links], np.float64)
        return np.where(self.metrics == DOWN, 0.0, stated)

    def background_under(self, metrics: Ints | None) -> Floats:
        """The `background` that is left once further links are `DOWN`."""
        if metrics is None:
            return self.background
        return np.where(metrics == DOWN, 0.0, self.background)

    # Changed copies.

    def with_background(self, background_bps: Mapping[str, float]) -> "Network":
        """A copy with this background by link id, and none on other links."""
        links = tuple(
            link
            if (rate := background_bps.get(link.id, 0.0)) == link.background_bps
            else replace(link, background_bps=rate)
            for link in self.links
        )
        return self if links == self.links else replace(self, links=links)

    def with_metrics(self, metrics: Mapping[str, int]) -> "Network":
        """A copy with new metrics, by link id."""
        links = list(self.links)
        for link_id, metric in metrics.items():
            index = self.find_link(link_id)
            links[index] = replace(links[index], metric=metric)
        return replace(self, links=tuple(links))

    def with_changes(self, changes: Iterable[MetricChange]) -> "Network":
        """A copy as it would be once these changes are typed in."""
        links = list(self.links)
        for change in changes:
            link = links[index := self.find_link(change.link)]
            if change.area:
                others = dict(link.other_areas) | {change.area: change.new}
                links[index] = replace(link, other_areas=tuple(others.items()))
            else:
                links[index] = replace(link, metric=change.new)
        return replace(self, links=tuple(links))

    def within(self, area: str) -> "Network":
        """One area's IGP as a flat network of all routers. A metric that no plan sets is fixed."""
        links = []
        for link in self.links:
            for name, metric in ((self.area_of(link), None), *link.other_areas):
                if name == area:
                    own = link if metric is None else replace(link, metric=metric, fixed=True)
                    links.append(replace(own, area=area, other_areas=()))
        routers = tuple(replace(router.within(area), max_paths=None) for router in self.routers)
        return Network(routers, tuple(links), self.protocol, doubts=self.doubts)

    def with_policies(self, tunnels: Iterable[Tunnel]) -> "Network":
        """A copy with these policies and LSPs beside its own."""
        added = tuple(tunnels)
        policies = self.policies + tuple(t for t in added if isinstance(t, Policy))
        lsps = self.lsps + tuple(t for t in added if isinstance(t, Lsp))
        return replace(self, policies=policies, lsps=lsps) if added else self

    def without_policies(self) -> "Network":
        """As the IGP alone would forward, with no LSPs either."""
        return replace(self, policies=(), lsps=()) if self.policies or self.lsps else self

    def with_warnings(self, *warnings: str) -> "Network":
        return replace(self, warnings=(*self.warnings, *warnings))

    def with_doubts(self, *doubts: Doubt) -> "Network":
        return replace(self, doubts=tuple(dict.fromkeys(self.doubts + doubts))) if doubts else self

    def changes_to(self, metrics: Ints) -> tuple[MetricChange, ...]:
        """The changes that lead from `self.metrics` to `metrics`."""
        changed = (
            (self.links[i], int(metrics[i])) for i in np.flatnonzero(metrics != self.metrics)
        )
        return tuple(
            MetricChange(link.id, link.source, link.target, link.metric, new)
            for link, new in changed
        )


def _require_unique(kind: str, names: list[str]) -> None:
    if "" in names:
        raise InputError(f"a {kind} is blank")
    if len(set(names)) < len(names):
        repeated, _ = Counter(names).most_common(1)[0]
        raise InputError(f"{kind} {repeated!r} appears more than once")
