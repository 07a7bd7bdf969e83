"""The router or prefix that an address in a flow record stands for."""

import socket
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

from trimtab_adapters.flows.columns import address_of
from trimtab_adapters.spelling.device_names import DeviceNames
from trimtab_adapters.spelling.values import quoted
from trimtab_model import InputError, Network
from trimtab_model.addresses import Block, BlockTable, block_of, parse_block
from trimtab_model.igp import Prefix, PrefixKind

NOWHERE = -1
_MULTICAST = (parse_block("224.0.0.0/3"), parse_block("ff00::/8"))
_STAND_INS = (PrefixKind.SUMMARY, PrefixKind.ASBR_SUMMARY)


class Places:
    """A place is a position in `names`: the network's routers, and then prefixes."""

    def __init__(self, network: Network, stated: Mapping[str, str]) -> None:
        self.network = network
        self.names = [router.name for router in network.routers]
        self.prefixes: dict[int, list[Prefix]] = {}
        given = {
            parse_block(address_of(text) or text): self._named(text, name)
            for text, name in stated.items()
        }
        owners, table = self._owners(), network.igp.table
        self._owned = BlockTable(owners | given)
        routed = {
            block: self._place_of(block, prefixes)
            for block, prefixes in table.entries.items()
            if prefixes[0].kind is not PrefixKind.ASBR_SUMMARY
        }
        # A router's own address is reached at that router, not wherever its subnet is.
        for block in sorted(owners.keys() - routed.keys()):
            is_routed = any(match.length and match in routed for match, _ in table.matches(block))
            host = [Prefix(prefix=str(block), router=self.names[owners[block]])]
            routed[block] = self._added(block, host) if is_routed else owners[block]
        self._table = BlockTable(dict.fromkeys(_MULTICAST, NOWHERE) | routed | given)
        # Destinations seldom repeat, so each must cost no more than one binary search.
        self._starts = self._range_starts()
        self._ranges = [self._longest(Block(32, 32, int.from_bytes(s))) for s in self._starts]
        self._matched = lru_cache(2**16)(self._match)

    def router(self, cell: object) -> int:
        """The router that has this address."""
        block = self._block(cell)
        return next(self._owned.matches(block), (block, NOWHERE))[1] if block else NOWHERE

    def specific(self, cell: object) -> int:
        """Its router or longest match, but not a default route, which says nothing of it."""
        if (block := self._block(cell)) is None:
            return NOWHERE
        found = (place for match, place in self._table.matches(block) if match.length)
        return self._owned.entries.get(block, next(found, NOWHERE))

    def destination(self, cell: str) -> int:
        """The longest match of an address or a prefix."""
        try:
            packed = socket.inet_pton(socket.AF_INET, cell)
        except (OSError, TypeError, ValueError):
            return self._matched(cell)
        return self._ranges[bisect_right(self._starts, packed) - 1] if any(packed) else NOWHERE

    def _match(self, cell: object) -> int:
        block = self._block(cell)
        return self._longest(block) if block else NOWHERE

    def _longest(self, block: Block) -> int:
        return next(self._table.matches(block), (block, NOWHERE))[1]

    def _block(self, cell: object) -> Block | None:
        text = address_of(cell)
        if text and (block := block_of(text)) is None:
            raise InputError(f"{quoted(text)} is not an address")
        return block if text else None

    def _range_starts(self) -> list[bytes]:
        blocks = [block for block in self._table.entries if block.width == 32]
        edges = {0, *(b.first for b in blocks), *(b.first + 2 ** (32 - b.length) for b in blocks)}
        return [edge.to_bytes(4) for edge in sorted(edges - {2**32})]

    def _owners(self) -> dict[Block, int]:
        """Host routes, then interfaces, then ids and loopbacks: each outranks those before."""
        network = self.network
        host_routes = [
            (prefix.prefix, prefix.router)
            for block, prefixes in network.igp.table.entries.items()
            for prefix in prefixes
            if block.length == block.width and prefix.kind not in _STAND_INS
        ]
        interfaces = [(link.address.partition("/")[0], link.source) for link in network.links]
        own = [(text, r.name) for r in network.routers for text in (r.label, r.loopback, r.name)]
        owners: dict[Block, int] = {}
        for claims in (host_routes, interfaces, own):
            claimed = defaultdict(set)
            for address, router in claims:
                if self._is_router(router) and (block := block_of(address)):
                    claimed[block].add(network.router_index[router])
            owners |= {block: found.pop() for block, found in claimed.items() if len(found) == 1}
        return owners

    def _place_of(self, block: Block, prefixes: list[Prefix]) -> int:
        """In one area, traffic to a prefix that one router has is traffic to that router."""
        first = prefixes[0]
        is_plain = all(p.router == first.router and not p.forwarding_address for p in prefixes)
        if is_plain and self.network.is_flat and self._is_router(first.router):
            return self.network.router_index[first.router]
        return self._added(block, prefixes)

    def _added(self, block: Block, prefixes: list[Prefix]) -> int:
        self.prefixes[len(self.names)] = prefixes
        self.names.append(str(block))
        return len(self.names) - 1

    def _is_router(self, name: str) -> bool:
        index = self.network.router_index.get(name)
        return index is not None and not self.network.routers[index].is_lan

    def _named(self, address: str, name: str) -> int:
        network = self.network
        try:
            known = name in network.router_index or name in network.label_index
            return network.find_router(name if known else DeviceNames(network).router(name) or name)
        except InputError as error:
            raise InputError(f"the router given for {address}: {error.cause}") from None
