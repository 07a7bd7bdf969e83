"""`trimtab relays` and `trimtab replay`."""

import re
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import trimtab_adapters as adapters
from trimtab.advisors.relays.settings import COPY_COLOR, MOST_POLICIES
from trimtab.cli.commands.steer import count_in
from trimtab.cli.options import SearchFlags, TopologyFlags, TrafficFlags, ratio_option
from trimtab.cli.output import OutputFlags
from trimtab.cli.progress import progress_bar
from trimtab.cli.saving import Force, OutFolder
from trimtab.core.lost_routers import with_lost_routers
from trimtab.core.wording import percent
from trimtab.views import relays as view
from trimtab_adapters import Document
from trimtab_adapters.router_config import Vendor
from trimtab_adapters.router_config.policies import Numbering
from trimtab_adapters.tables.policies import policies_table
from trimtab_model import InputError, Network, TrafficMatrix
from trimtab_model.errors import located
from trimtab_solvers import Progress

if TYPE_CHECKING:
    from trimtab_solvers.relays import RelayProblem

_RULES = "Rules for relays"
_DEFAULT_SECONDS = 180.0
_TABLE = "policies.csv"


class MethodName(StrEnum):
    BEST = "best"
    GREEDY = "greedy"
    LOCAL = "local"
    DEGREE = "degree"
    RANDOM = "random"


class Pairs(StrEnum):
    ALL = "all"
    UNPROTECTED = "unprotected"
    UNPROTECTABLE = "unprotectable"
    LEFT_OUT = "left-out"


@dataclass(frozen=True, kw_only=True)
class RuleFlags:
    count: Annotated[
        int | None,
        Option(
            help="How many relays. By default, where the gain levels off.", rich_help_panel=_RULES
        ),
    ] = None
    allow: Annotated[
        list[str] | None,
        Option(
            metavar="ROUTER", help="Use only these routers. Repeatable.", rich_help_panel=_RULES
        ),
    ] = None
    forbid: Annotated[
        list[str] | None,
        Option(metavar="ROUTER", help="Never use this router. Repeatable.", rich_help_panel=_RULES),
    ] = None
    max_delay_ms: Annotated[
        float | None, Option(help="The longest delay of a detour.", rich_help_panel=_RULES)
    ] = None
    max_stretch: Annotated[
        float | None,
        Option(
            help="The longest detour, as a multiple of the direct path's delay.",
            rich_help_panel=_RULES,
        ),
    ] = None
    shared_risk: Annotated[
        bool,
        Option("--shared-risk", help="A shared-risk group fails as one.", rich_help_panel=_RULES),
    ] = False

    def problem(self, network: Network, traffic: tuple[TrafficMatrix, ...]) -> "RelayProblem":
        from trimtab_solvers.relays import RelayProblem

        return RelayProblem(
            network=network,
            traffic=traffic,
            allowed=tuple(self.allow or ()),
            forbidden=tuple(self.forbid or ()),
            max_delay_ms=self.max_delay_ms,
            max_stretch=self.max_stretch,
            shared_risk=self.shared_risk,
        )


def _of_detours(text: str, metavar: str | None = None) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Detours as policies")


