from dataclasses import replace

import pytest

from tests.support.networks import network_of, traffic_of
from tests.support.policy_plans import peak
from trimtab_model import Steering
from trimtab_solvers import Limits, drain

# Without b, all of a's traffic for d would take the way through c.
NETWORK = network_of(
    *(("a", via, metric) for metric, via in enumerate("bce", 1)), *((via, "d", 1) for via in "bce")
)
TRAFFIC = traffic_of(("a", "d", 70), ("c", "d", 40))
LIMITS = Limits(seconds=None, iterations=500)


@pytest.mark.parametrize("steering", list(Steering))
@pytest.mark.parametrize("work", [{"links": ("a>b",)}, {"routers": ("b",)}])
def test_policies_make_a_drain_safe_and_keep_off_the_equipment(steering, work):
    problem = drain.DrainProblem(NETWORK, (TRAFFIC,), **work)
    options = drain.DrainOptions(max_changes=0, max_policies=3, steering=steering)
    bare, result = (
        drain.solve(problem, o, LIMITS) for o in (replace(options, max_policies=0), options)
    )
    assert (bare.policies, bare.peaks.max()) == ((), pytest.approx(1.1))
    (step,) = result.policy_steps
    drained = NETWORK.with_changes(result.own).with_policies(result.policies)
    assert peak(result.during, TRAFFIC) == peak(drained, TRAFFIC) == pytest.approx(result.peaks[0])
    assert result.peaks[0] <= 0.8
    assert (result.remaining_bps[0], result.can_be_safe, result.policies_first) == (0, True, True)
    assert step.max_utilization == pytest.approx(peak(NETWORK.with_policies([step.new]), TRAFFIC))


def test_no_policy_is_added_where_a_metric_will_do():
    problem = drain.DrainProblem(NETWORK, (TRAFFIC,), links=("a>b",))
    result = drain.solve(problem, drain.DrainOptions(max_policies=3), LIMITS)
    assert (len(result.compensating), result.policies) == (1, ())
