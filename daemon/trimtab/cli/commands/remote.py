"""The commands that ask a running daemon. Each is an ordinary gRPC client."""

import getpass
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from trimtab.analysis.doubts.answers import across_networks
from trimtab.cli.commands.relays import Pairs
from trimtab.cli.connection import NetworkName, ServerFlags
from trimtab.cli.output import JsonFlag
from trimtab.cli.scenario import ScenarioFlags
from trimtab.cli.times import FORMS, At, past_time
from trimtab.core.naming import Hostnames
from trimtab.core.wire import network_from
from trimtab.v1 import relays_pb2
from trimtab.v1 import service_pb2 as pb
from trimtab.views import daemon as views
from trimtab.views.analysis import describe_simulation
from trimtab.views.blocks import Note, with_hostnames
from trimtab.views.doubts import describe_doubts
from trimtab.views.relays import describe_assignments
from trimtab_model import TrimtabError

if TYPE_CHECKING:
    from trimtab.client import Client

Id = Annotated[str, Argument(metavar="ID", help="The recommendation.")]
Kind = Annotated[
    str,
    Option("--kind", metavar="KIND", help="Only this solver, such as weights.", show_default=False),
]
Reason = Annotated[str, Option(help="Why; kept in the history.", show_default=False)]
Actor = Annotated[
    str, Option(metavar="NAME", help="Who decides, if not your login name.", show_default=False)
]


def networks(server: ServerFlags, output: JsonFlag) -> None:
    """List the daemon's networks."""
    with server.connect() as client:
        message = pb.ListNetworksResponse(networks=client.networks())
    across_networks(message, message.networks)
    output.print(message, [views.list_networks(message.networks)])


def state(server: ServerFlags, output: JsonFlag, network: NetworkName = "", at: At = None) -> None:
    """Show a network's loads, worst failures, sources and recent events."""
    with server.connect() as client:
        message = client.state(network=network, at=past_time(at))
    hostnames = Hostnames(network_from(message.snapshot))
    output.print(message, with_hostnames(views.describe_state(message), hostnames))


def timeline(
    server: ServerFlags,
    output: JsonFlag,
    network: NetworkName = "",
    since: Annotated[
        str | None, Option(metavar="TIME", help=f"From this time on: {FORMS}.", show_default=False)
    ] = None,
    until: Annotated[
        str | None, Option(metavar="TIME", help="Up to this time.", show_default=False)
    ] = None,
    limit: Annotated[int, Option(min=1, help="List at most this many, newest first.")] = 100,
) -> None:
    """List what happened to a network, and say how far back its history goes."""
    start, end = past_time(since), past_time(until)
    with server.connect() as client:
        message = client.timeline(network=network, start=start, end=end, limit=limit)
        hostnames = _hostnames(client, network, output)
    output.print(message, with_hostnames(views.describe_timeline(message), hostnames))


def recommendations(
    server: ServerFlags,
    output: JsonFlag,
    network: NetworkName = "",
    kind: Kind = "",
    include_closed: Annotated[bool, Option("--all", help="Closed ones too.")] = False,
) -> None:
    """List the open recommendations, newest first."""
    with server.connect() as client:
        found = client.recommendations(network=network, kind=kind, include_closed=include_closed)
        message = pb.ListRecommendationsResponse(recommendations=found)
        across_networks(message, client.networks(), network)
    output.print(message, [views.list_recommendations(message.recommendations)])


def show(recommendation_id: Id, server: ServerFlags, output: JsonFlag) -> None:
    """Show one recommendation in full, with what to type and how to undo it."""
    with server.connect() as client:
        message = client.recommendation(recommendation_id)
        hostnames = _hostnames(client, message.network, output)
    output.print(message, with_hostnames(views.describe_recommendation(message), hostnames))


def watch(
    server: ServerFlags,
    output: JsonFlag,
    network: NetworkName = "",
    kind: Kind = "",
    after: Annotated[
        int | None,
        Option(metavar="SEQUENCE", min=0, max=2**63, help="Resume after this sequence number."),
    ] = None,
) -> None:
    """Print the open recommendations, and then every change as it happens."""
    notices = {"synced": "up to date", "resync": "too far behind to resume; starting afresh"}
    with server.connect() as client:
        for update in client.subscribe(network=network, kind=kind, after_sequence=after):
            text = notices.get(update.WhichOneof("update") or "")
            number = f"[{update.sequence}] " if update.HasField("sequence") else ""
            news = Note(number + (text or views.headline(update.recommendation)))
            output.print(update, [news, *describe_doubts(update.recommendation)])


