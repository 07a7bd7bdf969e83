"""Option groups for Typer: a dataclass parameter becomes one option per field."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any

from trimtab.cli.inputs import noting_files


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """So that flags shared by several commands are declared, and worded, once."""
    flat: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for parameter in inspect.signature(command).parameters.values():
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flat += inspect.signature(groups[parameter.name]).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def run(**options: Any) -> None:
        with noting_files(options):
            for name, group in groups.items():
                fields = inspect.signature(group).parameters
                options[name] = group(**{field: options.pop(field) for field in fields})
            command(**options)

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in flat]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
