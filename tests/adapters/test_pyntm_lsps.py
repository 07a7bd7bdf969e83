"""pyNTM's LSPs and IGP shortcuts. The expected loads, in Mbit/s, are those of pyNTM 5.0.0."""

from collections import Counter

import pytest

from trimtab_adapters import Document, read_demands, read_topology
from trimtab_model import InputError
from trimtab_model.routing import simulate

WITH_A_TIE = (  # between the two links from A to B, which are added up
    "AB 136 AC 20 AD 60 AX 20 BA 26.667 BD 30 BE 64 BF 22 CA 20 DA 3.333 DB 6.667 DG 30 EB 45 "
    "EH 20 FB 25 FE 105 XY 20"
)
LOADS = {
    "igp_shortcuts_model_mult_lsps_in_path": "AB 5 AG 5 BC 5 CD 5 DE 13 EF 13 GF 5",
    "lsp_configured_setup_bw_model": "AB 120 AD 70 AE 400 BA 266.667 BD 110 BG 10 DA 133.333 "
    "DB 133.333 DF 40 DG 133.333 FD 400 GB 133.333 GD 10",
    "model_test_topology_flexmodel": WITH_A_TIE,
    "parallel_link_model_test_topology": WITH_A_TIE,
    "parallel_link_model_w_lsps": "AB 119 AC 20 AD 60 BA 26.667 BE 74 CA 20 DA 3.333 DB 6.667 "
    "EB 20",
}
MODEL = """INTERFACES_TABLE
node_object_name remote_node_object_name name cost capacity circuit_id rsvp_enabled percent
A B 1 1 100 1
B A 2 1 100 1
B C 3 1 100 2 {}
C B 4 1 100 2
B D 5 2 100 3
D B 6 2 100 3
D C 7 2 100 4
C D 8 2 100 4

NODES_TABLE
name lon lat igp_shortcuts_enabled
B 0 0 {}

DEMANDS_TABLE
source dest traffic name
A C 5 transit
B C 60 own

RSVP_LSP_TABLE
source dest name
B {} lsp
"""


def loads(document):
    network, summed = read_topology([document]), Counter()
    carried = simulate(network, read_demands(document, network)[0], None).load_bps
    for link, load in zip(network.links, carried, strict=True):
        summed[link.source + link.target] += load / 1e6
    return +summed


def listed(text):
    words = text.split()
    return pytest.approx(dict(zip(words[::2], map(float, words[1::2]), strict=True)), abs=2e-3)


@pytest.mark.parametrize("name", LOADS)
def test_loads_equal_pyntms(data, name):
    assert loads(Document.open(data / "pyntm" / f"{name}.csv")) == listed(LOADS[name])


@pytest.mark.parametrize(
    ("rsvp", "shortcuts", "expected"),
    [
        ("", "", "AB 5 BC 65"),
        ("False", "False", "AB 5 BC 5 BD 60 DC 60"),
        ("True 50", "", "AB 5 BC 5 BD 60 DC 60"),
        ("True 50", "True", "AB 5 BD 65 DC 65"),
    ],
)
def test_an_lsp_keeps_to_what_interfaces_can_reserve(rsvp, shortcuts, expected):
    text = MODEL.format(rsvp, shortcuts, "C").replace(" ", "\t")
    assert loads(Document("model.csv", text.encode())) == listed(expected)


def test_an_lsp_to_nowhere_is_named():
    with pytest.raises(InputError, match="line 23: unknown router 'X'"):
        read_topology([Document("model.csv", MODEL.format("", "", "X").encode())])
