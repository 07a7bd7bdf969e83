"""OSPF in the layout of Cisco IOS, which IOS-XR, NX-OS, EOS, FRR and VRP's OSPFv3 follow."""

import re
from functools import cache, lru_cache

from trimtab_adapters.lsdb.ospf.opaque import OpaqueReader
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import (
    MAX_AGE,
    NP_BIT,
    Adjacency,
    Database,
    LinkKind,
    Lsa,
    LsaKind,
    Place,
    Scope,
)
from trimtab_model import AreaKind

_PROCESS = re.compile(r"(?:\((?:Process|Instance)(?: ID)?|OSPFv3(?= \d)) ([^\s,)]+)")
_VRF = re.compile(r"\b(?:VRF|vrf) ([^\s,)]+)")
_AREA = re.compile(r"(?:Link States|-LSA) ?\(Area ([0-9.]+)")
_AREA_KIND = re.compile(r"\[(stub|nssa)\]")
_UNUSED = ("Checksum", "Length", "Number of TOS", "Number of MTID", "LS Flags", "Priority")
_UNUSED_MARKS = '["{}'  # those of JSON too
# Most lines are these, so they are looked for first.
_HEADER_KEYS = {"options", "link state id", "advertising router", "ls seq number", "network mask"}
_ROUTER_KEYS = {
    "link connected to",
    "(link id) neighboring router id",
    "(link id) network/subnet number",
    "(link id) net",
    "(link data) router interface address",
    "(link data) network mask",
    "tos 0 metric",
    "tos 0 metrics",
}
_LSA_KINDS = (
    ("^e ", LsaKind.OTHER),  # the extended LSAs of RFC 8362, which repeat the plain ones
    ("opaque", LsaKind.OPAQUE),
    ("nssa|type 7", LsaKind.NSSA),
    ("external", LsaKind.EXTERNAL),
    ("asbr|boundary|inter area router", LsaKind.ASBR_SUMMARY),
    ("summary|inter area prefix", LsaKind.SUMMARY),
    ("intra area prefix", LsaKind.PREFIXES),
    ("^router(?! info)", LsaKind.ROUTER),
    ("^network", LsaKind.NETWORK),
)
_LOOK_ALIKES = {LsaKind.NSSA: LsaKind.EXTERNAL, LsaKind.ASBR_SUMMARY: LsaKind.SUMMARY}
_LINK_KINDS = {
    "stub": LinkKind.STUB,
    "transit": LinkKind.TRANSIT,
    "virtual": LinkKind.VIRTUAL,
    "point": LinkKind.POINT_TO_POINT,
}


def parse(file: str, lines: Lines, database: Database) -> None:
    scope, frr_vrf, previous = Scope(), "", ""
    lsa: Lsa | None = None
    opaque: OpaqueReader | None = None
    titled: LsaKind | None = None  # what only the title above tells from its look-alike
    split = cache(_split)  # most lines come many times
    for number, line in lines:
        if (parts := split(line)) is None:
            continue
        key, colon, value = parts
        if key in _HEADER_KEYS and lsa is not None:
            if key == "options" and "V6-Bit" in value:  # a paste may begin below the title
                lsa.scope = scope = scope._replace(ospfv3=True)
            _read_line(lsa, key, value)
        elif key in _ROUTER_KEYS and lsa is not None:
            if lsa.kind is LsaKind.ROUTER:
                _read_router_line(lsa, key, value)
            elif opaque is not None:
                opaque.read(key, value)
        elif key == "ls age":
            age = MAX_AGE if "maxage" in value.lower() else fields.integer_in(value) or 0
            lsa, opaque = Lsa(Place(file, number), scope, age=age), None
            database.lsas.append(lsa)
        elif key == "ls type" and lsa is not None:
            lsa.kind = _kind(value, titled)
            opaque = OpaqueReader(lsa) if lsa.kind is LsaKind.OPAQUE else None
        elif key == "vrf name":
            frr_vrf = value.strip()
        elif "router with id" in key or key.startswith("ospfv3 "):
            scope, frr_vrf, lsa = _scope(line, frr_vrf), "", None
        elif "(area " in key and (area := _AREA.search(line)):
            scope, lsa, titled = scope._replace(area=fields.area_id(area[1])), None, _titled(key)
            if key.startswith(("net link states", "network link states", "network-lsa")):
                database.networks_listed.add(scope)
            if stated := _AREA_KIND.search(key):
                database.area_kinds[scope] = AreaKind(stated[1])
        elif not colon and key.endswith(("external link states", "state database")):
            lsa = titled = None
        elif lsa is not None and opaque is not None:
            # FRR lists a TE link's addresses below their title.
            opaque.read(previous if key == "#0" else key, value)
        elif lsa is not None:
            _read_line(lsa, key, value)
        elif key.startswith(("link id adv router", "link state id origin")):
            database.networks_listed.discard(scope)  # the summary hides what is attached
        previous = key


def _split(line: str) -> tuple[str, str, str] | None:
    if line[0] in _UNUSED_MARKS or line.startswith(_UNUSED):
        return None
    key, colon, value = line.partition(":")
    return key.rstrip().lower(), colon, value


