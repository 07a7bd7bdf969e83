"""Copying many values at once gives what copying each would."""

from dataclasses import asdict, replace

import pytest

from trimtab_model import InputError, Link
from trimtab_model.bulk import replace_all

LINKS = [Link(id=f"{n}", source="a", target="b", metric=n, srlgs=(f"s{n}",)) for n in (1, 2)]


def test_copies_keep_every_other_field_and_leave_the_originals():
    copies = replace_all(LINKS, capacity_bps=1e9)
    assert [*map(asdict, copies)] == [asdict(replace(link, capacity_bps=1e9)) for link in LINKS]
    assert [link.capacity_bps for link in LINKS] == [None, None]


def test_copies_are_checked():
    with pytest.raises(InputError, match="capacity above 0"):
        replace_all(LINKS, capacity_bps=-1)
