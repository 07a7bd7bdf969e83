"""Pickles of values that other threads go on using."""

import copyreg
import io
import pickle
from functools import cache, cached_property
from typing import Any


def dumps(value: object) -> bytes:
    buffer = io.BytesIO()
    _WithoutCaches(buffer, pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()


class _WithoutCaches(pickle.Pickler):
    """Pickle walks an object's own `__dict__`, which is also where a cached property lands.

    If another thread fills one meanwhile, the walk fails. So take a copy, and leave caches out.
    """

    def reducer_override(self, value: Any) -> Any:
        kind: type = type(value)
        if not (cached := _cached_names(kind)):
            return NotImplemented
        state = {name: item for name, item in vars(value).copy().items() if name not in cached}
        return copyreg.__newobj__, (kind,), state  # type: ignore[attr-defined]


@cache
def _cached_names(kind: type) -> frozenset[str]:
    members = (member for base in kind.__mro__ for member in vars(base).copy().items())
    return frozenset(name for name, member in members if isinstance(member, cached_property))
