"""Between policies and the small tables, or drafts, that the kernels hold them in."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from trimtab_model import CandidatePath, Network, Policy, Segment, SegmentList, Steering
from trimtab_solvers.steer.kernels.state import (
    ENDPOINT,
    HEADEND,
    IS_SHORTCUT,
    NONE,
    PARTS,
    WEIGHT,
    Shorts,
)
from trimtab_solvers.steer.problem import SteerOptions, SteerProblem

Pair = tuple[int, int]
_HEAVIEST = 2**20
_Lists = tuple[tuple[tuple[int, ...], int], ...]


class Drafts:
    """A plan is an array of drafts, with at most one for a pair of routers."""

    def __init__(self, problem: SteerProblem, options: SteerOptions) -> None:
        self._network: Network = problem.bare
        self._options, self._nodes = options, problem.bare.label_index | problem.bare.router_index
        lists = [each for policy in problem.own for each in _preferred(policy).lists]
        lines = max([options.max_lists, *(len(_preferred(p).lists) for p in problem.own)])
        longest = max([options.max_segments, 2, *(len(each.segments) + 1 for each in lists)])
        self.shape = 1 + lines, 1 + longest
        self.taken = {
            pair for t in self._network.tunnels if (pair := self.pair(t.headend, t.endpoint))
        }
        self.own: dict[Pair, Policy] = {}
        self.strays: list[Policy] = []  # own ones that no draft can stand for, and so must go
        drafts = []
        for policy in problem.own:
            draft = self._draft(policy)
            if draft is None or pair_of(draft) in self.taken or pair_of(draft) in self.own:
                self.strays.append(policy)
            else:
                self.own[pair_of(draft)] = policy
                drafts.append(draft)
        self.present = self.stack(drafts)
        self._present = {pair_of(draft): _essence(draft) for draft in drafts}

    def pair(self, headend: str, endpoint: str) -> Pair | None:
        ends = self._nodes.get(headend, NONE), self._nodes.get(endpoint, NONE)
        return None if NONE in ends or self._network.graph.is_lan[list(ends)].any() else ends

    def stack(self, drafts: Iterable[Shorts]) -> Shorts:
        return np.array(list(drafts), np.int32).reshape(-1, *self.shape)

    def is_present(self, draft: Shorts) -> bool:
        return self._present.get(pair_of(draft)) == _essence(draft)

    def fits_options(self, draft: Shorts) -> bool:
        wanted = self._options.steering == Steering.SHORTCUT
        has_more_lists = draft[1 + self._options.max_lists :, WEIGHT].any()
        return bool(draft[0, IS_SHORTCUT] == wanted and not has_more_lists)

    def policy(self, draft: Shorts) -> Policy:
        old, routers, links = (
            self.own.get(pair_of(draft)),
            self._network.routers,
            self._network.links,
        )
        if old and self.is_present(draft):
            return old

        def segment(code: int) -> Segment:
            is_link = code >= len(routers)
            return Segment(
                links[code - len(routers)].id if is_link else routers[code].name, is_link
            )

        is_shortcut, lists = _essence(draft)
        path = CandidatePath(tuple(SegmentList(tuple(map(segment, c)), w) for c, w in lists))
        return Policy(
            headend=routers[draft[0, HEADEND]].name,
            endpoint=routers[draft[0, ENDPOINT]].name,
            name=old.name if old else "",
            steering=Steering.SHORTCUT if is_shortcut else Steering.INGRESS,
            paths=(path,),
        )

    def _draft(self, policy: Policy) -> Shorts | None:
        pair, lists = self.pair(policy.headend, policy.endpoint), _preferred(policy).lists
        total = sum(each.weight for each in lists)
        is_whole = all(each.weight == int(each.weight) for each in lists)
        if not (pair and is_whole and 0 < total < _HEAVIEST) or policy.traffic_class:
            return None
        draft = np.full(self.shape, NONE, np.int32)
        draft[0, :3], draft[1:, WEIGHT] = (*pair, policy.steering == Steering.SHORTCUT), 0
        for line, each in zip(draft[1:], lists, strict=False):
            line[WEIGHT] = each.weight * max(1, PARTS // total)
            for column, (name, is_link) in enumerate(each.segments, 1):
                code = (self._network.link_index if is_link else self._nodes).get(name)
                if code is None or (not is_link and self._network.graph.is_lan[code]):
                    return None
                line[column] = code + is_link * len(self._network.routers)
        return draft


def pair_of(draft: Shorts) -> Pair:
    return int(draft[0, HEADEND]), int(draft[0, ENDPOINT])


def removals(drafts: Shorts) -> Shorts:
    emptied = drafts.copy()
    emptied[:, 1:, WEIGHT] = 0
    return emptied


def simplifications(draft: Shorts) -> Iterator[Shorts]:
    """The same policy with one list fewer, with rounder weights, or with one waypoint fewer."""
    lines = (1 + np.flatnonzero(draft[1:, WEIGHT])).tolist()
    for line in lines if len(lines) > 1 else ():
        simpler, heir = draft.copy(), lines[line == lines[0]]
        simpler[heir, WEIGHT], simpler[line, WEIGHT] = draft[[heir, line], WEIGHT].sum(), 0
        yield simpler
    weights = draft[lines, WEIGHT]
    for parts in range(len(lines), min(8, weights.sum() // np.gcd.reduce(weights))):
        rounder = np.maximum(1, np.rint(weights * parts / weights.sum())).astype(np.int32)
        if rounder.sum() == parts:
            simpler = draft.copy()
            simpler[lines, WEIGHT] = rounder * (PARTS // parts)
            yield simpler
    for line in lines:
        for column in range(1, draft[line].tolist().index(NONE)):
            simpler = draft.copy()
            simpler[line, column:-1] = draft[line, column + 1 :]
            yield simpler


def _preferred(policy: Policy) -> CandidatePath:
    return max(policy.paths, key=lambda path: path.preference, default=CandidatePath(()))


def _essence(draft: Shorts) -> tuple[bool, _Lists]:
    """Equal lists merged, the heaviest first, with the smallest weights that say the same."""
    ends, *lines = draft.tolist()
    weights = Counter[tuple[int, ...]]()
    for weight, *codes in lines:
        if weight:
            weights[tuple(codes[: codes.index(NONE)])] += weight
    common = math.gcd(*weights.values())
    lists = sorted(weights.items(), key=lambda each: (-each[1], each[0]))
    return bool(ends[IS_SHORTCUT]), tuple((codes, weight // common) for codes, weight in lists)
