"""The links that a report is about. Where that is in doubt there are none: a poll can tell."""

import re
from collections.abc import Iterable

from trimtab_adapters.spelling.device_names import DeviceNames, interface_key
from trimtab_adapters.syslog.messages import Report, Subject
from trimtab_model import Link

_VIRTUAL_LINK = re.compile(r"VLINK\d|OSPF(?:v3)?_VL\d|vl-\d")


def reporter(names: DeviceNames, report: Report, hosts: Iterable[str]) -> str | None:
    """The router by its name, or else by the addresses in what it says."""
    if router := next(filter(None, map(names.router, hosts)), None):
        return router
    owners = {names.network.links[i].source for i in names.by_address.get(report.address, ())}
    return owners.pop() if len(owners) == 1 else None


def links_of(names: DeviceNames, router: str, report: Report) -> list[int]:
    network = names.network
    verdicts = {i: _is_interface(network.links[i], report) for i in names.leaving.get(router, ())}
    certain = [index for index, verdict in verdicts.items() if verdict]
    if report.subject is Subject.INTERFACE:
        return certain
    neighbour = names.router(report.neighbour) or names.router(report.neighbour_address)
    links = certain or [index for index, verdict in verdicts.items() if verdict is None]
    if neighbour is not None:
        links = [index for index in links if _leads_to(names, index, neighbour, report)]
    elif not certain:
        return []
    if len(links) != 1:
        return []
    beyond = network.links[links[0]].target
    if not network.routers[network.router_index[beyond]].is_lan or report.own_fault:
        return links
    # On a LAN, a new adjacency shows both routers attached. A lost one does not say which left.
    far = [i for i in names.leaving.get(neighbour or "", ()) if network.links[i].target == beyond]
    return [*links, *(far if len(far) == 1 else ())] if report.up else []


def concerns(link: Link, report: Report) -> bool:
    """A link stays up without an adjacency that crosses it, or one of its further level."""
    if _VIRTUAL_LINK.match(report.interface):
        return link.fixed
    return not (report.level and link.area) or link.area.startswith(f"level-{report.level}")


def _is_interface(link: Link, report: Report) -> bool | None:
    """None if the two have nothing to compare."""
    if link.address and report.address and link.address != report.address:
        return False
    if not (link.interface and report.interface):
        return True if link.address and report.address else None
    own, named = interface_key(link.interface), interface_key(report.interface)
    is_parent = report.subject is Subject.INTERFACE and own.startswith(f"{named}.")
    return is_parent or own.removesuffix(".0") == named.removesuffix(".0")


def _leads_to(names: DeviceNames, index: int, neighbour: str, report: Report) -> bool:
    """Whether the neighbour is beyond this link, and at the stated address if there is one."""
    network = names.network
    target = network.links[index].target
    # NX-OS, Junos and VRP name a neighbour by its interface's address.
    by_address = report.neighbour in names.by_address and report.neighbour != neighbour
    stated = report.neighbour_address or (report.neighbour if by_address else "")
    if network.routers[network.router_index[target]].is_lan:
        far = [i for i in names.leaving.get(neighbour, ()) if network.links[i].target == target]
    else:
        far = [int(network.reverse[index])] if target == neighbour else []
    return any(i < 0 or not stated or network.links[i].address in ("", stated) for i in far)
