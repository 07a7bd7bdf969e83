"""What writing configuration needs to know: the vendor, and the names that it gives the IGP."""

import re
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from typing import Any

from trimtab_model import Addressing, InputError, MetricChange, Network, Process, Protocol


class Vendor(StrEnum):
    FRR = "frr"
    IOS = "ios"
    IOS_XR = "ios-xr"
    NX_OS = "nx-os"
    JUNOS = "junos"
    EOS = "eos"
    SR_OS = "sr-os"
    SR_OS_CLASSIC = "sr-os-classic"
    VRP = "vrp"
    ROUTEROS = "routeros"


# As inventories, NAPALM and Netmiko call them. The first that fits counts.
_SPELLINGS = {
    Vendor.IOS_XR: r"\b(ios ?)?xr(v|d)?\b",
    Vendor.NX_OS: r"\bnx ?os|\bnexus",
    Vendor.IOS: r"\bios( ?xe)?\b|\bcisco xe\b",
    Vendor.JUNOS: r"\bjunos|\bjuniper",
    Vendor.EOS: r"\b[cv]?eos\b|\barista",
    Vendor.SR_OS_CLASSIC: r"\b(sr ?os|nokia|timos)\b.*\bclassic|\balcatel",
    Vendor.SR_OS: r"\bsr ?os\b|\btimos|^nokia( 7[0-9]{3}\b.*)?$",
    Vendor.VRP: r"\bvrp|\bhuawei",
    Vendor.ROUTEROS: r"\brouter ?os|\bmikrotik",
    Vendor.FRR: r"\bfrr",
}


def vendor_named(text: str) -> Vendor | None:
    """From a platform such as `Cisco IOS-XR 7.9` or `juniper_junos`. `Cisco` alone is none."""
    words = re.sub(r"[\W_]+", " ", text.casefold()).strip()
    return next((vendor for vendor, form in _SPELLINGS.items() if re.search(form, words)), None)


@dataclass(frozen=True, kw_only=True)
class IgpNames:
    """What some vendors need to know and a topology may not say."""

    ospf_process: str = "1"  # IOS-XR
    ospf_area: str = "0"  # for a link that has none of its own
    isis_instance: str = "1"  # IOS-XR
    isis_level: int = 2  # for a link that has none of its own
    ospf_version: int = 2
    sr_os_instance: int = 0  # of OSPF or IS-IS
    vrf: str = ""  # empty or `default` for the default one
    # The names that win over the topology's. When None, all that differ from their default.
    given: frozenset[str] | None = None

    def __post_init__(self) -> None:
        for what, name in (
            ("OSPF process", self.ospf_process),
            ("IS-IS instance", self.isis_instance),
            ("VRF", self.vrf or "default"),
        ):
            if not is_safe_name(name):
                raise InputError(
                    f"the {what} must be up to 40 letters, digits, '_', '.' or '-', not {name!r}"
                )
        if not is_area_id(self.ospf_area):
            raise InputError(f"the OSPF area must be like 0 or 0.0.0.1, not {self.ospf_area!r}")
        if self.isis_level not in (1, 2):
            raise InputError(f"the IS-IS level must be 1 or 2, not {self.isis_level!r}")
        if self.ospf_version not in (2, 3):
            raise InputError(f"the OSPF version must be 2 or 3, not {self.ospf_version!r}")
        if not 0 <= self.sr_os_instance <= 127:
            raise InputError(f"the SR OS instance must be 0 to 127, not {self.sr_os_instance!r}")

    @classmethod
    def for_area(cls, area: str | None, protocol: Protocol) -> "IgpNames":
        """The defaults that a chosen area implies. It is like `1`, `0.0.0.1` or `level-1`."""
        if protocol is not Protocol.OSPF:
            return cls(isis_level=level_of(area or ""))
        number = re.search(r"[0-9][0-9.]*$", (area or "").strip())
        return cls(ospf_area=number[0]) if number else cls()

    def is_given(self, name: str) -> bool:
        if self.given is None:
            return bool(getattr(self, name) != getattr(IgpNames, name))
        return name in self.given

    def with_given(self, **names: Any) -> "IgpNames":
        """With names that the user has stated."""
        return replace(self, **names, given=frozenset([*filter(self.is_given, NAMES), *names]))

    def on(self, network: Network, router: str = "") -> "IgpNames":
        """With what the network shows, for one router or in general, where nothing was given."""
        igp, shown = network.igp, dict[str, Any]()
        first = next(iter(igp.prefixes), None)
        is_v3 = igp.addressing in (Addressing.OSPFV3, Addressing.OSPFV3_IPV4)
        if network.protocol is Protocol.OSPF and (is_v3 or (first and ":" in first.prefix)):
            shown["ospf_version"] = 3
        if process := igp.process_of(router):
            shown |= names_shown(process, network.protocol)
        taken = {name: value for name, value in shown.items() if not self.is_given(name)}
        return replace(self.with_given(), **taken)


NAMES = tuple(field.name for field in fields(IgpNames) if field.name != "given")


def names_shown(process: Process, protocol: Protocol) -> dict[str, str | int]:
    """The fields of `IgpNames` that a title settles. SR OS's numbers mean nothing to others."""
    shown: dict[str, str | int] = {}
    if not process.vrf or is_safe_name(process.vrf):
        shown["vrf"] = process.vrf
    if process.vendor == Vendor.SR_OS:
        if re.fullmatch("[0-9]{1,3}", process.name) and int(process.name) <= 127:
            shown["sr_os_instance"] = int(process.name)
    elif is_safe_name(process.name):
        shown["ospf_process" if protocol is Protocol.OSPF else "isis_instance"] = process.name
    return shown


def is_safe_name(name: str) -> bool:
    return re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}", name) is not None


def is_area_id(text: str) -> bool:
    return re.fullmatch(r"[0-9]{1,10}|[0-9]{1,3}(\.[0-9]{1,3}){3}", text) is not None


def level_of(area: str) -> int:
    """Of an IS-IS area such as `level-1/49.0001`."""
    return 1 if re.match(r"\D*1(?!\d)", area) else 2


def areas_to_type(network: Network, change: MetricChange) -> tuple[str, ...]:
    """The areas or levels in which the metric holds. None if the network names none."""
    link = network.links[network.find_link(change.link)]
    if change.area:
        return (change.area,)
    if not link.area and len(network.area_names) <= 1:
        return ()
    shared = (area for area, metric in link.other_areas if metric is None)
    return (network.area_of(link), *shared)
