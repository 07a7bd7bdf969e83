"""What the tunnel planner is asked, and what it answers."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from trimtab_model import InputError, MetricChange, Network, TrafficMatrix
from trimtab_solvers.conventions import Conventions


@dataclass(frozen=True)
class Source:
    """A router's management traffic, and the tunnel that it could have."""

    router: str
    rate_bps: float
    tunnel_capacity_bps: float = 0.0  # 0 where no tunnel can be built
    tunnel_cost: float = 1.0

    def __post_init__(self) -> None:
        for what, value in (
            ("rate", self.rate_bps),
            ("tunnel capacity", self.tunnel_capacity_bps),
            ("tunnel cost", self.tunnel_cost),
        ):
            if not 0 <= value < math.inf:
                raise InputError(
                    f"the {what} of {self.router!r} must be finite and not negative, unlike {value}"
                )


@dataclass(frozen=True)
class TunnelsProblem:
    """One management domain. Routers go by name or label."""

    network: Network
    gateway: str
    sources: tuple[Source, ...]  # only these routers can have a tunnel
    share: float = 1.0  # of each link's capacity that management traffic may use
    # Ids of links that are tunnels already: wholly for management, and not bought twice.
    installed: frozenset[str] = frozenset()
    traffic: tuple[TrafficMatrix, ...] = ()  # the data traffic, which a plan must not congest
    # By link id, the least and most that a plan may set. `solve` fills it in from the options.
    ranges: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    outside_igp: frozenset[str] = frozenset()  # those of `installed` that no data can enter

    def __post_init__(self) -> None:
        network = self.network
        if not 0 < self.share <= 1:
            raise InputError(f"the share must be above 0 and at most 1, not {self.share}")
        try:
            gateway = network.routers[network.find_router(self.gateway)]
        except InputError as error:
            raise InputError(f"the gateway is an {error.cause}") from None
        if gateway.is_lan or not gateway.up:
            state = "a LAN, not a router" if gateway.is_lan else "down"
            raise InputError(f"the gateway {self.gateway!r} is {state}")
        for node, count in Counter(network.find_router(s.router) for s in self.sources).items():
            router = network.routers[node]
            if router.is_lan:
                raise InputError(f"source {router.name!r} is a LAN, not a router")
            if count > 1:
                raise InputError(f"source {router.name!r} appears more than once")
        for link in self.installed:
            if network.links[network.find_link(link)].target != gateway.name:
                raise InputError(f"link {link!r} does not end at the gateway, so it is no tunnel")


@dataclass(frozen=True, kw_only=True)
class TunnelsOptions(Conventions):
    """Twins keep their metrics: the way to one gateway seldom wants them to change alike."""

    # Carry the most traffic for this spend, instead of all of it for the least.
    budget: float | None = None
    # Under a budget, carry all of a source's traffic or none.
    whole_sources: bool = False
    # How far from the optimum the tree programs may be. 0 is exact.
    epsilon: float = 0.0
    # Use only circuits of the gateway's shortest-path tree.
    tree_only: bool = False
    # Work out the trade-offs. None does so up to 1,000 routers.
    curves: bool | None = None
    # Push no link's data traffic above `data_threshold`, or further above it than it is.
    guard: bool = True
    data_threshold: float = 0.8

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.budget is not None and not 0 <= self.budget < math.inf:
            raise InputError(f"the budget must be finite and not negative, unlike {self.budget}")
        if not 0 <= self.epsilon <= 1:
            raise InputError(f"epsilon must be from 0 to 1, not {self.epsilon}")
        if self.whole_sources and self.budget is None:
            raise InputError("whole sources are chosen only under a budget, so give one")


@dataclass(frozen=True, kw_only=True)
class Tunnel:
    """A one-way link to build, from a router to the gateway."""

    router: str
    metric: int
    capacity_bps: float
    cost: float
    load_bps: float = 0.0  # of admitted traffic


@dataclass(frozen=True, kw_only=True)
class LinkLoad:
    """Management traffic on a link, and the capacity that it may use there."""

    link: str
    source: str
    target: str
    load_bps: float
    capacity_bps: float


@dataclass(frozen=True, kw_only=True)
class Admission:
    """What a source gets."""

    router: str
    rate_bps: float
    carried_bps: float


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    """Why there is no plan: `load_bps` must leave `router`, and no way out is that wide."""

    router: str
    load_bps: float
    link: str
    link_capacity_bps: float
    tunnel_capacity_bps: float
    # A plan exists once every source can have a tunnel of at least this size.
    sufficient_tunnel_bps: float
    proved: bool  # False if time ran out first


@dataclass(frozen=True, kw_only=True)
class DataLink:
    """A link that a plan pushes over the threshold, or further over it."""

    link: str
    source: str
    target: str
    before: float
    after: float


@dataclass(frozen=True, kw_only=True)
class DataImpact:
    """What a plan does to data traffic. Each figure is the worst over the matrices."""

    max_utilization_before: float
    max_utilization_after: float  # with data kept out of the tunnels, as planned
    max_utilization_with_tunnels: float  # of the same links, if the IGP ran over the tunnels
    tunnel_data_bps: float  # how much it would send
    pushed_over: tuple[DataLink, ...]  # worst first


@dataclass(frozen=True, kw_only=True)
class TunnelsResult:
    """Congestion is the highest ratio of management load to the capacity that it may use."""

    tunnels: tuple[Tunnel, ...]
    changes: tuple[MetricChange, ...]  # in rollout order, after the tunnels
    cost: float
    congestion_before: float
    congestion_after: float  # if every source sends at its full rate
    congestion_admitted: float  # if each is held to its admission
    congestion_during: float  # the worst step of the rollout, at admitted rates
    admissions: tuple[Admission, ...]
    carried_before_bps: float  # what there is room for today
    # Bounds hold for plans that give each router one next hop, and with `tree_only` on the tree.
    lower_bound: float  # on the cost of carrying everything
    carried_bound_bps: float  # on what the budget can carry
    optimal: bool  # the cost, or under a budget that binds the carried traffic, meets its bound
    tree_cost: float | None  # of carrying everything on the shortest-path tree, if it can
    epsilon: float  # as used by the tree program
    obstacle: Obstacle | None = None  # set when there is no plan
    blocked_by_data: bool = False  # or this: every plan found would congest the data traffic
    # On the shortest-path tree: (size of every tunnel, cost) and (budget, carried bit/s).
    cost_by_size: tuple[tuple[float, float], ...] = ()
    carried_by_budget: tuple[tuple[float, float], ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def offered_bps(self) -> float:
        return math.fsum(admission.rate_bps for admission in self.admissions)

    @property
    def carried_bps(self) -> float:
        return math.fsum(admission.carried_bps for admission in self.admissions)
