"""The compiled search's picture of areas, against the exact engine."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.weights_areas import generate
from trimtab_solvers.weights import WeightsOptions, WeightsProblem
from trimtab_solvers.weights.general.area_layout import AreaLayout
from trimtab_solvers.weights.rules import rules_for
from trimtab_solvers.weights.scenarios import INTACT, Scenario, Scenarios
from trimtab_solvers.weights.search.local_search import LocalSearch


def with_one_path(network):
    return replace(network, routers=tuple(replace(r, max_paths=1) for r in network.routers))


def with_links_in_both_levels(network):
    backbone = network.protocol.backbone
    core = {link.source for link in network.links if link.area == backbone}
    links = (
        replace(link, other_areas=((backbone, None),))
        if link.area != backbone and {link.source, link.target} <= core
        else link
        for link in network.links
    )
    return replace(network, links=tuple(links))


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize(
    ("style", "variant"),
    [
        ("plain", replace),
        ("ranges", replace),
        ("levels", replace),
        ("plain", with_one_path),
        ("levels", with_links_in_both_levels),
    ],
)
def test_a_long_run_of_moves_predicts_the_loads_that_the_engine_finds(style, variant, symmetric):
    network, traffic = generate(style, areas=3, size=7)
    network, options = variant(network), WeightsOptions(max_changes=None, symmetric=symmetric)
    scenarios = Scenarios(WeightsProblem(network, (traffic,)), options)
    layout, rules = AreaLayout(scenarios, scenarios.destinations.areas), rules_for(network, options)
    search = LocalSearch(layout, rules, options, np.zeros((0, 0)), [0])
    search.start(layout.present, [Scenario(INTACT, 0)])
    search.control.budget, search.control.temperature = rules.budget, 0.05

    search.run(1_500, 10**9, reworking=False)
    search.run(500, 10**9, reworking=True)

    count = len(network.links)
    (exact,) = scenarios.loads(scenarios.routing(search.metrics[:count]))
    assert search.control.changes > 10
    assert search.peaks[:count] == pytest.approx(exact / network.capacities, abs=1e-9)
