"""Every record of a file, reduced to the few numbers that place it."""

import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trimtab_adapters.flows.batches import Batch, batches
from trimtab_adapters.flows.collectors import Collector
from trimtab_adapters.flows.columns import address_of, converted, numbers
from trimtab_adapters.flows.files import FlowFile
from trimtab_adapters.flows.options import FlowOptions
from trimtab_adapters.flows.period import Period
from trimtab_adapters.flows.places import NOWHERE, Places
from trimtab_adapters.spelling.device_names import DeviceNames
from trimtab_model import InputError
from trimtab_model.errors import located
from trimtab_model.graph import Bools, Floats, Ints

_IDENTITY = ("source", "destination", "source_port", "destination_port")
_OUTBOUND = frozenset(("1", "e", "egress"))
_DROPPED = range(128, 192)  # IPFIX's forwardingStatus, RFC 7270 section 4.12


@dataclass
class Records:
    """Parallel arrays. A negative place is an index into `Reader.misses`, from its end."""

    ingress: NDArray[np.int32]
    egress: NDArray[np.int32]
    interface: NDArray[np.uint32]  # on which it came in, or 0
    outbound: Bools  # it was measured on its way out of the router
    flow: Ints  # equal for records of one flow, and 0 if they lack the addresses to tell
    has_ports: Bools  # so it is one connection, which enters at one router
    start: Floats  # NaN if it has none, or states its direction
    end: Floats
    bin: Floats
    bytes: Floats  # after allowing for sampling


class Reader:
    def __init__(self, places: Places, options: FlowOptions) -> None:
        self._places, self._options = places, options
        self.period = Period(options)
        self._misses: dict[tuple[str, str], int] = {("destination", ""): NOWHERE}
        self.counts: Counter[str] = Counter()  # of records for which something was assumed
        self.unrouted = ""  # an example of a destination that matched nothing
        self._next_hop = lru_cache(2**16)(self._place_of_next_hop)
        self._link_addresses = {link.address for link in places.network.links} - {""}

    @property
    def misses(self) -> list[tuple[str, str]]:
        """Why a record has no place, and the address at fault."""
        return list(reversed(self._misses))

    def read(self, files: Iterable[FlowFile]) -> Records:
        parts: list[Records] = []
        for file in files:
            with located(file.name):
                filled = (batch for batch in batches(file) if "bytes" in batch.columns)
                parts += (self._records(batch, file.layout.collector) for batch in filled)
        if not parts:
            raise InputError("the file holds no flow records")
        columns = ([getattr(part, field.name) for part in parts] for field in fields(Records))
        return Records(*map(np.concatenate, columns))

    def _records(self, batch: Batch, collector: Collector) -> Records:
        batch = _with_destination(batch)
        columns, size = batch.columns, len(batch.columns["bytes"])
        flow = np.zeros(size, np.int64)
        if "source" in columns and "destination" in columns:
            identity = zip(*(columns.get(f, [None] * size) for f in _IDENTITY), strict=True)
            flow = np.fromiter(map(hash, identity), np.int64, size)
            flow *= _is_set(batch, "source") & _is_set(batch, "destination")
        outbound = np.zeros(size, np.bool_)
        start, end, bins = self.period.add(batch)
        if "direction" in columns:
            outbound[:] = converted(batch, "direction", _is_outbound)
            start[:] = np.nan
        if collector.mixes_next_hops and "next_hop" in columns:
            hops = converted(batch, "next_hop", address_of)
            self.counts["plain next hop"] += sum(map(self._link_addresses.__contains__, hops))
        return Records(
            ingress=np.array(self._ingress(batch), np.int32),
            egress=self._egress(batch),
            interface=_interfaces(batch),
            outbound=outbound,
            flow=flow,
            has_ports=_is_set(batch, "source_port"),
            start=start,
            end=end,
            bin=bins,
            bytes=numbers(batch, "bytes") * self._sampling(batch, collector),
        )

    def _sampling(self, batch: Batch, collector: Collector) -> Floats:
        """What the bytes must still be multiplied by."""
        rates = numbers(batch, "sampling")
        if collector.multiplies:
            if "sampled" not in batch.columns:
                self.counts["multiplied"] += len(rates)
                return rates + 1
            rates = np.minimum(numbers(batch, "sampled"), 1)
        self.counts["no rate"] += int(((rates == 0) & (numbers(batch, "bytes") > 0)).sum())
        return np.where(rates > 0, rates, self._options.sampling or 1)

    def _ingress(self, batch: Batch) -> list[int]:
        def exporter(cell: object) -> int:
            place = self._places.router(cell)
            return place if place >= 0 else self._miss("exporter", address_of(cell))

        def source(cell: object) -> int:
            place = self._places.specific(cell)
            is_router = 0 <= place < len(self._places.network.routers)
            return place if is_router else self._miss("exporter", "")

        size = len(batch.columns["bytes"])
        if "exporter_name" in batch.columns:
            return self._ingress_by_name(batch)
        if "exporter" in batch.columns:
            return converted(batch, "exporter", exporter)
        self.counts["no exporter"] += size
        has_source = "source" in batch.columns
        return converted(batch, "source", source) if has_source else [exporter("")] * size

    def _ingress_by_name(self, batch: Batch) -> list[int]:
        """The name serves where the address is unknown, as that of a management port is."""
        names = batch.columns["exporter_name"]
        addresses = batch.columns.get("exporter", [""] * len(names))

        def exporter(cells: tuple[object, object]) -> int:
            place = self._places.router(cells[0])
            if place < 0 and (router := self._device_names.router(str(cells[1]))):
                place = self._places.network.router_index[router]
            return place if place >= 0 else self._miss("exporter", address_of(cells[0] or cells[1]))

        pairs = Batch({"exporter": list(zip(addresses, names, strict=True))}, batch.line_of)
        return converted(pairs, "exporter", exporter)

    @cached_property
    def _device_names(self) -> DeviceNames:
        return DeviceNames(self._places.network)

    def _place_of_next_hop(self, cell: object) -> int:
        place, address = self._places.specific(cell), address_of(cell)
        return self._miss("next_hop", address) if address and place < 0 else place

    def _egress(self, batch: Batch) -> NDArray[np.int32]:
        columns = batch.columns
        egress = np.full(len(columns["bytes"]), NOWHERE, np.int32)
        if "next_hop" in columns:
            egress[:] = converted(batch, "next_hop", self._next_hop)
        if "destination" in columns and (egress < 0).any():
            matched = np.array(converted(batch, "destination", self._places.destination), np.int32)
            egress = np.where(egress == NOWHERE, matched, egress)
            # A default route must not hide a next hop that nobody knows.
            for at in np.flatnonzero((egress < 0) & (matched >= 0)).tolist():
                if self._places.specific(columns["destination"][at]) >= 0:
                    egress[at] = matched[at]
            if not self.unrouted and (egress == NOWHERE).any():
                self.unrouted = address_of(columns["destination"][egress.tolist().index(NOWHERE)])
        if "status" in columns:
            egress[np.array(converted(batch, "status", _is_drop))] = self._miss("dropped", "")
        return egress

    def _miss(self, reason: str, address: str) -> int:
        return self._misses.setdefault((reason, address), -1 - len(self._misses))


