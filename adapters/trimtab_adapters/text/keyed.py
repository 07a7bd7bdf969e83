"""The keys of a JSON object or a TOML table, read with their types checked."""

import re
from collections.abc import Callable, Iterator
from enum import StrEnum
from typing import Any, TypeVar

from trimtab_adapters.text.json_text import objects_in, scalar_text
from trimtab_model import InputError
from trimtab_model.errors import unknown

T = TypeVar("T")
E = TypeVar("E", bound=StrEnum)


class Fields:
    """An object's fields in either of protobuf's spellings. Reading one uses it up."""

    def __init__(self, item: dict[str, Any]) -> None:
        self.unread = {_snake_case(key): value for key, value in item.items()}
        self._children: list[Fields] = []

    def text(self, key: str, *, required: bool = False) -> str:
        text = scalar_text(self.unread.pop(key, None), key)
        if required and not text:
            raise InputError(f"{key} is missing")
        return text

    def parse(self, key: str, parser: Callable[[str], T]) -> T | None:
        text = self.text(key)
        try:
            return parser(text) if text else None
        except InputError as error:
            raise InputError(f"{key}: {error.cause}") from None

    def flag(self, key: str) -> bool:
        value = self.unread.pop(key, None)
        if not isinstance(value, bool | None):
            raise InputError(f"{key} must be true or false")
        return bool(value)

    def texts(self, key: str) -> tuple[str, ...]:
        items = self.unread.pop(key, None) or []
        if not isinstance(items, list):
            raise InputError(f"{key} must be a list")
        return tuple(scalar_text(item, f"each of {key}") for item in items)

    def choice(self, key: str, default: E) -> E:
        """By Trimtab's word, or by the name or number in the message, which counts from 1."""
        members = list(type(default))
        text = self.text(key)
        word = text.lower().replace("_", "-")
        word = re.sub(r"^(?:prefix-kind|area-kind|border-rule|addressing|steering)-", "", word)
        if word in ("", "0", "unspecified"):
            return default
        for number, member in enumerate(members, start=1):
            if word in (member.value, str(number)):
                return member
        raise unknown(key, text, members)

    def child(self, key: str) -> "Fields":
        item = self.unread.pop(key, None) or {}
        if not isinstance(item, dict):
            raise InputError(f"{key} must hold keys of its own")
        self._children.append(Fields(item))
        return self._children[-1]

    def children(self, key: str) -> list["Fields"]:
        items = [Fields(item) for item in objects_in(self.unread, key)]
        self.unread.pop(key, None)
        self._children += items
        return items

    def each(self, key: str, read: Callable[["Fields"], T]) -> tuple[T, ...]:
        """Read a list of objects, and name the item in any error."""
        values = []
        for index, item in enumerate(self.children(key)):
            try:
                values.append(read(item))
            except InputError as error:
                raise InputError(f"{key}[{index}]: {error.cause}") from None
        return tuple(values)

    def left_over(self) -> Iterator[str]:
        """The keys that nothing has read, here and below."""
        yield from self.unread
        for child in self._children:
            yield from child.left_over()


def _snake_case(key: str) -> str:
    return key if key.islower() else re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key).lower()
