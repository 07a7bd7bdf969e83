"""OSPF as MikroTik RouterOS 6 and 7 print it: items of `key=value`, wrapped anywhere."""

import re
from collections.abc import Iterator

from trimtab_adapters.lsdb.ospf import lsa_words
from trimtab_adapters.lsdb.parsing import fields
from trimtab_adapters.lsdb.parsing.fields import QUAD
from trimtab_adapters.lsdb.parsing.terminal import Lines
from trimtab_adapters.lsdb.records import MAX_AGE, Adjacency, Database, Lsa, LsaKind, Place, Scope
from trimtab_model import InputError

_ITEM = re.compile(r"\d+ (?:([A-Z* ]+) )?(?:[a-z-]+=|;;;)|add |instance=\S+ area=")
_PAIR = re.compile(r'([a-z-]+)=(?:"([^"]*)"|(\S*))')
_LINK = re.compile(rf"type=(\S+) id=({QUAD}) data=({QUAD}) metric=(\d{{1,12}})")
_LINK_ROW = re.compile(rf" ([A-Za-z-]+) ({QUAD}) ({QUAD}) (\d{{1,12}})\b")  # late in version 6
_LINK_START = re.compile(r"[ -]type=[A-Za-z]| (?:Point-To-Point|Transit|Stub|Virtual)\S* ")
_AREA_NAME = re.compile(rf"backbone.*|(?:area[-_]?)?({QUAD}|\d+)", re.IGNORECASE)
_OSPFV3 = re.compile(r'type="(?:link|intra-area-prefix)"|interface-id=')


def parse(file: str, lines: Lines, database: Database) -> None:
    items = [(number, text, _pairs(text)) for number, text in _items(lines)]
    ids = {said["name"]: said["area-id"] for *_, said in items if {"name", "area-id"} <= {*said}}
    version_3 = {said.get("instance") for _, text, said in items if _OSPFV3.search(text)}
    lsas = [i for i in items if "originator" in i[2] and i[2].get("instance") not in version_3]
    for *_, said in lsas:
        if said.get("type") == "as-external":
            said.pop("area", None)  # version 6 files them under one called `external`
    names = {said["area"] for *_, said in lsas if "area" in said}
    for number, text, said in lsas:
        place = Place(file, number)
        area = _area_id(said["area"], ids, len(names), place) if "area" in said else ""
        database.lsas.append(_lsa(place, Scope(area, said.get("instance", "")), text, said))
        database.networks_listed.add(database.lsas[-1].scope)


def _items(lines: Lines) -> Iterator[tuple[int, str]]:
    start, parts = 0, list[str]()
    for number, line in lines:
        if _ITEM.match(line):
            yield start, " ".join(parts)
            start, parts = number, []
        parts.append(line)
    yield start, " ".join(parts)


def _pairs(text: str) -> dict[str, str]:
    """The first of each key, since the links repeat those of the header."""
    return {key: quoted or bare for key, quoted, bare in reversed(_PAIR.findall(text))}


def _area_id(name: str, ids: dict[str, str], area_count: int, place: Place) -> str:
    """An LSA gives only the name that the operator chose for its area."""
    if name in ids:
        return fields.area_id(ids[name])
    if plain := _AREA_NAME.fullmatch(name):
        return fields.area_id(plain[1] or "0")
    if area_count == 1:
        return ""
    raise InputError(
        f"nothing here gives the id of the area {name!r}; put the output of "
        "`/routing ospf area print detail` in the same file",
        *place,
    )


def _lsa(place: Place, scope: Scope, text: str, said: dict[str, str]) -> Lsa:
    item = _ITEM.match(text)
    is_flushing = item is not None and "F" in (item[1] or "")
    lsa = Lsa(
        place,
        scope,
        lsa_words.lsa_kind(said.get("type", "")),
        id=fields.quad_in(said.get("id", "")),
        router=fields.quad_in(said["originator"]),
        age=MAX_AGE if is_flushing else fields.integer_in(said.get("age", "")) or 0,
        sequence=fields.hex_in(said.get("sequence") or said.get("sequence-number", "")),
        mask=said.get("netmask", ""),
        options=lsa_words.option_bits(said["options"]) if "options" in said else None,
    )
    if lsa.kind is LsaKind.ROUTER:
        lsa.links = [
            Adjacency(lsa_words.link_kind(kind), neighbour, int(metric), data)
            for kind, neighbour, data, metric in _LINK.findall(text) or _LINK_ROW.findall(text)
        ]
        body = text.partition("body=")[2]
        lsa.link_count = len(_LINK_START.findall(body))
        if not lsa.link_count and not lsa.links and re.search(QUAD, body):
            cause = "this RouterOS release prints links in a way that is not read"
            raise InputError(f"{cause}; take the database from another router", *place)
    elif lsa.kind is LsaKind.NETWORK:
        lsa.attached = re.findall(rf"router(?:-id|Id)=({QUAD})", text)
    else:
        lsa.metric = fields.integer_in(said.get("metric", ""))
        lsa.external_type = 1 if re.search(r" type-?1\b", text) else 2
        lsa.forwarding_address = fields.quad_in(said.get("forwarding-address", ""))
    return lsa
