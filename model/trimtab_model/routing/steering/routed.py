"""The questions of `Routing`, for traffic that policies and LSPs steer.

Everything stays linear. A tunnel is a virtual link in the rows of the destinations that use it.
Its load is then carried once, over the links of its lists and as legs of plain IGP traffic to their
waypoints, and what it passes on or charges comes from the transpose of those legs.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from trimtab_model.graph import UNREACHABLE, Bools, Floats, Ints
from trimtab_model.routing.red import accelerated_fixed_point
from trimtab_model.routing.routed import WHOLE, Routing
from trimtab_model.routing.steering.lists import totals
from trimtab_model.routing.steering.virtual_links import Passage, VirtualLinks

_NEXT_TO_NOTHING = 1e-200  # stands for a survival of 0, which a charge is divided by


class Ingress(NamedTuple):
    """Each entry sends a share of the demand `[row, headend]` into a tunnel."""

    row: Ints
    headend: Ints
    endpoint: Ints
    tunnel: Ints
    share: Floats

    def take(self, entries: Ints | Bools) -> "Ingress":
        return Ingress._make(column[entries] for column in self)


@dataclass(frozen=True, eq=False, kw_only=True)
class SteeredRouting(Routing):
    """Its `forwarding` is still the IGP's alone."""

    overlay: Routing  # the rows with shortcuts in them, over the links and then the tunnels
    virtual: VirtualLinks
    ingress: Ingress

    @cached_property
    def distance(self) -> Ints:
        """The IGP's, but a policy can lead where that does not, and then its endpoint's counts."""
        distance, (row, headend, endpoint, _, _) = self.forwarding.distance, self.ingress
        if (cut_off := distance[row, headend] >= UNREACHABLE).any():
            distance = distance.copy()
            distance[row[cut_off], headend[cut_off]] = distance[row[cut_off], endpoint[cut_off]]
        return distance

    def rows(self, rows: Ints) -> Self:
        position, entry = np.nonzero(rows[:, np.newaxis] == self.ingress.row)
        ingress = self.ingress.take(entry)._replace(row=position)
        return replace(super().rows(rows), overlay=self.overlay.rows(rows), ingress=ingress)

    def carry(self, demand: Floats, survival: Floats | None = None) -> tuple[Floats, float]:
        passage = self.virtual.passage(survival)
        load, rates, arrived = self._carry_overlay(demand, passage, survival)
        return load + self.virtual.loads(rates, passage, survival), arrived

    def tunnel_rates(self, demand: Floats) -> Floats:
        """What enters each tunnel, before any loss."""
        return self._carry_overlay(demand, self.virtual.passage(None), None)[1]

    def unroutable(self, demand: Floats, arrived: float | None = None) -> float:
        # A valid list loses nothing, so only what happens in the rows counts.
        return self.overlay.unroutable(
            self._entered(demand, self.virtual.passage(None))[0], arrived
        )

    def _settle(self, demand: Floats, capacities: Floats, thresholds: Floats) -> Floats:
        # Loss only lightens links, so only those that are too full without it can ever drop.
        virtual = self.virtual.seen_from(self.loads(demand) / capacities > thresholds)
        loads = partial(replace(self, virtual=virtual).loads, demand)
        return accelerated_fixed_point(loads, capacities, thresholds)

    def trace(self, row: int, sent: Floats) -> tuple[Floats, Floats]:
        one, passage = self.rows(np.array([row])), self.virtual.passage(None)
        demand, rates = one._entered(sent[np.newaxis], passage)
        load, dropped = one.overlay.trace(0, demand[0])
        links = len(self.graph.tail)
        return load[:links] + self.virtual.loads(rates + load[links:], passage, None), dropped

    def entry(self, row: int, source: int) -> tuple[Routing, list[tuple[int, int, float]]]:
        ingress = self.ingress
        own = (ingress.row == row) & (ingress.headend == source)
        tunnel, end, share = (
            c[own].tolist() for c in (ingress.tunnel, ingress.endpoint, ingress.share)
        )
        return self.overlay, list(zip(tunnel, end, share, strict=True))

    def charges(
        self,
        on_link: Floats | None = None,
        on_arrival: Floats | None = None,
        survival: Floats | None = None,
    ) -> Floats:
        passage = self.virtual.passage(survival)
        passed_on = np.maximum(passage.at_end, _NEXT_TO_NOTHING)
        inside = np.zeros(len(passed_on))
        if on_link is not None:
            inside = self.virtual.charges(on_link, passage, survival)
            on_link = np.concatenate([on_link, inside / passed_on])
        survival = np.concatenate([self._or_lossless(survival), passed_on])
        paid = self.overlay.charges(on_link, on_arrival, survival)
        row, headend, endpoint, tunnel, share = self.ingress
        steered = share * (inside[tunnel] + passage.at_end[tunnel] * paid[row, endpoint])
        paid[row, headend] = 0
        np.add.at(paid, (row, headend), steered)
        return paid

    def reaches(self) -> Bools:
        return self.share_arriving() > WHOLE

    def longest(self, on_link: Floats) -> Floats:
        inside = self.virtual.longest(on_link)
        longest = self.overlay.longest(np.concatenate([on_link, inside]))
        row, headend, endpoint, tunnel, _ = self.ingress
        steered = inside[tunnel] + longest[row, endpoint]
        longest[row, headend] = 0
        np.maximum.at(longest, (row, headend), steered)
        return longest

    def _entered(self, demand: Floats, passage: Passage) -> tuple[Floats, Floats]:
        """The demand once ingress tunnels have brought theirs to the endpoints, and their rates."""
        row, headend, endpoint, tunnel, share = self.ingress
        if not len(row):
            return demand, np.zeros(len(passage.at_end))
        taken, moved = demand[row, headend] * share, demand.copy()
        moved[row, headend] = 0
        np.add.at(
            moved.reshape(-1), row * moved.shape[1] + endpoint, taken * passage.at_end[tunnel]
        )
        return moved, totals(tunnel, taken, len(passage.at_end))

    def _carry_overlay(
        self, demand: Floats, passage: Passage, survival: Floats | None
    ) -> tuple[Floats, Floats, float]:
        """The load outside the tunnels, their rates, and the total that arrives."""
        (demand, rates), links = self._entered(demand, passage), len(self.graph.tail)
        survival = np.concatenate([self._or_lossless(survival), passage.at_end])
        load, arrived = self.overlay.carry(demand, survival)
        return load[:links], rates + load[links:], arrived
