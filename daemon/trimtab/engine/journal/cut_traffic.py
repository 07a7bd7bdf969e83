"""Telling traffic that went unreported from traffic that has ended."""

from collections.abc import Collection

import numpy as np

from trimtab.core.wording import counted, listed
from trimtab.engine.journal.cut_topology import Loss
from trimtab_model import Network, TrafficMatrix
from trimtab_model.graph import DOWN

_NOTABLE = 0.1  # of the traffic, or of the links that had counters
_NOTABLE_AT_THE_END = 0.01  # since nothing but a cut takes just the last rows
_FEWEST = 3  # among fewer routers or demands, one more or less is an ordinary edit


def traffic_loss(old: TrafficMatrix, new: TrafficMatrix, network: Network | None) -> Loss | None:
    """A rate of 0 is a report, and nothing is expected of a router that has failed."""
    if new.estimated or not old.total_bps:  # the counters behind an estimate are judged instead
        return None
    senders, remaining = set(old.source_names), set(new.source_names)
    silent = senders - remaining
    if network is not None:
        tails = np.unique(network.graph.tail[network.metrics != DOWN]).tolist()
        routers = (network.routers[tail] for tail in tails)
        silent &= {name for router in routers for name in (router.name, router.label)}
    is_silent = np.array([name in silent for name in old.routers], np.bool_)
    share = old.rates_bps[is_silent[old.sources]].sum() / old.rates_bps.sum()
    is_replaced = len(remaining - senders) >= len(silent)
    if len(senders) >= _FEWEST and share >= _NOTABLE and not is_replaced:
        return Loss(f"it has nothing from {listed(sorted(silent))}, which sent {share:.0%} of it")
    kept = len(new.rates_bps)
    missing, share = len(old.rates_bps) - kept, old.rates_bps[kept:].sum() / old.rates_bps.sum()
    if missing >= _FEWEST and share >= _NOTABLE_AT_THE_END and _begins_alike(old, new):
        return Loss(f"it ends early, without {counted(missing, 'demand')} that made {share:.0%}")
    return None


def counters_loss(old: Collection[str], new: Collection[str], network: Network) -> Loss | None:
    """Given the links that had counters, and those that have them now."""
    index = network.link_index
    expected = [link for link in old if link in index and network.metrics[index[link]] != DOWN]
    missing = tuple(link for link in expected if link not in new)
    if len(missing) <= _NOTABLE * len(expected):
        return None
    return Loss(f"it lacks {len(missing):,} of the {len(expected):,} links that it had", missing)


def _begins_alike(old: TrafficMatrix, new: TrafficMatrix) -> bool:
    place = {name: position for position, name in enumerate(old.routers)}
    places = np.array([place.get(name, -1) for name in new.routers], np.int64)
    return all(
        np.array_equal(before[: len(now)], places[now])
        for before, now in ((old.sources, new.sources), (old.targets, new.targets))
    )
