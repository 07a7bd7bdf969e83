"""Keeping any message under the 4 MiB that a gRPC client accepts by default.

A call that has page tokens is split, and loses nothing. Any other answer is cut, and says so.
Half a plan can do more harm than none, so its steps come whole or not at all.
"""

import logging
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeVar

from google.protobuf.message import Message

from trimtab.engine.refusal import Ground, Refusal
from trimtab.v1.recommendation_pb2 import Recommendation

M = TypeVar("M", bound=Message)

log = logging.getLogger(__name__)

MAX_ANSWER_BYTES = 4 * 2**20
PAGE_BYTES = 3 * 2**20
FRAMING_BYTES = 8  # a field's tag and length
_SMALL_BYTES = 2**14  # a field under this is never worth splitting
# The lists that say what to do, in any kind of plan.
_STEPS = {
    "changes",
    "steps",
    "policy_steps",
    "compensating_links",
    "upgrades",
    "tunnels",
    "setup",
    "relays",
    "add",
    "remove",
}
_ADVICE = "in one message; the HTTP API gives the whole"


class _Bulk(NamedTuple):
    """A list, a map or a text that takes much room."""

    path: tuple[str, ...]  # to the message that holds it
    name: str
    items: Any
    sizes: Sequence[int]  # of each item; a text is one

    def holder(self, root: Message) -> Any:
        return reduce(getattr, self.path, root)


def split(whole: M, room: int = PAGE_BYTES) -> list[M]:
    """Pages that merge into the whole. The first has everything but the long lists."""
    if whole.ByteSize() <= room:
        return [whole]
    lists = [bulk for bulk in _bulk_in(whole) if not isinstance(bulk.items, str | bytes)]
    first = _copy(whole)
    for bulk in lists:
        bulk.holder(first).ClearField(bulk.name)
    pages, left = [first], room - first.ByteSize()
    for bulk in lists:
        start = 0
        for end, size in enumerate(bulk.sizes):
            if size > left:
                _add(pages[-1], bulk, start, end)
                pages.append(type(whole)())
                start, left = end, room
            left -= size
        _add(pages[-1], bulk, start, len(bulk.sizes))
    return pages


def serialized(answer: Message) -> bytes:
    """Whole if it fits. If not, its longest lists lose their ends, and `warnings` names them."""
    data, room = answer.SerializeToString(), PAGE_BYTES
    while len(data) > MAX_ANSWER_BYTES and room:
        kept = _copy(answer)  # the original may be stored, or be on its way to others
        for note in _cut(kept, room):
            log.warning("%s: %s", answer.DESCRIPTOR.name, note)
        data, room = kept.SerializeToString(), room // 2
    if len(data) > MAX_ANSWER_BYTES:
        raise Refusal(Ground.RESOURCE_EXHAUSTED, f"the answer does not fit {_ADVICE}")
    return data


def _cut(message: Message, room: int) -> list[str]:
    """Short lists stay whole, and the long ones share the rest. Returns notes with no place."""
    steps = [bulk for bulk in _bulk_in(message) if bulk.name in _STEPS]
    if sum(sum(bulk.sizes) for bulk in steps) > PAGE_BYTES:
        _withhold_steps(message, steps[0].path)
    others = (bulk for bulk in _bulk_in(message) if bulk.name not in _STEPS)
    bulks = sorted(others, key=lambda bulk: sum(bulk.sizes))
    room -= max(0, message.ByteSize() - sum(sum(bulk.sizes) for bulk in bulks))
    notes = []
    for rank, bulk in enumerate(bulks):
        share = max(0, room) // (len(bulks) - rank)
        room -= min(share, sum(bulk.sizes))
        if sum(bulk.sizes) > share:
            notes.append((bulk.path, _shorten(message, bulk, share)))
    unplaced: list[str] = []
    for path, texts in notes:
        holders = (reduce(getattr, path[:depth], message) for depth in range(len(path), -1, -1))
        warnings = next((h.warnings for h in holders if hasattr(h, "warnings")), unplaced)
        warnings.extend(texts)
    return unplaced


def _withhold_steps(message: Message, path: tuple[str, ...]) -> None:
    """A question is refused. A recommendation must not block a list, a stream or a decision."""
    holders = (reduce(getattr, path[:depth], message) for depth in range(len(path) + 1))
    item = next((holder for holder in holders if isinstance(holder, Recommendation)), None)
    if item is None:
        raise Refusal(Ground.RESOURCE_EXHAUSTED, f"the plan's steps do not fit {_ADVICE}")
    _clear_steps(item)
    item.warnings.insert(0, f"none of the plan's steps is shown, as they do not all fit {_ADVICE}")


def _clear_steps(message: Message) -> None:
    for field, value in message.ListFields():
        if isinstance(value, Message):
            _clear_steps(value)
        elif field.name in _STEPS:
            message.ClearField(field.name)


def _shorten(message: Message, bulk: _Bulk, room: int) -> list[str]:
    holder = bulk.holder(message)
    if isinstance(bulk.items, str | bytes):
        setattr(holder, bulk.name, bulk.items[: room // 4])  # a character has up to four bytes
        return [f"only the start of {bulk.name} can fit {_ADVICE}"]
    count, left = 0, room
    while (left := left - bulk.sizes[count]) >= 0:
        count += 1
    notes, items = [], getattr(holder, bulk.name)
    if not count and isinstance(bulk.items[0], Message):
        count, notes = 1, _cut(items[0], room)
    if hasattr(items, "keys"):
        for key, _ in bulk.items[count:]:
            del items[key]
    else:
        del items[count:]
    if count < len(bulk.sizes):
        notes.append(f"only the top {count} of {len(bulk.sizes)} {bulk.name} fit {_ADVICE}")
    return notes


def _bulk_in(message: Message, path: tuple[str, ...] = ()) -> Iterator[_Bulk]:
    for field, value in message.ListFields():
        if isinstance(value, Message):
            yield from _bulk_in(value, (*path, field.name))
            continue
        if field.is_repeated:
            value = list(value.items() if hasattr(value, "keys") else value)
        sizes = list(map(_size, value if field.is_repeated else [value]))
        if sum(sizes) > _SMALL_BYTES:
            yield _Bulk(path, field.name, value, sizes)


def _size(item: object) -> int:
    """On the wire, at most."""
    match item:
        case Message():
            return item.ByteSize() + FRAMING_BYTES
        case str():
            return len(item.encode()) + FRAMING_BYTES
        case bytes():
            return len(item) + FRAMING_BYTES
        case tuple():
            return sum(map(_size, item)) + FRAMING_BYTES
    return 10


def _add(page: Message, bulk: _Bulk, start: int, end: int) -> None:
    if end > start:
        holder = bulk.holder(page)
        items = bulk.items[start:end]
        holder.MergeFrom(
            type(holder)(**{bulk.name: dict(items) if isinstance(items[0], tuple) else items})
        )


def _copy(message: M) -> M:
    copy = type(message)()
    copy.CopyFrom(message)
    return copy
