"""A mortality model, a pricing principle and an instrument. pyproject.toml gives their names."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import alm
import scenarios


@dataclass(frozen=True)
class UniformTrend:
    """log m(age, year) = a(age) + k(year): every age improves at the same pace."""

    def fit(self, sample: scenarios.Sample) -> scenarios.ModelFit:
        log_rates = sample.log_rates()
        level = log_rates.mean(axis=1)
        index = (log_rates - level[:, None]).mean(axis=0)
        loadings = np.ones((len(level), 1))
        parameters = len(level) + len(index) - 1
        return scenarios.ModelFit(sample, level, loadings, index[None], parameters)


@dataclass(frozen=True)
class Percentile:
    """The price that covers the cash flows on a share `level` of the paths."""

    level: float = 0.75

    def __post_init__(self) -> None:
        if not 0 < self.level < 1:
            raise scenarios.InputError("level lies between 0 and 1. For 75%, write 0.75.")

    def price(self, claim: alm.Claim, market: alm.Market) -> alm.Price:
        return alm.Price(float(np.quantile(market.present_values(claim), self.level)))


@dataclass(frozen=True)
class RisingSwap:
    """A survivor swap whose notional rises by `growth` a year, as a pension with increases does."""

    population: str
    age: int
    term: int
    notional: float
    growth: float = 0.02

    swapped = True

    @property
    def times(self) -> NDArray[np.float64]:
        return np.arange(1.0, self.term + 1)

    def cash_flows(self, rates: scenarios.MortalityPaths) -> NDArray[np.float64]:
        hazard = np.cumsum(rates.cohort_rates(self.population, self.age, self.term), axis=1)
        return self.notional * (1 + self.growth) ** self.times * np.exp(-hazard)
