"""The one place where bytes from outside become text."""

import bz2
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import IO

from trimtab_adapters.text.decoding import decode, normalized
from trimtab_adapters.text.padding import BLOCK_BYTES, Padding, most_unpacked, too_dense
from trimtab_adapters.text.workbook import is_workbook, read_sheets, unpacked_size
from trimtab_model import InputError
from trimtab_model.errors import located

MAX_BYTES = 256 * 2**20  # of a file, and of what it decompresses to
MAX_LINE_LENGTH = 2**20  # in characters
LINE_TOO_LONG = f"the line is longer than the limit of {MAX_LINE_LENGTH:,} characters"

_TOO_LARGE = f"larger than the limit of {MAX_BYTES >> 20} MiB"
_MAX_TOGETHER = 10_000  # files
_HELD_BYTES = 64 * 2**20  # of a compressed file that may yet be refused
_UNREADABLE = {
    b"PK\x03\x04": "a ZIP archive or a damaged workbook: unpack it, or save the sheet as CSV",
    b"\xfd7zXZ\x00": "compressed with xz: unpack it, or use gzip or bzip2",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it, or use gzip or bzip2",
}
_MARKUP = re.compile(r'\s{0,999}[{\["<]')
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)


@dataclass(frozen=True)
class Document:
    """An input as it was saved or sent. Every reader takes one, so none touches the disk."""

    name: str
    data: bytes = field(repr=False)

    @classmethod
    def open(cls, path: str | Path) -> "Document":
        try:
            if Path(path).stat().st_size > MAX_BYTES:
                raise InputError(f"the file is {_TOO_LARGE}", str(path))
            with Path(path).open("rb") as file:
                data = file.read(MAX_BYTES + 1)  # a pipe has no size
        except OSError as error:
            raise InputError(error.strerror or str(error), str(path)) from None
        return cls(str(path), data)

    @property
    def raw_text(self) -> str:
        """Decompressed and decoded, with carriage returns untouched."""
        return self._decoded[0]

    @cached_property
    def text(self) -> str:
        """With every line ending as `\\n`, accents composed, and any code fence blanked."""
        text = self.raw_text
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if "```" in text[:200]:
            text = _CODE_FENCE.sub("", text)
        return normalized(text)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed in order to decode it."""
        if not self.code_pages:
            return ()
        guess, *rivals = self.code_pages
        doubt = f", though it could be {' or '.join(rivals)}" if rivals else ""
        fix = "if names look wrong, save it as UTF-8"
        return (f"{self.name} is not UTF-8, so it is read as {guess}{doubt}; {fix}",)

    @property
    def code_pages(self) -> tuple[str, ...]:
        """The one that was guessed, then any that fit as well. Empty if there was no guess."""
        return () if self.sheets else self._decoded[1]

    @cached_property
    def sheets(self) -> tuple["Document", ...]:
        """A workbook's visible sheets, each as CSV. Any other document has none."""
        if not is_workbook(self.data):
            return ()
        if unpacked_size(self.data) > (most := most_unpacked(self.data, len(self.data))):
            raise self.error(f"the workbook unpacks to over {most >> 20} MiB: save it as CSV")
        try:
            sheets = read_sheets(self.data)
        except ValueError as error:
            cause = f"the workbook cannot be read ({error}): save the sheet as CSV"
            raise self.error(cause) from None
        if not sheets:
            raise self.error("the workbook is empty")
        return tuple(
            Document(f"{self.name}, sheet {sheet.name!r}", sheet.text.encode())
            for sheet in [sheet for sheet in sheets if not sheet.hidden] or sheets
        )

    def sheet(self, merit: Callable[["Document"], int], wanted: str) -> "Document":
        """Of a workbook, the one sheet with the most merit. Any other document is itself."""
        if len(self.sheets) <= 1:
            return self.sheets[0] if self.sheets else self
        merits = [merit(sheet) for sheet in self.sheets]
        best = [s for s, own in zip(self.sheets, merits, strict=True) if own == max(merits)]
        if len(best) == 1:
            return best[0]
        names = ", ".join(sheet.name.removeprefix(f"{self.name}, sheet ") for sheet in best)
        if not max(merits):
            raise self.error(f"no sheet has {wanted}. The sheets are {names}")
        raise self.error(
            f"several sheets have {wanted}: {names}. Hide all but one, or save that one as CSV"
        )

    def lines(self) -> list[tuple[int, str]]:
        """The lines that are not blank, each with its number."""
        numbered = enumerate(self.text.split("\n"), start=1)
        return [(number, line) for number, line in numbered if line.strip()]

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.name, line)

    @cached_property
    def _decoded(self) -> tuple[str, tuple[str, ...]]:
        if self.sheets:
            return self.sheet(lambda _: True, "content").raw_text, ()
        data = self._decompressed()
        for signature, what in _UNREADABLE.items():
            if data.startswith(signature):
                raise self.error(f"this is {what}")
        text, code_pages = decode(data)
        self._check_line_lengths(text)
        return text.removeprefix("\ufeff"), code_pages

    def _decompressed(self) -> bytes:
        if len(self.data) > MAX_BYTES:
            raise self.error(f"the file is {_TOO_LARGE}")
        padding, held, compressed = Padding(), [], is_compressed(self.data)
        for count, block in enumerate(self._blocks(), start=1):
            with located(self.name):
                padding.check(block)
            if compressed and count * BLOCK_BYTES <= _HELD_BYTES:
                held.append(block)
        if not compressed:
            return self.data
        return b"".join(held if len(held) * BLOCK_BYTES < _HELD_BYTES else self._blocks())

    def _blocks(self) -> Iterator[bytes]:
        file: IO[bytes] | io.BufferedIOBase = io.BytesIO(self.data)
        size, most = 0, most_unpacked(self.data, len(self.data))
        if is_compressed(self.data):
            file = (
                bz2.BZ2File(file) if self.data.startswith(b"BZh") else gzip.GzipFile(fileobj=file)
            )
        try:
            while block := file.read(BLOCK_BYTES):
                if (size := size + len(block)) > MAX_BYTES:
                    raise self.error(f"once decompressed, the file is {_TOO_LARGE}")
                if size > most:
                    raise self.error(too_dense(most))
                yield block
        except (OSError, EOFError, zlib.error) as error:
            raise self.error(f"the compressed data is damaged or cut short ({error})") from None

    def _size_unpacked(self) -> int:
        if is_workbook(self.data):
            return unpacked_size(self.data)
        size = 0
        with suppress(InputError):  # whoever reads it will say why
            for block in self._blocks():
                size += len(block)
        return size

    def _check_line_lengths(self, text: str) -> None:
        """JSON and XML are exempt, since programs often write them on one line."""
        start = int(text.startswith("\ufeff"))
        while len(text) - start > MAX_LINE_LENGTH:
            stop = start + MAX_LINE_LENGTH + 1
            end = max(text.rfind("\n", start, stop), text.rfind("\r", start, stop))
            if end < 0 and not _MARKUP.match(text, start):
                raise self.error(LINE_TOO_LONG, text.count("\n", 0, start) + 1)
            start = end + 1 if end >= 0 else text.find("\n", stop) + 1 or len(text)


def sent_together(documents: Sequence[Document]) -> Sequence[Document]:
    """The files of one request share the limits of one file, or many small ones would add up."""
    if len(documents) > _MAX_TOGETHER:
        raise InputError(f"a request may hold {_MAX_TOGETHER:,} files at most")
    if len(documents) > 1:
        packed = sum(len(document.data) for document in documents)
        most = min(MAX_BYTES, max(most_unpacked(d.data, packed) for d in documents))
        sizes = accumulate(document._size_unpacked() for document in documents)
        if any(size > most for size in sizes):
            raise InputError(f"together, the files unpack to over the limit of {most >> 20} MiB")
    return documents


def is_compressed(start: bytes) -> bool:
    """Whether a file that starts with these bytes is gzip or bzip2."""
    return re.match(rb"\x1f\x8b|BZh[1-9]", start) is not None
