"""Premia for moving with the market or with consumption, as in Cui (2008), section 3.

Each is the holder's expected return over the curve, so a positive one makes the claim cheaper.
"""

from dataclasses import dataclass
from typing import ClassVar

from alm.pricing.claim import Claim
from alm.pricing.market import Market
from alm.pricing.principle import Price, require
from alm.pricing.spreads import SpreadBasis


@dataclass(frozen=True)
class Capm:
    """`beta` of the instrument's own return, times the yearly `market_premium`."""

    beta: float
    market_premium: float

    price_of_risk: ClassVar[str] = "beta"

    def __post_init__(self) -> None:
        require(
            abs(self.market_premium) < 0.5,
            f"A market_premium of {self.market_premium:g} reads as {self.market_premium:.0%} a "
            "year. For five percent, write 0.05.",
        )

    @property
    def premium_bp(self) -> float:
        return 1e4 * self.beta * self.market_premium

    def price(self, claim: Claim, market: Market) -> Price:
        return _discounted(claim, market, self.premium_bp)


@dataclass(frozen=True)
class ConsumptionCapm:
    """Relative `risk_aversion`, times the `covariance` of yearly return and consumption growth."""

    risk_aversion: float
    covariance: float

    price_of_risk: ClassVar[str] = "risk_aversion"

    def __post_init__(self) -> None:
        require(self.risk_aversion >= 0, "risk_aversion cannot be negative. Use 0 for none.")

    @property
    def premium_bp(self) -> float:
        return 1e4 * self.risk_aversion * self.covariance

    def price(self, claim: Claim, market: Market) -> Price:
        return _discounted(claim, market, self.premium_bp)


def _discounted(claim: Claim, market: Market, premium_bp: float) -> Price:
    basis = SpreadBasis(market.expected_flows(claim) * market.discount(claim), claim.times)
    return Price(
        float(basis.values.sum()) + basis.premium(premium_bp),
        parts={"holder's expected return over the curve, bp a year": premium_bp},
    )
