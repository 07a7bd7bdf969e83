"""What a database says about the protocol reaches the routes and the lines to type."""

import json
import re
import shlex

import pytest

from tests.support.daemon import NO_SOLVERS
from tests.support.isis_entries import joined, multi_area, ospf_area, printed
from trimtab.core.wire import network_from, snapshot_message, to_json
from trimtab.v1.drain_pb2 import PlanDrainRequest
from trimtab_adapters import Document, read_topology
from trimtab_adapters.router_config import IgpNames, Vendor, configure
from trimtab_model import MetricChange, Protocol
from trimtab_model.diff import diff_networks

TRIANGLE = ("a", "b", 10), ("a", "c", 45), ("c", "b", 45)
ROUTERS = ("1.1.1.1", "2.2.2.2", "3.3.3.3")


def read(*texts):
    return read_topology([Document(f"file{n}", text.encode()) for n, text in enumerate(texts)])


def inventory(names):
    rows = (f"{a},{b},port{n}\n" for a in names for n, b in enumerate(names) if a != b)
    return "router,neighbour,interface\n" + "".join(rows)


def typed(text):
    lines = (line.strip() for line in text.splitlines())
    return [line for line in lines if line and not line.startswith(("! ", "# "))]


def lines_for(text, vendor, names="abc", **given):
    """For the first link, after a trip through the store's form and the snapshot file's."""
    network = read(text, inventory(names))
    message = snapshot_message(network)
    assert network_from(message) == network == read(to_json(message))
    link = network.links[0]
    change = MetricChange(link.id, link.source, link.target, link.metric, 33)
    return configure(network, change, Vendor(vendor), IgpNames().with_given(**given))


@pytest.fixture
def drain(cli, write):
    def run(text, *flags, names="abc", demands=None):
        files = write("database.txt", text), write("inventory.csv", inventory(names))
        rates = write("demands.csv", f"source,target,rate_bps\n{demands or 'a,b,2G'}\n")
        link = f"{names[0]}>{names[1]}"
        done = cli(
            "drain",
            *files,
            "--demands",
            rates,
            "--link",
            link,
            "--max-changes",
            0,
            "--json",
            *flags,
        )
        return json.loads(done.out)

    return run


def steps(plan, router):
    pairs = zip(plan["changes"], plan["rollout"]["steps"], strict=True)
    return [step for change, step in pairs if change["source"] == router]


@pytest.mark.parametrize("vendor", ["junos", "frr", "xr"])
def test_both_metric_styles_stop_at_63_and_the_drain_says_what_stays(drain, vendor):
    plan = drain(printed(joined(*TRIANGLE, narrow=True), vendor))
    assert [change["new"] for change in plan["changes"]] == [63, 63]
    assert (plan["safe"], plan["remaining_bps"]) == (False, 2e9)
    assert "cannot be emptied" in plan["summary"]


def test_a_narrow_drain_is_safe_where_63_is_enough(drain):
    plan = drain(printed(joined(("a", "b", 10), ("a", "c", 9), ("c", "b", 9), narrow=True)))
    assert (plan["safe"], plan["remaining_bps"]) == (True, 0)


def mixed(far=45):
    systems = joined(("a", "b", 10), ("a", "c", 45), ("c", "b", far))
    systems[0] = systems[0]._replace(entries=[e._replace(narrow=True) for e in systems[0].entries])
    return printed(systems)


@pytest.mark.parametrize("far", [45, 4500])
def test_among_wide_routers_only_the_narrow_one_stops_at_63(drain, far):
    plan = drain(mixed(far))
    assert {c["source"]: c["new"] for c in plan["changes"]} == {"a": 63, "b": 16_777_214}
    assert not plan["safe"]


@pytest.mark.parametrize("far", [55, 4500])
def test_no_search_gives_a_narrow_router_more_than_63(cli, write, far):
    demands = write("demands.csv", "source,target,rate_bps\na,b,12G\n")
    done = cli(
        "weights",
        write("isis.txt", mixed(far)),
        "--demands",
        demands,
        "--iterations",
        3000,
        "--no-guard",
        "--json",
    )
    plan = json.loads(done.out)
    assert plan["after"]["max_utilization"] == pytest.approx(0.6) or far > 63
    assert all(change["new"] <= 63 for change in plan["changes"] if change["source"] == "a")


