"""A plan promises no more of failures than its guard has checked."""

from trimtab.v1.weights_pb2 import WeightsPlan
from trimtab.views import weights
from trimtab.views.blocks import Facts


def guard_line(**fields):
    plan = WeightsPlan(changes=[{}], rollout={"steps": [{}]}, failure_limit=1, **fields)
    blocks = [block for block in weights.describe(plan) if isinstance(block, Facts)]
    return dict(item for block in blocks for item in block.items)["Guard"]


def test_a_guard_that_ran_out_of_time_says_so_beside_its_limit():
    assert guard_line() == "no single failure takes a link above 100.0%"
    assert guard_line(untried_failures=40).endswith("above 100.0%, but 40 were not tried")
