"""Each counter's gap from the model, and what becomes of it when the model moves on.

Only a fresh reading can open a gap. An old one says nothing about new traffic or new routing, so
those can only close a gap, by explaining it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from trimtab.core.counters import Counter, Counters
from trimtab_model import Network, TrafficMatrix
from trimtab_model.graph import Floats
from trimtab_model.routing import simulate
from trimtab_solvers.reconcile.comparison import Comparison, best_comparison, tolerance


def compared(
    network: Network,
    series: Sequence[TrafficMatrix],
    loads_bps: Mapping[str, float],
    time: datetime | None,
) -> dict[str, Counter]:
    """A fresh reading, beside whichever of these matrices fits it best."""
    return counters_of(network, best_comparison(network, series, loads_bps), time)


def counters_of(
    network: Network, comparison: Comparison, time: datetime | None
) -> dict[str, Counter]:
    columns = (comparison.measured, comparison.modelled, comparison.gap)
    return {
        link.id: Counter(measured, modelled, gap, time)
        for link, measured, modelled, gap in zip(
            network.links, *(column.tolist() for column in columns), strict=True
        )
        if not np.isnan(measured)
    }


def under_new_traffic(network: Network, traffic: TrafficMatrix, counters: Counters) -> Counters:
    """For counters that were read under this routing. The first traffic may open gaps too."""
    loads = {link: counter.measured_bps for link, counter in counters.items()}
    return {
        link: replace(
            fresh,
            time=counters[link].time,
            gap_bps=fresh.gap_bps
            if counters[link].modelled_bps is None
            else _narrower(counters[link].gap_bps, fresh.gap_bps),
        )
        for link, fresh in compared(network, [traffic], loads, None).items()
    }


def under_new_routing(
    before: Network, after: Network, traffic: TrafficMatrix, counters: Counters
) -> Counters:
    """News of a failure or a new metric can come later than the counters that already show it.

    The traffic that it moved must then not count twice, as a demand and as background. It has
    moved as far as both sides show: the links that gain it, and the links that lose it.
    """
    old, new = (_own_loads(network, traffic) for network in (before, after))
    known = {link: c for link, c in counters.items() if c.modelled_bps is not None}
    shift = np.array([new.get(link, 0) - old.get(link, 0) for link in known])
    rest = np.array([c.measured_bps - (c.modelled_bps or 0) for c in known.values()])
    if not (seen := _share_moved(rest, shift)):
        return counters
    slack = dict(zip(after.link_index, tolerance(after, np.array([*new.values()])), strict=True))
    revised = dict(counters)
    for (link, counter), moved, left in zip(known.items(), seen * shift, rest, strict=True):
        gap = float(left - moved) if abs(left - moved) > slack.get(link, 0) else 0.0
        modelled = max(0.0, (counter.modelled_bps or 0) + float(moved))
        revised[link] = replace(
            counter, modelled_bps=modelled, gap_bps=_narrower(counter.gap_bps, gap)
        )
    return revised


def shows_rerouting(
    before: Network, after: Network, traffic: TrafficMatrix, counters: Counters, earlier: Counters
) -> bool:
    """Whether counters have moved most of the way to `after`, since the `earlier` ones."""
    old, new = (_own_loads(network, traffic) for network in (before, after))
    known = [link for link in counters if link in old]
    shift = np.array([new[link] - old[link] for link in known])
    rest = np.array([counters[link].measured_bps - old[link] for link in known])
    rest -= np.array([earlier[link].gap_bps if link in earlier else 0.0 for link in known])
    return _share_moved(rest, shift) > 0.5


def _own_loads(network: Network, traffic: TrafficMatrix) -> dict[str, float]:
    loads = simulate(network.with_background({}), traffic, None).load_bps
    return dict(zip(network.link_index, loads.tolist(), strict=True))


def _share_moved(residual: Floats, shift: Floats) -> float:
    return min(_share_seen(residual, side(shift, 0)) for side in (np.maximum, np.minimum))


def _share_seen(residual: Floats, shift: Floats) -> float:
    size = float(shift @ shift)
    return min(max(float(residual @ shift) / size, 0.0), 1.0) if size else 0.0


def _narrower(old: float, new: float) -> float:
    return min(old, new, key=abs) if old * new > 0 else 0.0
