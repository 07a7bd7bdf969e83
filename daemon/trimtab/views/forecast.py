"""A forecast, for a person."""

from trimtab.core.wording import clock, percent
from trimtab.v1.forecast_pb2 import TrafficForecast
from trimtab.views.blocks import Block, Facts, Note, Table
from trimtab_adapters.spelling.values import format_rate

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_ROWS = 10


def describe(forecast: TrafficForecast) -> list[Block]:
    blocks: list[Block] = [Note(forecast.summary), Facts(_facts(forecast))]
    blocks += [Note(warning, warning=True) for warning in forecast.warnings]
    tables = _links(forecast), _week(forecast), _routers(forecast)
    return blocks + [table for table in tables if table.rows]


def _week(forecast: TrafficForecast) -> Table:
    week, rows = list(forecast.week_bps), []
    for day, name in enumerate(_DAYS if len(set(week)) > 1 else ()):
        rates = week[24 * day : 24 * day + 24]
        cells = (f"{format_rate(r)} at {rates.index(r):02}:00Z" for r in (max(rates), min(rates)))
        rows.append((name, *cells))
    return Table("A usual week", ("Day", "Busiest", "Quietest"), rows)


def _hour(of_week: int) -> str:
    return f"{_DAYS[of_week // 24]} {of_week % 24:02}:00Z"


def _facts(forecast: TrafficForecast) -> list[tuple[str, str]]:
    week, test, facts = list(forecast.week_bps), forecast.backtest, []
    if forecast.HasField("history_start"):
        ends = (clock(time.ToDatetime()) for time in (forecast.history_start, forecast.history_end))
        facts.append(("History", " to ".join(ends)))
        facts.append(("Busiest hour", f"{_hour(week.index(max(week)))}, {format_rate(max(week))}"))
    if forecast.growth_fitted:
        growth, margin = percent(forecast.growth_per_year), percent(forecast.growth_margin)
        facts.append(("Growth", f"{growth} a year, give or take {margin}"))
    if forecast.HasField("backtest"):
        error = f"{percent(test.error)} of each demand, over the last {test.hours:,} hours"
        if test.HasField("error_same_hour_yesterday"):
            error += f"; the same hour yesterday has {percent(test.error_same_hour_yesterday)}"
        facts += [("Error", error), ("Margin", f"{percent(forecast.margin)} of all traffic")]
    return facts


def _links(forecast: TrafficForecast) -> Table:
    def cells(crossing: TrafficForecast.Crossing) -> tuple[str, str]:
        date, earliest = crossing.date, crossing.earliest_date
        if crossing.utilization > forecast.threshold:
            date = "already"
        elif earliest != date:
            date = f"{date} (from {earliest})".strip()
        return percent(crossing.utilization), date

    rows = [
        (k.link, *cells(k.intact), *cells(k.under_failure), f"{k.failure_kind} {k.failure}".strip())
        for k in forecast.links
    ]
    columns = ("Link", "Intact", "Passes", "Under failure", "Passes then", "Worst failure")
    return Table(f"When links pass {percent(forecast.threshold)}", columns, rows, _ROWS)


def _routers(forecast: TrafficForecast) -> Table:
    rows = [
        (
            each.router,
            format_rate(each.peak_bps),
            _hour(each.peak_hour),
            percent(each.margin),
            percent(each.growth_per_year),
            percent(each.received_growth_per_year),
        )
        for each in forecast.routers
    ]
    columns = ("Router", "Sends at peak", "When", "Margin", "Growth sent", "Growth received")
    shown = None if forecast.growth_fitted else -2
    return Table("Routers", columns[:shown], [row[:shown] for row in rows], _ROWS)
