"""Devices and their ports, as a monitoring or inventory system lists them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from unicodedata import normalize

from trimtab_adapters.spelling.device_names import interface_key


@dataclass
class Port:
    name: str
    speed_bps: float | None = None
    addresses: list[str] = field(default_factory=list)
    ifindex: int | None = None
    neighbour: str = ""
    bundle: str = ""  # that it is a member of
    parent: str = ""  # that it is a subinterface of
    enabled: bool = True
    is_bundle: bool = False
    subnets: list[str] = field(default_factory=list)  # of its addresses, where those have a length
    far_end_enabled: bool = True


@dataclass
class Device:
    names: list[str]  # that may stand for it, the surest first
    hostname: str = ""
    vendor: str = ""
    place: tuple[float, float] | None = None  # latitude and longitude
    ports: dict[str, Port] = field(default_factory=dict)

    def port(self, name: str) -> Port:
        return self.ports.setdefault(_key(name), Port(name))

    def families(self) -> dict[str, list[Port]]:
        """Each port by its name, followed by its subinterfaces."""
        found = {port.name: [port] for port in self.ports.values()}
        for unit in self.ports.values():
            if parent := self.ports.get(_parent_key(unit)):
                found[parent.name].append(unit)
        return found

    def add_ports(self, other: "Device") -> None:
        """Where both know a fact about a port, the other's wins."""
        for new in other.ports.values():
            port = self.port(new.name)
            port.speed_bps = new.speed_bps or port.speed_bps
            port.addresses += new.addresses
            port.ifindex = port.ifindex if new.ifindex is None else new.ifindex
            port.neighbour = new.neighbour or port.neighbour
            port.bundle, port.parent = new.bundle or port.bundle, new.parent or port.parent
            port.enabled &= new.enabled
            port.far_end_enabled &= new.far_end_enabled
            port.is_bundle |= new.is_bundle
            port.subnets += new.subnets

    def routed_ports(self) -> Iterator[tuple[Port, float | None, str, int]]:
        """Each port that can be the end of a link, with its speed, neighbour and any members."""
        bundles: dict[str, list[Port]] = defaultdict(list)
        for port in self.ports.values():
            if port.enabled and port.far_end_enabled and port.bundle:
                bundles[_key(port.bundle)].append(port)
        speeds = {
            key: port.speed_bps or sum(member.speed_bps or 0 for member in bundles[key]) or None
            for key, port in self.ports.items()
        }
        # Where a subinterface is known to lead to the neighbour, the IGP runs on that.
        carriers = {_parent_key(port) for port in self.ports.values() if port.neighbour}
        for key, port in self.ports.items():
            if port.enabled and not port.bundle:
                neighbours = {each.neighbour for each in (port, *bundles[key])} - {""}
                speed = speeds[key] or speeds.get(_parent_key(port))
                is_sure = len(neighbours) == 1 and (port.addresses or key not in carriers)
                members = len(bundles[key] or bundles[_parent_key(port)])
                yield port, speed, neighbours.pop() if is_sure else "", members


def _parent_key(port: Port) -> str:
    return _key(port.parent) or _key(port.name).rpartition(".")[0]


def _key(name: str) -> str:
    return interface_key(normalize("NFKC", name).removesuffix("."))


class Devices(dict[str, Device]):
    """By the name that the export gives. Asking for one adds it."""

    def __missing__(self, name: str) -> Device:
        return self.setdefault(name, Device([name]))
