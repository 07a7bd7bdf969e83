"""A measured matrix, as from flow records, bent as little as the link counters demand.

Flows know who talks to whom, but they are sampled and some are lost. Counters miss nothing.
"""

from dataclasses import replace

import numpy as np

from trimtab_model import Demand, TrafficMatrix
from trimtab_model.graph import DOWN, Bools, Floats
from trimtab_model.routing import Destinations, Routing
from trimtab_solvers.estimation.fitting import Fit
from trimtab_solvers.estimation.problem import (
    EstimationOptions,
    EstimationProblem,
    EstimationResult,
)
from trimtab_solvers.estimation.screening import screened
from trimtab_solvers.limits import Limits, Run

_ROUNDS = (20, 80, 200)
# A router that exports nothing starts with this part of each target's traffic, so it can grow.
_SEED = 1e-3
_GROWN = 3
_POOR_FIT = 0.05


def correct(
    problem: EstimationProblem,
    prior: TrafficMatrix,
    options: EstimationOptions | None = None,
    limits: Limits | None = None,
) -> EstimationResult:
    """Only the problem's link loads are used. The prior's targets may be of any kind."""
    options, run = options or EstimationOptions(), Run(limits or Limits(), None)
    problem, warnings = screened(problem, options.saturation)
    network = problem.network
    measured = np.full(len(network.links), np.nan)
    for link, rate in problem.loads_bps.items():
        measured[network.find_link(link)] = rate
    destinations = Destinations.of(network, [prior])
    known, links = destinations.demand(prior), _Links(destinations)
    before = links.read(known)
    full = (measured >= options.saturation * network.capacities) & (network.metrics != DOWN)
    links.drop_at(full, measured, known)

    is_silent = (known.sum(axis=0) == 0) & ~network.graph.is_lan
    seeds = np.outer(known.sum(axis=1) * _SEED / max(is_silent.sum(), 1), is_silent)
    seeds[list(destinations.class_rows.values())] = 0  # what is added has no class
    demand = known
    if (unit := np.nansum(measured) / max(len(problem.loads_bps), 1)) and known.any():
        # A wrong sampling rate scales everything, and must not be blamed on the longest paths.
        shown = links.read(known)[~np.isnan(measured)].sum()
        scale = np.nansum(measured) / shown if shown else 1
        demand = unit * _fitted(links, (known + seeds) * scale / unit, measured / unit, run)
        demand[(known == 0) & (demand <= _GROWN * scale * seeds)] = 0
    modelled, total = links.read(demand), np.nansum(measured) or 1
    misfit = float(np.nansum(np.abs(modelled - measured)) / total)
    if (gap := np.nansum(np.abs(before - measured)) / total) > _POOR_FIT:
        warnings.append(f"the demands differed from the link counters by {gap:.0%}")
    if misfit > _POOR_FIT:
        worst = network.links[int(np.nanargmax(np.abs(modelled - measured)))].id
        warnings.append(
            f"no correction explains the counters, least of all that of link {worst}: check the "
            "metrics, and whether some traffic could not be placed"
        )
    if run.expired:
        warnings.append("the correction was stopped before it had settled; allow more seconds")
    ids, dropped = list(network.link_index), modelled / links.survival - modelled
    return EstimationResult(
        traffic=replace(
            _matrix(destinations, prior, known, demand), time=problem.time or prior.time
        ),
        modelled_bps=dict(zip(ids, modelled.tolist(), strict=True)),
        misfit_ratio=misfit,
        dropped_bps={ids[link]: float(dropped[link]) for link in np.flatnonzero(dropped > 0)},
        warnings=tuple(warnings),
    )


class _Links:
    """What each link's counter reads under demands `[row, source]`."""

    def __init__(self, destinations: Destinations) -> None:
        self._routing = Routing.to(destinations)
        self.survival = np.ones(len(destinations.network.links))

    def drop_at(self, full: Bools, measured: Floats, demand: Floats) -> None:
        """A full link's counter hides what it drops, which flows have seen come in."""
        for _ in range(min(int(full.sum()), _ROUNDS[0])):  # one full link may feed another
            offered = (self.read(demand) / self.survival)[full]
            self.survival[full] = measured[full] / np.maximum(offered, measured[full])

    def read(self, demand: Floats) -> Floats:
        return self._routing.loads(demand, self.survival) * self.survival

    def charge(self, prices: Floats) -> Floats:
        return self._routing.charges(prices, survival=self.survival)


def _fitted(links: _Links, prior: Floats, measured: Floats, run: Run) -> Floats:
    fit, allowed = Fit(links, measured, run), run.limits.iterations
    # Each round starts from the last one's demands, so a seed that must grow far gets there.
    for steps in _ROUNDS:
        left = steps if allowed is None else allowed - fit.iterations
        prior = fit.improve(prior, min(steps, left))
        fit.forget()
    return prior


def _matrix(
    destinations: Destinations, prior: TrafficMatrix, known: Floats, demand: Floats
) -> TrafficMatrix:
    """The prior's demands, each scaled as its cell was, and then those that it lacked."""
    rows, sources = destinations.cells(prior)
    growth = np.divide(demand, known, out=np.ones(known.shape), where=known > 0)
    rates = prior.rates_bps * np.where(rows >= 0, growth[rows, sources], 1)
    targets = {row: target for target, row in destinations.row_of.items()}
    routers = destinations.network.routers
    added = (
        Demand(routers[source].name, targets[row], demand[row, source])
        for row, source in np.argwhere((known == 0) & (demand > 0)).tolist()
    )
    return replace(prior, rates_bps=rates, time=None, estimated=False).with_demands(added)
