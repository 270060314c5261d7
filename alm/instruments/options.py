"""Instruments that pay on one side of a strike."""

from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from scipy.special import betainc, ndtr

from alm.instruments.cohort import CohortClaim
from alm.instruments.survivor import SurvivorBond
from alm.pricing.claim import Claim
from alm.pricing.market import Market
from alm.pricing.principle import require, require_choice
from scenarios.arrays import Floats
from scenarios.mortality.paths import DeathRates
from scenarios.mortality.process import LAST_AGE


@dataclass(frozen=True)
class _Struck(CohortClaim):
    """`strikes` holds a survival rate for each year, shape (term,)."""

    strikes: Floats = field(kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(np.shape(self.strikes) == (self.term,), "Give one strike for each year of term.")

    @classmethod
    def on(cls, bond: SurvivorBond, market: Market, strike: float = 1.0, **terms: Any) -> Self:
        """Take the cohort, term and notional of a survivor bond or swap.

        `strike` is a multiple of best-estimate survival. `terms` are those of a layer.
        """
        cohort = bond.population, bond.age, bond.term
        strikes = strike * market.expected_flows(SurvivorBond(*cohort))
        return cls(*cohort, bond.notional, strikes=strikes, **terms)

    @property
    def underlying(self) -> Claim:
        return SurvivorBond(self.population, self.age, self.term, self.notional)


@dataclass(frozen=True)
class SurvivorCap(_Struck):
    """Pays each year the notional times what survival exceeds its strike by."""

    def cash_flows(self, rates: DeathRates) -> Floats:
        return self.notional * np.maximum(self.alive(rates) - self.strikes, 0.0)


@dataclass(frozen=True)
class SurvivorFloor(_Struck):
    """Pays each year the notional times what survival falls short of its strike by."""

    def cash_flows(self, rates: DeathRates) -> Floats:
        return self.notional * np.maximum(self.strikes - self.alive(rates), 0.0)


@dataclass(frozen=True, kw_only=True)
class SurvivorLayer(_Struck):
    """A cap that pays on at most a share `width` of the cohort.

    With `lives`, it is settled on the survivors among so many, and each cash flow is the mean over
    their chance deaths: that risk diversifies, so no principle charges for it.
    """

    width: float
    lives: int | None = None
    survivors: Literal["normal", "binomial"] = "normal"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("survivors", self.survivors, "normal", "binomial")
        require(self.width > 0, "The layer has no width. Give a width above 0.")

    def cash_flows(self, rates: DeathRates) -> Floats:
        return self.notional * self.covered(rates)

    def covered(self, rates: DeathRates) -> Floats:
        """Return the share of the cohort that lies in the layer, shape (paths, term)."""
        alive = self.alive(rates)
        if self.lives is None:
            return np.clip(alive - self.strikes, 0.0, self.width)
        excess = _normal_excess if self.survivors == "normal" else _binomial_excess
        lower, upper = (excess(alive, self.strikes + up, self.lives) for up in (0.0, self.width))
        return np.clip(lower - upper, 0.0, self.width)


@dataclass(frozen=True, kw_only=True)
class PrincipalAtRiskBond(SurvivorLayer):
    """A bond of face `notional`, whose holder has sold a layer.

    at_risk "coupons": each coupon falls with that year's layer, to nothing when the layer is full.
    at_risk "principal": the repayment falls likewise with the last year's layer.
    """

    coupon: float
    at_risk: Literal["coupons", "principal"] = "coupons"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("at_risk", self.at_risk, "coupons", "principal")
        require(
            self.coupon > 0 or self.at_risk == "principal",
            'With no coupon, nothing is at risk. Give a coupon, or set at_risk = "principal".',
        )

    @property
    def underlying(self) -> Claim:
        return self

    def cash_flows(self, rates: DeathRates) -> Floats:
        repaid = self.times == self.term
        exposed = self.coupon if self.at_risk == "coupons" else repaid
        lost = exposed * self.covered(rates) / self.width
        flows: Floats = self.notional * (self.coupon + repaid - lost)
        return flows


@dataclass(frozen=True, kw_only=True)
class SurvivalIndex(CohortClaim):
    """Pays the period survival rate from `age` over `span` years of age, as of the last year."""

    span: int

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            1 <= self.span <= LAST_AGE - self.age,
            f"The index must cover a year or more, and end by age {LAST_AGE}. Change span.",
        )

    def level(self, rates: DeathRates) -> Floats:
        """Return the index in the last year, shape (paths,)."""
        ages = range(self.age, self.age + self.span)
        level: Floats = np.exp(-np.sum([self.last_year_rates(rates, age) for age in ages], axis=0))
        return level

    def cash_flows(self, rates: DeathRates) -> Floats:
        return self.at_maturity(self.notional * self.level(rates))


@dataclass(frozen=True, kw_only=True)
class SurvivalCall(SurvivalIndex):
    """Pays the notional times what the index exceeds `strike`, a survival rate, by."""

    strike: float

    @property
    def underlying(self) -> Claim:
        return SurvivalIndex(self.population, self.age, self.term, self.notional, span=self.span)

    def cash_flows(self, rates: DeathRates) -> Floats:
        return self.at_maturity(self.notional * np.maximum(self.level(rates) - self.strike, 0.0))


def _normal_excess(alive: Floats, strikes: Floats, lives: int) -> Floats:
    """Return E[max(share alive − strike, 0)], for survivors that are normal."""
    deviation = np.maximum(np.sqrt(alive * (1 - alive) / lives), 1e-100)
    score = (alive - strikes) / deviation
    excess: Floats = deviation * (
        np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) + score * ndtr(score)
    )
    return excess


def _binomial_excess(alive: Floats, strikes: Floats, lives: int) -> Floats:
    """The same, exactly. P(X ≥ k) is an incomplete beta function, and so is E[X; X ≥ k]."""
    least = np.minimum(np.floor(strikes * lives) + 1, lives)
    others = np.where(least > 1, betainc(np.maximum(least - 1, 1), lives - least + 1, alive), 1.0)
    excess = alive * others - strikes * betainc(least, lives - least + 1, alive)
    return np.where(strikes < 1, excess, 0.0)
