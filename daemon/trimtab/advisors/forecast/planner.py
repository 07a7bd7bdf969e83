"""From a request to a `TrafficForecast`, for the command and the daemon alike."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from trimtab.analysis.doubts import history
from trimtab.analysis.what_if import network_in, traffic_in
from trimtab.core import wire
from trimtab.core.wording import counted, listed, percent
from trimtab.v1.forecast_pb2 import ForecastRequest, TrafficForecast
from trimtab_model import InputError, Network, TrafficMatrix
from trimtab_model.graph import DOWN
from trimtab_solvers.forecast import Forecast, fit
from trimtab_solvers.forecast.crossings import Filling, filling
from trimtab_solvers.forecast.growth import LEAST_DAYS
from trimtab_solvers.forecast.history import YEAR, hour_of

NO_GROWTH = f"No growth is fitted, since that takes {LEAST_DAYS} days of traffic with times."
_DEFAULT_THRESHOLD, _DEFAULT_YEARS, _MOST_YEARS = 0.8, 5, 30
_MOST_HOURS = 366 * 24
_LAST_YEAR = 9_000  # so that no date passes the calendar's end


def forecast_traffic(
    network: Network, series: Sequence[TrafficMatrix], request: ForecastRequest
) -> tuple[TrafficForecast, Iterator[TrafficMatrix]]:
    """The future matrices come apart, since a message can hold only so many."""
    threshold = request.threshold if request.HasField("threshold") else _DEFAULT_THRESHOLD
    years = request.years if request.HasField("years") else _DEFAULT_YEARS
    if not 0 < threshold < math.inf:
        raise InputError(f"the threshold must be above 0, not {threshold:g}")
    if not 0 < years <= _MOST_YEARS:
        raise InputError(f"the years must be above 0 and {_MOST_YEARS} at most, not {years:g}")
    if request.hours > _MOST_HOURS:
        raise InputError(f"a forecast gives the matrices of {_MOST_HOURS:,} hours at most")
    network, series = network_in(request.scenario, network), traffic_in(request.scenario, series)
    times, start = sorted(m.time for m in series if m.time), wire.time_in(request, "start")
    if any(time.year > _LAST_YEAR for time in (*times[-1:], start) if time):
        raise InputError(f"a forecast cannot go beyond the year {_LAST_YEAR}")
    forecast = fit(series)
    message = _fit_message(forecast)
    message.threshold, message.horizon = threshold, _date(forecast, years)
    if times:
        message.history_start.FromSeconds(int(forecast.hours[0]) * 3_600)
        message.history_end.FromSeconds(int(forecast.hours[-1]) * 3_600)
    if times and not forecast.growth:
        message.doubts.extend(wire.doubt_messages(history.doubts(times, LEAST_DAYS)))
    if network.links and not request.without_links:
        _add_links(message, network, forecast, years)
    message.summary = _summary(message) + _summary_of_failures(message)
    message.warnings.extend(_cautions(forecast))
    first = hour_of(start) if start else int(forecast.hours[-1]) + 1
    return message, map(forecast.matrix, range(first, first + request.hours))


def _fit_message(forecast: Forecast) -> TrafficForecast:
    growth, backtest, demands = forecast.growth, forecast.backtest, forecast.demands
    sends, size = demands.sources != demands.targets, len(demands.routers)
    sent = np.array([np.bincount(demands.sources, row * sends, size) for row in forecast.pattern])
    message = TrafficForecast(margin=forecast.margin, week_bps=sent.sum(axis=1).tolist())
    if growth:
        message.growth_fitted, message.growth_per_year = True, _yearly(growth.total)
        message.growth_margin = _yearly(growth.total + 2 * growth.error) - _yearly(growth.total)
    if backtest:
        message.backtest.hours, message.backtest.error = backtest.hours, backtest.error
        if backtest.error_of_yesterday is not None:
            message.backtest.error_same_hour_yesterday = backtest.error_of_yesterday
    for index in np.argsort(-sent.max(axis=0), kind="stable").tolist():
        message.routers.add(
            router=demands.routers[index],
            growth_per_year=_yearly(growth.sent[index]) if growth else 0,
            received_growth_per_year=_yearly(growth.received[index]) if growth else 0,
            peak_bps=sent[:, index].max(),
            peak_hour=int(sent[:, index].argmax()),
            margin=backtest.margins[index] if backtest else 0,
        )
    return message


def _add_links(
    message: TrafficForecast, network: Network, forecast: Forecast, years: float
) -> None:
    faster = 2 * forecast.growth.error if forecast.growth else 0

    def crossings(case: Filling) -> list[TrafficForecast.Crossing]:
        likely = case.passes(message.threshold)
        earliest = case.passes(message.threshold, forecast.margin, faster)
        return [
            TrafficForecast.Crossing(
                utilization=now, date=_date(forecast, then), earliest_date=_date(forecast, soonest)
            )
            for now, then, soonest in zip(case.utilization[0], likely, earliest, strict=True)
        ]

    intact, failed = filling(network, forecast, years)
    columns = network.links, crossings(intact), crossings(failed), failed.failures
    links = [
        TrafficForecast.Link(
            link=link.id,
            intact=plain,
            under_failure=worst,
            failure_kind=failure.kind if failure else "",
            failure=failure.name if failure else "",
        )
        for link, plain, worst, failure in zip(*columns, strict=True)
        if link.capacity_bps
    ]
    links.sort(key=lambda link: -link.under_failure.utilization)
    links.sort(key=lambda link: (link.intact.date or "~", link.under_failure.date or "~"))
    message.links.extend(links)
    if down := [network.links[index].id for index in np.flatnonzero(network.metrics == DOWN)]:
        message.warnings.append(f"The dates take what is down now to stay down: {listed(down)}.")


def _yearly(logarithm: float) -> float:
    return math.expm1(min(logarithm, 100))


def _date(forecast: Forecast, years: float) -> str:
    if math.isinf(years):
        return ""
    end = datetime.fromtimestamp(int(forecast.hours[-1]) * 3_600, UTC)
    return (end + timedelta(hours=years * YEAR)).date().isoformat()


def _summary(message: TrafficForecast) -> str:
    growth, limit = message.growth_per_year, percent(message.threshold)
    said = f"Traffic {'falls' if growth < 0 else 'grows'} by {percent(abs(growth))} a year."
    said = said if message.growth_fitted else "There is too little history to tell growth."
    if over := [link for link in message.links if link.intact.utilization > message.threshold]:
        return f"{said} The busiest hour already has {counted(len(over), 'link')} above {limit}."
    if message.links and (first := message.links[0]).intact.date:
        date = first.intact.date
        return f"{said} With nothing failed, {first.link} passes {limit} first, on {date}."
    until = f"by {message.horizon}" if message.growth_fitted else "in a usual week"
    return f"{said} With nothing failed, no link passes {limit} {until}." if message.links else said


def _summary_of_failures(message: TrafficForecast) -> str:
    limit, links = percent(message.threshold), message.links
    if over := sum(link.under_failure.utilization > message.threshold for link in links):
        return f" Under a failure, {counted(over, 'link')} would already pass {limit}."
    if dated := [link for link in links if link.under_failure.date]:
        first = min(dated, key=lambda link: link.under_failure.date)
        return f" Under a failure, {first.link} passes {limit} on {first.under_failure.date}."
    return ""


def _cautions(forecast: Forecast) -> Iterator[str]:
    if not forecast.growth:
        yield NO_GROWTH
    elif (days := (forecast.hours[-1] - forecast.hours[0] + 1) / 24) < 365:
        yield f"The growth is that of {days:.0f} days, which cannot tell a season from a trend."
    if forecast.demands.estimated:
        yield "The traffic is estimated from link loads, not measured."
