"""What is expected of inflation, as seen from each path and year."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats
from scenarios.economy.curves import LONGEST_MATURITY


@dataclass(frozen=True)
class InflationOutlook:
    """Log inflation in the j-th year after year t is normal, given the path so far.

    central: its mean in years 1, 2, …, shape (years + LONGEST_MATURITY,).
    factors: (paths, years + 1, k). loadings: (k, LONGEST_MATURITY), how they move that mean.
    deviation: its standard deviation j = 1, 2, … years ahead, (LONGEST_MATURITY,).
    """

    central: Floats
    factors: Floats
    loadings: Floats
    deviation: Floats

    @classmethod
    def certain(cls, inflation: float, years: int) -> "InflationOutlook":
        """Return one path of steady inflation; it broadcasts against any number."""
        return cls(
            np.full(years + LONGEST_MATURITY, np.log1p(inflation)),
            np.zeros((1, years + 1, 0)),
            np.zeros((0, LONGEST_MATURITY)),
            np.zeros(LONGEST_MATURITY),
        )

    def expected_log_inflation(self, year: int, ahead: int) -> Floats:
        """Return the mean for each of the `ahead` years after `year`, shape (paths, ahead)."""
        return self.central[year : year + ahead] + self.factors[:, year] @ self.loadings[:, :ahead]
