"""Interface counters against the model: where the two differ, and why."""

from trimtab_solvers.reconcile.problem import (
    Finding,
    FindingKind,
    ReconcileOptions,
    ReconcileProblem,
    ReconcileResult,
)
from trimtab_solvers.reconcile.solver import solve

__all__ = [
    "Finding",
    "FindingKind",
    "ReconcileOptions",
    "ReconcileProblem",
    "ReconcileResult",
    "solve",
]
