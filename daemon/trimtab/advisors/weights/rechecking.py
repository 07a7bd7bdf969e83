"""Whether the lines that somebody has in hand are still safe to type as they stand."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from trimtab.advisors.weights.progress import ways_ahead
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_model import Network, TrafficMatrix
from trimtab_solvers.rollout.walk import Walk, every_destination


class Recheck(NamedTuple):
    hazard: str  # why the plan cannot be typed on, if it cannot
    peak_utilization: float  # at any stop or step that is left


def recheck(
    standing: Recommendation, network: Network, traffic: Sequence[TrafficMatrix] = ()
) -> Recheck:
    """The stops were made for the network of that time, and for the steps in their order."""
    walk, peak = Walk(every_destination(network, traffic), traffic), 0.0
    for change, way in ways_ahead(standing, network):
        for old, new in pairwise(way):
            step = walk.step(replace(change, old=old, new=new))
            if step.via:
                return Recheck(f"taking {change.link} from {old} to {new} could now loop", peak)
            peak = max(peak, step.max_utilization)
    return Recheck("", peak)
