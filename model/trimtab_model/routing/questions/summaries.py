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
    from trimtab_model.routing.areas.origins import Tables
    from trimtab_model.routing.areas.prefix_matches import Candidates
    from trimtab_model.routing.areas.vertices import Seats

    tables = Tables(seats := Seats(network))
    candidates = Candidates(tables)
    numbers = [candidates.internal_table(parse_block(prefix)) for prefix in prefixes]
    domain = AreaEngine(tables, [])
    offers = domain.database(domain.present).offers
    offers = offers[np.isin(offers["kind"], (SUMMARY, BEYOND)) & seats.is_border[offers["seat"]]]
    borders = np.flatnonzero(seats.is_border)
    costs = np.full((len(domain.origins.tables) + 1, len(borders)), UNREACHABLE)
    np.minimum.at(
        costs, (offers["table"], np.searchsorted(borders, offers["seat"])), offers["cost"]
    )
    places = [
        (network.routers[seats.node[seat]].name, seats.areas[seats.area[seat]].name)
        for seat in borders
    ]
    return places, costs[[-1 if number is None else number for number in numbers]]
