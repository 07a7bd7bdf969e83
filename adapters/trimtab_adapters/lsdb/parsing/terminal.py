"""A router's output, without what terminals, pagers and loggers add to it."""

import re
from operator import itemgetter

Lines = list[tuple[int, str]]

_ESCAPES = re.compile(r"\x1b(?:\[[0-9;?]*[ -/]*[@-~]|\][^\x07\n]{0,200}\x07|[=>])")
_PAGERS = re.compile(r"<--- More --->|---\(more(?: \d+%)?\)---|-- ?(?:More|MORE) ?--(?:\(\d+%\))?")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1f\x7f\ufeff]")
_CARETS = re.compile(r"\^[HM]")  # control characters, as an editor shows them
_TIMESTAMP = re.compile(
    r"\n(?:\[[\w ./-]{0,24}\d\d:\d\d:\d\d[\w .,:+-]{0,16}\]"
    r"|(?:\d{4}[-/]\d\d[-/]\d\d[ T])?\d\d:\d\d:\d\d(?:[.,]\d+)?Z?:?(?=\s))"
)
# Apart, since a search for a fixed first character is many times quicker.
_WRAPS = re.compile(r"\\ *\n"), re.compile(r"-\w\w[ *]*\n")
_LSP_ID = re.compile(r"(\S+\.\w\w-\w\w(?: ?\*)?) ?\\?")
_HEADER_REST = re.compile(r"[* ]*(?:0x|\d+ )")
_CONTINUED = re.compile(r"Metric ?:|\S+\.\w\w-\w\w ")


def without_noise(text: str) -> str:
    """The same lines. A pager erases its mark with spaces, which only adds to the indentation."""
    text = _CARETS.sub("", _CONTROLS.sub("", _ESCAPES.sub("", text)))
    if "--" in text:
        text = _PAGERS.sub("", text)
    return _TIMESTAMP.sub("\n", f"\n{text}")[1:]


def clean_lines(text: str) -> Lines:
    """Numbered lines with single spaces and no indentation, which pasting often loses anyway."""
    raw = text.split("\n")
    cleaned = {line: " ".join(line.split()) for line in set(raw)}  # most lines come many times
    lines = list(filter(itemgetter(1), enumerate(map(cleaned.__getitem__, raw), start=1)))
    return _unwrapped(lines) if any(wrap.search(text) for wrap in _WRAPS) else lines


def _unwrapped(lines: Lines) -> Lines:
    """A name too long for its column pushes the rest of an LSP's header onto the next line."""
    whole: Lines = []
    for number, line in lines:
        if whole and _HEADER_REST.match(line) and (start := _LSP_ID.fullmatch(whole[-1][1])):
            whole[-1] = whole[-1][0], f"{start[1]} {line}"
        elif whole and whole[-1][1].endswith(" \\") and _CONTINUED.match(whole[-1][1]):
            whole[-1] = whole[-1][0], whole[-1][1][:-1] + line
        else:
            whole.append((number, line))
    return whole
