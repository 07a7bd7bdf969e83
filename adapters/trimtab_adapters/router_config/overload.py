"""The one command that drains a whole router: IS-IS's overload bit, or OSPF's stub router."""

from typing import NamedTuple

from trimtab_adapters.router_config.dialects import DIALECTS
from trimtab_adapters.router_config.names import IgpNames, Vendor
from trimtab_adapters.router_config.processes import assumed, unknown
from trimtab_adapters.router_config.snippets import called, own_vendor
from trimtab_model import Network, Protocol


class _Command(NamedTuple):
    parent: str  # the line that it stands under, if any
    on: str
    off: str


def _under(parent: str, line: str, negation: str = "no") -> _Command:
    return _Command(parent, f" {line}", f" {negation} {line}")


def _flat(prefix: str, on: str, off: str) -> _Command:
    return _Command("", prefix + on, prefix + off)


_ISIS, _OSPF = "router isis {isis_instance}", "router ospf {ospf_process}"
_CISCO = _under(_ISIS, "set-overload-bit"), _under(_OSPF, "max-metric router-lsa")
# For IS-IS, and for OSPF.
_COMMANDS = {
    Vendor.FRR: (_CISCO[0], _under("router ospf", "max-metric router-lsa administrative")),
    Vendor.IOS: _CISCO,
    Vendor.IOS_XR: _CISCO,
    Vendor.EOS: _CISCO,
    Vendor.NX_OS: (_under(_ISIS, "set-overload-bit always"), _CISCO[1]),
    Vendor.JUNOS: (
        _flat("", "set protocols isis overload", "delete protocols isis overload"),
        _flat("", "set protocols ospf overload", "delete protocols ospf overload"),
    ),
    Vendor.SR_OS: (
        _flat('/configure router "Base" isis {sr_os_instance} ', "overload", "delete overload"),
        _flat('/configure router "Base" ospf {sr_os_instance} ', "overload true", "overload false"),
    ),
    Vendor.SR_OS_CLASSIC: (
        _flat("/configure router isis {sr_os_instance} ", "overload", "no overload"),
        _flat("/configure router ospf {sr_os_instance} ", "overload", "no overload"),
    ),
    Vendor.VRP: (
        _under("isis {isis_instance}", "set-overload", "undo"),
        _under("ospf {ospf_process}", "stub-router", "undo"),
    ),
}
_ON_STARTUP = "If the router has this command with a timer or on-startup, put that back afterwards."


class OverloadLines(NamedTuple):
    vendor: Vendor
    configuration: str  # to paste at the privileged prompt; only comments if there is an obstacle
    lines: tuple[str, ...]  # without mode changes, commits or comments
    obstacle: str  # why there are no lines


def overload_lines(
    network: Network, router: str, vendor: Vendor, names: IgpNames, *, undo: bool = False
) -> OverloadLines:
    """`vendor` is for a router that has none of its own."""
    vendor, names = own_vendor(network, router) or Vendor(vendor), names.on(network, router)
    is_ospf = network.protocol is Protocol.OSPF
    command = _COMMANDS[vendor][is_ospf] if vendor in _COMMANDS else _Command("", "", "")
    templates = list(filter(None, (command.parent, command.off if undo else command.on)))
    lines = [template.format_map(vars(names)) for template in templates]
    needs = tuple(name for name in vars(names) if f"{{{name}}}" in "".join(command))
    dialect = DIALECTS[vendor]._replace(needs=needs)
    obstacles = list(unknown(network, router, dialect, names))
    # In OSPFv3 some makes clear the R-bit instead, which is another drain than the one planned.
    if not lines or names.vrf not in ("", "default") or (is_ospf and names.ospf_version == 3):
        obstacles, lines = ["No sure command is known for this make, VRF or version of OSPF."], []
    what = "max-metric" if is_ospf else "the overload bit"
    comments = [f"On {called(network, router)}: {'clear' if undo else 'set'} {what}"]
    comments += [_ON_STARTUP] * (undo and bool(lines))
    comments += assumed(network, router, dialect, names)
    commands = [*dialect.enter, *lines, *dialect.leave] if lines else []
    if obstacles:
        comments, commands, lines = [*comments, *obstacles, *commands], [], []
    text = "\n".join([*(f"{dialect.comment} {line}" for line in comments), *commands]) + "\n"
    return OverloadLines(vendor, text, tuple(lines), " ".join(obstacles[:2]))
