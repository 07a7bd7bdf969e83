from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.support import oracle
from tests.support.networks import random_network, random_traffic
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_model.failures import REROUTING, after_failures, single_failures
from trimtab_solvers.forecast import fit
from trimtab_solvers.forecast.crossings import filling
from trimtab_solvers.forecast.history import hour_of, median

START = datetime(2026, 3, 2, tzinfo=UTC)  # a Monday
NETWORK = random_network(1)
BASE = random_traffic(1, NETWORK, mean=3)


def truth(hour, growth=0.4):
    daily = 1 + 0.5 * np.sin((hour + 3 * BASE.sources) * np.pi / 12)
    weekend = 0.7 if hour % 168 >= 120 else 1
    rates = BASE.rates_bps * daily * weekend * (1 + growth) ** (hour / 8766)
    return replace(BASE, rates_bps=rates, time=START + timedelta(hours=hour))


def damaged(seed, weeks, growth):
    """Noise, a gap, lost hours, spikes, and a router that is out or throttled for four days."""
    rng = np.random.default_rng(seed)
    gap, outage = rng.integers(0, weeks * 168 - 96, 2)
    for hour in range(weeks * 168):
        matrix = truth(hour, growth)
        factor = rng.lognormal(0, 0.02, len(BASE.sources))
        factor *= np.where(rng.random(len(factor)) < 0.01, 20, 1)
        factor *= rng.choice([1, 0, 0.3, 4], p=[0.96, 0.01, 0.01, 0.02])
        if outage <= hour < outage + 96:
            factor *= np.where((BASE.sources == 2) | (BASE.targets == 2), seed % 2 / 2, 1)
        if not gap <= hour < gap + 48 and rng.random() > 0.05:
            yield replace(matrix, rates_bps=matrix.rates_bps * factor).take(factor > 0)


def error(forecast, hours, growth=0.4):
    pairs = [(forecast.matrix(hour_of(START) + hour), truth(hour, growth)) for hour in hours]
    return sum(a.distance_to(b) for a, b in pairs) / sum(b.total_bps for _, b in pairs)


@pytest.mark.parametrize(("seed", "growth"), [(0, 0.35), (1, 0.35), (2, 0), (3, -0.2), (5, 1)])
def test_gaps_spikes_and_outages_bend_neither_growth_nor_pattern(seed, growth):
    forecast = fit(list(damaged(seed, 4, growth)))

    assert np.expm1(forecast.growth.total) == pytest.approx(growth, abs=0.05)
    assert error(forecast, range(700, 868), growth) < 0.04
    assert forecast.margin < 0.05


def test_a_router_has_its_own_growth_and_a_weekly_event_is_kept():
    def matrix(hour):
        plain = truth(hour, 0.1)
        own = np.where(BASE.sources == 0, 2 ** (hour / 8766), 1)
        return replace(plain, rates_bps=plain.rates_bps * own * (3 if hour % 168 == 50 else 1))

    forecast = fit([matrix(hour) for hour in range(504)])

    assert np.expm1(forecast.growth.sent) == pytest.approx([1.2] + [0.1] * 6, abs=0.01)
    future = matrix(50 + 168 * 8)
    assert forecast.matrix(hour_of(future.time)).distance_to(future) < 0.01 * future.total_bps


def test_too_little_history_fits_no_growth_and_monthly_peaks_are_enough():
    assert fit([truth(hour) for hour in range(12 * 24)]).growth is None
    assert fit([BASE]).matrix(500_000).distance_to(BASE) < 1e-4

    months = [(START + timedelta(days=d), 1.4 ** (d / 365.25)) for d in range(0, 360, 30)]
    growth = fit([replace(BASE.scaled(factor), time=time) for time, factor in months]).growth
    assert np.expm1(growth.total) == pytest.approx(0.4, abs=0.001)


def test_links_fill_when_plain_routing_says_so():
    forecast = fit([truth(hour) for hour in range(504)])
    peaks = [truth(hour).scaled(1.4 ** ((503 - hour) / 8766)) for hour in range(24)]
    failed = [after_failures(NETWORK, [f]) for f in single_failures(NETWORK, REROUTING)]

    for case, states in zip(
        filling(NETWORK, forecast, 30), ([NETWORK], [NETWORK, *failed]), strict=True
    ):
        loads = [oracle.carry(oracle.flows(state, peak))[0] for state in states for peak in peaks]
        fullest = np.array(
            [max(load[k.id] for load in loads) / k.capacity_bps for k in NETWORK.links]
        )
        used = fullest > 0
        years = np.maximum(np.log(0.8 / fullest[used]) / np.log(1.4), 0)
        assert case.passes(0.8)[used] == pytest.approx(years, abs=0.01)


def test_on_abilene_it_beats_the_same_hour_yesterday(data):
    network = read_topology([Document.open(data / "abilene/links.csv")])
    week = read_demands(Document.open(data / "abilene/week-hourly.csv"), network)
    blind, reported = fit(week[:-24]), fit(week).backtest

    total = sum(matrix.total_bps for matrix in week[-24:])
    own = sum(blind.matrix(hour_of(m.time)).distance_to(m) for m in week[-24:]) / total
    naive = sum(a.distance_to(b) for a, b in zip(week[-48:], week[-24:], strict=False)) / total
    assert (reported.error, reported.error_of_yesterday) == pytest.approx((own, naive), abs=1e-3)
    assert own < naive


@pytest.mark.filterwarnings("ignore:All-NaN")
@pytest.mark.parametrize("length", [1, 2, 5, 8, 9, 30])
def test_the_quick_median_is_numpys(length):
    rng = np.random.default_rng(length)
    values = rng.normal(size=(200, length)).astype(np.float32)
    values[rng.random(values.shape) < 0.4] = np.nan
    np.testing.assert_allclose(median(values), np.nanmedian(values, axis=1), rtol=1e-6)
