"""Plans of policies, and what the plain model makes of them."""

from itertools import combinations, permutations, product

from tests.support import steering_oracle
from trimtab_model import CandidatePath, Policy, Segment, SegmentList, Steering
from trimtab_model.failures import REROUTING, after_failures, single_failures
from trimtab_solvers import Limits
from trimtab_solvers.steer import SteerOptions, SteerProblem, solve


def plan(network, *traffic, own=(), moves=2_000, seed=0, workers=1, guard=False, **options):
    """The result, and the network as it leaves it."""
    problem = SteerProblem(network.with_policies(own), traffic, tuple(own))
    limits = Limits(seconds=None, iterations=moves, seed=seed, workers=workers)
    result = solve(problem, SteerOptions(guard=guard, **options), limits)
    return result, problem.planned(result.policies, result.changes)


def policy(headend, endpoint, *waypoints, **fields):
    path = CandidatePath((SegmentList(tuple(map(Segment, waypoints))),))
    return Policy(headend=headend, endpoint=endpoint, paths=(path,), **fields)


def peak(network, *series):
    return max(steering_oracle.max_utilization(network, traffic) for traffic in series)


def worst_failure(network, *series):
    failed = (after_failures(network, [each]) for each in single_failures(network, REROUTING))
    return max(peak(each, *series) for each in failed)


def every_plan(network, steering, most):
    """Of policies with one list, of at most one waypoint, which may be a link."""
    names, by_pair = [router.name for router in network.routers], []
    for headend, endpoint in permutations(names, 2):
        waypoints = [Segment(name) for name in names if name not in (headend, endpoint)]
        waypoints += [Segment(link.id, True) for link in network.links if link.source == headend]
        paths = [CandidatePath((SegmentList(s),)) for s in [(), *zip(waypoints)]]
        ends = {"headend": headend, "endpoint": endpoint, "steering": steering}
        by_pair.append([Policy(paths=(path,), **ends) for path in paths])
    for count in range(most + 1):
        for pairs in combinations(by_pair, count):
            yield from product(*pairs)


def caught(network):
    """The policies whose labels some shortcut would take, were no SID a strict one."""
    model, found = steering_oracle.Steered(network), set()
    shortcuts = [tunnel for tunnel in network.tunnels if tunnel.steering is Steering.SHORTCUT]
    for each in network.policies:
        for segments in (own.segments for path in each.paths for own in path.lists):
            at = each.headend
            for place, (name, is_link) in enumerate((*segments, (each.endpoint, False))):
                for _, links, _ in () if is_link else model.igp(at, name):
                    passed = set(combinations([at, *(link.target for link in links)], 2))
                    others = (s for s in shortcuts if place or s is not each)
                    found |= {each for s in others if (s.headend, s.endpoint) in passed}
                at = model.links[name].target if is_link else name
    return found
