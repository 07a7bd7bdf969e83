"""Overlapping maintenance jobs: whether each is safe, and when the movable ones should be."""

from trimtab_solvers.calendar.outlook import Outlook as Outlook
from trimtab_solvers.calendar.solver import CalendarProblem as CalendarProblem
from trimtab_solvers.calendar.solver import CalendarResult as CalendarResult
from trimtab_solvers.calendar.solver import solve as solve

__all__: list[str] = []
