"""The kernel that Python calls. It is one, since taking in a search is slow to compile."""

import math

from trimtab_model.borrowing import borrow
from trimtab_solvers.weights.kernels.annealing import anneal, rework
from trimtab_solvers.weights.kernels.lean import addresses, entry
from trimtab_solvers.weights.kernels.proposals import uniform
from trimtab_solvers.weights.kernels.state import Parts, Search
from trimtab_solvers.weights.kernels.trial import attempt, conclude, record_best, reprice

_ANNEAL, _REWORK, _OPEN, _CLOSE, _REFRESH = range(5)


def linked(search: Search) -> Search:
    """The search with the addresses of the parts that it needs."""
    needs = {"settled_loss": len(search.fluid.demand), "is_too_slow": len(search.fluid.slowest)}
    names = [name for name in Parts._fields if needs.get(name, True)]
    return search._replace(parts=Parts(**addresses(names, search)))


def run_moves(search: Search, moves: int, work: int, reworking: bool) -> None:
    """Search until this many more moves were tried, or this much more work was done."""
    _perform(search, _REWORK if reworking else _ANNEAL, moves, work, 0.0)


def open_trial(search: Search, link: int, metric: int, limit: float) -> float:
    return _perform(search, _OPEN, link, metric, limit)


def close_trial(search: Search, keep: bool) -> None:
    _perform(search, _CLOSE, int(keep), 0, 0.0)


def refresh(search: Search) -> None:
    _perform(search, _REFRESH, 0, 0, 0.0)


@entry
def _perform(arrays: Search, task: int, first: int, second: int, limit: float) -> float:
    search = borrow(arrays)
    control, tally = search.control[0], search.routing.tally[0]
    if task == _OPEN:
        return attempt(search, first, second, 0, limit, limit)
    if task == _CLOSE:
        conclude(search, first != 0)
    elif task == _REFRESH:
        reprice(search)
        record_best(search)
    else:
        moves, work = control.moves + first, tally.work + second
        while control.moves < moves and tally.work < work:
            limit = control.cost - control.temperature * math.log(uniform(control))
            if task == _REWORK:
                rework(search, limit)
            else:
                anneal(search, limit)
    return 0.0
