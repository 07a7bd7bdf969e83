"""Counts in notes, with nouns and verbs that agree."""

_SINGULAR = {"have": "has", "are": "is"}


def counted(count: int, noun: str, verb: str = "") -> str:
    """`1 link has`, `2 links have`."""
    if count == 1:
        words = f"1 {noun} {verb and _SINGULAR.get(verb, f'{verb}s')}"
    else:
        words = f"{count} {noun}s {verb}"
    return words.rstrip()
