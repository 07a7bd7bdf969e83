"""Whether a dump is just the beginning of an earlier one, in whatever vendor's layout.

A real change alters what neighbours advertise, in the middle of the text. A cut alters nothing.
"""

import re
from collections.abc import Sequence
from zlib import crc32

from trimtab_adapters import Document
from trimtab_model import InputError

# Lines that differ between two dumps of one database.
_VOLATILE = re.compile(r"age\b|aging|seq|checksum|lifetime|hold|0x[\da-f]{4}|\d:\d\d:\d\d")
_WIDTH = 3  # hexadecimal digits for each line


def outline_of(documents: Sequence[Document]) -> str:
    """A short digest of each line, with a space between documents."""
    return " ".join(map(_outline, documents))


def ends_early(old: str, new: str) -> bool:
    """A cut may fall within a line, so the last one need not match."""
    before, now = old.split(" "), new.split(" ")
    if len(before) != len(now) or len(new) > len(old) or new == old:
        return False
    return all(was.startswith(part[:-_WIDTH]) for was, part in zip(before, now, strict=True))


def _outline(document: Document) -> str:
    try:
        lines = document.text.lower().splitlines()
    except InputError:  # a workbook
        return ""
    steady = ("" if _VOLATILE.search(line) else line for line in lines if line.strip())
    return "".join(f"{crc32(line.encode(errors='replace')):08x}"[:_WIDTH] for line in steady)
