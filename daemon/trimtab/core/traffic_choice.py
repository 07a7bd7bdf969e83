"""Which matrix of a series an answer rests on, so that two answers that differ say why."""

from collections.abc import Sequence
from datetime import UTC

from trimtab.core.wire import timestamp
from trimtab.core.wording import clock
from trimtab.v1.simulation_pb2 import TrafficChoice
from trimtab_model import TrafficMatrix


def note_choice(
    choice: TrafficChoice, chosen: TrafficMatrix | None, series: Sequence[TrafficMatrix], rule: str
) -> None:
    if chosen is not None and chosen.time is not None:
        rule = rule if len(series) > 1 else "newest"
        choice.CopyFrom(TrafficChoice(time=timestamp(chosen.time), count=len(series), rule=rule))


def choice_in_words(choice: TrafficChoice) -> str:
    among = f", the {choice.rule} of {choice.count:,} times" if choice.count > 1 else ""
    return clock(choice.time.ToDatetime(UTC)) + among
