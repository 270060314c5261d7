"""Death rates as they were known: observed up to a year, and that year's forecast after it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from alm.backtest.hindsight import as_observed
from scenarios.arrays import Floats
from scenarios.economy.curves import LONGEST_MATURITY
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.paths import CERTAIN_DEATH
from scenarios.mortality.process import LAST_AGE, MortalityProcess


@dataclass(frozen=True, eq=False)
class PastDeaths:
    """The forecasts made at the ends of consecutive years, and what then happened.

    forecasts: log rates in the years after each, (years, populations, LAST_AGE, years ahead).
    observed: log rates in the year after each but the last, (years − 1, populations, LAST_AGE).
    """

    processes: Sequence[MortalityProcess]
    forecasts: Floats
    observed: Floats

    @classmethod
    def of(
        cls, processes: Sequence[MortalityProcess], data: Mapping[str, MortalityData]
    ) -> "PastDeaths":
        """At an age that `data` lacks, the year goes as it was forecast the year before."""
        forecasts = np.array([each.central[:, :, 1 : LONGEST_MATURITY + 1] for each in processes])
        years = np.array([each.year for each in processes[1:]])
        observed = [
            as_observed(forecasts[:-1, row, :, 0].T, data[name], years).T
            for row, name in enumerate(processes[0].populations)
        ]
        return cls(processes, forecasts, np.stack(observed, axis=1))

    def shocked(self, shocks: Floats, population: str | None = None) -> "PastDeaths":
        """Return forecasts in which each year ahead brings so many deviations of longer lives."""
        shocks = np.pad(shocks, (0, LONGEST_MATURITY - len(shocks)))
        lags = np.subtract.outer(*[np.arange(LONGEST_MATURITY)] * 2)

        def moved(process: MortalityProcess) -> Floats:
            left = process.persistence[:, None] ** np.arange(LONGEST_MATURITY)
            states = left @ np.where(lags >= 0, shocks[np.maximum(lags, 0)], 0.0).T
            direction = process.longevity_direction(population)
            effect: Floats = process.loadings @ (direction[:, None] * states)
            return effect

        return replace(self, forecasts=self.forecasts + [moved(each) for each in self.processes])

    def seen_from(self, starts: Sequence[int]) -> Callable[[int], "KnownRates"]:
        """Return the rates as known so many years on, with one path for each calendar start."""
        places = np.array(starts) - self.processes[0].year
        return lambda elapsed: KnownRates(self, places, elapsed)


@dataclass(frozen=True, eq=False)
class KnownRates:
    """`DeathRates` from the year-ends at `places`, as they were known `elapsed` years later."""

    deaths: PastDeaths
    places: np.ndarray
    elapsed: int
    _cohorts: dict[tuple[str, int, int], Floats] = field(default_factory=dict, repr=False)

    def cohort_rates(self, population: str, age: int, term: int) -> Floats:
        if (key := (population, age, term)) not in self._cohorts:
            deaths, row = self.deaths, self.deaths.processes[0].position(population)
            steps, places = np.arange(max(min(term, LAST_AGE - age), 0)), self.places[:, None]
            past, ahead = steps[: self.elapsed], steps[self.elapsed :]
            logs = [
                deaths.observed[places + past, row, age + past],
                deaths.forecasts[places + self.elapsed, row, age + ahead, ahead - self.elapsed],
            ]
            rates = np.full((len(places), term), CERTAIN_DEATH)
            rates[:, : len(steps)] = np.exp(np.hstack(logs))
            self._cohorts[key] = rates
        return self._cohorts[key]
