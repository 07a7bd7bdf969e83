"""What a command's answer rests on, as a ticket names it."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from trimtab.core.wording import clock, counted
from trimtab_model import Network, TrafficMatrix

if TYPE_CHECKING:  # every command loads this module, and most need no messages
    from trimtab.v1.state_pb2 import NetworkState

NamedFacts = list[tuple[str, str]]

_NO_INPUTS = ("html", "out", "token_file", "ca", "certificate", "key")
_given: ContextVar[tuple[tuple[str, Path], ...]] = ContextVar("given", default=())


@contextmanager
def noting_files(options: Mapping[str, object]) -> Iterator[None]:
    """Around a command, with all of its options."""
    listed = ((n, v if isinstance(v, list | tuple) else [v]) for n, v in options.items())
    files = [(name, path) for name, values in listed for path in values if isinstance(path, Path)]
    token = _given.set(tuple(file for file in files if file[0] not in _NO_INPUTS))
    try:
        yield
    finally:
        _given.reset(token)


def given_files() -> tuple[tuple[str, Path], ...]:
    """Those that the running command reads its question from, each with its option's name."""
    return _given.get()


def facts_of_files(network: Network | None, traffic: Sequence[TrafficMatrix]) -> NamedFacts:
    """A network from files has no name but that of its first file."""
    files, facts = given_files(), []
    if network:
        first = [path for name, path in files if name == "topology"] or [p for _, p in files]
        names = ["/".join(path.absolute().parts[-2:]) for path in first[:1]]
        facts.append(("Network", ": ".join([*names, _size(network)])))
    facts += [(name.replace("_", " ").capitalize(), _about(path)) for name, path in files]
    if times := [matrix.time.astimezone(UTC) for matrix in traffic if matrix.time]:
        facts.append(("Traffic of", " to ".join(map(clock, sorted({min(times), max(times)})))))
    return facts


def facts_of_daemon(state: "NetworkState", network: Network, server: str) -> NamedFacts:
    summary = state.summary
    facts = [("Network", f"{summary.name}: {_size(network)}")]
    facts.append(("Daemon", f"{server}, at version {summary.version} of the network's state"))
    if state.HasField("at"):
        facts.append(("As it was at", clock(state.at.ToDatetime())))
    for source in () if state.HasField("at") else summary.sources:
        is_dated = source.HasField("last_change")
        changed = (
            f"last changed {clock(source.last_change.ToDatetime())}" if is_dated else "unchanged"
        )
        facts.append((f"Source {source.name}", changed + ("" if source.healthy else ", failing")))
    if summary.HasField("traffic_time"):
        facts.append(("Newest traffic", clock(summary.traffic_time.ToDatetime())))
    return facts + facts_of_files(None, ())


def _size(network: Network) -> str:
    return f"{counted(network.router_count, 'router')}, {counted(len(network.links), 'link')}"


def _about(path: Path) -> str:
    """A pipe has been read already, and a folder has no digest."""
    try:
        if not (path.is_file() or path.is_dir()):
            return str(path)
        saved = f"{path}, saved {clock(datetime.fromtimestamp(path.stat().st_mtime, UTC))}"
        if path.is_dir():
            return saved
        with path.open("rb") as file:
            return f"{saved}, SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()[:12]}"
    except OSError:
        return str(path)
