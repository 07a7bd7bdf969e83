"""Traffic from the folder into which a flow collector writes a file for each period."""

import hashlib
import os
import re
import stat
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from trimtab.config.sources import FlowSettings, PrometheusSettings
from trimtab.core.state import State, TrafficInput
from trimtab.engine.journal.holding import Vetting
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources.base import Source
from trimtab.engine.tasks import in_thread
from trimtab_adapters.flows.files import each_flow_file
from trimtab_adapters.flows.parts import is_growing, split_periods, time_in_name
from trimtab_model import InputError, TrafficMatrix
from trimtab_model.errors import located
from trimtab_solvers import Limits

if TYPE_CHECKING:
    from trimtab_solvers.estimation import EstimationResult

_UNFINISHED = re.compile(r"^\.|^nfcapd\.current|\.(tmp|part)$")
_SLACK = timedelta(minutes=10)

_Files = list[tuple[Path, os.stat_result]]


@dataclass(frozen=True)
class _Period:
    paths: tuple[Path, ...]  # one for each exporter's subfolder, or for each of pmacct's parts
    written: float
    signature: str  # it survives a renaming, so a rotated file is not new
    notes: tuple[str, ...]


class FlowFolder(Source):
    def __init__(
        self,
        ledger: Ledger,
        settings: FlowSettings,
        scale: float,
        counters: PrometheusSettings | None,
    ) -> None:
        super().__init__(ledger, "flows", min(settings.settle_seconds, 2))
        self._settings, self._scale, self._counters = settings, scale, counters
        self._options = replace(settings.options, one_period=settings.seconds is not None)
        self._taken = set(ledger.cursors.get(self.name, "").split())
        self._refused: dict[str, object] = {}  # with the topology under which each was tried
        self._notes: dict[str, set[str]] = {}
        self._has_begun = False
        self._starts: dict[Path, datetime] = {}  # so that a period which grows replaces itself
        self._newest: TrafficMatrix | None = None  # as the flows gave it
        self._current_until = 0.0  # after which today's counters no longer speak of it
        self._corrected_by: Mapping[str, float] | None = None
        self.unplaced_ratios: dict[str, float] = {}

    async def read(self) -> None:
        periods = (await in_thread(self._settled_periods))[-self.ledger.traffic_window :]
        # The first solves wait for the first look, so that takes only the newest file.
        first, self._has_begun = 0 if self._has_begun else -1, True
        snapshot = self.ledger.state.snapshot
        if snapshot is None:
            raise InputError("flow records wait for a topology")
        present = {period.signature for period in periods}
        self._taken &= present
        self._refused = {key: tried for key, tried in self._refused.items() if key in present}
        firsts = {period.paths[0] for period in periods}
        self._starts = {path: start for path, start in self._starts.items() if path in firsts}
        # The newest first, as advice rests on it most.
        for period in reversed(periods[first:]):
            signature, is_newest = period.signature, period is periods[-1]
            if signature in self._taken or self._refused.get(signature) is snapshot.network:
                continue
            try:
                matrices = await in_thread(self._sum, period, is_newest)
                cursor = " ".join(sorted({*self._taken, signature}))
                vetting = Vetting(seen=datetime.fromtimestamp(period.written, UTC))
                entry = self._input(*matrices)
                await self.ledger.submit(entry, cursors={self.name: cursor}, vetting=vetting)
            except InputError as error:
                self._refused[signature] = snapshot.network
                self.failed(str(error))
                continue
            self._taken.add(signature)
            if is_newest:
                self._newest, self._corrected_by = matrices[-1], None
                gap = period.written - periods[-2].written if len(periods) > 1 else 0
                self._current_until = period.written + max(min(gap, 3600), _SLACK.total_seconds())
            self.succeeded(changed=True)
        await self._correct()
        if not periods or periods[-1].signature in self._taken:
            self.succeeded(changed=False)

    async def _correct(self) -> None:
        """Counters see every packet, so they have the last word on how much traffic there is."""
        state, newest = self.ledger.state, self._newest
        is_due = state.measured_bps and state.measured_bps != self._corrected_by
        if not (is_due and newest and self._counters and time.time() < self._current_until):
            return
        self._corrected_by = state.measured_bps
        corrected = await in_thread(_corrected, state, newest, self._counters)
        await self.ledger.submit(self._input(corrected.traffic))
        self._note_once("counters", corrected.warnings)

    def _input(self, *matrices: TrafficMatrix) -> TrafficInput:
        return TrafficInput(tuple(matrix.scaled(self._scale) for matrix in matrices))

    def _settled_periods(self) -> list[_Period]:
        """Oldest first."""
        settings, periods = self._settings, []
        assert settings.folder is not None
        groups = _files_by_period(settings.folder, settings.files)
        for files, notes in _joined(groups, settings.seconds):
            written = max(status.st_mtime for _, status in files)
            is_settled = abs(time.time() - written) >= settings.settle_seconds
            if is_settled and any(status.st_size for _, status in files):
                facts = [(s.st_ino, s.st_size, s.st_mtime_ns) for _, s in files]
                digest = hashlib.sha256(repr((facts, self._options, self._scale)).encode())
                paths = tuple(path for path, _ in files)
                periods.append(_Period(paths, written, digest.hexdigest()[:16], notes))
        # What was written before a clock stepped back is older than what has been written since.
        future = time.time() + _SLACK.total_seconds()
        return sorted(periods, key=lambda period: (period.written < future, period.written))

    def _sum(self, period: _Period, is_newest: bool) -> tuple[TrafficMatrix, ...]:
        from trimtab_adapters.flows.matrix import sum_flows

        notes = list(period.notes)
        with located(str(period.paths[0])):
            files, topology = each_flow_file(period.paths), self.ledger.state.topology
            traffic = sum_flows(files, topology, self._options, notes.append)
        if is_newest:
            self.unplaced_ratios = traffic.unplaced_ratios
            self._note_once("records", notes)
        begun = datetime.fromtimestamp(period.written - traffic.seconds, UTC)
        if time_in_name(period.paths[0]) is not None:
            begun = self._starts.setdefault(period.paths[0], begun)
        # Collectors write local time without a zone, which east of UTC looks like the future.
        latest = traffic.matrices[-1].time
        ahead = latest - begun if latest and latest > begun + _SLACK else timedelta()
        return tuple(
            replace(matrix, time=matrix.time - ahead if matrix.time else begun)
            for matrix in traffic.matrices
        )

    def _note_once(self, topic: str, notes: Iterable[str]) -> None:
        """The figures differ in every file, which is no news."""
        kinds = {re.sub(r"\(.*\)|under|[\d.]+", "", note): note for note in notes}
        for kind in kinds.keys() - self._notes.get(topic, set()):
            self.note(kinds[kind])
        self._notes[topic] = set(kinds)


