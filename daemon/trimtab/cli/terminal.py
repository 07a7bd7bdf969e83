"""Blocks on a terminal. Names from files stay text: no markup, no control sequences."""

import re
import unicodedata
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from trimtab.core.wording import percent
from trimtab.views.blocks import Block, Curve, Facts, Note, Snippet, Table

_NUMERIC = re.compile(r"[-+]?[\d,]+(\.\d+)?( ?[%a-zA-Z/]+)?|-?")
_BAR_WIDTH = 30


def printable(text: object) -> str:
    """Spell out anything that a terminal would obey rather than show."""
    text = str(text)
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if unicodedata.category(c)[0] == "C" else c for c in text)


def console(*, stderr: bool = False) -> Console:
    terminal = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not terminal.is_terminal:
        terminal.width = 10_000  # a pipe has no edge to wrap at
    return terminal


def warn(text: str, label: str = "note") -> None:
    style = "bold red" if label == "error" else "yellow"
    line = Text.assemble((f"{label}: ", style), printable(text))
    console(stderr=True).print(line, soft_wrap=True)


def show(blocks: Iterable[Block]) -> None:
    terminal = console()
    for position, block in enumerate(blocks):
        if position:
            terminal.print()
        match block:
            case Note(text, warning):
                terminal.print(printable(text), style="yellow" if warning else "", soft_wrap=True)
            case Facts(items):
                width = max((len(name) for name, _ in items), default=0)
                for name, value in items:
                    line = Text.assemble(f"{printable(name):{width}}  ", (printable(value), "bold"))
                    terminal.print(line, soft_wrap=True)
            case Table():
                _show_table(terminal, block)
            case Curve():
                _show_table(terminal, _curve_as_table(block))
            case Snippet(title, text):
                mark = "done" if block.is_done else block.mistake
                style = "dim" if block.is_done else "bold yellow" if mark else "bold"
                terminal.print(printable(title + (mark and f"  [{mark}]")), style=style)
                terminal.print("\n".join(map(printable, text.splitlines())), soft_wrap=True)


def _show_table(terminal: Console, table: Table) -> None:
    rows = [[printable(cell) for cell in row] for row in table.rows[: table.limit]]
    terminal.print(printable(table.title) + ("" if rows else ": none"), style="bold")
    if not rows:
        return
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, title in enumerate(table.columns):
        numeric = all(_NUMERIC.fullmatch(row[position]) for row in rows)
        grid.add_column(printable(title), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        grid.add_row(*row)
    terminal.print(grid)
    if hidden := len(table.rows) - len(rows):
        terminal.print(f"... and {hidden:,} more; --json has them all", style="dim")


def _curve_as_table(curve: Curve) -> Table:
    top = max((y for _, y in curve.points), default=0) or 1
    rows = [
        (
            f"{x:.6g}",
            percent(y) if curve.y_is_ratio else f"{y:.6g}",
            "#" * round(_BAR_WIDTH * y / top) + (" < chosen" if x == curve.chosen else ""),
        )
        for x, y in curve.points
    ]
    return Table(curve.title, (curve.x_label, curve.y_label, ""), rows)
