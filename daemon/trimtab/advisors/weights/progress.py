"""How far the network has got with a plan."""

from collections.abc import Iterator
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import NamedTuple

from trimtab.core.lifecycle import is_in_hand, is_open
from trimtab.core.wire import changes_from
from trimtab.v1.progress_pb2 import StepProgress
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab.v1.weights_pb2 import WeightsPlan
from trimtab_model import MetricChange, Network


class Progress(NamedTuple):
    """A change that stands at a stop or at a mistyped metric is split there, into both."""

    applied: tuple[MetricChange, ...]
    remaining: tuple[MetricChange, ...]

    @property
    def is_midway(self) -> bool:
        return not {c.link for c in self.applied}.isdisjoint(c.link for c in self.remaining)


class _Position(NamedTuple):
    change: MetricChange
    way: list[int]  # the old metric, the stops and the new one
    metric: int  # the network's, or the old one if it lacks the link
    tick: StepProgress


def metric_plan(item: Recommendation) -> WeightsPlan | TunnelPlan | None:
    """Its plan, if that is of a kind that changes metrics."""
    plan = getattr(item, item.WhichOneof("plan") or "", None)
    return plan if hasattr(plan, "rollout") else None


def metric_ticks(item: Recommendation, network: Network) -> tuple[StepProgress, ...]:
    return tuple(position.tick for position in _positions(item, network))


def progress_of(item: Recommendation, network: Network) -> Progress:
    """In a plan that is being typed, a metric from nowhere is taken for a slip, to be mended."""
    applied, remaining = [], []
    is_being_typed = is_open(item) and is_in_hand(item)
    for change, way, metric, tick in _positions(item, network):
        if metric == change.new:
            applied.append(change)
        elif metric != change.old and (metric in way or is_being_typed) and not tick.missing:
            applied.append(replace(change, new=metric))
            remaining.append(replace(change, old=metric))
        else:
            remaining.append(change)
    return Progress(tuple(applied), tuple(remaining))


def ways_ahead(item: Recommendation, network: Network) -> Iterator[tuple[MetricChange, list[int]]]:
    """Each change, with its link's present metric and those that are still to be typed."""
    for change, way, metric, tick in _positions(item, network):
        yield change, [metric, *way[tick.parts_done + 1 :]]


def can_be_typed(item: Recommendation, network: Network) -> bool:
    """Whether every change that is left finds its link in service, and as the plan expects it."""
    return all(
        (index := network.link_index.get(change.link)) is not None
        and network.is_settable(index)
        and network.links[index].metric == change.old
        for change in progress_of(item, network).remaining
    )


def _positions(item: Recommendation, network: Network) -> Iterator[_Position]:
    plan = metric_plan(item) or WeightsPlan()
    known = {step.item: step for step in item.progress.steps}
    for change, step in zip_longest(changes_from(plan.changes), plan.rollout.steps):
        way = [change.old, *(step.via if step else ()), change.new]
        index = network.link_index.get(change.link)
        metric = change.old if index is None else network.links[index].metric
        tick = StepProgress(item=change.link, parts=len(way) - 1, missing=index is None)
        if metric in way:
            tick.parts_done = way.index(metric)
        else:
            _note_slip(tick, metric, way, known.get(change.link, StepProgress()))
        yield _Position(change, way, metric, tick)


def _note_slip(tick: StepProgress, typed: int, way: list[int], known: StepProgress) -> None:
    """Stops that the slip has gone back past are to be made again."""
    is_past = [(typed - metric) * (way[-1] - way[0]) > 0 for metric in way[:-1]]
    passed = sum(is_past[1:])
    # A stop was made unseen only if the metric lies beyond it.
    ahead = way[known.parts_done + 1 : max(known.parts_done, passed) + 2] or way[-1:]
    meant = int(known.expected) if known.found == str(typed) else _most_alike(typed, ahead)
    stops = way[1 : way.index(meant)]
    # From behind the old metric, none of the plan's own is known to be safe to go to.
    tick.parts_done = min(passed, len(stops)) if is_past[0] else len(stops)
    tick.expected, tick.found = str(meant), str(typed)
    tick.resume_at = str(stops[tick.parts_done]) if tick.parts_done < len(stops) else ""


def _most_alike(typed: int, ahead: list[int]) -> int:
    """By its digits, since stops can pass unseen between two readings of the network."""
    return max(ahead, key=lambda metric: SequenceMatcher(None, str(typed), str(metric)).ratio())
