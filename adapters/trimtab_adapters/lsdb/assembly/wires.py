"""The one judgement of when two adjacencies of a router are the same wire.

A wire may be listed twice in one LSP, once for each address family, in several areas or levels,
and in the output of several commands. `pairing` then finds its other end.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

from trimtab_adapters.lsdb.assembly.nodes import Node
from trimtab_adapters.lsdb.assembly.pairing import Circuit
from trimtab_adapters.lsdb.records import Adjacency, LinkKind
from trimtab_model.addresses import block_of

# Unnumbered links borrow an address, which so says nothing about the wire.
IsBorrowed = Callable[[str], bool]

_NAMES = ("address", "remote_address", "ipv6_address", "remote_ipv6_address", "remote_index")
TE_ATTRIBUTES = ("te_metric", "affinities", "reservable_bps", "sids")
MEASURES = ("capacity_bps", "delay_ms", "least_delay_ms", *TE_ATTRIBUTES)
_names = attrgetter(*_NAMES)
_SUBNET_LENGTHS = {32: range(24, 32), 128: range(64, 128)}  # of a link, by the width of addresses


def borrowed_by(nodes: Sequence[Node]) -> IsBorrowed:
    def is_borrowed(address: str) -> bool:
        host = f"{address}/{128 if ':' in address else 32}"
        return any(
            address in (node.router.name, node.router.loopback)
            # OSPF may also advertise the far end's address as a host route.
            or (host in node.subnets and any(address in _own(end) for end in node.links))
            for node in nodes
        )

    return is_borrowed


def _own(end: Adjacency) -> tuple[str, str]:
    return end.address, end.ipv6_address


def is_same(one: Adjacency, other: Adjacency, is_borrowed: IsBorrowed) -> bool | None:
    """For two adjacencies from one router to one neighbour. None where nothing tells."""
    if one.index and other.index:
        return one.index == other.index
    shared = [(a, b) for a, b in zip(_names(one), _names(other), strict=True) if a and b]
    if any(a != b for a, b in shared):
        return False
    return any(isinstance(a, int) or not is_borrowed(a) for a, _ in shared) or None


def is_bare(end: Adjacency) -> bool:
    return not (end.index or any(_names(end)))


def completed(end: Adjacency, other: Adjacency, measures: Sequence[str] = MEASURES) -> Adjacency:
    """With what only another advertisement of the same wire says."""
    names = {name: getattr(end, name) or getattr(other, name) for name in (*_NAMES, "index")}
    lacking = {name: getattr(other, name) for name in measures if getattr(end, name) is None}
    return replace(end, **names, **lacking)


def _measure_alike(one: Adjacency, other: Adjacency) -> bool:
    return len({one.capacity_bps, other.capacity_bps} - {None}) < 2


# Within one area.


def each_once(ends: list[Adjacency], is_borrowed: IsBorrowed, to_lan: bool) -> list[Adjacency]:
    """Without the entries that name a wire again. Routers use the lowest of its metrics."""
    kept: list[Adjacency] = []
    for end in sorted(ends, key=_is_only_ipv6):
        verdicts = [is_same(known, end, is_borrowed) for known in kept]
        same = [at for at, verdict in enumerate(verdicts) if verdict] or [
            at
            for at, known in enumerate(kept)
            if verdicts[at] is None and _is_repeat(known, end, to_lan)
        ]
        if same:
            known = kept[same[0]]
            metric = min(known.metric or 0, end.metric or 0)
            kept[same[0]] = replace(completed(known, end), metric=metric)
        else:
            kept.append(end)
    return kept


def _is_only_ipv6(end: Adjacency) -> bool:
    has_ipv6 = end.ipv6_address or end.remote_ipv6_address
    return bool(has_ipv6) and not (end.address or end.remote_address)


def _is_repeat(known: Adjacency, end: Adjacency, to_lan: bool) -> bool:
    if known.metric != end.metric or not _measure_alike(known, end):
        return False
    # Every link of a topology carries all of its address families (RFC 1195 section 1.4).
    is_other_family = _is_only_ipv6(end) and bool(known.address) and not known.ipv6_address
    # Segment routing lists a LAN again for its neighbours' SIDs.
    return is_other_family or (to_lan and end.kind is not LinkKind.TRANSIT)


def subnets_between(near: Node, far: Node) -> int:
    """How many links of both could have a subnet, going by the family that has more."""
    shared = filter(None, map(block_of, near.subnets.keys() & far.subnets.keys()))
    widths = [block.width for block in shared if block.length in _SUBNET_LENGTHS[block.width]]
    return max(map(widths.count, _SUBNET_LENGTHS))


def without_surplus(
    out: list[Adjacency], back: list[Adjacency], subnets: int, all_numbered: bool
) -> tuple[list[Adjacency], list[Adjacency]]:
    """In IS-IS, drop repeats that name no wire, where the far end or the subnets show fewer wires.

    The subnets alone decide only if no link of the area is seen to lack one.
    """
    named = max(sum(not is_bare(end) for end in ends) for ends in (out, back))
    count = max(named, subnets, 0 if all_numbered else min(len(out), len(back)))
    return _at_most(count, out), _at_most(count, back)


def _at_most(count: int, ends: list[Adjacency]) -> list[Adjacency]:
    kept = list(ends)
    for end in reversed(ends):
        others = [other for other in kept if other is not end]
        if len(kept) > count and is_bare(end) and any(o.metric == end.metric for o in others):
            kept = others
    return kept


# Across the outputs of several commands.


def same_in(ends: list[Adjacency], copies: list[Adjacency]) -> Iterator[tuple[int, Adjacency]]:
    """For a router's adjacencies to one neighbour: positions in `ends`, each with its copy."""
    in_step = len(ends) == len(copies)
    for at, end in enumerate(ends):
        verdicts = [is_same(end, copy, lambda _: False) for copy in copies]
        if verdicts.count(True) == 1:
            yield at, copies[verdicts.index(True)]
        elif in_step and verdicts[at] is not False:
            yield at, copies[at]


