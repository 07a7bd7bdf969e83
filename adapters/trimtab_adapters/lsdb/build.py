"""The one place where advertisements become a network, for OSPF and IS-IS alike."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

from trimtab_adapters.lsdb.nodes import Node, bound_in_all_areas, prefixes_of
from trimtab_adapters.lsdb.pairing import Circuit, pair_up
from trimtab_adapters.lsdb.records import Adjacency, LinkKind
from trimtab_adapters.spelling.link_ids import LinkIds
from trimtab_adapters.spelling.wording import counted
from trimtab_model import Igp, InputError, Link, Network, Prefix, Protocol, Router

__all__ = ["Node", "build_network", "examples"]

_EXAMPLES = 3


def examples(items: Iterable[object]) -> str:
    """The first few, for a warning."""
    distinct = list(dict.fromkeys(map(str, items)))
    return ", ".join(distinct[:_EXAMPLES]) + (", ..." if len(distinct) > _EXAMPLES else "")


def build_network(
    nodes: Sequence[Node], protocol: Protocol, warnings: Sequence[str], commands: str
) -> Network:
    """Keep the links that both ends advertise (RFC 2328 section 16.1, ISO 10589 7.2.8.2).

    A router has a node in each of its areas.
    """
    by_area: dict[str, list[Node]] = defaultdict(list)
    for node in nodes:
        by_area[node.area].append(node)
    doubts, whole = _Doubts(), _Whole(protocol)
    for area in sorted(by_area, key=lambda area: (area != protocol.backbone, area)):
        builder = _Builder(by_area[area], protocol, doubts)
        for source, target in sorted({tuple(sorted(ends)) for ends in builder.advertised}):
            builder.join(source, target)
        whole.add(by_area[area], builder.links)
    routers, links = tuple(whole.routers.values()), tuple(whole.links.values())
    notes = (*warnings, *doubts.warnings(commands))
    prefixes = whole.prefixes if len(by_area) == 1 else bound_in_all_areas(whole.prefixes)
    igp = Igp(prefixes=tuple(prefixes))
    return Network(routers, links, protocol, notes, igp, one_way=tuple(doubts.one_way))


class _Whole:
    """The areas put together. A link that is in several of them stays one link."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self.routers: dict[str, Router] = {}
        self.links: dict[str, Link] = {}
        self.prefixes: list[Prefix] = []

    def add(self, nodes: list[Node], links: list[Link]) -> None:
        joined = {link.source for link in links}
        nodes = [node for node in nodes if not node.router.is_lan or node.router.name in joined]
        for router in (node.router for node in nodes):
            if (known := self.routers.setdefault(router.name, router)) is not router:
                self.routers[router.name] = replace(
                    known,
                    label=known.label or router.label,
                    loopback=known.loopback or router.loopback,
                    overloaded=known.overloaded or router.overloaded,
                )
        links = self._told_apart(links)
        self.prefixes += prefixes_of(nodes, links)
        for link in links:
            if (twin := self.links.setdefault(link.id, link)) is not link:
                further = link.area, None if link.metric == twin.metric else link.metric
                self.links[link.id] = replace(twin, other_areas=(*twin.other_areas, further))

    def _told_apart(self, links: list[Link]) -> list[Link]:
        """In OSPF, only an interface of its own shows that a link is one seen in another area."""
        if self._protocol is not Protocol.OSPF or not self.links:
            return links
        taken, renamed = self.links.keys() | {link.id for link in links}, {}
        for link in links:
            if link.id in self.links and ("@" not in link.id or link.address == link.source):
                numbered = (f"{link.id.partition('#')[0]}#{n}" for n in count(2))
                renamed[link.id] = next(name for name in numbered if name not in taken)
                taken.add(renamed[link.id])
        return [
            replace(
                link,
                id=renamed.get(link.id, link.id),
                circuit=renamed.get(link.circuit, link.circuit),
            )
            if link.id in renamed or link.circuit in renamed
            else link
            for link in links
        ]


