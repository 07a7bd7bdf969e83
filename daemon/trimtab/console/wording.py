"""Messages that were written for the command line, reworded for a page that has no flags."""

import re
from collections.abc import Mapping

_FLAG = re.compile(r"(?<=[ (])--([a-z][a-z-]+)")
_CLAUSE_WITH_FLAG = re.compile(r"[.;:] [^.;:`]* --[a-z].*")


def with_labels(text: str, labels: Mapping[str, str]) -> str:
    """A flag that the form has a field for goes by that field's label."""
    return _FLAG.sub(lambda flag: f"“{labels[flag[1]]}”" if flag[1] in labels else flag[0], text)


def without_flags(refusal: str) -> str:
    pointer = ". Settings for reading files go on the command line, after `trimtab explore`"
    return _CLAUSE_WITH_FLAG.sub(pointer, refusal)
