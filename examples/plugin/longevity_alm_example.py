"""One mortality model and one pricing principle. pyproject.toml gives them their names."""

from dataclasses import dataclass

import numpy as np

from alm.pricing.claim import Claim
from alm.pricing.market import Market
from alm.pricing.principle import Price, require
from scenarios.mortality.fit import ModelFit
from scenarios.mortality.sample import Sample


@dataclass(frozen=True)
class UniformTrend:
    """log m(age, year) = a(age) + k(year): every age improves at the same pace."""

    def fit(self, sample: Sample) -> ModelFit:
        log_rates = sample.log_rates()
        level = log_rates.mean(axis=1)
        index = (log_rates - level[:, None]).mean(axis=0)
        loadings = np.ones((len(level), 1))
        return ModelFit(sample, level, loadings, index[None], len(level) + len(index) - 1)


@dataclass(frozen=True)
class Percentile:
    """The price that covers the cash flows on a share `level` of the paths."""

    level: float = 0.75

    def __post_init__(self) -> None:
        require(0 < self.level < 1, "level lies between 0 and 1. For 75%, write 0.75.")

    def price(self, claim: Claim, market: Market) -> Price:
        return Price(float(np.quantile(market.present_values(claim), self.level)))
