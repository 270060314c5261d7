"""Linear limits, in the one form that cvxpy, the fast methods and the final check all read."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import highspy
import numpy as np

from alm.risk.solver import Infeasible, SolverError, Unbounded
from scenarios.arrays import Floats

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True)
class Polyhedron:
    """The points x with lower ≤ matrix @ x ≤ upper. An end that is open is infinite."""

    matrix: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def row(cls, coefficients: Floats, lower: float = -np.inf, upper: float = np.inf) -> Self:
        return cls(coefficients[np.newaxis], np.array([lower], float), np.array([upper], float))

    @property
    def size(self) -> int:
        """The length of x."""
        return int(self.matrix.shape[1])

    def padded(self, array: Floats) -> Floats:
        """Return `array` with zeros for the last elements of x, which it does not concern."""
        missing = np.zeros((*array.shape[:-1], self.size - array.shape[-1]))
        return np.concatenate([array, missing], axis=-1)

    def __and__(self, other: "Polyhedron") -> "Polyhedron":
        wider = max(self, other, key=lambda each: each.size)
        return Polyhedron(
            np.vstack([wider.padded(self.matrix), wider.padded(other.matrix)]),
            np.concatenate([self.lower, other.lower]),
            np.concatenate([self.upper, other.upper]),
        )

    @cached_property
    def equalities(self) -> tuple[Floats, Floats]:
        """A and b of A x = b."""
        fixed = self.lower == self.upper
        return self.matrix[fixed], self.lower[fixed]

    @cached_property
    def inequalities(self) -> tuple[Floats, Floats]:
        """G and h of G x ≤ h."""
        rows, ends = np.vstack([self.matrix, -self.matrix]), np.r_[self.upper, -self.lower]
        kept = np.isfinite(ends) & np.tile(self.lower != self.upper, 2)
        return rows[kept], ends[kept]

    def constraints(
        self, x: "cp.Expression", scale: "cp.Expression | float" = 1.0
    ) -> "list[cp.Constraint]":
        """State in cvxpy that x / `scale` lies inside."""
        (fixed, values), (rows, ends) = self.equalities, self.inequalities
        equal = [fixed @ x == values * scale] if len(values) else []
        return [*equal, rows @ x <= ends * scale] if len(ends) else [*equal]

    def breach(self, points: Floats) -> float:
        """Return the most by which any of `points`, shape (..., size), breaks a limit."""
        values = points @ self.matrix.T
        return float(np.maximum(self.lower - values, values - self.upper).max(initial=0.0))

    def lowest(self, cost: Floats) -> Floats:
        """Return a point that minimises cost @ x, or raise `Infeasible` or `Unbounded`."""
        return LinearProgramme(self, cost / (np.abs(cost).max() or 1.0)).solve()

    @cached_property
    def point(self) -> Floats | None:
        """Some point inside, or None if there is none."""
        try:
            return self.lowest(np.zeros(self.size))
        except Infeasible:
            return None

    @property
    def is_empty(self) -> bool:
        return self.point is None


class LinearProgramme:
    """Minimises cost @ x over a polyhedron whose rows may change, starting from the last answer."""

    def __init__(self, region: Polyhedron, cost: Floats) -> None:
        self._highs = highspy.Highs()
        for option, value in [
            ("output_flag", False),
            ("presolve", "off"),
            ("primal_feasibility_tolerance", 1e-9),
            ("dual_feasibility_tolerance", 1e-9),
        ]:
            self._highs.setOptionValue(option, value)
        self._columns = np.arange(region.size, dtype=np.int32)
        self._highs.addVars(region.size, *np.outer([-1, 1], np.full(region.size, np.inf)))
        self._highs.changeColsCost(region.size, self._columns, region.padded(cost))
        for row, lower, upper in zip(region.matrix, region.lower, region.upper, strict=True):
            self.add_row(row, lower, upper)

    def add_row(self, row: Floats, lower: float, upper: float) -> None:
        self._highs.addRow(lower, upper, len(row), self._columns, row)

    def move_row(self, index: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(index, lower, upper)

    def drop_idle_rows(self, start: int) -> None:
        """Forget the rows from `start` on that did not shape the last answer."""
        idle = start + np.flatnonzero(np.array(self._highs.getSolution().row_dual[start:]) == 0)
        self._highs.deleteRows(len(idle), idle.astype(np.int32))

    def solve(self) -> Floats:
        self._highs.run()
        status = self._highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            raise Infeasible("No answer meets every constraint.")
        if status == highspy.HighsModelStatus.kUnbounded:
            raise Unbounded("The objective improves without end.")
        if status != highspy.HighsModelStatus.kOptimal:
            raise SolverError(f"The linear solver found no optimum ({status.name}).")
        return np.array(self._highs.getSolution().col_value)
