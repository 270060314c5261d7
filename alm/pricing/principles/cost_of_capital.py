"""Solvency II's risk margin: the cost of holding capital against the claim until it runs off."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import ClassVar, Literal

import numpy as np

from alm.pricing.claim import Claim, Option, own_lives
from alm.pricing.market import Market
from alm.pricing.principle import Price, require, require_choice
from scenarios.arrays import Floats
from scenarios.mortality.paths import CERTAIN_DEATH, DeathRates, MortalityPaths

_STANDARD_STRESSES = (-0.20, 0.15)  # Delegated Regulation (EU) 2015/35, Articles 138 and 137
_ONE_IN_200 = NormalDist().inv_cdf(0.995)
_OPTION_PATHS = 100
"""Paths of each block on which an option's capital is averaged."""


@dataclass(frozen=True)
class CostOfCapital:
    """Best estimate plus `rate` a year on the seller's capital.

    capital: the rise in the claim's value under the worse of two stresses. In the
    "standard-formula", death probabilities fall by 20% or rise by 15% for good. Under
    "value-at-risk", the model's longevity shock takes its one-year 99.5% value, up or down, and
    the risks of a claim's own lives are added to that in squares.
    taper, taper_floor: capital of year t counts for max(taper^t, taper_floor) of its size.
    """

    rate: float = 0.06
    capital: Literal["standard-formula", "value-at-risk"] = "standard-formula"
    taper: float = 1.0
    taper_floor: float = 0.5

    price_of_risk: ClassVar[str] = "rate"

    def __post_init__(self) -> None:
        require_choice("capital", self.capital, "standard-formula", "value-at-risk")
        require(0 <= self.rate < 1, "rate lies between 0 and 1. For six percent, write 0.06.")
        require(
            0 <= self.taper <= 1 and 0 <= self.taper_floor <= 1,
            "taper and taper_floor lie between 0 and 1.",
        )

    def price(self, claim: Claim, market: Market) -> Price:
        capital = self.capital_by_year(claim, market)
        years = np.arange(len(capital))
        counted = capital * np.maximum(self.taper**years, self.taper_floor)
        margin = self.rate * float(counted @ market.curve.discount(years + 1))
        return Price(
            market.best_estimate(claim) + margin,
            parts={"capital in the first year, money": float(capital[0])},
        )

    def capital_by_year(self, claim: Claim, market: Market) -> Floats:
        """Return the capital expected to be held at the start of each year, shape (term,)."""
        term, process = len(claim.times), market.process
        if isinstance(claim, Option):
            states = [paths.states[:_OPTION_PATHS] for paths in market.mortality(term)]
        else:
            states = [np.zeros((1, term + 1, len(process.labels)))]
        losses = [self._losses(claim, market, MortalityPaths(process, each)) for each in states]
        worse: Floats = np.maximum(np.mean(losses, axis=0).max(axis=0), 0.0)
        if self.capital == "value-at-risk" and (own := own_lives(claim)):
            others = _ONE_IN_200**2 * np.maximum(own.whole**2 - own.trend**2, 0.0)
            worse = np.sqrt(worse**2 + others)
        return worse / market.curve.discount(np.arange(term))

    def _losses(self, claim: Claim, market: Market, paths: MortalityPaths) -> Floats:
        """Return today's value of each stress if it struck in each year, shape (2, term)."""
        term, discounts = len(claim.times), market.discount(claim)
        stresses: list[DeathRates]
        if self.capital == "standard-formula":
            stresses = [_Scaled(paths, term, change) for change in _STANDARD_STRESSES]
        else:
            shocks = np.tile(market.process.longevity_direction(claim.population), (term, 1))
            shocks[0] = market.process.longevity_direction(claim.population, first=True)
            stresses = [_shocked(paths, sign * _ONE_IN_200 * shocks) for sign in (1, -1)]
        values = [(claim.cash_flows(each) @ discounts).reshape(term, -1) for each in stresses]
        losses: Floats = np.mean(np.array(values) - claim.cash_flows(paths) @ discounts, axis=2)
        return losses


@dataclass(frozen=True)
class _Scaled:
    """`starts` copies of some paths. In copy t, death probabilities change after year t."""

    rates: DeathRates
    starts: int
    change: float

    def cohort_rates(self, population: str, age: int, term: int) -> Floats:
        rates = self.rates.cohort_rates(population, age, term)
        dying = -np.expm1(-rates) * (1 + self.change)
        certain = (rates >= CERTAIN_DEATH) | (dying >= 1)
        scaled = np.where(certain, CERTAIN_DEATH, -np.log1p(-np.where(certain, 0.0, dying)))
        struck = np.arange(term) >= np.arange(self.starts)[:, None, None]
        return np.where(struck, scaled, rates).reshape(-1, term)


def _shocked(paths: MortalityPaths, shocks: Floats) -> MortalityPaths:
    """Return a copy of the paths for each year t, with `shocks[t]` added in year t + 1."""
    since = np.arange(paths.years + 1) - np.arange(1, paths.years + 1)[:, None]
    left = paths.process.persistence ** np.maximum(since, 0)[..., None] * (since >= 0)[..., None]
    states = np.tile(paths.states, (paths.years, 1, 1, 1))
    states[..., : shocks.shape[1]] += (left * shocks[:, None])[:, None]
    return replace(paths, states=states.reshape(-1, *paths.states.shape[1:]))
