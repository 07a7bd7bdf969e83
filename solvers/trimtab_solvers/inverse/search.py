"""Find any metrics that realize the paths, then the fewest changes; or else a small conflict."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from trimtab_model import Network
from trimtab_model.graph import Graph, Ints, build_graph
from trimtab_model.routing import route
from trimtab_solvers.inverse.areas import StandIn
from trimtab_solvers.inverse.detours import Detour, Path, find_detours, find_fork
from trimtab_solvers.inverse.problem import InverseOptions, InverseProblem, InverseResult
from trimtab_solvers.inverse.program import Freedom, OutOfTime, Program
from trimtab_solvers.limits import Limits, OnProgress, Run

_FIRST_EFFORT = 0.5  # in CP-SAT's deterministic seconds


def solve(
    problem: InverseProblem,
    options: InverseOptions,
    limits: Limits,
    on_progress: OnProgress | None = None,
) -> InverseResult:
    """An iteration is one integer program."""
    run, real = Run(limits, on_progress), problem.network
    if real.is_flat:
        return _solve_flat(problem, real, options, run)
    stand_in = StandIn(problem)
    return stand_in.checked(_solve_flat(stand_in.problem, real, options, run))


def _solve_flat(
    problem: InverseProblem, real: Network, options: InverseOptions, run: Run
) -> InverseResult:
    network, names = problem.network, list(problem.paths)
    paths = [tuple(map(network.find_link, links)) for links in problem.paths.values()]
    search = _Search(network.graph, paths, run)
    freedom = Freedom.of(real, options, network)
    conflict = find_fork(network.graph, paths)
    if not conflict:
        try:
            metrics = search.fit(freedom, search.everything)
        except OutOfTime:
            return InverseResult(realized=False)
        if metrics is not None:
            metrics, bound = search.reduce_changes(freedom, metrics)
            changes = network.changes_to(metrics)
            return InverseResult(realized=True, changes=changes, lower_bound=bound)
        conflict = [index for index, detours in enumerate(search.detours) if detours]
    conflict = search.shrink_conflict(freedom, conflict)
    from_limits = False
    with suppress(OutOfTime):
        unlimited = Freedom.of(real, InverseOptions(), network)
        from_limits = search.fit(unlimited, conflict) is not None
    return InverseResult(
        realized=False,
        conflict=tuple(names[index] for index in conflict),
        conflict_from_limits=from_limits,
    )


def warm_up() -> None:
    """Compile the routing engine."""
    no_links = np.zeros(0, np.int64)
    route(build_graph(no_links, no_links, np.zeros(1, np.bool_), np.ones(1, np.bool_)), no_links)


class _Search:
    """The wanted paths, and the detours that are known for each."""

    def __init__(self, graph: Graph, paths: list[Path], run: Run) -> None:
        self._graph, self._paths, self._run = graph, paths, run
        self._programs = 0
        self.everything = range(len(paths))
        self.detours: list[set[Detour]] = [set() for _ in paths]

    def _realizes(self, metrics: Ints, wanted: Collection[int]) -> bool:
        """Ask the routing engine, and remember any detour that it shows."""
        found = list(find_detours(self._graph, metrics, self._paths, wanted))
        for index, detour in found:
            self.detours[index].add(detour)
        return not found

    def _program(self, freedom: Freedom, wanted: Collection[int]) -> Program:
        if self._run.expired or self._programs == self._run.limits.iterations:
            raise OutOfTime
        self._programs += 1
        return Program(freedom, sorted({d for index in wanted for d in self.detours[index]}))

    def fit(
        self, freedom: Freedom, wanted: Collection[int], like: Ints | None = None
    ) -> Ints | None:
        """Metrics near the present ones that realize these paths, or None if there are none."""
        metrics: Ints | None = freedom.present
        while metrics is not None and not self._realizes(metrics, wanted):
            metrics = self._program(freedom, wanted).nearest(self._run, like)
        return metrics

    def reduce_changes(self, freedom: Freedom, best: Ints) -> tuple[Ints, int]:
        """The metrics with the fewest changes that there was time to find, and a bound."""
        count = len(freedom.changed(best))
        bound = min(1, count)
        with suppress(OutOfTime):
            while bound < count:
                self._run.report("fewer changes", count, bound)
                sparser = self.fit(freedom, self.everything, like=best)
                if sparser is None or len(freedom.changed(sparser)) >= count:
                    break
                best, count = sparser, len(freedom.changed(sparser))
            effort = _FIRST_EFFORT
            while bound < count:
                self._run.report("proving", count, bound)
                program = self._program(freedom, self.everything)
                sparse, bound = program.fewest_changes(self._run, bound, count, effort)
                if sparse is None:
                    effort *= 2
                    continue
                # These links suffice for the known detours. Either they suffice for all, with
                # values less wild than the program's, or trying them shows more detours.
                fitted = self.fit(freedom.only(freedom.changed(sparse)), self.everything)
                if fitted is not None and len(freedom.changed(fitted)) < count:
                    best = fitted
                elif self._realizes(sparse, self.everything):
                    best = sparse
                count = len(freedom.changed(best))
        return best, bound

    def shrink_conflict(self, freedom: Freedom, conflict: list[int]) -> list[int]:
        """Drop paths, many at a time and then one by one, while the rest still conflict."""
        size = len(conflict)
        with suppress(OutOfTime):
            while size > 1:
                size, kept = (size + 1) // 2, 0
                while kept < len(conflict):
                    self._run.report("narrowing the conflict", len(conflict))
                    rest = conflict[:kept] + conflict[kept + size :]
                    if self.fit(freedom, rest) is None:
                        conflict = rest
                    else:
                        kept += size
        return conflict
