"""Which of some files are the topology, the traffic and the events, by their content."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from trimtab_adapters import headends, lsdb
from trimtab_adapters.document import Document
from trimtab_adapters.events import is_event_log
from trimtab_adapters.flows.files import flows_in
from trimtab_adapters.overlays import is_overlay, overlaid
from trimtab_adapters.planning import node_link, pyntm, repetita, sndlib
from trimtab_adapters.routing_file import is_routing_file, overlay_routing
from trimtab_adapters.sheets import demands_merit, links_merit
from trimtab_model import InputError, Network

_MAY_HOLD_BOTH = (sndlib.is_sndlib, pyntm.is_pyntm, node_link.is_node_link)
_EITHER, _SURELY = 2, 3  # as `demands_merit` rates a table


class Roles(NamedTuple):
    topology: list[Document]  # with whatever is not recognized, which its reader will explain
    demands: list[Document]
    perhaps_demands: list[Document]  # those of the topology that can hold traffic as well
    events: list[Document]


def roles_of(documents: Sequence[Document], network: Network | None = None) -> Roles:
    """A table that could be either is traffic once there is a network, given or among them."""
    roles = Roles([], [], [], [d for d in documents if len(d.sheets) < 2 and is_event_log(d)])
    rated = [(d, _demands_merit(d, network)) for d in documents if d not in roles.events]
    has_topology = network is not None or any(not m and not only_adds(d) for d, m in rated)
    for document, merit in rated:
        if merit == _SURELY or (merit == _EITHER and has_topology):
            roles.demands.append(document)
            continue
        has_topology |= merit == _EITHER
        roles.topology.append(document)
        if _may_hold_both(document):
            roles.perhaps_demands.append(document)
    return roles


def _demands_merit(document: Document, network: Network | None) -> int:
    if sheets := document.sheets:
        if len(sheets) > 1 and any(map(links_merit, sheets)):
            return 0
        return max(_demands_merit(sheet, network) for sheet in sheets)
    if flows_in(document) or repetita.is_demands(document):
        return _SURELY
    if lsdb.detect(document) or headends.is_output(document) or _may_hold_both(document):
        return 0
    return demands_merit(document, network)


def only_adds(document: Document) -> bool:
    """Whether it completes a topology, and is none by itself."""
    if document.sheets:
        return all(is_overlay(sheet) for sheet in document.sheets)
    return is_overlay(document) or is_routing_file(document)


def misfits(network: Network, additions: Sequence[Document]) -> dict[Document, str]:
    """Of files that only add to a topology, those that are about another network, and why."""
    reasons = dict.fromkeys(additions, "")
    while True:  # one file may fit only by the names that another gives
        waiting = len(reasons)
        for document in list(reasons):
            try:
                network = _added_to(network, document)
                del reasons[document]
            except InputError as error:
                reasons[document] = error.cause
        if len(reasons) == waiting:
            return reasons


def _added_to(network: Network, document: Document) -> Network:
    if not document.sheets and is_routing_file(document):
        return overlay_routing(network, document)
    added = overlaid(network, [document.sheet(is_overlay, "the columns of an inventory")])
    own = replace(added, routers=added.routers[: len(network.routers)], warnings=network.warnings)
    if own == network and added.warnings != network.warnings:
        raise InputError("it says nothing of these routers")
    return own


def _may_hold_both(document: Document) -> bool:
    if len(document.sheets) > 1:
        return any(demands_merit(sheet, None) == _SURELY for sheet in document.sheets)
    return any(matches(document) for matches in _MAY_HOLD_BOTH)
