"""What instruments on one population share."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.paths import DeathRates, survival
from scenarios.mortality.process import LAST_AGE


@dataclass(frozen=True)
class CohortClaim:
    """Pays at the ends of years 1…`term`, on lives of `population` aged `age` today."""

    population: str
    age: int
    term: int
    notional: float = 1.0

    swapped: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.term < 1 or not 0 <= self.age < LAST_AGE:
            raise InputError(
                f"An age of {self.age} with a term of {self.term} pays nothing. The term is at "
                f"least 1, and the age from 0 to {LAST_AGE - 1}."
            )

    @property
    def times(self) -> Floats:
        return np.arange(1.0, self.term + 1)

    def alive(self, rates: DeathRates) -> Floats:
        """Return the share of the cohort alive at each year's end, shape (paths, term)."""
        return survival(rates.cohort_rates(self.population, self.age, self.term))

    def at_maturity(self, amounts: Floats) -> Floats:
        """Return cash flows, (paths, term), that pay `amounts`, (paths,), in the last year only."""
        return np.outer(amounts, self.times == self.term)

    def last_year_rates(self, rates: DeathRates, age: int) -> Floats:
        """Return the central death rate at `age` in the last year, shape (paths,)."""
        if age < self.term - 1:
            raise InputError(
                f"Those aged {age} in year {self.term} are not born yet. Raise age or shorten term."
            )
        return rates.cohort_rates(self.population, age - self.term + 1, self.term)[:, -1]
