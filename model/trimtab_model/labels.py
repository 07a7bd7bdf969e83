"""Between SIDs and the MPLS labels that stand for them at each router (RFC 8660)."""

from collections import defaultdict
from collections.abc import Sequence

from trimtab_model.elements import Router
from trimtab_model.network import Network
from trimtab_model.sids import PrefixSid

IMPLICIT_NULL = 3  # no label is sent
_IPV4_EXPLICIT_NULL, _IPV6_EXPLICIT_NULL = 0, 2


def label_at(router: Router, index: int) -> int | None:
    """The label by which this router knows a SID, if its block is large enough."""
    for first, size in router.label_block:
        if index < size:
            return first + index
        index -= size
    return None


def index_at(router: Router, label: int) -> int | None:
    """The SID that this router takes a label for, if the label is in its block."""
    before = 0
    for first, size in router.label_block:
        if first <= label < first + size:
            return before + label - first
        before += size
    return None


def sids_of(router: Router) -> tuple[PrefixSid, ...]:
    """All that it advertises, also where the input gives only the index of a node SID."""
    known = {sid.index for sid in router.prefix_sids}
    address = router.loopback or router.name
    host = f"{address}/{128 if ':' in address else 32}"
    bare = ((router.sid_index, False), (router.strict_sid_index, True))
    implied = (PrefixSid(host, i, strict) for i, strict in bare if i is not None and i not in known)
    return *router.prefix_sids, *implied


class LabelTable:
    """The labels that routers send along the IGP's routes."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._sids: dict[str, dict[str, PrefixSid]] = defaultdict(dict)  # by prefix and router
        for router in network.routers:
            for sid in sids_of(router):
                if not sid.strict:
                    self._sids[sid.prefix][router.name] = sid

    def sent(self, source: str, target: str, prefix: str, next_hops: Sequence[str]) -> list[int]:
        """One for each next hop of a route. None at all if `source` has no segment routing."""
        routers = self._network.routers
        if not routers[self._network.router_index[source]].label_block:
            return []
        owners = self._sids.get(prefix or self._host_route(target), {})
        return [_label(routers[self._network.router_index[hop]], owners) for hop in next_hops]

    def _host_route(self, name: str) -> str:
        network = self._network
        if (at := network.router_index.get(name, network.label_index.get(name))) is None:
            return ""
        router = network.routers[at]
        return next((s.prefix for s in sids_of(router) if s.index == router.sid_index), "")


def _label(next_hop: Router, owners: dict[str, PrefixSid]) -> int:
    own = owners.get(next_hop.name)
    if not owners or (own and not own.no_php):
        return IMPLICIT_NULL
    if own and own.explicit_null:
        return _IPV6_EXPLICIT_NULL if ":" in own.prefix else _IPV4_EXPLICIT_NULL
    label = label_at(next_hop, (own or min(owners.values())).index)
    return IMPLICIT_NULL if label is None else label
