"""Where a command's result goes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from google.protobuf.message import Message
from typer import Option

from trimtab.analysis.doubts.silences import parse_silence
from trimtab.cli.inputs import NamedFacts, facts_of_files
from trimtab.cli.saving import is_an_input, save_file
from trimtab.cli.terminal import show
from trimtab.core.naming import Hostnames
from trimtab.core.wire import to_json
from trimtab.views.blocks import Block, with_hostnames
from trimtab.views.doubts import describe_doubts, without_repeats
from trimtab_model import InputError, Network, TrafficMatrix
from trimtab_model.errors import located


@dataclass(frozen=True, kw_only=True)
class JsonFlag:
    json: Annotated[
        bool, Option("--json", help="Print one JSON object: the message that gRPC serves.")
    ] = False

    def print(self, message: Message, blocks: Iterable[Block]) -> None:
        if self.json:
            print(to_json(message), flush=True)
        else:
            show([*describe_doubts(message), *without_repeats(blocks, message)])


@dataclass(frozen=True, kw_only=True)
class OutputFlags(JsonFlag):
    html: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also write the result as one self-contained web page."),
    ] = None
    silence_doubt: Annotated[
        list[str] | None,
        Option(metavar="KIND[:NAME]", help="Set aside a doubt that you accept. Repeatable."),
    ] = None

    def __post_init__(self) -> None:
        """Fail before a long search, not after it."""
        with located("--silence-doubt"):
            for silence in self.silence_doubt or ():
                parse_silence(silence)
        if self.html and self.html.is_dir():
            raise InputError("--html needs a file, and this is a folder", str(self.html))
        if self.html and not self.html.parent.is_dir():
            raise InputError("--html needs a folder that exists", str(self.html))
        if self.html and is_an_input(self.html):
            raise InputError("--html would replace an input of this command", str(self.html))

    def qualify(
        self, message: Message, network: Network | None, traffic: Sequence[TrafficMatrix] = ()
    ) -> None:
        """Put the doubts about files on an answer. One from the daemon has its own already."""
        from trimtab.analysis.doubts.answers import with_doubts
        from trimtab.analysis.doubts.evidence import Evidence
        from trimtab.analysis.doubts.judge import judge

        simulation = None
        if network and traffic and network.one_way:  # to say how much traffic a gap leaves unrouted
            from trimtab_model.routing import simulate

            simulation = simulate(network, traffic[-1])
        evidence = network and Evidence(network=network, traffic=traffic, simulation=simulation)
        found = judge(evidence) if evidence else ()
        with_doubts(message, found, self.silence_doubt or ())

    def report(
        self,
        message: Message,
        blocks: Iterable[Block],
        network: Network | None = None,
        traffic: Sequence[TrafficMatrix] = (),
        *,
        is_qualified: bool = False,
        inputs: NamedFacts | None = None,
    ) -> None:
        """Give a one-shot command's result, with the network and traffic that it is about."""
        if not is_qualified:
            self.qualify(message, network, traffic)
        blocks = with_hostnames(blocks, Hostnames(network))
        self.print(message, blocks)
        if self.html:
            from trimtab.pages.report import report_page

            inputs = inputs or facts_of_files(network, traffic)
            save_file(self.html, report_page(message, blocks, network, traffic, inputs))
