"""How each vendor's command line sets a metric, from the privileged prompt and back to it."""

from collections.abc import Callable, Iterator
from ipaddress import IPv4Address
from typing import NamedTuple

from trimtab_adapters.router_config.names import IgpNames, Vendor
from trimtab_model import Addressing


class Setting(NamedTuple):
    """One metric to set. Its names are already known to be safe to type."""

    interface: str
    metric: int
    names: IgpNames
    addressing: Addressing
    levels: tuple[int, ...] = ()  # for IS-IS
    area: str = ""  # the interface's own OSPF area, unless only `multi_areas` change
    multi_areas: tuple[str, ...] = ()  # those in which it has a further adjacency (RFC 5185)
    levels_differ: bool = False  # the link has another metric in the other level

    @property
    def vrf(self) -> str:
        return "" if self.names.vrf == "default" else self.names.vrf

    @property
    def areas(self) -> list[str]:
        return [*filter(None, [self.area]), *self.multi_areas]

    def ospf(self, version_2: str, version_3: str, for_ipv4: str = "") -> str:
        if self.addressing is Addressing.OSPFV3_IPV4 and for_ipv4:
            return for_ipv4
        return version_3 if self.names.ospf_version == 3 else version_2

    def isis(self, standard: str, ipv6: str) -> list[str]:
        """The words for each topology that has the metric."""
        return {
            Addressing.IPV6_TOPOLOGY: [ipv6],
            Addressing.BOTH_TOPOLOGIES: [standard, ipv6],
        }.get(self.addressing, [standard])


def _on_interface(
    *,
    ospf: tuple[str, str] | tuple[str, str, str],
    isis: tuple[str, str],
    multi_area: tuple[str, str] | None = None,
    names_vrf: bool = False,
) -> Callable[[Setting], list[str]]:
    """The templates are in the order of the arguments of `Setting.ospf` and `Setting.isis`."""

    def lines(setting: Setting) -> list[str]:
        values = {"metric": setting.metric, "process": setting.names.ospf_process}
        body = [
            line.format(level=level, **values)
            for line in setting.isis(*isis)
            for level in setting.levels
        ]
        if setting.area or (setting.multi_areas and not multi_area):
            body.append(f"{setting.ospf(*ospf).format(**values)} cost {setting.metric}")
        for area in setting.multi_areas:
            body += [setting.ospf(*multi_area).format(area=area, **values)] if multi_area else []
        vrf = f" vrf {setting.vrf}" if setting.vrf and names_vrf else ""
        indented = (f" {line}" for line in dict.fromkeys(body))
        return [f"interface {setting.interface}{vrf}", *indented]

    return lines


def _ios_xr(setting: Setting) -> list[str]:
    names, interface = setting.names, f"interface {setting.interface}"
    if setting.levels:
        body = [f"router isis {names.isis_instance}", f" {interface}"]
        standard = "ipv6" if setting.addressing is Addressing.IPV6 else "ipv4"
        for family in setting.isis(standard, "ipv6"):
            body.append(f"  address-family {family} unicast")
            body += [f"   metric {setting.metric} level {level}" for level in setting.levels]
    else:
        body = [f"router {setting.ospf('ospf', 'ospfv3')} {names.ospf_process}"]
        body += [f" vrf {setting.vrf}"] * bool(setting.vrf)
        for area in setting.areas:
            entry = interface if area == setting.area else f"multi-area-{interface}"
            lines = f" area {area}", f"  {entry}", f"   cost {setting.metric}"
            body += [" " * bool(setting.vrf) + line for line in lines]
    return body


def _paths(setting: Setting, isis: str, ospf: str, interface: str, areas: list[str]) -> list[str]:
    """Junos and SR OS spell the end of a line alike, also for a multi-area adjacency."""
    places = [
        f"{isis} {interface} level {level} {leaf}"
        for leaf in setting.isis("metric", "ipv6-unicast-metric")
        for level in setting.levels
    ]
    places += [f"{ospf} area {area} {interface} metric" for area in areas]
    return [f"{place} {setting.metric}" for place in places]


