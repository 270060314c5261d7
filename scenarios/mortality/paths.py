"""Death rates on paths: realised up to a year, and forecast from that year's state beyond it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.errors import InputError
from scenarios.mortality.process import LAST_AGE, MortalityProcess

CERTAIN_DEATH = 1e4
"""The death rate from LAST_AGE on. Finite, so no arithmetic gives NaN, yet exp(−m/2) is 0."""


class DeathRates(Protocol):
    """All that an instrument needs to know of mortality."""

    def cohort_rates(self, population: str, age: int, term: int) -> Floats:
        """Return central death rates, (paths, term), in years 1…term of a life `age` at year 0."""


def survival(rates: Floats) -> Floats:
    """Return the share alive at each year's end, from death rates with years on the last axis."""
    alive: Floats = np.exp(-np.cumsum(rates, axis=-1))
    return alive


@dataclass(frozen=True)
class MortalityPaths:
    """States of a process, shape (paths, years + 1, labels); `states[:, 0]` is year 0.

    Beyond the last year held, rates follow the forecast from the last state. `drift`, shape
    (factors,), is added to each forecast year's shock: that is how a price of risk enters.
    """

    process: MortalityProcess
    states: Floats
    drift: Floats | None = None

    @classmethod
    def central(cls, process: MortalityProcess) -> "MortalityPaths":
        """Return the one path that follows the central forecast."""
        return cls(process, np.zeros((1, 1, len(process.labels))))

    @classmethod
    def simulate(cls, process: MortalityProcess, block: Block, years: int) -> "MortalityPaths":
        """Return a block of paths of mortality alone."""
        return cls(process, process.draw_states(block.rng("mortality"), block.size, years))

    @property
    def paths(self) -> int:
        return int(self.states.shape[0])

    @property
    def years(self) -> int:
        return int(self.states.shape[1]) - 1

    @cached_property
    def _is_central(self) -> bool:
        """Today's values ask for the central forecast thousands of times, and it is a look-up."""
        return self.paths == 1 and self.drift is None and not self.states.any()

    def known_at(self, year: int, drift: Floats | None = None) -> "MortalityPaths":
        """Return the paths as seen at the end of `year`: realised until then, forecast after."""
        return MortalityPaths(self.process, self.states[:, : year + 1], drift)

    def shifted(self, drift: Floats) -> "MortalityPaths":
        """Return the same paths with `drift`, shape (factors,), added to every year's shock."""
        states = self.states.copy()
        states[:, :, : len(drift)] += self.accumulation(np.arange(self.years + 1)) * drift
        return replace(self, states=states, drift=drift + (0 if self.drift is None else self.drift))

    def cohort_rates(self, population: str, age: int, term: int, start: int = 0) -> Floats:
        """Return central death rates, (paths, term), of a life aged `age` at the end of `start`."""
        if self._is_central:
            row, mortal = self.process.position(population), min(LAST_AGE - age, term)
            logs = self.process.central[row, age:, start + 1 :].diagonal()[:term]
            if age >= 0 and 0 < mortal <= len(logs):
                rates = np.full((1, term), CERTAIN_DEATH)
                np.exp(logs[:mortal], out=rates[0, :mortal])
                return rates
        steps = np.arange(term)
        return self.rates(population, age + steps, start + 1 + steps)

    def period_rates(self, population: str, year: int) -> Floats:
        """Return the central death rates of one year at ages 0…LAST_AGE, (paths, LAST_AGE + 1)."""
        return self.rates(population, np.arange(LAST_AGE + 1), np.full(LAST_AGE + 1, year))

    def rates(
        self,
        population: str,
        ages: NDArray[np.int_],
        years: NDArray[np.int_],
    ) -> Floats:
        """Return central death rates, (paths, cells), at paired ages and years after year 0."""
        process, count = self.process, len(self.process.factors)
        alive = ages < LAST_AGE
        if ages.min() < 0 or years[alive].max(initial=years.min()) >= process.central.shape[2]:
            raise InputError(
                f"Death rates exist for ages from 0 and {process.central.shape[2] - 1} years "
                "ahead. Check the ages and terms."
            )
        row = process.position(population)
        ages, years = np.where(alive, ages, 0), np.where(alive, years, years.min())
        loadings = process.loadings[row, ages]
        ahead = np.maximum(years - self.years, 0)
        level = process.central[row, ages, years]
        if self.drift is not None:
            level = level + (loadings * self.accumulation(ahead)) @ self.drift

        # Cells run down the rows here, so that each year's states are read in one piece.
        by_year = self.states.transpose(1, 0, 2)[:, :, :count]
        seen = np.minimum(years, self.years)
        weights = loadings * process.persistence ** ahead[:, None]
        if (seen == seen[0]).all():
            log_rates: Floats = weights @ by_year[seen[0]].T
        else:
            past = seen < self.years
            log_rates = np.empty((len(ages), self.paths))
            log_rates[~past] = weights[~past] @ by_year[-1].T
            log_rates[past] = (by_year[seen[past]] @ weights[past, :, None])[..., 0]
        log_rates += level[:, None]
        for column, term in enumerate(process.cohorts, start=count):
            if population in term.populations and self.years:
                response = term.responses(process.year + years - ages, years, self.years)
                log_rates += response @ self.states[:, 1:, column].T
        np.exp(log_rates, out=log_rates)
        log_rates[~alive] = CERTAIN_DEATH
        return log_rates.T

    def accumulation(self, years: NDArray[np.int_]) -> Floats:
        """Return what a unit shock in each of `years` years adds up to, (len(years), factors)."""
        decay = self.process.persistence ** np.arange(years.max(initial=0))[:, None]
        return np.vstack([np.zeros(decay.shape[1]), np.cumsum(decay, axis=0)])[years]
