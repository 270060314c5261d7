"""A frontier as a curve, on which any point can be asked for."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from alm.allocation.clashes import percent
from alm.allocation.costs import Cost, total_cost
from alm.allocation.objectives import Choices, MinimumRisk, Objective, TargetReturn, TargetRisk
from alm.allocation.portfolios import Frontier, Portfolio
from alm.allocation.programme import Programme
from alm.allocation.risks import Shortcut, Variance
from alm.allocation.segments import Segments
from alm.risk.polyhedron import Polyhedron
from alm.risk.solver import TOLERANCE, Infeasible, SolverError, Unbounded
from scenarios.arrays import Floats
from scenarios.errors import InputError

_NO_END = (
    "There is no best portfolio: ever larger long and short positions do ever better. "
    "Put limits on the weights, or forbid short positions."
)


@dataclass(frozen=True)
class Trace:
    """One frontier. Its points come from the risk's fast method if proven, and else from cvxpy."""

    labels: list[str]
    choices: Choices
    matrix: Floats
    programmes: dict[Hashable, Programme]
    costs: Sequence[Cost] = ()

    @cached_property
    def span(self) -> tuple[float, float]:
        """The means at the least risk, and at the most that the limits allow, if they end it."""
        lowest = float(self._means(self._safest[: len(self.labels)]))
        if isinstance(self._shortcut, Segments) and not self._shortcut.ray.any():
            return lowest, max(lowest, float(self._shortcut.means[-1]))
        return lowest, max(lowest, self.choices.highest_mean())

    @property
    def end(self) -> float:
        """The mean at which to stop. With no limit to end it, that of the best single asset.

        Beside that asset stand the overlays of the least risky portfolio.
        """
        (lowest, highest), means, funded = self.span, self.choices.mean, self.choices.capital > 0
        if highest < np.inf:
            return highest
        best = means[funded].max() + means[~funded] @ self._safest[: len(means)][~funded]
        return float(best if best > lowest else lowest + np.ptp(means[funded]))

    def at(self, mean: float) -> Portfolio:
        """Return the least risky portfolio whose mean is at least `mean`."""
        return self._portfolio(self._least(mean))

    def weights_at(self, mean: float) -> Floats:
        return self._checked(self._least(mean))

    def risk_at(self, mean: float) -> float:
        return self.choices.risk.measure(self.matrix @ self.weights_at(mean))

    def frontier(self, points: int, end: float | None = None) -> Frontier:
        """Return `points` portfolios, evenly spaced in mean from the least risk to `end`."""
        if points < 2:
            raise InputError(f"A frontier needs 2 points or more, not {points}.")
        return self.through(np.linspace(self.span[0], self.end if end is None else end, points))

    def spaced(self, points: int, end: float) -> Floats:
        """Return the weights alone of `frontier`, shape (points, holdings)."""
        return self.weights_through(np.linspace(self.span[0], end, points))

    def weights_through(self, means: Iterable[float]) -> Floats:
        floors, (lowest, highest) = np.fromiter(means, float), self.span
        points, inside = (
            np.empty((len(floors), self.choices.region.size)),
            np.zeros(len(floors), bool),
        )
        if isinstance(segments := self._shortcut, Segments):
            lowest, highest = max(lowest, segments.means[0]), min(highest, segments.means[-1])
            inside = (lowest < floors) & (floors <= highest)
            points[inside] = segments.between_corners(floors[inside])
        for place in np.flatnonzero(~inside):
            points[place] = self._least(floors[place])
        return self._checked(points)

    def through(self, means: Iterable[float]) -> Frontier:
        """Return the least risky portfolio for each of `means`."""
        weights = self.weights_through(means)
        return Frontier(
            pd.DataFrame(weights, columns=self.labels),
            pd.Series(self._means(weights)),
            pd.Series(np.array([self.choices.risk.measure(self.matrix @ row) for row in weights])),
        )

    def best(self, objective: Objective) -> Portfolio:
        """Return the optimum that cvxpy finds."""
        return self._portfolio(self._solve(objective))

    def _portfolio(self, x: Floats) -> Portfolio:
        weights = self._checked(x)
        return Portfolio(
            pd.Series(weights, self.labels),
            float(self._means(weights)),
            self.choices.risk.measure(self.matrix @ weights),
        )

    def _means(self, weights: Floats) -> Floats:
        means: Floats = weights @ self.choices.mean
        return means - total_cost(self.costs, weights, self.labels)

    def _solve(self, objective: Objective, unit: float | None = None) -> Floats:
        risk, region = self.choices.risk, self.choices.region
        gain, level = objective.parameters(self.choices)
        key = (type(objective), risk.form, self.matrix.shape)
        if key not in self.programmes:
            self.programmes[key] = Programme(objective, risk, self.matrix.shape, region)
        try:
            return self.programmes[key].solve(self.matrix / (unit or risk.unit), gain, level)
        except Unbounded as error:
            raise InputError(_NO_END) from error
        except Infeasible as error:
            if not isinstance(objective, TargetRisk):
                raise
            raise InputError(
                f"No mix within the limits has a risk as low as {percent(objective.risk)}: "
                f"the least is {self.risk_at(-np.inf):.2%}. Raise the target, or relax a limit."
            ) from error

    @cached_property
    def _shortcut(self) -> Shortcut | None:
        with suppress(SolverError):
            return self.choices.risk.shortcut(self.matrix, self.choices.gain, self.choices.region)
        return None

    @cached_property
    def _safest(self) -> Floats:
        if self._shortcut:
            with suppress(SolverError):
                return self._shortcut.least()
        x = self._solve(MinimumRisk())
        return self._best_of_equals(x) if isinstance(self.choices.risk, Variance) else x

    def _best_of_equals(self, x: Floats) -> Floats:
        """Several mixes may share the least variance. Only the one of highest mean is efficient."""
        region, rows = self.choices.region, self.matrix / self.choices.risk.unit
        exposure = region.padded(rows) @ x
        try:
            same_risk = Polyhedron(rows, exposure - 1e-9, exposure + 1e-9)
            return (region & same_risk).lowest(-self.choices.gain)
        except Unbounded as error:
            raise InputError(_NO_END) from error

    def _least(self, floor: float) -> Floats:
        lowest, highest = self.span
        if floor <= lowest:
            return self._safest
        if self._shortcut and floor <= highest:
            with suppress(SolverError):
                return self._shortcut.least(floor)
        try:
            return self._solve(TargetReturn(floor))
        except SolverError:
            # The usual unit suits the safest mix, and may be far too small for a risky one.
            return self._solve(TargetReturn(floor), float(np.abs(self.matrix).max()))

    def _checked(self, points: Floats) -> Floats:
        """Return the holdings of `points`, once they are seen to keep every limit."""
        if not (breach := self.choices.region.breach(points)) <= TOLERANCE:
            raise SolverError(f"The solver's answer breaks a limit by {breach:.2g}.")
        holdings = points[..., : len(self.labels)]
        return np.where(np.abs(holdings) < 1e-9, 0.0, holdings)


def comparable_ends(traces: Collection[Trace]) -> list[float]:
    """Return each frontier's end: as far as any of them goes, if its own limits allow."""
    furthest = max(trace.end for trace in traces)
    return [min(furthest, trace.span[1]) for trace in traces]
