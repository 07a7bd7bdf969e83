"""Asked to stop on a large network, a search gives an audited plan and starts no new check."""

import pytest

from tests.support.networks import random_network, random_traffic
from trimtab_solvers import Limits
from trimtab_solvers.weights import WeightsOptions, WeightsProblem, guard, solve, warm_up
from trimtab_solvers.weights.finishing import finish
from trimtab_solvers.weights.search.team import Team


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_no_check_follows_a_stop_and_the_plan_keeps_the_guards_limit(monkeypatch, seed):
    network = random_network(seed, routers=20, extra=30)
    problem = WeightsProblem(network, (random_traffic(seed, network),))
    warm_up(problem, WeightsOptions())
    teams, late, collect, breaches = [], [], Team.collect, guard.Guard.breaches

    def has_found_a_plan(_=None):
        return len(teams) > 1 and teams[-1].front.choice().size > 0

    def check(self, metrics):
        late.append(self._run.interrupted and not self.has_passed(metrics))
        return breaches(self, metrics)

    with monkeypatch.context() as patch:
        patch.setattr(finish, "_QUICK_CELLS", 0)
        patch.setattr(guard.Guard, "breaches", check)
        patch.setattr(Team, "collect", lambda team: teams.append(team) or collect(team))
        limits = Limits(seconds=None, iterations=200_000)
        result = solve(problem, WeightsOptions(), limits, has_found_a_plan)
    assert teams[-1].guard._run.interrupted and not any(late)
    assert guard.limit_kept_by(problem, result.changes) is not None
