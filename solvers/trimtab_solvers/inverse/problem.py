"""What the inverse solver is asked, and what it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from trimtab_model import InputError, MetricChange, Network
from trimtab_model.graph import DOWN
from trimtab_solvers.conventions import Conventions


@dataclass(frozen=True)
class InverseProblem:
    network: Network
    paths: Mapping[str, Sequence[str]]  # by name, the ids of the links from one router to another

    def __post_init__(self) -> None:
        for name, link_ids in self.paths.items():
            try:
                _check_path(self.network, link_ids)
            except InputError as error:
                raise InputError(f"path {name!r}: {error.cause}") from None


@dataclass(frozen=True, kw_only=True)
class InverseOptions(Conventions):
    """Nothing but the conventions binds the metrics."""


@dataclass(frozen=True, kw_only=True)
class InverseResult:
    """If it is neither realized nor overruled, and has no conflict, the limit came first."""

    realized: bool  # checked by the routing engine
    changes: tuple[MetricChange, ...] = ()
    lower_bound: int = 0  # on the number of changes
    # Names of paths that no metrics realize together. Given time, none of them can be left out.
    conflict: tuple[str, ...] = ()
    conflict_from_limits: bool = False  # without the options' limits these paths are realizable
    # Names of paths that traffic would leave although the metrics were right, because a router on
    # the way follows a range, a default or its preference for one area.
    overruled: tuple[str, ...] = ()

    @property
    def optimal(self) -> bool:
        return self.realized and len(self.changes) == self.lower_bound


def _check_path(network: Network, link_ids: Sequence[str]) -> None:
    indices = [network.find_link(link_id) for link_id in link_ids]
    links = [network.links[index] for index in indices]
    if not links:
        raise InputError("it has no links")
    for link, following in pairwise(links):
        if link.target != following.source:
            raise InputError(f"link {following.id!r} does not start where {link.id!r} ends")
    names = [links[0].source, *(link.target for link in links)]
    routers = [network.routers[network.router_index[name]] for name in names]
    if len(set(names)) < len(names):
        raise InputError(f"it passes {max(names, key=names.count)!r} twice")
    if routers[0].is_lan or routers[-1].is_lan:
        raise InputError("it must start and end at routers, not at a LAN")
    for router in routers[1:-1]:
        if router.overloaded:
            raise InputError(f"router {router.name!r} is overloaded, so it carries no transit")
    for index, link in zip(indices, links, strict=True):
        if network.metrics[index] == DOWN:
            raise InputError(f"link {link.id!r} is out of service")
