"""Which policies are Trimtab's own, and how far the network has got with a plan of them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from trimtab.core.wire_policies import policy_from
from trimtab.v1.progress_pb2 import StepProgress
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.steer_pb2 import PolicyStep
from trimtab_adapters.router_config.policies import OWN_PREFIX
from trimtab_model import Network, Policy, Segment


class Swap(NamedTuple):
    """A step as the model's values."""

    old: Policy | None
    new: Policy | None

    @property
    def policy(self) -> Policy:
        policy = self.new or self.old
        assert policy is not None
        return policy

    def undone(self) -> "Swap":
        return Swap(self.new, self.old)


def swaps_in(steps: Iterable[PolicyStep]) -> list[Swap]:
    return [
        Swap(*(policy_from(p) if p.headend else None for p in (step.old, step.new)))
        for step in steps
    ]


def shape_of(policy: Policy) -> tuple[object, ...]:
    """What it does, however a router names it, orders its lists or scales their weights."""
    shares: Counter[tuple[Segment, ...]] = Counter()
    for each in max(policy.paths, key=lambda path: path.preference).lists:
        ends_there = each.segments[-1:] == (Segment(policy.endpoint),)
        shares[each.segments[:-1] if ends_there else each.segments] += each.weight  # type: ignore[assignment]
    total = sum(shares.values()) or 1
    lists = sorted((segments, round(weight / total, 3)) for segments, weight in shares.items())
    return policy.headend, policy.endpoint, str(policy.steering), policy.traffic_class, *lists


def own_policies(network: Network, plans: Sequence[Recommendation] = ()) -> tuple[Policy, ...]:
    """By their names, or where an input has none, by being just what one of these plans added."""
    steps = (step for plan in plans for step in plan.steer.policy_steps)
    added = {shape_of(swap.new) for swap in swaps_in(steps) if swap.new}
    return tuple(
        policy
        for policy in network.policies
        if policy.name.startswith(OWN_PREFIX) or (not policy.name and shape_of(policy) in added)
    )


def _in_place(swap: Swap, policies: Iterable[Policy]) -> list[Policy]:
    """Those that stand where the step works: they have its name, or do what it adds."""
    meant, shapes = swap.policy, [shape_of(policy) for policy in swap if policy]
    alike = (p for p in policies if (p.headend, p.endpoint) == (meant.headend, meant.endpoint))
    return [p for p in alike if (p.name and p.name == meant.name) or shape_of(p) in shapes]


def swapped(network: Network, swaps: Iterable[Swap]) -> Network:
    """With these steps made, whichever of them it shows already."""
    policies = list(network.policies)
    for swap in swaps:
        for policy in _in_place(swap, policies):
            policies.remove(policy)
        policies += [swap.new] if swap.new else []
    return network.without_policies().with_policies([*policies, *network.lsps])


def policy_ticks(steps: Sequence[PolicyStep], network: Network) -> tuple[StepProgress, ...]:
    ticks = []
    for step, swap in zip(steps, swaps_in(steps), strict=True):
        # A headend that is out of sight shows no policies, which does not mean that it has none.
        missing = not {swap.policy.headend, swap.policy.endpoint} <= network.router_index.keys()
        tick, found = (
            StepProgress(item=step.item, parts=1, missing=missing),
            _in_place(swap, network.policies),
        )
        shapes = [shape_of(policy) for policy in found]
        if not missing and (shape_of(swap.new) in shapes if swap.new else not found):
            tick.parts_done = 1
        elif swap.new and found and not (swap.old and shape_of(swap.old) in shapes):
            tick.expected, tick.found = in_words(swap.new), in_words(found[0])
        ticks.append(tick)
    return tuple(ticks)


def ways_of(policy: Policy) -> str:
    lists = max(policy.paths, key=lambda path: path.preference).lists
    total = sum(each.weight for each in lists)
    ways = [
        (f"{each.weight / total:.0%} " if len(lists) > 1 else "")
        + (f"via {', '.join(s.name for s in each.segments)}" if each.segments else "shortest paths")
        for each in lists
        if each.weight
    ]
    return " | ".join(ways) or "no valid list"


def in_words(policy: Policy) -> str:
    return f"{policy.steering} {ways_of(policy)}"
