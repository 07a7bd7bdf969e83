"""An answer's doubts, for a person."""

from google.protobuf.message import Message

from trimtab.v1.doubt_pb2 import Doubt
from trimtab.views.blocks import Block, Note


def title(doubt: Doubt) -> str:
    return ", ".join(filter(None, [doubt.network, doubt.kind.replace("_", " ")]))


def describe_doubts(answer: Message) -> list[Block]:
    return [
        Note(f"Doubt ({title(doubt)}): {doubt.summary} {doubt.remedy}".rstrip(), warning=True)
        for doubt in getattr(answer, "doubts", ())
    ]
