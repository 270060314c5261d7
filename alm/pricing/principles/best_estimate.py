"""No charge for risk."""

from dataclasses import dataclass

from alm.pricing.claim import Claim
from alm.pricing.market import Market
from alm.pricing.principle import Price


@dataclass(frozen=True)
class BestEstimate:
    """The mean present value."""

    def price(self, claim: Claim, market: Market) -> Price:
        return Price(market.best_estimate(claim))
