"""Every command sees policies: its figures are the plain oracle's, and not those of the IGP."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.support import steering_oracle
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from tests.support.steering_oracle import Steered, with_random_classes, with_random_tunnels
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_adapters.tables import demands_table, links_table, routers_table, write_table
from trimtab_adapters.tables.policies import policies_table
from trimtab_model import CandidatePath, Policy, Segment, SegmentList
from trimtab_model.additions import with_capacities
from trimtab_model.failures import after_failures, link_failure, single_failures


class Case:
    def __init__(self, cli, write, network, traffic):
        self.cli, self.write, self.traffic = cli, write, traffic
        tables = policies_table(network), links_table(network), routers_table(network)
        self.files = [write(f"table{number}.csv", text) for number, text in enumerate(tables)]
        self.network = read_topology(list(map(Document.open, self.files)))
        self.demands = "--demands", write("demands.csv", demands_table([traffic]))
        self.load = steering_oracle.carry(self.network, traffic)[0]

    def ask(self, command, *words):
        finished = self.cli(command, *self.files, *words, "--json")
        assert finished.code == 0, finished
        return finished.json

    def loads(self, load):
        rows = zip(self.network.link_index, load, strict=True)
        return "--loads", self.write("loads.csv", write_table(("link", "load_bps"), rows))

    def peak(self, network):
        return pytest.approx(steering_oracle.max_utilization(network, self.traffic))

    def planned(self, plan):
        return self.network.with_metrics({each["link"]: each["new"] for each in plan["changes"]})


@pytest.fixture
def case(cli, write):
    network = with_random_tunnels(4, random_network(4, 8, extra=8, lans=1, max_metric=9), 16)
    case = Case(cli, write, network, with_random_classes(4, random_traffic(4, network)))
    assert case.peak(network) != steering_oracle.max_utilization(
        network.without_policies(), case.traffic
    )
    return case


def test_simulate(case):
    loads = {link["id"]: link["load_bps"] for link in case.ask("simulate", *case.demands)["links"]}
    assert [loads[link] for link in case.network.link_index] == pytest.approx(case.load)


def test_path(case):
    for policy in [policy for policy in case.network.policies if not policy.traffic_class][:3]:
        expected = Counter()
        for share, links, _ in Steered(case.network).paths(policy.headend, policy.endpoint):
            for link in links:
                expected[link.id] += share
        hops = case.ask("path", "--from", policy.headend, "--to", policy.endpoint)["hops"]
        assert {hop["link"]: hop["share"] for hop in hops} == pytest.approx(expected)


def test_an_estimate_gives_the_counters_back(cli, write, case):
    roomy = with_capacities(case.network, dict(enumerate(1e7 * case.network.capacities)))
    case = Case(cli, write, roomy, case.traffic.scaled(1e6))
    counted = np.array(steering_oracle.carry(case.network, case.traffic.with_classes([]))[0])
    for prior, load in (((), counted), (case.demands, np.array(case.load) * 1.2)):
        table = case.cli("estimate", *case.files, *case.loads(load), *prior)
        assert table.code == 0, table
        (estimate,) = read_demands(Document("estimate.csv", table.out.encode()), case.network)
        modelled = np.array(steering_oracle.carry(case.network, estimate)[0])
        assert np.abs(modelled - load).sum() < 0.02 * load.sum()


def test_reconcile_finds_nothing_until_the_policies_are_left_out(case):
    words = *case.demands, *case.loads(case.load)
    assert case.ask("reconcile", *words)["findings"] == []
    del case.files[0]
    assert case.ask("reconcile", *words)["findings"]


@pytest.mark.parametrize("objective", ["utilization", "delivery"])
def test_weights_and_their_guard(case, objective):
    plan = case.ask("weights", *case.demands, "--iterations", 1500, "--objective", objective)
    before, after = case.network, case.planned(plan)
    assert plan["changes"]
    assert plan["before"]["max_utilization"] == case.peak(before)
    assert plan["after"]["max_utilization"] == case.peak(after)
    assert plan["rollout"]["steps"][-1]["max_utilization"] == case.peak(after)
    if objective == "utilization":
        assert 0 < plan["lower_bound"] <= plan["after"]["max_utilization"]
        assert worst_failure(after, case.traffic) <= worst_failure(before, case.traffic) + 1e-9


def worst_failure(network, traffic):
    failed = (after_failures(network, [failure]) for failure in single_failures(network))
    return max(steering_oracle.max_utilization(each, traffic) for each in failed)


def test_drain(case):
    link = case.network.links[int(np.argmax(case.load))].id
    plan = case.ask("drain", *case.demands, "--link", link, "--iterations", 300)
    drained = case.planned(plan)
    out = after_failures(drained, [link_failure(drained, link)])
    assert plan["before"]["max_utilization"] == case.peak(case.network)
    assert plan["after"]["max_utilization"] in (case.peak(drained), case.peak(out))


def test_capacity(case):
    plan = case.ask("capacity", *case.demands, "--target", 0.9, "--module", 50, "--iterations", 300)
    network, sizes = case.planned(plan), case.network.capacities.copy()
    for upgrade in plan["upgrades"]:
        sizes[list(network.circuit_of(network.find_link(upgrade["link"])))] += (
            50 * upgrade["modules"]
        )
    upgraded = with_capacities(network, dict(enumerate(sizes)))
    assert 0 < plan["lower_bound"] <= plan["cost"]
    assert steering_oracle.max_utilization(upgraded, case.traffic) <= 0.9 + 1e-9


def test_bounds_allow_for_a_policy_through_an_overloaded_router(cli, write):
    network = network_of(("a", "b", 1, 10.0), ("a", "c", 1), ("c", "b", 1))
    routers = tuple(replace(r, overloaded=r.name == "c") for r in network.routers)
    path = CandidatePath((SegmentList((Segment("c"),), 99), SegmentList()))
    policy = Policy(headend="a", endpoint="b", paths=(path,))
    network = replace(network, routers=routers, policies=(policy,))
    case = Case(cli, write, network, traffic_of(("a", "b", 150)))
    plan = case.ask("capacity", *case.demands, "--target", 1, "--module", 50, "--failures", "none")
    assert plan["lower_bound"] <= plan["cost"] == 2
    assert case.ask("weights", *case.demands, "--iterations", 50)["lower_bound"] <= 1.5


def test_the_daemon_falls_back_to_the_igp_when_a_policys_link_leaves(serve, write):
    without = "source,target,metric,capacity_bps\na,b,1,100\na,c,1,200\n"
    links = write("links.csv", f"{without}c,b,1,200\n")
    policies = write("policies.csv", "headend,endpoint,segments\na,b,c c>b\n")
    demands = write("demands.csv", "source,target,rate_bps\na,b,50\n")
    daemon = serve(
        f'[networks.n]\ntopology = ["{links}", "{policies}"]\n'
        f'demands = "{demands}"\nhold_seconds = 0\n'
    )
    daemon.until(lambda: daemon.metric("trimtab_network_max_utilization_ratio") == 0.25)
    write("links.csv", without)
    daemon.until(lambda: daemon.metric("trimtab_network_max_utilization_ratio") == 0.5)
