"""Which ports make up each bundle, since NetBox's list of interfaces does not say."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from trimtab_adapters.equipment.devices import Device, Devices, Port
from trimtab_adapters.spelling.wording import counted
from trimtab_model import Network

_BUNDLE_NAME = re.compile(r"(?i)(?:bundle-ether|be|ae|port-?channel|po|eth-trunk|lag|bond)[- ]?\d+")


def infer_bundles(devices: Devices, network: Network) -> list[str]:
    """Devices and neighbours go by router name. Returns notes on what was assumed."""
    _find_neighbours(devices, network)
    links = Counter((link.source, link.target) for link in network.links)
    unfilled = {name: _unfilled(device) for name, device in devices.items()}
    # One with an address leads where that says. Any other could lead to any neighbour.
    loose = {name: [b for b, fars in unfilled[name].items() if not fars] for name in devices}
    inferred, doubtful = [], []
    for name, device in devices.items():
        spare = _spare_ports(device) if unfilled[name] else {}
        crowded = [far for far, ports in spare.items() if len(ports) > links[name, far] == 1]
        for far, ports in spare.items():
            bundles = [bundle for bundle, fars in unfilled[name].items() if far in fars]
            if not bundles and crowded == [far] and len(loose[name]) == 1:
                bundles = loose[name]
            if len(bundles) == 1:
                inferred.append(f"{name} {bundles[0]}")
                for port in ports:
                    port.bundle = bundles[0]
            elif bundles or (loose[name] and (far in crowded or loose.get(far))):
                doubtful.append(f"{name} {ports[0].name}")
                for port in ports:
                    port.neighbour = ""
    notes = []
    if inferred:
        notes.append(
            f"there is no LAG column, so for {counted(len(inferred), 'bundle')}, such as "
            f"{inferred[0]}, the members are taken to be the ports without an address that are "
            "cabled to the same neighbour"
        )
    if doubtful:
        notes.append(
            f"there is no LAG column, so ports such as {doubtful[0]} may be members of a bundle, "
            "and are not matched by their cables; add that column, or the bundles' addresses"
        )
    return notes


def _unfilled(device: Device) -> dict[str, set[str]]:
    """Its bundles and their neighbours, unless the export names members, and so names them all."""
    if any(port.bundle for port in device.ports.values()):
        return {}
    families = device.families()
    return {b.name: {unit.neighbour for unit in families[b.name]} - {""} for b in _bundles(device)}


def _bundles(device: Device) -> Iterator[Port]:
    for port in device.ports.values():
        if port.enabled and (port.is_bundle or _BUNDLE_NAME.fullmatch(port.name)):
            yield port


def _find_neighbours(devices: Devices, network: Network) -> None:
    """A bundle has no cable, but its address is on a link, or in a subnet with one other router."""
    targets = {link.address: link.target for link in network.links if link.address}
    holders: dict[str, set[str]] = defaultdict(set)
    for name, device in devices.items():
        for subnet in (subnet for port in device.ports.values() for subnet in port.subnets):
            holders[subnet].add(name)
    for name, device in devices.items():
        # A list of addresses may name `ae0.0` where nothing names `ae0`.
        for parent in [port.name.rpartition(".")[0] for port in device.ports.values()]:
            if _BUNDLE_NAME.fullmatch(parent):
                device.port(parent)
        families = device.families()
        for unit in (unit for bundle in _bundles(device) for unit in families[bundle.name]):
            found = {targets[address] for address in unit.addresses if address in targets}
            found = found or {far for subnet in unit.subnets for far in holders[subnet]} - {name}
            if len(found) == 1:
                unit.neighbour = found.pop()


def _spare_ports(device: Device) -> dict[str, list[Port]]:
    """Cabled ports that route nothing themselves, by neighbour."""
    spare, families = defaultdict(list), device.families()
    bundles = {bundle.name for bundle in _bundles(device)}
    for port in device.ports.values():
        is_cabled = port.enabled and port.neighbour and port.name not in bundles
        if is_cabled and not any(unit.addresses for unit in families[port.name]):
            spare[port.neighbour].append(port)
    return spare
