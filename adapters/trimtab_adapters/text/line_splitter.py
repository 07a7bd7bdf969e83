"""Whole lines of text from a file that arrives in pieces."""

import re
from collections.abc import Iterator
from itertools import pairwise

from trimtab_adapters.document import MAX_LINE_LENGTH
from trimtab_adapters.text.decoding import decode, normalized, wide_encoding
from trimtab_adapters.text.padding import worth_reading


class LineSplitter:
    """The lines do not depend on how the bytes are cut, and memory stays bounded."""

    def __init__(self) -> None:
        self.consumed = 0  # bytes that belong to completed lines
        self.start = b""  # the first four bytes, which tell the encoding
        self._pending = bytearray()
        self._searched = 0  # bytes of `_pending` that hold no line end
        self._dropped = 0  # bytes of the present line, let go because it is too long
        self._after_return = False

    def skip_to(self, offset: int) -> None:
        """The next bytes come from this offset, where a line begins."""
        if offset != self.consumed:
            self.consumed, self._after_return = offset, False
        self._pending.clear()
        self._searched = self._dropped = 0

    def skim(self, data: bytes) -> Iterator[tuple[int, str | None]]:
        """As `feed`, but it passes over padding. Each line comes with the number that it covers."""
        first, last = data.find(b"\n", 4) + 1, data.rfind(b"\n") + 1
        is_narrow = first and not wide_encoding((self.start + data[:4])[:4])
        lines = data[first:last].splitlines(keepends=True) if is_narrow else []
        if (kept := worth_reading(lines)) is None:
            yield from ((1, text) for text in self.feed(data))
            return
        yield from ((1, text) for text in self.feed(data[:first]))
        for before, position in pairwise([-1, *kept]):
            self.consumed += sum(map(len, lines[before + 1 : position]))
            yield from ((position - before, text) for text in self.feed(lines[position]))
            self._after_return = False
        yield from ((1, text) for text in self.feed(data[last:]))

    def feed(self, data: bytes) -> Iterator[str | None]:
        """Each line that these bytes complete, or None for one that is too long."""
        self.start += data[: 4 - len(self.start)]
        self._pending += data
        if len(self.start) < 4:
            return
        encoding = wide_encoding(self.start)
        feed, carriage_return = (end.encode(encoding or "ascii") for end in "\n\r")
        width, buffer, start = len(feed), bytes(self._pending), 0
        # A lookahead, since in UTF-16 a match across two characters may overlap a true one.
        for match in re.compile(b"(?=(%b|%b))" % (feed, carriage_return)).finditer(
            buffer, self._searched
        ):
            end = match.start()
            if end % width:
                continue
            line, start = buffer[start:end], end + width
            ends_crlf = self._after_return and match[1] == feed and not (line or self._dropped)
            too_long = self._dropped + len(line) > MAX_LINE_LENGTH * width
            self.consumed += self._dropped + len(line) + width
            self._dropped, self._after_return = 0, match[1] == carriage_return
            if not ends_crlf:
                yield None if too_long else _text(line, encoding)
        whole = (len(buffer) - start) // width * width
        if whole > MAX_LINE_LENGTH * width:
            self._dropped += whole
            start, whole = start + whole, 0
        del self._pending[:start]
        self._searched = whole


def _text(line: bytes, encoding: str | None) -> str:
    text = line.decode(encoding, "replace") if encoding else decode(line)[0]
    return normalized(text.removeprefix("\ufeff"))
