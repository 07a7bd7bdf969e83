"""The tables of capacity planning: what modules cost on each circuit, and what could be built."""

import re
from functools import partial
from typing import NamedTuple

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.area_names import parse_area
from trimtab_adapters.tables.links import split_srlgs
from trimtab_adapters.tables.reader import Column, Row, Table, read_table
from trimtab_model import InputError, Network
from trimtab_model.additions import NewCircuit, with_circuits
from trimtab_model.errors import located

_CURRENCY = re.compile(r"[$€£¥₹]|^[A-Z]{3}(?= ?\d)|(?<=[\d ])[A-Z]{3}$")
_PRICE = ("cost", "price", "module_price", "cost_per_module", "price_per_module")
COST_COLUMNS = (
    Column("link", ("id", "link_id", "circuit"), required=False),
    Column("source", required=False),
    Column("target", required=False),
    Column("module_cost", _PRICE),
)
CANDIDATE_COLUMNS = (
    Column("source"),
    Column("target"),
    Column("module_cost", _PRICE, required=False),
    Column("setup_cost", ("setup", "install_cost", "fixed_cost"), required=False),
    Column("metric"),
    Column("area", required=False),
    Column("delay_ms", required=False),
    Column("srlg", ("srlgs",), required=False),
)


class CandidateRow(NamedTuple):
    circuit: NewCircuit
    module_cost: float | None  # None where the cell is empty
    setup_cost: float


def read_module_costs(document: Document, network: Network) -> dict[str, float]:
    """By the id of one direction of each circuit. A pair of routers stands for all between them."""
    costs, money = dict[str, float](), _Money()
    for row in read_table(document, COST_COLUMNS, network):
        cost = money.cost(row, "module_cost")
        with located(document.name, row.line):
            if "link" in row:
                links = network.find_links(row.text("link"))
            elif "source" in row and "target" in row:
                links = network.links_between(row.text("source"), row.text("target"))
            else:
                raise InputError("a row needs a link, or else a source and a target")
        for index in links:
            name = network.links[min(network.circuit_of(index))].id
            if costs.setdefault(name, cost) != cost:
                raise row.error(f"an earlier row gives circuit {name!r} the cost {costs[name]:g}")
    if not costs:
        raise document.error("the table has a header but no costs")
    return costs


def read_candidates(document: Document, network: Network) -> tuple[CandidateRow, ...]:
    candidates, money, table = [], _Money(), Table(document, CANDIDATE_COLUMNS, network)
    if table.header.cells[table.header.positions["metric"]].strip().casefold() == "cost":
        cause = "a column named cost could be a price or a metric; name it module_cost or metric"
        raise document.error(cause, table.header.line)
    for row in table:
        circuit = NewCircuit(
            source=row.text("source"),
            target=row.text("target"),
            metric=row.integer("metric"),
            area=row.parse("area", partial(parse_area, protocol=network.protocol)),
            delay_ms=row.number("delay_ms") if "delay_ms" in row else None,
            srlgs=split_srlgs(row.text("srlg")),
        )
        with located(document.name, row.line):
            with_circuits(network, [circuit])
        module_cost = money.cost(row, "module_cost") if "module_cost" in row else None
        setup_cost = money.cost(row, "setup_cost") if "setup_cost" in row else 0.0
        candidates.append(CandidateRow(circuit, module_cost, setup_cost))
    if not candidates:
        raise document.error("the table has a header but no candidates")
    return tuple(candidates)


class _Money:
    """Reads costs, which may carry a currency as long as a table keeps to one."""

    def __init__(self) -> None:
        self._currency = ""

    def cost(self, row: Row, column: str) -> float:
        if written := _CURRENCY.search(text := row.text(column)):
            self._currency = self._currency or written[0]
            if written[0] != self._currency:
                raise row.error(f"{column}: give all costs in {self._currency}, unlike {text!r}")
            row = row.with_cells(**{column: text.replace(written[0], "", 1).strip()})
        if (cost := row.number(column)) < 0:
            raise row.error(f"{column} cannot be negative, as {cost:g} is")
        return cost
