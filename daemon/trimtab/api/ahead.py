"""The calls that look ahead: the forecast, the calendar, and booking."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

from trimtab.analysis.doubts.silences import parse_silence
from trimtab.api import questions
from trimtab.api.answer_size import FRAMING_BYTES, PAGE_BYTES
from trimtab.api.desk import Desk
from trimtab.api.questions import Asked, Case
from trimtab.core import wire
from trimtab.core.wire_jobs import job_from, job_message
from trimtab.core.wording import listed
from trimtab.engine.access import Caller
from trimtab.engine.assessing.booked_work import HISTORY_DAYS, without_planned_outages
from trimtab.engine.live_network import LiveNetwork
from trimtab.engine.refusal import Ground, Refusal
from trimtab.engine.tasks import in_thread
from trimtab.v1 import calendar_pb2 as pb
from trimtab.v1.capacity_pb2 import CapacityPlan, PlanCapacityRequest, PlanCapacityResponse
from trimtab.v1.drain_pb2 import DrainPlan, PlanDrainRequest, PlanDrainResponse
from trimtab.v1.forecast_pb2 import ForecastRequest, ForecastResponse
from trimtab_model import InputError
from trimtab_model.errors import unknown
from trimtab_model.jobs import Job, newest
from trimtab_solvers import Limits

_MOST_JOBS = 1_000
_MOST_NAMES = 20_000  # of links, routers, circuits and silences in one request
_DAYS_FOR_A_PERCENTILE = 30
_HOUR = timedelta(hours=1)


def forecast(about: Asked, request: ForecastRequest) -> ForecastResponse:
    from trimtab.advisors.forecast.planner import forecast_traffic

    if not request.HasField("threshold"):
        request.threshold = about.config.congestion_threshold
    result, future = forecast_traffic(about.network, about.traffic, request)
    (about if request.HasField("days") else about.with_any_history()).qualify(result)
    room = PAGE_BYTES - result.ByteSize()
    for matrix in map(wire.traffic_message, future):
        if (room := room - matrix.ByteSize() - FRAMING_BYTES) < 0:
            break
        result.matrices.append(matrix)
    return ForecastResponse(forecast=result, version=about.version)


async def calendar(
    desk: Desk, live: LiveNetwork, request: pb.PlanCalendarRequest, caller: Caller
) -> pb.PlanCalendarResponse:
    given, booked = await _given(live, request), live.bookings.ahead(wire.time_in(request, "at"))
    whole = pb.PlanCalendarRequest()
    whole.CopyFrom(request)
    del whole.jobs[:]
    whole.jobs.extend(map(job_message, [*booked, *given]))
    names = {job.name for job in booked} - {job.name for job in given}
    jobs = [] if request.HasField("at") else newest([*booked, *given])

    def case_of(about: Asked) -> Case:
        network = without_planned_outages(about.network, live.ledger.state, jobs)
        return Case.of(about._replace(network=network))

    respond = partial(_calendar, names)
    response = await desk.plan(
        caller, whole, _search_calendar, respond, days=HISTORY_DAYS, case_of=case_of
    )
    if old := sorted({job.name for job in request.jobs} - {job.name for job in given}):
        response.calendar.warnings.append(
            f"Passed over, since a newer notice or a cancellation stands: {listed(old)}."
        )
    return response


async def book(
    desk: Desk, live: LiveNetwork, request: pb.BookJobsRequest, caller: Caller
) -> pb.BookJobsResponse:
    """One caller at a time, so that two jobs are never placed in ignorance of each other."""
    question = pb.PlanCalendarRequest(network=live.name, jobs=request.jobs)
    if request.HasField("seconds"):
        question.seconds = request.seconds
    async with live.bookings.changing:
        given, known = await _given(live, question), {job.name: job for job in live.bookings.jobs}
        if len({job.name for job in (*live.bookings.ahead(), *given)}) > _MOST_JOBS:
            raise InputError(f"the daemon keeps {_MOST_JOBS:,} bookings for a network at most")
        for job in given:
            if job.cancelled and job.sequence is None and job.name not in known:
                raise unknown("booking", job.name, known)
        if live.ledger.state.traffic or any(not job.start and not job.cancelled for job in given):
            result = (await calendar(desk, live, question, caller)).calendar
        else:
            result = pb.Calendar(summary="Booked. Jobs are judged once there is traffic.")
        verdicts = {verdict.name: verdict for verdict in result.jobs}
        await live.bookings.keep(
            [_booking(j, verdicts.get(j.name), known.get(j.name)) for j in given]
        )
    for verdict in result.jobs:
        verdict.booked = True
    if over := [job.name for job in given if job.end and job.end <= datetime.now(UTC)]:
        result.warnings.append(f"Already over, and so not watched: {listed(over)}.")
    return pb.BookJobsResponse(calendar=result)


def days_for_capacity(request: PlanCapacityRequest) -> float:
    if request.growth_from_forecast:
        return HISTORY_DAYS
    return _DAYS_FOR_A_PERCENTILE if request.HasField("percentile") else 0


def capacity(
    about: Asked, request: PlanCapacityRequest, plan: CapacityPlan
) -> PlanCapacityResponse:
    """Growth is fitted to whatever history there is, and refused if that is too little."""
    about = about.with_any_history() if request.growth_from_forecast else about
    return questions.capacity(about, request, plan)


def drain(
    jobs: list[Job], about: Asked, request: PlanDrainRequest, plan: DrainPlan
) -> PlanDrainResponse:
    """As `questions.drain`, with a doubt if booked work would break it."""
    if jobs and not request.HasField("at"):
        from trimtab.advisors.calendar.plans import BookedJobs

        doubt = BookedJobs(about.network, about.traffic, jobs, plan.target).against_drain(plan)
        about = about._replace(doubts=[*about.doubts, *filter(None, [doubt])])
    return questions.drain(about, request, plan)


def _booking(job: Job, verdict: pb.JobVerdict | None, known: Job | None) -> Job:
    if job.cancelled:
        # Work that has begun stays on record, so that its outages are still shown as planned.
        sequence = known.sequence if known and job.sequence is None else job.sequence
        now = datetime.now(UTC)
        if known and known.start and known.end and known.start < now:
            return replace(known, end=min(known.end, now), sequence=sequence, cancelled=True)
        return Job(name=job.name, sequence=sequence, cancelled=True)
    if job.start:
        return job
    if verdict is None or not verdict.HasField("start"):
        cause = verdict.reason if verdict else "It matches nothing in the network."
        raise Refusal(Ground.FAILED_PRECONDITION, f"nothing was booked. {job.name}: {cause}")
    return replace(job, start=wire.time_from(verdict.start), end=wire.time_from(verdict.end))


async def _given(live: LiveNetwork, request: pb.PlanCalendarRequest) -> list[Job]:
    """Checked, and without the notices that a booked one is newer than."""
    names = sum(
        len(j.links) + len(j.routers) + len(j.srlgs) + len(j.circuits) for j in request.jobs
    )
    if len(request.jobs) > _MOST_JOBS or names + len(request.silenced_doubts) > _MOST_NAMES:
        raise InputError(
            f"a request may have {_MOST_JOBS:,} jobs and {_MOST_NAMES:,} names at most"
        )
    for silence in request.silenced_doubts:
        parse_silence(silence)
    if (network := live.ledger.state.network) is None:
        raise Refusal(Ground.FAILED_PRECONDITION, f"{live.name} has no topology yet")
    given = newest(map(job_from, request.jobs))
    await in_thread(lambda: [job.check(network) for job in given])  # type: ignore[func-returns-value]
    standing = set(map(id, newest([*live.bookings.jobs, *given])))
    now = wire.time_in(request, "at") or datetime.now(UTC)
    return [_not_before(job, now) for job in given if id(job) in standing]


def _not_before(job: Job, now: datetime) -> Job:
    if job.start or job.cancelled or not job.earliest or not job.latest or job.earliest >= now:
        return job
    earliest = job.earliest - (job.earliest - now) // _HOUR * _HOUR
    if earliest + (job.hours or 0) * _HOUR > job.latest:
        raise InputError(f"job {job.name!r} can no longer be over by {job.latest:%F %R %Z}")
    return replace(job, earliest=earliest)


def _search_calendar(case: Case, request: pb.PlanCalendarRequest, limits: Limits) -> pb.Calendar:
    from trimtab.advisors.calendar.planner import plan_calendar

    if not request.HasField("target"):
        request.target = case.congestion_threshold
    return plan_calendar(case.network, case.traffic, request, limits)


def _calendar(
    booked: set[str], about: Asked, request: pb.PlanCalendarRequest, result: pb.Calendar
) -> pb.PlanCalendarResponse:
    for job in result.jobs:
        job.booked = job.name in booked
    about.with_any_history().qualify(result, request.silenced_doubts)
    return pb.PlanCalendarResponse(calendar=result, version=about.version)