def test_a_metric_above_63_shows_that_a_router_in_transition_has_no_cap():
    network = read(printed(joined(("a", "b", 100), narrow=True)))
    assert network.protocol is Protocol.ISIS_WIDE
    assert [(link.metric, network.last_resort_metric(link)) for link in network.links] == [
        (100, 16_777_214)
    ] * 2


def test_a_link_with_a_metric_for_each_level_is_drained_and_restored_in_both(drain, cli, write):
    level_2 = joined(("a", "b", 25), *TRIANGLE[1:])
    plan = drain(printed(joined(*TRIANGLE), level=1) + printed(level_2), "--vendor", "ios")
    assert (plan["safe"], plan["remaining_bps"]) == (True, 0)
    metrics = {
        key: {
            [line for line in typed(step[key]) if "metric" in line][-1] for step in steps(plan, "a")
        }
        for key in ("configuration", "rollback")
    }
    assert metrics == {
        "configuration": {"isis metric 16777214 level-1", "isis metric 16777214 level-2"},
        "rollback": {"isis metric 10 level-1", "isis metric 25 level-2"},
    }
    again = cli("configure", write("plan.json", json.dumps(plan)), "--vendor", "ios-xr").out
    assert all(
        words in again for words in ("router isis RING", "16777214 level 1", "16777214 level 2")
    )


def test_a_command_that_sets_both_levels_is_not_typed_for_one(drain):
    level_2 = joined(("a", "b", 25), *TRIANGLE[1:])
    plan = drain(printed(joined(*TRIANGLE), level=1) + printed(level_2), "--vendor", "eos")
    texts = [step["rollback"] for step in steps(plan, "a")]
    assert not any(map(typed, texts))
    assert all("one level alone" in text for text in texts)
    assert all(words in "".join(texts) for words in ("to 10 in level-1", "to 25 in level-2"))


@pytest.mark.parametrize("metric", [10, 12])
def test_a_drain_empties_a_multi_area_adjacency_with_its_wire(drain, metric):
    demands = "1.1.1.1,2.2.2.2,6G\n1.1.1.1,3.3.3.3,6G"
    plan = drain(multi_area(metric=metric), "--vendor", "ios-xr", names=ROUTERS, demands=demands)
    assert (plan["safe"], plan["during"]["max_utilization"]) == (False, pytest.approx(1.2))
    lines = "|".join(typed("".join(step["configuration"] for step in steps(plan, ROUTERS[0]))))
    assert "router ospf 44|area 0.0.0.0|interface port1|cost 65535" in lines
    assert "area 0.0.0.5|multi-area-interface port1|cost 65535" in lines


@pytest.mark.parametrize(
    ("vendor", "line"),
    [
        ("ios", "ip ospf multi-area 0.0.0.5 cost 33"),
        ("vrp", "ospf cost 33 multi-area 0.0.0.5"),
        ("junos", "set protocols ospf area 0.0.0.5 interface port1 metric 33"),
        ("eos", None),
    ],
)
def test_multi_area_costs_in_each_dialect(vendor, line):
    lines = typed(lines_for(multi_area(), vendor, ROUTERS))
    assert line in lines if line else lines == []


@pytest.mark.parametrize(
    ("vendor", "line"),
    [
        ("ios-xr", "address-family ipv6 unicast"),
        ("ios", "isis ipv6 metric 33 level-2"),
        ("nx-os", "isis ipv6 metric 33 level-2"),
        ("eos", "isis ipv6 metric 33"),
        ("vrp", "isis ipv6 cost 33 level-2"),
        ("junos", "set protocols isis interface port1 level 2 ipv6-unicast-metric 33"),
        (
            "sr-os-classic",
            '/configure router isis 0 interface "port1" level 2 ipv6-unicast-metric 33',
        ),
    ],
)
def test_the_ipv6_topology_gets_its_own_lines(vendor, line):
    ipv4, ipv6 = joined(*TRIANGLE), joined(*TRIANGLE, ipv6_topology=True)
    both = [a._replace(entries=a.entries + b.entries) for a, b in zip(ipv4, ipv6, strict=True)]
    for_ipv4, for_ipv6, for_both = (
        set(typed(lines_for(printed(systems), vendor))) for systems in (ipv4, ipv6, both)
    )
    assert line in for_ipv6 - for_ipv4
    assert for_ipv4 - for_ipv6
    assert for_both == for_ipv4 | for_ipv6


