"""The one place where advertisements become a network, for OSPF and IS-IS alike."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from trimtab_adapters.lsdb.assembly import wires
from trimtab_adapters.lsdb.assembly.nodes import Node, bound_in_all_areas, prefixes_of
from trimtab_adapters.lsdb.assembly.pairing import Circuit, Pairing, pair_up
from trimtab_adapters.lsdb.records import Adjacency, LinkKind
from trimtab_adapters.spelling.link_ids import LinkIds
from trimtab_adapters.spelling.wording import counted
from trimtab_model import Igp, InputError, Link, Network, Prefix, Protocol, Router
from trimtab_model.sids import AdjacencySid

__all__ = ["Node", "build_network", "examples"]

_EXAMPLES = 3
_Pair = tuple[str, str]


def examples(items: Iterable[object]) -> str:
    """The first few, for a warning."""
    distinct = list(dict.fromkeys(map(str, items)))
    return ", ".join(distinct[:_EXAMPLES]) + (", ..." if len(distinct) > _EXAMPLES else "")


def build_network(
    nodes: Sequence[Node], protocol: Protocol, warnings: Sequence[str], commands: str, igp: Igp
) -> Network:
    """Keep the links that both ends advertise (RFC 2328 section 16.1, ISO 10589 7.2.8.2).

    A router has a node in each of its areas.
    """
    by_area: dict[str, list[Node]] = defaultdict(list)
    for node in sorted(nodes, key=lambda node: (node.area != protocol.backbone, node.area)):
        by_area[node.area].append(node)
    doubts, whole = _Doubts(), _Whole()
    found = {area: _Area(held, protocol, doubts).circuits() for area, held in by_area.items()}
    namer = _Links(found, nodes, protocol, doubts)
    for area, held in by_area.items():
        whole.add(held, namer.links_in(area), namer.own_areas)
    links, notes = tuple(whole.links.values()), (*warnings, *doubts.warnings(commands))
    prefixes = whole.prefixes if len(by_area) == 1 else bound_in_all_areas(whole.prefixes)
    igp = replace(igp, prefixes=tuple(prefixes))
    return Network(whole.routers(), links, protocol, notes, igp, one_way=tuple(doubts.one_way))


class _Whole:
    """The areas put together. A link that is in several of them stays one link."""

    def __init__(self) -> None:
        self._routers: dict[str, Router] = {}
        self._overloads: dict[str, dict[str, bool]] = defaultdict(dict)  # where a router has links
        self.links: dict[str, Link] = {}
        self.prefixes: list[Prefix] = []

    def add(self, nodes: list[Node], links: list[Link], own_areas: Mapping[str, str]) -> None:
        joined = {link.source for link in links}
        nodes = [node for node in nodes if not node.router.is_lan or node.router.name in joined]
        for node in nodes:
            router = node.router
            if router.name in joined:
                self._overloads[router.name][node.area] = router.overloaded
            if (known := self._routers.setdefault(router.name, router)) is not router:
                self._routers[router.name] = replace(
                    known,
                    label=known.label or router.label,
                    loopback=known.loopback or router.loopback,
                    overloaded=known.overloaded or router.overloaded,
                )
        self.prefixes += prefixes_of(nodes, links)
        for link in links:
            if (twin := self.links.setdefault(link.id, link)) is not link:
                metrics = {area: cost or twin.metric for area, cost in twin.other_areas}
                metrics = {twin.area: twin.metric, **metrics, link.area: link.metric}
                own = link if own_areas[link.id] == link.area else twin
                del metrics[own.area]
                others = ((a, None if cost == own.metric else cost) for a, cost in metrics.items())
                self.links[link.id] = replace(own, other_areas=tuple(others))

    def routers(self) -> tuple[Router, ...]:
        return tuple(map(self._with_overload, self._routers.values()))

    def _with_overload(self, router: Router) -> Router:
        """Each area or level has an overload bit of its own."""
        bits = self._overloads[router.name]
        if not router.overloaded or all(bits.values()):
            return router
        return replace(router, overloaded=False, overloaded_in=tuple(filter(bits.get, bits)))


class _Area:
    """The circuits of one area. One that leads to a LAN has only the router's end, as `out`."""

    def __init__(self, nodes: Sequence[Node], protocol: Protocol, doubts: "_Doubts") -> None:
        self._nodes = {node.router.name: node for node in nodes}
        self._is_isis, self._doubts = protocol is not Protocol.OSPF, doubts
        self._advertised: dict[_Pair, list[Adjacency]] = defaultdict(list)
        for node in nodes:
            for link in node.links:
                self._advertised[node.router.name, link.neighbour].append(link)

    def circuits(self) -> dict[_Pair, list[Circuit]]:
        found = {}
        for first, second in sorted({tuple(sorted(ends)) for ends in self._advertised}):
            out, back = self._ends(first, second), self._ends(second, first)
            back = back if first != second else []
            lans = [name for name in (first, second) if self._is_lan(name)]
            if out and back and len(lans) == 1:
                pair, ports = (
                    ((second, first), back) if lans[0] == first else ((first, second), out)
                )
                found[pair] = [Circuit(port, None) for port in ports]
                continue
            if out and back and not lans:
                pairing = self._paired(first, second, out, back)
                found[first, second], (out, back) = pairing.circuits, pairing.unmatched
            for source, target in [(first, second)] * len(out) + [(second, first)] * len(back):
                self._doubts.one_way.append((source, target))
                if target not in self._nodes:
                    self._doubts.absent.add(target)
        return found

    def _ends(self, source: str, target: str) -> list[Adjacency]:
        ends = self._advertised.get((source, target), [])
        # An OSPF router lists an interface once, and unnumbered ones may borrow any address.
        if len(ends) < 2 or not self._is_isis:
            return ends
        nodes = [self._nodes[name] for name in (source, target) if name in self._nodes]
        return wires.each_once(ends, wires.borrowed_by(nodes), self._is_lan(target))

    def _paired(
        self, first: str, second: str, out: list[Adjacency], back: list[Adjacency]
    ) -> Pairing:
        near, far = self._nodes[first], self._nodes[second]
        if self._is_isis and (listed := len(out) + len(back)) > 2:
            subnets = wires.subnets_between(near, far)
            all_numbered = subnets < min(len(out), len(back)) and self._is_all_numbered
            out, back = wires.without_surplus(out, back, subnets, all_numbered)
            if len(out) + len(back) < listed:
                self._doubts.repeated.append(f"{first}>{second}")
        pairing = pair_up(out, back, near.subnets, far.subnets)
        if pairing.guessed:
            self._doubts.guessed.append(f"{first}>{second}")
        return pairing

    @cached_property
    def _is_all_numbered(self) -> bool:
        routers = {name: node for name, node in self._nodes.items() if not node.router.is_lan}
        pairs = [(a, b) for a, b in self._advertised if a < b and a in routers and b in routers]
        # A LAN's subnet could pass for a link's, and a lone pair has nothing to be compared with.
        if len(routers) < len(self._nodes) or len(pairs) < 2:
            return False
        return all(wires.subnets_between(routers[a], routers[b]) for a, b in pairs)

    def _is_lan(self, name: str) -> bool:
        return name in self._nodes and self._nodes[name].router.is_lan


