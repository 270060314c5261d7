"""A fitted mortality model, carried to every age and into the future."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.closing import Closing
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.fit import Factor, ModelFit
from scenarios.mortality.implied import implied_states
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import FORECAST_YEARS, MortalityProcess
from scenarios.mortality.qk import QkKind, longevity_shocks
from scenarios.mortality.sample import Ints, Sample
from scenarios.mortality.trend import Dummies, Index, Trend

if TYPE_CHECKING:
    from scenarios.mortality.specification import MortalitySpec

IMPROVEMENT_YEARS = 20


def joint_trend(fits: Mapping[str, ModelFit], dummies: Mapping[str, Dummies]) -> Trend:
    """Fit the dynamics of all populations' indices. A shared one takes the first's dummies."""
    indices: dict[str, Index] = {}
    for name, fit in fits.items():
        for factor, values in zip(fit.factors, fit.indices, strict=True):
            labelled = replace(factor, name=_label(name, factor))
            indices.setdefault(labelled.name, Index(labelled, values, dummies.get(name, {})))
    return Trend.fit(next(iter(fits.values())).sample.years, list(indices.values()))


def _label(population: str, factor: Factor) -> str:
    return factor.name if factor.shared else f"{population}:{factor.name}"


@dataclass(frozen=True)
class ProjectedMortality:
    """Each population's fit, and the joint dynamics of their indices, up to `last_year`."""

    spec: "MortalitySpec"
    data: Mapping[str, MortalityData]
    fits: Mapping[str, ModelFit]
    closings: Mapping[str, Closing]
    trend: Trend
    last_year: int

    @property
    def first_year(self) -> int:
        return int(self.trend.years[0])

    @property
    def converged(self) -> bool:
        return all(fit.converged for fit in self.fits.values())

    @property
    def shock_years(self) -> Ints:
        """The years within the fit that were left out of it."""
        return np.setdiff1d(np.arange(self.first_year, self.last_year + 1), self.trend.years)

    @cached_property
    def process(self) -> MortalityProcess:
        """Death rates at every age from the end of `last_year` on."""
        years = self.last_year + np.arange(FORECAST_YEARS + 1)
        cohorts = tuple(fit.cohort.shocks(name) for name, fit in self.fits.items() if fit.cohort)
        central = {name: self.forecast(name, years) for name in self.fits}
        return replace(self._process(self.last_year, central), cohorts=cohorts)

    @cached_property
    def history(self) -> MortalityPaths:
        """The one path that the fitted indices took from `first_year`, bridging shock years."""
        years = np.arange(self.first_year, self.last_year + FORECAST_YEARS + 1)
        expected = self.trend.expected(self.trend.values[:, 0], years - self.first_year)
        central = {name: self._log_rates(name, years, expected) for name in self.fits}
        past = years[years <= self.last_year]
        states = (self._bridged(past) - expected[:, : len(past)]).T
        return self._one_path(self._process(self.first_year, central), states)

    def qk(self, kind: QkKind = "index", real_time_from: int | None = None) -> "pd.Series[float]":
        """Return the longevity shock of each year after the first; positive means longer lives."""
        return longevity_shocks(self, kind, real_time_from)

    def loadings(self, population: str) -> Floats:
        """Return the loadings at the fitted ages on all populations' indices, (ages, factors)."""
        fit = self.fits[population]
        own = [self.trend.names.index(_label(population, factor)) for factor in fit.factors]
        return fit.loadings @ np.eye(len(self.trend.names))[own]

    def fitted(self, population: str, years: Ints) -> Floats:
        """Return log rates at the fitted ages, (ages, years). Shock years get the trend's."""
        counted = [[index.factor.motion != "residual"] for index in self.trend.indices]
        return self._log_rates(population, years, self._bridged(years) * counted)

    def forecast(self, population: str, years: Ints) -> Floats:
        """Return central log rates at the fitted ages, (ages, years), from the last fitted year."""
        log_rates = self._log_rates(population, years, self.trend.forecast(years))
        if self.spec.start == "observed":
            last = self.observed(population, self.trend.years[-1:])
            log_rates += last.log_rates('start = "observed"') - self.fitted(population, last.years)
        return log_rates

    def at_all_ages(self, population: str, log_rates: Floats) -> Floats:
        """Return log rates, (LAST_AGE, years), from those at the fitted ages, (ages, years)."""
        return self._offsets[population][:, None] + self.closings[population].spread @ log_rates

    def improvements(self, population: str) -> Floats:
        """Return the yearly fall in log rates at each fitted age over `IMPROVEMENT_YEARS` ahead."""
        ends = self.forecast(population, self.last_year + np.array([0, IMPROVEMENT_YEARS]))
        return (ends[:, 0] - ends[:, 1]) / IMPROVEMENT_YEARS

    def observed(self, population: str, years: Ints, data: MortalityData | None = None) -> Sample:
        """Return what was seen at the fitted ages in any years, in the fitted or other `data`."""
        sample = self.fits[population].sample
        return Sample.of(data or self.data[population], sample.ages, sample.widths, years)

    def implied_states(self, data: Mapping[str, MortalityData], years: Ints) -> Floats:
        """Return how far the deaths in `years` put the indices from their forecast.

        The shape is (years, indices). Nothing is refitted, and `data` may be another population's.
        """
        if missing := [name for name in self.process.fitted if name not in data]:
            raise InputError(f"The state cannot be read without data for {', '.join(missing)}.")
        names = [name for name in self.fits if name in data]
        return implied_states(
            [self.observed(name, years, data[name]) for name in names],
            [self.forecast(name, years) for name in names],
            [self.loadings(name) for name in names],
        )

    def observed_paths(self, data: Mapping[str, MortalityData], last_year: int) -> MortalityPaths:
        """Return the one path of `process` that the deaths up to a later year imply."""
        states = np.zeros((1, len(self.trend.names)))
        if len(years := np.arange(self.last_year + 1, last_year + 1)):
            states = np.vstack([states, self.implied_states(data, years)])
        return self._one_path(self.process, states)

    def summary(self) -> pd.DataFrame:
        """Return the measures of fit, a row for each population."""
        return pd.DataFrame([fit.summary() for fit in self.fits.values()], list(self.fits))

    def _log_rates(self, population: str, years: Ints, indices: Floats) -> Floats:
        return self.fits[population].baseline(years) + self.loadings(population) @ indices

    def _bridged(self, years: Ints) -> Floats:
        """Return the indices, (factors, years): straight across gaps, and forecast at the end."""
        known, values = self.trend.years, self.trend.values
        later = self.trend.expected(values[:, -1], np.maximum(years - known[-1], 0))
        return np.where(years > known[-1], later, [np.interp(years, known, k) for k in values])

    @cached_property
    def _offsets(self) -> dict[str, Floats]:
        last = np.array([self.last_year])
        return {
            name: closing.offset(self.forecast(name, last)[:, 0])
            for name, closing in self.closings.items()
        }

    def _process(self, year: int, central: Mapping[str, Floats]) -> MortalityProcess:
        closings = self.closings
        process = MortalityProcess(
            year=year,
            populations=tuple(self.fits),
            factors=self.trend.names,
            central=np.array([self.at_all_ages(name, central[name]) for name in self.fits]),
            loadings=np.array([closings[name].spread @ self.loadings(name) for name in self.fits]),
            persistence=self.trend.persistence,
            covariance=self.trend.covariance,
            qk_loadings=np.array([self.loadings(name).mean(axis=0) for name in self.fits]),
            fitted=tuple(name for name in self.fits if name not in self.spec.others),
        )
        if self.spec.jumps is None:
            return process
        patterns = {
            name: fit.loadings[:, :1] / fit.loadings[:, 0].mean() for name, fit in self.fits.items()
        }
        past = np.zeros(0)
        if len(years := self.shock_years):
            past = implied_states(
                [self.observed(name, years) for name in process.fitted],
                [self.fitted(name, years) for name in process.fitted],
                [patterns[name] for name in process.fitted],
            )[:, 0]
        pattern = np.array([closings[name].spread @ patterns[name][:, 0] for name in self.fits])
        return self.spec.jumps.added_to(process, pattern, past, len(self.trend.years) + len(years))

    @staticmethod
    def _one_path(process: MortalityProcess, states: Floats) -> MortalityPaths:
        """Jumps and cohort shocks, which follow the indices in a state, are zero."""
        rest = len(process.labels) - states.shape[1]
        return MortalityPaths(process, np.pad(states, ((0, 0), (0, rest)))[None])