# Across areas.


@dataclass(slots=True)
class Wire:
    """One circuit, as each of its areas has it. The first area is its own."""

    whole: Circuit  # with all that any area says of it
    circuits: dict[str, Circuit]
    assumed: bool = False  # that an unnumbered OSPF link is a multi-area adjacency on it


def wires_of(
    by_area: Mapping[str, list[Circuit]], nodes: Sequence[Node], is_ospf: bool
) -> list[Wire]:
    """The wires between two nodes. `nodes` are those two, as seen in each of their areas."""
    batches = list(by_area.items())
    if len(batches) == 1:
        return [Wire(circuit, {area: circuit}) for area, found in batches for circuit in found]
    prefixes = {area: _ipv6_subnet_in(area, nodes) if is_ospf else "" for area in by_area}

    def as_seen(circuit: Circuit, area: str) -> Circuit:
        """OSPFv3 names no addresses, but only a wire's own area has its prefix (RFC 5185 3)."""
        is_unnamed = not any(end.ipv6_address for end in _ends(circuit))
        return circuit._replace(subnet=prefixes[area]) if prefixes[area] and is_unnamed else circuit

    if is_ospf:  # only a wire's own area has its subnet, so those circuits come first
        batches = [
            (area, [c for c in found if _ownership(as_seen(c, area), area, nodes) == rank])
            for rank in (2, 1, 0)
            for area, found in batches
        ]
    judge, wires = _same_in_ospf if is_ospf else _same_in_isis, list[Wire]()
    is_borrowed = borrowed_by(nodes)
    for area, waiting in batches:
        for wanted in (True, None):
            left = []
            for circuit in waiting:
                free = (wire for wire in wires if area not in wire.circuits)
                seen = as_seen(circuit, area)
                fitting = [w for w in free if judge(w.whole, seen, is_borrowed) is wanted]
                if not fitting:
                    left.append(circuit)
                    continue
                wire = next((w for w in fitting if _metrics(w.whole) == _metrics(circuit)), None)
                wire = wire or fitting[0]
                wire.circuits[area] = circuit
                wire.assumed |= is_ospf and wanted is None
                wire.whole = wire.whole if is_ospf else _joined(wire.whole, circuit)
            waiting = left
        wires += [Wire(as_seen(circuit, area), {area: circuit}) for circuit in waiting]
    return wires


