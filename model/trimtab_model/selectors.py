"""Many links named at once, by tags and patterns: those to freeze, to bound or to tie."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator

from trimtab_model.elements import Router
from trimtab_model.errors import InputError, unknown
from trimtab_model.network import Network

_TAG, _NOT = "tag:", "not:"


def select_links(network: Network, text: str) -> tuple[int, ...]:
    """The links that a selector means. There is at least one.

    A selector is a link's id, `ROUTERS` for all their links, `ROUTERS>ROUTERS`, `tag:NAME` for the
    links with that tag on them or on either end, or `not:` before any of those. `ROUTERS` is a
    name, a pattern with `*` and `?`, or a `tag:NAME`.
    """
    if text in network.link_index:
        return (network.link_index[text],)
    text = text.strip()
    if text.startswith(_NOT):
        spared = set(select_links(network, text.removeprefix(_NOT)))
        found = [index for index in range(len(network.links)) if index not in spared]
    elif not _is_general(text):
        if ">" in text or text in network.link_index or not network.spellings.candidates(text):
            return network.find_links(text)
        found = _touching(network, _routers(network, text))
    elif ">" in text:
        tails, heads = (_routers(network, end.strip()) for end in text.split(">", 1))
        links = enumerate(network.links)
        found = [i for i, link in links if link.source in tails and link.target in heads]
    else:
        found = sorted({*_marked(network, text), *_touching(network, _matching(network, text))})
    if not found:
        raise _nothing(network, text, "link")
    return tuple(found)


def select_all(network: Network, texts: Iterable[str]) -> list[int]:
    return sorted({index for text in texts for index in select_links(network, text)})


def tied_links(network: Network, ties: Iterable[str]) -> list[tuple[int, ...]]:
    """The sets of links that these ties make twins. Sets of different ties may overlap.

    `*-cr1=*-cr2` pairs routers whose names differ just so, and ties the links that then mirror
    each other. `tag:NAME` ties all links with that tag, and with a pattern each tag makes a set.
    `LINK=LINK` ties the links that are named.
    """
    found = []
    for tie in ties:
        sets = [tuple(links) for links in _sets(network, tie.strip()) if len(links) > 1]
        if not sets:
            raise _nothing(network, tie, "two links")
        found += sets
    return found


def _sets(network: Network, tie: str) -> Iterable[list[int]]:
    sides = [side.strip() for side in tie.split("=")]
    if len(sides) == 1 and tie.startswith(_TAG):
        pattern = _pattern(tie.removeprefix(_TAG))
        tagged = ((t, i) for i, link in enumerate(network.links) for t in link.tags)
        return _grouped((tag.casefold(), i) for tag, i in tagged if pattern.fullmatch(tag))
    if len(sides) == 1 or not all(sides) or any(_TAG in side for side in sides):
        raise InputError(f"a tie is as *-cr1=*-cr2, LINK=LINK or tag:NAME, not {tie!r}")
    if all(side in network.link_index or ">" in side for side in sides):
        if any(map(_is_general, sides)):
            raise InputError(f"the patterns of a tie name routers, as *-cr1=*-cr2, not {tie!r}")
        return [select_all(network, sides)]
    return _mirrored(network, sides)


def _mirrored(network: Network, planes: list[str]) -> Iterator[list[int]]:
    """Links are twins if their ends are the same but for their planes."""
    site: dict[str, Hashable] = {router.name: router.name for router in network.routers}
    plane: dict[str, int] = {}
    for number, text in enumerate(planes):
        pattern = _pattern(text)
        for name in _routers(network, text) - plane.keys():
            match = _match(pattern, network.routers[network.router_index[name]])
            site[name] = tuple(part.casefold() for part in match.groups()) if match else ()
            plane[name] = number
    keyed = (
        ((site[k.source], site[k.target], plane.get(k.source) == plane.get(k.target)), index)
        for index, k in enumerate(network.links)
    )
    for links in _grouped(keyed):
        if len({(network.links[i].source, network.links[i].target) for i in links}) > 1:
            yield links


def _grouped(keyed: Iterable[tuple[Hashable, int]]) -> Iterable[list[int]]:
    groups = defaultdict(list)
    for key, index in keyed:
        groups[key].append(index)
    return groups.values()


def _is_general(text: str) -> bool:
    return any(mark in text for mark in (_TAG, "*", "?"))


def _pattern(text: str) -> re.Pattern[str]:
    """Each `*` but the last takes as little as it can and never more, so matching stays quick."""
    parts = [re.escape(part).replace(r"\?", "(.)") for part in text.split("*")]
    middle = "".join(f"(?>(.*?){part})" for part in parts[1:-1])
    last = f"(.*){parts[-1]}" if len(parts) > 1 else ""
    return re.compile(parts[0] + middle + last, re.IGNORECASE)


def _match(pattern: re.Pattern[str], router: Router) -> re.Match[str] | None:
    return (pattern.fullmatch(router.label) if router.label else None) or pattern.fullmatch(
        router.name
    )


def _matching(network: Network, text: str) -> set[str]:
    pattern = _pattern(text.removeprefix(_TAG))
    if text.startswith(_TAG):
        return {r.name for r in network.routers if any(map(pattern.fullmatch, r.tags))}
    return {router.name for router in network.routers if _match(pattern, router)}


def _routers(network: Network, text: str) -> set[str]:
    if not _is_general(text):
        return {network.routers[network.find_router(text)].name}
    if not (names := _matching(network, text)):
        raise _nothing(network, text, "router")
    return names


def _marked(network: Network, text: str) -> list[int]:
    """The links whose own tags or ids match."""
    pattern, by_tag = _pattern(text.removeprefix(_TAG)), text.startswith(_TAG)
    marks = (link.tags if by_tag else (link.id,) for link in network.links)
    return [index for index, own in enumerate(marks) if any(map(pattern.fullmatch, own))]


def _touching(network: Network, routers: set[str]) -> list[int]:
    return [i for i, k in enumerate(network.links) if k.source in routers or k.target in routers]


def _nothing(network: Network, text: str, what: str) -> InputError:
    cause = f"{text!r} matches no {what}"
    if text.startswith(_TAG) and not _is_general(tag := text.removeprefix(_TAG)):
        tags = {tag for link in network.links for tag in link.tags}
        tags.update(tag for router in network.routers for tag in router.tags)
        if not tags:
            cause += ": the topology has no tags. Give its links or routers table a tags column"
        elif tag not in tags:
            cause += f": {unknown('tag', tag, sorted(tags)).cause}"
    return InputError(cause)
