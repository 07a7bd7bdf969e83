"""What each policy and LSP is doing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from trimtab_model.network import Network
from trimtab_model.policies import CandidatePath, Policy, Tunnel
from trimtab_model.routing.destinations import Destinations
from trimtab_model.routing.questions.branches import Branches
from trimtab_model.routing.routed import Routing
from trimtab_model.traffic import TrafficMatrix

if TYPE_CHECKING:
    from trimtab_model.routing.steering.routed import SteeredRouting


@dataclass(frozen=True, eq=False)
class PolicyState:
    tunnel: Tunnel  # a `Policy` or an `Lsp`
    is_up: bool  # otherwise its traffic follows the IGP
    preference: int | None  # of a policy's active path
    valid: tuple[tuple[bool, ...], ...]  # for each list of each of a policy's `paths`
    rate_bps: float  # what enters it, before any loss
    _routing: "SteeredRouting" = field(repr=False)
    position: int  # in `Network.tunnels`

    @cached_property
    def branches(self) -> Branches:
        """Its ways from headend to endpoint, if it is up."""
        return Branches.of_tunnel(self._routing, self.position)

    @property
    def shares(self) -> dict[int, float]:
        """The part of its traffic on each link that it uses, in the order of travel."""
        return self.branches.shares if self.is_up else {}


def policy_states(
    network: Network,
    traffic: TrafficMatrix | None = None,
    *,
    crossing: int | Sequence[int] | None = None,
) -> tuple[PolicyState, ...]:
    """In the order of `Network.tunnels`: all, or those that use any link of `crossing`."""
    if not network.tunnels:
        return ()
    destinations = Destinations.of(network, [traffic] if traffic else [])
    routing = cast("SteeredRouting", (whole := Routing.to(destinations)).direct)
    virtual, choice = routing.virtual, routing.virtual.choice
    demand = destinations.demand(traffic) if traffic else np.zeros(routing.distance.shape)
    rates, is_wanted = (
        routing.tunnel_rates(whole.handed_over(demand)).tolist(),
        np.ones(len(choice.active)),
    )
    if crossing is not None:
        on_link = np.isin(np.arange(len(network.links)), crossing).astype(np.float64)
        is_wanted = virtual.charges(on_link, virtual.passage(None), None)
    lists, states = iter(choice.valid.tolist()), []
    for number, tunnel in enumerate(network.tunnels):
        paths = tunnel.paths if isinstance(tunnel, Policy) else tuple[CandidatePath, ...]()
        valid = tuple(tuple(next(lists) for _ in path.lists) for path in paths)
        usable = (path.preference for path, each in zip(paths, valid, strict=True) if any(each))
        figures = bool(choice.active[number]), max(usable, default=None), valid, rates[number]
        if is_wanted[number] > 0:
            states.append(PolicyState(tunnel, *figures, routing, number))
    return tuple(states)
