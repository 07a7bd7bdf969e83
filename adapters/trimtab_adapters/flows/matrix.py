"""Flow records summed into demands, with an account of what was left out."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from trimtab_adapters.flows.copies import find_copies, find_twins, may_hide_copies
from trimtab_adapters.flows.files import FlowFile
from trimtab_adapters.flows.options import FlowOptions
from trimtab_adapters.flows.places import Places
from trimtab_adapters.flows.records import Reader, Records
from trimtab_adapters.spelling.wording import counted
from trimtab_model import Demand, InputError, Network, TrafficMatrix
from trimtab_model.graph import Bools

_CAUSES = {
    "exporter": "its exporter is not a known router",
    "next_hop": "its BGP next hop is not in the topology",
    "destination": "it has no BGP next hop, and no route matches its destination",
    "dropped": "the exporter dropped it",
}
_REMEDY = "say whose address that is with --flow-router ADDRESS=ROUTER, or in flows.routers"
_NO_DIRECTION = (
    "the flow records state no direction, and a router seems to measure flows both as they enter "
    "and as they leave. Two equal records count once, but any others count twice: export the "
    "direction, which GoFlow2 v2 gives only if field 61 is mapped to flow_direction"
)
_EXAMPLES = 3


@dataclass(frozen=True)
class FlowTraffic:
    matrices: tuple[TrafficMatrix, ...]  # oldest first
    seconds: float  # that each covers
    unplaced_ratios: dict[str, float]  # of all traffic, by cause


def sum_flows(
    files: Iterable[FlowFile],
    network: Network | None,
    options: FlowOptions,
    warn: Callable[[str], None],
) -> FlowTraffic:
    """The files cover the same time, as when each exporter has its own."""
    if network is None:
        raise InputError("flow records need a topology to be placed in, and there is none yet")
    places = Places(network, options.routers)
    reader = Reader(places, options)
    records = reader.read(files)
    twins, may_hide_twins = find_twins(records)
    copies = find_copies(records, places, twins)
    placed = ~copies & (records.ingress >= 0) & (records.egress >= 0)
    ratios, complaints = _unplaced(records, copies, reader)
    if not placed.any():
        raise InputError(f"no flow record could be placed: {'. '.join(complaints)}")
    seconds = reader.period.seconds(warn)
    notes = [*_assumptions(reader, options), *_on_copies(records, copies, places)]
    notes += [_NO_DIRECTION] * bool(may_hide_twins or twins.any())
    for note in (*notes, *_without_bytes(records, reader, places), *complaints):
        warn(note)
    stamps = np.unique(records.bin[placed]).tolist()
    if len(stamps) > 1 and not stamps[0]:
        raise InputError("some flow records have a time stamp and some have none")
    matrices = (
        TrafficMatrix.from_demands(
            _demands(records, placed & (records.bin == stamp), places, seconds),
            reader.period.start(stamp, seconds),
        )
        for stamp in stamps
    )
    return FlowTraffic(tuple(matrices), seconds, ratios)


def _demands(records: Records, chosen: Bools, places: Places, seconds: float) -> list[Demand]:
    names = places.names
    cells = records.ingress[chosen].astype(np.int64) * len(names) + records.egress[chosen]
    pairs, pair = np.unique(cells, return_inverse=True)
    rates = np.bincount(pair, records.bytes[chosen]) * 8 / seconds
    return [
        Demand(names[cell // len(names)], names[cell % len(names)], rate)
        for cell, rate in zip(pairs.tolist(), rates.tolist(), strict=True)
        if rate
    ]


def _unplaced(
    records: Records, copies: Bools, reader: Reader
) -> tuple[dict[str, float], list[str]]:
    fault = np.where(records.ingress < 0, records.ingress, records.egress)
    lost, misses = ~copies & (fault < 0), reader.misses
    amounts = np.bincount(fault[lost] + len(misses), records.bytes[lost], len(misses))
    total = float(records.bytes[~copies].sum()) or 1
    by_cause: dict[str, Counter[str]] = defaultdict(Counter)
    for at in np.unique(fault[lost]).tolist():
        cause, address = misses[at]
        by_cause[cause][reader.unrouted if cause == "destination" else address] += amounts[at]
    ratios = dict.fromkeys(_CAUSES, 0.0) | {c: n.total() / total for c, n in by_cause.items()}
    complaints = []
    for cause in sorted(by_cause, key=lambda cause: -ratios[cause]):
        addresses = [address for address, _ in by_cause[cause].most_common() if address]
        remedy = f" ({_some(addresses)}); {_REMEDY}" if addresses else ""
        share = _percent(ratios[cause])
        complaints.append(f"{share} of the traffic could not be placed: {_CAUSES[cause]}{remedy}")
    exporters = (misses[at][1] for at in np.unique(records.ingress[records.ingress < 0]).tolist())
    if unknown := [address for address in exporters if address not in by_cause.get("exporter", ())]:
        complaints.append(
            f"the flows of an unknown exporter ({_some(unknown)}) are counted from the next router "
            f"that saw them; {_REMEDY}"
        )
    return ratios, complaints


def _assumptions(reader: Reader, options: FlowOptions) -> list[str]:
    notes, counts = [], reader.counts
    if counts["no exporter"]:
        notes.append("the flow records name no exporter, so traffic enters where its source is")
    if counts["no rate"] and options.sampling is None:
        notes.append(
            f"{counted(counts['no rate'], 'flow record', 'state')} no sampling rate, so every "
            "packet is taken as counted; if the routers sample, give --flow-sampling or "
            "flows.sampling"
        )
    if counts["multiplied"] and options.sampling is not None:
        notes.append(
            "nfdump's CSV does not say which bytes it has multiplied, so the sampling rate that "
            "was given is ignored; use its JSON, or give the rate to nfcapd with -s"
        )
    elif options.sampling not in (None, 1) and not counts["no rate"]:
        notes.append(
            f"the sampling rate that was given (--flow-sampling {options.sampling}) applies to no "
            "record, since each states its own; if a router wrongly states 1, multiply by --scale"
        )
    if counts["plain next hop"]:
        notes.append(
            f"{counted(counts['plain next hop'], 'flow record', 'have')} a link's address as the "
            "next hop, so that traffic ends at the neighbour; export the BGP next hop"
        )
    return notes


def _without_bytes(records: Records, reader: Reader, places: Places) -> list[str]:
    silent = np.setdiff1d(records.ingress, records.ingress[records.bytes > 0]).tolist()
    names = [places.names[at] if at >= 0 else reader.misses[at][1] or "?" for at in silent]
    note = (
        f"an exporter ({_some(names)}) reports packets but no bytes, so its traffic is missing; "
        "add a byte counter to its flow template"
    )
    return [note] if names else []


def _on_copies(records: Records, copies: Bools, places: Places) -> list[str]:
    notes = []
    if copies.any():
        share = _percent(records.bytes[copies].sum() / (records.bytes.sum() or 1))
        notes.append(f"{share} of the recorded bytes repeat a flow, which is counted only once")
    if may_hide_copies(records, places):
        notes.append(
            "some flow records lack a source or destination address, so a flow that several "
            "routers export is counted at each; this is right if they export only at the edge"
        )
    return notes


def _some(addresses: list[str]) -> str:
    more = len(addresses) - _EXAMPLES
    return ", ".join(addresses[:_EXAMPLES]) + (f" and {more} more" if more > 0 else "")


def _percent(ratio: float) -> str:
    return f"{ratio:.1%}" if ratio >= 0.0005 else "under 0.1%"
