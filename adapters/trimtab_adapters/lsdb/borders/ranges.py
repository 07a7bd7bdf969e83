"""Which of a border router's summaries are ranges, and how their costs come about."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from trimtab_adapters.lsdb.borders.derived import Member
from trimtab_model import Range
from trimtab_model.addresses import BlockTable, parse_block


class Guess(NamedTuple):
    range: Range
    is_sure: bool  # of its rule of cost, which a range with one part does not show


def ranges_among(
    candidates: Mapping[str, int], sent: Container[str], parts: Mapping[str, int]
) -> Iterator[Guess]:
    """The candidates that stand in for an area's prefixes, `parts`. Both come with their costs."""
    if all(prefix in sent for prefix in parts):
        return
    table = BlockTable({parse_block(prefix): prefix for prefix in candidates})
    costs: dict[str, list[int]] = defaultdict(list)
    hiding, leaky = set[str](), set[str]()
    for prefix, cost in parts.items():
        covering = [wider for _, wider in table.matches(parse_block(prefix))]
        if not covering:
            continue
        costs[covering[0]].append(cost)
        if prefix in sent:
            leaky.update(wider for wider in covering if wider != prefix)
        else:
            hiding.add(covering[0])
    for prefix in hiding - leaky:
        cost, lowest, highest = candidates[prefix], min(costs[prefix]), max(costs[prefix])
        if cost in (lowest, highest):
            yield Guess(Range(prefix=prefix, lowest=cost != highest), lowest != highest)
        else:
            yield Guess(Range(prefix=prefix, metric=cost), True)


def settled(guesses: Mapping[Member, list[Guess]], lowest: bool) -> dict[Member, tuple[Range, ...]]:
    """A range that shows no rule follows that of most others, or else `lowest`."""
    ranges = [guess.range for found in guesses.values() for guess in found if guess.is_sure]
    votes = Counter(summed.lowest for summed in ranges if summed.metric is None)
    lowest = lowest if votes[True] == votes[False] else votes[True] > votes[False]
    result = {}
    for member, found in guesses.items():
        by_prefix = {r.prefix: r if is_sure else replace(r, lowest=lowest) for r, is_sure in found}
        result[member] = tuple(by_prefix[prefix] for prefix in sorted(by_prefix, key=position))
    return result


def position(prefix: str) -> tuple[int, ...]:
    """For sorting prefixes as routers list them."""
    width, length, first = parse_block(prefix)
    return width, first, length
