"""Answers that come in pages."""

import secrets
import time
from collections.abc import Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from google.protobuf.message import Message

from trimtab.api.answer_size import FRAMING_BYTES, PAGE_BYTES
from trimtab.engine.refusal import Ground, Refusal
from trimtab_model import InputError

M = TypeVar("M", bound=Message)

_KEPT_SECONDS = 600
_KEPT_PAGES = 64
_MOST_PAGES = 10_000  # a token is an answer's number times this, plus the page's


def page_start(token: str) -> int | None:
    if token and not (token.isascii() and token.isdecimal() and len(token) < 19):
        raise InputError("the page token is not one that this daemon gave out")
    return int(token) if token else None


def fitting(messages: Iterable[M], room: int = PAGE_BYTES) -> list[M]:
    """As many as fit in `room` bytes, and at least one."""
    taken: list[M] = []
    for message in messages:
        room -= message.ByteSize() + FRAMING_BYTES
        if room < 0 and taken:
            break
        taken.append(message)
    return taken


class _Kept(NamedTuple):
    until: float
    pages: Sequence[bytes]


class LaterPages(Generic[M]):
    """The rest of recent answers, so that all pages are of one moment while the network changes."""

    def __init__(self, kind: type[M]) -> None:
        self._kind = kind
        self._kept: dict[int, _Kept] = {}  # oldest first

    def first(self, pages: Sequence[M]) -> tuple[M, str]:
        """The first page, and the token for the next."""
        now = time.monotonic()
        self._kept = {number: kept for number, kept in self._kept.items() if kept.until > now}
        if len(pages) == 1:
            return pages[0], ""
        while sum(len(kept.pages) for kept in self._kept.values()) > _KEPT_PAGES:
            del self._kept[next(iter(self._kept))]
        number = 1 + secrets.randbelow(10**13)
        self._kept[number] = _Kept(now + _KEPT_SECONDS, [p.SerializeToString() for p in pages[1:]])
        return pages[0], str(number * _MOST_PAGES)

    def next(self, token: str) -> tuple[M, str]:
        position = page_start(token) or 0
        number, index = divmod(position, _MOST_PAGES)
        pages = self._kept[number].pages if number in self._kept else ()
        if index >= len(pages):
            reason = "the page token has expired; start again from the first page"
            raise Refusal(Ground.FAILED_PRECONDITION, reason)
        following = str(position + 1) if index + 1 < len(pages) else ""
        return self._kind.FromString(pages[index]), following
