"""Policies and LSPs, for a person."""

from collections.abc import Sequence

from trimtab.core.wording import counted, percent
from trimtab.v1.simulation_pb2 import PolicyStatus
from trimtab.views.blocks import Table
from trimtab_adapters.spelling.values import format_rate

_ROWS = 15


def policy_table(policies: Sequence[PolicyStatus], title: str = "Policies and LSPs") -> list[Table]:
    """None if there are none."""
    has_rates = any(policy.HasField("rate_bps") for policy in policies)
    rows = [
        (p.id, p.headend, p.endpoint, takes(p), state_of(p), way_of(p))
        + (format_rate(p.rate_bps),) * has_rates
        for p in policies
    ]
    columns = ("Policy", "Headend", "Endpoint", "Takes", "State", "Way") + ("Rate",) * has_rates
    return [Table(title, columns, rows, _ROWS)] if rows else []


def tally(policies: Sequence[PolicyStatus]) -> str:
    """`12, of which 2 down`."""
    down = sum(not policy.up for policy in policies)
    return f"{len(policies):,}, " + (f"of which {down:,} down" if down else "all up")


def takes(policy: PolicyStatus) -> str:
    return f"class {policy.traffic_class}" if policy.traffic_class else policy.steering


def state_of(policy: PolicyStatus) -> str:
    if policy.on_backup:
        return f"on its backup, preference {policy.preference}"
    return "up" if policy.up else "down"


def way_of(policy: PolicyStatus) -> str:
    if not policy.up:
        return "-"
    if policy.kind == "lsp":
        return f"LSP of {counted(len(policy.links), 'link')}" if policy.links else "LSP"
    return " | ".join(f"via {each}" if each else "shortest paths" for each in policy.segments)


def carriers(policies: Sequence[PolicyStatus], shares: Sequence[float]) -> str:
    """Those that carry a path, each with its share of it unless that is all."""
    return ", ".join(
        f"{policy.id} ({way_of(policy)}{f', {percent(share)}' * (share < 0.9995)})"
        for policy, share in zip(policies, shares, strict=True)
    )
