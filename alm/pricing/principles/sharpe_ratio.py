"""A charge in proportion to a standard deviation."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from alm.pricing.claim import Claim, own_lives
from alm.pricing.market import Market
from alm.pricing.principle import Price, require_choice


@dataclass(frozen=True)
class SharpeRatio:
    """Whoever loses when people live longer is paid `ratio` standard deviations for it.

    applies_to: "drift", each year's longevity shock, so that the ratio is a yearly one like those
    of markets; "present-value", once, on the whole; or "yearly", on each year's cash flow.
    """

    ratio: float
    applies_to: Literal["drift", "present-value", "yearly"] = "drift"

    price_of_risk: ClassVar[str] = "ratio"

    def __post_init__(self) -> None:
        require_choice("applies_to", self.applies_to, "drift", "present-value", "yearly")

    def price(self, claim: Claim, market: Market) -> Price:
        if self.applies_to == "drift":
            shift, own = self.ratio, own_lives(claim)
            if own and own.trend.any():
                shift *= own.whole.sum() / own.trend.sum()  # all its risks earn the ratio
            return Price(market.shifted(shift, claim.population).best_estimate(claim))
        yearly = self.applies_to == "yearly"
        amounts, discounts = market.amounts(claim, yearly)
        charges = self.ratio * market.longevity_signs(claim, yearly) * amounts.std(axis=0)
        return Price(float((amounts.mean(axis=0) + charges) @ discounts))
