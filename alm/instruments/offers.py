"""An instrument on offer: its cash flows, a dealer's quote, and the contract that results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal

from alm.instruments.mortality import QForward
from alm.instruments.survivor import SForward
from alm.pricing.claim import Claim
from alm.pricing.contract import Contract
from alm.pricing.market import Market
from alm.pricing.principle import Principle
from alm.pricing.principles.best_estimate import BestEstimate
from alm.pricing.spreads import SpreadBasis
from alm.pricing.valuation import price
from scenarios.errors import InputError


@dataclass(frozen=True)
class Quote:
    """A dealer's `figure`, in one of four forms.

    premium: the cost over best estimate, as a share of it. spread_bp: the yield over the curve.
    price: money, for the whole notional. fixed_rate: a forward's death or survival probability.
    """

    form: Literal["premium", "price", "spread_bp", "fixed_rate"]
    figure: float

    def price(self, claim: Claim, market: Market) -> float:
        """Return the price that the quote stands for."""
        best_estimate = market.best_estimate(claim)
        if self.form == "premium":
            return best_estimate + self.figure * abs(best_estimate)
        if self.form == "spread_bp":
            return best_estimate + SpreadBasis.of(claim, market).premium(self.figure)
        if self.form == "fixed_rate":
            if (unit := price_of_unit_rate(claim, market)) is None:
                raise InputError("Only a forward has one fixed rate. Quote a premium or a price.")
            return self.figure * unit
        if isinstance(claim, QForward) and self.figure >= 0:
            raise InputError(
                "A q-forward's holder receives the fixed leg, so its price is negative (the best "
                f"estimate is {best_estimate:,.6g}). It is simpler to quote its fixed_rate."
            )
        return self.figure


@dataclass(frozen=True)
class Pricing:
    """A principle, with the `name` and the `conventions` that tables show beside its price.

    `calibrated` says that its price of risk was solved for, and not stated.
    """

    name: str
    principle: Principle
    conventions: str = ""
    calibrated: bool = False

    @classmethod
    def of(
        cls,
        name: str,
        principle: Principle,
        calibrated_to: str = "",
        claims: Mapping[str, object] | None = None,
    ) -> "Pricing":
        """Show every field as it was used. `claims` names those that hold another instrument."""
        words = []
        for field in fields(principle):
            key, value = field.name.rstrip("_"), getattr(principle, field.name)
            if isinstance(value, float):
                words.append(f"{key} = {value:{'_.0f' if abs(value) >= 1e6 else '.6g'}}")
            elif value is not None:
                shown = value if isinstance(value, str) else (claims or {}).get(key, value)
                words.append(f"{key} = {shown}")
        words += [f"calibrated to {calibrated_to}"] if calibrated_to else []
        return cls(name, principle, ", ".join(words), bool(calibrated_to))


@dataclass(frozen=True)
class Offer:
    """A claim that trades at its `quote`, or else at the first of its `pricings`.

    With neither, it trades at its best estimate. `kind` is its label in tables.
    """

    name: str
    claim: Claim
    market: Market
    pricings: Sequence[Pricing] = ()
    quote: Quote | None = None
    kind: str = ""

    @property
    def principles(self) -> Sequence[Pricing]:
        return self.pricings or ([] if self.quote else [Pricing("best-estimate", BestEstimate())])

    @cached_property
    def quoted_price(self) -> float | None:
        return self.quote.price(self.claim, self.market) if self.quote else None

    @cached_property
    def contract(self) -> Contract:
        agreed = self.quoted_price
        if agreed is None:
            agreed = price(self.claim, self.principles[0].principle, self.market)
        return Contract.at_price(self.claim, self.market, agreed)


def price_of_unit_rate(claim: Claim, market: Market) -> float | None:
    """Return the price of a forward with a fixed rate of 1, or None for any other claim."""
    if not isinstance(claim, QForward | SForward):
        return None
    sign = -1.0 if isinstance(claim, QForward) else 1.0
    return sign * claim.notional * float(market.discount(claim)[-1])
