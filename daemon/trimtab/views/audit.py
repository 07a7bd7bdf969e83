"""An audit, for a person."""

from trimtab.analysis.audit.kinds import KINDS
from trimtab.core.traffic_choice import choice_in_words
from trimtab.core.wording import counted, percent
from trimtab.v1 import audit_pb2 as pb
from trimtab.views.blocks import Block, Facts, Note, Table
from trimtab_adapters.spelling.values import format_rate

_ROWS = 25


def describe(report: pb.AuditReport) -> list[Block]:
    blocks: list[Block] = [Note(warning, warning=True) for warning in report.warnings]
    if report.HasField("traffic"):
        blocks.append(Facts([("Traffic of", choice_in_words(report.traffic))]))
    counts = [
        (count.kind, count.count, count.silenced, KINDS.get(count.kind, ""))
        for count in report.counts
        if count.count or count.silenced
    ]
    if not counts:
        return [*blocks, Note("The audit found nothing.")]
    blocks.append(Table("Findings by kind", ("Kind", "Count", "Silenced", "Meaning"), counts))
    if not report.findings:
        return blocks
    with_traffic = report.HasField("offered_bps")
    rows = [
        (format_rate(f.stake_bps) if with_traffic else percent(f.stake_ratio), f.kind, f.summary)
        for f in report.findings
    ]
    title = f"{counted(len(rows), 'finding')}, the most at stake first"
    stake = "Traffic at stake" if with_traffic else "Router pairs at stake"
    subjects = [finding.link or finding.router for finding in report.findings]
    return [*blocks, Table(title, (stake, "Kind", "Finding"), rows, _ROWS, subjects)]
