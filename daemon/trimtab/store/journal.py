"""Each network's inputs in order, with how far its sources have read and which pushes it has."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from itertools import islice
from sqlite3 import Connection
from typing import Any

from trimtab.core import counters, wire, wire_policies
from trimtab.core.state import (
    AttachmentInput,
    ClockInput,
    EventsInput,
    Hold,
    HoldInput,
    Input,
    LoadsInput,
    PoliciesInput,
    SnapshotInput,
    TrafficInput,
)
from trimtab.store.damage import Damage
from trimtab.v1.network_pb2 import Snapshot
from trimtab.v1.service_pb2 import PushEventsRequest, PushTrafficRequest
from trimtab_adapters import Document
from trimtab_adapters.headends import Listing
from trimtab_adapters.headends.records import LSPS
from trimtab_model import InputError, Lsp, Policy


@dataclass(frozen=True)
class Push:
    """A caller's id for an input, and a digest that tells a retry from a reuse."""

    id: str
    digest: str
    time: datetime


def append(
    connection: Connection,
    network: str,
    version: int,
    entries: Iterable[Input],
    cursors: Mapping[str, str],
    push: Push | None,
) -> int:
    """Store inputs together with the marks of having read them. Returns the bytes added."""
    rows = [(network, version, *encode(entry)) for entry in entries]
    connection.executemany("INSERT INTO journal VALUES (NULL, ?, ?, ?, ?, ?)", rows)
    connection.executemany(
        "INSERT OR REPLACE INTO cursors VALUES (?, ?, ?)",
        [(network, source, cursor) for source, cursor in cursors.items()],
    )
    if push is not None:
        connection.execute(
            "INSERT INTO pushes VALUES (?, ?, ?, ?, ?)",
            (network, push.id, push.digest, version, push.time.timestamp()),
        )
    return sum(len(details) + len(payload) for *_, details, payload in rows)


def rewrite(connection: Connection, network: str, version: int, entries: Iterable[Input]) -> int:
    """Replace a network's journal with shorter inputs that lead to the same state."""
    connection.execute("DELETE FROM journal WHERE network = ?", (network,))
    return append(connection, network, version, entries, {}, None)


def read(connection: Connection, network: str) -> Sequence[tuple[int, Input]]:
    """Every input with the version that it led to, oldest first."""
    rows = connection.execute(
        "SELECT version, kind, details, payload FROM journal WHERE network = ? ORDER BY position",
        (network,),
    )
    return [(version, decode(kind, json.loads(text), data)) for version, kind, text, data in rows]


def cursors(connection: Connection, network: str) -> dict[str, str]:
    query = "SELECT source, cursor FROM cursors WHERE network = ?"
    return dict(connection.execute(query, (network,)))


def earlier_push(connection: Connection, network: str, push_id: str) -> tuple[str, int] | None:
    """The digest and version that were stored under this id."""
    query = "SELECT digest, version FROM pushes WHERE network = ? AND id = ?"
    row: tuple[str, int] | None = connection.execute(query, (network, push_id)).fetchone()
    return row


def forget_pushes(connection: Connection, before: datetime) -> None:
    connection.execute("DELETE FROM pushes WHERE time < ?", (before.timestamp(),))


def encode(entry: Input) -> tuple[str, str, bytes]:
    """Kind, JSON details and payload. Payloads are API messages, which stay compatible."""
    match entry:
        case SnapshotInput(network, time, observed, is_edit):
            details = json.dumps({"time": time.isoformat(), "observed": observed, "edit": is_edit})
            return "snapshot", details, wire.snapshot_message(network).SerializeToString()
        case TrafficInput(matrices, replaces):
            traffic = PushTrafficRequest(matrices=map(wire.traffic_message, matrices))
            return "traffic", json.dumps({"replaces": replaces}), traffic.SerializeToString()
        case EventsInput(events):
            batch = PushEventsRequest(events=map(wire.event_message, events))
            return "events", "{}", batch.SerializeToString()
        case LoadsInput(measured_bps, held):
            return "loads", json.dumps(dict(measured_bps)), counters.encode(held or {})
        case PoliciesInput(source, listings, replaces):
            parts = [(k.headend, k.kind, len(k.tunnels), len(k.doubts)) for k in listings]
            details = json.dumps({"source": source, "replaces": replaces, "listings": parts})
            return "policies", details, _listings_message(listings).SerializeToString()
        case AttachmentInput(key, document):
            return "attachment", json.dumps({"key": key, "name": document.name}), document.data
        case HoldInput(what, hold):
            fields = asdict(hold) | {"since": hold.since.isoformat()} if hold else {}
            return "hold", json.dumps({"what": what, **fields}), b""
        case ClockInput(time):
            return "clock", json.dumps({"time": time.isoformat()}), b""


def _listings_message(listings: Sequence[Listing]) -> Snapshot:
    tunnels = [tunnel for listing in listings for tunnel in listing.tunnels]
    return Snapshot(
        policies=(wire_policies.policy_message(t) for t in tunnels if isinstance(t, Policy)),
        lsps=(wire_policies.lsp_message(t) for t in tunnels if isinstance(t, Lsp)),
        doubts=wire.doubt_messages([doubt for listing in listings for doubt in listing.doubts]),
    )


def _listings_from(parts: list[tuple[str, str, int, int]], message: Snapshot) -> Iterator[Listing]:
    policies = map(wire_policies.policy_from, message.policies)
    lsps, doubts = map(wire_policies.lsp_from, message.lsps), iter(wire.doubts_from(message.doubts))
    for headend, kind, tunnel_count, doubt_count in parts:
        tunnels: Iterator[Policy | Lsp] = lsps if kind == LSPS else policies
        own = tuple(islice(tunnels, tunnel_count))
        yield Listing(headend, kind, own, tuple(islice(doubts, doubt_count)))


def decode(kind: str, details: dict[str, Any], payload: bytes) -> Input:
    try:
        return _decoded(kind, details, payload)
    except (InputError, LookupError, TypeError, ValueError) as error:
        raise Damage(f"an input of the kind {kind!r} makes no sense: {error}") from None


def _decoded(kind: str, details: dict[str, Any], payload: bytes) -> Input:
    match kind:
        case "snapshot":
            network = wire.network_from(Snapshot.FromString(payload))
            time = datetime.fromisoformat(details["time"])
            return SnapshotInput(network, time, details["observed"], details.get("edit", False))
        case "traffic":
            matrices = PushTrafficRequest.FromString(payload).matrices
            return TrafficInput(tuple(map(wire.traffic_from, matrices)), details["replaces"])
        case "events":
            events = PushEventsRequest.FromString(payload).events
            return EventsInput(tuple(map(wire.event_from, events)))
        case "loads":
            return LoadsInput(details, counters.decode(payload))
        case "policies":
            listings = _listings_from(details["listings"], Snapshot.FromString(payload))
            return PoliciesInput(details["source"], tuple(listings), details["replaces"])
        case "hold" if "since" in details:
            since, links = datetime.fromisoformat(details["since"]), tuple(details["links"])
            hold = Hold(since, details["reason"], details["remedy"], links)
            return HoldInput(details["what"], hold)
        case "hold":
            return HoldInput(details["what"], None)
        case "clock":
            return ClockInput(datetime.fromisoformat(details["time"]))
        case _:
            return AttachmentInput(details["key"], Document(details["name"], payload))
