"""What doubts do to a calendar's verdicts."""

from collections.abc import Callable, Iterable

from trimtab.core.wording import counted, listed, percent
from trimtab.v1.calendar_pb2 import Calendar


def settle(calendar: Calendar, objection: Callable[[Iterable[str]], str], but: str) -> None:
    """`objection` gives the cause, if any, not to vouch for work that moves load on those links."""
    for job in calendar.jobs:
        if job.safe and (cause := objection([*job.moved_links, job.hottest_link])):
            job.safe, job.reason = False, f"Trimtab cannot vouch for it, because {cause}."
    unsafe, count = [job.name for job in calendar.jobs if not job.safe], len(calendar.jobs)
    said = "There is no job to judge."
    if count:
        share = f"{count - len(unsafe):,} of {counted(count, 'job')}"
        said = f"Safe within {percent(calendar.target)}: {share}."
    if unsafe:
        said += f" Not safe: {listed(unsafe)}."
    if names := [each.job for each in calendar.unmatched]:
        said += f" Not matched with the network: {listed(names)}."
    calendar.summary = said + but * (len(unsafe) < count)
