"""The worst single failures, found a slice at a time, since all of them can take minutes."""

import time
from collections.abc import Sequence

from trimtab.analysis.what_if import impact_message
from trimtab.v1.simulation_pb2 import FailureImpact
from trimtab_model import Network
from trimtab_model.failures import FailureKind, single_failures
from trimtab_model.routing import Simulation, sweep_failures

_WORST_FAILURES, _MOST_LOSING = 50, 10
_SLICE_SECONDS = 2.0
_LEAST_SLICE, _MOST_GROWTH = 8, 8


class Sweep:
    """The likeliest to be worst come first: the last sweep's worst, then by the load displaced."""

    def __init__(
        self, network: Network, simulation: Simulation, earlier: Sequence[FailureImpact]
    ) -> None:
        self._network, self._traffic = network, simulation.traffic
        suspects, load = (
            {(i.kind, i.name) for i in earlier[: _LEAST_SLICE // 2]},
            simulation.load_bps.tolist(),
        )
        self._waiting = sorted(
            single_failures(network, FailureKind),
            key=lambda f: (
                (f.kind, f.name) not in suspects,
                -max(load[i] for i in f.links or f.thinned),
            ),
        )
        self._size = _LEAST_SLICE
        self.total = len(self._waiting)
        self.worst: list[FailureImpact] = []

    @property
    def tried(self) -> int:
        return self.total - len(self._waiting)

    def advance(self) -> None:
        """Work for a few seconds, or until every failure has been tried."""
        deadline = time.monotonic() + _SLICE_SECONDS
        while self._waiting:
            started = time.monotonic()
            batch, self._waiting = self._waiting[: self._size], self._waiting[self._size :]
            impacts = sweep_failures(self._network, [self._traffic], batch)
            found = (*self.worst, *(impact_message(self._network, i) for i in impacts))
            self.worst = _worst_of(sorted(found, key=_severity))
            growth = min(_MOST_GROWTH, _SLICE_SECONDS / max(time.monotonic() - started, 1e-6))
            self._size = max(_LEAST_SLICE, int(self._size * growth))
            if time.monotonic() >= deadline:
                return


def _worst_of(ranked: list[FailureImpact]) -> list[FailureImpact]:
    """Those that lose most traffic are kept too, however cool they leave the links."""
    losses = sorted(range(len(ranked)), key=lambda at: -ranked[at].unroutable_bps)[:_MOST_LOSING]
    losing = sorted(at for at in losses if at >= _WORST_FAILURES and ranked[at].unroutable_bps)
    return [*ranked[:_WORST_FAILURES], *(ranked[at] for at in losing)]


def _severity(impact: FailureImpact) -> tuple[float, float, str, str]:
    return -round(impact.max_utilization, 9), -impact.unroutable_bps, impact.kind, impact.name
