"""How far the network has got with a plan."""

from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

from trimtab.core.wire import changes_from
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab.v1.weights_pb2 import WeightsPlan
from trimtab_model import MetricChange, Network


class Progress(NamedTuple):
    """A change that stands at a stop is split there, and has a part in each."""

    applied: tuple[MetricChange, ...]
    remaining: tuple[MetricChange, ...]


def progress_of(plan: WeightsPlan | TunnelPlan, network: Network) -> Progress:
    applied, begun, rests, waiting = [], [], [], []
    for change, step in zip_longest(changes_from(plan.changes), plan.rollout.steps):
        index = network.link_index.get(change.link)
        metric = 0 if index is None else network.links[index].metric
        if metric == change.new:
            applied.append(change)
        elif step and metric in step.via:
            begun.append(replace(change, new=metric))
            rests.append(replace(change, old=metric))
        else:
            waiting.append(change)
    return Progress((*applied, *begun), (*rests, *waiting))


def stands_at_a_stop(plan: WeightsPlan | TunnelPlan, network: Network) -> bool:
    return sum(map(len, progress_of(plan, network))) > len(plan.changes)


def can_be_typed(plan: WeightsPlan | TunnelPlan, network: Network) -> bool:
    """Whether every change that is left finds its link in service, and as the plan expects it."""
    return all(
        (index := network.link_index.get(change.link)) is not None
        and network.is_settable(index)
        and network.links[index].metric == change.old
        for change in progress_of(plan, network).remaining
    )