def ospf(title):
    links = {"1.1.1.1": [("2.2.2.2", "10.7.0.0", 5)], "2.2.2.2": [("1.1.1.1", "10.7.0.1", 5)]}
    return ospf_area(0, links, f"OSPF Router with ID (1.1.1.1) {title}")


@pytest.mark.parametrize(
    ("vendor", "given", "words"),
    [
        ("ios-xr", {}, "router ospf EDGE|vrf blue|area 0.0.0.0"),
        ("ios-xr", {"ospf_process": "1", "vrf": "default"}, "router ospf 1|area 0.0.0.0"),
        ("junos", {}, "set routing-instances blue protocols ospf area"),
        ("frr", {}, "interface port1 vrf blue"),
        ("sr-os", {"vrf": "700"}, '/configure service vprn "700" ospf 0 area'),
    ],
)
def test_the_titles_process_and_vrf_are_typed_unless_others_are_given(vendor, given, words):
    text = lines_for(ospf("(Process ID EDGE, VRF blue)"), vendor, ROUTERS[:2], **given)
    assert words in "|".join(typed(text))


@pytest.mark.parametrize(
    ("title", "vendor", "flag"),
    [
        ("", "ios-xr", "--ospf-process"),
        ("(Process ID a;b)", "ios-xr", "--ospf-process"),
        ("(Process ID 1, VRF a|b)", "junos", "--vrf"),
        ("(Process ID 1, VRF blue)", "sr-os", "--vrf"),
    ],
)
def test_a_name_that_is_not_known_leaves_comments_that_say_why(title, vendor, flag):
    text = lines_for(ospf(title), vendor, ROUTERS[:2])
    assert (typed(text), flag in text) == ([], True)
    assert not set(text) & set(";|")


def test_each_router_that_printed_a_title_keeps_its_own_process():
    other = ospf("(Process ID 8)").replace("ID (1.1.1.1)", "ID (2.2.2.2)")
    igp = read(ospf("(Process ID 7)"), other).igp
    assert [igp.process_of(router).name for router in ROUTERS] == ["7", "8", "7"]


def test_junos_names_its_routing_instance_only_in_the_command():
    text = "noc@a> show isis database extensive instance blue\n" + printed(
        joined(*TRIANGLE), "junos"
    )
    assert "set routing-instances blue protocols isis" in lines_for(text, "junos")


@pytest.mark.parametrize(
    ("title", "vendor", "line"),
    [
        ("OSPFv3 Router with ID (1.1.1.1) (Process ID 6)", "ios-xr", "router ospfv3 6"),
        ("OSPFv3 6 address-family ipv6 (router-id 1.1.1.1)", "ios", "ipv6 ospf cost 33"),
        ("OSPFv3 6 address-family ipv4 (router-id 1.1.1.1)", "ios", "ospfv3 6 ipv4 cost 33"),
    ],
)
def test_ospfv3_is_known_by_its_title_without_any_prefix(title, vendor, line):
    lsas = (
        f"LS age: 9\nLS Type: Router Links\nLink State ID: 0\nAdvertising Router: {near}\n"
        "Link connected to: another Router (point-to-point)\nLink Metric: 5\n"
        f"Local Interface ID: 3\nNeighbor Interface ID: 3\nNeighbor Router ID: {far}\n"
        for near, far in (ROUTERS[:2], ROUTERS[1::-1])
    )
    text = f"{title}\nRouter Link States (Area 0)\n{''.join(lsas)}"
    assert line in typed(lines_for(text, vendor, ROUTERS[:2]))


