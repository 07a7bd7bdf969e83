"""The commands that send files to a running daemon."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from trimtab.cli.connection import NetworkName, ServerFlags
from trimtab.cli.options import FlowFlags
from trimtab.cli.output import JsonFlag
from trimtab.cli.terminal import warn
from trimtab.v1.service_pb2 import Receipt
from trimtab.views.blocks import Note
from trimtab_adapters import Document

Force = Annotated[
    bool, Option("--force", help="Take it even if it lacks much of what the daemon knows.")
]


@dataclass(frozen=True, kw_only=True)
class PushFlags(ServerFlags, JsonFlag):
    network: NetworkName = ""
    push_id: Annotated[
        str,
        Option(metavar="ID", help="Repeat the same id to retry safely.", show_default=False),
    ] = ""

    def confirm(self, receipt: Receipt) -> None:
        stored = "Already stored" if receipt.duplicate else "Stored"
        outcome = f"{stored} as version {receipt.version}."
        if receipt.held_back:
            outcome = "Held back. What was known before stays in force."
        elif receipt.unchanged:
            outcome += " It changed nothing."
        for warning in receipt.warnings:
            warn(warning)
        self.print(receipt, [Note(outcome)])


def push_snapshot(
    topology: Annotated[
        list[Path], Argument(metavar="TOPOLOGY", help="The files of one topology.")
    ],
    push: PushFlags,
    force: Force = False,
) -> None:
    """Replace a network's topology."""
    documents = [Document.open(path) for path in topology]
    with push.connect() as client:
        push.confirm(
            client.push_snapshot(documents, network=push.network, push_id=push.push_id, force=force)
        )


def push_traffic(
    demands: Annotated[Path, Argument(metavar="DEMANDS", help="A table, or flow records.")],
    push: PushFlags,
    flows: FlowFlags,
    scale: Annotated[float, Option(min=0, help="Multiply all traffic by this.")] = 1.0,
    force: Force = False,
) -> None:
    """Give a network new traffic."""
    from trimtab_adapters.flows.parts import whole_period

    document = whole_period(demands, flows.flow_options().seconds, warn)
    with push.connect() as client:
        push.confirm(
            client.push_traffic(
                document,
                network=push.network,
                scale=scale,
                push_id=push.push_id,
                flows=flows.flow_options(),
                force=force,
            )
        )


def push_events(
    events: Annotated[Path, Argument(metavar="EVENTS", help="An event log.")], push: PushFlags
) -> None:
    """Report failures, repairs and metric changes."""
    document = Document.open(events)
    with push.connect() as client:
        push.confirm(client.push_events(document, network=push.network, push_id=push.push_id))


def push_policies(
    push: PushFlags,
    files: Annotated[
        list[Path] | None,
        Argument(metavar="POLICIES", help="Policies tables, or headends' policies and LSPs."),
    ] = None,
    headend: Annotated[
        str, Option(metavar="ROUTER", help="Whose output it is, if it does not say.")
    ] = "",
    replace_all: Annotated[
        bool, Option("--replace-all", help="Also remove what was pushed for other headends.")
    ] = False,
    force: Force = False,
) -> None:
    """Replace the policies or LSPs of some headends."""
    documents = [Document.open(path) for path in files or ()]
    with push.connect() as client:
        push.confirm(
            client.push_policies(
                documents,
                network=push.network,
                headend=headend,
                replace_all=replace_all,
                push_id=push.push_id,
                force=force,
            )
        )


COMMANDS = (push_snapshot, push_traffic, push_events, push_policies)
