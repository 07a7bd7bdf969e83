"""`--loads`: interface counters from a file, for the commands that judge load."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from trimtab.cli.options import TrafficFlags
from trimtab.cli.terminal import warn
from trimtab.core.counters import Counters, background_of
from trimtab.core.lost_routers import with_lost_routers
from trimtab.core.wording import clock
from trimtab_adapters import Document
from trimtab_model import InputError, Network, TrafficMatrix
from trimtab_model.errors import located


@dataclass(frozen=True, kw_only=True)
class LoadFlags(TrafficFlags):
    loads: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Link loads by interface counters. What the demands do not explain stays put.",
            rich_help_panel="Input",
        ),
    ] = None

    def reading(
        self, network: Network, series: Sequence[TrafficMatrix]
    ) -> tuple[Mapping[str, float], Sequence[TrafficMatrix]]:
        """The file's latest counters, and the matrices that they may have been read under."""
        from trimtab_adapters.tables.loads import read_loads

        assert self.loads is not None
        if not series:
            raise InputError("--loads is compared with traffic, so give --demands FILE too")
        *earlier, (time, latest) = read_loads(Document.open(self.loads), network).items()
        if earlier and time:
            warn(f"{self.loads} has several times; the last, {clock(time)}, is used")
        series = _at(time, series)
        # --scale may correct the matrix, or suppose growth that the counters have not seen.
        as_read = [each.scaled(1 / self.scale) for each in series if self.scale not in (0, 1)]
        return latest.loads_bps, [*series, *as_read]

    def counters(self, network: Network, series: Sequence[TrafficMatrix]) -> Counters:
        if self.loads is None:
            return {}
        from trimtab.analysis.counters.gaps import compared
        from trimtab_solvers.estimation import EstimationProblem
        from trimtab_solvers.estimation.screening import screened

        loads, series = self.reading(network, series)
        with located(str(self.loads)):
            possible, warnings = screened(EstimationProblem(network, loads), saturation=1)
        for warning in warnings:
            warn(warning)
        return compared(network, series, possible.loads_bps, None)

    def counted(self, network: Network, series: Sequence[TrafficMatrix]) -> Network:
        """With any routers that only the traffic names, its background, and the doubt of that."""
        network = with_lost_routers(network, series)
        return with_counters(network, self.counters(network, series))


def with_counters(network: Network, counters: Counters) -> Network:
    if not counters:
        return network
    from trimtab.analysis.doubts.counters import disagreement

    doubts = disagreement(network, counters)
    return network.with_background(background_of(counters)).with_doubts(*doubts)


def _at(time: datetime | None, series: Sequence[TrafficMatrix]) -> Sequence[TrafficMatrix]:
    """The newest matrix up to that time, or all of them if that cannot be told."""
    until_then = [each for each in series if time and each.time and each.time <= time]
    return until_then[-1:] or series
