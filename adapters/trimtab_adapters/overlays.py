"""Files that add to a topology: exports, inventories, routers tables, policies and LSPs."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from trimtab_adapters import equipment, headends, lsdb
from trimtab_adapters.document import Document
from trimtab_adapters.tables import inventory, policies, routers
from trimtab_model import InputError, Network

_Overlay = Callable[[Network], Network]


def is_overlay(document: Document) -> bool:
    kinds = (equipment.is_export, inventory.is_inventory, routers.is_routers, is_steering)
    return any(is_kind(document) for is_kind in kinds)


def is_steering(document: Document) -> bool:
    """Whether it has policies or LSPs, and no topology."""
    if policies.is_policies(document):
        return True
    return not lsdb.detect(document) and headends.is_output(document)


def read_policies(
    documents: Sequence[Document], network: Network, warn: Callable[[str], None], headend: str = ""
) -> list[headends.Listing]:
    """Tables and routers' output that come apart from a live topology, which may lack some."""
    sheets = [d.sheet(policies.is_policies, "the columns of a policies table") for d in documents]
    tabled = bare = replace(network.without_policies(), warnings=())
    for table in (tables := list(filter(policies.is_policies, sheets))):
        tabled = policies.overlay_policies(tabled, table, lenient=True)
    for warning in tabled.warnings:
        warn(warning)
    listed = headends.listings_of(tabled.policies)
    outputs = [sheet for sheet in sheets if sheet not in tables]
    return listed + headends.read_listings(outputs, bare, warn, lenient=True, headend=headend)


def overlaid(network: Network, documents: Sequence[Document], *, lenient: bool = False) -> Network:
    """Their order matters only where two contradict each other. Then the later one wins.

    If `lenient`, a policy may name what the network lacks.
    """
    steering = list(filter(policies.is_policies, documents))
    outputs = [d for d in documents if d not in steering and headends.is_output(d)]
    overlays = _in_order([d for d in documents if d not in steering and d not in outputs])
    # One file may go by the hostnames or interface names that only another gives.
    for _ in overlays[1:]:
        known = network
        for overlay in overlays:
            with suppress(InputError):  # raised below, unless another file's names mend it
                network = _with_names_of(overlay(network), network)
        if network == known:
            break
    for overlay in overlays:
        network = overlay(network)
    for document in steering:
        network = policies.overlay_policies(network, document, lenient=lenient)
    if not outputs:
        return network
    said: list[str] = []
    listings = headends.read_listings(outputs, network, said.append, lenient=lenient)
    return headends.with_listings(network, listings).with_warnings(*said)


def _in_order(documents: Sequence[Document]) -> list[_Overlay]:
    """Exports go together, where the first stands. Routers tables go last: they may rename."""
    exports = list(filter(equipment.is_export, documents))
    of_links: list[_Overlay] = []
    of_routers: list[_Overlay] = []
    for document in documents:
        if document in exports:
            if document is exports[0]:
                of_links.append(partial(equipment.overlay_exports, documents=exports))
        elif inventory.is_inventory(document):
            of_links.append(partial(inventory.overlay_inventory, document=document))
        else:
            of_routers.append(partial(routers.overlay_routers, document=document))
    return of_links + of_routers


def _with_names_of(named: Network, network: Network) -> Network:
    """Only the hostnames, interface names and addresses that `network` lacks."""
    labels = {router.name: router.label for router in named.routers}
    ports = {link.id: link for link in named.links}
    return replace(
        network,
        routers=tuple(replace(r, label=r.label or labels.get(r.name, "")) for r in network.routers),
        links=tuple(
            replace(
                link,
                interface=link.interface or ports.get(link.id, link).interface,
                address=link.address or ports.get(link.id, link).address,
            )
            for link in network.links
        ),
    )
