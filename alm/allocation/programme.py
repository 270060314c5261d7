"""The cvxpy statement of a problem, compiled once and solved again with new numbers."""

import numpy as np

from alm.allocation.objectives import Objective, Terms
from alm.allocation.risks import Risk
from alm.risk.polyhedron import Polyhedron
from alm.risk.solver import Unbounded, solve
from scenarios.arrays import Floats


class Programme:
    """One kind of objective and risk within one mandate. Every other number is a parameter."""

    def __init__(
        self, objective: Objective, risk: Risk, shape: tuple[int, ...], region: Polyhedron
    ) -> None:
        import cvxpy as cp

        self._x, self._scale = cp.Variable(region.size), cp.Variable(nonneg=True)
        self._matrix, self._gain = cp.Parameter(shape), cp.Parameter(region.size)
        self._level = cp.Parameter()
        holdings = self._x[: shape[1]]
        size, penalty = risk.expressions(self._matrix @ holdings)
        terms = Terms(self._gain @ self._x, size, penalty, self._level, self._scale)
        cost, constraints = objective.state(terms)
        limits = region.constraints(self._x, self._scale)
        self._problem = cp.Problem(cp.Minimize(cost), constraints + limits)

    def solve(self, matrix: Floats, gain: Floats, level: float) -> Floats:
        self._matrix.value, self._gain.value, self._level.value = matrix, gain, level
        solve(self._problem)
        x, scale = np.asarray(self._x.value, float), float(np.asarray(self._scale.value))
        if scale < 1e-6 * np.abs(x).max():
            raise Unbounded("The best ratio is approached, and never reached.")
        return np.asarray(x / scale)
