"""`trimtab forecast`."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from trimtab.cli.options import ratio_option
from trimtab.cli.output import OutputFlags
from trimtab.cli.saving import Force, OutFolder
from trimtab.cli.scenario import ChangeFlags
from trimtab.cli.subject import SubjectFlags
from trimtab.core import wire
from trimtab.v1.forecast_pb2 import ForecastRequest
from trimtab.views import forecast as view
from trimtab_adapters.spelling.values import parse_time
from trimtab_adapters.tables.writer import demands_table
from trimtab_model import InputError, TrafficMatrix
from trimtab_model.errors import located

if TYPE_CHECKING:
    from trimtab.client import Client

_PANEL, _FILE, _WEEK = "The forecast", "forecast.csv", 168


@dataclass(frozen=True, kw_only=True)
class ForecastFlags:
    threshold: Annotated[
        float | None,
        ratio_option("--threshold", "The utilization to date: 80%, or the daemon's own.", _PANEL),
    ] = None
    years: Annotated[
        float | None, Option(metavar="N", help="How far to look for dates; 5 by default.")
    ] = None
    days: Annotated[
        float | None, Option(metavar="N", help="The days of the daemon's history to fit; up to 84.")
    ] = None
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help=f"Write future demands there, as {_FILE}.")
    ] = None
    start: Annotated[
        str | None,
        Option(metavar="TIME", help="Their first hour, if not the next after the history."),
    ] = None
    hours: Annotated[
        int | None, Option(metavar="N", min=1, max=10**6, help="How many; a week's by default.")
    ] = None
    force: Force = False

    def request(self) -> ForecastRequest:
        if not self.out and (self.start or self.hours):
            raise InputError("--start and --hours choose the demands for --out; give that too")
        with located("--start"):
            start = parse_time(self.start) if self.start else None
        return ForecastRequest(
            threshold=self.threshold,
            years=self.years,
            days=self.days,
            start=wire.timestamp(start),
            hours=self.hours or _WEEK if self.out else 0,
        )


def forecast(
    wanted: ForecastFlags, flags: SubjectFlags, changes: ChangeFlags, output: OutputFlags
) -> None:
    """Fit the weekly pattern and the growth of traffic, and say when each link fills."""
    if wanted.days is not None and flags.topology:
        raise InputError("--days goes with the daemon's history; of a file, all times are used")
    request, scenario = wanted.request(), flags.scenario(changes.changes())
    if folder := wanted.out and OutFolder(wanted.out, wanted.force):
        folder.check([_FILE])
    with flags.open(needs_traffic=True) as subject:
        request.MergeFrom(ForecastRequest(scenario=scenario, **subject.address))
        if subject.client:
            result = subject.client.forecast(request)
            first = list(map(wire.traffic_from, result.matrices))
            matrices = _with_the_rest(first, subject.client, request)
            del result.matrices[:]
        else:
            from trimtab.advisors.forecast.planner import forecast_traffic

            result, future = forecast_traffic(subject.network, subject.traffic, request)
            matrices = list(future)
    if folder:
        folder.save({_FILE: demands_table(matrices)})
    subject.report(output, scenario, result, view.describe(result))


def _with_the_rest(
    page: list[TrafficMatrix], client: "Client", request: ForecastRequest
) -> list[TrafficMatrix]:
    """An answer holds only as many matrices as fit in it."""
    matrices, request.without_links = list(page), True
    while left := request.hours - len(page):
        if not page or not page[-1].time:
            raise InputError("one matrix is too large for a message; run the command on files")
        request.hours = left
        request.start.FromDatetime(page[-1].time + timedelta(hours=1))
        page = list(map(wire.traffic_from, client.forecast(request).matrices))
        matrices += page
    return matrices


COMMANDS = (forecast,)
