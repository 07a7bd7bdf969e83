"""Files that add to a topology give the same network in any order."""

from itertools import permutations
from pathlib import Path

import pytest

from trimtab_adapters import Document, read_topology
from trimtab_model import InputError

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
DATABASE, INVENTORY = (Document.open(EXAMPLES / name) for name in ("ospf.txt", "inventory.csv"))


def table(name, text):
    return Document(name, text.encode())


def in_every_order(*documents):
    first, *others = (read_topology(order) for order in permutations(documents))
    for other in others:
        assert (other.routers, other.links) == (first.routers, first.links)
        assert sorted(other.warnings) == sorted(first.warnings)
    return first


def test_a_routers_table_may_go_by_the_inventorys_hostnames():
    places = table("routers.csv", "router,name,latitude,longitude\noslo,Oslo PoP,59.9,10.7\n")
    network = in_every_order(DATABASE, INVENTORY, places)
    assert network.router_count == read_topology([DATABASE]).router_count
    oslo = network.routers[network.find_router("10.0.0.1")]
    assert (oslo.label, oslo.latitude) == ("Oslo PoP", 59.9)


def test_an_inventory_may_go_by_the_names_that_two_other_files_give():
    network = in_every_order(
        DATABASE,
        table("names.csv", "router,name\n10.0.0.1,oslo\n"),
        table("ports.csv", "router,address,interface\n10.0.0.1,10.64.0.5,Te0/0\n"),
        table("speeds.csv", "router,interface,capacity\noslo,Te0/0,40G\n"),
    )
    assert [link.capacity_bps for link in network.links if link.interface] == [40e9]


def test_a_picture_is_refused_without_printing_it():
    with pytest.raises(InputError, match=r"photo\.png: this is not text") as refusal:
        read_topology([Document("photo.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0\x08\x06")])
    assert "PNG" not in str(refusal.value)
