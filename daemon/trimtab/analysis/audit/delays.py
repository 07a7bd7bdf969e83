"""Demands that are past their limits of delay, or that one circuit's failure would take past."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from trimtab.analysis.audit.scope import Finding
from trimtab.analysis.delays import breach_clause, breach_messages
from trimtab_model.failures import single_failures
from trimtab_model.routing import Breach, DelayLimits


def breaches(limits: DelayLimits) -> Iterator[Finding]:
    by_source: dict[str, list[Breach]] = defaultdict(list)
    network = limits.network
    for breach in limits.breaches():
        by_source[network.routers[network.find_router(breach.source)].name].append(breach)
    for source, found in by_source.items():
        yield _finding("delay_breach", "With nothing failed", found, router=source)
    failures, is_past = single_failures(network), limits.are_past(limits.now)
    for failure, delays in zip(failures, limits.under(failures), strict=True):
        if found := limits.breaches(np.where(is_past, 0, delays)):
            when = f"If link {failure.name} fails"
            yield _finding("delay_on_failure", when, found, link=failure.name)


def _finding(
    kind: str, when: str, found: Sequence[Breach], router: str = "", link: str = ""
) -> Finding:
    return Finding(
        kind=kind,
        summary=f"{when}, {breach_clause(breach_messages(found, 1)[0], len(found))}.",
        stake=np.array([len(found), sum(breach.rate_bps for breach in found)]),
        router=router,
        link=link,
        affected=list(dict.fromkeys(breach.target for breach in found)),
    )
