"""Numbers, rates and times as people write them."""

import math
import re
import unicodedata
from datetime import UTC, datetime

from trimtab_adapters.spelling.port_speeds import port_speed
from trimtab_model import InputError

# Numbers.

_GROUP_SPACE = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_BY_DECIMAL_MARK = {
    ".": re.compile(r"[-+]?([1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?|\d*\.\d+([eE][-+]?\d+)?)"),
    ",": re.compile(r"[-+]?([1-9]\d{0,2}(\.\d{3})+(,\d*)?|\d*,\d+([eE][-+]?\d+)?)"),
}
_MAX_VALUE_LENGTH = 100


def ambiguous_mark(text: str) -> str | None:
    """The mark in `1.234` or `1,234`, which could set off decimals or thousands."""
    match = _AMBIGUOUS.fullmatch(text)
    return match[1] if match else None


def decimal_mark(text: str) -> str | None:
    """The decimal mark that this number's writer uses, if the number shows it."""
    marks = [mark for mark, form in _BY_DECIMAL_MARK.items() if form.fullmatch(text)]
    return marks[0] if len(marks) == 1 else None


def parse_number(text: str, mark: str = ".") -> float:
    """`mark` is the decimal mark to assume where the number could be read both ways."""
    try:
        number = float(text) if mark == "." else _parse_local(text, mark)
    except ValueError:
        number = _parse_local(text, mark)
    if not math.isfinite(number):
        raise InputError(f"{quoted(text)} is not a finite number")
    return number


def _parse_local(text: str, mark: str) -> float:
    plain = _GROUP_SPACE.sub("", _plain(text))
    used = mark if ambiguous_mark(plain) else decimal_mark(plain)
    if used == ",":
        plain = plain.replace(".", "").replace(",", ".")
    elif used == ".":
        plain = plain.replace(",", "")
    try:
        return float(plain)
    except ValueError:
        raise InputError(f"{quoted(text)} is not a number") from None


def parse_integer(text: str, mark: str = ".") -> int:
    number = parse_number(text, mark)
    if not number.is_integer() or abs(number) > 2**53:
        raise InputError(f"{quoted(text)} is not a whole number")
    return int(number)


