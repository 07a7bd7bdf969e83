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
    Column("class", ("traffic_class",), required=False),
    Column("max_delay_ms", ("max_latency_ms",), required=False),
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
        self.kind_cells: dict[tuple[str, str, str], int] = {}
        self.kinds: dict[tuple[float, str, float], int] = {}  # priority, class and limit of delay
        self.estimated: set[int] = set()  # the times at which some row is an estimate
        self.keys = array("i")  # time, source, target and kind of each row
        self.rates = array("d")

    def router(self, row: Row, column: str) -> int:
        name = row.parse(column, self.ends.source if column == "source" else self.ends.target)
        return self.routers.setdefault(name, len(self.routers))

    def time(self, row: Row) -> int:
        index = self.times.setdefault(row.time("time") if "time" in row else None, len(self.times))
        if None in self.times and len(self.times) > 1:
            raise row.error("some rows have a time and some have none")
        return index

    def kind(self, row: Row) -> int:
        kind = (
            _amount(row, "priority", 1),
            row.text("class"),
            _amount(row, "max_delay_ms", math.inf),
        )
        return self.kinds.setdefault(kind, len(self.kinds))

    def matrices(self) -> tuple[TrafficMatrix, ...]:
        keys = np.asarray(self.keys).reshape(-1, 4)
        rates = np.asarray(self.rates)
        priorities, names, limits = zip(*self.kinds, strict=True)
        class_names = {name: at for at, name in enumerate(dict.fromkeys(names))}
        classes = np.array([class_names[name] for name in names], np.int32)
        weights, delays = np.array(priorities, np.float64), np.array(limits)
        order = np.argsort(keys[:, 0], kind="stable")
        rows_by_time = np.split(order, np.cumsum(np.bincount(keys[:, 0]))[:-1])
        routers = tuple(self.routers)

        def matrix(time: datetime | None, rows: NDArray[np.intp]) -> TrafficMatrix:
            kinds = keys[rows, 3]
            return TrafficMatrix(
                routers,
                sources=keys[rows, 1],
                targets=keys[rows, 2],
                rates_bps=rates[rows],
                priorities=None if (weights[kinds] == 1).all() else weights[kinds],
                time=time,
                estimated=self.times[time] in self.estimated,
                class_names=tuple(class_names) if any(class_names) else (),
                classes=classes[kinds] if any(class_names) else None,
                max_delays_ms=None if np.isinf(delays[kinds]).all() else delays[kinds],
            )

        series = map(matrix, self.times, rows_by_time)
        return tuple(sorted(series, key=lambda t: t.time.timestamp() if t.time else 0))


def read_demand_table(
    document: Document, network: Network | None, warn: Callable[[str], None] = lambda _: None
) -> tuple[TrafficMatrix, ...]:
    table = Table(document, COLUMNS, network)
    header, demands = table.header, _Demands(Ends(network, warn))
    width = len(header.cells)
    # A column that is absent reads the blank that is put at the end of each record.
    source_at, target_at, rate_at, time_at, priority_at, estimated_at, class_at, delay_at = (
        header.positions.get(column.name, -1) for column in COLUMNS
    )
    with located(document.name, header.line):
        unit = header.unit_size("rate_bps")
    if fold(heading := header.cells[rate_at]).startswith(tuple(map(fold, _STATISTICS.split()))):
        warn(f"the rates are those of the column {quoted(heading)}")
    for note in unused_columns(table):
        warn(note)
    sources, targets = demands.source_cells, demands.target_cells
    times, kinds = demands.time_cells, demands.kind_cells
    may_group = header.delimiter != ","  # then the point in 1.234 needs a closer look
    for line, record in table.records():
        cells = [*record, ""] if len(record) == width else [*record, *[""] * (width + 1)]
        marks = cells[priority_at], cells[class_at], cells[delay_at]
        try:
            key = times[cells[time_at]], sources[cells[source_at]], targets[cells[target_at]]
            kind = kinds[marks]
            is_known = len(record) == width
        except KeyError:
            is_known = False
        if not is_known:
            row = table.row(line, record)
            key = demands.time(row), demands.router(row, "source"), demands.router(row, "target")
            times[cells[time_at]], sources[cells[source_at]], targets[cells[target_at]] = key
            kind = kinds[marks] = demands.kind(row)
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
        demands.keys.append(kind)
        demands.rates.append(rate)
    if not demands.keys:
        raise document.error("the table has a header but no demands")
    return demands.matrices()


def _amount(row: Row, column: str, default: float) -> float:
    amount = row.number(column) if column in row else default
    if amount < 0:
        raise row.error(f"{column} cannot be negative, as {amount:g} is")
    return amount
