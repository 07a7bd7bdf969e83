"""What to show a person, apart from where: the terminal and the console render the same blocks.

Every string in a block is plain text. Escaping is the renderer's job.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from trimtab.core.naming import Hostnames


@dataclass(frozen=True)
class Note:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class Facts:
    """A few named figures."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | int]]
    limit: int | None = None  # rows shown in a terminal, which says how many it left out
    subjects: Sequence[str] = ()  # by row, the link or router that it is about, if no cell says


@dataclass(frozen=True)
class Snippet:
    """Lines to copy exactly, such as router configuration."""

    title: str
    text: str
    item: str = ""  # the step that it types or undoes, as a plan's progress names it
    part: int = 1  # which part of that step, counted forwards
    is_undo: bool = False
    is_done: bool = False
    mistake: str = ""


@dataclass(frozen=True)
class Curve:
    """A trade-off, with the chosen `x` marked."""

    title: str
    x_label: str
    y_label: str
    points: Sequence[tuple[float, float]]
    chosen: float | None = None
    y_is_ratio: bool = False  # shown as a percentage


Block = Note | Facts | Table | Snippet | Curve


def with_hostnames(blocks: Iterable[Block], hostnames: Hostnames) -> list[Block]:
    """Snippets stay as they are, since they are typed into routers."""
    return [_with_hostnames(block, hostnames) for block in blocks]


def _with_hostnames(block: Block, hostnames: Hostnames) -> Block:
    named = hostnames.in_text
    match block:
        case Note():
            return replace(block, text=named(block.text))
        case Facts():
            return Facts([(name, named(value)) for name, value in block.items])
        case Table():
            rows = [
                [named(cell) if isinstance(cell, str) else cell for cell in row]
                for row in block.rows
            ]
            return replace(block, title=named(block.title), rows=rows)
    return block
