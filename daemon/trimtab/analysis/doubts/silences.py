"""How an operator sets aside a doubt that they know of and accept."""

from collections.abc import Sequence

from trimtab_model import Doubt, DoubtKind, InputError
from trimtab_model.errors import unknown


def parse_silence(text: str) -> tuple[str, str]:
    """The kind and the name in `KIND:NAME`. A bare kind is `KIND:*`."""
    kind, colon, name = (part.strip() for part in text.partition(":"))
    if kind not in list(DoubtKind):
        raise unknown("kind of doubt", kind, map(str, DoubtKind))
    if colon and not name:
        raise InputError(f"the silence {text!r} needs a link, router or feature after the colon")
    return kind, name or "*"


def is_silenced(doubt: Doubt, silences: Sequence[str]) -> bool:
    """Names silence it only if they cover it, so that a further bad link brings it back."""
    names = {name for kind, name in map(parse_silence, silences) if kind == doubt.kind}
    if doubt.kind == DoubtKind.UNMODELLED_FORWARDING:  # one doubt for each feature
        feature = doubt.summary.partition(":")[0].casefold()
        if any(feature.startswith(name.casefold()) for name in names):
            return True
    return "*" in names or any(own and names >= set(own) for own in (doubt.links, doubt.routers))
