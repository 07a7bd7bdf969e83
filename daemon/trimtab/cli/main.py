"""The entry point: gathers the commands, and turns our errors into one line and an exit code."""

import io
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from trimtab.advisors import KINDS
from trimtab.cli.groups import expand_groups
from trimtab.cli.help import Command, Group
from trimtab.cli.terminal import warn
from trimtab_model import InputError, TrimtabError

# The modules of `cli.commands`, under their headings in `--help`.
_PANELS = {
    "Look at a network": ("explore", "analysis", "diff", "convert", "estimate"),
    "Ask about files, or about the daemon's network": (
        "questions",
        "drain",
        "calendar",
        "forecast",
        "capacity",
        "reconcile",
    ),
    "Solve": KINDS,
    "Run the daemon": ("demo", "operating"),
    "Talk to the daemon": ("remote", "push"),
}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"trimtab {version('trimtab')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Advice on link metrics, tunnels, relays and upstreams. It never writes to a router."""


def build_app(wanted: str = "") -> typer.Typer:
    """Typer is slow to set up flags, so if `wanted` names a command the others are left out."""
    app = typer.Typer(
        cls=Group,
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    commands = {
        command.__name__.replace("_", "-"): (panel, command)
        for panel, modules in _PANELS.items()
        for module in modules
        for command in import_module(f"trimtab.cli.commands.{module}").COMMANDS
    }
    for panel, command in [commands[wanted]] if wanted in commands else commands.values():
        app.command(cls=Command, rich_help_panel=panel)(expand_groups(command))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names that the locale cannot spell
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        build_app(*arguments[:1])(arguments, prog_name="trimtab")
    except TrimtabError as error:
        warn(str(error), label="error")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:  # such as a full disk under standard output
        warn(str(error), label="error")
        with suppress(OSError):
            sys.stdout.close()  # or Python would try again on the way out
        sys.exit(1)
