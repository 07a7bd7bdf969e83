"""An input that lacks much of what is known is held back, until it proves to be the truth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from trimtab.core.state import (
    Hold,
    HoldInput,
    Input,
    PoliciesInput,
    SnapshotInput,
    State,
    TrafficInput,
)
from trimtab.engine.journal import outlines
from trimtab.engine.journal.cut_policies import policies_loss
from trimtab.engine.journal.cut_topology import Loss, topology_loss
from trimtab.engine.journal.cut_traffic import traffic_loss
from trimtab_adapters import Document, TopologyOptions, lsdb
from trimtab_adapters.bgp_ls import is_bgp_ls
from trimtab_adapters.snapshot import is_snapshot
from trimtab_model import InputError

TOPOLOGY, TRAFFIC, COUNTERS, POLICIES = "topology", "traffic", "counters", "policies"
DEFAULT_HOLD_SECONDS = 600
OUTLINE = "topology.outline"  # the cursor that holds that of the topology in force

_LINKS_KEPT = 100
_COMMANDS = {TOPOLOGY: "push-snapshot", TRAFFIC: "push-traffic"}
_SUBJECTS = {COUNTERS: "the reply", POLICIES: "the new list of policies"}


class HeldBack(InputError):
    """The input was noted, and what was known before stays in force."""


@dataclass(frozen=True, kw_only=True)
class Vetting:
    """What the ledger needs to know in order to judge whether an input is whole."""

    # When it was produced. Reading one file twice is no second opinion.
    seen: datetime = field(default_factory=lambda: datetime.now(UTC))
    is_table: bool = False  # a topology whose rows do not vouch for each other
    outline: str = ""  # of a link-state database's text
    ends_early: bool = False  # by that outline. The ledger, which knows the last one, fills it in
    force: bool = False  # a person says that it is whole
    lacks: tuple[str, Loss | None] | None = None  # what its source has judged, and has found


def vetting_of(documents: Sequence[Document], options: TopologyOptions) -> Vetting:
    """A database, a BGP-LS log or a snapshot shows failures. Other files list what is built."""
    if options.format in lsdb.FORMATS or any(map(_shows_failures, documents)):
        return Vetting(outline=outlines.outline_of(documents))
    return Vetting(is_table=bool(documents))


def _shows_failures(document: Document) -> bool:
    try:
        return bool(lsdb.detect(document) or is_snapshot(document) or is_bgp_ls(document))
    except InputError:  # a workbook, which has no text
        return False


def vetted(
    before: State, entries: Sequence[Input], after: State, vetting: Vetting, hold_seconds: float
) -> tuple[list[HoldInput], str]:
    """The holds that these inputs begin or end, and why they must wait, if they must."""
    ended = []
    for what, loss in _losses(before, entries, after, vetting):
        standing = before.holds.get(what)
        if loss is not None and hold_seconds and not vetting.force:
            since, links = vetting.seen, loss.links[:_LINKS_KEPT]
            # Topologies that are cut at different places do not bear each other out.
            if standing and (what != TOPOLOGY or standing.links == links):
                since = min(since, standing.since)
            if loss.is_certain or vetting.seen - since < timedelta(seconds=hold_seconds):
                remedy = _remedy(what, loss, hold_seconds)
                hold = Hold(since, loss.reason, remedy, links)
                subject = _SUBJECTS.get(what, f"the new {what}")
                refusal = f"{subject} is held back, because {loss.reason}. {remedy}"
                return [HoldInput(what, hold)] * (hold != standing), refusal
        if standing:
            ended.append(HoldInput(what, None))
    return ended, ""


def _losses(
    before: State, entries: Sequence[Input], after: State, vetting: Vetting
) -> Iterator[tuple[str, Loss | None]]:
    """Only of what would come into force: an input that is late ends no hold."""
    if vetting.lacks is not None:
        yield vetting.lacks
        if vetting.lacks[1] is not None:
            return
    old, new = before.snapshot, after.snapshot
    if any(isinstance(entry, SnapshotInput) for entry in entries) and old and new is not old:
        assert new is not None and before.topology is not None
        if new.network is old.network:
            yield TOPOLOGY, None
        else:
            yield (
                TOPOLOGY,
                topology_loss(
                    before.topology,
                    new.network,
                    is_table=vetting.is_table,
                    ends_early=vetting.ends_early,
                ),
            )
    for entry in entries:
        if isinstance(entry, PoliciesInput):
            yield POLICIES, policies_loss(before, entry)
    offered = (m for entry in entries if isinstance(entry, TrafficInput) for m in entry.matrices)
    if before.traffic and after.traffic and any(m is after.traffic[-1] for m in offered):
        yield TRAFFIC, traffic_loss(before.traffic[-1], after.traffic[-1], after.topology)


def _remedy(what: str, loss: Loss, hold_seconds: float) -> str:
    ways = []
    if not loss.is_certain:
        ways.append(f"it is taken when it comes again {hold_seconds:g} s after it was first seen")
    if what in _COMMANDS:
        ways.append(f"`trimtab {_COMMANDS[what]} --force` takes it at once")
    return "Check its source." + f" If it is whole, {', and '.join(ways)}." * bool(ways)
