"""The routing file: TOML that says what a topology does not show, or corrects an inference."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from trimtab_adapters.document import Document
from trimtab_adapters.spelling.area_names import parse_area
from trimtab_adapters.spelling.igp_fields import read_prefix, read_range
from trimtab_adapters.spelling.values import parse_integer
from trimtab_adapters.text.keyed import Fields
from trimtab_model import Area, AreaKind, Border, ExitSet, InputError, Network, Prefix
from trimtab_model.addresses import parse_block
from trimtab_model.errors import unknown
from trimtab_model.igp import LEVEL_1

_SIGN = re.compile(
    r"^[ \t]*(?:(?:rfc1583|border[_-]rule|max[_-]paths|(?:areas|exits|routers)[\w.\"-]*)[ \t]*="
    r"|\[\[?[ \t]*(?:areas|exits|routers|prefixes)[ \t]*[.\]])",
    re.MULTILINE,
)
_DETECTED_WITHIN = 2**16  # characters
_TOP_KEYS = ("rfc1583", "border_rule", "max_paths", "routers", "exits", "areas", "prefixes")
_BORDER_KEYS = ("ranges", "allowed", "blocked", "default_metric")


def is_routing_file(document: Document) -> bool:
    return _SIGN.search(document.text, 0, _DETECTED_WITHIN) is not None


def overlay_routing(network: Network, document: Document) -> Network:
    """Each key replaces what was read or inferred. Routers and areas that are absent are noted."""
    try:
        content = tomllib.loads(document.text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line = re.match(r"line (\d+)", place)
        raise document.error(f"not valid TOML: {cause}", int(line[1]) if line else None) from None
    return _Overlay(network, document).of(_table(content, "the file"))


class _Overlay:
    def __init__(self, network: Network, document: Document) -> None:
        self._network, self._document = network, document
        self._absent: list[str] = []

    def of(self, content: dict[str, Any]) -> Network:
        network, igp = self._network, self._network.igp
        top = self._fields(content, _TOP_KEYS)
        if "rfc1583" in top.unread:
            with self._at("rfc1583"):
                igp = replace(igp, rfc1583=top.flag("rfc1583"))
        with self._at("border_rule"):
            igp = replace(igp, border_rule=top.choice("border_rule", igp.border_rule))
        with self._at("max_paths"):
            everyone = top.parse("max_paths", _count)
        limits = {}
        for name, item in self._named(top, "routers"):
            with self._at(name, "max_paths"):
                limit = self._fields(item, ("max_paths",)).parse("max_paths", _count)
            limits[self._router(name)] = limit
        exits = dict(igp.exit_index)
        for name, members in self._named(top, "exits"):
            with self._at(name):
                exits[name] = self._exits(name, Fields({"exits": members}).texts("exits"))
        areas = {area.name: area for area in igp.areas}
        for written, item in self._named(top, "areas"):
            with self._at(written):
                for name in self._areas_meant(written):
                    areas[name] = self._area(areas.get(name) or Area(name=name), written, item)
        with self._at("prefixes"):
            prefixes = (*igp.prefixes, *top.each("prefixes", self._prefix))
            igp = replace(
                igp, areas=tuple(areas.values()), exits=tuple(exits.values()), prefixes=prefixes
            )
        routers = tuple(
            replace(r, max_paths=limits.get(r.name) or r.max_paths or everyone)
            if not r.is_lan
            else r
            for r in network.routers
        )
        notes = [f"{self._document.name}: {text}" for text in dict.fromkeys(self._absent)]
        return replace(network, routers=routers, igp=igp).with_warnings(*notes)

    def _exits(self, name: str, members: tuple[str, ...]) -> ExitSet:
        if name in self._network.router_index or name in self._network.label_index:
            raise InputError(f"{name!r} is a router, so the set of exits needs another name")
        if not members:
            raise InputError(f"the set of exits {name!r} has no routers")
        return ExitSet(name, tuple(map(self._router, members)))

    def _areas_meant(self, written: str) -> list[str]:
        """`level-1` is every area of that level."""
        wanted, known = parse_area(written, self._network.protocol), self._network.area_names
        meant = [n for n in known if n == wanted or (wanted == LEVEL_1 and n.startswith(LEVEL_1))]
        if not meant:
            self._absent.append(f"there is no area {wanted} now, so its settings are not used")
        return meant

    def _area(self, area: Area, written: str, item: Any) -> Area:
        keys = self._fields(item, ("kind", "borders", *_BORDER_KEYS))
        with self._at(written, "kind"):
            kind = keys.choice("kind", area.kind)
        own = dict(self._named(keys, "borders"))
        borders = {border.router: border for border in (area.border_of(""), *area.borders)}
        if kind is not area.kind:  # a stub area has a default route, and others have none
            usual = int(kind is AreaKind.STUB) or None
            borders = {r: replace(b, default_metric=usual) for r, b in borders.items()}
        with self._at(written):
            borders = {router: _border(b, dict(keys.unread)) for router, b in borders.items()}
        for name, policy in own.items():
            router = self._router(name)
            with self._at(written, name):
                before = borders.get(router) or replace(borders[""], router=router)
                borders[router] = _border(before, self._fields(policy, _BORDER_KEYS).unread)
        return replace(area, kind=kind, borders=tuple(borders.values()))

    def _prefix(self, item: Fields) -> Prefix:
        prefix = read_prefix(item, self._network.protocol)
        if left := next(item.left_over(), None):
            raise unknown("key", left, ("prefix", "router", "metric", "area", "kind"))
        network, router = self._network, self._router(prefix.router)
        area = prefix.area
        if not area and not prefix.kind.is_external:
            homes = {network.area_of(link) for link in network.links if link.source == router}
            area = min(homes, key=network.area_order, default="")
        return replace(prefix, prefix=str(parse_block(prefix.prefix)), router=router, area=area)

    def _router(self, name: str) -> str:
        """A router may be down just now, which must not make the whole topology unreadable."""
        try:
            return self._network.routers[self._network.find_router(name)].name
        except InputError as error:
            self._absent.append(error.cause)
            return name

    def _named(self, owner: Fields, key: str) -> Iterator[tuple[str, Any]]:
        with self._at(key):
            table = _table(owner.unread.pop(key, {}), key)
        return _undotted(table)

    def _fields(self, item: Any, known: tuple[str, ...]) -> Fields:
        written = {key.replace("-", "_"): value for key, value in _table(item, "it").items()}
        for key in (key for key in written if key not in known):
            with self._at(key):
                raise unknown("key", key, known)
        return Fields(written)

    @contextmanager
    def _at(self, *keys: str) -> Iterator[None]:
        """`tomllib` keeps no positions, so an error is placed where its keys are first written."""
        try:
            yield
        except InputError as error:
            if error.file:
                raise
            text, position = self._document.text, 0
            for key in keys:
                spelled = re.escape(key).replace("_", "[_-]")
                written = re.compile(
                    rf"^[^#\n]*?(?<![\w-]){spelled}[\"']?[ \t]*[=.\]]", re.MULTILINE
                )
                if found := written.search(text, position):
                    position = found.start()
            raise self._document.error(error.cause, text.count("\n", 0, position) + 1) from None


def _border(border: Border, written: dict[str, Any]) -> Border:
    given = dict(written)
    if isinstance(ranges := given.get("ranges"), list):
        given["ranges"] = [{"prefix": each} if isinstance(each, str) else each for each in ranges]
    keys, changes = Fields(given), dict[str, Any]()
    if "ranges" in given:
        changes["ranges"] = keys.each("ranges", read_range)
    if "allowed" in given:
        changes["allowed"] = None if given["allowed"] == "all" else keys.texts("allowed")
        changes["blocked"] = ()  # either replaces the whole of a filter that was inferred
    if "blocked" in given:
        changes = {"allowed": None} | changes | {"blocked": keys.texts("blocked")}
    if "default_metric" in given:
        is_none = given["default_metric"] == "none"
        changes["default_metric"] = None if is_none else keys.parse("default_metric", parse_integer)
    if left := next((key for key in keys.left_over() if key not in given), None):
        raise unknown("key of a range", left, ("prefix", "metric", "lowest", "hidden"))
    return replace(border, **changes)


def _table(value: Any, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} must be a table of keys")
    return value


def _undotted(table: dict[str, Any], before: str = "") -> Iterator[tuple[str, Any]]:
    """Without quotes, TOML takes `10.0.0.1` for four tables, each within the last."""
    for key, value in table.items():
        if isinstance(value, dict) and value and all(map(str.isdigit, value)):
            yield from _undotted(value, f"{before}{key}.")
        else:
            yield f"{before}{key}", value


def _count(text: str) -> int:
    if not 1 <= (count := parse_integer(text)) < 2**32:
        raise InputError(f"it must be 1 or more, not {count}")
    return count
