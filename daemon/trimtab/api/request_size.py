"""Parsing a request only once it is known not to swell.

Two bytes on the wire make an empty message, which takes two hundred in memory. So a request's
values are counted first, against a budget that the largest real ones stay within.
"""

from functools import cache
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import DecodeError, Message

from trimtab.config.daemon import ServiceLimits
from trimtab.engine.refusal import Ground, Refusal
from trimtab_model import InputError

M = TypeVar("M", bound=Message)

_BYTES_PER_VALUE = 32  # of `limits.max_message_bytes`
_MESSAGE = 4  # what a nested message costs, in values
_PACKED_BYTES = 12  # of packed integers cost one value
_JSON_NUMBERS = 4  # cost one value
_VARINT, _FIXED64, _SIZED, _FIXED32 = 0, 1, 2, 5  # wire types
_AS_ON_THE_WIRE = (
    FieldDescriptor.TYPE_STRING,
    FieldDescriptor.TYPE_BYTES,
    FieldDescriptor.TYPE_DOUBLE,
    FieldDescriptor.TYPE_FLOAT,
)


def from_wire(data: bytes, kind: type[M], limits: ServiceLimits) -> M:
    try:
        if len(data) * _MESSAGE > (budget := _budget(limits)):
            _spend(data, 0, len(data), kind.DESCRIPTOR, budget)
        return kind.FromString(data)
    except (DecodeError, IndexError, RecursionError):
        raise InputError(f"the request is not a {kind.DESCRIPTOR.name}") from None


def from_json(data: bytes, kind: type[M], limits: ServiceLimits) -> M:
    nested = data.count(b"{") + data.count(b"[")
    texts, numbers = data.count(b'"') // 4, data.count(b",") // _JSON_NUMBERS
    if nested * _MESSAGE + texts + numbers > _budget(limits):
        raise _too_many()
    try:
        return json_format.Parse(data, kind())
    except (json_format.ParseError, UnicodeDecodeError) as error:
        raise InputError(str(error)) from None


def _budget(limits: ServiceLimits) -> int:
    return max(limits.max_message_bytes, ServiceLimits().max_message_bytes) // _BYTES_PER_VALUE


def _spend(data: bytes, at: int, end: int, kind: Any, budget: int) -> int:
    """What is left of the budget after the message between these two offsets."""
    swelling = _swelling_fields(kind)
    while at < end:
        tag, at = (data[at], at + 1) if data[at] < 0x80 else _varint(data, at)
        budget -= 1
        if (wire_type := tag & 7) in (_VARINT, _SIZED):
            number, at = (data[at], at + 1) if data[at] < 0x80 else _varint(data, at)
            if wire_type == _SIZED:
                start, at = at, at + number
                if at > end:
                    raise DecodeError
                if (field := swelling.get(tag >> 3)) is None:
                    pass
                elif (nested := field.message_type) is None:
                    budget -= number // _PACKED_BYTES
                elif number and _has_lists(nested):
                    budget = _spend(data, start, at, nested, budget - _MESSAGE)
                else:
                    budget -= _MESSAGE
        elif wire_type in (_FIXED64, _FIXED32):
            at += 8 if wire_type == _FIXED64 else 4
        else:
            raise DecodeError
        if budget < 0:
            raise _too_many()
    return budget


def _varint(data: bytes, at: int) -> tuple[int, int]:
    number = 0
    for shift in range(0, 70, 7):
        number |= (data[at] & 0x7F) << shift
        at += 1
        if data[at - 1] < 0x80:
            return number, at
    raise DecodeError


@cache
def _swelling_fields(kind: Descriptor) -> dict[int, FieldDescriptor]:
    return {field.number: field for field in kind.fields if field.type not in _AS_ON_THE_WIRE}


@cache
def _has_lists(kind: Descriptor) -> bool:
    return any(field.is_repeated or field.message_type for field in kind.fields)


def _too_many() -> Refusal:
    reason = (
        "the request holds too many values: send it in parts or as a file, "
        "or raise limits.max_message_bytes"
    )
    return Refusal(Ground.RESOURCE_EXHAUSTED, reason)
