"""Tags, ranges, twins and the overload bit, from files and through a daemon."""

import re

import pytest

from tests.support.daemon import Daemon
from trimtab.client import CallError
from trimtab.v1.capacity_pb2 import PlanCapacityRequest
from trimtab.v1.drain_pb2 import PlanDrainRequest
from trimtab_adapters import Document, read_topology
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.overload import overload_lines
from trimtab_model import Protocol

CORE = "".join(
    f"{a}{plane},{b}{plane},20,100G,core\n" for plane in "12" for a, b in ("ab", "ac", "cb")
)
UPLINKS = "".join(f"{e},{site}{plane},10,1T,\n" for e, site in ("xa", "yb") for plane in "12")
FILES = {
    "links.csv": f"source,target,metric,capacity_bps,tags\n{CORE}{UPLINKS}",
    "routers.csv": 'router,tags\nx,"edge, north"\ny,edge\n',
    "demands.csv": "source,target,rate_bps\nx,y,180G\n",
}
CONFIG = """
[networks.net]
topology = ["links.csv", "routers.csv"]
demands = "demands.csv"
weights.seconds = 1
[networks.net.conventions]
freeze = ["tag:edge"]
metric_ranges = ["tag:core=30-"]
ties = ["*1=*2"]
"""
CORE_ONLY = "not:*-cr*>*-cr*"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conventions")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="module")
def daemon(folder):
    daemon = Daemon(folder, CONFIG).start()
    yield daemon
    daemon.stop()


@pytest.fixture
def files(folder):
    return folder / "links.csv", folder / "routers.csv", "--demands", folder / "demands.csv"


def test_the_daemons_advice_and_answers_keep_to_its_conventions(daemon):
    changes = daemon.recommendation("weights").weights.changes
    assert {(change.link, change.new) for change in changes} == {("a1>b1", 40), ("a2>b2", 40)}
    request = PlanCapacityRequest(target=0.85, module_bps=100e9, iterations=300)
    assert {c.link for c in daemon.client.capacity(request).changes} == {"a1>b1", "a2>b2"}
    request.metric_ranges.append("tag:core=-35")
    assert daemon.client.capacity(request).upgrades
    with pytest.raises(CallError, match="unknown tag 'egde'"):
        daemon.client.drain(PlanDrainRequest(routers=["c1"], frozen_links=["tag:egde"]))


def test_a_drain_offers_one_command_beside_its_changes(daemon, cli, files):
    plan = daemon.client.drain(PlanDrainRequest(routers=["c1"], target=0.95, vendor="junos"))
    assert {change.link for change in plan.changes} == {"c1>a1", "c1>b1"}
    (step,) = plan.overload.steps
    assert plan.overload.usable
    assert step.lines == ["set protocols ospf overload"]
    assert step.rollback_lines == ["delete protocols ospf overload"]
    shown = cli("drain", *files, "--router", "c1", "--target", "0.95", "--igp", "isis-wide").out
    assert "In place of 2 changes, you can set the overload bit on c1" in shown
    assert "router isis 1\n no set-overload-bit\n" in shown


def test_flags_select_as_the_configuration_does(cli, files):
    flags = "--freeze", "tag:edge", "--metric-range", "tag:core=30-", "--tie", "*1=*2"
    plan = cli("weights", *files, *flags, "--iterations", "2000", "--json").json
    assert {(c["link"], c["new"]) for c in plan["changes"]} == {("a1>b1", 40), ("a2>b2", 40)}
    assert "'*-pe*' matches no link" in cli("weights", *files, "--freeze", "*-pe*").err


def test_tags_survive_conversion_and_show_in_a_diff(cli, files, write):
    links, routers, *_ = files
    network = read_topology([Document.open(links), Document.open(routers)])
    assert network.routers[network.find_router("x")].tags == ("edge", "north")
    assert {network.links[k].tags for k in network.circuit_of(0)} == {("core",)}
    saved = write("snapshot.json", cli("convert", links, routers, "--json").out)
    assert read_topology([Document.open(saved)]).routers == network.routers
    table = write("again.csv", cli("convert", saved).out)
    assert [k.tags for k in read_topology([Document.open(table)]).links] == [
        link.tags for link in network.links
    ]
    changes = cli("diff", links, saved, "--json").json["router_changes"]
    assert {(change["subject"], change["field"]) for change in changes} == {
        ("x", "tags"),
        ("y", "tags"),
    }


def test_an_inventory_tags_circuits_and_routers(files, write):
    inventory = write("inventory.csv", "router,neighbour,tags\nx,a1,leased\nc1,,old\n")
    network = read_topology([Document.open(files[0]), Document.open(inventory)])
    assert {link.id for link in network.links if "leased" in link.tags} == {"x>a1", "a1>x"}
    assert [router.name for router in network.routers if router.tags] == ["c1"]


@pytest.mark.parametrize("protocol", [Protocol.OSPF, Protocol.ISIS_WIDE])
@pytest.mark.parametrize("vendor", Vendor)
def test_every_make_has_a_command_and_its_undo_or_only_comments(files, vendor, protocol):
    network = read_topology([Document.open(files[0])])
    network = type(network)(network.routers, network.links, protocol)
    do, undo = (overload_lines(network, "c1", vendor, IgpNames(), undo=u) for u in (False, True))
    in_vrf = overload_lines(network, "c1", vendor, IgpNames(vrf="red"))
    assert all(line[0] in "!#" for line in in_vrf.configuration.splitlines())
    assert bool(do.obstacle) == (vendor is Vendor.ROUTEROS) == (not do.lines)
    if do.lines:
        assert do.lines[:-1] == undo.lines[:-1]
        assert re.search(r"\b(no|undo|delete|false)\b", undo.lines[-1])
        assert "\n".join(do.lines) in do.configuration


def test_one_line_keeps_the_carriers_plan_to_its_core(data, cli, serve):
    names = "isis.txt", "inventory.csv", "routers.csv", "routing.toml"
    paths, peak = [str(data / "carrier" / name) for name in names], data / "carrier" / "peak.csv"
    flags = "--demands", peak, "--iterations", "4000", "--json"
    plan = cli("weights", *paths, *flags, "--freeze", CORE_ONLY).json
    assert plan["after"]["max_utilization"] < 0.98 * plan["before"]["max_utilization"]
    daemon = serve(
        f'[networks.carrier]\ntopology = {paths}\ndemands = "{peak}"\nscale = 1.35\n'
        f'weights.seconds = 2\nconventions.freeze = ["{CORE_ONLY}"]\n'
    )
    advised = daemon.recommendation("weights").weights.changes
    network = read_topology(list(map(Document.open, paths)))
    assert advised
    for link in [*(change["link"] for change in plan["changes"]), *(c.link for c in advised)]:
        ends = network.links[network.find_link(link)]
        for end in map(network.find_router, (ends.source, ends.target)):
            assert "-cr" in (network.routers[end].label or network.routers[end].name)


def test_tags_outlast_a_restart_without_their_files(daemon, folder):
    for name in ("links.csv", "routers.csv"):
        (folder / name).rename(folder / f"{name}.away")
    try:
        daemon.stop()
        daemon.start()
        request = PlanCapacityRequest(target=0.85, module_bps=100e9, iterations=300)
        assert {c.link for c in daemon.client.capacity(request).changes} == {"a1>b1", "a2>b2"}
    finally:
        for name in ("links.csv", "routers.csv"):
            (folder / f"{name}.away").rename(folder / name)
