"""JSON, with errors that name the line."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from trimtab_adapters.document import Document
from trimtab_adapters.text.decoding import normalized
from trimtab_model import InputError

_GAP = re.compile(r"[\s,:]*")


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at')} at column {error.colno}"
        raise InputError(f"not valid JSON: {cause}", line=error.lineno) from None
    except (ValueError, RecursionError):
        raise InputError("the JSON is nested too deeply or has too long a number") from None


def scalar_text(value: object, what: str) -> str:
    """A string or number as trimmed text, and null as nothing."""
    if isinstance(value, dict | list | bool):
        raise InputError(f"{what} must be text or a number")
    text = "" if value is None else str(value).strip()
    if text.isascii():
        return text
    # An escape can spell half of a surrogate pair, which could not be stored or printed.
    return normalized(text.encode(errors="replace").decode())


def objects_in(parent: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = parent.get(key)
    if items is None:
        return []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{key} must be a list of objects")
    return items


def item_lines(text: str, key: str | None = None) -> list[int]:
    """The line of each item in valid JSON's outer list, or in the list under its `key`."""
    start = len(text) - len(text.lstrip())
    if key is not None:
        members = list(_children(text, start))
        pairs = zip(members[::2], members[1::2], strict=True)
        start = [at for (_, name), (at, _) in pairs if name == key][-1]
    lines, line, counted = [], 1, 0
    for at, _ in _children(text, start):
        line += text.count("\n", counted, at)
        counted = at
        lines.append(line)
    return lines


@contextmanager
def in_item(document: Document, key: str, index: int) -> Iterator[None]:
    """Place an `InputError` at an item of the list under `key`."""
    try:
        yield
    except InputError as error:
        line = item_lines(document.text, key)[index]
        raise document.error(f"{key}[{index}]: {error.cause}", line) from None


def _children(text: str, start: int) -> Iterator[tuple[int, Any]]:
    """Where each value, or each key and value, starts in the list or object at `start`."""
    decoder = json.JSONDecoder()
    at = start + 1
    while (gap := _GAP.match(text, at)) and text[gap.end()] not in "]}":
        value, at = decoder.raw_decode(text, gap.end())
        yield gap.end(), value