def _ipv6_subnet_in(area: str, nodes: Sequence[Node]) -> str:
    """One that both routers advertise there, and that could be a link's."""
    shared = set.intersection(*(set(node.subnets) for node in nodes if node.area == area))
    blocks = filter(None, (block_of(subnet) for subnet in shared if ":" in subnet))
    return min((str(b) for b in blocks if b.length in _SUBNET_LENGTHS[b.width]), default="")


def _ends(circuit: Circuit) -> list[Adjacency]:
    return [end for end in (circuit.out, circuit.back) if end]


def _alongside(one: Circuit, other: Circuit) -> list[tuple[Adjacency, Adjacency]]:
    return [(a, b) for a, b in ((one.out, other.out), (one.back, other.back)) if a and b]


def _metrics(circuit: Circuit) -> list[int | None]:
    return [end.metric for end in _ends(circuit)]


def _joined(one: Circuit, other: Circuit) -> Circuit:
    out, back = (
        completed(a, b) if a and b else a or b
        for a, b in ((one.out, other.out), (one.back, other.back))
    )
    return Circuit(out, back, one.subnet or other.subnet)


def _holds(subnet: str, address: str) -> bool:
    outer, inner = block_of(subnet), block_of(address)
    return bool(outer and inner and outer.covers(inner))


def _ownership(circuit: Circuit, area: str, nodes: Sequence[Node]) -> int:
    """2 with a subnet in this area, 1 with only an address, and 0 with neither."""
    addresses = [end.address for end in _ends(circuit) if end.address]
    subnets = (s for node in nodes if node.area == area for s in node.subnets)
    if circuit.subnet or (addresses and any(_holds(s, addresses[0]) for s in subnets)):
        return 2
    return int(len(addresses) == len(_ends(circuit)))


def _same_in_isis(one: Circuit, other: Circuit, is_borrowed: IsBorrowed) -> bool | None:
    """Often only one level carries addresses, so the other may have just a subnet to go by."""
    verdicts = [is_same(a, b, is_borrowed) for a, b in _alongside(one, other)]
    if not any(verdicts) and one.subnet and other.subnet:
        verdicts.append(one.subnet == other.subnet)
    elif subnet := "" if any(verdicts) else one.subnet or other.subnet:
        addresses = (end.address for end in (*_ends(one), *_ends(other)) if end.address)
        verdicts += [_holds(subnet, address) for address in addresses]
    return False if False in verdicts else any(verdicts) or None


def _same_in_ospf(one: Circuit, other: Circuit, is_borrowed: IsBorrowed) -> bool | None:
    """A multi-area adjacency gives either end's address, or an ifIndex (RFC 5185 section 2.7).

    An ifIndex beside a numbered link of another area is taken for one, as the likelier reading and
    the one under which no drain counts on the wire that it takes out.
    """
    kinds = {end.kind for end in (*_ends(one), *_ends(other))}
    if LinkKind.VIRTUAL in kinds:
        return False
    own, its = (
        {end.address for end in _ends(each) if end.address and not is_borrowed(end.address)}
        | ({each.subnet} - {""})
        for each in (one, other)
    )
    pairs = _alongside(one, other)
    if own & its or (pairs and all(is_same(a, b, is_borrowed) for a, b in pairs)):
        return True
    is_unnumbered = not its and not any(end.address for end in _ends(other))
    fits = kinds == {LinkKind.POINT_TO_POINT} and all(_measure_alike(*pair) for pair in pairs)
    return None if own and is_unnumbered and fits else False
