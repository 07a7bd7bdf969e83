"""`--loads` and `trimtab reconcile` on files."""

import pytest

from tests.support import counted


@pytest.fixture
def files(write):
    def with_loads(rates, demands=None):
        rows = "".join(f"{router},{port},{rate}\n" for (router, port), rate in rates.items())
        return (
            write("links.csv", counted.LINKS),
            *("--demands", write("demands.csv", demands or counted.demands(500))),
            *("--loads", write("loads.csv", f"source,interface,load_bps\n{rows}")),
        )

    return with_loads


def test_reconcile_gives_the_tunnel_and_the_widest_gap_first(cli, files):
    answer = cli("reconcile", *files(counted.loads(200, 300) | {("c", "to-d"): 303}), "--json").json

    (finding,) = answer["findings"]
    assert (finding["kind"], finding["links"]) == ("hidden_tunnel", ["a>c", "c>d"])
    widest = answer["links"][0]
    assert (widest["id"], widest["measured_bps"], widest["modelled_bps"]) == ("c>d", 303, 0)


def test_counters_that_agree_give_no_finding_and_no_doubt(cli, files):
    answer = cli("reconcile", *files(counted.loads(510)), "--json").json

    assert (answer["findings"], answer["doubts"]) == ([], [])


def test_counters_without_a_time_are_compared_with_the_matrix_that_fits(cli, files):
    series = "time,source,target,rate_bps\n2025-01-01T01:00Z,a,d,700\n2025-01-01T02:00Z,a,d,200\n"

    assert not cli("reconcile", *files(counted.loads(700), series), "--json").json["findings"]


@pytest.mark.parametrize(("measured", "expected"), [(600, 1.1), (1000, 1.0)])
def test_a_scale_neither_absorbs_background_nor_invents_it(cli, files, measured, expected):
    words = *files(counted.loads(measured)), "--scale", "2", "--json"

    assert cli("simulate", *words).json["max_utilization"] == pytest.approx(expected)


def test_a_plan_counts_the_background_of_the_way_round(cli, files):
    words = *files(counted.loads(900, 1200), counted.demands(900)), "--iterations", "200"

    plan = cli("weights", *words, "--no-guard", "--json").json

    # All of it by c would make 105%. Half of it makes 82.5%.
    assert plan["after"]["max_utilization"] == pytest.approx(0.825)


def test_a_drain_that_strands_background_is_not_safe_even_if_the_doubt_is_silenced(cli, files):
    def drain(measured):
        words = "--link", "a>b", "--silence-doubt", "counters_disagree", "--iterations", "5"
        return cli("drain", *files(counted.loads(measured)), *words, "--json").json

    assert drain(500)["safe"]
    assert not drain(700)["safe"]


def test_loads_need_demands(cli, files):
    links, _, _, *loads = files(counted.loads(500))

    assert "--demands" in cli("audit", links, *loads).err


def test_a_sweep_an_audit_and_a_purchase_count_the_background(cli, files, write):
    words = *files(counted.loads(500, 1600)), "--json"  # 1600 of 2000 go by c, unexplained
    bare = *words[:3], "--json"
    write("links.csv", counted.LINKS.replace("a,c,5", "a,c,6"))

    def worst_failure(words):
        return cli("simulate", *words, "--sweep").json["failures"][0]["max_utilization"]

    def at_stake(words):
        found = cli("audit", *words).json["findings"]
        return [each["stake_bps"] for each in found if each["kind"] == "asymmetric_metric"]

    def bought(words):
        goal = "--target", "0.6", "--module", "1000", "--max-changes", "0"
        return {u["link"]: u["modules"] for u in cli("capacity", *words, *goal).json["upgrades"]}

    assert (worst_failure(bare), at_stake(bare), bought(bare)) == (0.5, [0], {})
    assert worst_failure(words) == pytest.approx(1.05)
    assert at_stake(words) == [1600]
    assert bought(words) == {"a>c": 1, "c>d": 1}
