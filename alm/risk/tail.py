"""Least CVaR: the statement in cvxpy, and cutting planes that solve it much faster."""

from math import ceil
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from alm.risk.measures import tail_size
from alm.risk.polyhedron import LinearProgramme, Polyhedron
from alm.risk.solver import TOLERANCE, SolverError
from scenarios.arrays import Floats

if TYPE_CHECKING:
    import cvxpy as cp

GAP = 1e-8
"""The proven distance from the least CVaR, as a share of the largest column's typical loss."""

_FENCE = 1e3  # keeps the first programmes bounded; an answer that comes near it is not trusted
_CAUTION = 0.8  # cutting this near to the best point so far stops the answers from zigzagging
_CUTS_PER_VARIABLE = 300
_WATCHED_TAILS = 3


def cvar_expression(losses: "cp.Expression", level: float) -> "cp.Expression":
    """Return an expression whose least value is the CVaR (Rockafellar and Uryasev, 2000)."""
    import cvxpy as cp

    edge = cp.Variable()
    cvar: cp.Expression = edge + cp.sum(cp.pos(losses - edge)) / tail_size(losses.size, level)
    return cvar


def loss_unit(losses: Floats) -> float:
    """Return the root mean square of the largest column of `losses`, shape (scenarios, n)."""
    return float(np.sqrt(np.mean(losses**2, axis=0).max())) or 1.0


class TailCuts:
    """Cutting planes (Künzi-Bay and Mayer, 2006), kept from one floor on `gain` to the next.

    The mean loss over any tail-sized set of scenarios is linear in x, and is at most the CVaR.
    A small programme over such cuts so bounds the least CVaR from below, and any point tried
    bounds it from above. The search ends when the two meet.

    It watches only the scenarios near the last answer's tail. The new answer stands if its own
    tail lies among them; otherwise more are watched, and the search goes on.
    """

    def __init__(
        self, losses: Floats, level: float, region: Polyhedron, gain: Floats | None = None
    ) -> None:
        self._region, self._tail = region, tail_size(len(losses), level)
        self._losses = np.ascontiguousarray(losses.T / loss_unit(losses))
        self._shares = np.full(ceil(self._tail), 1 / self._tail)
        self._shares[0] -= len(self._shares) / self._tail - 1  # the one on the edge counts in part
        self._watch(np.arange(len(losses)))
        gain = np.zeros(region.size) if gain is None else gain
        self._gain_unit = float(np.abs(gain).max()) or 1.0
        fence = np.full(region.size, _FENCE)
        # The last variable is the bound on CVaR.
        fenced = Polyhedron(np.eye(region.size, region.size + 1), -fence, fence)
        master = Polyhedron.row(gain / self._gain_unit) & region & fenced
        self._first_cut = len(master.matrix)
        self._master = LinearProgramme(master, np.eye(master.size)[-1])
        self._cut(np.ones(region.size))

    def least(self, floor: float = -np.inf) -> Floats:
        """Return the x of least CVaR with gain @ x ≥ `floor`, or raise if that is not proven."""
        self._master.move_row(0, floor / self._gain_unit, np.inf)
        while True:
            x = self._least_on_watched()
            losses = x[: len(self._losses)] @ self._losses
            near = _worst(losses, min(_WATCHED_TAILS * len(self._shares), len(losses)))
            unwatched = np.delete(losses, self._watched).max(initial=-np.inf)
            watched = losses[self._watched]
            if unwatched <= watched[_worst(watched, len(self._shares))[0]]:
                self._watch(near)
                self._master.drop_idle_rows(self._first_cut)
                return self._trusted(x)
            self._watch(np.union1d(self._watched, near))

    def _least_on_watched(self) -> Floats:
        best, ceiling = None, np.inf
        for _ in range(_CUTS_PER_VARIABLE * self._region.size):
            answer = self._master.solve()
            x, bound = answer[:-1], answer[-1]
            if best is not None and ceiling - bound <= GAP:
                return best
            for trial in [x] if best is None else [_CAUTION * best + (1 - _CAUTION) * x, x]:
                slope = self._cut(trial)
                if slope @ trial < ceiling:
                    best, ceiling = trial, float(slope @ trial)
                if slope @ x > bound + GAP:
                    break
        raise SolverError("The cutting planes did not close the gap.")

    def _watch(self, scenarios: NDArray[np.intp]) -> None:
        self._watched, self._by_variable = scenarios, self._losses.take(scenarios, axis=1)
        self._by_scenario = np.ascontiguousarray(self._by_variable.T)

    def _cut(self, x: Floats) -> Floats:
        """Add and return the slope at x of the watched scenarios' CVaR, which is slope @ x."""
        tail = _worst(x[: len(self._losses)] @ self._by_variable, len(self._shares))
        row = np.zeros(self._region.size + 1)
        row[: len(self._losses)], row[-1] = self._shares @ self._by_scenario.take(tail, 0), -1.0
        self._master.add_row(row, -np.inf, 0.0)
        return row[:-1]

    def _trusted(self, x: Floats) -> Floats:
        if np.abs(x).max() > _FENCE / 2 or self._region.breach(x) > TOLERANCE:
            raise SolverError("The cutting planes ended outside the limits.")
        return x


def _worst(losses: Floats, count: int) -> NDArray[np.intp]:
    """Return the places of the `count` largest losses, the least of them first."""
    return np.argpartition(losses, -count)[-count:]