def relays(
    topology: TopologyFlags,
    traffic: TrafficFlags,
    rules: RuleFlags,
    search: SearchFlags,
    output: OutputFlags,
    installed: Annotated[
        list[str] | None,
        Option(
            metavar="ROUTER",
            help="A relay that is in place, and part of the count. Repeatable.",
            rich_help_panel=_RULES,
        ),
    ] = None,
    move_margin: Annotated[
        float | None,
        ratio_option(
            "--move-margin",
            "Move installed relays if that saves this share of what they still lose, such as 10%.",
            _RULES,
        ),
    ] = None,
    exact: Annotated[
        bool, Option("--exact", help="Go on until the optimum is proved or time runs out.")
    ] = False,
    method: Annotated[
        MethodName, Option(help="Use a simpler method, to compare.")
    ] = MethodName.BEST,
    pairs: Annotated[
        Pairs | None, Option(help="List these pairs, each with its relay and shared links.")
    ] = None,
    source: Annotated[
        str | None, Option("--from", metavar="ROUTER", help="List only pairs from this router.")
    ] = None,
    vendor: Annotated[
        Vendor | None,
        _of_detours("Print their lines, in this syntax where a router has no vendor."),
    ] = None,
    max_policies: Annotated[
        str, _of_detours("How many get their lines, the best first.", "N|all")
    ] = str(MOST_POLICIES),
    color: Annotated[int, _of_detours("Of the routes that second copies take.")] = COPY_COLOR,
    binding_sid: Annotated[
        int | None, _of_detours("For SR OS: the first label reserved for them.")
    ] = None,
    out: Annotated[Path | None, _of_detours(f"Save them all as {_TABLE}.", "FOLDER")] = None,
    force: Force = False,
) -> None:
    """Place relays, so that one failure seldom stops both a path and its detour."""
    from trimtab.advisors.relays.detours import add_detours, policies_of
    from trimtab.advisors.relays.messages import assignment_message, plan_message
    from trimtab_solvers import relays as solver
    from trimtab_solvers.relays.detours import Detours

    options = solver.RelayOptions(
        count=rules.count, method=solver.Method(method), exact=exact, move_margin=move_margin
    )
    limits, most = search.limits(_DEFAULT_SECONDS), count_in("--max-policies", max_policies)
    numbering, folder = Numbering(color, binding_sid), out and OutFolder(out, force)
    if folder:
        folder.check([_TABLE])
    network = topology.read()
    series = traffic.read(network)
    network = with_lost_routers(network, series)
    problem = replace(rules.problem(network, series), installed=tuple(installed or ()))
    if source is not None:
        network.find_router(source)
    with progress_bar(percent) as on_progress:
        solver.warm_up()
        result = solver.solve(problem, options, limits, on_progress)
    plan, detours = plan_message(result), Detours(problem, result.relays, series)
    add_detours(plan, network, detours, most, vendor or Vendor.FRR, numbering)
    if exact and not result.optimal and result.penalty_ratio == result.best_penalty_ratio:
        plan.warnings.append(
            "the search stopped before it could prove the optimum; allow more --seconds"
        )
    if pairs or source is not None:
        assignments = solver.Assignments(problem, result.relays)
        for router in assignments.routers if source is None else [source]:
            listed = assignments.of_source(router, solver.PairFilter(pairs or Pairs.ALL))
            plan.assignments.extend(map(assignment_message, listed))
        if not plan.assignments:
            plan.warnings.append("no pair is of the kind that was asked for")
    output.report(plan, view.describe(plan, snippets=vendor is not None), network, series)
    if folder:
        folder.save({_TABLE: policies_table(network, policies_of(network, detours.steered()))})


def replay(
    topology: TopologyFlags,
    traffic: TrafficFlags,
    rules: RuleFlags,
    search: SearchFlags,
    output: OutputFlags,
    events: Annotated[
        Path | None, Option(metavar="FILE", help="An event log that starts from TOPOLOGY.")
    ] = None,
    snapshot: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="A later topology, or a folder of them. Repeatable."),
    ] = None,
    relay: Annotated[
        list[str] | None,
        Option(
            metavar="ROUTER", help="A relay to test. Repeatable. By default, Trimtab places them."
        ),
    ] = None,
    window_seconds: Annotated[
        float, Option(help="Count failures within this many seconds as one.")
    ] = 0.0,
) -> None:
    """Try relays against history: the failures in an event log, or a series of snapshots."""
    from trimtab.advisors.relays.messages import replay_message
    from trimtab_solvers import relays as solver

    if events is None and not snapshot:
        raise InputError("there is nothing to replay: give --events FILE or --snapshot PATH")
    if relay and rules.count is not None:
        raise InputError("give the relays with --relay or have them placed with --count, not both")
    options, limits = solver.RelayOptions(count=rules.count), search.limits(_DEFAULT_SECONDS)
    network = topology.read()
    series = traffic.read(network)
    network = with_lost_routers(network, series)
    problem = rules.problem(network, series)
    log = () if events is None else adapters.read_events(Document.open(events), network)
    files = [file for path in snapshot or () for file in _contents(path)]
    later = [topology.read_files(_contents(file), quiet=True) for file in files]

    with progress_bar(percent) as on_progress:
        solver.warm_up()
        if relay:
            placed = solver.Assignments(problem, relay).relays
        else:
            placed = solver.solve(problem, options, limits, on_progress).relays
    with progress_bar() as on_progress:
        failures = solver.replay_events(problem, placed, log, window_seconds, on_progress)
        interrupted = on_progress(Progress(stage="replaying", fraction=1))
    outcomes, snapshots = solver.replay_snapshots(problem, placed, later, limits), []
    for file in files:
        with located(str(file)):
            snapshots.append((str(file), next(outcomes)))
    message = replay_message(placed, failures, snapshots)
    if interrupted:
        message.warnings.append("the replay was interrupted, so later failures are missing")
    elif events is not None and not failures:
        message.warnings.append(f"nothing goes down in {events}")
    output.report(message, view.describe_replay(message), network, series)


def _contents(path: Path) -> list[Path]:
    """The file itself, or what a folder holds by name, with `day9` before `day10`."""
    if not path.is_dir():
        return [path]
    try:
        files = [file for file in path.iterdir() if not file.name.startswith(".")]
    except OSError as error:
        raise InputError(error.strerror or str(error), str(path)) from None
    if not files:
        raise InputError("the folder is empty", str(path))
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), file.name))


COMMANDS = (relays, replay)
