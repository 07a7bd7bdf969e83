"""Counters against the model, for a person."""

from collections.abc import Iterable

from trimtab.core.wording import listed, percent
from trimtab.v1.counters_pb2 import LinkCounter, Reconciliation
from trimtab.views.blocks import Block, Note, Table
from trimtab_adapters.spelling.values import format_rate

_ROWS = 15


def describe(result: Reconciliation) -> list[Block]:
    blocks: list[Block] = [Note(result.summary)]
    blocks += (
        Note(f"{_title(finding.kind)}: {finding.summary}", warning=True)
        for finding in result.findings
    )
    blocks.append(gaps_table(result.links))
    if result.unmeasured_links:
        blocks.append(Note(f"Without a counter: {listed(result.unmeasured_links, 10)}."))
    return [*blocks, *(Note(text, warning=True) for text in result.warnings)]


def gaps_table(links: Iterable[LinkCounter]) -> Table:
    def load(rate: float, link: LinkCounter) -> str:
        share = f" ({percent(rate / link.capacity_bps)})" if link.capacity_bps else ""
        return format_rate(rate) + share

    rows = [
        (link.id, load(link.measured_bps, link), load(link.modelled_bps, link), _gap(link.gap_bps))
        for link in links
    ]
    return Table("Widest gaps", ("Link", "Measured", "Modelled", "Beyond noise"), rows, _ROWS)


def _gap(rate: float) -> str:
    return f"{format_rate(abs(rate))} {'more' if rate > 0 else 'less'}" if rate else "-"


def _title(kind: str) -> str:
    return kind.replace("_", " ").capitalize().replace("ecmp", "ECMP")
