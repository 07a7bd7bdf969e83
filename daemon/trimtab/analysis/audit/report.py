"""Every check's findings, ranked and with the silenced ones set aside."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import product

import numpy as np

from trimtab.analysis.audit import backups, cuts, delays, metrics, policies
from trimtab.analysis.audit.kinds import KINDS, parse_silence
from trimtab.analysis.audit.scope import Finding, Scope
from trimtab.analysis.delays import unchecked
from trimtab.core.traffic_choice import note_choice
from trimtab.v1 import audit_pb2 as pb
from trimtab_model import Network, TrafficMatrix
from trimtab_model.routing import DelayLimits

_NAMED = 20


def audit(
    network: Network, series: Sequence[TrafficMatrix], silences: Sequence[str] = ()
) -> pb.AuditReport:
    """Of several matrices, the one with the most traffic sets the stakes."""
    patterns = {text: parse_silence(text) for text in silences}
    traffic = max(series, key=lambda matrix: matrix.total_bps, default=None)
    scope = Scope(network, traffic)
    totals, kinds = np.where(scope.totals > 0, scope.totals, 1), list(KINDS)

    def rank(finding: Finding) -> tuple[list[float], int]:
        return (-finding.stake / totals).round(9).tolist()[::-1], kinds.index(finding.kind)

    report, used = pb.AuditReport(offered_bps=scope.totals[-1] if traffic else None), set()
    note_choice(report.traffic, traffic, series, "busiest")
    delay_limits = DelayLimits(network, series)
    report.warnings.extend(unchecked(delay_limits))
    for finding in sorted(_findings(scope, delay_limits), key=rank):
        names = list(_names(network, finding)) if patterns else []
        matching = {
            text
            for text, (kind, name) in patterns.items()
            if kind in ("*", finding.kind) and any(_matches(name, own) for own in names)
        }
        used |= matching
        (report.silenced if matching else report.findings).add(
            kind=finding.kind,
            router=finding.router,
            link=finding.link,
            srlg=finding.srlg,
            policy=finding.policy,
            id=f"{finding.kind}:{finding.policy or finding.link or finding.router or finding.srlg}",
            summary=finding.summary,
            stake_bps=finding.stake[-1] if traffic else None,
            stake_ratio=finding.stake[-1] / totals[-1],
            affected=finding.affected[:_NAMED],
            affected_count=len(finding.affected),
        )
    shown, silenced = (Counter(f.kind for f in some) for some in (report.findings, report.silenced))
    for kind in KINDS:
        report.counts.add(kind=kind, count=shown[kind], silenced=silenced[kind])
    report.warnings.extend(
        f"The silence {text} matches no finding."
        for text, (_, name) in patterns.items()
        if text not in used and name != "*"
    )
    if cuts.is_screened(network):
        report.warnings.append(
            "In a network of this size, the audit tries only the failures of border routers, "
            "exits, shared-risk groups and whatever splits an area. Another failure could still "
            "shift traffic into a black hole or a loop; `trimtab simulate --sweep` tries them all."
        )
    if missed := round(scope.demands[0][~scope.arrives].sum()):
        report.warnings.append(
            f"Of {round(scope.totals[0]):,} pairs of routers, {missed:,} have no working route "
            "even now. The findings are about the rest."
        )
    return report


def _findings(scope: Scope, delay_limits: DelayLimits) -> Iterator[Finding]:
    if len(scope.routers) < 2:
        return
    points = list(cuts.single_points_of_failure(scope))
    yield from points
    yield from delays.breaches(delay_limits) if delay_limits else ()
    yield from policies.weak_policies(scope)
    yield from backups.shared_risks(scope)
    yield from metrics.forgotten_drains(scope)
    yield from metrics.asymmetric_metrics(scope)
    yield from backups.missing_alternates(scope, {point.link for point in points})


def _names(network: Network, finding: Finding) -> Iterator[str]:
    """All that an operator may call its subject. Only a missing alternate has a direction."""

    def spellings(name: str) -> list[str]:
        return list(filter(None, (name, network.routers[network.router_index[name]].label)))

    yield from spellings(finding.router) if finding.router else ()
    yield from filter(None, [finding.srlg, finding.policy])
    if finding.link:
        index = network.link_index[finding.link]
        for member in (index,) if finding.router else network.circuit_of(index):
            link = network.links[member]
            yield link.id
            yield from map(">".join, product(spellings(link.source), spellings(link.target)))


def _matches(pattern: str, name: str) -> bool:
    """Only `*` is special, since names may hold brackets and question marks."""
    return fnmatchcase(name.casefold(), pattern.casefold().replace("[", "[[]").replace("?", "[?]"))
