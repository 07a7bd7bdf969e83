"""Messages that were written for the command line, reworded for a page that has no flags."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from trimtab.views.blocks import Block, Note

_FLAG = re.compile(r"(?<=[ (])--([a-z][a-z-]+)(?: [a-z]+(?=\.$))?")
_CLAUSE_WITH_FLAG = re.compile(r"[.;:] [^.;:`]* --[a-z].*")


def with_labels(blocks: Iterable[Block], labels: Mapping[str, str]) -> list[Block]:
    """A flag that the form has a field for goes by that field's label."""

    def label(flag: re.Match[str]) -> str:
        return f"“{labels[flag[1]]}”" if flag[1] in labels else flag[0]

    return [replace(b, text=_FLAG.sub(label, b.text)) if isinstance(b, Note) else b for b in blocks]


def without_flags(refusal: str) -> str:
    pointer = ". Settings for reading files go on the command line, after `trimtab explore`"
    return _CLAUSE_WITH_FLAG.sub(pointer, refusal)
