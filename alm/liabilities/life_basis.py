"""How the fund's death rates follow a modelled population's."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from alm.liabilities.scheme import SEXES
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.life_table import life_expectancy
from scenarios.mortality.paths import CERTAIN_DEATH, DeathRates
from scenarios.mortality.process import LAST_AGE


@dataclass(frozen=True)
class LifeBasis:
    """Each sex follows one of the `populations`, times its `ratios` by age, shape (LAST_AGE,).

    A sex that is left out follows the population of its own name, with ratios of 1.
    """

    populations: Mapping[str, str] = field(default_factory=dict)
    ratios: Mapping[str, Floats] = field(default_factory=dict)

    def population(self, sex: str) -> str:
        return self.populations.get(sex, sex)

    def ratio(self, sex: str, ages: np.ndarray) -> Floats:
        """Return the multiplier at each age. From LAST_AGE on, death is certain whatever it is."""
        by_age = np.append(self.ratios.get(sex, np.ones(LAST_AGE)), 1.0)
        ratios: Floats = by_age[np.minimum(ages, LAST_AGE)]
        return ratios

    def cohort_rates(self, mortality: DeathRates, sex: str, age: int, term: int) -> Floats:
        """Return the fund's central death rates in years 1…term, shape (paths, term)."""
        rates = mortality.cohort_rates(self.population(sex), age, term)
        return rates * self.ratio(sex, age + np.arange(term))

    def life_expectancy(self, mortality: DeathRates, sex: str, age: int) -> float:
        """Return the complete cohort expectation of life, on the first path."""
        rates = self.cohort_rates(mortality, sex, age, LAST_AGE + 1 - age)
        return float(life_expectancy(rates[0]))

    def scaled(self, factor: float) -> "LifeBasis":
        """Return the basis with all death rates multiplied by `factor`."""
        if not factor > 0:
            raise InputError(f"Death rates cannot be scaled by {factor:g}. Give a positive factor.")
        ages = np.arange(LAST_AGE)
        return replace(self, ratios={sex: factor * self.ratio(sex, ages) for sex in SEXES})

    def following(self, populations: Mapping[str, str]) -> "LifeBasis":
        """Return the same ratios, on other populations."""
        return replace(self, populations={**self.populations, **populations})

    def with_table(self, sex: str, table: "pd.Series[float]", national: Floats) -> "LifeBasis":
        """Return the basis on which `sex` has the central death rates of `table`, by age.

        `national`, shape (LAST_AGE,), holds the population's rates in the table's year. Outside
        the table's ages, the ratio to them stays as it is at the nearest age inside.
        """
        known = table[table.index < LAST_AGE].dropna().sort_index()
        ages = known.index.to_numpy()
        ratios = np.minimum(known.to_numpy(), CERTAIN_DEATH) / national[ages]
        return replace(
            self, ratios={**self.ratios, sex: np.interp(np.arange(LAST_AGE), ages, ratios)}
        )
