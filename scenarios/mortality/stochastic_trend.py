"""A trend that is not known: error in the fitted drift, and changes in the rate of improvement.

Both are written as factors that each keep a fixed share of themselves from year to year, so a
process with them has the same form as one without. j years after a shock:

    drift's error   an index's shock e has moved it by (2 − φʲ) e, with φ = 1 − 1/n
    slope           a shock η to the yearly change has moved log rates by η (ρ + ρ² + … + ρʲ)

The first is an actuary who adds 1/n of each surprise to a drift that rests on n years. Over h years
its variance is σ²(h + h²/n), as for a drift drawn with its standard error, to within 5% up to
h = n. The second is c η − c ρʲ η with c = ρ / (1 − ρ): one factor that lasts, less one that fades.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats
from scenarios.mortality.closing import AGE_OF_NO_IMPROVEMENT
from scenarios.mortality.trend import Trend

SLOPE_VOLATILITY = 0.004
"""The deviation of η, a year's shock to the yearly change in log death rates."""

SLOPE_PERSISTENCE = 0.97
"""ρ, the share of a change in the rate of improvement that is left a year later."""

FULL_SLOPE_AGE = 75
"""The slope moves all ages up to this one alike, and older ones less, down to none at 110."""


@dataclass(frozen=True)
class FactorDynamics:
    """The factors of a process: the fitted indices first, then any that the trend adds.

    on_indices: what a unit of each factor adds to each index, (indices, factors).
    on_slope: what it adds to log rates at the ages that the slope moves in full, (factors,).
    """

    names: tuple[str, ...]
    persistence: Floats
    covariance: Floats
    on_indices: Floats
    on_slope: Floats

    @classmethod
    def fixed(cls, trend: Trend) -> "FactorDynamics":
        """Return the indices alone, with their drift taken as known."""
        count = len(trend.names)
        return cls(trend.names, trend.persistence, trend.covariance, np.eye(count), np.zeros(count))

    @classmethod
    def stochastic(cls, trend: Trend, levels: Mapping[str, Floats]) -> "FactorDynamics":
        """Return the indices, an error in each population's drift, and one slope for them all.

        `levels` holds each population's mean loading on each index, (indices,). The drift that is
        in doubt is that of this mean, and each index moves with it as their shocks do.
        """
        count, span = len(trend.names), max(int(np.ptp(trend.years)), 2)
        walks = trend.persistence == 1
        means = np.array([*levels.values()]) * walks
        shared = trend.covariance @ means.T * walks[:, None]
        with_means = shared @ np.linalg.pinv(means @ shared, rcond=1e-10, hermitian=True)
        from_indices = np.vstack([np.eye(count) + with_means @ means, -means])
        covariance = np.pad(from_indices @ trend.covariance @ from_indices.T, (0, 2))
        covariance[-2:, -2:] = (SLOPE_VOLATILITY * SLOPE_PERSISTENCE / (1 - SLOPE_PERSISTENCE)) ** 2
        return cls(
            (*trend.names, *(f"{name}:drift" for name in levels), "trend:lasting", "trend:fading"),
            np.r_[trend.persistence, np.full(len(levels), 1 - 1 / span), 1.0, SLOPE_PERSISTENCE],
            covariance,
            np.hstack([np.eye(count), with_means, np.zeros((count, 2))]),
            np.r_[np.zeros(len(from_indices)), 1.0, -1.0],
        )

    def loadings(self, index_loadings: Floats, ages: Floats) -> Floats:
        """Return the loadings, (ages, factors), from those on the indices, (ages, indices)."""
        share = np.interp(ages, [FULL_SLOPE_AGE, AGE_OF_NO_IMPROVEMENT], [1.0, 0.0])
        return index_loadings @ self.on_indices + np.outer(share, self.on_slope)
