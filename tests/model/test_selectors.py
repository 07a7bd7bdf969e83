"""Links by tag and pattern."""

from dataclasses import replace

import pytest

from tests.support.networks import network_of
from trimtab_model import InputError
from trimtab_model.selectors import select_links, tied_links

_BARE = network_of(
    ("ham-cr1", "ber-cr1", 1),
    ("ham-cr2", "ber-cr2", 1),
    ("ham-cr1", "ham-cr2", 1),
    ("r9", "ham-cr1", 1),
    ("r9", "ham-cr2", 1),
)
NETWORK = replace(
    _BARE,
    routers=tuple(
        replace(r, label="ham-pe1", tags=("edge",)) if r.name == "r9" else replace(r, tags=("p",))
        for r in _BARE.routers
    ),
    links=tuple(replace(k, tags=("leased",) * (i < 2)) for i, k in enumerate(_BARE.links)),
)
UPLINKS = {"r9>ham-cr1", "r9>ham-cr2", "ham-cr1>r9", "ham-cr2>r9"}


def ids(links):
    return {NETWORK.links[index].id for index in links}


@pytest.mark.parametrize(
    ("selector", "expected"),
    [
        ("ham-pe1>ham-cr1", {"r9>ham-cr1"}),
        ("ham-pe1", UPLINKS),
        ("*-PE?", UPLINKS),
        ("tag:edge", UPLINKS),
        ("not:tag:p>tag:p", UPLINKS),
        ("not:*-cr*>*-cr*", UPLINKS),
        ("tag:edge > *2", {"r9>ham-cr2"}),
        ("tag:lea*", {"ham-cr1>ber-cr1", "ber-cr1>ham-cr1"}),
    ],
)
def test_a_selector_finds_its_links(selector, expected):
    assert ids(select_links(NETWORK, selector)) == expected


@pytest.mark.parametrize(
    ("selector", "message"),
    [
        ("tag:egde", "matches no link: unknown tag 'egde'.*edge"),
        ("not:tag:egde", "unknown tag"),
        ("not:*", "matches no link"),
        ("muc-*>*", "'muc-\\*' matches no router"),
        ("ber-*>tag:edge", "matches no link"),
        ("[a-z]*", "matches no link"),
        ("*a" * 40 + "!", "matches no link"),
        ("nothing", "unknown link"),
    ],
)
def test_a_selector_that_matches_nothing_is_an_error(selector, message):
    with pytest.raises(InputError, match=message):
        select_links(NETWORK, selector)


def test_a_tie_of_planes_pairs_the_links_that_mirror_each_other():
    assert sorted(sorted(ids(twins)) for twins in tied_links(NETWORK, ["*-cr1=*-cr2"])) == [
        ["ber-cr1>ham-cr1", "ber-cr2>ham-cr2"],
        ["ham-cr1>ber-cr1", "ham-cr2>ber-cr2"],
        ["ham-cr1>ham-cr2", "ham-cr2>ham-cr1"],
        ["ham-cr1>r9", "ham-cr2>r9"],
        ["r9>ham-cr1", "r9>ham-cr2"],
    ]


def test_links_are_tied_by_tag_or_by_name():
    by_tag, by_name = tied_links(NETWORK, ["tag:leased", "r9>ham-cr1 = ham-pe1>ham-cr2"])
    assert ids(by_tag) == {"ham-cr1>ber-cr1", "ber-cr1>ham-cr1"}
    assert ids(by_name) == {"r9>ham-cr1", "r9>ham-cr2"}


@pytest.mark.parametrize("tie", ["*-cr1", "*-cr1=", "*-cr1=*-cr3", "ber-cr1=r9x", "tag:edge"])
def test_a_tie_that_ties_nothing_is_an_error(tie):
    with pytest.raises(InputError):
        tied_links(NETWORK, [tie])
