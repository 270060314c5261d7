"""The price of risk at which a principle gives a known price."""

from dataclasses import replace
from math import nan
from typing import TypeVar

from alm.pricing.claim import Claim
from alm.pricing.market import Market
from alm.pricing.principle import Principle
from alm.pricing.roots import solve
from alm.pricing.valuation import price
from scenarios.errors import InputError

Calibrated = TypeVar("Calibrated", bound=Principle)


def price_of_risk(principle: Principle | type[Principle]) -> str:
    """Return the name of the field that calibration solves for."""
    name: str | None = getattr(principle, "price_of_risk", None)
    if name is None:
        raise InputError(
            "This principle has no price of risk to calibrate. Use wang or sharpe-ratio."
        )
    return name


def calibrate(principle: Calibrated, claim: Claim, market: Market, target: float) -> Calibrated:
    """Return the principle with the price of risk at which it prices `claim` at `target`."""
    name = price_of_risk(principle)

    def price_at(parameter: float) -> float:
        try:
            return price(claim, replace(principle, **{name: parameter}), market)
        except InputError:
            if parameter == 0:
                raise
            return nan

    found = solve(price_at, target, step=0.5, limit=1e3)
    if found is None:
        raise InputError(
            f"No value of {name.rstrip('_')} gives a price of {target:,.6g}; at 0 the price is "
            f"{price_at(0.0):,.6g}. Check the price, or use a convention that can reach it, such "
            'as wang with distorts = "life-table".'
        )
    return replace(principle, **{name: found})