def accept(
    recommendation_id: Id,
    server: ServerFlags,
    output: JsonFlag,
    reason: Reason = "",
    actor: Actor = "",
) -> None:
    """Record that you mean to apply a recommendation. Nothing is sent to a router."""
    with server.connect() as client:
        message = client.accept(recommendation_id, reason=reason, actor=actor or _login_name())
    output.print(message, [Note(views.headline(message))])


def reject(
    recommendation_id: Id,
    server: ServerFlags,
    output: JsonFlag,
    reason: Reason = "",
    actor: Actor = "",
) -> None:
    """Close a recommendation. The same plan is not proposed again."""
    with server.connect() as client:
        message = client.reject(recommendation_id, reason=reason, actor=actor or _login_name())
    output.print(message, [Note(views.headline(message))])


def what_if(
    scenario: ScenarioFlags,
    server: ServerFlags,
    output: JsonFlag,
    network: NetworkName = "",
    scale: Annotated[float, Option(min=0, help="Multiply all traffic by this.")] = 1.0,
    at: At = None,
) -> None:
    """Simulate failures, metrics or growth on the daemon's network, as it is or as it was."""
    with server.connect() as client:
        message = client.what_if(scenario.message(scale), network=network, at=past_time(at))
        hostnames = _hostnames(client, network, output)
    notes = [Note(warning) for warning in message.warnings]
    output.print(message, with_hostnames([*describe_simulation(message), *notes], hostnames))


def solve(
    server: ServerFlags, output: JsonFlag, network: NetworkName = "", kind: Kind = ""
) -> None:
    """Have the daemon solve now, and wait for what it finds."""
    with server.connect() as client:
        message = pb.SolveResponse(results=client.solve(network=network, kind=kind))
        across_networks(message, client.networks(), network)
    output.print(message, [views.list_solves(message.results)])
    if any(result.outcome == "failed" for result in message.results):
        raise typer.Exit(1)


def relay_assignments(
    server: ServerFlags,
    output: JsonFlag,
    network: NetworkName = "",
    recommendation: Annotated[
        str,
        Option(metavar="ID", help="Use its relays, and not the open plan's.", show_default=False),
    ] = "",
    pairs: Annotated[Pairs, Option(help="Which pairs to list.")] = Pairs.ALL,
    source: Annotated[
        str,
        Option("--from", metavar="ROUTER", help="Only pairs from this router.", show_default=False),
    ] = "",
) -> None:
    """List the relay that each pair of routers should use, and the links that they still share."""
    wanted = "UNSPECIFIED" if pairs is Pairs.ALL else pairs.name
    request = relays_pb2.ListRelayAssignmentsRequest(
        network=network,
        recommendation_id=recommendation,
        filter=relays_pb2.PairFilter.Value(f"PAIR_FILTER_{wanted}"),
        source=source,
        page_size=5_000,
    )
    with server.connect() as client:
        message = client.relay_assignments(request)
        while message.next_page_token:
            request.page_token = message.next_page_token
            page = client.relay_assignments(request)
            message.assignments.extend(page.assignments)
            message.next_page_token = page.next_page_token
        hostnames = _hostnames(client, network, output)
    output.print(message, with_hostnames(describe_assignments(message), hostnames))


def forget(
    network: Annotated[str, Argument(metavar="NETWORK", help="Its name in the configuration.")],
    server: ServerFlags,
    output: JsonFlag,
) -> None:
    """Delete the stored state, history and recommendations of a network that you have removed."""
    with server.connect() as client:
        client.forget(network)
    output.print(pb.ForgetNetworkResponse(), [Note(f"The daemon has forgotten {network}.")])


def _hostnames(client: "Client", network: str, output: JsonFlag) -> Hostnames:
    """Ids will do for programs, and for a network that is no longer configured."""
    if not output.json:
        with suppress(TrimtabError):
            return Hostnames(network_from(client.state(network=network).snapshot))
    return Hostnames(None)


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return ""


COMMANDS = (
    networks,
    state,
    timeline,
    recommendations,
    show,
    watch,
    accept,
    reject,
    what_if,
    solve,
    relay_assignments,
    forget,
)
