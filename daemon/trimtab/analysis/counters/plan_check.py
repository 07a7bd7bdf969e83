"""Whether counters show what a plan predicted.

Traffic changes while a plan is typed in. So the counters are fitted as a mix of the loads with the
plan and without it: the sum of the two parts is the level of traffic, and their ratio is how much
of the planned shift took place.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from trimtab.core import lifecycle, wire
from trimtab.core.counters import Counters
from trimtab.core.naming import Hostnames
from trimtab.core.wording import percent
from trimtab.v1.counters_pb2 import PlanCheck
from trimtab_model import MetricChange, Network, TrafficMatrix
from trimtab_model.graph import Floats
from trimtab_solvers.reconcile.comparison import compare

_MOVED = 0.01  # of a link's capacity, for the plan to concern it
_NOISE, _MOST_MISS = 0.07, 0.15  # of the expected utilization
_SAME_TRAFFIC = 0.05


class Baseline(NamedTuple):
    """What was known before the plan. Later counters must not be allowed to explain themselves."""

    traffic: TrafficMatrix
    background_bps: Mapping[str, float]


def check_plan(
    network: Network,
    changes: Sequence[MetricChange],
    baseline: Baseline,
    counters: Counters,
    unsteered: Network | None = None,
) -> PlanCheck:
    """`network` shows all of `changes`, and the counters were read under it.

    For a plan of policies, `unsteered` is the network with those steps taken back.
    """
    undo = [replace(change, old=change.new, new=change.old) for change in reversed(changes)]
    loads = {link: counter.measured_bps for link, counter in counters.items()}
    with_plan = compare(network, baseline.traffic, loads)
    without = compare((unsteered or network).with_changes(undo), baseline.traffic, loads)
    capacities, known = network.capacities, ~np.isnan(with_plan.measured)
    measured = np.nan_to_num(with_plan.measured) / capacities
    after, before = with_plan.expected / capacities, without.expected / capacities
    background = network.with_background(baseline.background_bps).background / capacities
    shift = (with_plan.modelled - without.modelled) / capacities
    if not (shift < -_MOVED).any():
        return _unmeasured("At today's traffic the plan moves too little for counters to show.")
    relieved = int(np.where(shift < -_MOVED, before + background, -1).argmax())
    if not known[relieved]:
        name = Hostnames(network).in_text(network.links[relieved].id)
        return _unmeasured(f"Link {name}, which the plan should relieve, has no counter.")
    level, done = _mix(after[known], before[known], (measured - background)[known])
    if level < _SAME_TRAFFIC:
        return _unmeasured("The counters show too little traffic to judge the plan by.")
    expected, moved = level * after + background, known & (np.abs(shift) > _MOVED)
    peak, worst = expected[moved].max(), int(np.where(moved, measured, -1).argmax())
    gain = (level * before + background)[moved].max() - peak
    margin = max(_NOISE * peak, min(gain / 2, _MOST_MISS * peak), _MOVED)
    is_hotter = measured[worst] > peak + margin
    has_stayed = done < 0.5 and measured[relieved] > (1 + _NOISE) * expected[relieved] + _MOVED
    link = worst if is_hotter else relieved
    check = PlanCheck(
        verdict=lifecycle.CONTRADICTED if is_hotter or has_stayed else lifecycle.CONFIRMED,
        time=wire.timestamp(counters[network.links[link].id].time),
        link=network.links[link].id,
        measured_utilization=measured[link],
        expected_utilization=expected[link],
        undo=wire.change_messages(undo if is_hotter or has_stayed else ()),
    )
    check.summary = Hostnames(network).in_text(_summary(check, level))
    return check


def _mix(after: Floats, before: Floats, measured: Floats) -> tuple[float, float]:
    """The level of traffic, and the share of the shift that shows."""
    if np.linalg.matrix_rank(columns := np.stack([after, before], axis=1)) < 2:
        return 1.0, 1.0  # too few counters to tell the two apart, so traffic is taken as it was
    done, undone = nnls(columns, measured)[0].tolist()
    return done + undone, done / (done + undone or 1)


def _unmeasured(reason: str) -> PlanCheck:
    return PlanCheck(verdict=lifecycle.UNMEASURED, summary=reason)


def _summary(check: PlanCheck, level: float) -> str:
    allowing = ""
    if abs(level - 1) > _SAME_TRAFFIC:
        allowing = f", allowing for {abs(level - 1):.0%} {'more' if level > 1 else 'less'} traffic"
    figures = (
        f"link {check.link} measures {percent(check.measured_utilization)}, against "
        f"{percent(check.expected_utilization)} expected{allowing}"
    )
    if check.verdict == lifecycle.CONFIRMED:
        return f"Counters confirm the plan: {figures}."
    return (
        f"Counters contradict the plan: {figures}. Run `trimtab reconcile` to see why, or take "
        "the plan back with its undo steps."
    )
