"""Reading a plan's progress, whatever its steps are."""

from collections.abc import Iterable, Sequence

from trimtab.v1.progress_pb2 import StepProgress


def is_done(step: StepProgress) -> bool:
    return step.parts_done == step.parts and not step.missing


def parts_to_undo(step: StepProgress) -> int:
    """A mistyped part has to be taken back too."""
    return step.parts_done + bool(step.found)


def is_begun(steps: Iterable[StepProgress]) -> bool:
    return any(step.parts_done or step.resume_at for step in steps)


def is_undone(steps: Sequence[StepProgress]) -> bool:
    return any(step.parts_reached for step in steps) and not any(map(parts_to_undo, steps))


def mistake(step: StepProgress) -> str:
    again = f", so set {step.resume_at} first" if step.resume_at else ""
    return f"expected {step.expected}, found {step.found}{again}" if step.found else ""


def mistakes(steps: Iterable[StepProgress]) -> list[str]:
    return [f"{step.item}: {mistake(step)}" for step in steps if step.found]


def in_words(steps: Sequence[StepProgress]) -> str:
    text = f"the network shows {sum(map(is_done, steps))} of {len(steps)} changes"
    for step in steps:
        if step.missing:
            text += f", and {step.item} is not in the topology"
        elif 0 < step.parts_done < step.parts and not step.found:
            text += f", and {step.item} is at stop {step.parts_done} of {step.parts - 1}"
    return "; ".join([text, *mistakes(steps)])


def following(
    known: Sequence[StepProgress], seen: Sequence[StepProgress], *, is_closed: bool = False
) -> list[StepProgress]:
    """`seen`, with what is remembered of each step. Empty while there is nothing to remember.

    Once a plan is closed, a value that is nowhere in it is no mistake but somebody's later change.
    """
    steps = []
    for position, now in enumerate(seen):
        before = known[position] if len(known) == len(seen) else StepProgress()
        step, is_foreign = StepProgress(), now.missing or (is_closed and now.found)
        step.CopyFrom(before if is_foreign and before.item else now)
        step.missing = before.missing and bool(is_foreign) if is_closed else now.missing
        step.parts_reached = min(step.parts, max(before.parts_reached, parts_to_undo(step)))
        steps.append(step)
    return steps if known or any(step.parts_reached for step in steps) else []
