"""Moves worth trying: the least change that turns some traffic away from a hot link.

Each router weighs its next hops by what its own area is told. The *slack* of a hop is how much
dearer it is by that reckoning. A summary passes a change of cost on, so closing the slack on a link
far along the way, even in another area, may turn the router too.
"""

import math
from collections.abc import Callable
from random import Random
from typing import NamedTuple

import numpy as np

from trimtab_model.graph import DOWN, UNREACHABLE, Floats, Ints
from trimtab_model.jit import kernel
from trimtab_model.routing.kernels import RANGE, Rerouting, Scratch, View, explore

Move = tuple[int, int]  # a link, and what to add to its metric

_IN_USE = -1  # in place of a slack
_MOVING_ALL = 0.4  # of the traffic at a fork, where the others split it
_RAISING_HOT = 0.2  # the hot link itself, where the others raise any link of its path
_LOWERING = 0.7  # the chance of a link on the detour, against one on the path in use
_SLACK_NOISE = 7  # the logarithm of the largest random factor on a detour's slack
_ROWS_DRAWN, _DETOURS_WEIGHED, _ROWS_KEPT = 6, 6, 200


class _Row(NamedTuple):
    slack: Ints  # by hop
    flow: Floats  # by node


class Detours:
    """For one layer. `allows` says whether a move is within the limits."""

    def __init__(self, sweep: Rerouting, random: Random, allows: Callable[[Move], bool]) -> None:
        self._sweep, self._random, self._allows = sweep, random, allows
        vertices = sweep.engine.vertices
        self._graph, self._scratch = vertices.network.graph, sweep.engine.scratch()
        self._link, self._onward = vertices.hops["link"].tolist(), vertices.hops["onward"].tolist()
        self._tail: list[int] = vertices.node[vertices.hops["vertex"]].tolist()
        self._head: list[int] = vertices.hops["neighbour"].tolist()
        self._out = [range(*ends) for ends in vertices.nodes[["first_hop", "end_hop"]].tolist()]
        self._in: list[list[int]] = [[] for _ in self._out]
        for hop, node in enumerate(self._head):
            self._in[node].append(hop)
        self._rows: dict[int, _Row] = {}
        self._view = sweep.view

    def divert(self, hot: int, whole: bool) -> Move | None:
        """Follow some of the hot link's traffic upstream, and turn it off somewhere on the way."""
        if (found := self._traffic_on(hot)) is None:
            return None
        random, (row, first) = self._random, found
        upstream = self._upstream(row, first)
        floor = 0.1 * int(self._sweep.metrics[self._link[first]]) + 0.5
        ranked = sorted(
            ((max(slack, 0) + floor) * math.exp(_SLACK_NOISE * random.random()), depth, hop)
            for depth, used in enumerate(upstream)
            for hop in self._out[self._tail[used]]
            if hop != used and (slack := int(row.slack[hop])) < UNREACHABLE
        )
        path = self._downstream(row, first)
        for _, depth, hop in ranked[:_DETOURS_WEIGHED]:
            slack = max(int(row.slack[hop]), 0)
            gap = slack + (whole or not slack or random.random() < _MOVING_ALL)
            detour = self._downstream(row, hop)
            if first not in detour and (
                move := self._close(upstream[1 : depth + 1], path, detour, gap)
            ):
                return move
        return None

    def break_tie(self) -> Move | None:
        """Nudge a link on one of two equal paths."""
        random = self._random
        row = self._row(random.choice(np.flatnonzero(self._sweep.now.forks).tolist()))
        in_use = np.flatnonzero(row.slack == _IN_USE)
        tails = np.array(self._tail)[in_use]
        path = self._downstream(row, random.choice(in_use[np.bincount(tails)[tails] > 1].tolist()))
        hop = path[min(len(path) - 1, int(random.expovariate(0.7)))]
        stride = 1 + int(random.expovariate(1 / 3))
        return self._link[hop], stride if random.random() < 0.6 else -stride

    def _traffic_on(self, hot: int) -> tuple[_Row, int] | None:
        """A row whose traffic crosses the link, the more likely the more there is, and its hop."""
        graph, flow = self._graph, self._sweep.flow
        tail, head = int(graph.tail[hot]), int(graph.head[hot])
        near = self._in[head] if graph.is_lan[tail] else self._out[tail]
        hops = [hop for hop in near if hot in (self._link[hop], self._onward[hop])]
        if not hops:
            return None
        senders, takers = ([ends[hop] for hop in hops] for ends in (self._tail, self._head))
        weights = np.minimum(flow[:, senders], flow[:, takers]).sum(axis=1)
        for _ in range(_ROWS_DRAWN):
            totals = weights.cumsum()
            if not totals[-1]:
                break
            number = int(np.searchsorted(totals, totals[-1] * self._random.random(), "right"))
            row, weights[number] = self._row(number), 0
            if used := [h for h in hops if row.slack[h] == _IN_USE and row.flow[self._tail[h]]]:
                return row, self._random.choice(used)
        return None

    def _row(self, number: int) -> _Row:
        sweep = self._sweep
        if self._view is not sweep.view or len(self._rows) > _ROWS_KEPT:
            self._view, self._rows = sweep.view, {}
        if number not in self._rows:
            first, end = sweep.engine.bounds[number]
            self._rows[number] = _Row(
                _slacks(sweep.view, first, end, self._scratch), sweep.flow[number]
            )
        return self._rows[number]

    def _upstream(self, row: _Row, hop: int) -> list[int]:
        """The hop, and back from it a way by which traffic comes."""
        path = [hop]
        while feeders := [
            feeder
            for feeder in self._in[self._tail[path[-1]]]
            if row.slack[feeder] == _IN_USE and row.flow[self._tail[feeder]] and feeder not in path
        ]:
            path += self._random.choices(feeders, [row.flow[self._tail[f]] for f in feeders])
        return path

    def _downstream(self, row: _Row, hop: int) -> list[int]:
        path = [hop]
        while onward := [
            after
            for after in self._out[self._head[path[-1]]]
            if row.slack[after] == _IN_USE and after not in path
        ]:
            path.append(self._random.choice(onward))
        return path

    def _close(
        self, upstream: list[int], path: list[int], detour: list[int], gap: int
    ) -> Move | None:
        """Raise a link of the way in use or lower one of the detour, before the two meet again."""
        reached = {self._head[hop]: position for position, hop in enumerate(path)}
        for position, hop in enumerate(detour):
            if self._head[hop] in reached:
                path, detour = path[: reached[self._head[hop]] + 1], detour[: position + 1]
                break
        raises = list(filter(self._allows, ((self._link[hop], gap) for hop in path + upstream)))
        lowers = list(filter(self._allows, ((self._link[hop], -gap) for hop in detour)))
        random, hot = self._random, (self._link[path[0]], gap)
        if random.random() * (_LOWERING * len(lowers) + len(raises)) < _LOWERING * len(lowers):
            return random.choice(lowers)
        if hot in raises and random.random() < _RAISING_HOT:
            return hot
        return random.choice(raises) if raises else None


