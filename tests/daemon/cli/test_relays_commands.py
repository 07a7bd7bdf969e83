import pytest
from pytest import approx

from trimtab.cli.commands.relays import MethodName, Pairs
from trimtab_solvers.relays import Method, PairFilter

# A triangle with a stub router on c. The two circuits at a share a duct.
LINKS = """source,target,metric,delay_ms,srlg
a,b,1,1,duct
b,c,1,5,
c,a,1,5,duct
c,stub,1,1,
"""


@pytest.fixture
def links(write):
    return write("links.csv", LINKS)


@pytest.fixture
def a_to_b(write):
    return ("--demands", write("demands.csv", "source,target,rate_bps\na,b,1G\n"))


def test_the_flags_offer_every_method_and_filter_of_the_solver():
    assert (list(MethodName), list(Pairs)) == (list(Method), list(PairFilter))


def test_json_has_the_contracts_fields(cli, data, expected):
    plan = cli("relays", data / "repetita/Abilene.graph", "--count", 3, "--exact", "--json").json
    reference = expected["relays"]["Abilene"]
    assert len(plan["relays"]) == 3 and plan["optimal"] is True
    assert plan["penalty_ratio"] == approx(reference["3"]["optimum"], abs=1e-6)
    assert plan["lower_bound_ratio"] == plan["penalty_ratio"]
    assert plan["all_routers_ratio"] == approx(reference["all_routers"], abs=1e-6)


@pytest.mark.parametrize(
    ("flags", "penalty"),
    [
        ((), 0),
        (("--allow", "a", "--allow", "b"), 1),
        (("--forbid", "c", "--forbid", "stub"), 1),
        (("--installed", "a"), 1),
        (("--installed", "a", "--move-margin", 0.5), 0),
        (("--max-delay-ms", 10), 0),
        (("--max-delay-ms", 9.9), 1),
        (("--max-stretch", 10), 0),
        (("--max-stretch", 9.9), 1),
        (("--shared-risk",), 1),
    ],
)
def test_each_rule_reaches_the_solver(cli, links, a_to_b, flags, penalty):
    plan = cli("relays", links, *a_to_b, "--count", 1, *flags, "--json").json
    assert plan["penalty_ratio"] == penalty


def test_pairs_that_nothing_protects_are_listed_with_their_shared_links(cli, links):
    plan = cli("relays", links, "--count", 3, "--pairs", "unprotectable", "--json").json
    shared = {(a["source"], a["target"]): a["shared_links"] for a in plan["assignments"]}
    assert len(shared) == plan["unprotectable_pair_count"] == 6
    assert shared["stub", "c"] == ["stub>c"]
    table = cli("relays", links, "--count", 3, "--from", "stub").out
    assert "proved optimal" in table and table.partition("Pairs:")[2].count("stub>c") == 3


def test_a_disconnected_network_reports_the_pairs_left_out(cli, write):
    links = write("links.csv", LINKS + "x,y,1,1,\n")
    plan = cli("relays", links, "--json").json
    assert plan["left_out_pair_count"] == len(plan["left_out"]) == 16
    assert "16 pairs have no path" in cli("relays", links).out


def test_replay_gives_the_distribution_with_and_without_relays(cli, links, a_to_b, write):
    events = write(
        "events.csv",
        "time,kind,source,target,router\n"
        "2026-01-01T00:00:00Z,link_down,a,b,\n"
        "2026-01-01T01:00:00Z,link_up,a,b,\n"
        "2026-01-01T02:00:00Z,link_down,c,stub,\n"
        "2026-01-01T03:00:00Z,router_down,,,b\n",
    )
    command = ("replay", links, *a_to_b, "--events", events, "--count", 1)
    replay = cli(*command, "--json").json
    assert [
        (f["hit_without_relays"], f["hit_with_relays"], f["cut_off"]) for f in replay["failures"]
    ] == [(1, 0, 0), (0, 0, 0), (1, 1, 1)]
    assert replay["distribution"][0] == approx(
        {"hit_at_most": 0, "failures_without_relays": 1 / 3, "failures_with_relays": 2 / 3}
    )
    assert "66.7%" in cli(*command).out


def test_replay_takes_a_folder_of_snapshots_in_natural_order(cli, links, a_to_b, write, tmp_path):
    (tmp_path / "days").mkdir()
    write("days/day9.csv", LINKS)
    write("days/day10.csv", "source,target,metric\na,b,1\na,d,1\nd,b,1\n")
    command = ("replay", links, *a_to_b, "--relay", "c", "--snapshot", tmp_path / "days")
    days = cli(*command, "--json").json["snapshots"]
    assert [(d["fixed_ratio"], d["relocated_ratio"], d["relocated"]) for d in days] == [
        (0, 0, ["c"]),
        (1, 0, ["d"]),
    ]
    assert "day10.csv has no router for relay c" in cli(*command).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("relays", "--count", 5), "cannot place 5 relays: only 4"),
        (("relays", "--from", "stubb"), "did you mean 'stub'"),
        (("replay",), "give --events FILE or --snapshot PATH"),
        (("replay", "--events", "log", "--relay", "a", "--count", 2), "not both"),
    ],
)
def test_bad_requests_exit_2_with_their_cause(cli, links, arguments, message):
    finished = cli(*arguments, links)
    assert finished.code == 2 and message in finished.err
