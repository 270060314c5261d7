"""Instruments that are settled on deaths."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from alm.instruments.cohort import CohortClaim
from scenarios.arrays import Floats
from scenarios.mortality.paths import DeathRates


@dataclass(frozen=True)
class QForward(CohortClaim):
    """The holder pays the death probability at `age` in the last year, and receives a fixed one.

    So the floating flow and the price are both negative, and the holder gains from longer lives.
    """

    swapped: ClassVar[bool] = True

    def cash_flows(self, rates: DeathRates) -> Floats:
        return self.at_maturity(self.notional * np.expm1(-self.last_year_rates(rates, self.age)))


@dataclass(frozen=True)
class TermInsurance(CohortClaim):
    """Pays the notional times the share who die each year; if `decreasing`, for each year left."""

    decreasing: bool = False

    def cash_flows(self, rates: DeathRates) -> Floats:
        deaths = -np.diff(self.alive(rates), axis=1, prepend=1.0)
        return deaths * self.notional * (self.times[::-1] if self.decreasing else 1.0)
