"""Prefixes that no router can tell apart, so that one of them can stand for the rest."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from operator import attrgetter

from trimtab_model.addresses import Block, BlockTable


class Families:
    """A family has the same advertisers, and lies within the same prefixes, ranges and filters."""

    def __init__(self, advertisers: Mapping[Block, object], named: Iterable[Block]) -> None:
        """`named` are the blocks of ranges and filters, each of which is a family of its own."""
        singled_out = {*named, Block(32, 0, 0), Block(128, 0, 0)}
        families: dict[object, list[Block]] = defaultdict(list)
        around: list[Block] = []
        for block in sorted(
            {*advertisers, *singled_out}, key=attrgetter("width", "first", "length")
        ):
            while around and not around[-1].covers(block):
                around.pop()
            if block in singled_out:
                families[block].append(block)
            else:
                families[around[-1], advertisers[block]].append(block)
            around.append(block)
        self.members = list(families.values())
        self.heads = BlockTable({block: each[0] for each in self.members for block in each})

    def head_for(self, target: Block) -> Block:
        """What stands for the longest match of this address or prefix."""
        return self.heads.entries.get(target) or next(self.heads.matches(target))[1]
