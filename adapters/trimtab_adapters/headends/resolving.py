"""Labels and addresses, turned back into the routers and links that they stand for."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

from trimtab_adapters.headends.records import Hop
from trimtab_model import Link, Network, PrefixKind, Router, Segment
from trimtab_model.addresses import block_of
from trimtab_model.labels import index_at, label_at, sids_of

_EXPLICIT_NULLS = (0, 2)


class Unresolved(Exception):
    """The topology does not tell what is meant. It is never guessed."""


class Resolver:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._leaving: dict[str, list[Link]] = defaultdict(list)
        self._owners: dict[str, set[str]] = defaultdict(set)  # of interfaces' addresses
        for link in network.links:
            self._leaving[link.source].append(link)
            self._owners[link.address].add(link.source)
        self._with_index: dict[int, set[str]] = defaultdict(set)
        for router in network.routers:
            for sid in (sid for sid in sids_of(router) if not sid.passed_on):
                self._with_index[sid.index].add(router.name)

    def router(self, text: str) -> str | None:
        """The one that has this name or address."""
        found = self._with_host_address(text) or (self._owners.get(text) if text else None) or ()
        return next(iter(found)) if len(found) == 1 else None

    def segments(self, headend: str, hops: Iterable[Hop]) -> tuple[list[Segment], str]:
        """Also where they end. Each label is read by the router that the list has got to."""
        segments: list[Segment] = []
        at = headend
        for hop in hops:
            if hop.unread:
                raise Unresolved(hop.unread)
            if hop.label not in _EXPLICIT_NULLS:
                at = self._follow(segments, at, self._step(at, hop))
        return segments, at

    def route(self, headend: str, addresses: Sequence[str]) -> tuple[list[Segment], str]:
        """An RSVP route, which may name a link by either end or both, and routers in between."""
        segments: list[Segment] = []
        at = headend
        for address, following in zip(addresses, [*addresses[1:], ""], strict=True):
            if routers := self._with_host_address(address):
                router = self._only(routers, f"address {address}")
                if router == at or self._crossing(at, following, router):
                    continue  # a recorded route has the node's id before its interface's address
                ways = [way for way in self._ways(at) if way[-1].target == router]
                at = self._follow(segments, at, ways[0] if len(ways) == 1 else router)
            elif self._came_by(segments, address):
                continue
            elif at not in self._owners.get(address, ()):
                at = self._follow(segments, at, self._over(at, "", address))
            elif not self._crossing(at, following):
                at = self._follow(segments, at, self._over(at, address, ""))
        return segments, at

    def starts_of(self, hop: Hop) -> set[str]:
        """The routers at which a first hop may start."""
        if hop.near or not hop.far:
            return self._owners.get(hop.near, set()) if hop.near else set()
        return {link.target for link in self.network.links if link.address == hop.far}

    def _follow(self, segments: list[Segment], at: str, step: str | tuple[Link, ...]) -> str:
        if isinstance(step, str):
            segments += [Segment(step)] * (step != at)
            return step
        segments += (Segment(link.id, is_link=True) for link in step)
        return step[-1].target

    def _step(self, at: str, hop: Hop) -> str | tuple[Link, ...]:
        if hop.near or hop.far:
            try:
                return self._over(at, hop.near, hop.far)
            except Unresolved:
                if hop.label is None or self._owners.keys() & {hop.near, hop.far} - {""}:
                    raise
        elif routers := self._with_host_address(hop.node):
            router = self._only(routers, f"address {hop.node}")
            self._check_label(router, hop.label)
            return router
        elif hop.node and hop.label is None:
            is_own = at in self._owners.get(hop.node, ())
            return self._over(at, hop.node * is_own, hop.node * (not is_own))
        if hop.label is None:
            raise Unresolved("a segment has neither a label nor an address")
        return self._by_label(at, hop.label)

    def _check_label(self, name: str, label: int | None) -> None:
        """Beside the right address, the label of another algorithm still means other paths."""
        sids = sids_of(self.network.routers[self.network.router_index[name]])
        labels = (label_at(r, sid.index) for r in self._with_blocks for sid in sids)
        if label is not None and sids and self._with_blocks and label not in labels:
            raise Unresolved(f"label {label} is none of the shortest-path SIDs of {name}")

    def _by_label(self, at: str, label: int) -> str | tuple[Link, ...]:
        router = self.network.routers[self.network.router_index[at]]
        if (index := index_at(router, label)) is not None and index in self._with_index:
            return self._only(self._with_index[index], f"label {label}")
        ways = [way for way in self._ways(at) if self._has_label(way, label)]
        if len(ways) > 1:
            raise Unresolved(f"label {label} stands for {len(ways)} links of {at}")
        if not ways:
            lacking = "" if router.label_block else ", whose label block the topology lacks"
            raise Unresolved(f"label {label} is no node or adjacency SID at {at}{lacking}")
        return ways[0]

    def _has_label(self, way: tuple[Link, ...], label: int) -> bool:
        named = [sid.neighbour for sid in way[0].other_sids if sid.label == label]
        if len(way) > 1 and any(named):
            return any(self.router(name) == way[-1].target for name in named)
        return bool(named) or way[0].adjacency_sid == label

    def _over(self, at: str, near: str, far: str) -> tuple[Link, ...]:
        ways = [way for way in self._ways(at) if self._fits(way, near, far)]
        if len(ways) != 1:
            raise Unresolved(f"{'several links' if ways else 'no link'} of {at} fit {far or near}")
        return ways[0]

    def _crossing(self, at: str, far: str, to: str = "") -> bool:
        ways = (way for way in self._ways(at) if not to or way[-1].target == to)
        return bool(far) and any(self._far_address(way) == far for way in ways)

    def _came_by(self, segments: list[Segment], address: str) -> bool:
        if not segments or not segments[-1].is_link:
            return False
        last = self.network.links[self.network.link_index[segments[-1].name]]
        return self._fits((last,), "", address)

    def _fits(self, way: tuple[Link, ...], near: str, far: str) -> bool:
        pairs = [(near, way[0].address), (far, self._far_address(way))]
        if known := [wanted == own for wanted, own in pairs if wanted and own]:
            return all(known)
        # Without TE, a database has no interfaces' addresses, but it has their subnets.
        address = block_of(far or near)
        subnets = filter(None, map(block_of, self._subnets.get(way[0].id, ())))
        return address is not None and any(subnet.covers(address) for subnet in subnets)

    def _far_address(self, way: tuple[Link, ...]) -> str:
        back = int(self.network.reverse[self.network.link_index[way[-1].id]])
        return self.network.links[back].address if back >= 0 else ""

    def _ways(self, at: str) -> list[tuple[Link, ...]]:
        """To each neighbour: one link, or the two that cross a LAN."""
        ways: list[tuple[Link, ...]] = []
        for link in self._leaving[at]:
            if self.network.routers[self.network.router_index[link.target]].is_lan:
                ways += ((link, on) for on in self._leaving[link.target] if on.target != at)
            else:
                ways.append((link,))
        return ways

    def _with_host_address(self, text: str) -> set[str]:
        if not text:
            return set()
        return set(self.network.spellings.candidates(text)) or self._hosts.get(text.lower(), set())

    @cached_property
    def _hosts(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = defaultdict(set)
        for own in self.network.igp.prefixes:
            address, _, length = own.prefix.partition("/")
            is_host = length == ("128" if ":" in address else "32")
            if is_host and own.kind is PrefixKind.INTERNAL and not own.link:
                found[address].add(own.router)
        return found | {r.loopback: {r.name} for r in self.network.routers if r.loopback}

    @cached_property
    def _subnets(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for own in self.network.igp.prefixes:
            found[own.link].append(own.prefix)
        return found

    @cached_property
    def _with_blocks(self) -> list[Router]:
        """One router for each label block."""
        return list({r.label_block: r for r in self.network.routers if r.label_block}.values())

    @staticmethod
    def _only(found: set[str], what: str) -> str:
        if len(found) > 1:
            raise Unresolved(f"{what} is anycast to {len(found)} routers")
        return next(iter(found))
