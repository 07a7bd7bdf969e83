"""The one place that decides which doubts an answer carries."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from trimtab.analysis.doubts import age, counters, gaps, withheld
from trimtab.analysis.doubts.evidence import Evidence
from trimtab.analysis.doubts.silences import is_silenced
from trimtab.core.naming import Hostnames
from trimtab.v1 import doubt_pb2
from trimtab_model import Doubt, DoubtKind

EXAMINERS: tuple[Callable[[Evidence], Iterable[Doubt]], ...] = (
    withheld.doubts,
    counters.doubts,
    gaps.doubts,
    age.doubts,
    lambda evidence: evidence.found,
)
_RANKS: dict[str, int] = {kind: rank for rank, kind in enumerate(DoubtKind)}


def judge(evidence: Evidence) -> tuple[Doubt, ...]:
    """The worst first. It simulates nothing, so it is cheap enough for every answer."""
    found = [doubt for examine in EXAMINERS for doubt in examine(evidence)]
    named = Hostnames(evidence.network if found else None).in_text
    return ranked((replace(d, summary=named(d.summary)) for d in found), evidence.settings.silence)


def ranked(doubts: Iterable[Doubt], silences: Sequence[str] = ()) -> tuple[Doubt, ...]:
    heard = {(d.kind, d.summary): d for d in doubts if not is_silenced(d, silences)}
    return tuple(sorted(heard.values(), key=rank))


def rank(doubt: Doubt | doubt_pb2.Doubt) -> tuple[bool, int]:
    return doubt.minor, _RANKS.get(doubt.kind, len(_RANKS))
