"""The tunnels' own configuration, which lets only management traffic in."""

from collections.abc import Sequence
from ipaddress import IPv4Network

from trimtab.core.wording import listed
from trimtab.v1.tunnels_pb2 import TunnelPlan
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.gre import Gre, Setup
from trimtab_adapters.tables.sources import SourceRow
from trimtab_model import MetricChange
from trimtab_solvers.tunnels import Tunnel, TunnelsProblem, with_tunnels
from trimtab_solvers.tunnels.steering import draws_traffic, partly_bypassed

_MOST_TUNNELS = 200


def add_setup(
    plan: TunnelPlan,
    problem: TunnelsProblem,
    tunnels: Sequence[Tunnel],
    changes: Sequence[MetricChange],
    rows: Sequence[SourceRow],
    prefix: IPv4Network | None,
    vendor: Vendor,
    names: IgpNames,
) -> None:
    plan.management_prefix = str(prefix or "")
    del plan.setup[:]
    if not tunnels:
        return
    built = with_tunnels(problem, tunnels, changes)
    plan.advertised = draws_traffic(built)
    ends = {row.router: (row.tunnel_source, row.tunnel_destination) for row in rows}
    wanted = [Gre(t.router, t.metric, *ends[t.router]) for t in tunnels[:_MOST_TUNNELS]]
    setup = Setup(problem.network, plan.gateway, prefix, vendor, names)
    for step in setup.steps(wanted, advertise=plan.advertised):
        plan.setup.add(**step._asdict())
    if len(tunnels) > _MOST_TUNNELS:
        plan.warnings.append(f"Only the first {_MOST_TUNNELS} tunnels have their lines.")
    if tied := partly_bypassed(built):
        plan.warnings.append(
            f"The plan counts on another path beside the tunnel from {listed(tied)}, but a static "
            "route sends everything into it. Add a route for that path too."
        )
    if plan.advertised and problem.outside_igp:
        plan.warnings.append("The routers of installed tunnels must advertise the prefix too.")
    if plan.advertised and len(problem.network.area_names) > 1:
        plan.warnings.append(
            "Routers in other areas may reach a redistributed prefix by another border router "
            "than they reach the gateway, which is not simulated."
        )
