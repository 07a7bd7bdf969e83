"""OSPF as BIRD's `show ospf state` prints it."""

import re
from itertools import pairwise

from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.fields import QUAD
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsa, LsaKind, Place, Scope

_AREA = re.compile(rf"area ({QUAD})")
_ROUTER = re.compile(rf"router ({QUAD})")
_NETWORK = re.compile(rf"network ({QUAD}/\d\d?|\[\S+\])")
_LINK = re.compile(r"(router|vlink|network) (\S+) metric (\d{1,12})")
_STUB = re.compile(rf"stubnet ({QUAD})/(\d\d?) metric (\d{{1,12}})")
_ROUTE = re.compile(
    r"(xnetwork|xrouter|external|nssa-ext) (\S+) metric(2?) (\d{1,12})(?: via (\S+))?"
)
_ROUTE_KINDS = {
    "xnetwork": LsaKind.SUMMARY,
    "xrouter": LsaKind.ASBR_SUMMARY,
    "external": LsaKind.EXTERNAL,
    "nssa-ext": LsaKind.NSSA,
}
_LINK_KINDS = {
    "router": LinkKind.POINT_TO_POINT,
    "vlink": LinkKind.VIRTUAL,
    "network": LinkKind.TRANSIT,
}


def parse(file: str, lines: Lines, database: Database) -> None:
    scope, origin = Scope(), ""
    lsa: Lsa | None = None
    for (number, line), (_, following) in pairwise([*lines, (0, "")]):
        if " metric " in line and lsa is not None and _read_link(lsa, line):
            continue
        if router := _ROUTER.fullmatch(line):
            origin = router[1]
        if origin and (route := _ROUTE.match(line)):
            database.lsas.append(_route(route, Place(file, number), scope, origin))
        elif area := _AREA.fullmatch(line):
            scope, lsa = Scope(area[1]), None
        elif line == "other ASBRs":
            lsa = None
        # But for indentation, only the next line tells a router's block from a LAN's member.
        elif router and following.startswith(("distance", "unreachable")):
            lsa = Lsa(Place(file, number), scope, LsaKind.ROUTER, router[1], router[1])
            database.lsas.append(lsa)
            database.networks_listed.add(scope)
        elif network := _NETWORK.fullmatch(line):
            lsa = Lsa(Place(file, number), scope, LsaKind.NETWORK, network[1])
            lsa.mask = network[1].partition("/")[2]
            database.lsas.append(lsa)
        elif lsa is None:
            continue
        elif router:
            lsa.attached.append(router[1])
        elif line.startswith("dr "):
            lsa.router = line.removeprefix("dr ")
        elif line == "unreachable":
            lsa.age = 1  # no ages are printed; this lets a reachable copy of a LAN win


def _read_link(lsa: Lsa, line: str) -> bool:
    if link := _LINK.fullmatch(line):
        lsa.links.append(Adjacency(_LINK_KINDS[link[1]], link[2], int(link[3])))
    elif link := _STUB.fullmatch(line):
        lsa.links.append(Adjacency(LinkKind.STUB, link[1], int(link[3]), link[2]))
    return link is not None


def _route(printed: re.Match[str], place: Place, scope: Scope, router: str) -> Lsa:
    word, target, is_type_2, metric, via = printed.groups()
    lsa = Lsa(place, scope, _ROUTE_KINDS[word], target, router, metric=int(metric))
    lsa.target = fields.quad_in(target) if word == "xrouter" else fields.prefix_of(target)
    lsa.external_type, lsa.forwarding_address = 2 if is_type_2 else 1, fields.address_of(via or "")
    return lsa
