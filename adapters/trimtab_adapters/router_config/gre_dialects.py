"""How each vendor builds a GRE tunnel, routes a prefix into it, and advertises that prefix.

Each part is two templates: the lines that make it, and those that undo it.
"""

from dataclasses import dataclass
from typing import NamedTuple

from trimtab_adapters.router_config.names import Vendor

POLICY = "TRIMTAB-MGMT"


@dataclass(frozen=True)
class Part:
    do: str
    undo: str

    def __add__(self, later: "Part") -> "Part":
        return Part(f"{self.do}\n{later.do}", f"{later.undo}\n{self.undo}")


class GreDialect(NamedTuple):
    interface: str
    tunnel: Part
    route: Part
    into_ospf: Part  # as type 1, whose metric adds to the distance
    into_isis: Part
    connected: str = "connected"  # its word for the routes of its own interfaces
    caution: str = ""  # about the tunnel
    in_shell: bool = False  # the tunnel is the operating system's
    replaces_redistribution: bool = True  # it has one statement for each kind of route


def _under(process: str, statement: str, removal: str) -> Part:
    return Part(f"{process}\n {statement}\n exit", f"{process}\n no {removal}\n exit")


def _route_map(*settings: str) -> Part:
    lines = [
        "ip prefix-list {policy} seq {number} permit {prefix}",
        "route-map {policy} permit {number}",
        " match ip address prefix-list {policy}",
        *(f" set {setting}" for setting in (*settings, "metric {metric}")),
        " exit",
    ]
    return Part("\n".join(lines), "no route-map {policy}\nno ip prefix-list {policy}")


def _route_policy(*settings: str) -> Part:
    lines = [
        "route-policy {policy}",
        "  if destination in ({prefix}) then",
        *(f"    set {setting}" for setting in settings),
        "    pass",
        "  endif",
        "end-policy",
    ]
    return Part("\n".join(lines), "no route-policy {policy}")


def _export(protocol: str, *conditions_and_actions: str) -> Part:
    policy = "policy-options policy-statement {policy}"
    terms = ("from protocol {origin}", "from route-filter {prefix} exact", "then metric {metric}")
    lines = (f"set {policy} term 1 {t}" for t in (*terms, *conditions_and_actions, "then accept"))
    export = f"protocols {protocol} export {{policy}}"
    return Part("\n".join(lines), f"delete {policy}") + Part(f"set {export}", f"delete {export}")


_XR_STATIC = "router static\n address-family ipv4 unicast\n  {}{{prefix}} {{interface}}\n root"
_XR_ISIS = "router isis {{isis_instance}}\n address-family ipv4 unicast\n  {}\n root"
GRE_DIALECTS = {
    Vendor.FRR: GreDialect(
        "gre{number}",
        Part(
            "ip tunnel add {interface} mode gre local {local} remote {remote} ttl 255\n"
            "ip address add {inside}/30 dev {interface}\n"
            "ip link set {interface} up",
            "ip tunnel del {interface}",
        ),
        Part("ip route {prefix} {interface}", "no ip route {prefix} {interface}"),
        _route_map("metric-type type-1")
        + _under(
            "router ospf", "redistribute {origin} route-map {policy}", "redistribute {origin}"
        ),
        _route_map()
        + _under(
            "router isis {isis_instance}",
            "redistribute ipv4 {origin} level-{level} metric {metric} route-map {policy}",
            "redistribute ipv4 {origin} level-{level}",
        ),
        caution="For a root shell. Linux has no GRE keepalives, and forgets this at a restart.",
        in_shell=True,
    ),
    Vendor.IOS: GreDialect(
        "Tunnel{number}",
        Part(
            "interface {interface}\n"
            " ip address {inside} 255.255.255.252\n"
            " tunnel source {local}\n"
            " tunnel destination {remote}\n"
            " keepalive 10 3",
            "no interface {interface}",
        ),
        Part("ip route {address} {mask} {interface}", "no ip route {address} {mask} {interface}"),
        _route_map("metric-type type-1")
        + _under(
            "router ospf {ospf_process}",
            "redistribute {origin} subnets route-map {policy}",
            "redistribute {origin}",
        ),
        _route_map()
        + _under(
            "router isis {isis_instance}",
            "redistribute {ip_origin} route-map {policy} level-{level}",
            "redistribute {ip_origin}",
        ),
    ),
    Vendor.IOS_XR: GreDialect(
        "tunnel-ip{number}",
        Part(
            "interface {interface}\n"
            " ipv4 address {inside} 255.255.255.252\n"
            " tunnel mode gre ipv4\n"
            " tunnel source {local}\n"
            " tunnel destination {remote}\n"
            " keepalive 10 3",
            "no interface {interface}",
        ),
        Part(_XR_STATIC.format(""), _XR_STATIC.format("no ")),
        _route_policy("ospf-metric {metric}", "metric-type type-1")
        + _under(
            "router ospf {ospf_process}",
            "redistribute {origin} route-policy {policy}",
            "redistribute {origin}",
        ),
        _route_policy("isis-metric {metric}")
        + Part(
            _XR_ISIS.format("redistribute {origin} level-{level} route-policy {policy}"),
            _XR_ISIS.format("no redistribute {origin}"),
        ),
    ),
    Vendor.JUNOS: GreDialect(
        "gr-0/0/0.{number}",
        Part(
            "set interfaces gr-0/0/0 unit {number} tunnel source {local}\n"
            "set interfaces gr-0/0/0 unit {number} tunnel destination {remote}\n"
            "set interfaces gr-0/0/0 unit {number} family inet address {inside}/30\n"
            "set protocols oam gre-tunnel interface {interface} keepalive-time 10\n"
            "set protocols oam gre-tunnel interface {interface} hold-time 30",
            "delete protocols oam gre-tunnel interface {interface}\n"
            "delete interfaces gr-0/0/0 unit {number}",
        ),
        Part(
            "set routing-options static route {prefix} next-hop {interface}",
            "delete routing-options static route {prefix}",
        ),
        _export("ospf", "then external type 1"),
        _export("isis", "to level {level}"),
        connected="direct",
        caution="Tunnel services are assumed on gr-0/0/0.",
        replaces_redistribution=False,
    ),
}