def _with_destination(batch: Batch) -> Batch:
    """pmacct may keep only the destination's network."""
    columns = batch.columns
    if "destination" in columns or "destination_net" not in columns:
        return batch
    nets = columns["destination_net"]
    if "destination_mask" in columns:
        masks = numbers(batch, "destination_mask").tolist()
        pairs = zip(nets, masks, strict=True)
        nets = [f"{str(net).strip()}/{mask:.0f}" if mask else net for net, mask in pairs]
    return Batch({**columns, "destination": nets}, batch.line_of)


def _interfaces(batch: Batch) -> NDArray[np.uint32]:
    """They need only tell one router's ports apart, so a name's checksum serves."""
    if "interface_name" in batch.columns:
        sums = converted(batch, "interface_name", lambda name: zlib.crc32(ascii(name).encode()))
        return np.array(sums, np.uint32) * _is_set(batch, "interface_name")
    return np.minimum(numbers(batch, "interface"), 2**32 - 1).astype(np.uint32)


def _is_set(batch: Batch, field: str) -> Bools:
    unset: set[Any] = {None, 0, "", "0", "0.0.0.0", "::", "::ffff:0.0.0.0"}
    column = batch.columns.get(field) or [None] * len(batch.columns["bytes"])
    return ~np.fromiter(map(unset.__contains__, column), np.bool_, len(column))


def _is_outbound(direction: object) -> bool:
    return str(direction).strip().casefold() in _OUTBOUND


def _is_drop(status: object) -> bool:
    text = str(status).strip().casefold()
    return int(text) in _DROPPED if text.isdecimal() and len(text) < 4 else text.startswith("drop")