class _Builder:
    """The links of one area."""

    def __init__(self, nodes: Sequence[Node], protocol: Protocol, doubts: "_Doubts") -> None:
        self.nodes = {node.router.name: node for node in nodes}
        self.protocol, self._area, self._doubts = protocol, nodes[0].area, doubts
        self._max_metric = protocol.max_metric
        self.advertised: dict[tuple[str, str], list[Adjacency]] = defaultdict(list)
        for node in nodes:
            for link in node.links:
                self.advertised[node.router.name, link.neighbour].append(link)
        self.links: list[Link] = []
        self._ids = LinkIds()

    def join(self, first: str, second: str) -> None:
        """Add every circuit between two nodes."""
        out = self.advertised.get((first, second), [])
        back = self.advertised.get((second, first), []) if first != second else []
        lans = [name for name in (first, second) if self._is_lan(name)]
        if out and back and not lans:
            near, far = self.nodes[first], self.nodes[second]
            pairing = pair_up(out, back, near.subnets, far.subnets)
            for circuit in pairing.circuits:
                self._add_circuit(first, second, circuit)
            out, back = pairing.unmatched
            if pairing.guessed:
                self._doubts.guessed.append(f"{first}>{second}")
        elif out and back and len(lans) == 1:
            router, interfaces = (second, back) if lans[0] == first else (first, out)
            for interface in interfaces:
                self._add_attachment(router, lans[0], interface)
            return
        for source, target in [(first, second)] * len(out) + [(second, first)] * len(back):
            self._doubts.one_way.append((source, target))
            if target not in self.nodes:
                self._doubts.absent.add(target)

    def _is_lan(self, name: str) -> bool:
        return name in self.nodes and self.nodes[name].router.is_lan

    def _add_circuit(self, first: str, second: str, circuit: Circuit) -> None:
        name = ""
        for source, target, end in ((first, second, circuit.out), (second, first, circuit.back)):
            if end is not None:
                link_id = self._claim(source, target, _identity(end) or circuit.subnet)
                name = name or link_id
                self.links.append(self._link(link_id, source, target, end, name))

    def _add_attachment(self, router: str, lan: str, end: Adjacency) -> None:
        """A router's port on a LAN limits both directions, and its delay counts once."""
        link_id = self._claim(router, lan, _identity(end))
        self.links.append(self._link(link_id, router, lan, end, link_id))
        self.links.append(
            Link(
                id=self._claim(lan, router, _identity(end)),
                source=lan,
                target=router,
                metric=0,
                capacity_bps=end.capacity_bps,
                delay_ms=None if end.delay_ms is None else 0.0,
                circuit=link_id,
                area=self._area,
            )
        )

    def _claim(self, source: str, target: str, identity: str) -> str:
        # Even a lone link names its interface, or its id would change when a parallel one fails.
        return self._ids.claim(source, target, identity and f"{source}>{target}@{identity}")

    def _link(self, link_id: str, source: str, target: str, end: Adjacency, circuit: str) -> Link:
        if not end.metric:
            self._doubts.free.append(link_id)
        elif end.metric > self._max_metric:
            limit = f"{self.protocol} allows {self.protocol.max_metric} at most"
            cause = f"the link from {source} to {target} has metric {end.metric}, but {limit}"
            raise InputError(cause, *self.nodes[source].place)
        return Link(
            id=link_id,
            source=source,
            target=target,
            metric=end.metric or 1,
            capacity_bps=end.capacity_bps,
            delay_ms=end.delay_ms,
            address=end.address,
            circuit=circuit,
            fixed=end.kind is LinkKind.VIRTUAL,
            area=self._area,
        )


@dataclass
class _Doubts:
    one_way: list[tuple[str, str]] = field(default_factory=list)
    absent: set[str] = field(default_factory=set)
    guessed: list[str] = field(default_factory=list)
    free: list[str] = field(default_factory=list)

    def warnings(self, commands: str) -> Iterable[str]:
        if self.one_way:
            text = (
                f"{counted(len(self.one_way), 'link')} failed the two-way check and "
                f"{'is' if len(self.one_way) == 1 else 'are'} left out "
                f"({examples(map('>'.join, self.one_way))})"
            )
            if self.absent:
                text += (
                    f". The database lacks {counted(len(self.absent), 'neighbour')}; "
                    f"if it is an excerpt, give the whole output of {commands}"
                )
            yield text
        if self.guessed:
            yield (
                f"nothing tells the parallel links of {counted(len(self.guessed), 'router pair')} "
                f"apart, so their two directions are matched by order ({examples(self.guessed)})"
            )
        if self.free:
            links = counted(len(self.free), "link")
            yield f"metric 0 is read as 1 on {links} ({examples(self.free)})"


def _identity(end: Adjacency) -> str:
    return end.address or (f"if{end.index}" if end.index else "")
