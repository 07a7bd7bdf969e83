"""Placing jobs: as many as can be safe, and then in the hours that carry the least traffic.

Routing every set of jobs in every hour is out of the question. So CP-SAT is offered each job's
quietest few starts and the clashes that are known, and its answer is then routed. A clash that
this finds joins the model, and a job that would go beyond its offer gets a longer one. The model
never rules out a safe placement, so an answer that stands is the best.

No job is placed where it is safe only thanks to another movable one, which may end early.
"""

from collections import defaultdict
from itertools import islice

from ortools.sat.python import cp_model

from trimtab_solvers.calendar.agenda import Agenda, Jobs, Placement, under_way
from trimtab_solvers.limits import Run

_FIRST_OFFER = 2
_COST_STEPS = 1_000_000  # in the busiest choice's volume

Ranks = dict[int, int]  # by job, a position among its choices


class Placer:
    def __init__(self, agenda: Agenda) -> None:
        self._agenda = agenda
        movable = [job for job in range(len(agenda.jobs)) if job not in agenda.fixed]
        volumes = {job: agenda.volumes(agenda.choices[job]) for job in movable}
        unit = max((max(each) for each in volumes.values()), default=0) / _COST_STEPS or 1
        self.choices: dict[int, list[range]] = {}  # the quietest first, then the earliest
        self._costs: dict[int, list[int]] = {}
        for job in sorted(movable, key=lambda job: len(agenda.choices[job])):
            ranked = sorted((round(volume / unit), at) for at, volume in enumerate(volumes[job]))
            self.choices[job] = [agenda.choices[job][at] for _, at in ranked]
            self._costs[job] = [cost for cost, _ in ranked]
        self._unplaced_cost = _COST_STEPS * len(movable) + 1
        self._suspects: dict[Jobs, None] = {}  # sets that clash at some time

    def place(self, run: Run) -> tuple[Placement, bool]:
        """And whether none is better. The first, greedy pass is made whatever the limits."""
        best = self._mended({})
        rounds = 0
        sizes = {job: _FIRST_OFFER for job in self.choices if self.fitting(job, 1)}
        while sizes and not run.expired and rounds != run.limits.iterations:
            rounds += 1
            run.report("placing")
            offers = {job: self.fitting(job, size + 1) for job, size in sizes.items()}
            wishes, bound = self._solve(offers, sizes, run)
            if self._cost(best) > bound:
                best = min(best, self._mended(wishes), key=self._cost)
            if self._cost(best) <= bound:
                return self._placement(best), True
            for job, rank in wishes.items():
                sizes[job] *= 2 if rank in offers[job][sizes[job] :] else 1
        return self._placement(best), not sizes

    def fitting(self, job: int, most: int) -> list[int]:
        """Its quietest choices that are safe beside the fixed jobs."""
        ranks = range(len(self.choices[job]))
        return list(islice((rank for rank in ranks if self._fits(job, rank, {})), most))

    def _fits(self, job: int, rank: int, others: Placement, *, learn: bool = False) -> bool:
        agenda, own = self._agenda, frozenset([job])
        for piece in self.choices[job][rank]:
            fixed, placed = agenda.fixed_in(piece), under_way(others, piece)
            if not agenda.is_safe(own | fixed, piece):
                return False
            if placed and not agenda.is_safe(own | fixed | placed, piece):
                if learn:
                    self._suspects[agenda.culprits(own | placed, piece, fixed)] = None
                return False
        return True

    def _mended(self, wishes: Ranks) -> Ranks:
        """The wishes that are safe together, and the quietest start left for each other job."""
        ranks: Ranks = {}
        for job, rank in wishes.items():
            if self._fits(job, rank, self._placement(ranks), learn=True):
                ranks[job] = rank
        for job in (job for job in self.choices if job not in ranks):
            placed, choices = self._placement(ranks), range(len(self.choices[job]))
            if (
                found := next((r for r in choices if self._fits(job, r, placed)), None)
            ) is not None:
                ranks[job] = found
        return ranks

    def _solve(self, offers: dict[int, list[int]], sizes: Ranks, run: Run) -> tuple[Ranks, float]:
        """The choice past a job's size stands for all later ones, so it clashes with nothing."""
        model, agenda = cp_model.CpModel(), self._agenda
        takes = {(j, r): model.new_bool_var("") for j, ranks in offers.items() for r in ranks}
        covering = {job: defaultdict[int, list[cp_model.IntVar]](list) for job in offers}
        for job, ranks in offers.items():
            model.add_at_most_one(takes[job, rank] for rank in ranks)
            for rank in ranks[: sizes[job]]:
                for piece in self.choices[job][rank]:
                    covering[job][piece].append(takes[job, rank])
        for jobs in self._suspects:
            for piece in sorted(set.intersection(*(set(covering[job]) for job in jobs))):
                if not agenda.is_safe(jobs | agenda.fixed_in(piece), piece):
                    model.add(
                        sum(take for job in jobs for take in covering[job][piece]) < len(jobs)
                    )
        gains = [self._costs[job][rank] - self._unplaced_cost for job, rank in takes]
        model.minimize(cp_model.LinearExpr.weighted_sum(list(takes.values()), gains))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = run.limits.workers
        solver.parameters.random_seed = run.limits.seed
        solver.parameters.max_time_in_seconds = run.remaining / 2
        solver.parameters.linearization_level = 2  # or it cannot count jobs into too few hours
        solver.parameters.catch_sigint_signal = False
        status = solver.solve(model)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return {}, 0
        wishes = {job: rank for (job, rank), take in takes.items() if solver.value(take)}
        return wishes, self._cost(wishes) if status == cp_model.OPTIMAL else 0

    def _cost(self, ranks: Ranks) -> int:
        unplaced = len(self.choices) - len(ranks)
        return unplaced * self._unplaced_cost + sum(self._costs[j][r] for j, r in ranks.items())

    def _placement(self, ranks: Ranks) -> Placement:
        return {job: self.choices[job][rank] for job, rank in ranks.items()}
