"""A tunnel plan in one sentence."""

from trimtab.core.wording import counted, percent
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab_adapters.spelling.values import format_rate


def holds_back(plan: TunnelPlan) -> bool:
    return any(source.carried_bps < source.rate_bps for source in plan.sources)


def crowding(gateway: str, congestion: float) -> str:
    """The end of a sentence that begins "management traffic"."""
    return f"to {gateway} needs {percent(congestion)} of its allowance on the fullest link"


def summary(plan: TunnelPlan) -> str:
    """What is wrong and what the plan does about it."""
    state = f"Management traffic {crowding(plan.gateway, plan.congestion_before)}"
    if plan.blocked_by_data:
        return (
            f"{state}, but every plan that was found needs metric changes that would congest data "
            "traffic. Offer larger tunnels, or see the plan and the harm that it does with "
            "--no-guard, or `guard = false` in the daemon."
        )
    if not plan.feasible:
        return _obstacle(plan.obstacle)
    if plan.congestion_before <= 1 and not (plan.tunnels or plan.changes):
        return f"{state}, so no tunnel is needed."
    parts = []
    if plan.tunnels:
        parts.append(f"{counted(len(plan.tunnels), 'tunnel')} at a cost of {plan.cost:g}")
    if plan.changes:
        parts.append(counted(len(plan.changes), "metric change"))
    work = " and ".join(parts)
    if not (work or holds_back(plan)):
        return f"{state}, and no tunnel or metric in the gateway's area would relieve it."
    if not holds_back(plan):
        return f"{state}; {work} would bring that to {percent(plan.congestion_after)}."
    share = percent(plan.carried_bps / plan.offered_bps)
    effect = f"{work} would make room for {share}" if work else f"there is room for only {share}"
    return f"{state}; within a budget of {plan.budget:g}, {effect} of the traffic."


def _obstacle(obstacle: TunnelPlan.Obstacle) -> str:
    tunnel = "it cannot have a tunnel"
    if obstacle.tunnel_capacity_bps:
        tunnel = f"its tunnel {format_rate(obstacle.tunnel_capacity_bps)}"
    return (
        f"No plan {'exists' if obstacle.proved else 'was found'}: "
        f"{format_rate(obstacle.load_bps)} must leave {obstacle.router}, but link {obstacle.link} "
        f"takes only {format_rate(obstacle.link_capacity_bps)} and {tunnel}. Offer tunnels of at "
        f"least {format_rate(obstacle.sufficient_tunnel_bps)} at every source."
    )


def tunnel_item(tunnel: TunnelPlan.Tunnel) -> str:
    """Its name among the steps of a plan's progress."""
    return f"the tunnel from {tunnel.router}"
