"""Topology from BGP-LS, as ExaBGP reports it or GoBGP lists it.

`messages` reads its JSON, `feed` keeps each peer's routes, and `database` turns them back into
LSAs and LSPs, from which `lsdb` builds the network as it does for any vendor.
"""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from trimtab_adapters.bgp_ls import gobgp
from trimtab_adapters.bgp_ls.database import database_of
from trimtab_adapters.bgp_ls.feed import Feed, Table
from trimtab_adapters.bgp_ls.messages import Message, parse_message, repaired
from trimtab_adapters.document import Document
from trimtab_adapters.lsdb.doubts.unmodelled import Signs, has_repair_paths, with_signs
from trimtab_adapters.lsdb.isis import network as isis
from trimtab_adapters.lsdb.ospf import network as ospf
from trimtab_adapters.lsdb.records import Database, Place
from trimtab_adapters.spelling.wording import counted
from trimtab_model import InputError, Network
from trimtab_model.errors import located

_SIGNATURE = re.compile(r'\{\s*"exabgp"\s*:|"ls-nlri-type"\s*:')
_SOURCE = "a router that exports the whole database to BGP-LS"


def is_bgp_ls(document: Document) -> bool:
    return any(sign.search(document.text, 0, 2**16) for sign in (_SIGNATURE, gobgp.SIGNATURE))


def read_bgp_ls(documents: Sequence[Document], area: str | None = None) -> Network:
    """The network as it stood at the end of these logs, which are given oldest first."""
    feed = Feed()
    warnings: list[str] = []
    for document in documents:
        if not is_bgp_ls(document):
            raise document.error("this is not ExaBGP's JSON, nor GoBGP's")
        read = _messages if _SIGNATURE.search(document.text, 0, 2**16) else gobgp.messages
        for message in read(document, warnings):
            feed.take(message)
    warnings += (
        f"there is no End-of-RIB from {peer or 'the peer'}, so the topology may be incomplete"
        for peer in feed.finish()
    )
    with located(", ".join(document.name for document in documents)):
        return network_of(feed, area).with_warnings(*warnings)


def network_of(feed: Feed, area: str | None) -> Network:
    routes = feed.routes()
    database = database_of(routes)
    if not (database.lsas or database.lsps):
        raise InputError(
            "there are no BGP-LS nodes or links here: check that the router exports its IGP to "
            "BGP-LS, and that the family bgp-ls is on at both ends"
        )
    # Only one can be routed. During a migration, that with more routers is the likelier to be used.
    routers = {lsa.router for lsa in database.lsas}, {lsp.system for lsp in database.lsps}
    wants_isis = area.casefold().startswith("l") if area and all(routers) else None
    is_isis = len(routers[1]) >= len(routers[0]) if wants_isis is None else wants_isis
    network: Network = (isis if is_isis else ospf).network_of(database, area, _SOURCE)
    warnings = [feed.staleness()]
    if all(routers):
        left_out = "OSPF; --area 0" if is_isis else "IS-IS; --area level-2"
        warnings.append(f"only one protocol is routed, which leaves out {left_out} chooses it")
    if missing := sum(bool(r.prefix and a and a.metric is None) for r, a in routes.items()):
        warnings.append(f"{counted(missing, 'prefix route', 'have')} no metric, so 0 is assumed")
    network = with_signs(_with_risk_groups(network, routes), _signs(routes, database))
    return network.with_warnings(*filter(None, warnings))


def _signs(routes: Table, database: Database) -> Signs:
    known = [(route, given) for route, given in routes.items() if given]
    return Signs(
        algorithms={number for _, given in known for number in given.algorithms},
        srv6=any(given.has_srv6 for _, given in known),
        reserved={r.addresses[0]: given.reserved_bps for r, given in known if given.reserved_bps},
        repair_paths=has_repair_paths(database),
    )


def _with_risk_groups(network: Network, routes: Table) -> Network:
    groups = {
        address: given.srlgs
        for route, given in routes.items()
        if given and given.srlgs
        for address in filter(None, (route.addresses[0], route.ipv6_addresses[0]))
    }
    links = (
        replace(k, srlgs=groups[k.address]) if k.address in groups else k for k in network.links
    )
    return replace(network, links=tuple(links))


def _messages(document: Document, warnings: list[str]) -> Iterator[Message]:
    """Usually one to a line, but a pretty-printer or a terminal may have been at them."""
    text, decoder = repaired(document.text), json.JSONDecoder(strict=False)
    at, counted_to, line = 0, 0, 1
    while (at := text.find("{", at)) >= 0:
        line, counted_to = line + text.count("\n", counted_to, at), at
        try:
            content, at = decoder.raw_decode(text, at)
        except (ValueError, RecursionError):
            if line == 1 or "\n" in text[at:].rstrip():
                raise document.error("this message is not valid JSON", line) from None
            warnings.append(f"the last message of {document.name} is cut short, and left out")
            return
        yield parse_message(content, Place(document.name, line))
