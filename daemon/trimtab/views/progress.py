"""Progress beside a plan: ticks on its lines, and what to know before typing on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from trimtab.core import lifecycle, ticks
from trimtab.v1 import recommendation_pb2 as pb
from trimtab.v1.progress_pb2 import StepProgress
from trimtab.views.blocks import Block, Note, Snippet, Table


def ticked(blocks: Iterable[Block], steps: Sequence[StepProgress]) -> Iterator[Block]:
    """The whole undo is shown until the plan is begun, and from then on only what was typed."""
    by_item = {step.item: step for step in steps}
    for block in blocks:
        if not isinstance(block, Snippet) or (step := by_item.get(block.item)) is None:
            yield block
        elif not block.is_undo:
            is_next = block.part == step.parts_done + 1
            mistake = ticks.mistake(step) if is_next else ""
            yield replace(block, is_done=block.part <= step.parts_done, mistake=mistake)
        elif block.part <= step.parts_reached:
            yield replace(block, is_done=block.part > ticks.parts_to_undo(step))


def without_lines(blocks: Iterable[Block], steps: Sequence[StepProgress]) -> list[Table]:
    """Ticks for the steps whose lines are not among the blocks, such as tunnels."""
    shown = {block.item for block in blocks if isinstance(block, Snippet)}
    rows = [
        (step.item, "done" if ticks.is_done(step) else ticks.mistake(step) or "to do")
        for step in steps
        if step.item not in shown
    ]
    return [Table("Other steps", ("What", "State"), rows, limit=30)] if rows else []


def fate(item: pb.Recommendation) -> str:
    """For the top of a plan that should no longer be typed, or that is no longer in place."""
    if lifecycle.is_open(item):
        return ""
    if item.status == pb.STATUS_APPLIED:
        steps = item.progress.steps
        if all(map(ticks.is_done, steps)):
            return ""
        since = "undone" if ticks.is_undone(steps) else f"partly undone: {ticks.in_words(steps)}"
        return f"This plan was applied, and has since been {since}."
    reason = next((step.reason for step in item.history if step.status == item.status), "")
    if successor := lifecycle.successor_of(item):
        verdict, reason = f"superseded by {successor}", reason.partition(": ")[2]
    else:
        verdict = lifecycle.status_name(item.status)
    why = f": {reason.removesuffix('.')}" if reason else ""
    return f"This plan was {verdict}{why}. Do not type any more of it."


def alerts(item: pb.Recommendation) -> list[Note]:
    if not lifecycle.is_open(item):
        return []
    mistakes = [f"{text}." for text in ticks.mistakes(item.progress.steps)]
    return [Note(text, warning=True) for text in (*mistakes, *item.progress.cautions)]


def how_far(item: pb.Recommendation) -> str:
    steps = item.progress.steps
    return f"{sum(map(ticks.is_done, steps))} of {len(steps)} changes" if steps else ""
