"""A cvxpy solve that either gives an accurate, feasible optimum or raises."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import cvxpy as cp

TOLERANCE = 1e-7
"""How far an answer may break a limit, in a problem stated in units near 1."""

# An optimum is flat, so weights are only as good as the root of the gap: ask for a small one
# first. Clarabel's own tolerances, with and without its rescaling, are the last accepted.
_ATTEMPTS: tuple[dict[str, Any], ...] = tuple(
    {"tol_gap_abs": gap, "tol_gap_rel": gap, "tol_feas": slack, "equilibrate_enable": rescale}
    for gap, slack, rescale in [(1e-12, 1e-10, True), (1e-8, 1e-8, True), (1e-8, 1e-8, False)]
)


class SolverError(RuntimeError):
    """No answer could be shown to be optimal."""


class Infeasible(SolverError):
    """No point meets the constraints."""


class Unbounded(SolverError):
    """The objective improves without end."""


def solve(problem: "cp.Problem") -> None:
    """Set the variables of `problem`, which must be stated in units near 1, to an optimum."""
    status = ""
    for settings in _ATTEMPTS:
        status = _attempt(problem, settings)
        if status == "infeasible":
            raise Infeasible("No answer meets every constraint.")
        if status == "unbounded":
            raise Unbounded("The objective improves without end.")
        if status == "optimal":
            if _is_feasible(problem):
                return
            status = "outside the constraints"
    raise SolverError(f"The solver found no accurate optimum (its last answer was: {status}).")


def _attempt(problem: "cp.Problem", settings: dict[str, Any]) -> str:
    import cvxpy as cp

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the status says so
        try:
            problem.solve(solver=cp.CLARABEL, warm_start=False, **settings)
        except cp.SolverError:
            return "a numerical failure"
    return str(problem.status)


def _is_feasible(problem: "cp.Problem") -> bool:
    size = max(np.abs(variable.value).max(initial=1.0) for variable in problem.variables())
    return all(np.all(each.violation() <= TOLERANCE * size) for each in problem.constraints)
