"""Random early detection as a fluid: the loads at which loss and traffic agree."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from trimtab_model.graph import Floats, Graph
from trimtab_model.jit import kernel
from trimtab_model.network import Network
from trimtab_model.routing.forwarding import HOP_BY_HOP, Forwarding, carry

_TOLERANCE = 1e-12
_MAX_ROUNDS = 5_000
_MIXED, _PROGRESS = 6, 0.9  # guesses, and the most of its error that a round may leave


def red_thresholds(network: Network, default: float) -> Floats:
    """The utilization at which each link starts to drop."""
    own = (link.red_threshold for link in network.links)
    return np.array([default if threshold is None else threshold for threshold in own])


def survival_at(utilization: Floats, thresholds: Floats) -> Floats:
    """The part of its offered load that each link passes on: min(1, u / (u - threshold*u + t))."""
    excess: Floats = np.maximum(utilization - thresholds, 0)
    return 1 / (1 + excess)


def settle(
    graph: Graph, forwarding: Forwarding, demand: Floats, capacities: Floats, thresholds: Floats
) -> Floats:
    """Each link's survival, where traffic follows these rows."""
    if (forwarding.targets == HOP_BY_HOP).any():
        starting = _starting(graph, forwarding, demand)
        return fixed_point(partial(_offered, graph, forwarding, starting), capacities, thresholds)
    return fixed_point(
        lambda kept: carry(graph, forwarding, demand, kept)[0], capacities, thresholds
    )


def accelerated_fixed_point(
    loads: Callable[[Floats], Floats], capacities: Floats, thresholds: Floats
) -> Floats:
    """As `fixed_point`, in fewer rounds that each cost a little more (Anderson, 1965).

    Each guess mixes the last few so that their errors cancel. Where that stops paying, the
    plain iteration takes over.
    """
    guess, least = np.zeros(len(capacities)), np.inf
    images: deque[Floats] = deque(maxlen=_MIXED)
    errors: deque[Floats] = deque(maxlen=_MIXED)
    while True:
        survival = np.exp(guess)
        images.append(np.log(survival_at(loads(survival) / capacities, thresholds)))
        errors.append(images[-1] - guess)
        if (size := np.abs(errors[-1]).max(initial=0)) < _TOLERANCE:
            return survival
        if not size < _PROGRESS * least:
            return fixed_point(loads, capacities, thresholds, guess)
        lossy = np.flatnonzero(np.any(errors, axis=0))
        mix = np.linalg.lstsq(np.diff(errors, axis=0).T[lossy], errors[-1][lossy])[0]
        guess = np.minimum(images[-1] - mix @ np.diff(images, axis=0), 0) * (images[-1] < 0)
        least = size


def fixed_point(
    loads: Callable[[Floats], Floats],
    capacities: Floats,
    thresholds: Floats,
    log_survival: Floats | None = None,
) -> Floats:
    """The survival of each link that agrees with the `loads` that it leads to.

    Loss upstream lightens links downstream, and links can feed each other in a cycle. Plain
    iteration can then swing for ever, so the step shrinks whenever it overshoots. Steps are taken
    in the logarithm, where the map's slope is bounded however great the overload.
    """
    log_survival = np.zeros(len(capacities)) if log_survival is None else log_survival.copy()
    step, previous = 1.0, np.zeros(len(capacities))
    for _ in range(_MAX_ROUNDS):
        survival = np.exp(log_survival)
        error = np.log(survival_at(loads(survival) / capacities, thresholds)) - log_survival
        if np.abs(error).max(initial=0) < _TOLERANCE:
            break
        overshot = error @ previous < -0.5 * (previous @ previous)
        step = step * 0.6 if overshot else min(1.0, step * 1.05)
        log_survival += step * error
        previous = error
    return survival


@kernel
def _starting(graph: Graph, forwarding: Forwarding, demand: Floats) -> Floats:
    """For each entry, the traffic that starts at its link's tail."""
    starting = np.empty(len(forwarding.links))
    for row in range(len(forwarding.targets)):
        for entry in range(forwarding.start[row], forwarding.start[row + 1]):
            starting[entry] = demand[row, graph.tail[forwarding.links[entry]]]
    return starting


@kernel
def _offered(graph: Graph, forwarding: Forwarding, starting: Floats, survival: Floats) -> Floats:
    """The loads of `carry`, without a look at the many nodes that a row's traffic never reaches."""
    load, present = np.zeros(len(graph.tail)), np.zeros(len(graph.is_lan))
    for row in range(len(forwarding.targets)):
        sender, sending = -1, 0.0
        present[:] = 0
        for entry in range(forwarding.start[row], forwarding.start[row + 1]):
            link = forwarding.links[entry]
            if graph.tail[link] != sender:
                sender = graph.tail[link]
                sending, present[sender] = present[sender] + starting[entry], 0.0
            offered = sending * forwarding.share[entry]
            load[link] += offered
            present[graph.head[link]] += offered * survival[link]
    return load
