"""`trimtab capacity`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from trimtab.cli.commands.weights_flags import UINT32, GoalFlags, MetricFlags, plan_fields
from trimtab.cli.options import SearchFlags, rate_option, ratio_option
from trimtab.cli.output import OutputFlags
from trimtab.cli.progress import progress_bar
from trimtab.cli.scenario import ChangeFlags
from trimtab.cli.subject import SubjectFlags
from trimtab.cli.vendor import VendorFlags
from trimtab.core.wire import timestamp
from trimtab.v1 import capacity_pb2 as pb
from trimtab.v1.simulation_pb2 import NewLink
from trimtab.views import capacity as view
from trimtab_adapters import Document
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.spelling.values import parse_time
from trimtab_adapters.tables.prices import read_candidates, read_module_costs
from trimtab_model import Network
from trimtab_model.errors import located

_GOAL, _PRICES, _GROWTH = "Goal", "What can be bought", "Growth"
_DEFAULT_SECONDS = 10


def _flag(panel: str, metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


@dataclass(frozen=True, kw_only=True)
class CapacityFlags:
    target: Annotated[
        float, ratio_option("--target", "The utilization that no link may pass.", _GOAL)
    ]
    failures: Annotated[
        list[str] | None,
        _flag(
            _GOAL,
            "KIND",
            "Also under any one failed link, router, srlg or member, or all.",
        ),
    ] = None
    percentile: Annotated[
        float | None, _flag(_GOAL, "P", "Hold the target P% of the time, such as 95, not always.")
    ] = None
    max_changes: Annotated[
        str, _flag(_GOAL, "N|all", "The most metrics to change; 0 keeps today's.")
    ] = "10"
    module: Annotated[
        str, _flag(_PRICES, "RATE", "What one module adds to each direction, such as 100G.")
    ]
    module_cost: Annotated[float, _flag(_PRICES, "COST", "The usual cost of a module.")] = 1
    costs: Annotated[
        Path | None, _flag(_PRICES, "FILE", "A table of circuits' own costs: link, module_cost.")
    ] = None
    candidates: Annotated[
        Path | None,
        _flag(_PRICES, "FILE", "A table of circuits that could be built: source, target, metric."),
    ] = None
    growth: Annotated[
        float | None,
        ratio_option("--growth", "The yearly growth, such as 30%. It dates each module.", _GROWTH),
    ] = None
    forecast: Annotated[
        bool,
        Option("--forecast", help="Take the growth from the history.", rich_help_panel=_GROWTH),
    ] = False
    years: Annotated[float | None, _flag(_GROWTH, "N", "How far ahead to plan; 1 by default.")] = (
        None
    )
    start: Annotated[
        str | None,
        _flag(_GROWTH, "DATE", "The date of the traffic, if not its own time stamp or today."),
    ] = None

    def request(self, network: Network) -> pb.PlanCapacityRequest:
        goal = GoalFlags(max_changes=self.max_changes, failures=self.failures)
        limit = goal.change_limit()
        with located("--start"):
            start = parse_time(self.start) if self.start else None
        request = pb.PlanCapacityRequest(
            target=self.target,
            module_bps=rate_option("--module", self.module),
            failures=goal.failure_names("member"),
            max_changes=UINT32 if limit is None else limit,
            module_cost=self.module_cost,
            growth=self.growth,
            years=self.years,
            growth_from_forecast=self.forecast,
            percentile=self.percentile,
            start=timestamp(start),
        )
        if self.costs:
            request.module_costs.update(read_module_costs(Document.open(self.costs), network))
        for row in (
            read_candidates(Document.open(self.candidates), network) if self.candidates else ()
        ):
            request.candidates.add(
                link=NewLink(**asdict(row.circuit)),
                module_cost=row.module_cost,
                setup_cost=row.setup_cost,
            )
        return request


def capacity(
    goal: CapacityFlags,
    flags: SubjectFlags,
    metrics: MetricFlags,
    changes: ChangeFlags,
    syntax: VendorFlags,
    search: SearchFlags,
    output: OutputFlags,
) -> None:
    """Find the cheapest upgrades, with a few metric changes, that keep links under a target."""
    flags.refuse_for_daemon(syntax, VendorFlags)
    limits, scenario = search.limits(_DEFAULT_SECONDS), flags.scenario(changes.changes())
    fields = plan_fields(metrics, limits, bool(flags.topology))
    with flags.open(needs_traffic=True) as subject:
        network = metrics.on(subject.network)
        request = goal.request(network)
        request.MergeFrom(pb.PlanCapacityRequest(scenario=scenario, **fields, **subject.address))
        if subject.client:
            request.vendor = syntax.vendor or ""
            plan = subject.client.capacity(request)
        else:
            from trimtab.advisors.capacity.planner import plan_capacity

            names = syntax.names(IgpNames.for_area(flags.area, network.protocol))
            dialect = syntax.vendor or Vendor.FRR, names
            with progress_bar(view.money) as on_progress:
                plan = plan_capacity(
                    network, subject.traffic, request, limits, dialect, on_progress
                )
    blocks = view.describe(plan, every_snippet=syntax.vendor is not None)
    subject.report(output, scenario, plan, blocks)


COMMANDS = (capacity,)
