"""What LSPs and LSAs say of segment routing, laid over the routers of a network."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

from trimtab_adapters.lsdb.records import Segments
from trimtab_model import Network, Router
from trimtab_model.sids import PrefixSid


def with_segments(network: Network, advertised: Iterable[tuple[str, Segments | None]]) -> Network:
    """Takes each advertisement with the name of its router."""
    by_router: dict[str, list[Segments]] = defaultdict(list)
    for name, segments in advertised:
        if segments is not None:
            by_router[name].append(segments)
    if not by_router:
        return network
    sids = {r.name: _sids(r, by_router.get(r.name, ())) for r in network.routers}
    origins = Counter(
        prefix for own in sids.values() for prefix in {s.prefix for s in own if not s.passed_on}
    )
    routers = []
    for router in network.routers:
        parts = by_router.get(router.name, [])
        # A border router's copy matters only where the original is out of sight.
        kept = [sid for sid in sids[router.name] if not (sid.passed_on and origins[sid.prefix])]
        alone = [sid for sid in kept if not sid.passed_on and origins[sid.prefix] == 1]
        routers.append(
            replace(
                router,
                prefix_sids=tuple(kept),
                sid_index=_node_index(router, [sid for sid in alone if not sid.strict]),
                strict_sid_index=_node_index(router, [sid for sid in alone if sid.strict]),
                label_block=next(
                    (tuple(p.label_block.items()) for p in parts if p.label_block), ()
                ),
                stack_depth=min((p.stack_depth for p in parts if p.stack_depth), default=None),
            )
        )
    return replace(network, routers=tuple(routers))


def _sids(router: Router, parts: Iterable[Segments]) -> list[PrefixSid]:
    """One for each prefix and algorithm. A border router also passes its own on to other areas."""
    found: dict[tuple[str, bool], PrefixSid] = {}
    for sid in sorted((sid for part in parts for sid in part.sids), key=lambda s: s.passed_on):
        own = replace(sid, passed_on=False) if _is_loopback(router, sid) else sid
        found.setdefault((sid.prefix, sid.strict), own)
    return sorted(found.values())


def _is_loopback(router: Router, sid: PrefixSid) -> bool:
    return sid.prefix.partition("/")[0] == (router.loopback or router.name)


def _node_index(router: Router, sids: list[PrefixSid]) -> int | None:
    hosts = [sid for sid in sids if sid.prefix.endswith("/128" if ":" in sid.prefix else "/32")]
    hosts.sort(key=lambda sid: (not _is_loopback(router, sid), ":" in sid.prefix))
    return hosts[0].index if hosts else None