def quoted(text: str) -> str:
    """A value for a message, cut short if it is long."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def _plain(text: str) -> str:
    """Without full-width digits, no-break spaces or a typeset minus."""
    if len(text) > _MAX_VALUE_LENGTH:
        raise InputError(f"{quoted(text)} is too long for a value")
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip()


# Units.

_QUANTITY = re.compile(r"(.*[\d.])\s*([^\d.]*)", re.DOTALL)
_RATE_UNIT = re.compile(
    r"(?P<prefix>[kmgt]i?|kilo|mega|giga|tera)?[ _]?"
    r"(?:(?P<what>bits?|bytes?|octets?|b)(?P<per>ps|[ _]?(?:/|per|_)[ _]?s(?:ec(?:ond)?)?)?"
    r"|(?P<ethernet>b?e))?",
    re.IGNORECASE,
)
_MILLISECONDS = {
    **dict.fromkeys(("s", "sec", "seconds"), 1e3),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1.0),
    **dict.fromkeys(("us", "\u03bcs", "usec", "micros", "microseconds"), 1e-3),
    **dict.fromkeys(("ns", "nsec", "nanoseconds"), 1e-6),
}


def split_unit(text: str) -> tuple[str, str]:
    """`2.5 Mbps` as `2.5` and `Mbps`."""
    match = _QUANTITY.fullmatch(_plain(text))
    return (match[1], match[2]) if match else (text, "")


def rate_unit(text: str) -> float | None:
    """Bit/s in one `G`, `Mbps` or `MB/s`, or None if this is no unit of rate."""
    match = _RATE_UNIT.fullmatch(text)
    if not text or match is None:
        return None
    prefix, what, per = (match["prefix"] or "").lower(), match["what"] or "", match["per"]
    is_bytes = what.lower().startswith(("byte", "octet")) or (what == "B" and per != "PS")
    if (is_bytes and not per) or (match["ethernet"] and not prefix):
        return None  # `10GB` is a volume
    base = 1024.0 if len(prefix) == 2 else 1000.0
    power = "kmgt".index(prefix[0].casefold()) + 1 if prefix else 0
    return base**power * (8 if is_bytes else 1)


def delay_unit(text: str) -> float | None:
    """Milliseconds in one `s` or `us`, or None if this is no unit of time."""
    return _MILLISECONDS.get(text.casefold())


def in_unit(number: float, unit: float) -> float:
    """The product without binary noise, so that `1.1G` equals `1100000000`."""
    return number if unit == 1 else float(f"{number * unit:.15g}")


def parse_rate(text: str, unit: float = 1.0, mark: str = ".") -> float:
    """Bit/s from `2500000`, `2.5 Mbps` or `2x10GigE`. A bare number counts `unit` bit/s."""

    def plain_rate(part: str) -> float | None:
        digits, suffix = split_unit(part)
        size = rate_unit(suffix) if suffix else unit
        try:
            return None if size is None else in_unit(parse_number(digits, mark), size)
        except InputError:
            return None

    if (rate := plain_rate(text)) is None:
        rate = port_speed(_plain(text), plain_rate)
    if rate is None:
        raise InputError(f"{quoted(text)} is not a rate such as 2500000, 10G or 2.5 Mbps")
    if not 0 <= rate < math.inf:
        raise InputError(f"a rate must be finite and not negative, unlike {quoted(text)}")
    return rate


def parse_delay(text: str, unit: float = 1.0, mark: str = ".") -> float:
    """Milliseconds from `2.5` or `300 us`. A bare number counts `unit` milliseconds."""
    digits, suffix = split_unit(text)
    size = delay_unit(suffix) if suffix else unit
    if size is None:
        raise InputError(f"{quoted(text)} is not a delay such as 2.5 or 300 us")
    return in_unit(parse_number(digits, mark), size)


def parse_ratio(text: str) -> float:
    """A utilization or share from `0.8` or `80%`. A bare `80` is taken for a slip."""
    digits = text.strip().removesuffix("%")
    number = parse_number(digits)
    if number < 0:
        raise InputError(f"{quoted(text)} cannot be negative")
    if digits != text.strip():
        return in_unit(number, 0.01)
    if number >= 10:
        raise InputError(f"{number:g} would be {number:.0%}; write {number / 100:g} or {number:g}%")
    return number


def format_rate(bps: float) -> str:
    """A rate for people to read, such as `2.5 Mbit/s`."""
    for prefix, size in (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(bps) >= size:
            return f"{bps / size:.4g} {prefix}bit/s"
    return f"{bps:.4g} bit/s"


# Times.

_COMPACT_DATE = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)-?(\d{4}|\d{6})?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_ZONE_HOURS = {"UTC": 0, "GMT": 0, "UT": 0, "Z": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}


def shows_day_first(text: str) -> bool | None:
    """Whether a date such as `14/03/2026` puts the day first, if it shows."""
    match = _YEAR_LAST.match(text)
    if match is None:
        return None
    if int(match[3]) > 12:
        return False
    return True if int(match[1]) > 12 or match[2] == "." else None


def is_ambiguous_date(text: str) -> bool:
    match = _YEAR_LAST.match(text)
    return bool(match and int(match[1]) != int(match[3]) and shows_day_first(text) is None)


def parse_time(text: str, day_first: bool | None = None) -> datetime:
    """ISO 8601, Unix time or a date as people spell it. A time without a zone is UTC."""
    plain = _plain(text)
    if day_first is None and is_ambiguous_date(plain):
        raise InputError(
            f"{quoted(text)} could have the day or the month first: write it as YYYY-MM-DD"
        )
    if re.fullmatch(r"[45]\d{4}\.\d*[1-9]\d*", plain):
        raise InputError(f"{text!r} looks like a spreadsheet's day count: format it as a date")
    try:
        time = _parse_time(plain, bool(day_first))
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, ArithmeticError, OSError):
        raise InputError(f"{quoted(text)} is not a time such as 2026-03-01T14:30:00Z") from None


def _parse_time(text: str, day_first: bool) -> datetime:
    if compact := _COMPACT_DATE.fullmatch(text):
        return datetime.fromisoformat(f"{compact[1]}T{compact[2] or '00'}")
    if re.fullmatch(r"\d+(\.\d*)?", text):
        # Beyond the year 5000, it is a count of milli-, micro- or nanoseconds.
        count = float(text)
        per_second = next((size for size in (1, 1e3, 1e6) if count / size < 1e11), 1e9)
        return datetime.fromtimestamp(count / per_second, UTC)
    if date := _YEAR_LAST.match(text):
        shown = shows_day_first(text)
        day, month = (
            date.group(1, 3) if (day_first if shown is None else shown) else date.group(3, 1)
        )
        year = date[4] if len(date[4]) == 4 else f"20{date[4]}"
        text = f"{year}-{month:0>2}-{day:0>2}{text[date.end() :]}"
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return _parse_spelled(text)


def _parse_spelled(text: str) -> datetime:
    from dateutil import parser

    if re.match(r"\d{4}\D(1[3-9]|[2-9]\d)\D", text):
        raise ValueError("no such month")  # dateutil would swap it with the day
    # dateutil reads GMT+1 the POSIX way, as an hour behind.
    text = re.sub(r"(?:GMT|UTC)(?=[-+]\d)", "", text)
    # It also fills in what is missing, which two different defaults bring to light.
    first, second = (
        parser.parse(text, default=datetime.fromisoformat(default), tzinfos=_zone_offset)
        for default in ("2000-01-01", "2004-03-03")
    )
    if first != second:
        raise ValueError("part of the date is missing")
    return first


def _zone_offset(name: str | None, offset: int | None) -> int:
    if offset is not None:
        return offset
    if name and name not in _ZONE_HOURS:
        raise InputError(f"the time zone {name} is ambiguous: write an offset such as -05:00")
    return _ZONE_HOURS[name or "UTC"] * 3600
