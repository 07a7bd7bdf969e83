"""One subject's solves, with the real advisor run in this process between changes of state."""

import asyncio
import pickle
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property

import pytest

from tests.support.networks import network_of, random_network, random_traffic, traffic_of
from tests.support.square import at, event
from trimtab.advisors.weights.planner import Planner
from trimtab.advisors.weights.settings import Settings
from trimtab.config.network import NetworkConfig
from trimtab.core.lifecycle import Subject
from trimtab.core.state import EventsInput, SnapshotInput, State, TrafficInput
from trimtab.engine.advising.board import Board
from trimtab.engine.advising.solving import Solver
from trimtab.engine.assessing import sweeping
from trimtab.engine.assessing.assessment import Assessor
from trimtab.engine.journal.damping import Damper
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.workers import worker_process
from trimtab.store.database import Store
from trimtab_model import Router
from trimtab_model.failures import FailureKind, single_failures
from trimtab_model.routing import sweep_failures

SUBJECT = Subject("core", "weights")
SPURS = [("d", f"spur{number}", 1) for number in range(9)]
NETWORK = network_of(("a", "d", 10), ("a", "b", 10), ("b", "d", 10), *SPURS)


class Bench:
    def __init__(self, store):
        self.state, self.meanwhile, self.limits = State(), [], []
        self.damper = Damper("core", self.state, 60)
        self.take(SnapshotInput(NETWORK, at(0)), TrafficInput((traffic_of(("a", "d", 120)),)))
        settings, self.board = Settings(seconds=0.2), Board(store)
        self.solver = Solver(SUBJECT, settings, NetworkConfig(), self.damper, self.board, self)

    def take(self, *entries):
        for entry in entries:
            self.state = replace(self.state.after(entry, 1), version=self.state.version + 1)
            self.damper.take(self.state, 0)

    async def run(self, seconds, function, kind, job):
        """In place of the workers. Each job lets the next list of events happen."""
        self.limits.append(job.limits.seconds)
        self.take(*(EventsInput((e,)) for e in (self.meanwhile.pop(0) if self.meanwhile else ())))
        return function(
            kind, replace(job, limits=replace(job.limits, seconds=None, iterations=999))
        )

    def solve(self):
        return asyncio.run(self.solver.solve())


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path)) as opened:
        yield opened


def spurs_fail(*numbers):
    return [event("link_down", link=f"d>spur{number}") for number in numbers]


def test_one_failure_makes_a_solve_stale_but_a_stream_of_them_does_not(store):
    bench = Bench(store)
    bench.meanwhile = [spurs_fail(0), spurs_fail(1), spurs_fail(2)]
    assert [bench.solve().outcome, bench.solve().outcome] == ["stale", "proposed"]
    assert bench.limits == pytest.approx([0.2, 0.2, 0.02])
    assert bench.board.open[SUBJECT].state_version == bench.state.version - 1


@pytest.mark.parametrize(
    "meanwhile",
    [
        [[*spurs_fail(0, 1), event("link_down", link="b>d")]],
        [[*spurs_fail(0, 1), event("metric_change", link="b>d", metric=99)]],
        [spurs_fail(0, 1, 2), [event("metric_change", link="b>d", metric=99)]],
    ],
)
def test_a_plan_that_the_stream_has_undone_is_not_published(store, meanwhile):
    bench = Bench(store)
    bench.meanwhile = list(meanwhile)
    assert (bench.solve().outcome, bench.board.open) == ("stale", {})


def test_a_search_that_is_cut_short_says_so_and_goes_on_with_more_time(store, monkeypatch):
    bench, search, needed = Bench(store), Planner.search, 0.8

    def starved(planner):
        found = search(planner)
        if bench.limits[-1] >= needed:
            return found
        return replace(found, changes=(), after=found.before, cut_short=True)

    monkeypatch.setattr(Planner, "search", starved)
    first, second, third = bench.solve(), bench.solve(), bench.solve()
    assert first.reason == (
        "the worst link is at 120.0%, but the search ran out of time before it found a plan; "
        "it starts again with a limit of 0.4 s"
    )
    assert [result.goes_on for result in (first, second, third)] == [True, True, False]
    assert (third.outcome, bench.limits) == ("proposed", [0.2, 0.4, 0.8])

    bench, needed = Bench(store), 99
    *_, last = (bench.solve() for _ in range(5))
    assert (last.goes_on, "even 3.2 s was too little" in last.reason) == (False, True)


class Bystander(Router):
    """Does what the console's thread may do at any moment: it looks at the network."""

    def __reduce__(self):
        assert Bystander.network.link_index
        return str, ("seen",)


@dataclass(frozen=True)
class Cached:
    value: int

    @cached_property
    def large(self):
        return bytes(10**6)


def test_a_job_is_pickled_whole_while_another_thread_fills_a_cache():
    def fresh():
        Bystander.network = replace(NETWORK, routers=(Bystander(name="x"), *NETWORK.routers))
        return Bystander.network

    with pytest.raises(RuntimeError, match="dictionary changed size during iteration"):
        pickle.dumps(fresh(), pickle.HIGHEST_PROTOCOL)
    sent = pickle.loads(worker_process.frame(fresh())[worker_process.LENGTH.size :])
    assert (sent.routers[1:], sent.links) == (NETWORK.routers, NETWORK.links)
    assert len((cached := Cached(1)).large) > 1_000 * len(worker_process.frame(cached))


def test_the_sweep_goes_in_slices_yields_to_a_new_state_and_ends_complete(store, monkeypatch):
    monkeypatch.setattr(sweeping, "_SLICE_SECONDS", 0)
    network = random_network(1, routers=20, extra=20)
    first, second = (random_traffic(seed, network) for seed in (1, 2))
    slices = []

    def counted(network, series, failures):
        slices.append((series[0] is second, len(failures)))
        return sweep_failures(network, series, failures)

    async def story():
        ledger = Ledger("core", store, 1)
        await ledger.submit(SnapshotInput(network, at(0)), TrafficInput((first,)))
        assessor = Assessor(ledger, 0.8)
        await assessor.current()
        await ledger.submit(TrafficInput((second,)))
        task = asyncio.create_task(assessor.keep_swept())
        while not assessor.left_to_sweep:
            await asyncio.sleep(0)
        assert "among the 8 of 59" in assessor.left_to_sweep
        await assessor.current()
        while assessor.left_to_sweep:
            await asyncio.sleep(0.01)
        task.cancel()
        return assessor.worst_failures

    monkeypatch.setattr(sweeping, "sweep_failures", counted)
    worst = asyncio.run(story())
    whole = sweep_failures(network, [second], single_failures(network, FailureKind))
    fullest = [impact.max_utilization for impact in whole[:50]]
    assert [impact.max_utilization for impact in worst[:50]] == pytest.approx(fullest)
    losses = [sorted(impact.unroutable_bps for impact in some)[-10:] for some in (worst, whole)]
    assert losses[0] == pytest.approx(losses[1])  # kept however cool they leave the links
    assert sum(count for is_new, count in slices if not is_new) < 59
    assert max(count for _, count in slices) == 8
