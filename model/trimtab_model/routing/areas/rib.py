"""From a target's name to the routes that can match it, in the order that routers prefer them."""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple

from trimtab_model.addresses import Block, block_of, parse_block
from trimtab_model.elements import Protocol
from trimtab_model.igp import Prefix, PrefixKind
from trimtab_model.network import Network
from trimtab_model.routing.areas.advertisements import NOBODY
from trimtab_model.routing.areas.origins import Origin, Tables
from trimtab_model.routing.areas.vertices import BORDER


class RibEntry(NamedTuple):
    """`route_selection.RIB_ENTRY` explains the fields."""

    tables: tuple[int, ...]
    rank: int = 0
    own_rank: int = 0
    added_cost: int = 0
    guarded: bool = False
    prefers_area: bool = False
    ignored_from: int = NOBODY
    passes_on: bool = False
    astray: bool = False
    needs: int = -1
    owner: int = -1
    last_link: int = -1


class Match(NamedTuple):
    """An entry, with what a routing table says of it."""

    entry: RibEntry
    prefix: Block | None = None
    external: Prefix | None = None

    def moved(self, **fields: int) -> "Match":
        return self._replace(entry=self.entry._replace(**fields))  # type: ignore[arg-type]


class Rib:
    """The routes that any router may have. Which one it installs is for the engine to say."""

    def __init__(self, network: Network) -> None:
        self.tables, self._network = Tables(network), network
        self._igp = self._network.igp
        self._is_ospf = self._network.protocol is Protocol.OSPF
        self._internal = {PrefixKind.INTERNAL, PrefixKind.SUMMARY}
        if not self._is_ospf:
            self._internal.add(PrefixKind.EXTERNAL_1)
        self._default = Block(min((b.width for b in self._igp.table.entries), default=32), 0, 0)
        self._routes_to = cache(self._find_routes_to)

    def class_of(self, target: str) -> tuple[RibEntry, ...]:
        """The same for all targets that are forwarded alike, though their costs may differ."""
        return tuple(match.entry for match in self.of(target, priced=False))

    def internal_table(self, block: Block, priced: bool = True) -> int | None:
        known = self._igp.table.entries.get(block, ())
        return self.tables.of_prefix(block, (p for p in known if p.kind in self._internal), priced)

    def of(self, target: str, priced: bool = True) -> list[Match]:
        network = self._network
        if (node := router_of(network, target)) is not None:
            return self._of_router(node, priced)
        if exits := self._igp.exit_index.get(target):
            return self._of_exits([router_of(network, name) for name in exits.routers])
        return self._of_block(parse_block(target), priced)

    def _of_router(self, node: int, priced: bool = True) -> list[Match]:
        if block := host_route(self._network, node):
            return self._of_block(block, priced)
        table, routes = self.tables.of_router(node), []
        if table is not None:
            routes.append([Match(RibEntry((table,)))])
        routes.append(self._routes_to(self._default, priced))
        return _in_order(routes, astray_from=len(routes) - 1)

    def _of_block(self, block: Block, priced: bool) -> list[Match]:
        """Traffic for an internal prefix has not arrived if a shorter one takes it elsewhere."""
        routes = list(filter(None, (self._routes_to(b, priced) for b in self._covering(block))))
        if not routes:
            return []
        known = self._igp.table.entries.get(routes[0][0].prefix or block, ())
        is_internal = any(prefix.kind is PrefixKind.INTERNAL for prefix in known)
        if is_internal and routes[0][0].external is None:
            routes[0] = [self._to_interface(routes[0][0], block), *routes[0][1:]]
        return _in_order(routes, astray_from=1 if is_internal else len(routes))

    def _of_exits(self, nodes: list[int | None]) -> list[Match]:
        """The nearest by the cost of whichever route matches it, as BGP breaks a tie."""
        internal, external = [], []
        for node in (node for node in nodes if node is not None):
            matches = self._of_router(node)
            if tables := tuple(m.entry.tables[0] for m in matches if m.external is None):
                internal.append(Match(RibEntry(tables, needs=node)))
            external += [
                match.moved(rank=match.entry.rank + 1, own_rank=1)
                for match in matches
                if match.external
            ]
        return internal + list(dict.fromkeys(external))

    def _covering(self, block: Block) -> list[Block]:
        found = {block.widened(0)}
        for table in (self._igp.table, self.tables.filters.ranges):
            found.update(wider for wider, _ in table.matches(block))
        return sorted(found, reverse=True)

    def _to_interface(self, match: Match, address: Block) -> Match:
        """On its subnet, traffic for a router's own address crosses to that router."""
        link = self._interfaces.get(address)
        if link is None or match.prefix == address:
            return match
        owner, back = self._network.graph.tail[link], self._network.reverse[link]
        return match.moved(owner=int(owner), last_link=int(back))

    @cached_property
    def _interfaces(self) -> dict[Block | None, int]:
        links = enumerate(self._network.links)
        return {block_of(link.address.partition("/")[0]): i for i, link in links if link.address}

    def _find_routes_to(self, block: Block, priced: bool) -> list[Match]:
        """Ranks start at 0: internal, then type 1, then type 2 by its metric."""
        prefixes, table = self._igp.table.entries.get(block, ()), self.internal_table(block, priced)
        routes = [] if table is None else [Match(RibEntry((table,)), block)]
        externals = [p for p in prefixes if p.kind.is_external and p.kind not in self._internal]
        metrics = sorted({p.metric for p in externals if p.kind is PrefixKind.EXTERNAL_2})
        for prefix in externals:
            is_type_1 = prefix.kind is PrefixKind.EXTERNAL_1
            rank = 1 if is_type_1 else 2 + metrics.index(prefix.metric)
            ways = self._external_ways(prefix) if self._is_ospf else self._isis_way(prefix, block)
            routes += [
                Match(way, block, prefix).moved(rank=rank, added_cost=prefix.metric * is_type_1)
                for way in ways
            ]
        return routes

    def _isis_way(self, prefix: Prefix, block: Block) -> Iterator[RibEntry]:
        """RFC 1195 section 3.10.2: the lowest external metric, and then the nearest."""
        origins = (origin._replace(metric=0) for origin in self.tables.origins_of(prefix))
        if (table := self.tables.add(origins, self.tables.filters.of(block))) is not None:
            yield RibEntry((table,))

    def _external_ways(self, prefix: Prefix) -> Iterator[RibEntry]:
        """RFC 2328 section 16.4. For type 7 and its translation, RFC 3101 sections 2.5 and 3.2."""
        tables, address = self.tables, block_of(prefix.forwarding_address)
        address = address if address and address.first else None
        if not prefix.area:
            yield from self._way(prefix, tables.of_boundary_router(prefix.router), address)
        elif (vertex := tables.vertex_of(prefix)) is not None:
            inside = tables.add([Origin(vertex)], tables.filters.for_one_area)
            for way in self._way(prefix, inside, address, prefix.area):
                yield way._replace(ignored_from=BORDER) if prefix.passes_on else way
            if address and prefix.propagate:
                yield from self._way(prefix, tables.of_translators(vertex), address)

    def _way(
        self, prefix: Prefix, router: int | None, address: Block | None, within: str = ""
    ) -> Iterator[RibEntry]:
        if router is None:
            return
        way = RibEntry((router,), prefers_area=not self._igp.rfc1583, passes_on=prefix.passes_on)
        if address is None:
            yield way
        elif routes := list(self._internal_routes(address, within)):
            last = self._to_interface(routes[0], address).entry
            chain = (router, *(route.entry.tables[0] for route in routes))
            yield way._replace(
                tables=chain, guarded=True, owner=last.owner, last_link=last.last_link
            )

    def _internal_routes(self, address: Block, within: str) -> Iterator[Match]:
        tables = self.tables
        for block in self._covering(address):
            known = (
                p for p in self._igp.table.entries.get(block, ()) if p.kind is PrefixKind.INTERNAL
            )
            if within:
                inside = (p for p in known if tables.vertices.area_name(p) == within)
                origins = (origin for prefix in inside for origin in tables.origins_of(prefix))
                table = tables.add(origins, tables.filters.for_one_area)
            else:
                table = self.internal_table(block)
            if table is not None:
                yield Match(RibEntry((table,)), block)


def _in_order(routes: list[list[Match]], astray_from: int) -> list[Match]:
    """The routes of several prefixes, the longest first, with ranks that run through them all."""
    ordered, base = [], 0
    for position, matches in enumerate(routes):
        for match in matches:
            tables, rank, _, *rest = match.entry
            entry = RibEntry(tables, base + rank, base, *rest)  # type: ignore[arg-type]
            if position >= astray_from:
                entry = entry._replace(astray=True)
            ordered.append(Match(entry, match.prefix, match.external))
        base += 1 + max((match.entry.rank for match in matches), default=0)
    return ordered


def router_of(network: Network, target: str) -> int | None:
    return network.router_index.get(target, network.label_index.get(target))


def host_route(network: Network, node: int) -> Block | None:
    """The prefix that stands for a router or a LAN, if it advertises one."""
    router = network.routers[node]
    block = block_of(router.loopback or router.name)
    prefixes = network.igp.table.entries.get(block, ()) if block else ()
    # In IS-IS, a LAN's members advertise its subnet.
    own = (
        prefix
        for prefix in prefixes
        if (router.is_lan or prefix.router == router.name)
        and prefix.kind is not PrefixKind.ASBR_SUMMARY
    )
    return block if any(own) else None
