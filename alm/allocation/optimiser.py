"""Puts an objective, a risk measure and a mandate together, and solves."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from alm.allocation.costs import with_costs
from alm.allocation.limits import Mandate
from alm.allocation.objectives import Choices, Objective
from alm.allocation.portfolios import Frontier, Portfolio
from alm.allocation.programme import Programme
from alm.allocation.risks import Risk, Variance, aligned
from alm.allocation.trace import Trace
from alm.risk.polyhedron import Polyhedron
from alm.risk.solver import TOLERANCE


class Optimiser:
    """Optimal portfolios of `assets` within a mandate, which is long-only if none is given.

    Each kind of problem is compiled once, and solved again for each new risk, mean or target.
    Risks and means are matched to the assets by label, and may cover others too.
    """

    def __init__(self, assets: Iterable[str], mandate: Mandate | None = None) -> None:
        self.mandate = mandate or Mandate()
        funded = [asset for asset in assets if asset not in self.mandate.overlays]
        self.labels = [*funded, *self.mandate.overlays]
        allowed = self.mandate.region(funded)
        self.region, self._charges = with_costs(allowed, self.mandate.costs, self.labels)
        self._programmes: dict[Hashable, Programme] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_programmes": {}}  # a worker compiles its own, if it needs any

    def solve(self, objective: Objective, risk: Risk, mean: "pd.Series[float]") -> Portfolio:
        """Return the best portfolio, by cvxpy. `mean` holds arithmetic expected returns."""
        return self.trace(risk, mean).best(objective)

    def frontier(self, risk: Risk, mean: "pd.Series[float]", points: int = 20) -> Frontier:
        """Return portfolios evenly spaced in mean, from the least risk to the highest mean."""
        return self.trace(risk, mean).frontier(points)

    def trace(self, risk: Risk, mean: "pd.Series[float]") -> Trace:
        """Return the frontier as a curve, on which any point can be asked for."""
        means = aligned(mean, self.labels)
        choices = Choices(means, risk, self.region, self.region.padded(means) - self._charges)
        matrix = risk.matrix(self.labels)
        return Trace(self.labels, choices, matrix, self._programmes, self.mandate.costs)

    def allows(self, weights: "pd.Series[float]") -> bool:
        """Say whether a portfolio is within the mandate."""
        held = np.array([weights.get(label, 0.0) for label in self.labels], dtype=float)
        others = np.array([each for label, each in weights.items() if label not in self.labels])
        if self.region.size == len(held):
            return not others.any() and self.region.breach(held) <= 10 * TOLERANCE
        near = Polyhedron(np.eye(len(held)), held - 10 * TOLERANCE, held + 10 * TOLERANCE)
        return not (others.any() or (self.region & near).is_empty)


def minimum_variance(covariance: pd.DataFrame, mandate: Mandate | None = None) -> Portfolio:
    """Return the least volatile portfolio, which is long-only if no mandate is given."""
    optimiser, no_view = Optimiser(covariance.index, mandate), pd.Series(0.0, covariance.index)
    return optimiser.trace(Variance(covariance), no_view).at(-np.inf)
