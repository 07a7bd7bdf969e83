"""From a request to a `Calendar`, for the command and for the daemon alike."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from trimtab.advisors.calendar.wording import reason
from trimtab.advisors.forecast.planner import NO_GROWTH
from trimtab.analysis.doubts import history
from trimtab.analysis.doubts.answers import with_doubts
from trimtab.analysis.what_if import network_in, traffic_in
from trimtab.core.wire import timestamp
from trimtab.core.wire_jobs import job_from
from trimtab.core.wording import counted, listed, percent
from trimtab.v1 import calendar_pb2 as pb
from trimtab_model import Network, TrafficMatrix
from trimtab_model.jobs import Job, newest
from trimtab_solvers import Limits, OnProgress
from trimtab_solvers.calendar import CalendarProblem, Outlook, solve
from trimtab_solvers.calendar.solver import Clash, Verdict

_DEFAULT_TARGET = 0.8
_NAMED = 100
_DAYS_FOR_A_PATTERN = 7


def plan_calendar(
    network: Network,
    series: Sequence[TrafficMatrix],
    request: pb.PlanCalendarRequest,
    limits: Limits,
    on_progress: OnProgress | None = None,
) -> pb.Calendar:
    target = request.target if request.HasField("target") else _DEFAULT_TARGET
    network, series = network_in(request.scenario, network), traffic_in(request.scenario, series)
    jobs = newest(map(job_from, request.jobs))
    return calendar_of(CalendarProblem(network, Outlook(series), jobs, target), limits, on_progress)


def calendar_of(
    problem: CalendarProblem, limits: Limits, on_progress: OnProgress | None = None
) -> pb.Calendar:
    """A name that the network lacks is listed, since a booking may outlive its link."""
    network, outlook = problem.network, problem.outlook
    calendar, jobs = pb.Calendar(target=problem.target), list[Job]()
    for job in problem.jobs:
        if job.cancelled:
            calendar.cancelled.append(job.name)
            continue
        found, missing = job.failures(network)
        if missing:
            start, end = timestamp(job.start), timestamp(job.end)
            calendar.unmatched.add(job=job.name, names=missing, start=start, end=end)
        jobs += [job] * bool(found or missing.keys() - job.circuits)
    result = solve(CalendarProblem(network, outlook, jobs, problem.target), limits, on_progress)
    calendar.jobs.extend(_verdict_message(verdict, problem) for verdict in result.verdicts)
    clashes = dict.fromkeys(
        c for verdict in result.verdicts if verdict.span for c in verdict.clashes
    )
    calendar.clashes.extend(map(_clash_message, sorted(clashes, key=lambda clash: clash.span)))
    calendar.optimal = result.optimal
    calendar.warnings.extend(_cautions(calendar, outlook))
    times = [matrix.time for matrix in outlook.series if matrix.time]
    is_forecast = any(job.by_forecast for job in calendar.jobs)
    return with_doubts(calendar, history.doubts(times, _DAYS_FOR_A_PATTERN) if is_forecast else ())


def _verdict_message(verdict: Verdict, problem: CalendarProblem) -> pb.JobVerdict:
    job, network, span = verdict.job, problem.network, verdict.span
    failures, missing = job.failures(network)
    message = pb.JobVerdict(
        name=job.name,
        start=timestamp(span and span.start),
        end=timestamp(span and span.end),
        max_utilization=verdict.max_utilization,
        hottest_link=verdict.hottest_link,
        placed=span is not None and job.start is None,
        by_forecast=verdict.is_forecast,
        overlaps=verdict.overlaps if span else (),
        in_the_way=verdict.in_the_way,
        clashes=map(_clash_message, verdict.clashes),
        links=dict.fromkeys(network.links[i].id for failure in failures for i in failure.links),
        moved_links=dict.fromkeys([*verdict.links_out, *verdict.links_moved]),
    )
    for failure, routers in verdict.exposures[:_NAMED]:
        message.exposures.add(kind=failure.kind, name=failure.name, cut_off=routers[:_NAMED])
    # A link that is down for the work itself drops out of a link-state database.
    has_begun = job.start is not None and job.start <= datetime.now(UTC)
    lacking = [name for name in missing if name not in job.circuits and not has_begun]
    displaced = [k for k in verdict.links_out if network.background[network.link_index[k]]]
    if not verdict.safe:
        message.reason = reason(message)
    elif lacking:
        message.reason = f"It cannot be judged, since the network no longer has {listed(lacking)}."
    elif displaced:
        message.reason = (
            f"Trimtab cannot vouch for it, because no demand explains part of the load on "
            f"{listed(displaced)}."
        )
    message.safe = not message.reason
    return message


def _clash_message(clash: Clash) -> pb.Clash:
    return pb.Clash(
        jobs=clash.jobs,
        start=timestamp(clash.span.start),
        end=timestamp(clash.span.end),
        max_utilization=clash.max_utilization,
        max_utilization_without_work=clash.without_work,
        congested=clash.congested[:_NAMED],
        cut_off=clash.cut_off[:_NAMED],
        cut_off_bps=clash.cut_off_bps,
        too_slow=clash.is_too_slow,
    )


def _cautions(calendar: pb.Calendar, outlook: Outlook) -> Iterator[str]:
    if count := sum(job.by_forecast for job in calendar.jobs):
        margin = percent(outlook.forecast.margin)
        yield (
            f"The forecast, with a margin of {margin}, gives the traffic for "
            f"{counted(count, 'job')}. {'' if outlook.forecast.growth else NO_GROWTH}"
        ).strip()
    if calendar.jobs and not outlook.series[0].time:
        yield "The traffic has no times, so it stands for every hour."
    if any(matrix.estimated for matrix in outlook.series):
        yield "The traffic is estimated from link loads, not measured."
    if not calendar.optimal:
        yield "The search ran out of time, so a better placement may exist."
