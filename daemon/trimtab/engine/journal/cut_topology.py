"""Telling a topology that was cut short from a network that has lost something.

A failure leaves witnesses: the neighbours stop listing what has failed. A cut leaves none.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from operator import ne
from typing import NamedTuple

from trimtab.core.wording import counted, listed
from trimtab_model import DoubtKind, Link, Network
from trimtab_model.graph import DOWN

_Neighbours = dict[str, set[str]]
_FEWEST_PREFIXES = 10  # for the loss of most of a kind to mean anything


class Loss(NamedTuple):
    """What an input lacks, compared with the one in force."""

    reason: str
    links: tuple[str, ...] = ()
    is_certain: bool = False  # it contradicts itself, so repeating it does not make it true


def topology_loss(
    old: Network, new: Network, *, is_table: bool = False, ends_early: bool = False
) -> Loss | None:
    """`old` has events applied, so that what is known to have failed is not missed."""
    in_service = (k for k, metric in zip(old.links, old.metrics, strict=True) if metric != DOWN)
    before = _neighbours((link.source, link.target) for link in in_service)
    after = _neighbours((link.source, link.target) for link in new.links)
    # One that is mostly new is another network, and not a part of this one.
    known = {(link.source, link.target) for link in old.links}
    unknown = sum((link.source, link.target) not in known for link in new.links)
    cut_table = [*_cut_table(old, new)] if is_table else []
    # A cut may change routers' names, though.
    if 2 * unknown > len(new.links) and not (ends_early or (cut_table and len(new.links) <= 2)):
        return None
    unheard = _unheard(new, before, after)
    certain = next(_still_listed(old, new, before, unheard), None)
    likely = (
        *(_cut_dump(old, new, before, after) if ends_early else ()),
        *_cut_advertisements(old, new, before, after, unheard),
        *_collapses(old, new),
        *cut_table,
    )
    if not (certain or likely):
        return None
    lost = (k.id for k in old.links if k.target in before[k.source] - after[k.source])
    return Loss(certain or likely[0], tuple(lost), is_certain=bool(certain))


def _unheard(new: Network, before: _Neighbours, after: _Neighbours) -> _Neighbours:
    """For each router, the former neighbours that list it although it does not list them.

    What a failed router last advertised lingers, so those that are cut off are no witnesses.
    """
    was_main, main = _largest_part(before), _largest_part(after)
    listing = _neighbours((target, source) for source, target in new.one_way)
    unheard: _Neighbours = defaultdict(set)
    for name in was_main & listing.keys():
        witnesses = listing[name] & before[name] - after[name]
        is_uncontested = name not in new.router_index and not any(
            other in new.router_index for other in before[name] - witnesses
        )
        unheard[name] = witnesses if is_uncontested else witnesses & main
    return unheard


def _still_listed(
    old: Network, new: Network, before: _Neighbours, unheard: _Neighbours
) -> Iterator[str]:
    # A routers table adds the name of one that the database lacks, but no advertisement.
    heard = {link.source for link in new.links} | {source for source, _ in new.one_way}
    heard |= {prefix.router for prefix in new.igp.prefixes}
    gone = [name for name in old.router_index if name not in heard and before[name]]
    if new.one_way:
        present = {name: sum(other in heard for other in before[name]) for name in gone}
        missing = [name for name in gone if 0 < present[name] <= 2 * len(unheard[name])]
    else:  # a snapshot that was made from a database keeps only its reader's verdict
        gaps = (d for d in new.doubts if d.kind == DoubtKind.INCOMPLETE_TOPOLOGY)
        missing = sorted({name for doubt in gaps for name in doubt.routers} & {*gone})
    if missing:
        them = "it" if len(missing) == 1 else "them"
        yield f"it lacks {_named(old, missing)}, though neighbours still list {them}"


def _cut_dump(old: Network, new: Network, before: _Neighbours, after: _Neighbours) -> Iterator[str]:
    """A dead router's advertisement may expire at the very end, or one prefix be withdrawn."""
    links = sum(len(before[name] - after[name]) for name in _largest_part(before))
    was, now = (sum(bool(after[p.router]) for p in n.igp.prefixes) for n in (old, new))
    if links or was - now > 1 or (new.one_way and len(new.links) < len(old.links)):
        yield "its text is only the beginning of the last one's"


