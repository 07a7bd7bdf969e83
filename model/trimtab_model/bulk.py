"""Building a great many small objects at once."""

import gc
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from itertools import repeat
from operator import attrgetter
from typing import Any, TypeVar

_Value = TypeVar("_Value")


@contextmanager
def in_bulk() -> Iterator[None]:
    """Put off the search for cycles, which finds none among them and takes a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def replace_all(values: Sequence[_Value], **changes: object) -> list[_Value]:
    """`dataclasses.replace` for many of one class with slots, a field at a time and far quicker."""
    if not values:
        return []
    kind: Any = type(values[0])
    copies = [object.__new__(kind) for _ in values]
    for name in {field.name for field in fields(kind)} | changes.keys():
        column = repeat(changes[name]) if name in changes else map(attrgetter(name), values)
        deque(map(getattr(kind, name).__set__, copies, column), maxlen=0)
    if check := getattr(kind, "__post_init__", None):
        deque(map(check, copies), maxlen=0)
    return copies
