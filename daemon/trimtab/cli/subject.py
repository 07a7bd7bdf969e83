"""Questions that are asked of files, or without files of a running daemon."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from google.protobuf.message import Message
from typer import Argument

from trimtab.cli.connection import NetworkName, ServerFlags
from trimtab.cli.inputs import NamedFacts, facts_of_daemon, facts_of_files
from trimtab.cli.loads import LoadFlags
from trimtab.cli.options import ReadingFlags
from trimtab.cli.output import OutputFlags
from trimtab.cli.times import At, past_time
from trimtab.core import wire
from trimtab.core.lost_routers import with_lost_routers
from trimtab.v1.simulation_pb2 import Scenario
from trimtab.views.blocks import Block
from trimtab_model import InputError, Network, TrafficMatrix, TrimtabError

if TYPE_CHECKING:
    from trimtab.client import Client


class Subject(NamedTuple):
    network: Network
    traffic: Sequence[TrafficMatrix]  # of files only
    client: "Client | None"
    # What a request to the daemon needs, as keywords.
    address: dict[str, Any]
    inputs: NamedFacts | None = None  # of a daemon

    def qualify(self, output: OutputFlags, message: Message) -> None:
        """`report` does this too. Call it first if doubts can change the answer's words."""
        output.qualify(message, None if self.client else self.network, self.traffic)

    def report(
        self, output: OutputFlags, scenario: Scenario, message: Message, blocks: list[Block]
    ) -> None:
        """A page draws the network as the scenario has it."""
        self.qualify(output, message)
        network, inputs = self.network, self.inputs
        if output.html:
            from trimtab.analysis.what_if import network_in

            inputs = inputs or facts_of_files(network, self.traffic)
            network = network_in(scenario, network)
        output.report(message, blocks, network, is_qualified=True, inputs=inputs)


@dataclass(frozen=True, kw_only=True)
class SubjectFlags(ServerFlags, LoadFlags, ReadingFlags):
    topology: Annotated[
        list[Path] | None,
        Argument(
            metavar="[TOPOLOGY]...",
            help="A links table, link-state database or planning file, and any routers table. "
            "Without files, the question goes to the daemon.",
            show_default=False,
        ),
    ] = None
    network: NetworkName = ""
    at: At = None

    def scenario(self, changes: Scenario) -> Scenario:
        """Files are scaled as they are read, and the daemon's traffic by the scenario."""
        if not self.topology and self.scale != 1:
            changes.scale = self.scale
        return changes

    @contextmanager
    def open(
        self, *, needs_traffic: bool = False, with_background: bool = True
    ) -> Iterator[Subject]:
        if self.topology:
            named = self.server not in (ServerFlags.server, os.environ.get("TRIMTAB_SERVER"))
            if named or self.network or self.at:
                raise InputError(
                    "--server, --network and --at ask a daemon, so leave out the topology files"
                )
            network = self.read_files(self.topology)
            series = (self.require if needs_traffic else self.read)(network)
            network = (self.counted if with_background else with_lost_routers)(network, series)
            yield Subject(network, series, None, {})
            return
        self.refuse_for_daemon(self, ReadingFlags, LoadFlags)
        at = past_time(self.at)
        with self.connect() as client:
            try:
                state = client.state(network=self.network, at=at)
            except TrimtabError as error:
                error.args = (_with_hint(str(error)), *error.args[1:])
                raise
            address = {"network": self.network, "at": wire.timestamp(at)}
            network = wire.network_from(state.snapshot)
            yield Subject(
                network, (), client, address, facts_of_daemon(state, network, self.server)
            )

    def refuse_for_daemon(self, flags: object, *groups: Any) -> None:
        """The daemon has its own settings for these, and a flag must not go unheard."""
        for field in () if self.topology else (f for group in groups for f in fields(group)):
            is_given = getattr(flags, field.name) not in (field.default, [])
            if is_given and field.name not in ("scale", "vendor"):  # a request carries those
                flag = field.name.replace("_", "-")
                raise InputError(f"--{flag} goes with topology files; give those too, or drop it")


def _with_hint(reason: str) -> str:
    hint = " (without topology files, the question goes to the daemon)"
    return reason + hint * reason.startswith("no daemon answers")
