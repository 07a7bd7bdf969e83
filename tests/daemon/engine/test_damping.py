from dataclasses import replace
from datetime import UTC, datetime

from tests.support.networks import network_of
from tests.support.square import at, event
from trimtab.core.state import EventsInput, SnapshotInput, State
from trimtab.engine.journal.damping import Damper

RING = network_of(("a", "b", 1), ("b", "c", 1), ("c", "a", 1))


class Bench:
    def __init__(self, seconds=60):
        self.state = State().after(SnapshotInput(RING, at(0)), 1)
        self.damper = Damper("core", self.state, seconds)

    def take(self, entry, now):
        self.state = self.state.after(entry, 1)
        self.damper.take(self.state, now)

    def flap(self, *seconds, kind="link", **where):
        for second in seconds:
            self.take(EventsInput((event(f"{kind}_down", second, **where),)), second)
            self.take(EventsInput((event(f"{kind}_up", second + 0.5, **where),)), second + 0.5)

    def down(self):
        return {link.id for link in self.damper.state.topology.links if not link.up}


def test_the_third_failure_in_a_minute_holds_a_link_down_until_a_minute_of_calm():
    bench = Bench()
    bench.flap(1, 11, link="b>a")
    assert (bench.damper.names, bench.damper.state) == ([], bench.state)
    bench.flap(21)
    assert (bench.damper.names, bench.down()) == (["link a>b"], {"a>b", "b>a"})
    held = bench.damper.state.topology
    bench.flap(70)
    bench.damper.release(129)
    assert bench.damper.state.topology is held
    bench.damper.release(130)
    assert (bench.damper.names, bench.down()) == ([], set())


def test_slow_failures_are_not_flaps_and_damping_can_be_off():
    slow, off = Bench(), Bench(seconds=0)
    slow.flap(1, 35, 70, 105)
    off.flap(1, 2, 3, 4)
    assert slow.damper.names == off.damper.names == []


def test_a_router_flaps_too():
    bench = Bench()
    bench.flap(1, 2, 3, kind="router", router="c")
    assert (bench.damper.names, bench.damper.state.topology.routers[2].up) == (["router c"], False)


def test_a_link_that_polls_show_and_lose_in_turn_flaps():
    bench = Bench()
    for second in range(1, 7):
        network = replace(RING, links=RING.links[2:]) if second % 2 else RING
        bench.take(SnapshotInput(network, at(second), observed=True), second)
    assert (bench.damper.names, bench.down()) == (["link a>b"], {"a>b", "b>a"})


def test_flaps_within_one_batch_count_unless_they_are_from_an_old_log():
    old = [event("link_up" if second % 2 else "link_down", second) for second in range(6)]
    fresh = [replace(each, time=datetime.now(UTC)) for each in old]
    for batch, names in ((old, []), (fresh, ["link a>b"])):
        bench = Bench()
        bench.take(EventsInput(tuple(batch)), 0)
        assert bench.damper.names == names
