"""Areas as people and programs state them, which no router has checked."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from trimtab_adapters.spelling.area_names import parse_area
from trimtab_adapters.spelling.wording import counted
from trimtab_model import InputError, Network, Protocol


def with_standard_area_names(network: Network) -> Network:
    """`0` becomes `0.0.0.0`, and `L1` becomes `level-1`."""
    name = partial(parse_area, protocol=network.protocol)
    igp = network.igp
    links = tuple(
        replace(k, area=name(k.area), other_areas=tuple((name(a), m) for a, m in k.other_areas))
        if name(k.area) != k.area or k.other_areas
        else k
        for k in network.links
    )
    prefixes = (
        p if name(p.area) == p.area else replace(p, area=name(p.area)) for p in igp.prefixes
    )
    # The id of a missing area may be unknown.
    areas = (area if area.missing else replace(area, name=name(area.name)) for area in igp.areas)
    igp = replace(igp, areas=tuple(areas), prefixes=tuple(prefixes))
    routers = tuple(
        replace(r, overloaded_in=tuple(map(name, r.overloaded_in))) if r.overloaded_in else r
        for r in network.routers
    )
    return replace(network, routers=routers, links=links, igp=igp)


def with_protocol(network: Network, protocol: Protocol | None) -> Network:
    """The network under the protocol that the user names, if its areas can be that protocol's."""
    if protocol is None:
        return network
    if protocol.backbone != network.protocol.backbone and len(network.area_names) > 1:
        raise InputError(
            f"the protocol cannot be {protocol}, since the topology has {network.area_names[-1]}. "
            "In a table, OSPF areas are numbers, and IS-IS levels are L1 and L2"
        )
    return replace(network, protocol=protocol)


def area_doubts(network: Network) -> Iterator[str]:
    """What routers would not route, and so is more likely a slip."""
    if len(network.area_names) < 2:
        return
    links = network.links
    areas = [{network.area_of(link), *dict(link.other_areas)} for link in links]
    pairs = enumerate(network.reverse.tolist())
    if odd := [(one, back) for one, back in pairs if one < back and not areas[one] & areas[back]]:
        there, back = (links[index] for index in odd[0])
        yield (
            f"{counted(len(odd), 'circuit', 'have')} ends in different areas, which routers would "
            f"refuse: {there.id} is in {network.area_of(there)}, and {back.id} in "
            f"{network.area_of(back)}"
        )
    backbone = network.protocol.backbone
    placed = {
        (end, area)
        for link, own in zip(links, areas, strict=True)
        for end in (link.source, link.target)
        for area in own
    }
    in_backbone = {router for router, area in placed if area == backbone}
    in_backbone.update(*(ends for area in network.igp.areas for ends in area.virtual_links))
    joined = {area for router, area in placed if router in in_backbone}
    if apart := [area for area in network.area_names if area not in joined]:
        yield (
            f"{counted(len(apart), 'area', 'have')} no router in the backbone, {backbone}, so no "
            f"traffic passes between {apart[0]} and the others. If these are not the routers' "
            "areas, leave them out"
        )
