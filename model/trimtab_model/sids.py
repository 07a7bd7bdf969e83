"""Segment identifiers as routers advertise them (RFC 8665, RFC 8667)."""

from dataclasses import dataclass
from typing import NamedTuple

from trimtab_model.errors import InputError


@dataclass(frozen=True, slots=True, order=True)
class PrefixSid:
    prefix: str
    index: int  # within the label block of whichever router reads the label
    strict: bool = False  # of the strict-SPF algorithm
    no_php: bool = False  # the last hop but one leaves the label on
    explicit_null: bool = False  # with `no_php`, it swaps the label for the explicit null
    passed_on: bool = False  # from another area or level, so the segment ends beyond this router

    def __post_init__(self) -> None:
        if not 0 <= self.index < 2**32:
            raise InputError(f"the SID of {self.prefix} needs an index of 32 bits")


class AdjacencySid(NamedTuple):
    label: int
    neighbour: str = ""  # on a LAN, the router that it leads to
