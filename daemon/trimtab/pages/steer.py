"""A plan of policies on the map."""

from collections.abc import Sequence

from trimtab.advisors.steer.progress import swapped, swaps_in
from trimtab.pages.scene import Marks
from trimtab.v1.steer_pb2 import PolicyStep, SteerPlan
from trimtab.views.steer import step_numbers
from trimtab_model import Network
from trimtab_model.policies import Tunnel
from trimtab_model.routing import policy_states

_DRAWN = 30  # more would mark the whole map


def before_and_after(plan: SteerPlan, network: Network) -> list[tuple[str, Network, Marks]]:
    """The plan may be older than the network, and so be partly typed in or name lost links."""
    changes = [change for change in plan.changes if change.link in network.link_index]
    swaps = swaps_in(plan.policy_steps)
    before = network.with_metrics({change.link: change.old for change in changes})
    before = swapped(before, [swap.undone() for swap in reversed(swaps)])
    after = swapped(network.with_metrics({change.link: change.new for change in changes}), swaps)
    first, going = len(plan.changes) + 1, Marks().add_links("changed", (c.link for c in changes))
    coming = mark_policies(Marks(), after, plan.policy_steps, first).add_changes(changes)
    return [
        ("Before", before, mark_policies(going, before, plan.policy_steps, first)),
        ("After", after, coming),
    ]


def mark_policies(marks: Marks, network: Network, steps: Sequence[PolicyStep], first: int) -> Marks:
    """The ways of the steps' policies that the network has, each with its step where it starts."""
    swaps = zip(step_numbers(first), swaps_in(steps[:_DRAWN]), strict=False)
    numbers: dict[Tunnel, int | str] = {
        policy: number for number, swap in swaps for policy in swap if policy
    }
    for state in policy_states(network) if numbers else ():
        if (number := numbers.get(state.tunnel)) is None or not state.is_up:
            continue
        marks.add_routers("end", [state.tunnel.headend, state.tunnel.endpoint])
        for index in state.shares:
            link = network.links[index]
            marks.add_links(
                "policy", (network.links[half].id for half in network.circuit_of(index))
            )
            if link.source == state.tunnel.headend:
                known = marks.notes.get(link.id)
                marks.notes[link.id] = f"{known}, {number}" if known else f"step {number}"
    return marks
