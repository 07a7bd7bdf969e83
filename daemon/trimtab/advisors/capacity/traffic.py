"""The traffic to plan for, and its growth, where the history is to give them."""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from trimtab.core.wording import percent
from trimtab.v1.capacity_pb2 import PlanCapacityRequest
from trimtab_model import InputError, Network, TrafficMatrix
from trimtab_model.routing import Destinations, Routing
from trimtab_solvers.forecast.growth import LEAST_DAYS, fit_growth
from trimtab_solvers.forecast.history import YEAR, History


class Basis(NamedTuple):
    series: Sequence[TrafficMatrix]
    request: PlanCapacityRequest  # with its growth and start settled
    notes: list[str]


def basis_of(
    network: Network, series: Sequence[TrafficMatrix], request: PlanCapacityRequest
) -> Basis:
    basis = Basis(series, PlanCapacityRequest(), [])
    basis.request.CopyFrom(request)
    times = [matrix.time for matrix in series if matrix.time]
    if times and not request.HasField("start"):
        basis.request.start.FromDatetime(max(times))
    if request.growth_from_forecast:
        basis = _with_fitted_growth(basis)
    return _at_percentile(basis, network) if request.HasField("percentile") else basis


def _with_fitted_growth(basis: Basis) -> Basis:
    """Older matrices are raised to the newest one's level, from which growth is counted."""
    series, request, notes = basis
    if request.HasField("growth"):
        raise InputError("give a yearly growth or take it from the forecast, but not both")
    timed = [(matrix.time, matrix) for matrix in series if matrix.time]
    end = max((time for time, _ in timed), default=None)
    if not end or not (growth := fit_growth(History.of([m for _, m in timed], end))):
        raise InputError(
            f"the forecast needs {LEAST_DAYS} days of traffic with times to tell growth; give a "
            "yearly growth instead"
        )
    if (yearly := math.expm1(min(growth.total, 100))) < 0.0005:
        request.ClearField("years")
        note = f"The forecast finds no growth ({percent(yearly)} a year), so none is planned for."
        return Basis(series, request, [*notes, note])
    request.growth, year = yearly, timedelta(hours=YEAR)
    series = [matrix.scaled(math.exp(growth.total * ((end - t) / year))) for t, matrix in timed]
    return Basis(series, request, [*notes, f"The growth of {percent(yearly)} is the forecast's."])


def _at_percentile(basis: Basis, network: Network) -> Basis:
    """The same times are left out for every link, so each one's own percentile is no higher."""
    series, request, notes = basis
    if not 1 < request.percentile <= 100:
        raise InputError(
            f"the percentile must be above 1 and up to 100, not {request.percentile:g}"
        )
    destinations = Destinations.of(network, series)
    routing = Routing.to(destinations)
    loads = (routing.loads(destinations.demand(matrix)) + routing.background for matrix in series)
    peaks = [(load / network.capacities).max(initial=0) for load in loads]
    count = math.ceil(round(len(series) * request.percentile / 100, 9))
    kept = sorted(np.argsort(peaks, kind="stable")[:count].tolist())
    note = (
        f"The plan is for percentile {request.percentile:g}: of {len(series):,} matrices, it "
        f"leaves out the {len(series) - count:,} with the fullest link."
    )
    return Basis([series[index] for index in kept], request, [*notes, note])
