"""Refusing early what is huge only by repetition, before a reader spends minutes on it."""

import re
from collections import Counter
from itertools import compress

from trimtab_model import InputError

BLOCK_BYTES = 2**20
# A spreadsheet can save every row that it has, 1,048,576 of them, as separators alone.
MAX_BLANK_LINES = 1_200_000
MAX_REPEATED_LINES = 100_000

_MAX_PADDING_BYTES = 64 * 2**20
_FREELY_UNPACKED = 16 * 2**20
_GZIP_RATIO, _BZIP2_RATIO = 100, 400
_MOSTLY_BLANK = 5  # blank lines for each that is filled
_MOSTLY_REPEATED = 200  # lines for each that is new
_FEW_LINES, _LAST_LINES = 2_000, 100
_FILLED = re.compile(rb"[0-9A-Za-z\x80-\xff]")


def most_unpacked(start: bytes, size: int) -> int:
    """The bytes that a compressed file of this size may hold. It starts with these."""
    return max(_FREELY_UNPACKED, size * (_BZIP2_RATIO if start.startswith(b"BZh") else _GZIP_RATIO))


def too_dense(most: int) -> str:
    return (
        f"once decompressed, the file is larger than {most >> 20} MiB, the limit for its size: "
        "if that is right, unpack it first"
    )


def worth_reading(lines: list[bytes]) -> list[int] | None:
    """For a log, which cannot be refused: if these lines are padding, the positions that matter.

    Those are each line's first and last time, and the end, so the log leaves the same state.
    """
    if len(lines) < _FEW_LINES or len(distinct := set(lines)) * _MOSTLY_BLANK > len(lines):
        return None
    filled = {line for line in distinct if line.strip()}
    kept = list(compress(range(len(lines)), map(filled.__contains__, lines))) if filled else []
    if len(kept) > max(_FEW_LINES, _MOSTLY_REPEATED * len(filled)):
        first, last = ({lines[at]: at for at in order} for order in (reversed(kept), kept))
        kept = [*first.values(), *last.values(), *kept[-_LAST_LINES:]]
    return sorted({*kept, len(lines) - 1})


class Padding:
    """Counts lines only in blocks that hold little else, so real files of any size count none."""

    def __init__(self) -> None:
        self._blank = self._repeated = self._bytes = 0
        self._line = 1
        self._previous: set[bytes] = set()  # the last block's lines

    def check(self, block: bytes) -> None:
        """Give it a file's blocks in order."""
        lines = block.splitlines()
        is_one_line = len(lines) <= 1
        entries = block.split(b",") if is_one_line else lines  # as in JSON
        distinct = set(entries)
        new, self._previous = len(distinct - self._previous), distinct
        is_one_word = len(entries) == 1 and b"<" not in block
        may_be = new * _MOSTLY_BLANK < len(entries)
        if is_one_word or (may_be and self._is_padding(Counter(entries), new, is_one_line)):
            self._bytes += len(block)
            if self._blank > MAX_BLANK_LINES:
                raise self._error(f"over {MAX_BLANK_LINES:,} lines or entries hold nothing new")
            if self._repeated > MAX_REPEATED_LINES or self._bytes > _MAX_PADDING_BYTES:
                raise self._error("the same lines or characters are repeated too many times")
        self._line += block.count(b"\n") or block.count(b"\r")

    def _is_padding(self, counts: Counter[bytes], new: int, is_one_line: bool) -> bool:
        total = counts.total()
        blank = sum(count for entry, count in counts.items() if not _FILLED.search(entry))
        repeats = total - blank > _MOSTLY_REPEATED * new
        if not repeats and blank <= _MOSTLY_BLANK * (total - blank):
            return False
        self._blank += total if is_one_line else blank
        self._repeated += total - blank if repeats and not is_one_line else 0
        return True

    def _error(self, cause: str) -> InputError:
        return InputError(f"{cause}, from about here on: remove them", line=self._line)
