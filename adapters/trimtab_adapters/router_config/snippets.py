"""Whole snippets, in which no name from a file can become a command."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from trimtab_adapters.router_config.dialects import DIALECTS, Dialect, Setting
from trimtab_adapters.router_config.names import (
    IgpNames,
    Vendor,
    areas_to_type,
    is_area_id,
    level_of,
    vendor_named,
)
from trimtab_adapters.router_config.processes import assumed, unknown
from trimtab_model import Addressing, MetricChange, Network, Protocol

_DEFAULT_NAMES = IgpNames()
_INTERFACE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.:/@-]{0,63}")
_QUOTED_INTERFACE = re.compile(r"[A-Za-z0-9][A-Za-z0-9 _.:/@<>+-]{0,63}")
_TYPE_AND_NUMBER = re.compile(r"([0-9]*[A-Za-z-]+) ([0-9][0-9./:]*)")  # "GigabitEthernet 0/1"
# Even inside a comment a terminal obeys "?", Tab and control keys, and some shells "|" and ";".
_UNFIT_FOR_COMMENTS = re.compile(r"[^A-Za-z0-9 _.:/@>#+=,()-]")
_LONGEST_NAME = 48
_AREA_UNKNOWN = "AREA"
_OF_OSPFV3 = (Addressing.OSPFV3, Addressing.OSPFV3_IPV4)
_WAIT = "STOP. Wait until every router has converged, or the next lines can loop packets."


def configure(
    network: Network,
    change: MetricChange,
    vendor: Vendor,
    names: IgpNames = _DEFAULT_NAMES,
    via: Sequence[int] = (),
) -> str:
    """Lines that make the change when pasted at the privileged prompt of its source router.

    `vendor` is for a router that has none of its own. Where something that the lines need is
    unknown or unfit to type, every line is a comment. Each metric of `via` is a stop with a part of
    its own, which is complete in itself and ends in an empty line.
    """
    link = network.links[network.find_link(change.link)]
    dialect = DIALECTS[own_vendor(network, link.source) or Vendor(vendor)]
    moves = pairwise([change.old, *via, change.new])
    parts = (_move(network, replace(change, old=a, new=b), dialect, names) for a, b in moves)
    return f"{dialect.comment} {_WAIT}\n\n".join(parts)


class BareLines(NamedTuple):
    """What sets one metric, with nothing around it. Automation enters the mode and commits."""

    router: str
    vendor: Vendor
    metric: int
    lines: tuple[str, ...]
    obstacle: str  # why there are no lines


def bare_lines(
    network: Network, change: MetricChange, metric: int, vendor: Vendor, names: IgpNames
) -> BareLines:
    """For the change's link at this metric, which may be its old one, its new one or a stop."""
    router = network.routers[network.find_router(change.source)]
    vendor = own_vendor(network, router.name) or Vendor(vendor)
    change, dialect = replace(change, new=metric), DIALECTS[vendor]
    setting = _setting(network, change, dialect, names)
    obstacle, _, _ = next(_obstacles(network, change, dialect, setting), "").partition(". ")
    lines = () if obstacle else tuple(dialect.lines(setting))
    return BareLines(router.label or router.name, vendor, metric, lines, obstacle.rstrip("."))


def _move(network: Network, change: MetricChange, dialect: Dialect, names: IgpNames) -> str:
    link = network.links[network.find_link(change.link)]
    setting = _setting(network, change, dialect, names)
    source, target = called(network, link.source), called(network, link.target)
    area = change.area or (network.area_of(link) if setting.levels_differ else "")
    where = f" in {_plain(area)}" if area else ""
    comments = [f"On {source}, towards {target}: metric {change.old} to {change.new}{where}"]
    comments += filter(None, [dialect.caution])
    comments += assumed(network, link.source, dialect, names)
    commands = dialect.commands(setting)
    if obstacles := list(_obstacles(network, change, dialect, setting)):
        comments, commands = [*comments, *obstacles, *commands], []
    return "\n".join([*(f"{dialect.comment} {line}" for line in comments), *commands]) + "\n"


def _setting(network: Network, change: MetricChange, dialect: Dialect, names: IgpNames) -> Setting:
    link = network.links[network.find_link(change.link)]
    names, addressing = names.on(network, link.source), network.igp.addressing
    is_ospf = network.protocol is Protocol.OSPF
    if is_ospf != (addressing in _OF_OSPFV3) or (is_ospf and names.ospf_version == 2):
        addressing = Addressing.IPV4  # the user has named another protocol
    interface = _as_one_word(link.interface, dialect) or "INTERFACE"
    setting = Setting(interface, change.new, names, addressing)
    areas = areas_to_type(network, change)
    if not is_ospf:
        levels = sorted(set(map(level_of, areas)) or {names.isis_level})
        differ = any(metric is not None for _, metric in link.other_areas)
        return setting._replace(levels=tuple(levels), levels_differ=differ)
    own, *further = [a if is_area_id(a) else _AREA_UNKNOWN for a in areas] or [names.ospf_area]
    if change.area:
        return setting._replace(multi_areas=(own,))
    return setting._replace(area=own, multi_areas=tuple(further))


def _obstacles(
    network: Network, change: MetricChange, dialect: Dialect, setting: Setting
) -> Iterator[str]:
    """Why the lines can only be comments, and what to do about it."""
    link = network.links[network.find_link(change.link)]
    if not _as_one_word(link.interface, dialect):
        fault = "has a name that is not safe to type" if link.interface else "is not known"
        address = f" (address {_plain(link.address)})" if link.address else ""
        yield f"The interface of link {_plain(link.id)}{address} {fault}."
        yield "Fill in INTERFACE and remove the comment marks, or give it in the links table"
        yield "(columns interface and reverse_interface)."
    if _AREA_UNKNOWN in setting.areas and ("ospf_area" in dialect.needs or setting.multi_areas):
        odd = next(area for area in areas_to_type(network, change) if not is_area_id(area))
        advice = f"Fill in {_AREA_UNKNOWN} and remove the comment marks."
        yield f"Area {_plain(odd)} is no area id. {advice}"
    yield from unknown(network, link.source, dialect, setting.names)
    if lacking := dialect.lacking(setting):
        yield f"No command is known on this router for {lacking}."
        yield "Check these lines against its configuration before you remove the comment marks."


def roll_back(
    network: Network,
    change: MetricChange,
    vendor: Vendor,
    names: IgpNames = _DEFAULT_NAMES,
    via: Sequence[int] = (),
) -> str:
    """Lines that undo the change, by the same stops in reverse."""
    undone = replace(change, old=change.new, new=change.old)
    return configure(network, undone, vendor, names, via[::-1])


def own_vendor(network: Network, router: str) -> Vendor | None:
    return vendor_named(network.routers[network.find_router(router)].vendor)


def _as_one_word(interface: str, dialect: Dialect) -> str:
    """The name to type, or nothing if it could mean anything but one interface."""
    if not dialect.quotes_interfaces and (spaced := _TYPE_AND_NUMBER.fullmatch(interface)):
        interface = spaced[1] + spaced[2]
    several = dialect.several_interfaces and re.fullmatch(dialect.several_interfaces, interface)
    safe = _QUOTED_INTERFACE if dialect.quotes_interfaces else _INTERFACE
    return interface if safe.fullmatch(interface) and not several else ""


def called(network: Network, name: str) -> str:
    label = network.routers[network.find_router(name)].label
    return f"{_plain(label)} ({_plain(name)})" if label and label != name else _plain(name)


def _plain(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return _UNFIT_FOR_COMMENTS.sub("_", "".join(letters))[:_LONGEST_NAME]
