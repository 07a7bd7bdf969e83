"""A table's `status` column: whether a circuit is in service, has failed, or is not there."""

from collections import Counter
from collections.abc import Iterator
from enum import Enum, auto
from functools import lru_cache

from trimtab_adapters.spelling.values import quoted
from trimtab_adapters.spelling.wording import counted
from trimtab_adapters.tables.header import fold
from trimtab_adapters.tables.reader import Column, Row, Table, cells_of

COLUMN = Column(
    "status",
    tuple(
        f"{what}{word}"
        for word in ("status", "state")
        for what in ("", "circuit", "link", "cable", "lifecycle", "oper", "operational", "admin")
    ),
    required=False,
)


class Status(Enum):
    IN_SERVICE = auto()
    DOWN = auto()
    ABSENT = auto()


# By how a cell starts, once it is folded.
_WORDS = {
    Status.ABSENT: "plan propos order onorder pending provisioning staged staging future design"
    " draft reserved spare underconstruction"
    " inplan indesign inbuild inprogress notyet awaiting beingbuilt beinginstalled dismantled"
    " installing notinstalled notinuse unused decom deprov retired cancel ceased"
    " removed terminated deleted disconnected abandoned obsolete",
    Status.DOWN: "down offline fail fault disabled shut admindown administrativelydown inactive"
    " outofservice oos suspended notinservice notconnect lowerlayerdown",
    Status.IN_SERVICE: "up active connected inservice inuse live prod inprod operational enabled"
    " ok online installed provisioned deployed commissioned full established",
}


@lru_cache(maxsize=256)
def status_of(text: str) -> Status | None:
    """None for a word that says nothing sure, such as `maintenance`."""
    word = fold(text) or "up"
    if word == "updown":
        return Status.DOWN
    if word.startswith("up") and word not in ("up", "upup"):  # such as `upgrade planned`
        return Status.ABSENT if word == "upcoming" else None
    return next((s for s, starts in _WORDS.items() if word.startswith((*starts.split(),))), None)


class InService:
    """A table's rows, without those for what is not built yet or is gone."""

    def __init__(self, table: Table, *, skips_incomplete: bool = False) -> None:
        self._table, self._skips_incomplete = table, skips_incomplete
        self._incomplete = 0
        self._absent: Counter[str] = Counter()
        self._unknown: Counter[str] = Counter()

    def __iter__(self) -> Iterator[Row]:
        for line, record in self._table.records():
            # Before the row is checked, since a planned circuit may still lack an end.
            cells = cells_of(record, self._table.header)
            text = cells.get("status", "")
            status = status_of(text)
            if status is Status.ABSENT:
                self._absent[text] += 1
                continue
            if self._skips_incomplete and not all(map(cells.get, self._table.required)):
                self._incomplete += 1
                continue
            if status is None:
                self._unknown[text] += 1
            yield self._table.row(line, record)

    @property
    def warnings(self) -> list[str]:
        loose = f"{counted(self._incomplete, 'row', 'lack')} a device, and such rows are left out"
        return [loose] * bool(self._incomplete) + [
            f"{counted(words.total(), 'row', 'have')} the status "
            f"{' or '.join(map(quoted, list(words)[:5]))}, {consequence}"
            for words, consequence in (
                (self._absent, "and such rows are left out"),
                (self._unknown, "which is taken as in service; write planned or down if it is not"),
            )
            if words
        ]
