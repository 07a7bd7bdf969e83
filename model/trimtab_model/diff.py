"""What changed between two snapshots of a network."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from trimtab_model.elements import Link, MetricChange, Router
from trimtab_model.igp import Area, Border, Igp, Prefix, Range
from trimtab_model.network import Network
from trimtab_model.policies import Lsp, Policy, Segment

Value = str | float | bool | tuple[str, ...] | None

_ROUTER_FIELDS = (
    "up",
    "overloaded",
    "label",
    "loopback",
    "max_paths",
    "narrow",
    "overloaded_in",
    "sid_index",
    "strict_sid_index",
    "stack_depth",
    "fallback",
    "tags",
)
_LINK_FIELDS = (
    "up",
    "capacity_bps",
    "delay_ms",
    "interface",
    "address",
    "srlgs",
    "members",
    "failed_members",
    "tags",
)
_TE_FIELDS = ("adjacency_sid", "te_metric", "affinities", "reservable_bps")
_LSP_FIELDS = (
    *("pinned", "bandwidth_bps", "setup_priority", "hold_priority"),
    *("include_any", "include_all", "exclude_any"),
)
_PREFIX_FIELDS = ("forwarding_address", "propagate", "passes_on")


@dataclass(frozen=True, slots=True)
class FieldChange:
    subject: str  # a router's name or a link's id, or words for a prefix or an area
    field: str
    old: Value
    new: Value


@dataclass(frozen=True, kw_only=True)
class NetworkDiff:
    """False when nothing changed."""

    routers_added: tuple[Router, ...]
    routers_removed: tuple[Router, ...]
    links_added: tuple[Link, ...]
    links_removed: tuple[Link, ...]
    metric_changes: tuple[MetricChange, ...]
    router_changes: tuple[FieldChange, ...]
    link_changes: tuple[FieldChange, ...]
    prefixes_added: tuple[Prefix, ...] = ()
    prefixes_removed: tuple[Prefix, ...] = ()
    prefix_changes: tuple[FieldChange, ...] = ()
    area_changes: tuple[FieldChange, ...] = ()  # also sets of exits, and the protocol's settings
    # Of policies and LSPs. One that comes or goes has the field `present`.
    policy_changes: tuple[FieldChange, ...] = ()

    def __bool__(self) -> bool:
        return any(vars(self).values())


def diff_networks(old: Network, new: Network) -> NetworkDiff:
    """Routers are matched by name, and links by id and ends. Order does not count."""
    old_routers, new_routers = ({r.name: r for r in network.routers} for network in (old, new))
    old_links, new_links = (
        {(link.id, link.source, link.target): link for link in network.links}
        for network in (old, new)
    )
    kept = [(old_links[key], link) for key, link in new_links.items() if key in old_links]
    old_prefixes, new_prefixes = ({}, {}) if old.igp is new.igp else map(_prefixes, (old, new))
    return NetworkDiff(
        routers_added=tuple(r for name, r in new_routers.items() if name not in old_routers),
        routers_removed=tuple(r for name, r in old_routers.items() if name not in new_routers),
        links_added=tuple(link for key, link in new_links.items() if key not in old_links),
        links_removed=tuple(link for key, link in old_links.items() if key not in new_links),
        metric_changes=tuple(
            MetricChange(now.id, now.source, now.target, was.metric, now.metric)
            for was, now in kept
            if was.metric != now.metric
        ),
        router_changes=tuple(
            change
            for name, now in new_routers.items()
            if name in old_routers
            for change in (
                *_changes(name, old_routers[name], now, _ROUTER_FIELDS),
                *_differing(name, _of_sids(old_routers[name]), _of_sids(now)),
            )
        ),
        link_changes=tuple(
            change
            for was, now in kept
            for change in (
                *_changes(now.id, was, now, _LINK_FIELDS + _TE_FIELDS),
                *_differing(now.id, {"area": _areas(old, was)}, {"area": _areas(new, now)}),
            )
        ),
        prefixes_added=tuple(p for key, p in new_prefixes.items() if key not in old_prefixes),
        prefixes_removed=tuple(p for key, p in old_prefixes.items() if key not in new_prefixes),
        prefix_changes=tuple(
            change
            for key, now in new_prefixes.items()
            if old_prefixes.get(key, now) != now
            for change in _prefix_changes(old_prefixes[key], now)
        ),
        area_changes=tuple(_area_changes(old, new)),
        policy_changes=tuple(_policy_changes(old, new)),
    )


def _of_sids(router: Router) -> dict[str, Value]:
    block = tuple(f"{first}-{first + size - 1}" for first, size in router.label_block)
    sids = (
        f"{sid.prefix}={sid.index}{',no-php' * sid.no_php}{',explicit-null' * sid.explicit_null}"
        for sid in router.prefix_sids
    )
    return {"label_block": block, "prefix_sids": tuple(sorted(sids))}


def _policy_changes(old: Network, new: Network) -> Iterator[FieldChange]:
    if old.tunnels == new.tunnels:
        return
    was, now = _tunnels(old), _tunnels(new)
    for subject in was | now:
        if subject in was and subject in now:
            yield from _differing(subject, was[subject], now[subject])
        else:
            yield FieldChange(subject, "present", subject in was, subject in now)


def _tunnels(network: Network) -> dict[str, dict[str, Value]]:
    """By words that name each. Those that have the same are numbered."""
    found: dict[str, dict[str, Value]] = {}
    uses = Counter[str]()
    tunnels: tuple[Policy | Lsp, ...] = (*network.policies, *network.lsps)
    for tunnel in tunnels:
        kind = "policy" if isinstance(tunnel, Policy) else "LSP"
        subject = f"{kind} {tunnel.title}" + f" at {tunnel.headend}" * bool(tunnel.name)
        uses[subject] += 1
        found[subject + f" #{uses[subject]}" * (uses[subject] > 1)] = _of_tunnel(tunnel)
    return found


def _of_tunnel(tunnel: Policy | Lsp) -> dict[str, Value]:
    own: dict[str, Value] = {
        name: getattr(tunnel, name) for name in ("endpoint", "steering", "traffic_class")
    }
    if isinstance(tunnel, Lsp):
        own |= {name: getattr(tunnel, name) for name in _LSP_FIELDS}
        return own | {"route": _named(tunnel.route)}
    for path in tunnel.paths:
        lists = (
            f"[{_named(k.segments)}]" + f"*{k.weight:.15g}" * (k.weight != 1) for k in path.lists
        )
        own[f"preference {path.preference}"] = tuple(sorted(lists))
    return own


def _named(segments: tuple[Segment, ...]) -> str:
    return " ".join(segment.name for segment in segments)


def _areas(network: Network, link: Link) -> tuple[str, ...]:
    others = (name if cost is None else f"{name}={cost}" for name, cost in link.other_areas)
    return network.area_of(link), *others


def _prefixes(network: Network) -> dict[tuple[str, ...], Prefix]:
    backbone = network.protocol.backbone
    return {(p.prefix, p.router, p.area or backbone, p.kind): p for p in network.igp.prefixes}


def _prefix_changes(old: Prefix, new: Prefix) -> list[FieldChange]:
    """A subnet's metric is its link's, which is reported for the link."""
    fields = _PREFIX_FIELDS if old.link and new.link else ("metric", *_PREFIX_FIELDS)
    return _changes(f"{new.prefix} at {new.router}", old, new, fields)


def _area_changes(old: Network, new: Network) -> Iterator[FieldChange]:
    yield from _changes("OSPF", old.igp, new.igp, ("rfc1583", "border_rule"))
    if old.igp.processes and new.igp.processes:  # other inputs say nothing of these
        yield from _changes("process", old.igp, new.igp, ("addressing",))
        yield from _process_changes(old.igp, new.igp)
    was, now = ({e.name: tuple(sorted(e.routers)) for e in n.igp.exits} for n in (old, new))
    yield from _differing("exits", was, now)
    for name in dict.fromkeys(area.name for area in (*old.igp.areas, *new.igp.areas)):
        before, after = old.igp.area(name), new.igp.area(name)
        yield from _differing(f"area {name}", _of_area(before), _of_area(after))
        routers = {border.router for border in (*before.borders, *after.borders)}
        for router in () if before.missing or after.missing else sorted(routers):
            policies = (_of_border(area.border_of(router)) for area in (before, after))
            yield from _differing(f"area {name}{router and f' at {router}'}", *policies)


def _process_changes(old: Igp, new: Igp) -> Iterator[FieldChange]:
    """Each router names its own, so only titles from the same routers and makes are compared."""
    if [(p.router, p.vendor) for p in old.processes] == [
        (p.router, p.vendor) for p in new.processes
    ]:
        for was, now in zip(old.processes, new.processes, strict=True):
            fields = ("name", "vrf") if was.name and now.name else ("vrf",)
            yield from _changes(f"process{now.router and f' at {now.router}'}", was, now, fields)


def _of_area(area: Area) -> dict[str, Value]:
    virtual_links = tuple(sorted("-".join(sorted(ends)) for ends in area.virtual_links))
    return {"kind": area.kind, "missing": area.missing, "virtual_links": virtual_links}


def _of_border(border: Border) -> dict[str, Value]:
    return {
        "ranges": tuple(sorted(map(_range, border.ranges))),
        "allowed": "all" if border.allowed is None else tuple(sorted(border.allowed)) or "none",
        "blocked": tuple(sorted(border.blocked)),
        "default_metric": border.default_metric,
        "with_parts": border.with_parts,
    }


def _range(summed: Range) -> str:
    rule = "lowest" if summed.lowest else "highest"
    cost = rule if summed.metric is None else summed.metric
    return f"{summed.prefix}={cost if summed.advertise else 'hidden'}"


def _differing(
    subject: str, old: Mapping[str, Value], new: Mapping[str, Value]
) -> list[FieldChange]:
    keys = (key for key in {**old, **new} if old.get(key) != new.get(key))
    return [FieldChange(subject, key, old.get(key), new.get(key)) for key in keys]


def _changes(subject: str, old: object, new: object, fields: tuple[str, ...]) -> list[FieldChange]:
    changes = (FieldChange(subject, f, getattr(old, f), getattr(new, f)) for f in fields)
    return [change for change in changes if change.old != change.new]
