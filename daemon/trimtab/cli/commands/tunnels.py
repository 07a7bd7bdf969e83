"""`trimtab tunnels`."""

from dataclasses import dataclass, replace
from ipaddress import IPv4Network
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from trimtab.advisors.tunnels.wording import summary
from trimtab.cli.commands.weights_flags import ConventionFlags
from trimtab.cli.loads import LoadFlags
from trimtab.cli.options import SearchFlags, TopologyFlags, rate_option, ratio_option
from trimtab.cli.output import OutputFlags
from trimtab.cli.progress import progress_bar
from trimtab.cli.vendor import VendorFlags
from trimtab.views import tunnels as view
from trimtab_adapters import Document
from trimtab_adapters.router_config import IgpNames, Vendor, gre
from trimtab_adapters.spelling.stated_areas import with_protocol
from trimtab_adapters.tables.sources import SourceRow, read_sources
from trimtab_model import Network, Protocol, TrimtabError

if TYPE_CHECKING:
    from trimtab_solvers.tunnels import TunnelsProblem

_DEFAULT_SECONDS = 8


@dataclass(frozen=True, kw_only=True)
class DomainFlags:
    gateway: Annotated[str, Option(metavar="ROUTER", help="Where management traffic goes.")]
    sources: Annotated[
        Path, Option(metavar="FILE", help="Management traffic by router, and possible tunnels.")
    ]
    share: Annotated[
        float, ratio_option("--share", "The part of each link that management traffic may use.")
    ] = 1.0
    management_prefix: Annotated[
        str | None,
        Option(metavar="PREFIX", help="Where management traffic goes. Only it enters the tunnels."),
    ] = None
    tunnel_capacity: Annotated[
        str, Option(metavar="RATE", help="The tunnel size of sources that give none.")
    ] = "10M"
    tunnel_cost: Annotated[
        float, Option(min=0, help="The tunnel cost of sources that give none.")
    ] = 1.0

    def read(self, network: Network) -> tuple["TunnelsProblem", tuple[SourceRow, ...], list[str]]:
        """The problem, the table that it came from, and what was assumed about it."""
        from trimtab.advisors.tunnels.inputs import complete, cut_off
        from trimtab_solvers.tunnels import TunnelsProblem

        document = Document.open(self.sources)
        rows = read_sources(document, network)
        size = rate_option("--tunnel-capacity", self.tunnel_capacity)
        sources, assumed = complete(rows, size, self.tunnel_cost)
        problem = TunnelsProblem(network, self.gateway, sources, self.share)
        if stranded := cut_off(network, self.gateway, rows):
            more = f", nor can {len(stranded) - 1} more" if len(stranded) > 1 else ""
            cause = f"source {stranded[0].router!r} cannot reach the gateway {self.gateway!r}{more}"
            raise document.error(cause, stranded[0].line)
        return problem, rows, assumed

    def prefix(self, network: Network) -> IPv4Network | None:
        if self.management_prefix is None:
            return None
        prefix = gre.management_prefix(self.management_prefix)
        gre.check_prefix(network, prefix)
        return prefix


def tunnels(
    topology: TopologyFlags,
    domain: DomainFlags,
    traffic: LoadFlags,
    conventions: ConventionFlags,
    syntax: VendorFlags,
    search: SearchFlags,
    output: OutputFlags,
    budget: Annotated[
        float | None, Option(help="Carry the most traffic for at most this tunnel cost.")
    ] = None,
    whole_sources: Annotated[
        bool, Option("--whole-sources", help="Under a budget, carry all of a source or none.")
    ] = False,
    epsilon: Annotated[
        float,
        ratio_option(
            "--epsilon", "Let the first stage cost this much more, to save time; 0 is exact."
        ),
    ] = 0.0,
    tree_only: Annotated[
        bool,
        Option("--tree-only", help="Use only the links of today's paths to the gateway. Quick."),
    ] = False,
    curves: Annotated[
        bool | None,
        Option(help="Show other tunnel sizes and budgets. On by default up to 1,000 routers."),
    ] = None,
    threshold: Annotated[
        float, ratio_option("--threshold", "With --demands, push no data link over this.")
    ] = 0.8,
    no_guard: Annotated[
        bool, Option("--no-guard", help="Allow a plan that congests data traffic.")
    ] = False,
    igp: Annotated[
        Protocol | None, Option(help="The routing protocol, if the topology does not say.")
    ] = None,
) -> None:
    """Find the cheapest tunnels, and the metrics, that free management traffic of congestion."""
    from trimtab.advisors.tunnels import messages
    from trimtab.advisors.tunnels.setup import add_setup
    from trimtab_solvers.tunnels import TunnelsOptions, solve, warm_up

    options = TunnelsOptions(
        budget=budget,
        whole_sources=whole_sources,
        epsilon=epsilon,
        tree_only=tree_only,
        curves=curves,
        guard=not no_guard,
        data_threshold=threshold,
        **conventions.keywords(),
    )
    limits = search.limits(_DEFAULT_SECONDS)
    network = with_protocol(topology.read(), igp)
    names = syntax.names(IgpNames.for_area(topology.area, network.protocol))
    series = traffic.read(network)
    network = traffic.counted(network, series)
    problem, rows, assumed = domain.read(network)
    prefix, vendor = domain.prefix(network), syntax.vendor or Vendor.FRR
    with progress_bar() as on_progress:
        warm_up()
        result = solve(replace(problem, traffic=tuple(series)), options, limits, on_progress)
        plan = messages.plan_message(problem, options, result)
        plan.warnings.extend(assumed)
        messages.add_steps(plan, problem, result, vendor, names, on_progress)
    add_setup(plan, problem, result.tunnels, result.changes, rows, prefix, vendor, names)
    messages.add_data_impact(plan, problem, result.tunnels, result.changes, series, threshold)
    blocks = view.describe(plan, snippets=syntax.vendor is not None)
    # Without a plan, the summary that leads the blocks is the error instead.
    output.report(plan, blocks if plan.feasible else blocks[1:], network, series)
    if not plan.feasible:
        raise TrimtabError(summary(plan))


COMMANDS = (tunnels,)
