"""Databases captured from real routers, against the routes that those routers computed."""

import csv
import json
import re

import pytest

from trimtab_adapters import Document
from trimtab_adapters.lsdb import detect, read_lsdb
from trimtab_model import InputError
from trimtab_model.routing.questions.tables import routing_table

STATES = ["baseline", "cost-change", "link-down", "link-up", "silent-loss"]


def read(*paths):
    return read_lsdb([Document.open(path) for path in paths], None, None)


def frr_routes(folder):
    with (folder / "routes.csv").open() as file:
        return {
            (row["source"], row["target"]): (int(row["cost"]), sorted(row["next_hops"].split()))
            for row in csv.DictReader(file)
        }


def our_routes(network, name=str):
    return {
        (name(router.name), name(route.target)): (route.cost, sorted(map(name, route.next_hops)))
        for router in network.routers
        if not router.is_lan
        for route in routing_table(network, router.name)
    }


@pytest.mark.parametrize("suffix", ["json", "txt"])
@pytest.mark.parametrize("state", STATES)
def test_routes_equal_frrs_own(data, state, suffix):
    folder = data / "frr-lab" / state
    network = read(folder / f"ospf-db-router.{suffix}", folder / f"ospf-db-network.{suffix}")
    assert our_routes(network) == frr_routes(folder)


@pytest.mark.parametrize("te", [True, False])
def test_isis_on_the_same_wiring_gives_the_same_routes(data, te):
    folder = data / "frr-lab" / "baseline"
    text = (folder / "isis-db-detail.txt").read_text()
    text = text if te else re.sub(r"(?m)^    .*\n", "", text)
    ids = json.loads((folder / "wiring.json").read_text())["router_ids"]
    network = read_lsdb([Document("isis", text.encode())], None, None)
    assert our_routes(network, ids.get) == frr_routes(folder)


def test_three_sources_of_te_attributes_agree(data):
    folder = data / "frr-lab" / "baseline"
    ospf = folder / "ospf-db-router.txt", folder / "ospf-db-network.txt"
    text, ted, isis = (
        {link.address: (link.capacity_bps, link.delay_ms) for link in network.links}
        for network in (
            read(*ospf, folder / "ospf-db-opaque-area.txt"),
            read(*ospf, folder / "ospf-te-db.json"),
            read(folder / "isis-db-detail.txt"),
        )
    )
    assert text == ted == isis
    assert text["198.18.2.1"] == (10e9, 2.0)


@pytest.mark.parametrize("day", ["mar_29", "apr_29"])
def test_routes_equal_every_distance_that_bird_computed(data, day):
    path = data / "lsdb" / "ospf-bird" / f"ospf_state_output_{day}_2023.txt"
    distances = re.findall(r"(?m)^\trouter (\S+)\s+distance (\d+)", path.read_text())
    costs = {route.target: route.cost for route in routing_table(read(path), "10.70.253.15")}
    assert len(distances) > 580
    assert costs | {"10.70.253.15": 0} == {router: int(cost) for router, cost in distances}


def test_every_sample_loads_or_names_the_command_to_run(data):
    paths = [*data.glob("lsdb/*/*"), *data.glob("frr-lab/*/*-db*")]
    assert len(paths) > 40
    for path in (path for path in paths if path.parent.name != "ospf-huawei"):
        assert detect(Document.open(path)), path
        try:
            assert read(path).router_count, path
        except InputError as error:
            assert re.search(
                "network|opaque|te-db|summary|nssa|external|prefix", str(path), re.IGNORECASE
            )
            assert "give the output of `show" in str(error)
