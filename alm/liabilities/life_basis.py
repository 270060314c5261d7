"""How the fund's death rates follow a modelled population's."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from alm.liabilities.book import Ints, Life
from alm.liabilities.scheme import SEXES
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.improvements import Improvements, LongTermRate, improved_rates
from scenarios.mortality.life_table import life_expectancy
from scenarios.mortality.paths import CERTAIN_DEATH, DeathRates
from scenarios.mortality.process import LAST_AGE, MortalityProcess

REFERENCE_AGE = 65
"""The age at which life expectancy is quoted."""


@dataclass(frozen=True)
class LifeBasis:
    """Each sex follows one of the `populations`, times its `ratios` to that population's rates.

    Ratios are by age, (LAST_AGE,), or by age and year from year 0, (LAST_AGE, years + 1).
    A sex that is left out follows the population of its own name, with ratios of 1.
    before_retirement: the ratios of members who have yet to retire, where they have their own.
    """

    populations: Mapping[str, str] = field(default_factory=dict)
    ratios: Mapping[str, Floats] = field(default_factory=dict)
    before_retirement: Mapping[str, Floats] = field(default_factory=dict)

    def population(self, sex: str) -> str:
        return self.populations.get(sex, sex)

    def ratio(self, sex: str, ages: Ints, years: Ints | int = 0, retired: bool = True) -> Floats:
        """Return the multiplier at paired ages and years. From LAST_AGE on, death is certain."""
        table = self.ratios.get(sex, np.ones(LAST_AGE))
        table = (table if retired else self.before_retirement.get(sex, table)).reshape(LAST_AGE, -1)
        cells = table[np.minimum(ages, LAST_AGE - 1), np.minimum(years, table.shape[1] - 1)]
        return np.where(ages < LAST_AGE, cells, 1.0)

    def cohort_ratios(self, life: Life, term: int) -> Floats:
        """Return the multipliers that a life meets in years 1…term."""
        if (life, term) not in self._cohorts:
            steps, working = np.arange(term), slice(life.years_to_retirement)
            ages, years = life.age + steps, 1 + steps
            ratios = self._cohorts[life, term] = self.ratio(life.sex, ages, years)
            if self.before_retirement:
                ratios[working] = self.ratio(life.sex, ages[working], years[working], retired=False)
        return self._cohorts[life, term].copy()

    @cached_property
    def _cohorts(self) -> dict[tuple[Life, int], Floats]:
        return {}

    def cohort_rates(self, mortality: DeathRates, sex: str, age: int, term: int) -> Floats:
        """Return a pensioner's central death rates in years 1…term, shape (paths, term)."""
        rates = mortality.cohort_rates(self.population(sex), age, term)
        return rates * self.cohort_ratios(Life(sex, age), term)

    def life_expectancy(self, mortality: DeathRates, sex: str, age: int) -> float:
        """Return the complete cohort expectation of life, on the first path."""
        rates = self.cohort_rates(mortality, sex, age, LAST_AGE + 1 - age)
        return float(life_expectancy(rates[0]))

    def scaled(self, factor: float) -> "LifeBasis":
        """Return the basis with all death rates multiplied by `factor`."""
        if not factor > 0:
            raise InputError(f"Death rates cannot be scaled by {factor:g}. Give a positive factor.")
        return LifeBasis(
            self.populations,
            {sex: factor * self.ratios.get(sex, np.ones(LAST_AGE)) for sex in SEXES},
            {sex: factor * table for sex, table in self.before_retirement.items()},
        )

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

    def with_improvements(
        self,
        sex: str,
        improvements: Improvements,
        process: MortalityProcess,
        base: Floats | None = None,
        base_year: int | None = None,
    ) -> "LifeBasis":
        """Return the basis on which `improvements` take the place of the central forecast.

        `base`, (LAST_AGE,), holds the fund's death rates in `base_year`; by default, the nation's
        today. A long-term rate starts today, so until then the rates move as the nation's did.
        """
        population = self.population(sex)
        national = process.central[process.position(population)]
        if isinstance(improvements, LongTermRate):
            base = np.exp(national[:, 0]) * self.ratio(sex, np.arange(LAST_AGE))
            base_year = None
        improved = improved_rates(process, population, improvements, base, base_year)
        return replace(self, ratios={**self.ratios, sex: np.exp(improved - national)})
