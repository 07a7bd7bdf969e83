"""The one place that decides which doubts an answer carries."""

from collections.abc import Callable, Iterable

from trimtab.analysis.doubts.evidence import Evidence
from trimtab_model import Doubt, DoubtKind

EXAMINERS: tuple[Callable[[Evidence], Iterable[Doubt]], ...] = (
    lambda evidence: evidence.network.doubts,
    lambda evidence: evidence.found,
)
_RANKS: dict[str, int] = {kind: rank for rank, kind in enumerate(DoubtKind)}


def judge(evidence: Evidence) -> tuple[Doubt, ...]:
    """The worst first. It simulates nothing, so it is cheap enough for every answer."""
    found = dict.fromkeys(doubt for examine in EXAMINERS for doubt in examine(evidence))
    return tuple(sorted(found, key=lambda doubt: _RANKS.get(doubt.kind, len(_RANKS))))