def _cut_advertisements(
    old: Network, new: Network, before: _Neighbours, after: _Neighbours, unheard: _Neighbours
) -> Iterator[str]:
    """One end may notice a failure before the other, so a single one-way link is believed."""
    for name, witnesses in unheard.items():
        if len(witnesses) > 1 and witnesses == before[name] - after[name]:
            yield f"{_named(old, [name])} no longer lists neighbours that still list it"
    # IS-IS names a router by its own LSP, so neighbours list one that is missing by another name.
    strangers = {source for source, target in new.one_way if target not in old.router_index}
    gone = {o for name in strangers for o in before[name] if o not in new.router_index}
    if gone and not _has_gap(old):
        yield f"it lacks {_named(old, sorted(gone))}, and lists neighbours that it does not have"
    linked = {name for name, others in before.items() if others} & new.router_index.keys()
    advertising = {prefix.router for prefix in new.igp.prefixes if not prefix.link}
    silent = {p.router for p in old.igp.prefixes if not p.link} - advertising
    if cut := sorted(name for name in silent & linked if after[name] or unheard[name]):
        yield f"it has none of the prefixes of {_named(old, cut)}"
    for kind in dict.fromkeys(prefix.kind for prefix in old.igp.prefixes):
        was, now = (
            sum(p.kind is kind and not p.link and bool(after[p.router]) for p in n.igp.prefixes)
            for n in (old, new)
        )
        if was >= _FEWEST_PREFIXES and 2 * now < was:
            yield f"it has shrunk from {was:,} {kind} prefixes to {now:,}"


def _collapses(old: Network, new: Network) -> Iterator[str]:
    """A router that has just restarted knows little but itself, and a dump may lack an area."""
    areas = _neighbours((link.source, old.area_of(link)) for link in old.links)
    for area in old.area_names:
        inner = [r.name for r in old.routers if not r.is_lan and areas[r.name] == {area}]
        gone = sum(name not in new.router_index for name in inner)
        was, now = (sum(n.area_of(link) == area for link in n.links) for n in (old, new))
        if gone > 1 and 2 * gone >= len(inner) and 2 * now < was:
            what = f"area {area}" if len(old.area_names) > 1 else "it"
            yield f"{what} has shrunk from {was:,} links to {now:,}"


def _cut_table(old: Network, new: Network) -> Iterator[str]:
    """Any row may be deleted on purpose, but a cut takes the last ones, and may tear one."""
    old_rows, rows = _circuits(old), _circuits(new)
    is_torn = bool(rows) and _has_torn_name(rows[-1], old)
    was, now = [*map(_ends, old_rows)], [*map(_ends, rows[: len(rows) - is_torn])]
    lost = len(was) - len(now)
    if lost > 0 and was[: len(now)] == now:
        # A torn number leaves the last row that came different, and all before it the same.
        edited = [n for n, pair in enumerate(zip(old_rows, rows, strict=False)) if ne(*pair)]
        linked = {name for ends in now for name in ends}
        if lost > 1 or edited == [len(rows) - 1] or not was[-1] <= linked:
            yield f"it ends early, without its last {counted(lost, 'circuit')}"
    # A table of directions that lacks some is read as circuits, so less of it gives more links.
    before, after = Counter(was), Counter(now)
    doubled = any(count >= 2 * before[ends] > 0 for ends, count in after.items())
    is_beginning = len(after) < len(before) and list(before)[: len(after)] == list(after)
    if doubled and (is_beginning or is_torn or (_has_gap(new) and not _has_gap(old))):
        yield "some of its rows lack their reverse, so the others would count as two circuits"


def _has_torn_name(link: Link, old: Network) -> bool:
    strangers = _ends(link) - old.router_index.keys()
    return any(name.startswith(part) for part in strangers for name in old.router_index)


def _has_gap(network: Network) -> bool:
    return any(doubt.kind == DoubtKind.INCOMPLETE_TOPOLOGY for doubt in network.doubts)


def _ends(link: Link) -> frozenset[str]:
    return frozenset((link.source, link.target))


def _circuits(network: Network) -> list[Link]:
    return [
        link
        for index, (link, reverse) in enumerate(zip(network.links, network.reverse, strict=True))
        if not 0 <= reverse < index
    ]


def _neighbours(pairs: Iterable[tuple[str, str]]) -> _Neighbours:
    found: _Neighbours = defaultdict(set)
    for source, target in pairs:
        found[source].add(target)
    return found


def _largest_part(neighbours: _Neighbours) -> set[str]:
    largest: set[str] = set()
    seen: set[str] = set()
    for start in list(neighbours):
        part, frontier = set[str](), {start} - seen
        while frontier:
            part |= frontier
            frontier = {other for name in frontier for other in neighbours[name]} - part
        seen |= part
        largest = max(largest, part, key=len)
    return largest


def _named(network: Network, names: Iterable[str]) -> str:
    return listed([network.routers[network.router_index[name]].label or name for name in names])
