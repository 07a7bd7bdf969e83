"""`trimtab weights`, `trimtab realize` and `trimtab configure`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from trimtab.advisors.weights.configuration import names_in, write_configuration
from trimtab.advisors.weights.saved_plans import read_plan
from trimtab.cli.commands.steer import NumberingFlags
from trimtab.cli.commands.weights_flags import GoalFlags, MetricFlags
from trimtab.cli.loads import LoadFlags
from trimtab.cli.options import RedThreshold, SearchFlags, TopologyFlags
from trimtab.cli.output import JsonFlag, OutputFlags
from trimtab.cli.progress import progress_bar
from trimtab.cli.terminal import warn
from trimtab.cli.vendor import VendorFlags
from trimtab.core.wording import percent
from trimtab.views import weights as view
from trimtab.views.blocks import Note
from trimtab.views.rollout import assumptions, left_to_type, snippets
from trimtab.views.steer import policy_snippets
from trimtab_adapters import Document
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.tables.paths import read_paths
from trimtab_model import TrimtabError
from trimtab_model.errors import located, unknown

_DEFAULT_SECONDS = 10


def weights(
    topology: TopologyFlags,
    traffic: LoadFlags,
    goal: GoalFlags,
    metrics: MetricFlags,
    syntax: VendorFlags,
    search: SearchFlags,
    output: OutputFlags,
    red_threshold: RedThreshold = 0.8,
) -> None:
    """Find a few metric changes that relieve congestion, and the order to type them in."""
    from trimtab.advisors.weights.planner import Planner, warm_up
    from trimtab.analysis.what_if import failure_kinds
    from trimtab_model.routing import reusing_routes
    from trimtab_solvers.weights import Objective, WeightsOptions, WeightsProblem

    if goal.objective not in list(Objective):
        raise unknown("objective", goal.objective, map(str, Objective))
    options = WeightsOptions(
        objective=Objective(goal.objective),
        max_changes=goal.change_limit(),
        target=goal.target,
        red_threshold=red_threshold,
        single_path=goal.single_path,
        guard=not goal.no_guard,
        failures=tuple(failure_kinds(goal.failure_names())),
        max_added_delay_ms=goal.max_added_delay_ms,
        **metrics.keywords(),
    )
    limits = search.limits(_DEFAULT_SECONDS)
    network = metrics.on(topology.read())
    series = traffic.require(network)
    network = traffic.counted(network, series)
    problem = WeightsProblem(network, series)
    names = syntax.names(IgpNames.for_area(topology.area, network.protocol))
    planner = Planner(problem, options, limits, syntax.vendor or Vendor.FRR, names)
    with progress_bar(percent) as on_progress, reusing_routes():
        warm_up(on_progress, options)
        result = planner.search(on_progress)
        plan = planner.describe(result)
        plan.blocked.extend(planner.why_not_better(result))
    blocks = view.describe(plan, every_snippet=syntax.vendor is not None)
    output.report(plan, blocks, network, problem.traffic)


def realize(
    topology: TopologyFlags,
    paths: Annotated[
        Path, Option(metavar="FILE", help="A table with a column `path`, such as A>B>C.")
    ],
    traffic: LoadFlags,
    metrics: MetricFlags,
    syntax: VendorFlags,
    numbers: NumberingFlags,
    search: SearchFlags,
    output: OutputFlags,
) -> None:
    """Find the fewest metric changes that make wanted paths the unique shortest paths."""
    from trimtab.advisors.weights.realization import realization_message
    from trimtab_solvers import inverse

    options = inverse.InverseOptions(**metrics.keywords())
    vendor, numbering = syntax.vendor or Vendor.FRR, numbers.numbering()
    limits = search.limits(_DEFAULT_SECONDS)
    network = metrics.on(topology.read())
    series = traffic.read(network)
    network = traffic.counted(network, series)
    names = syntax.names(IgpNames.for_area(topology.area, network.protocol))
    with located(str(paths)):
        problem = inverse.InverseProblem(network, read_paths(Document.open(paths), network))
    with progress_bar("{:.0f}".format) as on_progress:
        inverse.warm_up()
        result = inverse.solve(problem, options, limits, on_progress)
        message = realization_message(
            problem, result, series, vendor, names, numbering, on_progress
        )
    blocks = view.describe_realization(message, every_snippet=syntax.vendor is not None)
    # Without metrics, the verdict that leads the blocks is the error instead.
    output.report(message, blocks if message.realized else blocks[1:], network, series)
    if not message.realized:
        raise TrimtabError(view.why_not_realized(message))


def configure(
    plan: Annotated[
        Path,
        Argument(
            metavar="PLAN",
            help="The --json output of a command that plans metrics; - for stdin.",
        ),
    ],
    syntax: VendorFlags,
    output: JsonFlag,
    recommendation_id: Annotated[
        str | None, Option("--id", help="Which recommendation, if there are several.")
    ] = None,
    rollback: Annotated[bool, Option("--rollback", help="Print how to undo the plan.")] = False,
    bare: Annotated[
        bool, Option("--bare", help="Leave out mode changes, commits and comments, for automation.")
    ] = False,
) -> None:
    """Write every step of a plan as configuration, for any vendor."""
    piped = plan == Path("-")
    document = Document("standard input", sys.stdin.buffer.read()) if piped else Document.open(plan)
    saved = read_plan(document, recommendation_id)
    rollout = saved.rollout
    for doubt in saved.doubts:
        warn(f"{doubt.summary} {doubt.remedy}", label="doubt")
    with located(document.name):
        if rollout.vendor not in list(Vendor):
            raise unknown("vendor", rollout.vendor, map(str, Vendor))
        defaults = names_in(rollout)
    vendor = syntax.vendor or Vendor(rollout.vendor)
    write_configuration(rollout, saved.changes, vendor, syntax.names(defaults))
    blocks = left_to_type(snippets(saved.changes, rollout, rollback=rollback, bare=bare), rollout)
    first = 0 if saved.policies_first else len(saved.changes) + 1
    policies = policy_snippets(saved.policy_steps, first, rollback=rollback, bare=bare)
    blocks = [*policies, *blocks] if saved.policies_first != rollback else [*blocks, *policies]
    if policies and (syntax.vendor or output.json):
        warn("--vendor and --json concern metrics only; the plan itself has its policies' lines")
    output.print(rollout, assumptions(rollout) + blocks or [Note("There is nothing to type.")])


COMMANDS = (weights, realize, configure)
