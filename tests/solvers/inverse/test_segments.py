import itertools
import random
from dataclasses import replace

from tests.support.networks import network_of, random_network
from tests.support.steering_oracle import Steered
from trimtab_model import CandidatePath, Policy, Segment, SegmentList
from trimtab_solvers.inverse.segments import shortest_list


def random_path(rng, network):
    routers = {router.name: router for router in network.routers}
    seen, links = [rng.choice([name for name in routers if not routers[name].is_lan])], []
    while len(links) < 5 and (
        onward := [k for k in network.links if k.source == seen[-1] and k.target not in seen]
    ):
        links.append(rng.choice(onward))
        seen.append(links[-1].target)
    return links[: len(links) - routers[seen[-1]].is_lan]


def holds(network, links, segments):
    ends = {"headend": links[0].source, "endpoint": links[-1].target}
    policy = Policy(**ends, paths=(CandidatePath((SegmentList(tuple(segments)),)),))
    (inside,) = Steered(network.with_policies([policy])).inside
    return [[k for k in way if k.metric] for _, way, _ in inside] == [
        [k for k in links if k.metric]
    ]


def fewest_labels(network, links):
    """Try every list of the path's own routers and links, since no other can keep to it."""
    lans = {router.name for router in network.routers if router.is_lan}
    offered = [
        segment
        for link in links
        for segment in (Segment(link.id, True), Segment(link.target))
        if (link.source if segment.is_link else link.target) not in lans
    ][:-1]
    crosses = {link.id: link.target for link in links}
    counts = []
    for size in range(len(offered) + 1):
        for segments in itertools.combinations(offered, size):
            if holds(network, links, segments):
                reached = [crosses.get(segment.name, segment.name) for segment in segments]
                arrived = reached[-1:] == [links[-1].target]
                counts.append(size + (not arrived) - len(lans.intersection(reached)))
    return min(counts)


def test_a_list_keeps_to_its_path_and_none_is_shorter():
    lengths = set()
    for seed in range(40):
        network = random_network(seed, lans=seed % 2)
        if not (links := random_path(random.Random(seed), network)):
            continue
        found = shortest_list(network, [link.id for link in links])
        assert holds(network, links, found.segments), seed
        assert found.labels == fewest_labels(network, links), seed
        lengths.add(found.labels)
    assert lengths >= {1, 2, 3}


def test_only_sids_that_exist_are_used():
    network = network_of(("a", "b", 1), ("b", "c", 1), ("a", "c", 1))
    assert shortest_list(network, ["a>b", "b>c"]).segments == (Segment("b"),)
    routers = [replace(r, sid_index=None if r.name == "b" else 1) for r in network.routers]
    network = replace(network, routers=tuple(routers))
    assert shortest_list(network, ["a>b", "b>c"]).segments == (Segment("a>b", True),)
    links = [replace(k, adjacency_sid=None if k.id == "a>b" else 9) for k in network.links]
    assert shortest_list(replace(network, links=tuple(links)), ["a>b", "b>c"]) is None