def _corrected(
    state: State, flows: TrafficMatrix, settings: PrometheusSettings
) -> "EstimationResult":
    from trimtab_solvers import estimation

    network = state.network
    assert network is not None
    loads = {link: bps for link, bps in state.measured_bps.items() if link in network.link_index}
    return estimation.correct(
        estimation.EstimationProblem(network, loads, time=flows.time),
        flows,
        estimation.EstimationOptions(saturation=settings.saturation),
        Limits(seconds=settings.estimate_seconds),
    )


def _joined(groups: list[_Files], seconds: float | None) -> list[tuple[_Files, tuple[str, ...]]]:
    """With pmacct's parts together, and without a period that it has yet to finish."""
    if seconds is None or not groups:
        return [(files, ()) for files in groups]
    by_path, now = {files[0][0]: files for files in groups}, time.time()
    joined: list[tuple[_Files, tuple[str, ...]]] = []
    for parts in list(split_periods(by_path, seconds)):
        files = [file for path in parts.paths for file in by_path.pop(path)]
        if parts.is_whole or now - files[-1][1].st_mtime > seconds:
            joined.append((files, (parts.note,)))
    newest = sorted(by_path, key=lambda path: by_path[path][0][1].st_mtime)[-2:]
    with suppress(OSError):
        if newest and is_growing(newest[-1], newest[0] if newest[1:] else None, seconds, now):
            del by_path[newest[-1]]
    return joined + [(files, ()) for files in by_path.values()]


def _files_by_period(folder: Path, pattern: str) -> list[_Files]:
    if not folder.is_dir():
        raise InputError("there is no such folder", str(folder))
    found = []
    for path in folder.glob(pattern):
        with suppress(OSError):  # the collector may have just removed it
            status = path.lstat()  # a link to the latest file would count it twice
            if stat.S_ISREG(status.st_mode) and not _UNFINISHED.search(path.name):
                found.append((path, status))
    groups: list[_Files] = []
    for path, status in sorted(found, key=lambda file: (file[0].name, file[1].st_mtime)):
        # With a subfolder for each day or hour, the same name returns for another period.
        first, began = groups[-1][0] if groups else (Path(), status)
        if first.name != path.name or status.st_mtime - began.st_mtime > _SLACK.total_seconds():
            groups.append([])
        groups[-1].append((path, status))
    return groups
