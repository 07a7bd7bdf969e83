"""Load that belongs to no demand stays on its link."""

import pytest

from trimtab_model import Demand, InputError, Link, Network, Router, TrafficMatrix
from trimtab_model.failures import single_failures
from trimtab_model.routing import simulate, sweep_failures


def triangle(**background):
    links = tuple(
        Link(id=a + b, source=a, target=b, metric=1, capacity_bps=100)
        for a in "abc"
        for b in "abc"
        if a != b
    )
    return Network(tuple(Router(name=name) for name in "abc"), links).with_background(background)


TRAFFIC = TrafficMatrix.from_demands([Demand("a", "b", 50)])


def test_background_adds_to_the_load_and_to_the_loss_of_demands():
    run = simulate(triangle(ab=55), TRAFFIC, red_threshold=0.8)
    assert run.max_utilization == pytest.approx(1.05)
    assert run.offered_bps == 50
    assert run.delivered_ratio == pytest.approx(1 / (1 + 1.05 - 0.8))


def test_background_stays_when_a_metric_moves_the_demands_away():
    network = triangle(ab=30).with_metrics({"ab": 9})
    assert simulate(network, TRAFFIC).load_bps[network.find_link("ab")] == 30


def test_a_sweep_keeps_the_background_of_the_links_that_stay_up():
    network = triangle(ab=45, cb=20)
    impacts = sweep_failures(network, [TRAFFIC], single_failures(network))
    found = {impact.failure.name: impact.max_utilization for impact in impacts}
    assert found == pytest.approx({"ab": 0.7, "ac": 0.95, "bc": 0.95})


def test_background_cannot_be_negative():
    with pytest.raises(InputError, match="background"):
        triangle(ab=-1)
