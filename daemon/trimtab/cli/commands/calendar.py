"""`trimtab calendar` and `trimtab book`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from trimtab.cli.connection import NetworkName, ServerFlags
from trimtab.cli.options import SearchFlags, ratio_option
from trimtab.cli.output import JsonFlag, OutputFlags
from trimtab.cli.progress import progress_bar
from trimtab.cli.scenario import ChangeFlags
from trimtab.cli.subject import SubjectFlags
from trimtab.core import wire
from trimtab.core.wire_jobs import job_message
from trimtab.core.wording import percent
from trimtab.v1 import calendar_pb2 as pb
from trimtab.views import calendar as view
from trimtab_adapters import Document
from trimtab_adapters.maintenance import read_jobs
from trimtab_model import InputError, Network

_PANEL = "The work"
_DEFAULT_SECONDS = 10
_FILES = "A jobs table, suppliers' iCalendar notices, or a folder of .ics files."


def calendar(
    flags: SubjectFlags,
    changes: ChangeFlags,
    search: SearchFlags,
    output: OutputFlags,
    jobs: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help=f"{_FILES} Repeatable.", rich_help_panel=_PANEL),
    ] = None,
    target: Annotated[
        float | None,
        ratio_option("--target", "The highest safe utilization: 80%, or the daemon's own.", _PANEL),
    ] = None,
) -> None:
    """Judge overlapping maintenance jobs hour by hour, and place those that can move."""
    if flags.topology and not jobs:
        raise InputError("this command needs jobs: give --jobs FILE")
    limits, scenario = search.limits(_DEFAULT_SECONDS), flags.scenario(changes.changes())
    with flags.open(needs_traffic=True) as subject:
        given = _read(jobs or [], subject.network)
        request = pb.PlanCalendarRequest(
            jobs=given, target=target, scenario=scenario, **subject.address
        )
        if subject.client:
            request.MergeFrom(
                pb.PlanCalendarRequest(
                    seconds=limits.seconds,
                    iterations=limits.iterations and min(limits.iterations, 2**31),
                    seed=limits.seed,
                    silenced_doubts=output.silence_doubt,
                )
            )
            result = subject.client.calendar(request)
        else:
            from trimtab.advisors.calendar.planner import plan_calendar

            with progress_bar(percent) as on_progress:
                result = plan_calendar(
                    subject.network, subject.traffic, request, limits, on_progress
                )
    subject.qualify(output, result)
    subject.report(output, scenario, result, view.describe(result))


def book(
    server: ServerFlags,
    output: JsonFlag,
    jobs: Annotated[
        list[Path] | None, Argument(metavar="[JOBS]...", help=_FILES, show_default=False)
    ] = None,
    cancel: Annotated[
        list[str] | None, Option(metavar="NAME", help="Take back a booking. Repeatable.")
    ] = None,
    network: NetworkName = "",
) -> None:
    """Have the daemon keep maintenance jobs, and judge them again as the network changes."""
    if not jobs and not cancel:
        raise InputError("give files of jobs, or --cancel NAME")
    request = pb.BookJobsRequest(network=network)
    request.jobs.extend(pb.Job(name=name, cancelled=True) for name in cancel or ())
    with server.connect() as client:
        request.jobs.extend(
            _read(jobs or [], wire.network_from(client.state(network=network).snapshot))
        )
        result = client.book(request)
    output.print(result, view.describe(result))


def _read(paths: list[Path], network: Network) -> list[pb.Job]:
    files = (file for path in paths for file in (_notices_in(path) if path.is_dir() else [path]))
    return list(map(job_message, read_jobs(map(Document.open, files), network)))


def _notices_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.[iI][cC][sS]"))


COMMANDS = (calendar, book)
