"""Moves worth an exact trial: the least change that turns some traffic away from a hot link.

Each router weighs its next hops by what its own area is told. The *slack* of a hop is how much
dearer it is by that reckoning. A summary passes a change of cost on, so closing the slack on a link
far along the way, even in another area, may turn the router too.
"""

import math
from collections.abc import Callable
from random import Random

import numpy as np

from trimtab_model.graph import DOWN, UNREACHABLE
from trimtab_model.routing.kernels import RANGE, AreaEngine, AreaRerouting, explore

Move = tuple[int, int]  # a link, and what to add to its metric

_MOVING_ALL = 0.4  # the chance of moving all the traffic at a fork, rather than splitting it
_RAISING_HOT = 0.2  # the chance of raising the hot link itself, rather than any link of its path
_LOWERING = 0.7  # the odds of a link on the detour, against one on the path in use
_SLACK_NOISE = 7  # the logarithm of the largest random factor on a detour's slack
_ROWS_DRAWN = _DETOURS_WEIGHED = 6


class Detours:
    """`allows` says whether a move is within the limits."""

    def __init__(self, engine: AreaEngine, random: Random, allows: Callable[[Move], bool]) -> None:
        self._random, self._allows, self._scratch = random, allows, engine.scratch()
        vertices, self._bounds = engine.vertices, engine.bounds.tolist()
        self._hops, self._everyone = vertices.hops, np.ones(len(vertices.nodes), np.bool_)
        self._link: list[int] = vertices.hops["link"].tolist()
        self._tail: list[int] = vertices.node[vertices.hops["vertex"]].tolist()
        self._head: list[int] = vertices.hops["neighbour"].tolist()
        self._out = [range(*ends) for ends in vertices.nodes[["first_hop", "end_hop"]].tolist()]
        self._in: list[list[int]] = [[] for _ in self._out]
        for hop, node in enumerate(self._head):
            self._in[node].append(hop)

    def divert(self, routed: AreaRerouting, hot: int) -> Move | None:
        """Follow some of the hot link's traffic upstream, and turn it off somewhere on the way."""
        self._view, random = routed.view, self._random
        if (first := self._follow_a_row(routed, hot)) is None:
            return None
        upstream, path = self._upstream(first), self._downstream(first)
        floor = 0.1 * int(routed.metrics[self._link[first]]) + 0.5
        ranked = sorted(
            ((slack + floor) * math.exp(_SLACK_NOISE * random.random()), slack, depth, hop)
            for depth, used in enumerate(upstream)
            for hop in self._out[self._tail[used]]
            if hop != used and (slack := self._slack(hop)) < UNREACHABLE
        )
        for _, slack, depth, hop in ranked[:_DETOURS_WEIGHED]:
            gap = slack + (not slack or random.random() < _MOVING_ALL)
            detour = self._downstream(hop)
            if first not in detour and (
                move := self._close(upstream[1 : depth + 1], path, detour, gap)
            ):
                return move
        return None

    def _follow_a_row(self, routed: AreaRerouting, hot: int) -> int | None:
        """Route a row whose traffic crosses the link, by its volume there, and return its hop."""
        hops = np.flatnonzero((self._hops["link"] == hot) | (self._hops["onward"] == hot)).tolist()
        senders, takers = ([ends[hop] for hop in hops] for ends in (self._tail, self._head))
        weights = np.minimum(routed.flow[:, senders], routed.flow[:, takers]).sum(axis=1)
        database, routers, _ = routed.view
        for _ in range(_ROWS_DRAWN):
            if not (weights > 0).any():
                break
            totals = weights.cumsum()
            row = int(totals.searchsorted(totals[-1] * self._random.random(), "right"))
            self._flow, weights[row] = routed.flow[row], 0
            first, end = self._bounds[row]
            explore(database, routers, first, end, self._everyone, self._scratch)
            if used := list(filter(self._carries, hops)):
                return self._random.choice(used)
        return None

    def _next_hops(self, node: int) -> list[int]:
        choice = self._scratch.choices[node]
        return list(self._scratch.chosen[choice["first"] : choice["end"]].tolist())

    def _carries(self, hop: int) -> bool:
        return bool(self._flow[self._tail[hop]] > 0 and hop in self._next_hops(self._tail[hop]))

    def _slack(self, number: int) -> int:
        """`UNREACHABLE` if no metric would bring the hop into use."""
        (database, routers, _), hop = self._view, self._hops[number]
        choice, after = self._scratch.choices[self._tail[number]], database.vertices[hop["after"]]
        if routers.hop_costs[number] >= DOWN or after["is_lan"]:
            return UNREACHABLE
        leader, least = database.adverts[choice["leader"]], UNREACHABLE
        dearer = routers.hop_costs[number] + routers.rib[choice["entry"]]["added_cost"]
        following = database.heads[leader["table"], after["area"]]
        while following >= 0:
            advert = database.adverts[following]
            following, vertex = advert["next"], advert["vertex"]
            competes = advert["rank"] == leader["rank"] and advert["kind"] != RANGE
            if competes and vertex != hop["vertex"]:
                distance = database.distances[database.vertices[vertex]["row"] + hop["after"]]
                if (rest := int(advert["cost"]) + int(distance)) < UNREACHABLE:
                    least = min(least, max(int(dearer + rest - choice["cost"]), 0))
        return least

    def _upstream(self, hop: int) -> list[int]:
        """The hop, and back from it a way by which traffic comes."""
        path = [hop]
        while feeders := [
            feeder
            for feeder in self._in[self._tail[path[-1]]]
            if feeder not in path and self._carries(feeder)
        ]:
            path += self._random.choices(feeders, [self._flow[self._tail[f]] for f in feeders])
        return path

    def _downstream(self, hop: int) -> list[int]:
        path = [hop]
        while onward := [h for h in self._next_hops(self._head[path[-1]]) if h not in path]:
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
