"""Flow records in a file of any size: as text, compressed, or in nfcapd's own format."""

import bz2
import gzip
import io
import math
import os
import subprocess
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from trimtab_adapters.document import MAX_BYTES, Document, is_compressed
from trimtab_adapters.flows.collectors import NFDUMP, Collector, Layout, layout_of
from trimtab_adapters.text.decoding import wide_encoding
from trimtab_adapters.text.padding import Padding, most_unpacked, too_dense
from trimtab_model import InputError

_NFCAPD = (b"\x0c\xa5\x01\x00", b"\x0c\xa5\x02\x00")  # its mark, and the version of its layout
_START = 2**16  # characters in which the format must show
_MAX_UNPACKED = 8 * MAX_BYTES  # of a document, which may have come over the network
_DAMAGE = (OSError, EOFError, zlib.error)


@dataclass(frozen=True)
class FlowFile:
    name: str
    layout: Layout
    text: IO[str]
    limit: float = math.inf  # in characters, for a file of its size
    is_bounded: bool = False  # a collector's own files may be of any size

    def pieces(self, size: int) -> Iterator[str]:
        """The text below the header."""
        total, padding = 0, Padding()
        try:
            for _ in range(self.layout.first_line - 1):
                self.text.readline()
            while piece := self.text.read(size):
                if (total := total + len(piece)) > _MAX_UNPACKED and self.is_bounded:
                    raise InputError(f"once unpacked, it is larger than {_MAX_UNPACKED >> 30} GiB")
                if total > self.limit:
                    raise InputError(too_dense(int(self.limit)))
                padding.check(piece.encode())
                yield piece
        except _DAMAGE as error:
            raise InputError(f"the data is damaged or cut short ({error})") from None


def flows_in(document: Document) -> FlowFile | None:
    """None if it holds something else."""
    if document.data.startswith(_NFCAPD):
        raise document.error("this is nfcapd's own format: convert it with nfdump -r FILE -o json")
    return _recognized(document.name, io.BytesIO(document.data), is_bounded=True)


@contextmanager
def flows_at(path: Path) -> Iterator[FlowFile | None]:
    """None if it holds something else."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("rb"))
            if file.peek().startswith(_NFCAPD):
                text = stack.enter_context(tempfile.TemporaryFile("w+", errors="replace"))
                found: FlowFile | None = _dumped(path, text)
            else:
                found = _recognized(str(path), file)
        except OSError as error:
            raise InputError(error.strerror or str(error), str(path)) from None
        yield found


def collector_at(path: Path) -> Collector | None:
    """By the file's start alone, so nfcapd's own format is not converted and gives None."""
    with suppress(OSError), path.open("rb") as file:
        found = _recognized(str(path), file)
        return found.layout.collector if found else None
    return None


def each_flow_file(paths: Iterable[Path]) -> Iterator[FlowFile]:
    for path in paths:
        with flows_at(path) as file:
            if file is None and path.stat().st_size:
                cause = "this is not the output of pmacct, nfdump, GoFlow2 or Akvorado"
                raise InputError(cause, str(path))
            if file is not None:
                yield file


def _recognized(name: str, file: IO[bytes], *, is_bounded: bool = False) -> FlowFile | None:
    start = file.read(4)
    limit = most_unpacked(start, file.seek(0, io.SEEK_END))
    file.seek(0)
    data: Any = file
    if is_compressed(start):
        data = bz2.BZ2File(file) if start.startswith(b"BZh") else gzip.GzipFile(fileobj=file)
    try:
        encoding = wide_encoding(data.read(4)) or "utf-8"
        data.seek(0)
        text = io.TextIOWrapper(data, encoding, "replace")
        head = text.read(_START)
        text.seek(0)
        text.read(head.startswith("\ufeff"))
    except _DAMAGE:
        return None  # whoever reads it next will say why
    layout = layout_of(head.removeprefix("\ufeff"))
    return FlowFile(name, layout, text, limit, is_bounded) if layout else None


def _dumped(path: Path, output: IO[str]) -> FlowFile:
    # Its JSON has every field in every version, which its CSV has not.
    command = ["nfdump", "-r", str(path.absolute()), "-o", "json"]
    try:
        finished = subprocess.run(
            command, stdout=output, stderr=subprocess.PIPE, env={**os.environ, "TZ": "UTC"}
        )
    except FileNotFoundError:
        raise InputError("nfdump must be installed to read this file", str(path)) from None
    if finished.returncode or finished.stderr:
        said = finished.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise InputError(f"nfdump cannot read it: {said}", str(path))
    output.seek(0)
    return FlowFile(str(path), Layout(NFDUMP, 1), output)
