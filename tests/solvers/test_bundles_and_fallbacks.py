"""Plans for the loss of a bundle's member, and for traffic that moves to fallbacks."""

from dataclasses import replace
from itertools import count

import pytest

from tests.support import fallback_oracle, steering_oracle
from tests.support.fallback_oracle import with_random_fallbacks
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_model import InputError
from trimtab_model.failures import REROUTING, after_failures, single_failures
from trimtab_solvers import Limits, capacity, drain, weights
from trimtab_solvers.capacity import CapacityOptions, CapacityProblem
from trimtab_solvers.weights import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.guard import Guard
from trimtab_solvers.weights.scenarios import Scenarios

QUICK = Limits(seconds=None, iterations=3_000)


def with_members(network, members_of):
    links = (
        replace(link, members=members_of(min(network.circuit_of(index))))
        for index, link in enumerate(network.links)
    )
    return replace(network, links=tuple(links))


def buy(network, traffic, **options):
    problem = CapacityProblem(network, (traffic,))
    return capacity.solve(problem, CapacityOptions(**{"max_changes": 0, **options}), QUICK)


def worst_failure(network, traffic, kinds=REROUTING):
    failed = (after_failures(network, [each]) for each in single_failures(network, kinds))
    return max(fallback_oracle.max_utilization(state, traffic) for state in (network, *failed))


@pytest.mark.parametrize(("seed", "module"), [(0, 10), (1, 25), (2, 100), (3, 40)])
def test_a_bundle_gets_the_fewest_modules_that_survive_its_largest_member(seed, module):
    network = with_members(random_network(seed), lambda circuit: 1 + circuit % 3)
    traffic = random_traffic(seed, network)
    traffic = traffic.scaled(0.9 / steering_oracle.max_utilization(network, traffic))
    loads = steering_oracle.carry(network, traffic)[0]

    def fullest(circuit, modules):
        link = network.links[circuit]
        largest = max(link.capacity_bps / link.members, module * bool(modules))
        left = link.capacity_bps + modules * module - largest * (link.members > 1)
        return max(loads[k] for k in network.circuit_of(circuit)) / left

    circuits = {min(network.circuit_of(index)) for index in range(len(network.links))}
    needed = {c: next(n for n in count() if fullest(c, n) <= 0.6) for c in circuits}
    plan = buy(network, traffic, target=0.6, module_bps=module, failures=("member",))
    bought = {min(network.circuit_of(network.link_index[u.link])): u.modules for u in plan.upgrades}
    assert bought == {circuit: modules for circuit, modules in needed.items() if modules}
    assert plan.utilization_before == pytest.approx(max(fullest(c, 0) for c in circuits))
    assert plan.utilization_after == pytest.approx(max(fullest(c, n) for c, n in needed.items()))
    assert plan.peak_loads_bps[1] == pytest.approx(loads)
    assert plan.lower_bound <= plan.cost


def test_the_spare_member_does_not_grow_with_the_traffic():
    network = with_members(network_of(("a", "b", 1, 400.0)), lambda _: 4)
    options = {"target": 1, "module_bps": 100, "growth": 1, "years": 2, "failures": ("member",)}
    (upgrade,) = buy(network, traffic_of(("a", "b", 100)), **options).upgrades
    assert (upgrade.modules, upgrade.failure.kind) == (1, "member")
    assert 100 * 2 ** upgrade.needed_in_years[0] == pytest.approx(300)


def test_metrics_are_not_planned_for_members():
    single, traffic = network_of(("a", "b", 1, 400.0)), (traffic_of(("a", "b", 100)),)
    every_kind = WeightsOptions(failures=("link", "router", "srlg", "member"))
    assert Scenarios(WeightsProblem(single, traffic), every_kind).failures
    with pytest.raises(InputError, match="link, router or srlg, not 'member'"):
        Scenarios(WeightsProblem(with_members(single, lambda _: 4), traffic), every_kind)


def drawn(seed, max_paths=None):
    network = with_random_fallbacks(seed, random_network(seed, 7, extra=5, max_metric=5))
    routers = tuple(replace(router, max_paths=max_paths) for router in network.routers)
    traffic = random_traffic(seed, network)
    scale = 0.9 / steering_oracle.max_utilization(network, traffic)
    return replace(network, routers=routers), traffic.scaled(scale)


@pytest.mark.parametrize("seed", range(3))
def test_capacity_holds_what_the_fallbacks_draw(seed):
    network, traffic = drawn(seed)
    plan = buy(network, traffic, target=0.7, module_bps=20, failures=("router",))
    assert plan.utilization_before == pytest.approx(worst_failure(network, traffic, ["router"]))
    assert plan.utilization_after == pytest.approx(
        worst_failure(plan.upgraded, traffic, ["router"])
    )
    assert plan.utilization_after <= 0.7 + 1e-9
    assert plan.lower_bound <= plan.cost


@pytest.mark.parametrize(("seed", "max_paths"), [(0, None), (1, None), (2, None), (3, 16)])
def test_the_guard_and_the_search_see_the_fallbacks(seed, max_paths):
    network, traffic = drawn(seed, max_paths)
    problem = WeightsProblem(network, (traffic,))
    limit = max(1, worst_failure(network, traffic))
    assert Guard(Scenarios(problem, WeightsOptions())).limit == pytest.approx(limit)
    guarded = weights.solve(problem, WeightsOptions(), QUICK)
    assert worst_failure(network.with_changes(guarded.changes), traffic) <= limit * (1 + 1e-6)
    robust = weights.solve(problem, WeightsOptions(failures=("router",), guard=False), QUICK)
    reached = worst_failure(network.with_changes(robust.changes), traffic, ["router"])
    assert robust.after.objective_value == pytest.approx(reached)
    assert robust.lower_bound <= reached * (1 + 1e-6)


def exchange():
    """The transit's way to `pe` is thin, unless it goes round by `core`."""
    network = network_of(
        ("ix", "core", 1), ("core", "pe", 1), ("tr", "pe", 1, 50.0), ("tr", "core", 5)
    )
    routers = (replace(r, fallback=("tr",) * (r.name == "ix")) for r in network.routers)
    return replace(network, routers=tuple(routers)), traffic_of(("ix", "pe", 60))


@pytest.mark.parametrize("out", [{"routers": ("ix",)}, {"links": ("ix>core",)}])
def test_a_drain_makes_room_for_the_traffic_of_the_fallbacks(out):
    network, traffic = exchange()
    problem = drain.DrainProblem(network, (traffic,), **out)
    result = drain.solve(problem, drain.DrainOptions(guard=False), QUICK)
    assert result.plain_peaks == pytest.approx([1.2])
    assert result.compensating
    assert result.peaks == pytest.approx([0.6])
    assert fallback_oracle.max_utilization(result.during, traffic) == pytest.approx(0.6)
    assert (result.cut_off, result.cut_off_bps.max(), result.routers_own_bps.max()) == ((), 0, 0)


def test_weights_relieve_a_fallback_while_its_router_is_down():
    network, traffic = exchange()
    network = after_failures(network, single_failures(network, ["router"])[:1])
    plan = weights.solve(WeightsProblem(network, (traffic,)), WeightsOptions(guard=False), QUICK)
    assert (plan.before.max_utilization, plan.before.delivered_ratio < 1) == (1.2, True)
    assert plan.after.max_utilization == pytest.approx(0.6)
