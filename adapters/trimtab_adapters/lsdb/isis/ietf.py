"""IS-IS in the JSON of RFC 9130."""

import re
from collections.abc import Iterator
from typing import Any

from trimtab_adapters.lsdb.parsing import fields, yang
from trimtab_adapters.lsdb.parsing.fields import SYSTEM_ID
from trimtab_adapters.lsdb.parsing.json_values import at, integer_at, objects, texts
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import Adjacency, Database, LinkKind, Lsp, Place, Scope

_LSP_ID = re.compile(rf"({SYSTEM_ID})\.([0-9a-f]{{2}})-([0-9a-f]{{2}})")
_NEIGHBOURS = {
    "is-neighbor": LinkKind.NARROW,
    "extended-is-neighbor": LinkKind.WIDE,
    "mt-is-neighbor": LinkKind.IPV6,
}
_WIDE_PREFIXES = ("extended-ipv4-reachability", "ipv6-reachability", "mt-ipv6-reachability")
_NARROW_PREFIXES = ("ipv4-internal-reachability", "ipv4-external-reachability")
_IPV6_UNICAST = 2  # RFC 5120 section 7.5


def parse(file: str, lines: Lines, database: Database) -> None:
    for place, process, isis in yang.instances(file, lines, "ietf-isis:isis"):
        for level in objects(at(isis, "database", "levels")):
            scope = process._replace(area=f"level-{1 if integer_at(level, 'level') == 1 else 2}")
            lsps = (_lsp(entry, place, scope) for entry in objects(level.get("lsp")))
            database.lsps += filter(None, lsps)


def _lsp(entry: dict[str, Any], place: Place, scope: Scope) -> Lsp | None:
    if not (name := _LSP_ID.fullmatch(str(entry.get("lsp-id")).lower())):
        return None
    flags = yang.identities(at(entry, "attributes", "lsp-flags"))
    numbers = int(name[3], 16), integer_at(entry, "sequence") or 0
    purged = integer_at(entry, "remaining-lifetime") == 0
    lsp = Lsp(place, scope, name[1], name[2], *numbers, purged, "lsp-overload-flag" in flags)
    lsp.attached = "lsp-attached-default-metric-flag" in flags
    lsp.hostname = str(entry.get("dynamic-hostname") or "")
    lsp.router_id = fields.address_of(str(entry.get("ipv4-te-routerid")))
    lsp.addresses = texts(entry.get("ipv4-addresses"))
    # The standard model lacks them, so each vendor adds them in a module of its own.
    lsp.area_addresses = [
        a for key in entry if key.endswith("area-addresses") for a in texts(entry[key])
    ]
    lsp.links = list(_links(entry))
    for capability in objects(at(entry, "router-capabilities", "router-capability")):
        yang.read_capabilities(lsp, capability)
    for keys in (_WIDE_PREFIXES, _NARROW_PREFIXES):
        known = set(lsp.prefixes)  # a narrow copy's metric may be capped
        for item in (item for key in keys for item in _in_use(at(entry, key, "prefixes"))):
            prefix = fields.prefix_of(f"{item.get('ip-prefix')}/{integer_at(item, 'prefix-len')}")
            if prefix and prefix not in known and (metric := _metric(item)) is not None:
                leaked, external = item.get("up-down") is True, item.get("i-e") is True
                lsp.add_prefix(prefix, metric, leaked=leaked, external=external)
                yang.read_prefix_sids(lsp, prefix, item)
    return lsp


def _links(entry: dict[str, Any]) -> Iterator[Adjacency]:
    for key, kind in _NEIGHBOURS.items():
        for neighbour in _in_use(at(entry, key, "neighbor")):
            for instance in objects(at(neighbour, "instances", "instance")):
                link = yang.te_link(kind, str(neighbour.get("neighbor-id")).lower(), instance)
                link.metric = _metric(instance)
                link.index = integer_at(instance, "link-local-id") or 0
                link.remote_index = integer_at(instance, "remote-local-id") or 0
                if link.metric is not None:
                    yield link


def _in_use(items: Any) -> list[dict[str, Any]]:
    return [item for item in objects(items) if integer_at(item, "mt-id") in (None, _IPV6_UNICAST)]


def _metric(item: dict[str, Any]) -> int | None:
    narrow = item.get("default-metric")
    return integer_at(narrow if isinstance(narrow, dict) else item, "metric")
