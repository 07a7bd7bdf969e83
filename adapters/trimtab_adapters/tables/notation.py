"""How one table writes numbers and dates, judged from the cells that leave no doubt."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from trimtab_adapters.spelling import values
from trimtab_model import InputError

_ADDRESS = re.compile(r"\d+\.\d+\.\d+\.\d+")
_NAME_COLUMN = re.compile(r"source|target|router|name|link|interface|srlg|circuit|^id$")


class Notation:
    def __init__(self, delimiter: str = ",", rows: Iterable[Mapping[str, str]] = ()) -> None:
        """`rows` are gone through only once a cell turns out to be ambiguous."""
        self._delimiter = delimiter
        self._unseen = iter(rows)
        self._marks: dict[str, set[str]] = defaultdict(set)
        self.date_orders: set[bool] = set()  # whether the day came first, in the dates seen

    def observe(self, cells: Mapping[str, str]) -> None:
        for column, text in cells.items():
            if _NAME_COLUMN.search(column) or len(text) > 60:
                continue
            if (day_first := values.shows_day_first(text)) is not None:
                self.date_orders.add(day_first)
            elif "." in text or "," in text:
                mark = values.decimal_mark(values.split_unit(text)[0])
                if mark and (column.endswith("_bps") or not _ADDRESS.fullmatch(text)):
                    self._marks[column].add(mark)

    def decimal_mark(self, column: str, text: str, *, whole: bool = False) -> str:
        """The mark to read this cell with. `whole` says that it can have no fraction."""
        if "," not in text and ("." not in text or self._delimiter == ","):
            return "."
        written = values.ambiguous_mark(values.split_unit(text)[0])
        if written is None:
            return "."
        self._survey()
        marks = self._marks[column] or set().union(*self._marks.values())
        if len(marks) == 1:
            return next(iter(marks))
        # Spreadsheets separate with semicolons where the comma is the decimal mark.
        if not marks and written == ("," if self._delimiter == ";" else "."):
            return written
        if whole and not text.endswith(".000"):
            return "." if written == "," else ","
        raise InputError(
            f"in {values.quoted(text)} the {written!r} could mark decimals or thousands: "
            "leave it out for thousands, or add a 0 at the end for decimals"
        )

    def day_first(self, text: str) -> bool | None:
        """The order to read this date in, if it needs one and the table shows it."""
        if not values.is_ambiguous_date(text):
            return None
        self._survey()
        return next(iter(self.date_orders)) if len(self.date_orders) == 1 else None

    def _survey(self) -> None:
        for cells in self._unseen:
            self.observe(cells)
