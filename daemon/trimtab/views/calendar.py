"""A maintenance calendar, for a person."""

from google.protobuf.timestamp_pb2 import Timestamp

from trimtab.core.wording import listed, percent
from trimtab.v1.calendar_pb2 import Calendar, JobVerdict
from trimtab.views.blocks import Block, Note, Table

_ROWS = 20


def describe(calendar: Calendar) -> list[Block]:
    jobs = sorted(calendar.jobs, key=lambda job: (not job.HasField("start"), job.start.seconds))
    blocks: list[Block] = [Note(calendar.summary, warning=not all(job.safe for job in jobs))]
    blocks += [Note(warning, warning=True) for warning in calendar.warnings]
    columns = ("Job", "From (UTC)", "To", "Verdict", "Max utilization", "Overlaps")
    blocks += [Table("Jobs", columns, [_row(job) for job in jobs], len(jobs))] * bool(jobs)
    blocks += [Note(f"{job.name}: {job.reason}", warning=True) for job in jobs if job.reason]
    tables = _clashes(calendar), _exposures(jobs), _unmatched(calendar)
    blocks += [table for table in tables if table.rows]
    if calendar.cancelled:
        blocks.append(Note(f"Cancelled, over or without impact: {listed(calendar.cancelled, 20)}."))
    return blocks


def _minute(time: Timestamp) -> str:
    return f"{time.ToDatetime():%F %R}" if time.seconds else ""


def _row(job: JobVerdict) -> tuple[str, ...]:
    verdict = "safe" if job.safe else "NOT SAFE" if job.HasField("start") else "NOT PLACED"
    verdict += ", placed" * job.placed + ", booked" * job.booked
    peak = f"{percent(job.max_utilization)} ({job.hottest_link})"
    return job.name, _minute(job.start), _minute(job.end), verdict, peak, listed(job.overlaps)


def _clashes(calendar: Calendar) -> Table:
    rows = [
        (
            listed(clash.jobs),
            _minute(clash.start),
            _minute(clash.end),
            percent(clash.max_utilization),
            listed(clash.congested),
            listed(clash.cut_off),
        )
        for clash in calendar.clashes
    ]
    columns = ("Jobs", "From (UTC)", "To", "Max utilization", "Congested", "Cut off")
    return Table("Clashes", columns, rows, _ROWS)


def _exposures(jobs: list[JobVerdict]) -> Table:
    rows = [
        (job.name, f"{exposure.kind} {exposure.name}", listed(exposure.cut_off))
        for job in jobs
        for exposure in (job.exposures if job.HasField("start") else ())
    ]
    return Table("One further failure", ("During", "If this fails", "Cut off"), rows, _ROWS)


def _unmatched(calendar: Calendar) -> Table:
    rows = [
        (each.job, _minute(each.start), _minute(each.end), listed(each.names, 10))
        for each in calendar.unmatched
    ]
    title = "Not in the network; give a link its circuit id as its id or a tag"
    return Table(title, ("Job", "From (UTC)", "To", "Names"), rows, len(rows))
