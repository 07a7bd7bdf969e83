"""Real routers in several areas and levels do what their first databases predict.

`TRIMTAB_LAB_SEEDS="2 3 4"` tries other networks, at about a minute each.
"""

import os
import time
import warnings
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime

import pytest

from tests.lab import frr
from tests.lab.namespaces import namespaces
from tests.lab.random_areas import PROTOCOLS, RandomAreas, differences, link_on
from trimtab_adapters import Document, read_topology
from trimtab_model import AreaKind, Event, EventKind, InputError, apply_events

pytestmark = pytest.mark.lab

SEEDS = [int(seed) for seed in os.environ.get("TRIMTAB_LAB_SEEDS", "1").split()]
VIEWERS = (1, 3, 5, 8)  # between them, they are in every area
PATIENCE_SECONDS = 180
EXTERNAL_PREFIXES = {f"198.19.{number}.0/24" for number in range(200, 205)}


class StartUpError(AssertionError):
    """FRR 8.4's ospfd now and then comes up without some external routes, and stays so."""


def is_missing_external(problem):
    match problem:
        case ("ospfd", _, prefix, ours, None):
            return ours is not None and prefix in EXTERNAL_PREFIXES
    return False


def until_empty(problems, may_restart=False):
    started = time.monotonic()
    while (found := problems()) and (waited := time.monotonic() - started) < PATIENCE_SECONDS:
        if may_restart and waited > 60 and all(map(is_missing_external, found)):
            raise StartUpError(found)
        time.sleep(2)
    assert not found


def read(routers, daemon, suffix=""):
    texts = {f"r{n}": routers.database(daemon, n, suffix) for n in VIEWERS}
    return read_topology([Document(name, text.encode()) for name, text in texts.items()])


def settled_networks(routers, may_restart):
    networks, changing = {}, {}
    link_count = sum(4 if wire.is_lan else 2 for wire in routers.wires)

    def unsettled():
        for daemon in ("isisd", "ospfd", "ospf6d"):  # the slowest first
            try:
                before, networks[daemon] = networks.get(daemon), read(routers, daemon)
            except (InputError, OSError) as error:
                return [error]
            if len(networks[daemon].links) != link_count:
                return [daemon, networks[daemon].warnings]
            changing[daemon] = before != networks[daemon]
        return [daemon for daemon in changing if changing[daemon]] or wrong(routers, networks)

    until_empty(unsettled, may_restart)
    return networks


def wrong(routers, networks):
    return [
        (daemon, *difference)
        for daemon, network in networks.items()
        for difference in differences(network, routers.routes(daemon), daemon)
    ]


@contextmanager
def started(folder, seed):
    for is_last in (False, True):
        (attempt := folder / str(1 + is_last)).mkdir()
        with namespaces() as lab, ExitStack() as cleanup:
            routers = RandomAreas(lab, attempt, cleanup, seed)
            try:
                networks = settled_networks(routers, may_restart=not is_last)
            except StartUpError as error:
                warnings.warn(f"FRR is started again, since it lacks {error}", stacklevel=1)
                continue
            yield routers, networks
            return


@pytest.mark.parametrize("seed", SEEDS)
def test_routes_are_as_predicted_after_a_new_cost_and_a_failure(tmp_path, seed):
    if not all((frr.DAEMONS / daemon).exists() for daemon in PROTOCOLS):
        pytest.skip("needs FRR")
    with started(tmp_path, seed) as (routers, networks):
        ospf = networks["ospfd"]
        assert read(routers, "ospfd", " json") == ospf
        assert read(routers, "ospf6d", " json").links == networks["ospf6d"].links
        assert ospf.igp.area("0.0.0.1").virtual_links
        assert ospf.igp.area("0.0.0.4").border_of("198.19.1.8").ranges
        for network in (ospf, networks["ospf6d"]):
            kinds = [network.igp.area(f"0.0.0.{number}").kind for number in (1, 2, 3)]
            assert kinds == [AreaKind.NORMAL, AreaKind.STUB, AreaKind.NSSA]
        assert len(networks["isisd"].area_names) == 4
        assert all(warning.startswith("inferred") for warning in ospf.warnings[:-1])

        wire = routers.random.choice(routers.wires)
        end = routers.random.choice(list(wire.costs))
        predicted = {
            daemon: network.with_metrics({link_on(network, daemon, wire, end): 55})
            for daemon, network in networks.items()
        }
        routers.set_cost(wire, end, 55)
        until_empty(lambda: wrong(routers, predicted))

        wire = routers.random.choice(routers.wires[:-1])
        for daemon, network in predicted.items():
            ports = [link_on(network, daemon, wire, end) for end in wire.costs]
            events = [
                Event(time=datetime.now(UTC), kind=EventKind.LINK_DOWN, link=p) for p in ports
            ]
            predicted[daemon] = apply_events(network, events)
        routers.cut(wire)
        until_empty(lambda: wrong(routers, predicted))
        assert wrong(routers, networks)  # so the changes did move routes
