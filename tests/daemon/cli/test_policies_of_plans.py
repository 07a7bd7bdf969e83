"""`relays` and `realize` give policies that can be typed in and simulated."""

import json
from contextlib import nullcontext
from dataclasses import replace

import pytest

from tests.support.formats import topology
from trimtab.core.wire import snapshot_message, to_json

LINKS = """source,target,metric,capacity_bps
a,b,1,100
b,d,1,100
a,c,2,100
c,d,2,100
b,c,9,100
"""
PATHS = "id,path\nvoice,a>b>d\nbulk,a>c>d\nvideo,a>b>c>d\n"


@pytest.fixture
def realize(cli, write):
    def run(*flags, depth=4):
        network = topology(LINKS)
        shared = {"label_block": ((16000, 1000),), "stack_depth": depth}
        routers = tuple(
            replace(router, loopback=f"192.0.2.{n}", sid_index=n, **shared)
            for n, router in enumerate(sorted(network.routers, key=lambda r: r.name), 1)
        )
        snapshot = write(
            "network.json", to_json(snapshot_message(replace(network, routers=routers)))
        )
        finished = cli("realize", snapshot, "--paths", write("paths.csv", PATHS), *flags)
        assert finished.code == 1, finished.err
        return finished.out

    return run


def test_paths_between_the_same_routers_get_a_class_and_a_color_each(realize, write):
    demands = write("demands.csv", "source,target,rate_bps,class\na,d,50,voice\na,d,30,bulk\n")
    answer = json.loads(realize("--demands", demands, "--vendor", "junos", "--json"))
    bulk, video = answer["policy_steps"]
    assert (answer["realized"], answer["changes"]) == (False, [])
    assert (answer["max_utilization_before"], answer["max_utilization_after"]) == (0.8, 0.5)
    assert (bulk["new"]["traffic_class"], bulk["rate_bps"]) == ("bulk", 30)
    assert bulk["new"]["paths"][0]["lists"][0]["segments"] == [{"router": "c"}]
    segments = video["new"]["paths"][0]["lists"][0]["segments"]
    assert segments == [{"router": "b"}, {"link": "b>c"}]
    assert "path1-d color 901" in bulk["configuration"] and bulk["lines"]["lines"]
    assert "path2-d color 902" in video["configuration"]


def test_a_list_that_is_too_deep_is_not_offered(realize, tmp_path):
    answer = json.loads(realize("--json", depth=2))
    assert (len(answer["policy_steps"]), answer["unsteered"]) == (1, ["video"])
    text = realize("--vendor", "ios-xr", "--html", tmp_path / "page.html", depth=2)
    assert "it takes 3 labels, and a can push 2" in text
    assert text.index("index 10 mpls label 16003") < text.index("no policy path1-d")
    assert "mpls label 16003" in (tmp_path / "page.html").read_text()


def test_the_table_of_detours_gives_the_load_that_relays_showed(cli, write, tmp_path):
    links, header = write("links.csv", LINKS), "source,target,rate_bps,class\n"
    first = write("first.csv", header + "a,d,40,\nc,d,30,\n")
    flags = "--count", 1, "--allow", "c", "--out", tmp_path / "plan", "--json"
    plan = cli("relays", links, "--demands", first, *flags).json
    both = write("both.csv", header + "a,d,40,\nc,d,30,\na,d,40,second-copy\n")
    loads = cli("simulate", links, tmp_path / "plan/policies.csv", "--demands", both, "--json").json
    after = {link["id"]: link["utilization"] for link in loads["links"]}
    shown = {link["link"]: link["after"] for link in plan["copies"]["links"]}
    assert shown == {"c>d": 0.7, "a>c": 0.4} == {link: after[link] for link in shown}
    assert after["a>b"] == 0.4
    assert "give --force" in cli("relays", links, *flags).err


@pytest.mark.parametrize(("command", "module"), [("realize", "weights"), ("tunnels", "tunnels")])
def test_the_rollout_hears_of_ctrl_c(cli, write, monkeypatch, command, module):
    heard = []

    def interrupt_the_rollout(progress):
        heard.append("stops" in progress.stage)
        return heard[-1]

    bar = f"trimtab.cli.commands.{module}.progress_bar"
    monkeypatch.setattr(bar, lambda *_: nullcontext(interrupt_the_rollout))
    sources = write("sources.csv", "router,rate_bps,tunnel_capacity_bps\na,60,0\nb,60,0\n")
    flags = {
        "realize": ("--paths", write("paths.csv", "path\na>c>d\n")),
        "tunnels": ("--gateway", "d", "--sources", sources),
    }
    plan = cli(command, write("links.csv", LINKS), *flags[command], "--iterations", 500, "--json")
    assert any(heard) and plan.json["changes"]