def _scope(title: str, frr_vrf: str) -> Scope:
    process, vrf = _PROCESS.search(title), _VRF.search(title)
    vrf_name = fields.vrf_name(vrf[1] if vrf else frr_vrf)
    name, is_ipv4 = process[1] if process else "", "address-family ipv4" in title
    return Scope("", name, vrf_name, "OSPFv3" in title, fields.quad_in(title), is_ipv4)


def _titled(title: str) -> LsaKind | None:
    if title.startswith(("type-7", "nssa")):
        return LsaKind.NSSA
    return LsaKind.ASBR_SUMMARY if title.startswith(("asbr", "summary asb")) else None


@lru_cache(64)
def _kind(wording: str, titled: LsaKind | None) -> LsaKind:
    words = wording.lower().replace("-", " ").strip()
    kind = next((kind for word, kind in _LSA_KINDS if re.search(word, words)), LsaKind.OTHER)
    return titled if titled and _LOOK_ALIKES[titled] is kind else kind


def _read_line(lsa: Lsa, key: str, value: str) -> None:
    if key == "link state id":
        lsa.id = lsa.id or (fields.area_id if lsa.scope.ospfv3 else fields.quad_in)(value)
    elif key in ("advertising router", "originating router"):
        lsa.router = lsa.router or value.strip()
    elif key == "ls seq number":
        lsa.sequence = fields.hex_in(value)
    elif key == "options":
        lsa.options = _options(value, lsa.scope.ospfv3) if lsa.options is None else lsa.options
    elif key == "network mask":
        lsa.mask = lsa.mask or value
    elif lsa.kind is LsaKind.ROUTER:
        _read_router_line(lsa, key, value)
    elif lsa.kind is LsaKind.NETWORK:
        if key == "attached router":
            lsa.attached.append(fields.quad_in(value) or value.strip())
    else:
        _read_route_line(lsa, key, value)


def _options(text: str, ospfv3: bool) -> int | None:
    """In OSPFv2, IOS and IOS-XR name no bit but that of a type 7."""
    if "0x" in text or ospfv3:
        return fields.options_in(text)
    if "translation" in text:
        return 0 if "No Type 7/5" in text else NP_BIT
    return None


def _read_route_line(lsa: Lsa, key: str, value: str) -> None:
    if key == "metric" and lsa.kind is LsaKind.PREFIXES:
        lsa.add_prefix(lsa.target, fields.integer_in(value) or 0)
    elif key in ("metric", "tos", "mtid"):
        # Further topologies follow the default one.
        if lsa.metric is None and (key == "metric" or "Metric" in value):
            lsa.metric = fields.integer_in(value.rpartition("Metric")[2])
    elif key == "metric type":
        lsa.external_type = 1 if fields.integer_in(value) == 1 else 2
    elif key in ("forward address", "forwarding address", "nssa"):
        address = value.removeprefix(" Forward Address:")
        lsa.forwarding_address = lsa.forwarding_address or fields.address_of(address)
    elif key in ("prefix address", "destination router id"):
        lsa.target = value.strip()
    elif key == "prefix length":
        length, _, rest = value.partition(",")
        options, _, metric = rest.partition("Metric")
        lsa.target = fields.prefix_of(f"{lsa.target}/{length.strip()}")
        lsa.options = fields.options_in(options)
        if lsa.kind is LsaKind.PREFIXES:
            lsa.add_prefix(lsa.target, fields.integer_in(metric) or 0)
    elif key == "prefix":
        lsa.target = fields.prefix_of(value)
    elif key == "prefix options":
        lsa.options = fields.options_in(value)
    elif key in ("referenced lsa type", "referenced ls type"):
        lsa.lan_id = "?" if value.strip().endswith("2002") else ""
    elif key == "referenced link state id" and lsa.lan_id:
        lsa.lan_id = fields.area_id(value)


def _read_router_line(lsa: Lsa, key: str, value: str) -> None:
    if key in ("link connected to", "link type"):
        lsa.links.append(Adjacency(_link_kind(value)))
    elif key == "number of links":
        lsa.link_count = fields.integer_in(value) or 0
    elif lsa.links and lsa.scope.ospfv3:
        _read_v3_link_line(lsa.links[-1], key, value)
    elif lsa.links and (link := lsa.links[-1]).metric is None:
        if key.startswith("(link id)"):
            link.neighbour = fields.quad_in(value)
        elif key.startswith("(link data)"):
            link.address = fields.quad_in(value or key)  # EOS leaves the colon out
        elif key.startswith("tos 0 metric"):
            link.metric = fields.integer_in(value)


@lru_cache(64)
def _link_kind(wording: str) -> LinkKind:
    kinds = (kind for word, kind in _LINK_KINDS.items() if word in wording.lower())
    return next(kinds, LinkKind.POINT_TO_POINT)


def _read_v3_link_line(link: Adjacency, key: str, value: str) -> None:
    match key.replace("(dr) ", ""):
        case "link metric" | "metric":
            link.metric = fields.integer_in(value)
        case "local interface id" | "interface id":
            link.index = _interface_id(value)
        case "neighbor interface id":
            link.remote_index = _interface_id(value)
        case "neighbor router id":
            link.neighbour = fields.quad_in(value)


def _interface_id(text: str) -> int:
    return fields.hex_in(text) if "0x" in text else fields.integer_in(text) or 0
