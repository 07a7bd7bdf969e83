"""The sheets of an Excel or OpenDocument workbook, as CSV.

They are read in a process of their own. The library lays a sheet out as a full grid, so one stray
cell in a far corner can take gigabytes, and without them it ends its process instead of raising.
"""

import csv
import io
import json
import re
import subprocess
import sys
import zipfile
from contextlib import suppress
from typing import Any, NamedTuple

_MAX_MEMORY = 2 * 2**30
_MAX_SECONDS = 120
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Sheet(NamedTuple):
    name: str
    text: str  # a line for each row, so that line numbers are row numbers
    hidden: bool


def is_workbook(data: bytes) -> bool:
    if data.startswith(_ZIP):
        return b"xl/workbook." in data or b"opendocument.spreadsheet" in data
    return data.startswith(_OLE)


def unpacked_size(data: bytes) -> int:
    """By the archive's own word. One that lies still meets the limits on memory and time."""
    try:
        return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return len(data)


def read_sheets(data: bytes) -> list[Sheet]:
    """Those that are not empty. Raises `ValueError` with the cause."""
    command = [sys.executable, "-P", __file__]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_MAX_SECONDS)
    except subprocess.TimeoutExpired:
        raise ValueError(f"it takes more than {_MAX_SECONDS} seconds") from None
    if done.returncode:
        complaint = done.stderr.decode(errors="replace").strip()
        if re.search("memory allocation|MemoryError|Cell limit", complaint):
            raise ValueError("a sheet is too large, perhaps for a stray cell far from the table")
        raise ValueError(complaint.rpartition("\n")[2].rpartition("Error: ")[2][:200])
    return [Sheet(*sheet) for sheet in json.loads(done.stdout)]


def _main() -> None:
    import resource

    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with suppress(ValueError, OSError):  # a lower limit stands
        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, _MAX_MEMORY))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = [
        Sheet(
            about.name,
            _as_csv(book.get_sheet_by_name(about.name)),
            about.visible != SheetVisibleEnum.Visible,
        )
        for about in book.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet
    ]
    json.dump([sheet for sheet in sheets if sheet.text.strip(',"\n')], sys.stdout)


def _as_csv(sheet: Any) -> str:
    rows = sheet.to_python(skip_empty_area=False)
    # A cell that is merged down several rows belongs to each of them.
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[column : column + 1] = rows[top][column : column + 1]
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    return output.getvalue()


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # as the spreadsheet shows it, so that router 7 is not 7.0
    return " ".join(str(value).splitlines())


if __name__ == "__main__":
    _main()