def _junos(setting: Setting) -> list[str]:
    ospf = setting.ospf("ospf", "ospf3", "ospf3 realm ipv4-unicast")
    root = f"routing-instances {setting.vrf} protocols" if setting.vrf else "protocols"
    paths = _paths(setting, "isis", ospf, f"interface {setting.interface}", setting.areas)
    return [f"set {root} {path}" for path in paths]


def _sr_os_lines(setting: Setting, root: str) -> list[str]:
    instance, interface = setting.names.sr_os_instance, f'interface "{setting.interface}"'
    areas = [str(IPv4Address(int(a) % 2**32)) if a.isdecimal() else a for a in setting.areas]
    ospf = f"{setting.ospf('ospf', 'ospf3')} {instance}"
    paths = _paths(setting, f"isis {instance}", ospf, interface, areas)
    return [f"/configure {root} {path}" for path in paths]


def _sr_os(setting: Setting) -> list[str]:
    root = f'service vprn "{setting.vrf}"' if setting.vrf else 'router "Base"'
    return _sr_os_lines(setting, root)


def _sr_os_classic(setting: Setting) -> list[str]:
    return _sr_os_lines(setting, f"service vprn {setting.vrf}" if setting.vrf else "router")


def _routeros(setting: Setting) -> list[str]:
    # A template has a metric for each kind of circuit, and uses that of its own kind.
    keys = [f"{kind}.l{level}.metric" for level in setting.levels for kind in ("ptp", "bcast")]
    values = " ".join(f"{key}={setting.metric}" for key in keys or ["cost"])
    menu = f"/routing {'isis' if setting.levels else 'ospf'} interface-template"
    return [f'{menu} set [find interfaces="{setting.interface}"] {values}']


# What a setting may involve, as it is named where a dialect has no sure command for it.
_MULTI_AREA = "the cost of a multi-area adjacency"
_MULTI_AREA_V3 = "the cost of an OSPFv3 multi-area adjacency"
_OSPFV3_IPV4 = "OSPFv3 for IPv4"
_IPV6_TOPOLOGY = "the metric of the IPv6 topology"
_ONLY_IPV6 = "a single topology that carries only IPv6"
_ISIS_VRF = "IS-IS in a VRF"
_VRF = "a process in a VRF"
_ONE_LEVEL = "the metric of one level alone"


def _features(setting: Setting) -> Iterator[str]:
    addressing = setting.addressing
    involved = {
        _MULTI_AREA: bool(setting.multi_areas),
        _MULTI_AREA_V3: bool(setting.multi_areas) and setting.names.ospf_version == 3,
        _OSPFV3_IPV4: addressing is Addressing.OSPFV3_IPV4,
        _IPV6_TOPOLOGY: addressing in (Addressing.IPV6_TOPOLOGY, Addressing.BOTH_TOPOLOGIES),
        _ONLY_IPV6: addressing is Addressing.IPV6,
        _ISIS_VRF: bool(setting.vrf and setting.levels),
        _VRF: bool(setting.vrf),
        _ONE_LEVEL: setting.levels_differ,
    }
    return filter(involved.get, involved)


class Dialect(NamedTuple):
    lines: Callable[[Setting], list[str]]  # the configuration alone
    comment: str = "!"
    several_interfaces: str | None = None  # a pattern for words that stand for more than one
    quotes_interfaces: bool = False  # operators name them freely, so a space is part of the name
    caution: str = ""
    # The fields of `IgpNames` that the lines depend on.
    needs: tuple[str, ...] = ("isis_level",)
    lacks: tuple[str, ...] = ()
    enter: tuple[str, ...] = ("configure terminal",)
    leave: tuple[str, ...] = ("end",)

    def commands(self, setting: Setting) -> list[str]:
        return [*self.enter, *self.lines(setting), *self.leave]

    def lacking(self, setting: Setting) -> str:
        """What it cannot write of the setting, if anything."""
        return next((feature for feature in _features(setting) if feature in self.lacks), "")


