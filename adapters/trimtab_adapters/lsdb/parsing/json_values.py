"""JSON among a router's other output. What has an unexpected type counts as absent."""

import json
import re
from collections.abc import Iterator
from typing import Any

from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Place
from trimtab_model import InputError

_START = re.compile(r'\{\s*"')
_WHOLE = re.compile(r"([0-9]{1,12})(?:\.0)?")


def values_in(file: str, lines: Lines) -> Iterator[tuple[Place, Any]]:
    """Each JSON value, skipping the prompts and other output between them."""
    text = "\n".join(line for _, line in lines)
    decoder = json.JSONDecoder()
    position = row = counted = 0
    while start := _START.search(text, position):
        position = start.start()
        row, counted = row + text.count("\n", counted, position), position
        try:
            value, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            cause = f"the JSON is damaged or cut short ({error.msg}); save the output again"
            raise InputError(cause, file, lines[error.lineno - 1][0]) from None
        except (RecursionError, ValueError):
            raise InputError("this is not JSON that a router prints", file, lines[row][0]) from None
        yield Place(file, lines[row][0]), value


def at(value: Any, *path: str) -> Any:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def texts(value: Any) -> list[str]:
    return [str(item) for item in value] if isinstance(value, dict | list) else []


def objects(value: Any) -> list[dict[str, Any]]:
    """FRR writes some lists as objects with numbered keys."""
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return [item for item in items if isinstance(item, dict)]


def quad_at(entry: dict[str, Any], key: str) -> str:
    return fields.quad_in(str(entry.get(key, "")))


def integer_at(entry: dict[str, Any], key: str) -> int | None:
    """JSON that was converted from XML has its numbers as text."""
    value = entry.get(key)
    if isinstance(value, int):
        return value if value >= 0 else None
    whole = _WHOLE.fullmatch(str(value))
    return int(whole[1]) if whole else None
