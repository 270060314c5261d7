"""One mortality model and one pricing principle. pyproject.toml gives them their names."""

from dataclasses import dataclass

import numpy as np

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
