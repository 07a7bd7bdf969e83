"""Times as people type them after `--at`."""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated

from typer import Option

from trimtab_adapters.spelling.values import parse_time
from trimtab_model import InputError

FORMS = "03:12 (UTC), 03:12+02:00, '90m ago' or 2026-03-01T03:12Z"
_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days", "w": "weeks"}
_AGO = re.compile(r"-?(\d{1,6}(?:\.\d+)?) ?([smhdw])(?:(?:ec|in|our|ay|eek)\w*)?(?: ago)?")
_TIME_OF_DAY = re.compile(r"\d?\d:\d\d(:\d\d(\.\d+)?)? ?(z|utc|[-+]\d\d(:?\d\d)?)?")

At = Annotated[
    str | None,
    Option(metavar="TIME", help=f"As the network was then: {FORMS}.", show_default=False),
]


def past_time(text: str | None, now: datetime | None = None) -> datetime | None:
    """A time of day means the last time that the clock showed it."""
    if text is None:
        return None
    now, plain = now or datetime.now(UTC), text.strip().lower()
    try:
        if plain == "now":
            return now
        if ago := _AGO.fullmatch(plain):
            return now - timedelta(**{_UNITS[ago[2]]: float(ago[1])})
        if _TIME_OF_DAY.fullmatch(plain):
            today = parse_time(f"{now:%Y-%m-%d} {plain.upper()}")
            return now - (now - today) % timedelta(days=1)
        return parse_time(text)
    except (InputError, OverflowError):
        raise InputError(f"{text!r} is not a time such as {FORMS}") from None
