"""Yearly returns of the longevity assets. History is one more path, so one code serves both."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Floats
from scenarios.economy.curves import CurvePaths, YieldCurve
from scenarios.errors import InputError
from scenarios.model import ScenarioModel
from scenarios.mortality.paths import MortalityPaths, survival
from scenarios.mortality.process import LAST_AGE
from scenarios.scenario_set import ScenarioSet

Forecast = tuple[MortalityPaths, YieldCurve]
"""Death rates on one path, and a curve, as they stand today."""


@dataclass(frozen=True)
class LongevityAsset(ABC):
    """Each year it is bought anew on lives of `population` aged `age`, and sold a year later."""

    population: str
    age: int

    @abstractmethod
    def log_returns(
        self, mortality: MortalityPaths, curves: CurvePaths, log_bills: Floats
    ) -> Floats:
        """Return nominal log returns for the years of `log_bills`, shape (paths, years)."""

    @abstractmethod
    def instant_return(self, before: Forecast, after: Forecast) -> float:
        """Return the relative change in value if the forecast moves just after it is bought."""

    def __call__(self, scenarios: ScenarioSet) -> Floats:
        if scenarios.mortality is None:
            raise InputError("These scenarios hold no mortality, which a longevity asset needs.")
        return self.log_returns(
            scenarios.mortality, scenarios.curves, scenarios.log_return("bills")
        )

    def _survival(self, seen: MortalityPaths, start: int, term: int) -> Floats:
        return survival(seen.cohort_rates(self.population, self.age, term, start))

    def _annuity(self, seen: MortalityPaths, curve: YieldCurve, term: int) -> float:
        return float(self._survival(seen, 0, term)[0] @ curve.discount(1 + np.arange(term)))


@dataclass(frozen=True)
class AnnuityLinked(LongevityAsset):
    """The annuity-linked security of Bisetti et al.: a pool of life annuities at best estimate.

    Its `total` return counts the year's payment and deaths. Otherwise it is the change in the price
    at a constant age, which nobody can earn.
    """

    total: bool = True

    def values(
        self, mortality: MortalityPaths, curves: CurvePaths, years: int
    ) -> tuple[Floats, Floats]:
        """Return prices at years 0…`years`, and what each but the last is worth a year later."""
        term = LAST_AGE - self.age
        prices, proceeds = [], []
        for year in range(years + 1):
            seen, discounts = mortality.known_at(year), curves.discount(year, np.arange(term + 1))
            prices.append(_worth(self._survival(seen, year, term), discounts[:, 1:]))
            if year and self.total:
                proceeds.append(_worth(self._survival(seen, year - 1, term), discounts[:, :-1]))
        return np.column_stack(prices), np.column_stack(proceeds if self.total else prices[1:])

    def log_returns(
        self, mortality: MortalityPaths, curves: CurvePaths, log_bills: Floats
    ) -> Floats:
        prices, proceeds = self.values(mortality, curves, log_bills.shape[1])
        return np.log(proceeds / prices[:, :-1])

    def instant_return(self, before: Forecast, after: Forecast) -> float:
        term = LAST_AGE - self.age
        return self._annuity(*after, term) / self._annuity(*before, term) - 1

    def quoted_returns(
        self, quotes: Floats, mortality: MortalityPaths, curves: CurvePaths
    ) -> Floats:
        """Return simple total returns, (years,), from prices quoted at years 0…years of a path.

        Only one age is quoted. The survivors' annuities, a year older, are valued at the model's
        price times the ratio of quoted to model price at `age`.
        """
        years = len(quotes) - 1
        prices, proceeds = replace(self, total=True).values(mortality, curves, years)
        ages, calendar = np.full(years, self.age), np.arange(1, years + 1)
        paid = np.exp(-mortality.rates(self.population, ages, calendar)[0])
        kept = (proceeds[0] - paid) * quotes[1:] / prices[0, 1:]
        returns: Floats = (paid + kept) / quotes[:-1] - 1
        return returns


@dataclass(frozen=True)
class RollingSwap(LongevityAsset):
    """A survivor swap that receives the floating leg, with the fixed leg's value held in bills.

    The fixed leg is forecast survival with `shift` deviations added to each year's longevity shock,
    so the swap starts at no value. The return counts the first payment and the change in value.
    """

    term: int
    shift: float = 0.0

    def log_returns(
        self, mortality: MortalityPaths, curves: CurvePaths, log_bills: Floats
    ) -> Floats:
        drift = self.shift * mortality.process.longevity_direction(self.population)
        maturities, gains = np.arange(self.term + 1), []
        for year in range(log_bills.shape[1]):
            fixed = self._survival(mortality.known_at(year, drift), year, self.term)
            floating = self._survival(mortality.known_at(year + 1, drift), year, self.term)
            base = _worth(fixed, curves.discount(year, maturities[1:]))
            gains.append(
                _worth(floating - fixed, curves.discount(year + 1, maturities[:-1])) / base
            )
        growth = np.exp(log_bills) + np.column_stack(gains)
        if (growth <= 0).any():
            raise InputError(
                "On some paths the swap loses more than its whole fixed leg in a year. "
                "Lower its age, or check the mortality model's volatility."
            )
        return np.asarray(np.log(growth))

    def instant_return(self, before: Forecast, after: Forecast) -> float:
        (expected, curve), (stressed, shocked) = before, after
        drift = self.shift * expected.process.longevity_direction(self.population)
        fixed, floating = expected.known_at(0, drift), stressed.known_at(0, drift)
        legs = [self._annuity(leg, shocked, self.term) for leg in (floating, fixed)]
        return (legs[0] - legs[1]) / self._annuity(fixed, curve, self.term)


def _worth(flows: Floats, discounts: Floats) -> Floats:
    """Return present values, (paths,); either argument may have one path for all."""
    values: Floats = np.einsum("...t,...t->...", flows, discounts)
    return values


def priced_assets(model: ScenarioModel) -> dict[str, LongevityAsset]:
    """Return the longevity assets that `model` prices on each path."""
    return {name: each for name, each in model.derived.items() if isinstance(each, LongevityAsset)}
