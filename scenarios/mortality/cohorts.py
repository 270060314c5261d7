"""Fitted cohort effects, and their forecast for those born later."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios.arrays import Floats
from scenarios.mortality.process import FORECAST_YEARS, MOST_PERSISTENT, CohortShocks
from scenarios.mortality.sample import Ints


@dataclass(frozen=True)
class CohortEffects:
    """What being born in each year of `born` (calendar year less age) adds to log death rates.

    Later cohorts follow an AR(1) about zero or, if `integrated`, an ARIMA(1, 1, 0) with drift.
    """

    born: Ints
    values: Floats
    integrated: bool

    def at(self, born: Ints) -> Floats:
        """Return the effects of any cohorts. The oldest one fitted serves those before it."""
        drift, persistence, latest, _ = self._dynamics
        steps = np.arange(1, max(born.max() - self.born[-1], 0) + 1)
        later = drift + latest * persistence**steps
        if self.integrated:
            later = self.values[-1] + np.cumsum(later)
        effects: Floats = np.interp(
            born, np.append(self.born, self.born[-1] + steps), np.append(self.values, later)
        )
        return effects

    def shocks(self, population: str) -> CohortShocks:
        """Return how the cohorts that are not yet estimated depart from their forecast."""
        _, persistence, _, volatility = self._dynamics
        response = volatility * persistence ** np.arange(FORECAST_YEARS)
        first_born = int(self.born[-1]) + 1
        return CohortShocks(
            (population,), first_born, np.cumsum(response) if self.integrated else response
        )

    @cached_property
    def _dynamics(self) -> tuple[float, float, float, float]:
        """The AR(1)'s mean, persistence, last deviation from its mean, and volatility."""
        series = np.interp(np.arange(self.born[0], self.born[-1] + 1), self.born, self.values)
        drift = 0.0
        if self.integrated:
            drift = float(np.diff(series).mean())
            series = np.diff(series) - drift
        before, after = series[:-1], series[1:]
        slope = before @ after / max(float(before @ before), np.finfo(float).tiny)
        persistence = float(np.clip(slope, -MOST_PERSISTENT, MOST_PERSISTENT))
        errors = after - persistence * before
        volatility = np.sqrt(errors @ errors / max(len(errors) - 1 - self.integrated, 1))
        return drift, persistence, float(series[-1]), float(volatility)
