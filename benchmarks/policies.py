"""What 5,000 policies cost a simulation and a sweep, beside the same network without them."""

import random
import time
from dataclasses import replace

from benchmarks.common import print_table, repetita
from trimtab_model import CandidatePath, Lsp, Policy, Segment, SegmentList, Steering
from trimtab_model.failures import FailureKind, single_failures
from trimtab_model.routing import simulate, sweep_failures

COUNT = 5_000


def random_policies(network, steering):
    """One or two lists, each with a waypoint. One list in four also starts with a link."""
    rng, names = random.Random(1), list(network.router_index)
    leaving = {name: [link for link in network.links if link.source == name] for name in names}

    def segment_list(headend):
        first = [Segment(rng.choice(leaving[headend]).id, True)] * (rng.random() < 0.25)
        return SegmentList((*first, Segment(rng.choice(names))), rng.randint(1, 3))

    for headend, endpoint in (rng.sample(names, 2) for _ in range(COUNT)):
        path = CandidatePath(tuple(segment_list(headend) for _ in range(rng.randint(1, 2))))
        yield Policy(headend=headend, endpoint=endpoint, steering=steering, paths=(path,))


def random_lsps(network):
    """Dynamic, each with a hundredth of the smallest capacity."""
    rng, bandwidth = random.Random(1), network.capacities.min() / 100
    for headend, endpoint in (rng.sample(list(network.router_index), 2) for _ in range(COUNT)):
        yield Lsp(headend=headend, endpoint=endpoint, bandwidth_bps=bandwidth)


def unseen(network):
    """A copy of which nothing is worked out yet."""
    return replace(network, policies=(*network.policies,), lsps=(*network.lsps,))


def least_seconds(question, networks, runs, is_first=False):
    """Of processor time, taking the networks in turn. The first run compiles, and finds names."""
    seconds = [[] for _ in networks]
    for _ in range(runs + 1):
        for own, network in zip(seconds, networks, strict=True):
            asked = unseen(network) if is_first else network
            started = time.process_time()
            question(asked)
            own.append(time.process_time() - started)
    return [min(own[1:]) for own in seconds]


def main():
    bare, traffic = repetita("rf1239")
    tunnels = (*(random_policies(bare, each) for each in Steering), random_lsps(bare))
    networks = [bare, *map(bare.with_policies, tunnels)]
    circuits, routers = (single_failures(bare, [k]) for k in (FailureKind.LINK, FailureKind.ROUTER))
    # Random policies overload the network, so each gets traffic that fills it to the same peak.
    full = {
        network.tunnels[:1]: traffic.scaled(1.2 / simulate(network, traffic, None).max_utilization)
        for network in networks
    }
    questions = (
        ("loads", lambda network: simulate(network, traffic, None), 15),
        ("with RED, at a peak of 120%", lambda n: simulate(n, full[n.tunnels[:1]]), 15),
        ("the same, for the first time", lambda n: simulate(n, full[n.tunnels[:1]]), 15, True),
        (f"sweep of {len(circuits)} circuits", lambda n: sweep_failures(n, [traffic], circuits), 2),
        (f"sweep of {len(routers)} routers", lambda n: sweep_failures(n, [traffic], routers), 2),
    )
    rows = []
    for name, question, *how in questions:
        without, *others = least_seconds(question, networks, *how)
        rows.append((name, without, *(f"{seconds / without:.1f}" for seconds in others)))
    times = ("Ingress, times as long", "Shortcuts", "Dynamic LSPs")
    print_table((f"rf1239, {COUNT:,} tunnels", "Seconds without", *times), rows)


if __name__ == "__main__":
    main()
