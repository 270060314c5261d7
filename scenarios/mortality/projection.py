"""A fitted mortality model, carried to every age and into the future."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.errors import InputError, suggest
from scenarios.mortality.closing import Closing, Method
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.fit import Factor, ModelFit, MortalityModel
from scenarios.mortality.implied import filtered_states, implied_states
from scenarios.mortality.li_lee import fit_li_lee
from scenarios.mortality.models.lee_carter import LeeCarter
from scenarios.mortality.pandemics import Pandemics
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import FORECAST_YEARS, LAST_AGE, MortalityProcess
from scenarios.mortality.sample import Ints, Sample
from scenarios.mortality.smoothing import observed_log_rates, smoothed
from scenarios.mortality.stochastic_trend import FactorDynamics
from scenarios.mortality.trend import Dummies, Index, Trend
from scenarios.mortality.window import Window

QkKind = Literal["index", "real-time", "paper"]

IMPROVEMENT_YEARS = 20
FEWEST_REAL_TIME_YEARS = 10
RISK_HORIZON = 25
"""Under a stochastic trend, a price of risk attaches to the forecast over a pensioner's years."""


@dataclass(frozen=True)
class MortalitySpec:
    """What to fit, and how to project it.

    start: whether forecasts leave from the last year's fitted or observed rates.
    closing: how rates between and above the fitted ages are found.
    coupling: whether populations have correlated indices, or one common trend.
    dummies: by population, patterns of change that are no part of the trend or its risk.
    others: populations that are simulated too, but are no part of qk.
    trend: "fixed" takes the fitted drift as known. "stochastic" starts from the last observed
        rates, smoothed over age, and adds the drift's error, changes of trend, and the risk of any
        years between data and valuation. By default it is the model's `usual_trend`, or "fixed".
    """

    model: MortalityModel = field(default_factory=LeeCarter)
    window: Window = field(default_factory=Window)
    start: Literal["fitted", "observed"] = "fitted"
    closing: Method = "smooth"
    coupling: Literal["correlated", "li-lee"] = "correlated"
    dummies: Mapping[str, Dummies] = field(default_factory=dict)
    jumps: Pandemics | None = None
    others: tuple[str, ...] = ()
    trend: Literal["fixed", "stochastic"] | None = None

    def __post_init__(self) -> None:
        if self.trend not in ("fixed", "stochastic", None):
            raise InputError(f'`trend` cannot be "{self.trend}". Write "fixed" or "stochastic".')

    @property
    def is_stochastic(self) -> bool:
        return (self.trend or getattr(self.model, "usual_trend", "fixed")) == "stochastic"

    def fit(self, data: Mapping[str, MortalityData] | MortalityData) -> "ProjectedMortality":
        """Fit to one population, or to several by name, and project them together."""
        named = {data.population: data} if isinstance(data, MortalityData) else data
        if not set(named) - set(self.others):
            raise InputError("There is no population to fit. Give the data of at least one.")
        named = {name: replace(own, population=name) for name, own in named.items()}
        populations = list(named.values())
        fits = dict(zip(named, self.fit_samples(self.window.samples(populations)), strict=True))
        for fit in fits.values():
            fit.require_usable()
            if any(self.dummies.values()) and _passes(fit.factors):
                raise InputError(
                    "This model filters every year into its trend, so dummies cannot keep one out. "
                    "Name those years in `shock_years`, or choose another model."
                )
        closings = {name: Closing.of(fits[name].sample, named[name], self.closing) for name in fits}
        trend, last_year = joint_trend(fits, self.dummies), self.window.span(populations)[1]
        return ProjectedMortality(self, named, fits, closings, trend, last_year)

    def fit_samples(self, samples: Sequence[Sample]) -> list[ModelFit]:
        """Return the model's fit to each population."""
        if self.coupling == "li-lee":
            return fit_li_lee(self.model, samples)
        return [self.model.fit(sample) for sample in samples]

    def between(self, first_year: int | None, last_year: int) -> "MortalitySpec":
        """Return the same choices over other years. No later year of the data affects the fit."""
        return replace(self, window=self.window.between(first_year, last_year))


