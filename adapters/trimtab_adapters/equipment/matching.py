"""Which router each device is, and so which link each port is."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from unicodedata import normalize

from trimtab_adapters.document import Document
from trimtab_adapters.equipment.bundles import infer_bundles
from trimtab_adapters.equipment.devices import Device, Devices
from trimtab_adapters.lsdb.parsing.fields import global_ipv6_in
from trimtab_adapters.spelling.device_names import DeviceNames
from trimtab_adapters.spelling.values import quoted
from trimtab_adapters.spelling.wording import counted
from trimtab_adapters.tables.inventory import overlay_rows
from trimtab_adapters.tables.reader import Row
from trimtab_model import Network, Protocol, Router


def overlay_devices(network: Network, devices: Devices, origin: str) -> Network:
    """An export lists much that is not in this network, so that is passed over in silence."""
    owners: dict[str, str] = {}
    for _ in ("by what the network knows", "by the hostnames that those devices gave it"):
        names, routers = DeviceNames(network), {router.name: router for router in network.routers}
        for key, device in devices.items():
            if key not in owners and (name := _router_of(device, names)):
                owners[key], routers[name] = name, _described(routers[name], device)
        network = replace(network, routers=tuple(routers.values()))
    if not owners:
        example = quoted(next(iter(devices), ""))
        return network.with_warnings(
            f"{origin}: no device, such as {example}, has the name or an address of a router, "
            "so nothing is used. A routers table can give the routers these names"
        )
    joined = Devices()  # one export may call a router `oslo`, and the next `oslo.example.net:161`
    for key in filter(owners.__contains__, devices):
        joined[owners[key]].add_ports(devices[key])
    for port in (port for device in joined.values() for port in device.ports.values()):
        port.neighbour = owners.get(port.neighbour, "")
    notes = [f"{origin}: {note}" for note in infer_bundles(joined, network)]
    document = Document(origin, b"")
    has_ipv6 = any(":" in link.address for link in network.links)
    ports = (
        cells for name in joined for cells in _cells(name, joined[name], network.protocol, has_ipv6)
    )
    rows = [Row(document, number, cells) for number, cells in enumerate(ports, start=1)]
    overlaid = overlay_rows(network, document, rows)[0]
    found = f"{origin}: {counted(len(joined), 'router')} matched"
    lacking = [x.id for x in overlaid.links if x.metric and not (x.interface and x.capacity_bps)]
    if rows and lacking:
        found += (
            f", but {counted(len(lacking), 'link', 'lack')} an interface name or a speed, such as "
            f"{lacking[0]}. A port is matched by its address, its name or its neighbour"
        )
    return overlaid.with_warnings(found, *notes)


def _router_of(device: Device, names: DeviceNames) -> str | None:
    spellings = (form for name in device.names for form in (name, normalize("NFKC", name)))
    if router := next(filter(None, map(names.router, spellings)), None):
        return router
    addresses = (address for port in device.ports.values() for address in port.addresses)
    votes = Counter(filter(None, map(names.router, addresses))).most_common(2)
    is_tie = len(votes) == 2 and votes[0][1] == votes[1][1]
    return votes[0][0] if votes and not is_tie else None


def _described(router: Router, device: Device) -> Router:
    latitude, longitude = device.place or (router.latitude, router.longitude)
    is_named = router.label or router.name.casefold() == device.hostname.casefold()
    return replace(
        router,
        label=router.label if is_named else device.hostname,
        vendor=device.vendor or router.vendor,
        latitude=latitude,
        longitude=longitude,
    )


def _cells(
    router: str, device: Device, protocol: Protocol, with_ipv6: bool
) -> Iterator[dict[str, str]]:
    """Rows of an inventory table."""
    for port, speed, neighbour, members in device.routed_ports():
        # IS-IS numbers its unnumbered links as it likes, but OSPF uses the ifIndex.
        has_index = port.ifindex is not None and protocol is Protocol.OSPF
        ipv4 = [address for address in port.addresses if ":" not in address]
        ipv6 = filter(None, map(global_ipv6_in, port.addresses if with_ipv6 else ()))
        for address in [*ipv4, *ipv6] or [""]:
            yield {
                "router": router,
                "interface": port.name,
                "address": address,
                "ifindex": str(port.ifindex) if has_index else "",
                "neighbour": neighbour,
                "capacity_bps": str(speed or ""),
                "members": str(members or ""),
            }
