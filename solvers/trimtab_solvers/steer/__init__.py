"""Segment-routing policies that lower utilization, as few as will do."""

from trimtab_solvers.steer.problem import (
    CurvePoint,
    PolicyStep,
    SteerOptions,
    SteerProblem,
    SteerResult,
)
from trimtab_solvers.steer.solver import solve, warm_up

__all__ = [
    "CurvePoint",
    "PolicyStep",
    "SteerOptions",
    "SteerProblem",
    "SteerResult",
    "solve",
    "warm_up",
]
