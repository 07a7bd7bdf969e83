import json

import pytest

from benchmarks.tunnels_domains import files_of, real_domain
from tests.support.domains import simulated

LINKS = """source,target,metric,capacity_bps,interface,reverse_interface
a,gw,1,4M,eth0,eth0
b,a,1,10M,eth1,eth1
"""
SOURCES = "router,rate_bps,tunnel_capacity_bps,tunnel_cost\na,3M,8M,1\nb,3M,3M,5\n"


@pytest.fixture
def tunnels(cli, write):
    def run(*flags, links=LINKS, sources=SOURCES, gateway="gw"):
        files = (write("links.csv", links), "--sources", write("sources.csv", sources))
        return cli("tunnels", *files, "--gateway", gateway, "--iterations", 2000, *flags)

    return run


@pytest.mark.parametrize("name", ["rf3967", "rf1755", "rf1221"])
@pytest.mark.parametrize("flags", [("--tree-only",), ("--iterations", 10_000)])
def test_real_domains_end_congestion_free_under_plain_ecmp(cli, expected, name, flags):
    reference, (links, sources) = expected["tunnels"][name], files_of(name)
    plan = cli(
        "tunnels", links, "--gateway", reference["gateway"], "--sources", sources, *flags, "--json"
    ).json
    assert plan["congestion_before"] == pytest.approx(reference["congestion_before"])
    assert plan["cost"] <= plan["tree_cost"] == reference["tree_optimum_cost"]
    after = simulated(
        real_domain(name),
        [(tunnel["router"], tunnel["metric"]) for tunnel in plan["tunnels"]],
        [(change["link"], change["new"]) for change in plan["changes"]],
    )
    assert plan["congestion_after"] == pytest.approx(after)
    assert after <= 1


def test_the_plan_comes_with_configuration_rollback_and_trade_offs(tunnels):
    text = tunnels("--vendor", "ios").out
    assert "1 tunnel at a cost of 1 and 1 metric change would bring that to 75.0%" in text
    assert text.index("ip ospf cost 2") < text.index("Rollback") < text.index("ip ospf cost 1")
    assert "What each size of tunnel would cost" in text
    assert "What each budget would carry" in text


def test_defaults_for_tunnels_are_named(tunnels):
    flags = ("--tunnel-capacity", "7M", "--tunnel-cost", 2, "--json")
    plan = tunnels(*flags, sources="router,rate_bps\na,3M\nb,3M\n").json
    assert (plan["cost"], plan["tunnels"][0]["capacity_bps"]) == (2, 7e6)
    assert plan["warnings"] == [
        "Assumed a tunnel capacity of 7 Mbit/s for 2 sources without one.",
        "Assumed a tunnel cost of 2 for 2 sources without one.",
    ]


@pytest.mark.parametrize(("flags", "gets"), [((), [2e6, 2e6]), (("--whole-sources",), [0, 3e6])])
def test_a_budget_reports_what_each_source_gets(tunnels, flags, gets):
    plan = tunnels("--budget", 0.5, *flags, "--json").json
    assert sorted(source["carried_bps"] for source in plan["sources"]) == pytest.approx(gets)
    assert (plan["cost"], plan["congestion_after"], plan["optimal"]) == (0, 1.5, True)
    assert plan["congestion_admitted"] <= 1
    assert "What each source gets" in tunnels("--budget", 0.5, *flags).out


def test_data_stays_out_of_a_tunnel_that_spf_would_send_it_into(tunnels, write):
    demands = write("demands.csv", "source,target,rate_bps\nb,gw,1M\n")
    plan = tunnels("--demands", demands, "--json").json
    assert plan["data"]["tunnel_data_bps"] == 1e6
    assert (plan["data"]["max_utilization_after"], plan["warnings"]) == (0.25, [])
    moves = {(m["source"], m["target"], m["traffic_class"]) for m in plan["impact"]["moves"]}
    assert moves == {("a", "gw", "management"), ("b", "gw", "management")}


def test_the_tunnel_is_typed_before_the_changes_and_undone_after_them(tunnels):
    sources = "router,rate_bps,tunnel_source,tunnel_destination\na,3M,198.51.100.1,203.0.113.1/30\n"
    flags = "--vendor", "ios", "--management-prefix", "192.0.2.0/28"
    text = tunnels(*flags, sources=sources.replace("3M", "6M")).out
    lines = (
        "\n tunnel source 203.0.113.1\n tunnel destination 198.51.100.1\n",
        "\n tunnel source 198.51.100.1\n tunnel destination 203.0.113.1\n",
        "\nip route 192.0.2.0 255.255.255.240 Tunnel",
        "ip ospf cost 2",
        "ip ospf cost 1",
        "\nno ip route 192.0.2.0 255.255.255.240 Tunnel",
        "\nno interface Tunnel",
    )
    assert sorted(lines, key=text.index) == list(lines)


def test_without_a_plan_the_error_names_router_link_and_tunnel_size(tunnels):
    finished = tunnels("--json", sources="router,rate_bps,tunnel_capacity_bps\na,5M,2M\n")
    assert finished.code == 1
    assert "No plan exists: 5 Mbit/s must leave a, but link a>gw takes only 4" in finished.err
    assert "Offer tunnels of at least 5 Mbit/s" in finished.err
    assert json.loads(finished.out)["feasible"] is False


@pytest.mark.parametrize(
    ("flags", "inputs", "message"),
    [
        ((), {"gateway": "gww"}, "gateway is an unknown router 'gww'; did you mean 'gw'?"),
        ((), {"sources": "router,rate_bps\na,-1\n"}, "sources.csv, line 2: rate_bps"),
        (
            (),
            {"links": LINKS + "x,y,1,1M,,\n", "sources": SOURCES + "x,1,,\n"},
            "sources.csv, line 4: source 'x' cannot reach the gateway 'gw'",
        ),
        (("--management-prefix", "192.0.2.1/28"), {}, "must be an IPv4 subnet"),
        (
            ("--management-prefix", "192.0.2.0/28"),
            {"links": LINKS + "a,192.0.2.9,1,1M,,\n"},
            "holds the loopback of 192.0.2.9, so data traffic would enter",
        ),
        (
            (),
            {"sources": "router,rate_bps,tunnel_source\na,1,lo0;reload\n"},
            "line 2: tunnel_source must be an IPv4 address",
        ),
        (("--share", 5), {}, "the share must be above 0 and at most 1"),
        (("--budget", "nan"), {}, "the budget must be finite"),
    ],
)
def test_bad_input_exits_2_with_its_cause(tunnels, flags, inputs, message):
    finished = tunnels(*flags, **inputs)
    assert (finished.code, finished.out) == (2, "")
    assert message in finished.err


def test_a_gateway_without_links_needs_no_tunnel(tunnels):
    alone = '{"routers": [{"name": "gw"}], "links": []}'
    plan = tunnels("--json", links=alone, sources="router,rate_bps\ngw,5M\n").json
    assert (plan["feasible"], plan["tunnels"]) == (True, [])


def test_no_cost_is_shown_when_equal_cost_paths_already_carry_it_all(tunnels):
    links = "source,target,capacity_bps\na,gw,4M\nb,gw,4M\nc,a,9M\nc,b,9M\n"
    text = tunnels("--no-curves", links=links, sources="router,rate_bps\nc,6M\n").out
    assert "no tunnel is needed" in text
    assert "Cost" not in text
