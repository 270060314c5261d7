"""How nominal log returns scatter about their central path, in closed form."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats
from scenarios.economy.assumptions import Measure
from scenarios.economy.dynamics import VarDynamics
from scenarios.economy.exposure import Exposure

PREMIUM_DOUBT = 0.1
"""Under the anchored VAR, the deviation of the error in a growth asset's premium, over its own."""


def premium_doubt(dynamics: VarDynamics, excess: Exposure, doubted: list[bool]) -> Floats:
    """Return the covariance of the errors in premia, which are correlated as the returns are."""
    loadings = np.hstack([dynamics.first_year(excess.now), excess.residual])
    loadings *= PREMIUM_DOUBT * np.array(doubted)[:, np.newaxis]
    doubt: Floats = loadings @ loadings.T
    return doubt


@dataclass(frozen=True)
class ReturnRisk:
    """nominal: each asset's deviations. doubt: the `premium_doubt` that a path keeps for ever.

    opening: a further covariance of the first year's returns alone.
    """

    dynamics: VarDynamics
    nominal: Exposure
    doubt: Floats
    opening: Floats

    def covariances(self, exposure: Exposure, years: int, summed: bool = True) -> Floats:
        """Return `exposure.covariances`, where its first rows are the assets.

        They include the doubt about premia, which adds up year after year.
        """
        covariances, count = exposure.covariances(self.dynamics, years, summed), len(self.doubt)
        held = np.arange(1, years + 1) if summed else np.ones(years)
        covariances[:, :count, :count] += held[:, None, None] ** 2 * self.doubt
        covariances[: years if summed else 1, :count, :count] += self.opening
        return covariances

    def log_growth(self, power: float) -> Floats:
        """Return ln E exp(power · r), where r is each return's deviation in the first year."""
        normal = np.sum(self.nominal.residual**2, axis=1) + np.diag(self.doubt + self.opening)
        growth: Floats = self.dynamics.log_growth(self.nominal.now, power) + power**2 * normal / 2
        return growth

    def first_year_volatilities(self, central: Floats) -> Floats:
        """Return the deviation of each simple return, given the year's `central` log returns."""
        mean, mean_square = self.log_growth(1), self.log_growth(2)
        relative = np.sqrt(np.maximum(np.expm1(mean_square - 2 * mean), 0.0))
        volatilities: Floats = np.exp(central + mean) * relative
        return volatilities

    def above_centre(self, measure: Measure, years: int) -> Floats:
        """Return ln(1 + the mean return, in `measure`) less the central one, (years, assets)."""
        above = self.nominal.means(self.dynamics, years)
        if measure == "arithmetic":
            # Seen from today, a later year's return is less certain than the first year's.
            variances = np.diagonal(self.covariances(self.nominal, years, summed=False), 0, 1, 2)
            above += self.log_growth(1) - above[0] + (variances - variances[0]) / 2
        return above
