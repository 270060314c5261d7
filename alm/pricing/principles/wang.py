"""The Wang transform: Φ(Φ⁻¹(p) + λ), or Student's t in place of the outer Φ."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy.special import log_ndtr, ndtri_exp, stdtr

from alm.pricing.claim import Claim
from alm.pricing.market import Market
from alm.pricing.principle import Price, effective_paths, require, require_choice
from scenarios.arrays import Floats
from scenarios.mortality.paths import CERTAIN_DEATH, DeathRates


@dataclass(frozen=True)
class Wang:
    """Positive λ lengthens life. A λ found under one convention means nothing under another.

    distorts: "paths", the simulated distribution of each year's cash flow; "present-value", that
    of their discounted sum; or "life-table", the chance of surviving to each year, which charges
    even when death rates are certain.
    degrees_of_freedom: gives the two-factor transform, which also fattens both tails.
    """

    lambda_: float
    distorts: Literal["paths", "present-value", "life-table"] = "paths"
    degrees_of_freedom: float | None = None

    price_of_risk: ClassVar[str] = "lambda_"

    def __post_init__(self) -> None:
        require_choice("distorts", self.distorts, "paths", "present-value", "life-table")
        require(
            self.degrees_of_freedom is None or self.degrees_of_freedom > 0,
            "degrees_of_freedom must be positive. Leave it out for the one-factor transform.",
        )

    def distorted(self, log_probabilities: Floats) -> Floats:
        """Return the logs of the transformed probabilities."""
        scores = ndtri_exp(log_probabilities) + self.lambda_
        if self.degrees_of_freedom is None:
            return np.asarray(log_ndtr(scores))
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(stdtr(self.degrees_of_freedom, scores)))

    def price(self, claim: Claim, market: Market) -> Price:
        if self.distorts == "life-table":
            tables = (_Distorted(p, self.distorted) for p in market.mortality(len(claim.times)))
            flows = np.mean([claim.cash_flows(table).mean(axis=0) for table in tables], axis=0)
            return Price(float(flows @ market.discount(claim)))
        yearly = self.distorts == "paths"
        # Weight goes to long lives, whichever way the claim pays. So cap less floor is the swap.
        ranked, discounts = market.ranked(claim, yearly), market.amounts(claim, yearly)[1]
        shares = np.arange(1, ranked.shape[1] + 1) / ranked.shape[1]
        weights = np.diff(np.exp(self.distorted(np.log(shares))), prepend=0.0)
        return Price(float(ranked @ weights @ discounts), effective_paths(weights))


@dataclass(frozen=True)
class _Distorted:
    """The death rates of life tables whose log survival has gone through `transform`."""

    rates: DeathRates
    transform: Callable[[Floats], Floats]

    def cohort_rates(self, population: str, age: int, term: int) -> Floats:
        rates = self.rates.cohort_rates(population, age, term)
        alive = np.maximum(self.transform(-np.cumsum(rates, axis=1)), -CERTAIN_DEATH)
        return np.where(rates < CERTAIN_DEATH, -np.diff(alive, axis=1, prepend=0.0), rates)
