"""IS-IS databases written entry by entry, for the oddities that a whole lab does not have."""

from typing import NamedTuple


class Entry(NamedTuple):
    neighbour: str
    metric: int = 10
    ends: tuple[str, ...] = ()  # the addresses here and there
    gbps: int = 0
    narrow: bool = False  # also listed in the narrow style
    ipv6_topology: bool = False


class System(NamedTuple):
    name: str
    entries: list[Entry]
    prefixes: tuple[str, ...] = ()
    sequence: int = 5
    overloaded: bool = False
    number: int = 0  # of its system id, where that is printed


def joined(*wires, **fields):
    """Systems from wires such as `("a", "b", 10)`, each with a loopback."""
    entries = {}
    for near, far, metric in wires:
        entries.setdefault(near, []).append(Entry(far, metric, **fields))
        entries.setdefault(far, []).append(Entry(near, metric, **fields))
    return [
        System(name, own, (f"10.255.0.{ord(name[0])}/32",)) for name, own in sorted(entries.items())
    ]


_LAYOUTS = {
    "xr": {
        "title": "IS-IS {process} (Level-{level}) Link State Database\n"
        "LSPID LSP Seq Num LSP Checksum LSP Holdtime/Rcvd ATT/P/OL",
        "header": "{name}.00-00 0x{sequence:08x} 0x77aa 800 /1200 0/0/{overloaded:d}\n"
        "  Area Address: 49.0007\n  Hostname: {name}",
        "wide": "  Metric: {metric} IS-Extended {neighbour}.00",
        "narrow": "  Metric: {metric} IS {neighbour}.00",
        "ipv6": "  Metric: {metric} MT (IPv6 Unicast) IS-Extended {neighbour}.00",
        4: "    Interface IP Address: {}\n    Neighbor IP Address: {}",
        6: "    Interface IPv6 Address: {}\n    Neighbor IPv6 Address: {}",
        "gbps": "    Physical BW: {}000000 kbits/sec\n    Link Average Delay: 1500 us",
        "prefix": "  Metric: 10 IP-Extended {}",
    },
    "frr": {
        "title": "Area {process}:\nIS-IS Level-{level} link-state database:\n"
        "LSP ID PduLen SeqNumber Chksum Holdtime ATT/P/OL",
        "header": "{name}.00-00 90 0x{sequence:08x} 0x77aa 800 0/0/{overloaded:d}\n"
        "  Area Address: 49.0007\n  Hostname: {name}",
        "wide": "  Extended Reachability: {neighbour}.00 (Metric: {metric})",
        "narrow": "  IS Reachability: {neighbour}.00 (Metric: {metric})",
        4: "    Local Interface IP Address(es): {}\n    Remote Interface IP Address(es): {}",
        6: "    Local Interface IPv6 Address(es): {}\n    Remote Interface IPv6 Address(es): {}",
        "gbps": "    Maximum Bandwidth: {} Gbps\n    Average Link Delay: 1500 (micro-sec)",
        "prefix": "  Extended IP Reachability: {} (Metric: 10)",
    },
    "eos": {
        "title": "IS-IS Instance: {process} VRF: {vrf}\n  IS-IS Level {level} Link State Database\n"
        "    LSPID Seq Num Cksum Life Length IS Received LSPID Flags",
        "header": "    {name}.00-00 {sequence} 30634 800 90 L2 0000.0000.{number:04}.00-00 <>\n"
        "      Hostname: {name}",
        "wide": "      IS Neighbor : {neighbour}.00 Metric: {metric}",
        4: "        IPv4 Interface Address: {}\n        IPv4 Neighbor Address: {}",
        6: "        Global IPv6 Interface Address: {}\n        IPv6 Neighbor Address: {}",
        "gbps": "        Maximum link BW: {}.00 Gbps\n"
        "        Min/Max unidirectional link delay: 1500/1900 us",
        "prefix": "      Reachability : {} Metric: 10 Type: 1 Up",
    },
    "junos": {
        "title": "IS-IS level {level} link-state database:",
        "header": "{name}.00-00 Sequence: 0x{sequence:x}, Checksum: 0x77aa, Lifetime: 800 secs\n"
        "    Checksum: 0x77aa, Sequence: 0x{sequence:x}, Attributes: 0x3 <L1 L2>\n"
        "  TLVs:\n    Hostname: {name}",
        "wide": "    IS extended neighbor: {neighbour}.00, Metric: default {metric}",
        "narrow": "    IS neighbor: {neighbour}.00, Internal, Metric: default {metric}",
        4: "      IP address: {}\n      Neighbor's IP address: {}",
        6: "      IPv6 address: {}\n      Neighbor's IPv6 address: {}",
        "gbps": "      Maximum bandwidth: {}Gbps\n      Unidirectional link delay: 1500",
        "prefix": "    IP extended prefix: {} metric 10 up",
    },
}
VENDORS = tuple(_LAYOUTS)


