"""Try every plan of one or two changes, which proves that the best found is the best there is.

As one metric rises, routing changes only where a path over the link ties with one around it. Those
few values, and the next above each, stand for all the others.
"""

from collections.abc import Callable
from itertools import chain

import numpy as np

from trimtab_model.graph import DOWN
from trimtab_solvers.weights.rules import Rules
from trimtab_solvers.weights.search.team import Team

_GAIN = 1e-9
_RESCANS = 20  # of one link, after the judge or the guard has named more scenarios


def is_in_reach(team: Team, rules: Rules) -> bool:
    """Whether the plans are few enough, and searches know all the rules that bind them."""
    present = team.scenarios.network.metrics
    lopsided = (present != present[rules.leader])[rules.tunable].any()
    unusual = lopsided or team.scenarios.for_delivery or team.leader.control.single_path
    return rules.budget <= 2 and team.scenarios.is_plain and not unusual


def try_every_plan(team: Team, rules: Rules, goes_on: Callable[[float], bool]) -> bool:
    """Leave the best plan in the front. `goes_on` is told the share done, and may give up."""
    present, search = team.scenarios.network.metrics, team.leader
    links = np.unique(rules.leader[rules.tunable])
    singles = links[rules.sizes[links] == 1].tolist()
    scans = [
        (0, int(present[0]), link) for link in links.tolist() if rules.sizes[link] <= rules.budget
    ]
    firsts = _first_metrics(team, rules, singles if rules.budget == 2 else [])
    total = len(scans) + sum(len(each) * later for later, each in enumerate(firsts[::-1]))
    pairs = (
        (first, metric, second)
        for position, (first, metrics) in enumerate(zip(singles, firsts, strict=False))
        for metric in metrics
        for second in singles[position + 1 :]
    )
    team.audit()
    for done, (first, metric, second) in enumerate(chain(scans, pairs)):
        start = present.copy()
        start[first] = metric
        search.move_to(start)
        if not (goes_on(done / total) and any(_scan(team, rules, second) for _ in range(_RESCANS))):
            return False
    return True


def _first_metrics(team: Team, rules: Rules, links: list[int]) -> list[range]:
    """With two metrics, only their difference matters once both exceed the longest path."""
    network = team.scenarios.network
    longest = int(np.sort(network.metrics[network.metrics != DOWN])[-len(network.routers) :].sum())
    enough = int(rules.lowest[links].max(initial=1)) + 2 * longest + 2
    return [range(rules.lowest[k], min(rules.highest[k], enough) + 1) for k in links]


def _scan(team: Team, rules: Rules, link: int) -> bool:
    """Try each metric of one link. False if a plan proved worse than it seemed to the search."""
    search = team.leader
    for metric in search.turning_points(link):
        search.control.moves += 1
        harm, metrics = search.attempt(link, metric), search.metrics
        seen = float(search.control.trial_value)
        search.conclude(keep=False)
        if seen < team.front.least_harm() and team.is_too_slow(metrics):
            continue
        if harm < team.front.least_harm() * (1 - _GAIN):
            if not team.is_safe(metrics):
                team.least_refused = min(team.least_refused, team.judge(metrics).harm)
                return False
            team.consider(metrics, harm)
            team.audit()
            if team.front.least_harm() > harm * (1 + _GAIN):
                return False
        elif team.sees_all and harm == np.inf:
            team.least_refused = min(team.least_refused, seen)
    return True
