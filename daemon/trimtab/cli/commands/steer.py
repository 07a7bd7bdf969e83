"""`trimtab steer`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from trimtab.advisors.steer.progress import own_policies, swapped, swaps_in
from trimtab.cli.commands.weights_flags import UINT32, MetricFlags, plan_fields
from trimtab.cli.options import SearchFlags, ratio_option
from trimtab.cli.output import OutputFlags
from trimtab.cli.progress import progress_bar
from trimtab.cli.saving import Force, OutFolder
from trimtab.cli.scenario import ChangeFlags
from trimtab.cli.subject import SubjectFlags
from trimtab.cli.terminal import warn
from trimtab.cli.vendor import VendorFlags
from trimtab.core.wording import percent
from trimtab.v1.steer_pb2 import PlanSteeringRequest
from trimtab.views import steer as view
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.policies import Numbering
from trimtab_adapters.tables.policies import policies_table
from trimtab_model import InputError, Steering

_GOAL, _LINES = "Goal", "Router configuration"
_DEFAULT_SECONDS = 10
_TABLE = "policies.csv"


def _flag(text: str, *names: str, **settings: Any) -> Any:
    return Option(*names, help=text, rich_help_panel=_GOAL, **settings)


def count_in(flag: str, text: str) -> int:
    """As a request has it."""
    if text.lower() == "all":
        return UINT32
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise InputError(f"{flag} takes a whole number or all, not {text!r}")
    return int(text)


@dataclass(frozen=True, kw_only=True)
class SteerFlags:
    steering: Annotated[
        Steering, _flag("ingress takes what enters at a headend; shortcut takes transit too.")
    ] = Steering.INGRESS
    max_policies: Annotated[str, _flag("The most policies.", metavar="N|all")] = "10"
    max_lists: Annotated[
        int | None,
        _flag("The most lists in a policy: 2, or 1 if a router takes no more.", min=1, max=8),
    ] = None
    max_segments: Annotated[
        int, _flag("The most segments in a list, its endpoint included.", min=1, max=16)
    ] = 3
    max_changes: Annotated[str, _flag("The most metrics to change as well.", metavar="N|all")] = "0"
    target: Annotated[
        float | None,
        ratio_option("--target", "Use the fewest policies that reach this, as 0.8 or 80%.", _GOAL),
    ] = None
    no_guard: Annotated[
        bool, _flag("Allow a plan that makes the worst single failure worse.", "--no-guard")
    ] = False

    def request(self) -> PlanSteeringRequest:
        return PlanSteeringRequest(
            steering=self.steering,
            max_policies=count_in("--max-policies", self.max_policies),
            max_lists=self.max_lists,
            max_segments=self.max_segments,
            max_changes=count_in("--max-changes", self.max_changes),
            target=self.target,
            no_guard=self.no_guard,
        )


@dataclass(frozen=True, kw_only=True)
class NumberingFlags:
    color: Annotated[
        int, Option(help="Of ingress policies. Shortcuts get the next.", rich_help_panel=_LINES)
    ] = Numbering.color
    binding_sid: Annotated[
        int | None,
        Option(help="For SR OS: the first label reserved for policies.", rich_help_panel=_LINES),
    ] = None

    def numbering(self) -> Numbering:
        return Numbering(self.color, self.binding_sid)


def steer(
    flags: SubjectFlags,
    goal: SteerFlags,
    metrics: MetricFlags,
    changes: ChangeFlags,
    syntax: VendorFlags,
    numbers: NumberingFlags,
    search: SearchFlags,
    output: OutputFlags,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help=f"Save the plan's policies as {_TABLE}.")
    ] = None,
    force: Force = False,
) -> None:
    """Find a few segment routing policies that relieve congestion, and the lines to type."""
    flags.refuse_for_daemon(syntax, VendorFlags)
    flags.refuse_for_daemon(numbers, NumberingFlags)
    limits, scenario = search.limits(_DEFAULT_SECONDS), flags.scenario(changes.changes())
    request, fields = goal.request(), plan_fields(metrics, limits, bool(flags.topology))
    numbering, folder = numbers.numbering(), out and OutFolder(out, force)
    if folder:
        folder.check([_TABLE])
    with flags.open(needs_traffic=True) as subject:
        request.MergeFrom(PlanSteeringRequest(scenario=scenario, **fields, **subject.address))
        if subject.client:
            request.vendor = syntax.vendor or ""
            plan = subject.client.steer(request)
        else:
            from trimtab.advisors.steer.planner import plan_steering

            network = metrics.on(subject.network)
            names = syntax.names(IgpNames.for_area(flags.area, network.protocol))
            dialect = syntax.vendor or Vendor.FRR, names
            with progress_bar(percent) as on_progress:
                plan = plan_steering(
                    network, subject.traffic, request, limits, dialect, numbering, on_progress
                )
    blocks = view.describe(plan, every_snippet=syntax.vendor is not None)
    subject.report(output, scenario, plan, blocks)
    if folder:
        after = swapped(subject.network, swaps_in(plan.policy_steps))
        folder.save({_TABLE: policies_table(after, own_policies(after))})
        if plan.changes:
            warn(f"{_TABLE} gives the plan's figures only together with its metric changes")


COMMANDS = (steer,)
