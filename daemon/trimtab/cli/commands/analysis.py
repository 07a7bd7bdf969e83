"""The commands that look at a network without changing it."""

import os
import sys
from typing import Annotated

from typer import Option

from trimtab.cli.loads import LoadFlags, with_counters
from trimtab.cli.options import RedThreshold, TopologyFlags
from trimtab.cli.output import OutputFlags
from trimtab.cli.scenario import ChangeFlags, ScenarioFlags
from trimtab.core.counters import add_measured
from trimtab.core.lost_routers import with_lost_routers
from trimtab.views import analysis as view
from trimtab_model import Network
from trimtab_model.plain import is_plain

_MOST_INTERPRETED = 2_000  # routers times links times matrices


def inspect(topology: TopologyFlags, output: OutputFlags) -> None:
    """Count a topology's routers and links, and say how it was read."""
    from trimtab.analysis.structure import inspection

    network = topology.read(quiet=True)
    message = inspection(network)
    output.report(message, view.describe_inspection(message), network)


def routes(
    topology: TopologyFlags,
    source: Annotated[str, Option("--from", metavar="ROUTER", help="Whose routes to show.")],
    scenario: ChangeFlags,
    output: OutputFlags,
    targets: Annotated[
        list[str] | None,
        Option(
            "--to",
            metavar="TARGET",
            help="A router, address, prefix or set of exits. Repeatable. By default every router.",
            show_default=False,
        ),
    ] = None,
) -> None:
    """Show one router's costs and next hops: as things are, or after failures."""
    from trimtab.analysis.structure import routes_from
    from trimtab.analysis.what_if import network_in

    network = network_in(scenario.changes(), topology.read())
    message = routes_from(network, source, targets or ())
    output.report(message, view.describe_routes(message), network)


def simulate(
    topology: TopologyFlags,
    traffic: LoadFlags,
    scenario: ScenarioFlags,
    output: OutputFlags,
    red_threshold: RedThreshold = 0.8,
) -> None:
    """Route traffic, and show utilization and loss: as things are, or after failures."""
    network = topology.read()
    series = traffic.require(network)
    network = with_lost_routers(network, series)
    question = scenario.message()
    if not (question.sweep or question.added_links or question.added_policies or traffic.loads):
        _interpret_if_small(network, len(series))
    from trimtab.analysis.what_if import network_in, what_if

    counters = traffic.counters(network, series)
    network = with_counters(network, counters)
    message = what_if(network, series, question, red_threshold)
    if network_in(question, network) == network and traffic.scale == 1 and len(series) == 1:
        add_measured(message.links, {link: c.measured_bps for link, c in counters.items()})
    output.report(message, view.describe_simulation(message), network_in(question, network), series)


def _interpret_if_small(network: Network, matrix_count: int) -> None:
    """Python has routed a small, plain network before Numba's compiler would have started."""
    work = len(network.routers) * len(network.links) * matrix_count
    if is_plain(network) and work <= _MOST_INTERPRETED and "numba" not in sys.modules:
        os.environ.setdefault("NUMBA_DISABLE_JIT", "1")


COMMANDS = (inspect, routes, simulate)
