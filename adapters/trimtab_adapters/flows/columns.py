"""A batch's cells as numbers, times and addresses, with errors that name the line."""

import base64
import re
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from trimtab_adapters.flows.batches import Batch
from trimtab_adapters.spelling.values import parse_number, parse_time, quoted
from trimtab_model import InputError
from trimtab_model.graph import Floats

T = TypeVar("T")

_PLAIN_TIMES = re.compile(r"(?:\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d{1,9})?\n)++", re.ASCII)
_EARLIEST = 86_400 * 366  # collectors write 1970 for a time that a record lacks
_LATEST = 1e11
_UNSET = frozenset(("", "0", "0.0.0.0", "::", "None", "<nil>", "invalid IP"))
# GoFlow2 prints the bytes of an address that it has no renderer for.
_HEX = re.compile(r"(?:0x)?([0-9a-fA-F]{8}|[0-9a-fA-F]{32})")
_BASE64 = re.compile(r"(?:[A-Za-z0-9+/]{6}|[A-Za-z0-9+/]{22})==")


def converted(batch: Batch, field: str, convert: Callable[[Any], T]) -> list[T]:
    """Each distinct cell is converted once."""
    column, known = batch.columns[field], {}
    for cell in dict.fromkeys(column):
        try:
            known[cell] = convert(cell)
        except InputError as error:
            cause = f"{field.replace('_', ' ')}: {error.cause}"
            raise InputError(cause, line=batch.line_of(column.index(cell))) from None
    return list(map(known.__getitem__, column))


def numbers(batch: Batch, field: str) -> Floats:
    """0 where there is none."""
    if field not in batch.columns:
        return np.zeros(len(batch.columns["bytes"]))
    column = batch.columns[field]
    with suppress(ValueError, TypeError, OverflowError):
        if field != "duration" and isinstance(column[0], str) and "." in "".join(column):
            return np.array(converted(batch, field, _count), np.float64)
        values = np.array(column, np.float64)
        if ((values >= 0) & (values < 2.0**64)).all():
            return values
    return np.array(converted(batch, field, _number), np.float64)


def times(batch: Batch, field: str) -> Floats:
    """Unix time, and NaN where there is none."""
    column = batch.columns.get(field, ())
    values = None
    with suppress(ValueError, TypeError, OverflowError):
        if not column or not isinstance(column[0], str):
            values = numbers(batch, field) if not column else np.array(column, np.float64)
        elif _PLAIN_TIMES.fullmatch("\n".join(column) + "\n"):
            values = np.array(column, "datetime64[ms]").astype(np.int64) / 1000
    if values is None:
        values = np.array(converted(batch, field, _time), np.float64)
    for _ in ("milliseconds", "microseconds", "nanoseconds"):
        values[values > _LATEST] /= 1000
    return np.where((values > _EARLIEST) & (values <= _LATEST), values, np.nan)


def address_of(cell: object) -> str:
    """In its usual spelling, and empty where the record has none."""
    if isinstance(cell, tuple):
        try:
            return _unpacked(bytes(cell))
        except ValueError:
            return ""
    text = str(cell).strip()
    if text.startswith(("::", "0:", "0000:")):
        with suppress(OSError, ValueError):
            return _unpacked(socket.inet_pton(socket.AF_INET6, text))
    elif digits := _HEX.fullmatch(text):
        return _unpacked(bytes.fromhex(digits[1]))
    elif _BASE64.fullmatch(text):
        return _unpacked(base64.b64decode(text))
    return "" if text in _UNSET else text.removeprefix("::ffff:")


def _unpacked(packed: bytes) -> str:
    """An IPv4 address may sit in an IPv6 field, as `::ffff:192.0.2.1` or `::192.0.2.1`."""
    if len(packed) == 16 and packed.startswith((bytes(10) + b"\xff\xff", bytes(12))):
        packed = packed[12:] if packed[10] or packed[12] else packed
    family = socket.AF_INET if len(packed) == 4 else socket.AF_INET6
    return socket.inet_ntop(family, packed) if any(packed) else ""


def _count(cell: str) -> float:
    """It is whole, so a spreadsheet's `1.500` has a point between its thousands."""
    return _number(cell.replace(".", "") if re.fullmatch(r"\d{1,3}(\.\d{3})+", cell) else cell)


def _number(cell: object) -> float:
    text = "" if cell is None else str(cell).strip()
    if not 0 <= (number := parse_number(text) if text else 0) < 2.0**64:
        raise InputError(f"{quoted(text)} is out of range")
    return number


def _time(cell: object) -> float:
    text = "" if cell is None else str(cell).strip()
    if not text or text.startswith("0000-"):
        return 0
    return float(text) if re.fullmatch(r"\d+(\.\d*)?", text) else parse_time(text).timestamp()
