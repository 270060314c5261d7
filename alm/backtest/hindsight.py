"""What really happened to mortality, as one path of the model that a decision was taken under.

History can then be valued by the very code that values simulated paths.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from alm.hedging.basis import BasisRisk
from scenarios.arrays import Floats
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import LAST_AGE
from scenarios.mortality.projection import ProjectedMortality
from scenarios.mortality.sample import Ints, Sample

_NO_DEATHS = 1e-12
_LEVEL_YEARS = 3
_LEVEL_AGES = 3.0


@dataclass(frozen=True)
class Hindsight:
    """The `horizon` years after a decision at the end of `year`.

    fitted: the model of the day, which is not refitted. data: the national deaths, to the horizon.
    """

    fitted: ProjectedMortality
    data: Mapping[str, MortalityData]
    year: int
    horizon: int
    shock_years: frozenset[int] = frozenset()

    @cached_property
    def trend(self) -> MortalityPaths:
        """The states that the deaths imply, with the model's smooth rates. Year 0 is `year`."""
        since_fit = self._since_fit
        states = since_fit.states[:, self.year - self.fitted.last_year :]
        return MortalityPaths(since_fit.process.advanced(self.year), states)

    @property
    def qk(self) -> Floats:
        """Each year's longevity shock, (horizon,); NaN in and after a shock year."""
        process = self.trend.process
        states = self.trend.states[0, :, : len(process.factors)]
        shocks = (states[1:] - process.persistence * states[:-1]) @ process.qk_weights()
        shocked = np.isin(self.year + np.arange(self.horizon + 1), list(self.shock_years))
        return np.where(shocked[1:] | shocked[:-1], np.nan, shocks)

    def national(self) -> MortalityPaths:
        """Return observed rates up to the horizon, and the forecast from its state beyond."""
        central = self.trend.process.central.copy()
        for name, data in self.data.items():
            self._observe(central, name, data, np.zeros(LAST_AGE))
        return self._with(central)

    def following(
        self, experience: Mapping[str, MortalityData], basis: BasisRisk
    ) -> MortalityPaths:
        """Return the rates of a fund that keeps its own level, but changes as `experience` did.

        Beyond the horizon, the gap that has opened to the nation fades as `basis` expects.
        """
        central = self.national().process.central
        levels = {name: self._level(name, data) for name, data in experience.items()}
        later = np.arange(1, central.shape[2] - self.horizon)
        gap = self._gap(experience, levels, basis) * basis.persistence**later
        for name, data in experience.items():
            self._observe(central, name, data, levels[name])
            central[self.trend.process.position(name), :, self.horizon + 1 :] += gap
        return self._with(central)

    @cached_property
    def _since_fit(self) -> MortalityPaths:
        """A shock year's deaths are paid for, but they say nothing of the trend."""
        paths = self.fitted.observed_paths(self.data, self.year + self.horizon)
        process, states = paths.process, paths.states.copy()
        count = len(process.factors)
        for step in range(1, paths.years + 1):
            if process.year + step in self.shock_years:
                states[0, step, :count] = process.persistence * states[0, step - 1, :count]
        return replace(paths, states=states)

    def _with(self, central: Floats) -> MortalityPaths:
        return replace(self.trend, process=replace(self.trend.process, central=central))

    def _observe(self, central: Floats, name: str, data: MortalityData, level: Floats) -> None:
        """Write into `central` what makes the path's rates those of `data`, less `level`."""
        years = self.year + np.arange(1, self.horizon + 1)
        sample, members = _bands(data, years)
        modelled = members @ (_log_rates(self.trend, name, years) + level[:, None])
        misfit = np.log(np.maximum(sample.rates, _NO_DEATHS)) - modelled
        band, ages = np.nonzero(members)
        row, within = self.trend.process.position(name), slice(1, self.horizon + 1)
        observed = self.trend.process.central[row, ages, within] + misfit[band]
        central[row, ages, within] = np.where(
            np.isnan(observed), central[row, ages, within], observed
        )

    def _level(self, name: str, data: MortalityData) -> Floats:
        """Return log actual over expected deaths by age, (LAST_AGE,), in the last fitted years."""
        years = self.fitted.trend.years[-_LEVEL_YEARS:]
        past, last = self.fitted.history, np.array([self.fitted.last_year])
        # A forecast may start from observed rates, and the level is applied to the forecast.
        start = _log_rates(self._since_fit, name, last) - _log_rates(past, name, last)
        centres, actual, expected = _deaths(data, _log_rates(past, name, years) + start, years)
        seen = expected.sum(axis=1) > 0
        ages = np.clip(np.arange(LAST_AGE), centres[seen][0], centres[seen][-1])
        near = np.exp(-0.5 * ((ages[:, None] - centres) / _LEVEL_AGES) ** 2)
        # Half a death on each side keeps the level of an age with none finite.
        prior = _NO_DEATHS if data.deaths is None else 0.5
        ratio: Floats = (near @ actual.sum(axis=1) + prior) / (near @ expected.sum(axis=1) + prior)
        return np.log(ratio)

    def _gap(
        self,
        experience: Mapping[str, MortalityData],
        levels: Mapping[str, Floats],
        basis: BasisRisk,
    ) -> float:
        """Return the gap at the horizon by Kalman's filter, so that mere luck is not projected."""
        years = np.arange(self.fitted.last_year + 1, self.year + self.horizon + 1)
        deaths = np.zeros((2, len(years)))
        for name, data in experience.items():
            log_rates = _log_rates(self._since_fit, name, years) + levels[name][:, None]
            centres, *both = _deaths(data, log_rates, years)
            fitted = self.fitted.fits[name].sample.centres
            deaths += np.array(both)[:, (centres >= fitted[0]) & (centres <= fitted[-1])].sum(
                axis=1
            )
        counted = all(data.deaths is not None for data in experience.values())
        gap = variance = 0.0
        for year, actual, expected in zip(years, *deaths, strict=True):
            gap *= basis.persistence
            variance = basis.persistence**2 * variance + basis.volatility**2
            if actual and variance and year not in self.shock_years:
                trust = variance / (variance + counted / expected)
                gap += trust * (np.log(actual / expected) - gap)
                variance *= 1 - trust
        return float(gap)


