"""Whether links that fail the two-way check show a failure, or a database that is not whole."""

from collections.abc import Sequence

from trimtab_adapters.spelling.wording import counted
from trimtab_model import Doubt, DoubtKind, Network

_NAMED = 3


def with_gaps(network: Network) -> Network:
    """With a doubt, if a link that only one end lists shows that the database is not whole.

    A failed router's advertisement stays for up to an hour, but its neighbours stop listing it,
    which leaves it outside the network. Only a claim from within shows that something is missing.
    """
    if not network.one_way:
        return network
    within = _largest_part(network)
    claims = [(source, target) for source, target in network.one_way if source in within]
    if not claims:
        return network
    absent = sorted({target for _, target in claims if target not in network.router_index})
    if absent:
        what = "1 router or LAN" if len(absent) == 1 else f"{len(absent):,} routers or LANs"
        summary = f"The database lacks {what} that neighbours still list: {_some(absent)}."
    else:
        pairs = sorted({f"{source}>{target}" for source, target in claims})
        summary = f"Only one end lists {counted(len(claims), 'link')}, left out: {_some(pairs)}."
    remedy = "The dump may be cut short, or taken in mid-change. Take the whole database again."
    routers = absent or sorted({target for _, target in claims})
    doubt = Doubt(DoubtKind.INCOMPLETE_TOPOLOGY, summary, remedy, routers=tuple(routers))
    return network.with_doubts(doubt)


def _largest_part(network: Network) -> set[str]:
    """The nodes of the largest connected part, or of all those that tie for it."""
    parts = {router.name: {router.name} for router in network.routers}
    for link in network.links:
        small, large = sorted((parts[link.source], parts[link.target]), key=len)
        if small is not large:
            large |= small
            parts.update(dict.fromkeys(small, large))
    most = max(map(len, parts.values()), default=0)
    return {name for name, part in parts.items() if len(part) == most}


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
    return ", ".join(names[:_NAMED]) + more