def printed(systems, vendor="xr", level=2, process="RING", vrf="default"):
    layout = _LAYOUTS[vendor]
    lines = [layout["title"].format(process=process, level=level, vrf=vrf)]
    for system in systems:
        values = system._asdict() | {"number": system.number or ord(system.name[0])}
        lines.append(layout["header"].format(**values))
        for entry in system.entries:
            if entry.narrow:
                lines.append(
                    layout["narrow"].format(**entry._asdict() | {"metric": min(entry.metric, 63)})
                )
            lines.append(
                layout["ipv6" if entry.ipv6_topology else "wide"].format(**entry._asdict())
            )
            if entry.ends:
                lines.append(layout[6 if ":" in entry.ends[0] else 4].format(*entry.ends))
            if entry.gbps:
                lines.append(layout["gbps"].format(entry.gbps))
        lines += map(layout["prefix"].format, system.prefixes)
    return "\n".join(lines) + "\n"


def ospf_area(area, links, title="OSPF Router with ID (1.1.1.1) (Process ID 44)"):
    """`links` has by router its neighbours or subnets, each with its Link Data and metric."""
    lines = [title, f"Router Link States (Area {area})"]
    for router, own in links.items():
        lines += ["LS age: 9", "LS Type: Router Links", f"Link State ID: {router}"]
        lines += [f"Advertising Router: {router}", "LS Seq Number: 80000009"]
        for far, data, metric in own:
            if data.startswith("255."):
                lines += ["Link connected to: a Stub Network", f"(Link ID) Net: {far}"]
                lines.append(f"(Link Data) Network Mask: {data}")
            else:
                lines += ["Link connected to: another Router (point-to-point)"]
                lines.append(f"(Link ID) Neighboring Router ID: {far}")
                lines.append(f"(Link Data) Router Interface address: {data}")
            lines.append(f"TOS 0 Metrics: {metric}")
    return "\n".join(lines) + "\n"


def multi_area(own=0, further=5, data=("0.0.0.21", "0.0.0.22"), metric=10):
    """A wire from 1.1.1.1 to 2.2.2.2 in two areas, and in the further one a way by 3.3.3.3."""
    subnet = ("172.16.0.0", "255.255.255.254", 10)
    wire = {
        "1.1.1.1": [("2.2.2.2", "172.16.0.0", 10), subnet],
        "2.2.2.2": [("1.1.1.1", "172.16.0.1", 10), subnet],
    }
    triangle = {
        "1.1.1.1": [("2.2.2.2", data[0], metric), ("3.3.3.3", "172.16.1.0", 50)],
        "2.2.2.2": [("1.1.1.1", data[1], metric), ("3.3.3.3", "172.16.2.0", 10)],
        "3.3.3.3": [("1.1.1.1", "172.16.1.1", 50), ("2.2.2.2", "172.16.2.1", 10)],
    }
    return ospf_area(own, wire) + ospf_area(further, triangle)
