"""Puts doubts on an answer. Any message with a field `doubts` takes them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from google.protobuf.message import Message

from trimtab.analysis.doubts.calendar import settle
from trimtab.analysis.doubts.judge import rank, ranked
from trimtab.core import wire
from trimtab.core.wording import percent
from trimtab.v1.calendar_pb2 import Calendar
from trimtab.v1.drain_pb2 import DrainPlan
from trimtab.v1.network_pb2 import Snapshot
from trimtab.v1.state_pb2 import NetworkSummary
from trimtab_model import Doubt, DoubtKind

M = TypeVar("M", bound=Message)

_NAMED = 100  # links and routers in one doubt, so that an answer still fits in a message
_BUT = " But "
_CONTRADICTED = "counters contradict the model"
# What leaves a simulation's verdict standing, but may make it untrue of the real network.
_RESERVATIONS: dict[str, str] = {
    DoubtKind.INCOMPLETE_TRAFFIC: "newer traffic is held back",
    DoubtKind.STALE_TOPOLOGY: "the topology may be out of date",
    DoubtKind.STALE_TRAFFIC: "the traffic is out of date",
    DoubtKind.UNMODELLED_FORWARDING: "some forwarding is not modelled",
    DoubtKind.BOOKED_WORK: "it must not overlap some booked work",
    DoubtKind.SHORT_HISTORY: "the history may lack the busiest times",
    DoubtKind.COUNTERS_MISSING: "counters are missing",
    DoubtKind.ASSUMED_CAPACITY: "capacities are assumed",
}


def with_doubts(answer: M, doubts: Iterable[Doubt], silence: Sequence[str] = ()) -> M:
    """Adds them to any that the answer has found itself."""
    own = wire.doubts_from(getattr(answer, "doubts", ()))
    return with_only_doubts(answer, ranked((*own, *doubts), silence))


def with_only_doubts(answer: M, doubts: Sequence[Doubt]) -> M:
    """It also takes back a "safe" that they bear on."""
    if isinstance(answer, DrainPlan):
        _take_back_safe(answer, doubts)
        _limit_safe(answer, doubts)
    if isinstance(answer, Calendar):
        settle(answer, lambda links: _objection(against_work(doubts, links)), _reservation(doubts))
    short = (replace(d, links=d.links[:_NAMED], routers=d.routers[:_NAMED]) for d in doubts)
    messages = wire.doubt_messages(short)
    for carrier in _carriers(answer):
        del carrier.doubts[:]
        carrier.doubts.extend(messages)
    return answer


def _carriers(message: Message) -> Iterator[Any]:
    """The answer and those within it. A snapshot is an input, and keeps its reader's own."""
    if "doubts" in message.DESCRIPTOR.fields_by_name and not isinstance(message, Snapshot):
        yield message
    for _, value in message.ListFields():
        if isinstance(value, Message):
            yield from _carriers(value)


def against_work(doubts: Iterable[Doubt], links: Iterable[str]) -> list[Doubt]:
    """Those that forbid calling work safe, given the links whose load it changes.

    A gap always does, since what is missing could have sent traffic over any link.
    """
    touched = set(links)
    return [
        doubt
        for doubt in doubts
        if doubt.kind == DoubtKind.INCOMPLETE_TOPOLOGY
        or (
            doubt.kind == DoubtKind.COUNTERS_DISAGREE
            and (not doubt.links or not touched.isdisjoint(doubt.links))
        )
    ]


def _objection(against: Sequence[Doubt]) -> str:
    if not against:
        return ""
    is_gap = against[0].kind == DoubtKind.INCOMPLETE_TOPOLOGY
    return "the topology is incomplete" if is_gap else _CONTRADICTED


def _reservation(doubts: Sequence[Doubt]) -> str:
    kinds = (doubt.kind for doubt in doubts if not doubt.minor)
    worst = next((_RESERVATIONS[kind] for kind in kinds if kind in _RESERVATIONS), "")
    return worst and f"{_BUT}{worst}."


def _take_back_safe(plan: DrainPlan, doubts: Sequence[Doubt]) -> None:
    before = {link.id: link.load_bps for link in plan.loads_before}
    moved = (k.id for k in plan.loads_during if abs(k.load_bps - before.get(k.id, 0)) > 1)
    against = against_work(doubts, (*plan.links, plan.during.hottest_link, *moved))
    # Silencing a doubt does not tell where such load will go.
    displaces = any(k.background_bps for k in plan.loads_before if k.id in plan.links)
    if (against or displaces) and (plan.safe or plan.windows or plan.daily_windows):
        cause = _objection(against) or _CONTRADICTED
        plan.summary = (
            f"Trimtab cannot vouch for this work, because {cause}. By simulation alone, the "
            f"busiest link reaches {percent(plan.during.max_utilization)}, against a target of "
            f"{percent(plan.target)}."
        )
        plan.safe = False
        del plan.windows[:], plan.daily_windows[:]


def _limit_safe(plan: DrainPlan, doubts: Sequence[Doubt]) -> None:
    """The summary is often read alone, in a ticket or a chat, so it names the worst doubt."""
    if plan.safe or plan.windows:
        plan.summary = plan.summary.partition(_BUT)[0] + _reservation(doubts)


def across_networks(answer: M, networks: Iterable[NetworkSummary], only: str = "") -> M:
    """For a list that can be about several networks. An empty one, too, may be in doubt."""
    wanted = (each for each in networks if only in ("", each.name))
    for name, doubt in sorted(
        ((each.name, doubt) for each in wanted for doubt in each.doubts),
        key=lambda pair: rank(pair[1]),
    ):
        added = getattr(answer, "doubts").add(network=name)  # noqa: B009
        added.MergeFrom(doubt)
    return answer
