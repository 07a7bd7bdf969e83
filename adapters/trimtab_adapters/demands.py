"""Traffic from a document, whatever its format."""

from collections.abc import Callable, Iterable
from pathlib import Path

from trimtab_adapters.document import Document
from trimtab_adapters.flows import FlowOptions
from trimtab_adapters.flows.files import FlowFile, each_flow_file, flows_at, flows_in
from trimtab_adapters.flows.parts import period_of
from trimtab_adapters.planning import node_link, pyntm, repetita, sndlib
from trimtab_adapters.sheets import demands_merit
from trimtab_adapters.tables import dashboard, has_columns, matrix
from trimtab_adapters.tables.bare_speeds import check_speeds, speed_doubts
from trimtab_adapters.tables.demands import COLUMNS, read_demand_table
from trimtab_model import Network, TrafficMatrix
from trimtab_model.errors import located

_PLANNING_FORMATS = (
    (repetita.is_demands, repetita.read_demands),
    (sndlib.is_sndlib, sndlib.read_demands),
    (pyntm.is_pyntm, pyntm.read_demands),
    (node_link.is_node_link, node_link.read_demands),
)


def read_demands(
    document: Document,
    network: Network | None = None,
    *,
    warn: Callable[[str], None] = lambda _: None,
    flows: FlowOptions | None = None,
) -> tuple[TrafficMatrix, ...]:
    """One matrix per time, oldest first. Given a network, every router must be in it.

    `warn` hears each thing that was assumed, such as a unit.
    """
    document = document.sheet(lambda sheet: demands_merit(sheet, network), "the columns of demands")
    if records := flows_in(document):
        return _from_flows([records], records.name, network, warn, flows)
    for warning in document.warnings:
        warn(warning)
    return _checked(_read(document, network, warn), network, document.name, warn)


def _checked(
    series: tuple[TrafficMatrix, ...],
    network: Network | None,
    file: str,
    warn: Callable[[str], None],
) -> tuple[TrafficMatrix, ...]:
    if network is not None:
        largest = max((traffic.rates_bps.max(initial=0) for traffic in series), default=0)
        with located(file):
            check_speeds(network, largest)
        for doubt in speed_doubts(network, largest):
            warn(doubt)
    return series


def _read(
    document: Document, network: Network | None, warn: Callable[[str], None]
) -> tuple[TrafficMatrix, ...]:
    for matches, read in _PLANNING_FORMATS:
        if matches(document):
            return (read(document, network, warn),)
    if not has_columns(document, COLUMNS):
        if dashboard.is_dashboard(document, network):
            return dashboard.read_dashboard(document, network, warn)
        if matrix.is_matrix(document):
            return (matrix.read_matrix(document, network, warn),)
        if document.text.strip() and not any(has_columns(document, [c]) for c in COLUMNS[:3]):
            raise document.error(
                "expected a table with the columns source, target and rate_bps, a matrix whose "
                "first row and first column name the routers, flow records, or a planning file "
                "with demands",
                line=1,
            )
    return read_demand_table(document, network, warn)


def read_demands_at(
    path: Path, network: Network | None, warn: Callable[[str], None], flows: FlowOptions
) -> tuple[TrafficMatrix, ...]:
    """As `read_demands`, but flow records are never in memory whole, so they may be any size."""
    if path.is_file():
        if len(parts := period_of(path, flows.seconds, warn)) > 1:
            return _from_flows(each_flow_file(parts), str(path), network, warn, flows)
        with flows_at(path) as records:
            if records:
                return _from_flows([records], records.name, network, warn, flows)
    return read_demands(Document.open(path), network, warn=warn, flows=flows)


def _from_flows(
    files: Iterable[FlowFile],
    name: str,
    network: Network | None,
    warn: Callable[[str], None],
    options: FlowOptions | None,
) -> tuple[TrafficMatrix, ...]:
    from trimtab_adapters.flows.matrix import sum_flows

    with located(name):
        series = sum_flows(files, network, options or FlowOptions(), warn).matrices
    return _checked(series, network, name, warn)
