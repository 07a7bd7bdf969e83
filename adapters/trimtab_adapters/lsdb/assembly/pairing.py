"""Which of two routers' advertisements are the two ends of the same circuit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from ipaddress import IPv6Address
from itertools import zip_longest
from operator import attrgetter
from typing import NamedTuple

from trimtab_adapters.lsdb.parsing.fields import quad_value
from trimtab_adapters.lsdb.records import Adjacency

_SAME_SUBNET = 256  # addresses that differ only in the last byte
_SAME_IPV6_SUBNET = 2**64


class Circuit(NamedTuple):
    out: Adjacency | None
    back: Adjacency | None
    subnet: str = ""  # set where it is the only name that the circuit has


@dataclass
class Pairing:
    unmatched: tuple[list[Adjacency], list[Adjacency]]
    circuits: list[Circuit] = field(default_factory=list)
    guessed: bool = False

    def take(self, out: Adjacency, back: Adjacency, subnet: str = "") -> None:
        self.circuits.append(Circuit(out, back, subnet))
        near, far = self.unmatched
        self.unmatched = [e for e in near if e is not out], [e for e in far if e is not back]


def pair_up(
    out: list[Adjacency],
    back: list[Adjacency],
    near_subnets: Mapping[str, int],
    far_subnets: Mapping[str, int],
) -> Pairing:
    """Match by the best evidence first: stated far ends, addresses, subnets, and then order."""
    if len(out) == len(back) == 1:  # by far the most usual, and quickly settled
        if out[0].address and back[0].address:
            return Pairing(([], []), [Circuit(out[0], back[0])])
        is_bare = not (
            out[0].address or out[0].index or out[0].remote_address or out[0].remote_index
        )
        if is_bare and len(shared := _shared_subnets(near_subnets, far_subnets)) < 2:
            return Pairing(([], []), [Circuit(out[0], back[0], *shared)])
    pairing = Pairing((out, back))
    if any(end.address or end.remote_address or end.remote_index for end in out):
        _match(pairing, _names_far_end)
        _match_addresses(pairing)
    if any(end.ipv6_address or end.remote_ipv6_address for end in pairing.unmatched[0]):
        _match(pairing, _names_far_ipv6)
        _match_addresses(pairing, ipv6=True)
        _name_by_subnets(pairing, near_subnets, far_subnets)
    near, far = pairing.unmatched
    if not near or not far:
        return pairing  # each circuit is identified, so what remains has no far end
    if not all(end.address or end.index for end in (*near, *far)):
        _match_subnets(pairing, near_subnets, far_subnets)
    if any(pairing.unmatched):
        _match_in_order(pairing)
    return pairing


def _match(pairing: Pairing, fits: Callable[[Adjacency, Adjacency], bool]) -> None:
    for out in pairing.unmatched[0]:
        if back := next((end for end in pairing.unmatched[1] if fits(out, end)), None):
            pairing.take(out, back)


def _names_far_end(out: Adjacency, back: Adjacency) -> bool:
    if out.remote_index and back.remote_index:
        return (out.remote_index, out.index) == (back.index, back.remote_index)
    return bool(out.remote_address) and out.remote_address == back.address


def _names_far_ipv6(out: Adjacency, back: Adjacency) -> bool:
    ends = (out, back), (back, out)
    return any(a.ipv6_address and a.ipv6_address == b.remote_ipv6_address for a, b in ends)


def _match_addresses(pairing: Pairing, ipv6: bool = False) -> None:
    """Two addresses of one subnet share more leading bits than two of different subnets."""
    own = attrgetter("ipv6_address" if ipv6 else "address")
    near, far = ({own(end): end for end in ends if own(end)} for ends in pairing.unmatched)
    if (len(near), len(far)) != tuple(map(len, pairing.unmatched)):
        return  # unnumbered, or borrowing one address
    value, limit = (_ipv6_value, _SAME_IPV6_SUBNET) if ipv6 else (quad_value, _SAME_SUBNET)
    gaps = sorted((value(a) ^ value(b), a, b) for a in near for b in far)
    for gap, address, other in gaps:
        if gap < limit and address in near and other in far:
            pairing.take(near.pop(address), far.pop(other))


def _ipv6_value(address: str) -> int:
    return int(IPv6Address(address))


def _name_by_subnets(pairing: Pairing, near: Mapping[str, int], far: Mapping[str, int]) -> None:
    """A link with both families keeps the name of its IPv4 subnet, as it has when alone."""
    spare = _shared_subnets(near, far)
    for at, (out, back, _) in enumerate(pairing.circuits):
        if out and back and not (out.address or out.index):
            fitting = (s for s in spare if (near[s], far[s]) == (out.metric, back.metric))
            if subnet := next(fitting, ""):
                spare.remove(subnet)
                pairing.circuits[at] = Circuit(out, back, subnet)


def _shared_subnets(near: Mapping[str, int], far: Mapping[str, int]) -> list[str]:
    return sorted([s for s in near.keys() & far.keys() if s.endswith(("/30", "/31"))])


def _match_subnets(pairing: Pairing, near: Mapping[str, int], far: Mapping[str, int]) -> None:
    """Both ends advertise a numbered link's subnet, each at its own metric for the link."""
    spare = []
    for subnet in _shared_subnets(near, far):
        out = next((end for end in pairing.unmatched[0] if end.metric == near[subnet]), None)
        back = next((end for end in pairing.unmatched[1] if end.metric == far[subnet]), None)
        if out and back:
            pairing.take(out, back, subnet)
        else:
            spare.append(subnet)
    # A drained link's subnet may keep its usual metric.
    if len(spare) == len(pairing.unmatched[0]) == len(pairing.unmatched[1]):
        pairing.guessed = len(spare) > 1
        for out, back, subnet in zip(*pairing.unmatched, spare, strict=True):
            pairing.take(out, back, subnet)


def _match_in_order(pairing: Pairing) -> None:
    """Where one end lists more links, all stay: routers accept any link back (RFC 2328 16.1)."""
    near, far = (sorted(ends, key=lambda end: end.index) for ends in pairing.unmatched)
    if sorted(end.metric or 0 for end in near) == sorted(end.metric or 0 for end in far):
        spare = far
        far = []
        for out in near:
            far.append(spare.pop([end.metric for end in spare].index(out.metric)))
    pairing.guessed |= max(len(near), len(far)) > 1
    pairing.circuits += [Circuit(out, back) for out, back in zip_longest(near, far)]
    pairing.unmatched = [], []