_CISCO_ISIS = "isis metric {metric} level-{level}", "isis ipv6 metric {metric} level-{level}"
_FRR_ISIS = "isis metric level-{level} {metric}"  # for every topology
_SR_OS_NEEDS = ("sr_os_instance", "ospf_area", "isis_level", "vrf")
DIALECTS = {
    Vendor.FRR: Dialect(
        _on_interface(ospf=("ip ospf", "ipv6 ospf6"), isis=(_FRR_ISIS, _FRR_ISIS), names_vrf=True),
        needs=("isis_level", "vrf"),
        lacks=(_MULTI_AREA, _OSPFV3_IPV4),
    ),
    Vendor.IOS: Dialect(
        _on_interface(
            ospf=("ip ospf", "ipv6 ospf", "ospfv3 {process} ipv4"),
            isis=_CISCO_ISIS,
            multi_area=(
                "ip ospf multi-area {area} cost {metric}",
                "ospfv3 multi-area {area} cost {metric}",
            ),
        ),
        lacks=(_MULTI_AREA_V3,),
    ),
    Vendor.IOS_XR: Dialect(
        _ios_xr,
        needs=("ospf_process", "ospf_area", "isis_instance", "isis_level", "vrf"),
        lacks=(_MULTI_AREA_V3, _OSPFV3_IPV4, _ONLY_IPV6, _ISIS_VRF),
        leave=("commit", "end"),
    ),
    Vendor.NX_OS: Dialect(
        _on_interface(ospf=("ip ospf", "ospfv3"), isis=_CISCO_ISIS),
        several_interfaces=r".*[0-9]-[0-9].*",
        lacks=(_MULTI_AREA, _OSPFV3_IPV4),
    ),
    Vendor.JUNOS: Dialect(
        _junos,
        comment="#",
        several_interfaces="all",
        needs=("ospf_area", "isis_level", "vrf"),
        # A private candidate keeps a colleague's uncommitted edits out of this commit.
        enter=("configure private",),
        leave=("commit and-quit",),
    ),
    Vendor.EOS: Dialect(
        _on_interface(
            ospf=("ip ospf", "ospfv3", "ospfv3 ipv4"),
            isis=("isis metric {metric}", "isis ipv6 metric {metric}"),
        ),
        several_interfaces=r".*[0-9]-[0-9].*",
        needs=(),
        lacks=(_MULTI_AREA, _OSPFV3_IPV4, _ONE_LEVEL),
    ),
    Vendor.SR_OS: Dialect(
        _sr_os,
        comment="#",
        quotes_interfaces=True,
        needs=_SR_OS_NEEDS,
        enter=("edit-config private",),
        leave=("commit", "quit-config"),
    ),
    Vendor.SR_OS_CLASSIC: Dialect(
        _sr_os_classic,
        comment="#",
        quotes_interfaces=True,
        needs=_SR_OS_NEEDS,
        lacks=(_VRF,),
        enter=(),
        leave=(),
    ),
    Vendor.VRP: Dialect(
        _on_interface(
            ospf=("ospf", "ospfv3"),
            isis=("isis cost {metric} level-{level}", "isis ipv6 cost {metric} level-{level}"),
            multi_area=(
                "ospf cost {metric} multi-area {area}",
                "ospfv3 cost {metric} multi-area {area}",
            ),
        ),
        enter=("system-view",),
        leave=("commit", "return"),
        comment="#",
        lacks=(_MULTI_AREA_V3, _OSPFV3_IPV4),
    ),
    Vendor.ROUTEROS: Dialect(
        _routeros,
        comment="#",
        several_interfaces="all|static|dynamic",
        quotes_interfaces=True,
        caution="This changes nothing unless the interface has a template of its own.",
        lacks=(_MULTI_AREA, _OSPFV3_IPV4, _IPV6_TOPOLOGY),
        enter=(),
        leave=(),
    ),
}
