"""Which encoding a file is in: what it marks or declares, then UTF-8, then a guess."""

import codecs
import re
import unicodedata

from trimtab_adapters.text.code_pages import likely_code_pages

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w.-]{1,30})["']""")
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, by the mark or the zero bytes among a file's first four."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in start[:4])
    if zeros == (False, True, False, True):
        return "utf-16-le"
    return "utf-16-be" if zeros == (True, False, True, False) else None


def decode(data: bytes) -> tuple[str, tuple[str, ...]]:
    """The text and, if its code page had to be guessed, the guess and any as likely."""
    if wide := wide_encoding(data):
        return data.decode(wide, "replace"), ()
    try:
        return data.decode(), ()
    except UnicodeDecodeError:
        pass
    if declared := _DECLARATION.match(data):
        try:
            return data.decode(declared[1].decode()), ()
        except (LookupError, ValueError):
            pass
    if _is_mostly_utf8(data):
        return data.decode(errors="surrogateescape").translate(_STRAY_BYTES), ("UTF-8 with cp1252",)
    code_pages = likely_code_pages(data)
    return data.decode(code_pages[0], "replace"), code_pages


def normalized(text: str) -> str:
    """So that names which look the same are the same: accents composed, and plain spaces."""
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def _is_mostly_utf8(data: bytes) -> bool:
    """As when a UTF-8 file has been edited or appended to by an older program."""
    text = data.decode(errors="ignore")
    stray = len(data) - len(text.encode())
    accented = len(text) - len(text.encode("ascii", "ignore"))
    return accented >= stray or data.startswith(codecs.BOM_UTF8)
