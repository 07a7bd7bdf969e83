"""An answer's doubts, for a person."""

import re
from collections.abc import Iterable

from google.protobuf.message import Message

from trimtab.v1.doubt_pb2 import Doubt
from trimtab.views.blocks import Block, Note

# How a failing source stands among an answer's warnings, for programs that know no doubts.
FAILING_SOURCE = "This may be out of date, since the source {name} is failing: {error}"
_FAILING_SOURCE = re.compile(FAILING_SOURCE.format(name=r"\S+", error="(.*)"), re.DOTALL)


def title(doubt: Doubt) -> str:
    return ", ".join(filter(None, [doubt.network, doubt.kind.replace("_", " ")]))


def describe_doubts(answer: Message) -> list[Block]:
    return [_note(doubt) for doubt in getattr(answer, "doubts", ())]


def _note(doubt: Doubt) -> Note:
    heading = f"{'Minor doubt' if doubt.minor else 'Doubt'} ({title(doubt)})"
    return Note(f"{heading}: {doubt.summary} {doubt.remedy}".rstrip(), warning=not doubt.minor)


def without_repeats(blocks: Iterable[Block], answer: Message) -> list[Block]:
    """Without the warnings of failing sources that a doubt gives already."""

    def is_repeat(block: Block) -> bool:
        failure = _FAILING_SOURCE.fullmatch(block.text) if isinstance(block, Note) else None
        return failure is not None and any(
            failure[1].rstrip(".") in doubt.summary or (doubt.remedy and doubt.remedy in failure[1])
            for doubt in getattr(answer, "doubts", ())
        )

    return [block for block in blocks if not is_repeat(block)]
