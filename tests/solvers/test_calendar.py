import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import product

import networkx as nx
import pytest

from tests.support import oracle
from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from trimtab_model.failures import REROUTING, after_failures, single_failures
from trimtab_model.jobs import Job
from trimtab_solvers import Limits
from trimtab_solvers.calendar import CalendarProblem, Outlook, solve

HOURS = 6
NO_LIMIT = Limits(seconds=None)


def at(hour):
    return datetime(2026, 3, 2, tzinfo=UTC) + timedelta(hours=hour)


class Case:
    """A small network, and brute force by paths and by NetworkX. Time goes in half hours."""

    def __init__(self, seed):
        self.rng, self.network = random.Random(seed), random_network(seed, routers=6, extra=5)
        self.series = [
            replace(random_traffic(seed * 10 + hour, self.network, 5), time=at(hour))
            for hour in range(HOURS)
        ]
        self.target = 1.3 * max(oracle.max_utilization(self.network, m) for m in self.series)
        self.judged = cache(self._judged)

    def job(self, name, **times):
        if self.rng.random() < 0.25:
            return Job(name=name, routers=(self.rng.choice(self.network.routers).name,), **times)
        return Job(name=name, links=(self.rng.choice(self.network.links).id,), **times)

    def fixed(self, name):
        start = self.rng.randrange(2 * HOURS - 3) / 2
        return self.job(name, start=at(start), end=at(start + self.rng.choice([0.5, 1, 2])))

    def state(self, jobs, *more):
        out = [failure for job in jobs for failure in job.failures(self.network)[0]]
        return after_failures(self.network, [*out, *more])

    def parts(self, state):
        graph = nx.Graph()
        graph.add_nodes_from(router.name for router in state.routers if router.up)
        graph.add_edges_from((k.source, k.target) for k in state.links if k.up)
        return nx.number_connected_components(graph)

    def _judged(self, jobs, half):
        state = self.state(jobs)
        peak = oracle.max_utilization(state, self.series[half // 2])
        return peak, peak <= self.target and self.parts(state) == 1

    def under_way(self, spans, half):
        return frozenset(job for job, (a, b) in spans.items() if a <= at(half / 2) < b)

    def solve(self, jobs):
        problem = CalendarProblem(self.network, Outlook(self.series), jobs, self.target)
        return solve(problem, NO_LIMIT)


@pytest.mark.parametrize("seed", range(25))
def test_verdicts_match_brute_force(seed):
    case = Case(seed)
    jobs = [case.fixed(name) for name in "abcd"]
    spans = {job: (job.start, job.end) for job in jobs}
    sets = {half: case.under_way(spans, half) for half in range(2 * HOURS)}

    for verdict in case.solve(jobs).verdicts:
        own = {half: each for half, each in sets.items() if verdict.job in each}
        judged = {half: case.judged(each, half) for half, each in own.items()}
        assert verdict.max_utilization == pytest.approx(max(peak for peak, _ in judged.values()))
        clashing = {
            half: set(clash.jobs)
            for clash, half in product(verdict.clashes, own)
            if clash.span.start <= at(half / 2) < clash.span.end
        }
        assert clashing == {h: {j.name for j in own[h]} for h, (_, ok) in judged.items() if not ok}
        assert verdict.safe == (not clashing)
        if all(case.parts(case.state(each)) == 1 for each in own.values()):
            harmless = [
                f
                for f in single_failures(case.network, REROUTING)
                if case.parts(case.state((), f)) == 1
            ]
            cutting = {
                f for f in harmless for each in own.values() if case.parts(case.state(each, f)) > 1
            }
            assert {e.failure for e in verdict.exposures} & set(harmless) == cutting


@pytest.mark.parametrize("seed", range(25))
def test_placements_match_brute_force(seed):
    case = Case(seed)
    fixed, movable = case.fixed("fixed"), []
    for name in "abc":
        first, hours = case.rng.randrange(3), case.rng.choice([1, 1.5, 2])
        movable.append(case.job(name, hours=hours, earliest=at(first), latest=at(first + 4)))

    def score(starts):
        """Fewer jobs left out, then less traffic. None if it is not safe."""
        spans = {
            j: (s, s + timedelta(hours=j.hours)) for j, s in zip(movable, starts, strict=True) if s
        }
        volume = 0
        for half in range(2 * HOURS):
            placed = case.under_way(spans, half)
            beside = case.under_way({fixed: (fixed.start, fixed.end)}, half)
            sets = [placed, *({job} for job in placed)] if placed else []
            if not all(case.judged(beside | each, half)[1] for each in sets):
                return None
            volume += len(placed) * case.series[half // 2].total_bps
        return starts.count(None), volume

    choices = (
        [None, *(j.earliest + timedelta(hours=k) for k in range(int(5 - j.hours)))] for j in movable
    )
    best = min(filter(None, map(score, product(*choices))))
    result = case.solve([*movable, fixed])

    assert score([v.span and v.span.start for v in result.verdicts[:3]]) == pytest.approx(best)
    assert result.optimal
    assert all(v.safe if v.span else v.clashes for v in result.verdicts[:3])


SQUARE = network_of(*((a, b, 1, 100.0) for a, b in ("ab", "bd", "ac", "cd")))


def test_the_quietest_hour_is_given_up_to_fit_another_job_in():
    rates = (10, 20, 30, 40, 50)
    series = [replace(traffic_of(("a", "d", r)), time=at(hour)) for hour, r in enumerate(rates)]
    jobs = [
        Job(name="one", links=("a>b",), hours=2, earliest=at(0), latest=at(4)),
        Job(name="two", links=("a>c",), hours=1, earliest=at(0), latest=at(2)),
        Job(name="six", links=("c>d",), hours=1, earliest=at(1), latest=at(2)),
        Job(name="ten", routers=("b",), hours=3, earliest=at(0), latest=at(3)),
    ]
    one, two, six, ten = solve(CalendarProblem(SQUARE, Outlook(series), jobs), NO_LIMIT).verdicts

    assert [verdict.span.start for verdict in (one, two, six)] == [at(2), at(0), at(1)]
    assert (ten.span, ten.in_the_way) == (None, ("two", "six"))


def test_real_traffic_judges_within_the_history_and_the_forecast_beyond():
    def rate(hour):
        return 99 if hour == 27 else 90 if hour % 24 == 20 else 30

    series = [replace(traffic_of(("a", "d", rate(h))), time=at(h)) for h in range(168)]
    jobs = [Job(name=str(h), links=("a>b",), start=at(h), end=at(h + 1)) for h in (27, 195, 212)]
    verdicts = solve(CalendarProblem(SQUARE, Outlook(series), jobs), NO_LIMIT).verdicts

    found = [(v.safe, round(v.max_utilization, 3), v.is_forecast) for v in verdicts]
    assert found == [(False, 0.99, False), (True, 0.3, True), (False, 0.9, True)]
