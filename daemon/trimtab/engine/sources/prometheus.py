"""Link loads from Prometheus, and the traffic matrix that they imply."""

import asyncio
import hashlib
import json
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from trimtab.config.sources import PrometheusSettings
from trimtab.core.state import Input, LoadsInput, TrafficInput
from trimtab.engine.journal.cut_traffic import counters_loss
from trimtab.engine.journal.holding import COUNTERS, HeldBack, Vetting
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources.endpoint import Endpoint
from trimtab.engine.sources.fetched import FetchedSource
from trimtab.engine.tasks import in_thread
from trimtab.store.database import StoreError
from trimtab_adapters.prometheus import PRESETS, Sample, link_loads, rate_query, read_samples
from trimtab_adapters.spelling.device_names import DeviceNames
from trimtab_adapters.tables.loads import LinkLoads
from trimtab_model import InputError, Network, TrafficMatrix
from trimtab_solvers import Limits

_WATCH_SECONDS = 0.2
_COUNTED = "prometheus.links"  # the cursor that lists the links which had counters
# Prometheus explains a bad query, and one that ran too long, in the body of these.
_EXPLAINED_STATUSES = (400, 422, 503)


class Prometheus(FetchedSource):
    """Rates are taken only over a window in which routing is known to have stood still."""

    def __init__(
        self,
        ledger: Ledger,
        settings: PrometheusSettings,
        *,
        estimates: bool,
        poll: FetchedSource | None = None,
    ) -> None:
        super().__init__(ledger, "prometheus", settings)
        self._settings, self._estimates, self._poll = settings, estimates, poll
        self._window = timedelta(seconds=settings.window_seconds)
        self._topology: Network | None = None
        self._routing = ledger.cursors.get(self.name, "")  # under which loads were last taken
        self._steady_since = self._taken_at = datetime.min.replace(tzinfo=UTC)
        self._warnings: tuple[str, ...] = ()

    async def run(self) -> None:
        due = 0.0
        while True:
            self._watch_routing()
            if not self._is_steady():
                if not self.health.error_count:
                    self.health.error = ""  # waiting out a window is no fault
                with suppress(StoreError):  # tried again in a moment
                    await self._forget_loads()
            if time.monotonic() >= due and (self._is_ready() or self._poll_is_failing()):
                await self.attempt()
                due = time.monotonic() + self.rest_seconds
            await asyncio.sleep(_WATCH_SECONDS)

    async def read(self) -> None:
        try:
            if self._poll_is_failing():
                raise InputError("counters are not read until a poll of the topology succeeds")
            await self._take_loads()
        except HeldBack:
            raise  # the last whole reply still stands
        except InputError:
            await self._forget_loads()
            raise

    def _poll_is_failing(self) -> bool:
        health = self._poll and self._poll.health
        return bool(health and health.error and health.error_count)

    def _watch_routing(self) -> None:
        if max(self._steady_since, self._taken_at) > datetime.now(UTC):  # the clock stepped back
            self._steady_since = min(self._steady_since, datetime.now(UTC))
            self._taken_at = datetime.min.replace(tzinfo=UTC)
        state = self.ledger.state
        if state.topology is None or state.topology is self._topology:
            return
        self._topology, routing = state.topology, _routing_of(state.topology)
        if not self._routing:  # the first that was ever seen: only events tell how old it is
            times = (event.time for event in state.overrides.values())
            self._steady_since = max(times, default=self._steady_since)
        elif routing != self._routing:
            if self._is_steady():
                self.note("routing has changed, so counters are not read for one window_seconds")
            self._steady_since = datetime.now(UTC)
        self._routing = routing

    def _confirmed_until(self) -> datetime:
        """A new metric logs nothing, so a polled routing is known only up to the last poll."""
        snapshot = self.ledger.state.snapshot
        return snapshot.time if snapshot and self._poll else datetime.now(UTC)

    def _is_steady(self) -> bool:
        return self._confirmed_until() - self._window >= self._steady_since

    def _is_ready(self) -> bool:
        if self._topology is None or (self._poll and self._poll.health.last_success is None):
            return False
        return self._is_steady() and self._confirmed_until() > self._taken_at

    async def _take_loads(self) -> None:
        network, routing, at = self._topology, self._routing, self._confirmed_until()
        assert network is not None
        settings, preset = self._settings, PRESETS[self._settings.preset]
        endpoint = await in_thread(Endpoint, settings.url, settings)
        sent = await self._ask(endpoint, settings.transmit_query, preset.transmit, at)
        heard = await self._ask(endpoint, settings.receive_query, preset.receive, at)
        names = await in_thread(DeviceNames, network, settings.routers)
        loads = await in_thread(link_loads, names, sent, heard, settings.edge_interfaces)
        await self._require_whole(network, loads)
        loads = await in_thread(self._screen, network, loads)
        entries: list[Input] = []
        if self._estimates:
            entries.append(TrafficInput((await in_thread(self._estimate, network, loads, at),)))
        self._watch_routing()
        # The matrix holds under any routing, but the loads only under their own.
        entries.append(
            LoadsInput(loads.loads_bps if self._routing == routing else {}, read_under=network)
        )
        await self.ledger.submit(*entries, cursors={self.name: routing})
        self._taken_at = at
        self.succeeded(changed=True)

    async def _require_whole(self, network: Network, loads: LinkLoads) -> None:
        """A reply says nothing of the series that it lacks, so it is compared with the last."""
        cursor, ledger = json.dumps(sorted(loads.loads_bps)), self.ledger
        if cursor != ledger.cursors.get(_COUNTED) or COUNTERS in ledger.state.holds:
            counted = json.loads(ledger.cursors.get(_COUNTED, "[]")) or ledger.state.measured_bps
            vetting = Vetting(lacks=(COUNTERS, counters_loss(counted, loads.loads_bps, network)))
            await ledger.submit(cursors={_COUNTED: cursor}, vetting=vetting)

    async def _ask(
        self, endpoint: Endpoint, query: str | None, counter: str, at: datetime
    ) -> list[Sample]:
        settings = self._settings
        parameters = {
            "query": query or rate_query(counter, settings.selector, settings.window_seconds),
            "time": f"{at.timestamp():.3f}",
            "timeout": f"{settings.timeout_seconds:.3f}",
        }
        reply = await endpoint.get("api/v1/query", parameters, also=_EXPLAINED_STATUSES)
        label = settings.interface_label or PRESETS[settings.preset].interface_label
        with endpoint.discreetly(reply):
            return await in_thread(read_samples, reply, settings.router_label, label)

    def _screen(self, network: Network, loads: LinkLoads) -> LinkLoads:
        from trimtab_solvers.estimation import EstimationProblem
        from trimtab_solvers.estimation.screening import screened

        rates = loads.loads_bps, loads.ingress_bps, loads.egress_bps
        kept, warnings = screened(EstimationProblem(network, *rates), self._settings.saturation)
        for warning in warnings:
            self.note(warning)
        return LinkLoads(dict(kept.loads_bps), dict(kept.ingress_bps), dict(kept.egress_bps))

    def _estimate(self, network: Network, loads: LinkLoads, at: datetime) -> TrafficMatrix:
        from trimtab_solvers import estimation

        estimation.warm_up()
        result = estimation.solve(
            estimation.EstimationProblem(
                network, loads.loads_bps, loads.ingress_bps, loads.egress_bps, at
            ),
            estimation.EstimationOptions(saturation=self._settings.saturation),
            Limits(seconds=self._settings.estimate_seconds),
        )
        for warning in result.warnings:
            if warning not in self._warnings:
                self.note(warning)
        self._warnings = result.warnings
        return result.traffic

    async def _forget_loads(self) -> None:
        """Old loads beside today's model would look like a fault in the model."""
        if self.ledger.state.measured_bps:
            await self.ledger.submit(LoadsInput({}))


def _routing_of(network: Network) -> str:
    """Equal for two networks that route alike."""
    digest = hashlib.sha256("\n".join(network.link_index).encode())
    digest.update(network.metrics.tobytes() + network.graph.transit.tobytes())
    digest.update(repr(network.tunnels).encode() if network.tunnels else b"")
    digest.update("".join(map(repr, network.tunnels)).encode())
    return digest.hexdigest()
