"""`trimtab drain`."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Option

from trimtab.cli.commands.steer import NumberingFlags, count_in
from trimtab.cli.commands.weights_flags import UINT32, GoalFlags, MetricFlags, plan_fields
from trimtab.cli.options import SearchFlags, ratio_option
from trimtab.cli.output import OutputFlags
from trimtab.cli.progress import progress_bar
from trimtab.cli.scenario import ChangeFlags
from trimtab.cli.subject import SubjectFlags
from trimtab.cli.vendor import VendorFlags
from trimtab.core.wording import percent
from trimtab.v1.drain_pb2 import PlanDrainRequest
from trimtab.views import drain as view
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_model import InputError, Steering

_WORK = "The work"
_DEFAULT_SECONDS = 10


def _flag(text: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=text, metavar=metavar, rich_help_panel=_WORK)


@dataclass(frozen=True, kw_only=True)
class WorkFlags:
    link: Annotated[
        list[str] | None,
        _flag("Take a circuit out, by link id or as SOURCE>TARGET. Repeatable.", metavar="ID"),
    ] = None
    router: Annotated[list[str] | None, _flag("Take a router out. Repeatable.", metavar="NAME")] = (
        None
    )
    target: Annotated[
        float | None,
        ratio_option("--target", "The highest safe utilization: 80%, or the daemon's own.", _WORK),
    ] = None
    max_changes: Annotated[
        str, _flag("The most compensating changes, besides the drain's own.", metavar="N|all")
    ] = "5"
    max_policies: Annotated[
        str, _flag("The most policies for what those changes leave too high.", metavar="N|all")
    ] = "0"
    steering: Annotated[Steering, _flag("Which traffic those policies take.")] = Steering.INGRESS
    no_guard: Annotated[
        bool, _flag("Let compensating changes make a further failure worse.", "--no-guard")
    ] = False
    days: Annotated[
        float | None,
        _flag("The days of the daemon's history to judge by; 7 by default.", metavar="N"),
    ] = None

    def request(self) -> PlanDrainRequest:
        if not self.link and not self.router:
            raise InputError("say what to take out, with --link or --router")
        limit = GoalFlags(max_changes=self.max_changes).change_limit()
        return PlanDrainRequest(
            links=self.link,
            routers=self.router,
            target=self.target,
            max_changes=UINT32 if limit is None else limit,
            max_policies=count_in("--max-policies", self.max_policies),
            steering=self.steering,
            no_guard=self.no_guard,
            days=self.days,
        )


def drain(
    work: WorkFlags,
    flags: SubjectFlags,
    metrics: MetricFlags,
    changes: ChangeFlags,
    syntax: VendorFlags,
    numbers: NumberingFlags,
    search: SearchFlags,
    output: OutputFlags,
) -> None:
    """Plan maintenance: how to empty links or routers, when that is safe, and the way back."""
    flags.refuse_for_daemon(syntax, VendorFlags)
    flags.refuse_for_daemon(numbers, NumberingFlags)
    numbering = numbers.numbering()
    if work.days is not None and flags.topology:
        raise InputError("--days goes with the daemon's history; of a file, all times are used")
    limits, scenario = search.limits(_DEFAULT_SECONDS), flags.scenario(changes.changes())
    request, fields = work.request(), plan_fields(metrics, limits, bool(flags.topology))
    with flags.open(needs_traffic=True) as subject:
        request.MergeFrom(PlanDrainRequest(scenario=scenario, **fields, **subject.address))
        if subject.client:
            request.vendor = syntax.vendor or ""
            request.silenced_doubts.extend(output.silence_doubt or ())
            plan = subject.client.drain(request)
        else:
            from trimtab.advisors.drain.planner import plan_drain

            request.MergeFrom(PlanDrainRequest(**asdict(numbering)))
            network = metrics.on(subject.network)
            names = syntax.names(IgpNames.for_area(flags.area, network.protocol))
            dialect = syntax.vendor or Vendor.FRR, names
            with progress_bar(percent) as on_progress:
                plan = plan_drain(network, subject.traffic, request, limits, dialect, on_progress)
    subject.qualify(output, plan)
    blocks = view.describe(plan, every_snippet=syntax.vendor is not None)
    subject.report(output, scenario, plan, blocks)


COMMANDS = (drain,)
