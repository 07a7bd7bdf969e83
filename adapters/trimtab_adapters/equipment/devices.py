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


@dataclass
class Device:
    names: list[str]  # that may stand for it, the surest first
    hostname: str = ""
    vendor: str = ""
    place: tuple[float, float] | None = None  # latitude and longitude
    ports: dict[str, Port] = field(default_factory=dict)

    def port(self, name: str) -> Port:
        return self.ports.setdefault(_key(name), Port(name))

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

    def routed_ports(self) -> Iterator[tuple[Port, float | None, str]]:
        """Each port that can be the end of a link, with its speed and its neighbour."""
        bundles: dict[str, list[Port]] = defaultdict(list)
        for port in self.ports.values():
            if port.enabled and port.bundle:
                bundles[_key(port.bundle)].append(port)
        speeds = {
            key: port.speed_bps or sum(member.speed_bps or 0 for member in bundles[key]) or None
            for key, port in self.ports.items()
        }
        for key, port in self.ports.items():
            if port.enabled and not port.bundle:
                neighbours = {each.neighbour for each in (port, *bundles[key])} - {""}
                speed = speeds[key] or speeds.get(_key(port.parent) or key.rpartition(".")[0])
                yield port, speed, neighbours.pop() if len(neighbours) == 1 else ""


def _key(name: str) -> str:
    return interface_key(normalize("NFKC", name).removesuffix("."))


class Devices(dict[str, Device]):
    """By the name that the export gives. Asking for one adds it."""

    def __missing__(self, name: str) -> Device:
        return self.setdefault(name, Device([name]))
