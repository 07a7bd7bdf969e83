"""The summaries that border routers derive, to hold against those that they really send."""

from collections.abc import Sequence

import numpy as np

from trimtab_model.addresses import parse_block
from trimtab_model.graph import UNREACHABLE, Ints
from trimtab_model.network import Network


def summary_costs(network: Network, prefixes: Sequence[str]) -> tuple[list[tuple[str, str]], Ints]:
    """Each border router with each of its areas, and what it sends there as `[prefix, those]`.

    The cost is UNREACHABLE where it sends nothing.
    """
    from trimtab_model.routing.areas.advertisements import BEYOND, SUMMARY
    from trimtab_model.routing.areas.engine import AreaEngine
    from trimtab_model.routing.areas.rib import Rib

    rib = Rib(network)
    vertices = rib.tables.vertices
    numbers = [rib.internal_table(parse_block(prefix)) for prefix in prefixes]
    engine = AreaEngine(rib, [])
    adverts = engine.database(engine.present).adverts
    adverts = adverts[
        np.isin(adverts["kind"], (SUMMARY, BEYOND)) & vertices.is_border[adverts["vertex"]]
    ]
    borders = np.flatnonzero(vertices.is_border)
    costs = np.full((len(engine.origins.tables) + 1, len(borders)), UNREACHABLE)
    np.minimum.at(
        costs, (adverts["table"], np.searchsorted(borders, adverts["vertex"])), adverts["cost"]
    )
    places = [
        (network.routers[vertices.node[vertex]].name, vertices.areas[vertices.area[vertex]].name)
        for vertex in borders
    ]
    return places, costs[[-1 if number is None else number for number in numbers]]