def joint_trend(fits: Mapping[str, ModelFit], dummies: Mapping[str, Dummies]) -> Trend:
    """Fit the dynamics of all populations' indices. A shared one takes the first's dummies."""
    indices: dict[str, Index] = {}
    for name, fit in fits.items():
        for factor, values in zip(fit.factors, fit.indices, strict=True):
            labelled = replace(factor, name=_label(name, factor))
            indices.setdefault(labelled.name, Index(labelled, values, dummies.get(name, {})))
    return Trend.fit(next(iter(fits.values())).sample.years, list(indices.values()))


def _passes(factors: Sequence[Factor]) -> bool:
    return any(factor.motion == "passing" for factor in factors)


def _label(population: str, factor: Factor) -> str:
    return factor.name if factor.shared else f"{population}:{factor.name}"


@dataclass(frozen=True)
class ProjectedMortality:
    """Each population's fit, and the joint dynamics of their indices, up to `last_year`."""

    spec: MortalitySpec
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
        return self.process_to(self.last_year + FORECAST_YEARS)

    def process_to(self, year: int) -> MortalityProcess:
        """Return the `process`, with a forecast that ends in `year`."""
        years = np.arange(self.last_year, year + 1)
        cohorts = tuple(fit.cohort.shocks(name) for name, fit in self.fits.items() if fit.cohort)
        central = {name: self.forecast(name, years) for name in self.fits}
        process = replace(self._process(self.last_year, central), cohorts=cohorts)
        if not self.spec.is_stochastic:
            return process
        # Shock years at the end of the data are a gap like any other.
        unseen = self.last_year - int(self.trend.years[-1])
        gap = process.state_covariance(unseen + 1) - process.covariance
        return replace(process, gap_covariance=gap)

    @cached_property
    def dynamics(self) -> FactorDynamics:
        """How the process's factors move, pandemics apart."""
        if not self.spec.is_stochastic:
            return FactorDynamics.fixed(self.trend)
        levels = {name: self.loadings(name).mean(axis=0) for name in self.fits}
        return FactorDynamics.stochastic(self.trend, levels)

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
        """Return the longevity shock of each year after the first; positive means longer lives.

        It is minus the mean surprise in log rates over the fitted ages, and NaN unless both the
        year and the one before it were fitted.
        """
        years, shocks = self.trend.years, self._qk_weights @ self.trend.surprises
        if kind == "paper":
            fits = [self.fits[name] for name in self.process.fitted]
            misfits = [fit.sample.log_rates('qk = "paper"') - fit.modelled for fit in fits]
            shocks -= np.mean([misfit.mean(axis=0) for misfit in misfits], axis=0)[1:]
        elif kind == "real-time":
            shocks = self._real_time_qk(real_time_from or self.first_year)
        elif kind != "index":
            kinds = ["index", "real-time", "paper"]
            raise InputError(f'There is no qk "{kind}". {suggest(kind, kinds)}')
        qk = pd.Series(np.where(np.diff(years) == 1, shocks, np.nan), years[1:], name="qk")
        return qk.reindex(pd.RangeIndex(self.first_year + 1, self.last_year + 1, name="year"))

    def loadings(self, population: str) -> Floats:
        """Return the loadings at the fitted ages on all populations' indices, (ages, factors)."""
        return self._loadings[population]

    def factor_loadings(self, population: str) -> Floats:
        """Return the loadings at the fitted ages on all of `dynamics`, (ages, factors)."""
        ages = self.fits[population].sample.centres
        return self.dynamics.loadings(self.loadings(population), ages)

    def fitted(self, population: str, years: Ints) -> Floats:
        """Return log rates at the fitted ages, (ages, years). Shock years get the trend's."""
        counted = [[index.factor.counted] for index in self.trend.indices]
        return self._log_rates(population, years, self._bridged(years) * counted)

    def forecast(self, population: str, years: Ints) -> Floats:
        """Return central log rates at the fitted ages, (ages, years), from the last fitted year."""
        log_rates = self._log_rates(population, years, self.trend.forecast(years))
        return log_rates + self._start_shifts[population]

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
        names = self._with_data(data)
        return implied_states(
            [self.observed(name, years, data[name]) for name in names],
            [self.forecast(name, years) for name in names],
            [self.loadings(name) for name in names],
        )

    def observed_paths(self, data: Mapping[str, MortalityData], last_year: int) -> MortalityPaths:
        """Return the one path of `process` that the deaths up to a later year imply."""
        years = np.arange(self.last_year + 1, last_year + 1)
        if not len(years):
            return MortalityPaths.central(self.process)
        if self.spec.is_stochastic or self._is_filtered:
            names = self._with_data(data)
            states = filtered_states(
                [self.observed(name, years, data[name]) for name in names],
                [self.forecast(name, years) for name in names],
                [self.factor_loadings(name) for name in names],
                self.process,
                skipped=self.spec.window.shock_years,
            )
        else:
            states = self.implied_states(data, years)
        return self._one_path(self.process, np.pad(states, ((1, 0), (0, 0))))

    def summary(self) -> pd.DataFrame:
        """Return the measures of fit, a row for each population."""
        return pd.DataFrame([fit.summary() for fit in self.fits.values()], list(self.fits))

    @cached_property
    def _loadings(self) -> dict[str, Floats]:
        names = self.trend.names
        return {
            name: fit.loadings
            @ np.eye(len(names))[[names.index(_label(name, factor)) for factor in fit.factors]]
            for name, fit in self.fits.items()
        }

    @property
    def _is_filtered(self) -> bool:
        """Whether the model parts each year's surprise into what lasts and what passes."""
        return _passes([index.factor for index in self.trend.indices])

    @cached_property
    def _start_shifts(self) -> dict[str, Floats]:
        """What takes each population's last fitted log rates to the start, (ages, 1)."""
        shifts, last = {}, self.trend.years[-1:]
        for name, fit in self.fits.items():
            shifts[name] = np.zeros((len(fit.sample.ages), 1))
            if self.spec.start == "observed":
                seen = self.observed(name, last).log_rates('start = "observed"')
                shifts[name] = seen - self.fitted(name, last)
            elif self.spec.is_stochastic and not self._is_filtered:
                misfit = observed_log_rates(fit.sample)[:, -1:] - self.fitted(name, last)
                shifts[name] = smoothed(fit.sample, misfit)
        return shifts

    @property
    def _qk_weights(self) -> Floats:
        return self.process.qk_weights()[: len(self.trend.names)]

    def _real_time_qk(self, first_year: int) -> Floats:
        """Fit up to each year, then read the next year's index from its deaths alone."""
        spec, years = replace(self.spec, jumps=None), self.trend.years
        shocks = np.full(len(years) - 1, np.nan)
        for step, year in enumerate(years[:-1].tolist()):
            known = set(range(first_year, year + 1)) - spec.window.shock_years
            if len(known) < FEWEST_REAL_TIME_YEARS or years[step + 1] != year + 1:
                continue
            then = spec.between(first_year, year).fit(self.data)
            if then.converged:
                before, after = then.implied_states(self.data, np.array([year, year + 1]))
                # A filter has already taken from the last year all that will last.
                carried = 0.0 if then._is_filtered else then.trend.persistence * before
                shocks[step] = then._qk_weights @ (after - carried)
        return shocks

    def _with_data(self, data: Mapping[str, MortalityData]) -> list[str]:
        if missing := [name for name in self.process.fitted if name not in data]:
            raise InputError(f"The state cannot be read without data for {', '.join(missing)}.")
        return [name for name in self.fits if name in data]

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
        closings, dynamics, ages = self.closings, self.dynamics, np.arange(float(LAST_AGE))
        closed = [closings[name].spread @ self.loadings(name) for name in self.fits]
        process = MortalityProcess(
            year=year,
            populations=tuple(self.fits),
            factors=dynamics.names,
            central=np.array([self.at_all_ages(name, central[name]) for name in self.fits]),
            loadings=np.array([dynamics.loadings(each, ages) for each in closed]),
            persistence=dynamics.persistence,
            covariance=dynamics.covariance,
            qk_loadings=np.array([self.factor_loadings(name).mean(axis=0) for name in self.fits]),
            risk_horizon=RISK_HORIZON if self.spec.is_stochastic else 1,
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
        """The columns of the state that follow those given are zero."""
        rest = len(process.labels) - states.shape[1]
        return MortalityPaths(process, np.pad(states, ((0, 0), (0, rest)))[None])