def as_observed(log_rates: Floats, data: MortalityData, years: Ints) -> Floats:
    """Return smooth `log_rates`, (LAST_AGE, years), moved to meet every cell that `data` has."""
    sample, members = _bands(data, years)
    misfit = np.log(np.maximum(sample.rates, _NO_DEATHS)) - members @ log_rates
    moved: Floats = log_rates + (members > 0).T @ np.nan_to_num(misfit)
    return moved


def _log_rates(path: MortalityPaths, name: str, years: Ints) -> Floats:
    """Return one path's log rates in calendar `years`, shape (LAST_AGE, years)."""
    rates = [path.period_rates(name, year - path.process.year)[0, :LAST_AGE] for year in years]
    return np.log(np.column_stack(rates))


def _bands(data: MortalityData, years: Ints) -> tuple[Sample, Floats]:
    """Return the data's own cells, and the matrix, (bands, LAST_AGE), that averages over each."""
    widths = data.widths[data.widths.index < LAST_AGE]
    sample = Sample.of(data, widths.index.to_numpy(), np.asarray(widths), years)
    ages = np.arange(LAST_AGE)
    members = (ages >= sample.ages[:, None]) & (ages < (sample.ages + sample.widths)[:, None])
    return sample, members / members.sum(axis=1, keepdims=True)


def _deaths(data: MortalityData, log_rates: Floats, years: Ints) -> tuple[Floats, Floats, Floats]:
    """Return each band's middle age, and its actual and expected deaths, (bands, years).

    Where only rates are known, every cell counts as one expected death.
    """
    sample, members = _bands(data, years)
    rates = np.exp(members @ log_rates)
    exposures = sample.weighted / rates if sample.exposures is None else sample.exposures
    return sample.centres, np.nan_to_num(sample.rates) * exposures, rates * exposures
