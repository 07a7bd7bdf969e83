import pytest

from tests.support.networks import network_of
from trimtab_adapters import Document
from trimtab_adapters.tables.sources import read_sources
from trimtab_model import InputError

NETWORK = network_of(("a", "gw", 1), ("b", "lan1", 1))


def read(text, network=NETWORK):
    return read_sources(Document("sources.csv", text.encode()), network)


def test_rates_take_units_and_empty_tunnel_cells_stay_unknown():
    rows = read("router,rate_bps,tunnel_capacity_bps,tunnel_cost\na,50k,2.5 Mbps,1.5\nb,0,,\n")
    assert rows == (("a", 50e3, 2.5e6, 1.5, 2, None, None), ("b", 0, None, None, 3, None, None))


def test_names_are_not_checked_before_there_is_a_network():
    assert read("router,rate_bps\nelsewhere,1\n", None)[0].router == "elsewhere"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,-5,,", "line 2: rate_bps: .*negative"),
        ("a,5,-1,", "line 2: tunnel_capacity_bps: .*negative"),
        ("a,5,1,-2", "line 2: tunnel_cost cannot be negative"),
        ("a,5,,\nc,1,,", "line 3: router: unknown router 'c'"),
        ("a,5,,\na,1,,", "line 3: router 'a' is already on line 2"),
        ("lan1,5,,", "line 2: 'lan1' is a LAN"),
        ("", "no sources"),
    ],
)
def test_a_bad_row_is_refused_with_its_line_and_cause(rows, message):
    with pytest.raises(InputError, match=f"sources.csv.*{message}"):
        read(f"router,rate_bps,tunnel_capacity_bps,tunnel_cost\n{rows}\n")
