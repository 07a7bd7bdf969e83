"""From the TOML file to a `Config`, or to an error that names the key and its line."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from trimtab.config.daemon import Config
from trimtab_adapters import Document


def load_config(path: Path, *, lists_callers: bool = False) -> Config:
    """With `lists_callers`, a file without `[auth]` is read as listing nobody."""
    document = Document.open(path)
    try:
        tables = tomllib.loads(document.text)
    except tomllib.TOMLDecodeError as error:
        hint = "" if path.suffix == ".toml" else ". Give the configuration, which names the inputs"
        raise document.error(f"not valid TOML: {error}{hint}") from None
    if lists_callers:
        tables.setdefault("auth", {})
    try:
        return Config.model_validate(tables, context={"folder": path.absolute().parent})
    except ValidationError as error:
        first = error.errors()[0]
        keys = [str(key) for key in first["loc"]]
        raise document.error(_explain(keys, first), _line_of(keys, document)) from None


def _explain(keys: list[str], error: Any) -> str:
    # The value is left out: a secret pasted in the wrong place must not reach a log.
    causes = {"extra_forbidden": "unknown key", "missing": "this key is required"}
    cause = causes.get(error["type"], error["msg"].removeprefix("Value error, "))
    return f"{'.'.join(keys)}: {cause}" if keys else cause


def _line_of(keys: list[str], document: Document) -> int | None:
    """The line whose table and key spell the longest start of `keys`."""
    table: list[str] = []
    best, best_line = 0, None
    for number, line in document.lines():
        if match := re.match(r"\s*(\[*)([\w\s.\"'-]+)[\]=]", line):
            parts = [part.strip(" \t\"'") for part in match[2].split(".")]
            table, path = (parts, parts) if match[1] else (table, table + parts)
            if len(path) > best and path == keys[: len(path)]:
                best, best_line = len(path), number
    return best_line