@kernel
def _slacks(view: View, first: int, end: int, scratch: Scratch) -> Ints:
    """By hop, for the row with these RIB entries. UNREACHABLE where no metric would bring it in."""
    database, routers = view.database, view.routers
    vertices, adverts, hops = database.vertices, database.adverts, routers.hops
    explore(database, routers, first, end, np.ones(len(database.nodes), np.bool_), scratch)
    slack = np.full(len(hops), UNREACHABLE)
    for number in range(len(hops)):
        hop, cost = hops[number], routers.hop_costs[number]
        choice, after = scratch.choices[vertices[hop.vertex].node], vertices[hop.after]
        if choice.end == choice.first or cost >= DOWN or after.is_lan:
            continue
        for entry in routers.rib[first:end]:
            if entry.rank != routers.rib[choice.entry].rank:
                continue
            for position in range(entry.first_table + entry.guarded, entry.end_table):
                following = database.heads[routers.chain[position], after.area]
                while following >= 0:
                    advert, following = adverts[following], adverts[following].next
                    rest = advert.cost + database.distances[vertices[advert.vertex].row + hop.after]
                    rivals = advert.rank == adverts[choice.leader].rank and advert.kind != RANGE
                    if rivals and rest < UNREACHABLE and advert.vertex != hop.vertex:
                        dearer = cost + rest + entry.added_cost - choice.cost
                        slack[number] = min(slack[number], max(dearer, 0))
        for slot in range(choice.first, choice.end):
            if scratch.chosen[slot] == number:
                slack[number] = _IN_USE
    return slack