@pytest.mark.parametrize(("level", "crossing"), [(1, {"level-2"}), (2, {"level-1"})])
def test_overload_holds_only_in_its_level(cli, write, level, crossing):
    chains = {1: joined(("p", "m", 1), ("m", "q", 1)), 2: joined(("x", "m", 1), ("m", "y", 1))}
    chains[level][0] = chains[level][0]._replace(overloaded=True)
    text = "".join(printed(systems, level=number) for number, systems in chains.items())
    demands = write("demands.csv", "source,target,rate_bps\np,q,1G\nx,y,1G\n")
    links = json.loads(cli("simulate", write("isis.txt", text), "--demands", demands, "--json").out)
    loaded = {link["id"] for link in links["links"] if link["utilization"]}
    network = read(text)
    assert {network.links[network.find_link(name)].area for name in loaded} == crossing
    assert network_from(snapshot_message(network)) == network


def test_the_daemons_plans_name_the_process_also_from_its_store(serve, write):
    write("isis.txt", printed(joined(("a", "b", 10), ("a", "c", 9), ("c", "b", 9), narrow=True)))
    write("ports.csv", inventory("abc"))
    write("demands.csv", "source,target,rate_bps\na,b,2G\n")
    keys = f'[networks.core]\n{NO_SOLVERS}\nrouters.vendor = "ios-xr"\n'
    first = serve(f'{keys}topology = ["isis.txt", "ports.csv"]\ndemands = "demands.csv"\n')
    assert first.stop() == 0
    plan = serve(keys).client.drain(PlanDrainRequest(links=["a>b"]))
    assert {"router isis RING", "metric 63 level 2"} < {*typed(plan.rollout.steps[0].configuration)}


def test_diff_tells_of_a_new_process_and_a_new_metric_style():
    changed = diff_networks(read(mixed()), read(printed(joined(*TRIANGLE), process="NEXT")))
    assert [(c.field, c.new) for c in (*changed.router_changes, *changed.area_changes)] == [
        ("narrow", False),
        ("name", "NEXT"),
    ]


@pytest.mark.parametrize(
    ("routers", "long_way", "is_noted"),
    [
        ("a,junos,", 10, True),
        ("a,Nokia,", 10, True),
        ("a,junos,", 11, False),
        ("a,sr-os,4", 10, False),
        ("a,eos,", 10, False),
    ],
)
def test_a_split_that_is_off_by_default_is_noted(routers, long_way, is_noted):
    links = f"source,target,metric\na,b,10\na,c,{long_way}\nb,d,10\nc,d,10\n"
    network = read(links, f"router,vendor,max_paths\n{routers}\n")
    assert any("max_paths" in warning for warning in network.warnings) == is_noted


def test_the_note_on_the_split_follows_the_database_and_goes_once_limits_are_stated():
    network = read(printed(joined(("a", "b", 20), ("a", "c", 10), ("c", "b", 10)), "junos"))
    assert any("load-balance" in warning for warning in network.warnings)
    stated = read(to_json(snapshot_message(network)), "router,max_paths\na,1\nb,16\n")
    assert not any("load-balance" in warning for warning in stated.warnings)


@pytest.mark.parametrize(
    ("case", "pattern"),
    [
        ("frr-transition", r"isis metric level-2 63\n"),
        ("isis-both-styles", "cannot be emptied"),
        ("isis-ipv6-only", r"\n +address-family ipv6 unicast"),
        ("levels-differ-drain", r"(?s)(?=.*16777214 level-1).*16777214 level-2"),
        ("multi-area-drain", r"not safe.*120"),
        ("multi-area-ifindex", "120"),
        ("ospfv3-typed-as-v2", r"\n *router ospfv3 1"),
        ("sros-no-ecmp", "even split"),
        ("xr-instance", r"\n *router isis CORE"),
    ],
)
def test_reported_cases(cli, data, monkeypatch, case, pattern):
    monkeypatch.chdir(data / "reported" / case)
    command = (data / "reported" / case / "README").read_text().partition("\n")[0]
    done = cli(*shlex.split(command)[2:])
    assert re.search(pattern, done.out + done.err)
