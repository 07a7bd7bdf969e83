"""A plan for maintenance on the map."""

from trimtab.advisors.steer.progress import swapped, swaps_in
from trimtab.core.wire import changes_from
from trimtab.pages.layout import Places
from trimtab.pages.scene import Json, Marks, scene
from trimtab.pages.steer import mark_policies
from trimtab.v1.drain_pb2 import DrainPlan
from trimtab_model import Network
from trimtab_model.failures import after_failures, link_failure, router_failure


def drain_scenes(plan: DrainPlan, network: Network, places: Places) -> list[Json]:
    changes = [change for change in plan.changes if change.link in network.link_index]
    out = [link_failure(network, link) for link in plan.links if link in network.link_index]
    out += [router_failure(network, name) for name in plan.routers if name in network.router_index]
    during = after_failures(network.with_changes(changes_from(changes)), out)
    to_change = Marks().add_links("changed", (change.link for change in changes))
    marks = Marks().add_changes([c for c in changes if c.link in plan.compensating_links])
    marks.add_routers("cut", (name for name in plan.cut_off if name in network.router_index))
    steered = swapped(during, swaps_in(plan.policy_steps))
    mark_policies(
        marks, steered, plan.policy_steps, 0 if plan.policies_first else len(plan.changes) + 1
    )
    caption = f"The worst of {plan.matrix_count} traffic matrices." * (plan.matrix_count > 1)
    return [
        scene("Before", network, places, plan.loads_before, to_change, caption),
        scene("During the work", during, places, plan.loads_during, marks, caption),
    ]