class _Links:
    """Circuits as links. A wire has the same ids and measures in every area."""

    def __init__(
        self,
        circuits: Mapping[str, Mapping[_Pair, list[Circuit]]],
        nodes: Sequence[Node],
        protocol: Protocol,
        doubts: "_Doubts",
    ) -> None:
        self._circuits, self._protocol, self._doubts = circuits, protocol, doubts
        self._nodes: dict[str, list[Node]] = defaultdict(list)
        for node in nodes:
            self._nodes[node.router.name].append(node)
        by_pair: dict[_Pair, dict[str, list[Circuit]]] = defaultdict(dict)
        for area, found in circuits.items():
            for pair, between in found.items():
                by_pair[pair][area] = between
        self._wires: dict[int, wires.Wire] = {}  # by the id() of each circuit
        for (first, second), by_area in by_pair.items():
            ends = self._nodes[first] + self._nodes[second]
            for wire in wires.wires_of(by_area, ends, protocol is Protocol.OSPF):
                self._wires.update((id(circuit), wire) for circuit in wire.circuits.values())
                doubts.multi_area += [f"{first}>{second}"] * wire.assumed
        self._ids = LinkIds()
        self._claimed: dict[tuple[int, str], str] = {}
        self.own_areas: dict[str, str] = {}  # by link id

    def links_in(self, area: str) -> list[Link]:
        return [
            link
            for pair, circuits in self._circuits[area].items()
            for circuit in circuits
            for link in self._links(*pair, circuit, area)
        ]

    def _links(self, first: str, second: str, circuit: Circuit, area: str) -> Iterator[Link]:
        wire, name = self._wires[id(circuit)], ""
        out, back, subnet = wire.whole
        for source, target, here, end in (
            (first, second, circuit.out, out or circuit.out),
            (second, first, circuit.back, back or circuit.back),
        ):
            if here is None or end is None:
                continue
            address = end.address or ("" if subnet else end.ipv6_address)
            identity = end.address or (f"if{end.index}" if end.index else subnet or address)
            link_id = self._claim(wire, source, target, identity)
            name = name or link_id
            delay_ms = end.least_delay_ms if end.delay_ms is None else end.delay_ms
            sids = sorted(end.sids or (), key=lambda sid: (bool(sid.neighbour), sid.protected))
            plain = sids.pop(0).label if sids and not sids[0].neighbour else None
            yield Link(
                id=link_id,
                source=source,
                target=target,
                metric=self._metric(link_id, source, target, here),
                capacity_bps=end.capacity_bps,
                delay_ms=delay_ms,
                address=address,
                circuit=name,
                fixed=end.kind is LinkKind.VIRTUAL,
                area=area,
                # Unless it is configured, routers advertise the IGP's metric, and it follows that.
                te_metric=None if end.te_metric == here.metric else end.te_metric,
                affinities=end.affinities or 0,
                reservable_bps=end.reservable_bps,
                adjacency_sid=plain,
                other_sids=tuple(AdjacencySid(sid.label, sid.neighbour) for sid in sids),
            )
            # A router's port on a LAN limits both directions, and its delay counts once.
            if self._nodes[target][0].router.is_lan:
                yield Link(
                    id=self._claim(wire, target, source, identity),
                    source=target,
                    target=source,
                    metric=0,
                    capacity_bps=end.capacity_bps,
                    delay_ms=None if delay_ms is None else 0.0,
                    circuit=name,
                    area=area,
                )

    def _claim(self, wire: wires.Wire, source: str, target: str, identity: str) -> str:
        if (key := (id(wire), source)) not in self._claimed:
            # Even a lone link names its interface, so that its id outlasts a parallel one.
            label = identity and f"{source}>{target}@{identity}"
            self._claimed[key] = link_id = self._ids.claim(source, target, label)
            self.own_areas[link_id] = next(iter(wire.circuits))
        return self._claimed[key]

    def _metric(self, link_id: str, source: str, target: str, end: Adjacency) -> int:
        if not end.metric:
            self._doubts.free.append(link_id)
        elif end.metric > self._protocol.max_metric:
            limit = f"{self._protocol} allows {self._protocol.max_metric} at most"
            cause = f"the link from {source} to {target} has metric {end.metric}, but {limit}"
            raise InputError(cause, *self._nodes[source][0].place)
        return end.metric or 1


@dataclass
class _Doubts:
    one_way: list[tuple[str, str]] = field(default_factory=list)
    absent: set[str] = field(default_factory=set)
    guessed: list[str] = field(default_factory=list)
    free: list[str] = field(default_factory=list)
    repeated: list[str] = field(default_factory=list)
    multi_area: list[str] = field(default_factory=list)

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
        if self.repeated:
            yield (
                "a neighbour that is listed more often than the subnets or the far end bear out is "
                f"taken for a repeat, not a parallel link ({examples(self.repeated)})"
            )
        if self.multi_area:
            yield (
                "an unnumbered link beside a numbered one of another area is taken for a "
                f"multi-area adjacency on the same wire ({examples(self.multi_area)})"
            )
        if self.free:
            links = counted(len(self.free), "link")
            yield f"metric 0 is read as 1 on {links} ({examples(self.free)})"
