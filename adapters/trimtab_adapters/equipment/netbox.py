"""NetBox's CSV exports of devices, interfaces, IP addresses and cables."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from trimtab_adapters.document import Document
from trimtab_adapters.equipment.devices import Devices, Port
from trimtab_adapters.spelling.values import parse_rate
from trimtab_adapters.tables import link_columns, status, vendors
from trimtab_adapters.tables.cables import circuits_of
from trimtab_adapters.tables.reader import Column, Row, Table, has_columns
from trimtab_adapters.tables.routers import degrees
from trimtab_model import InputError
from trimtab_model.addresses import block_of

_INTERFACES = (
    Column("device"),
    Column("name"),
    Column("type", required=False),
    Column("capacity_bps", required=False),
    Column("ip_addresses", required=False),
    *(Column(name, required=False) for name in ("enabled", "lag", "parent", "cable")),
)
_ADDRESSES = (
    Column("device", ("parent", "device_vm")),
    Column("interface"),
    Column("address", ("ip_address",)),
    status.COLUMN,
)
_DEVICES = (
    Column("name"),
    Column("primary_ip", ("ipv4_address", "primary_ip4", "primary_ipv4", "ip_address"), False),
    Column("latitude", required=False),
    Column("longitude", required=False),
    *vendors.COLUMNS,
)


def is_export(document: Document) -> bool:
    return _reader_for(document) is not None


def read_export(document: Document, devices: Devices) -> None:
    read = _reader_for(document)
    assert read is not None
    read(document, devices)


def _reader_for(document: Document) -> Callable[[Document, Devices], None] | None:
    def has(*choices: str) -> bool:
        """Whether the header has one heading of each choice."""
        columns = [Column(f"choice_{n}", (*choice.split(),)) for n, choice in enumerate(choices)]
        return has_columns(document, columns)

    if link_columns.is_cables(document):
        return _read_cables
    if has("interface", "address ip_address"):
        is_own_table = has("router router_id") or not has("parent device_vm vrf dns_name")
        return _read_addresses if has_columns(document, _ADDRESSES) and not is_own_table else None
    if has("device", "name") and not has("interface"):
        is_port = has("device", "name", "enabled lag mtu ip_addresses cable")
        return _read_interfaces if is_port or has("device", "name", "type", "speed id") else None
    if has("name", "manufacturer platform", "role device_role site") and not has("router"):
        return _read_devices
    return None


def _rows(document: Document, columns: Sequence[Column]) -> Iterator[Row]:
    """Those in service with every required cell. Much in NetBox is assigned to nothing."""
    return iter(status.InService(Table(document, columns), skips_incomplete=True))


def _read_devices(document: Document, devices: Devices) -> None:
    for row in _rows(document, _DEVICES):
        device = devices[row.text("name")]
        device.hostname, device.vendor = row.text("name"), vendors.vendor_of(row)
        device.names += _addresses(row.text("primary_ip"))
        latitude, longitude = degrees(row, "latitude", 90), degrees(row, "longitude", 180)
        if latitude is not None and longitude is not None:
            device.place = latitude, longitude


def _read_interfaces(document: Document, devices: Devices) -> None:
    table = Table(document, _INTERFACES)
    if "capacity_bps" not in table.header.units:  # NetBox keeps speeds in kbit/s
        table.header = replace(table.header, units={"capacity_bps": "kbps"})
    cables: dict[str, list[tuple[str, str]]] = {}
    for row in status.InService(table, skips_incomplete=True):
        name = row.text("device")
        devices[name].hostname = name
        port = devices[name].port(row.text("name"))
        stated = row.rate("capacity_bps") if "capacity_bps" in row else 0
        port.speed_bps = stated or _speed_of_type(row.text("type"))
        port.is_bundle = re.search(r"(?i)\blag\b", row.text("type")) is not None
        _add_addresses(port, row.text("ip_addresses"))
        port.bundle, port.parent = _name_in(row.text("lag")), _name_in(row.text("parent"))
        port.enabled = row.text("enabled").casefold() not in ("false", "no", "0")
        if "cable" in row:
            cables.setdefault(row.text("cable"), []).append((name, port.name))
    for ends in cables.values():
        if len(ends) == 2:
            _connect(devices, *ends)


def _read_addresses(document: Document, devices: Devices) -> None:
    for row in _rows(document, _ADDRESSES):
        device = devices[row.text("device")]
        device.hostname = row.text("device")
        _add_addresses(device.port(_name_in(row.text("interface"))), row.text("address"))


def _read_cables(document: Document, devices: Devices) -> None:
    for row in circuits_of(_rows(document, link_columns.CABLES))[0]:
        if "interface" in row and "reverse_interface" in row:
            near = row.text("source"), _name_in(row.text("interface"))
            _connect(devices, near, (row.text("target"), _name_in(row.text("reverse_interface"))))


def _connect(devices: Devices, one: tuple[str, str], other: tuple[str, str]) -> None:
    for (device, port), (neighbour, far_port) in ((one, other), (other, one)):
        near = devices[device].port(port)
        near.neighbour, near.far_end_enabled = neighbour, devices[neighbour].port(far_port).enabled


def _name_in(text: str) -> str:
    """Where NetBox refers to an interface that has a label, it writes `NAME (LABEL)`."""
    return text.partition(" (")[0]


def _addresses(text: str) -> list[str]:
    words = (word.partition("/")[0] for word in re.split(r"[\s,;]+", text))
    return [word for word in words if block_of(word)]


def _add_addresses(port: Port, text: str) -> None:
    port.addresses += _addresses(text)
    blocks = (block_of(word) for word in re.split(r"[\s,;]+", text))
    port.subnets += [str(block) for block in blocks if block and block.length < block.width]


def _speed_of_type(text: str) -> float | None:
    """Of `SFP+ (10GE)` or `100gbase-x-qsfp28`. `Virtual` and the like have none."""
    with suppress(InputError):
        return parse_rate(text) if re.search(r"(?i)GE\)|base|OC-", text) else None
    return None
