"""The link loads table and the edge totals table."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from statistics import median

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.device_names import DeviceNames, interface_key
from trimtab_adapters.tables.bare_speeds import check_speeds
from trimtab_adapters.tables.dashboard import is_dashboard, read_samples
from trimtab_adapters.tables.ends import may_lack_routers
from trimtab_adapters.tables.reader import Column, Row, has_columns, read_table
from trimtab_model import InputError, Network
from trimtab_model.errors import located

_TIME = Column("time", required=False)
_LOADS = (
    Column("load_bps", ("rate", "traffic", "out", "tx", "throughput", "bps")),
    Column("link", ("id", "link_id"), False),
    Column("source", ("router", "device", "node"), False),
    Column("target", ("neighbour", "neighbor", "peer"), False),
    Column("interface", ("ifname", "port"), False),
    _TIME,
)
_EDGE_TOTALS = (
    Column("router"),
    Column("ingress_bps", ("in", "rx"), False),
    Column("egress_bps", ("out", "tx"), False),
    _TIME,
)


@dataclass(frozen=True)
class LinkLoads:
    """Counters at one time, in bit/s. What is absent is unmeasured, which is not zero."""

    loads_bps: dict[str, float] = field(default_factory=dict)  # by link id
    ingress_bps: dict[str, float] = field(default_factory=dict)  # entering the network, by router
    egress_bps: dict[str, float] = field(default_factory=dict)


def read_loads(
    document: Document, network: Network, edge_totals: Document | None = None
) -> dict[datetime | None, LinkLoads]:
    """The counters at each time, oldest first."""
    series: dict[datetime | None, LinkLoads] = defaultdict(LinkLoads)
    names, is_cut = DeviceNames(network), may_lack_routers(network)
    for row in _rows(document, network):
        try:
            with located(document.name, row.line):
                link = network.links[_link_of(row, names)].id
        except InputError:
            if is_cut:  # its link may be in the part that is missing
                continue
            raise
        loads = series[_time_of(row)].loads_bps
        if None in series and len(series) > 1:
            raise row.error("some rows have a time and some have none")
        _set_once(loads, link, row, "load_bps")
    if not series:
        lack = (
            "no row fits a link of the topology"
            if is_cut
            else "the table has a header but no loads"
        )
        raise document.error(lack)
    with located(document.name):  # by the median, since one counter may be wrong
        check_speeds(network, median(r for at in series.values() for r in at.loads_bps.values()))
    if edge_totals is not None:
        _add_edge_totals(dict(series), edge_totals, network)
    return {time: series[time] for time in sorted(series, key=lambda t: t.timestamp() if t else 0)}


def _rows(document: Document, network: Network) -> Iterator[Row]:
    load, *keys = (replace(column, required=True) for column in _LOADS[:3])
    names_links = any(has_columns(document, (load, key)) for key in keys)
    if names_links or not is_dashboard(document, network):
        yield from read_table(document, _LOADS)
        return
    for line, time, (source, target, rate, _) in read_samples(document, network, lambda _: None):
        cells = {"time": str(time or ""), "source": source, "target": target, "load_bps": str(rate)}
        yield Row(document, line, cells)


def _add_edge_totals(
    series: dict[datetime | None, LinkLoads], document: Document, network: Network
) -> None:
    for row in read_table(document, _EDGE_TOTALS, network):
        time = _time_of(row)
        if time not in series:
            raise row.error(f"there are no link loads {f'at {time}' if time else 'without a time'}")
        router = network.routers[row.parse("router", network.find_router)].name
        loads = series[time]
        for column, rates in (("ingress_bps", loads.ingress_bps), ("egress_bps", loads.egress_bps)):
            if column in row:
                _set_once(rates, router, row, column)
    if not any(loads.ingress_bps or loads.egress_bps for loads in series.values()):
        raise document.error("no row has ingress_bps or egress_bps")


def _time_of(row: Row) -> datetime | None:
    return row.time("time") if "time" in row else None


def _set_once(rates: dict[str, float], name: str, row: Row, column: str) -> None:
    rate = row.rate(column)
    if rates.setdefault(name, rate) != rate:
        raise row.error(f"{name} already has another {column}")


def _link_of(row: Row, names: DeviceNames) -> int:
    network = names.network
    source, target, interface = map(row.text, ("source", "target", "interface"))
    if row.text("link") in network.link_index or ("link" in row and not source):
        links = network.find_links(row.text("link"))
    elif source and target:
        links = network.links_between(source, target)
    elif source and interface:
        links = tuple(names.leaving[network.routers[network.find_router(source)].name])
    else:
        raise InputError("say which link this is: give link, or source with target or interface")
    if interface and (len(links) != 1 or not (target or "link" in row)):
        key = interface_key(interface)
        links = tuple(i for i in links if interface_key(network.links[i].interface) == key)
        if not links:
            raise InputError(f"no such link has interface {interface!r}; an inventory names them")
    if len(links) > 1:
        ids = " or ".join(network.links[index].id for index in links[:2])
        raise InputError(f"this fits {len(links)} links: give link, such as {ids}")
    return links[0]
