"""A dashboard's export: series that are named for a pair of routers, in columns or in rows."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.wording import counted
from trimtab_adapters.tables.dashboard import long_form, wide_form
from trimtab_adapters.tables.dashboard.series import Sample, Series
from trimtab_model import Demand, Network, TrafficMatrix


def is_dashboard(document: Document, network: Network | None) -> bool:
    return wide_form.fits(document, network) or long_form.fits(document, network)


def read_dashboard(
    document: Document, network: Network | None, warn: Callable[[str], None]
) -> tuple[TrafficMatrix, ...]:
    demands: dict[datetime | None, list[Demand]] = defaultdict(list)
    for _, time, demand in read_samples(document, network, warn):
        demands[time].append(demand)
    times = sorted(demands, key=lambda time: time.timestamp() if time else 0)
    return tuple(TrafficMatrix.from_demands(demands[time], time) for time in times)


def read_samples(
    document: Document, network: Network | None, warn: Callable[[str], None]
) -> Iterator[Sample]:
    """Every rate that is filled in."""
    form = wide_form if wide_form.fits(document, network) else long_form
    series, gaps, is_empty = Series(network, warn), 0, True
    for sample in form.samples(document, series):
        if sample is None:
            gaps += 1
        else:
            is_empty = False
            yield sample
    if is_empty:
        raise document.error("the table has a header but no rates")
    if others := series.others:
        warn(
            f"{document.name}: what names no pair of routers is left out, such as "
            f"{others[0]!r} ({len(others)} in all)"
        )
    if gaps:
        warn(f"{document.name}: {counted(gaps, 'cell', 'have')} no value, and nothing is filled in")
