"""The demands table. It may have millions of rows, so plain cells take a short cut."""

import math
from array import array
from collections.abc import Callable
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.values import in_unit, quoted
from trimtab_adapters.tables.end_headings import FAR, NEAR, end_column
from trimtab_adapters.tables.ends import Ends
from trimtab_adapters.tables.header import compounds, fold
from trimtab_adapters.tables.reader import Column, Row, Table
from trimtab_adapters.tables.unused import unused_columns
from trimtab_model import Network, TrafficMatrix
from trimtab_model.errors import located

# A report may have several of these, and a network is planned for the highest.
_STATISTICS = "peak max maximum 95th_percentile 95th p95 average avg mean"
RATE = Column(
    "rate_bps",
    ("bps",),
    fallbacks=(
        *("bit_rate", "traffic_rate", "data_rate"),
        *(n for word in _STATISTICS.split() for n in (word, *compounds(word, "rate traffic load"))),
    ),
)
COLUMNS = (
    end_column("source", NEAR, "a"),
    end_column("target", FAR, "b", "z"),
    RATE,
    Column("time", required=False),
    Column("priority", required=False),
    Column("estimated", required=False),
)
_YES = frozenset(("yes", "true", "1"))


class _Demands:
    """The rows so far, and the meaning of every raw cell that has been checked once."""

    def __init__(self, ends: Ends) -> None:
        self.ends = ends
        self.routers: dict[str, int] = {}
        self.times: dict[datetime | None, int] = {}
        self.source_cells: dict[str, int] = {}
        self.target_cells: dict[str, int] = {}
        self.time_cells: dict[str, int] = {}
        self.priority_cells: dict[str, float] = {}
        self.estimated: set[int] = set()  # the times at which some row is an estimate
        self.keys = array("i")  # time, source and target of each row
        self.amounts = array("d")  # rate and priority of each row

    def router(self, row: Row, column: str) -> int:
        name = row.parse(column, self.ends.source if column == "source" else self.ends.target)
        return self.routers.setdefault(name, len(self.routers))

    def time(self, row: Row) -> int:
        index = self.times.setdefault(row.time("time") if "time" in row else None, len(self.times))
        if None in self.times and len(self.times) > 1:
            raise row.error("some rows have a time and some have none")
        return index

    def matrices(self) -> tuple[TrafficMatrix, ...]:
        keys = np.asarray(self.keys).reshape(-1, 3)
        amounts = np.asarray(self.amounts).reshape(-1, 2)
        order = np.argsort(keys[:, 0], kind="stable")
        rows_by_time = np.split(order, np.cumsum(np.bincount(keys[:, 0]))[:-1])
        routers = tuple(self.routers)

        def matrix(time: datetime | None, rows: NDArray[np.intp]) -> TrafficMatrix:
            priorities = amounts[rows, 1]
            weights = None if (priorities == 1).all() else priorities
            ends = keys[rows, 1], keys[rows, 2]
            estimated = self.times[time] in self.estimated
            return TrafficMatrix(routers, *ends, amounts[rows, 0], weights, time, estimated)

        series = map(matrix, self.times, rows_by_time)
        return tuple(sorted(series, key=lambda t: t.time.timestamp() if t.time else 0))


def read_demand_table(
    document: Document, network: Network | None, warn: Callable[[str], None] = lambda _: None
) -> tuple[TrafficMatrix, ...]:
    table = Table(document, COLUMNS, network)
    header, demands = table.header, _Demands(Ends(network, warn))
    width = len(header.cells)
    # A column that is absent reads the blank that is put at the end of each record.
    source_at, target_at, rate_at, time_at, priority_at, estimated_at = (
        header.positions.get(column.name, -1) for column in COLUMNS
    )
    with located(document.name, header.line):
        unit = header.unit_size("rate_bps")
    if fold(heading := header.cells[rate_at]).startswith(tuple(map(fold, _STATISTICS.split()))):
        warn(f"the rates are those of the column {quoted(heading)}")
    for note in unused_columns(table):
        warn(note)
    sources, targets = demands.source_cells, demands.target_cells
    times, priorities = demands.time_cells, demands.priority_cells
    may_group = header.delimiter != ","  # then the point in 1.234 needs a closer look
    for line, record in table.records():
        cells = [*record, ""] if len(record) == width else [*record, *[""] * (width + 1)]
        try:
            key = times[cells[time_at]], sources[cells[source_at]], targets[cells[target_at]]
            priority = priorities[cells[priority_at]]
            is_known = len(record) == width
        except KeyError:
            is_known = False
        if not is_known:
            row = table.row(line, record)
            key = demands.time(row), demands.router(row, "source"), demands.router(row, "target")
            times[cells[time_at]], sources[cells[source_at]], targets[cells[target_at]] = key
            priority = priorities[cells[priority_at]] = _priority(row)
        text = cells[rate_at].rstrip()
        try:
            rate = in_unit(float(text), unit)
        except ValueError:
            rate = math.nan
        if not 0 <= rate < math.inf or (may_group and text[-4:-3] == "."):
            rate = table.row(line, record).rate("rate_bps")
        if cells[estimated_at] and cells[estimated_at].strip().lower() in _YES:
            demands.estimated.add(key[0])
        demands.keys.extend(key)
        demands.amounts.extend((rate, priority))
    if not demands.keys:
        raise document.error("the table has a header but no demands")
    return demands.matrices()


def _priority(row: Row) -> float:
    priority = row.number("priority") if "priority" in row else 1.0
    if priority < 0:
        raise row.error(f"priority cannot be negative, as {priority:g} is")
    return priority
