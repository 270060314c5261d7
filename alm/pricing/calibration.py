"""The price of risk at which a principle gives a known price."""

from dataclasses import dataclass, replace
from math import isnan, nan
from typing import TypeVar

from alm.pricing.claim import Claim, Option
from alm.pricing.market import Market
from alm.pricing.principle import Principle
from alm.pricing.principles.sharpe_ratio import SharpeRatio
from alm.pricing.principles.wang import Wang
from alm.pricing.roots import solve
from alm.pricing.valuation import FEW_PATHS, price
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
    name, found = price_of_risk(principle), _implied(principle, claim, market, target)
    if isnan(found):
        plain = price(claim, replace(principle, **{name: 0.0}), market)
        raise InputError(
            f"No value of {name.rstrip('_')} gives a price of {target:,.6g}; at 0 the price is "
            f"{plain:,.6g}. Check the price, or use a principle that reaches further: "
            'sharpe-ratio, or wang with distorts = "life-table".'
        )
    return replace(principle, **{name: found})


@dataclass(frozen=True)
class Implied:
    """Wang's λ on the paths, and the yearly Sharpe ratio. Each is NaN if no value would do."""

    lambda_: float
    sharpe_ratio: float
    lambda_rests_on_few_paths: bool


def implied_prices_of_risk(claim: Claim, market: Market, quote: float) -> Implied:
    """Return the prices of risk at which the default conventions give a quoted price."""
    # A shift in the drift moves a smooth claim alike on every path, so a few measure it well.
    few = market if isinstance(claim, Option) else replace(market, paths=200, part=None)
    premium = quote - market.best_estimate(claim)
    sharpe_ratio = _implied(SharpeRatio(0), claim, few, few.best_estimate(claim) + premium)
    lambda_ = _implied(Wang(0), claim, market, quote)
    sample = market.split()[0]
    rough = not isnan(lambda_) and Wang(lambda_).price(claim, sample).effective_paths < FEW_PATHS
    return Implied(lambda_, sharpe_ratio, rough)


def _implied(principle: Principle, claim: Claim, market: Market, target: float) -> float:
    name = price_of_risk(principle)

    def price_at(parameter: float) -> float:
        try:
            return price(claim, replace(principle, **{name: parameter}), market)
        except InputError:
            # Out of the principle's range; but a refusal at 0 is about something else.
            if parameter == 0:
                raise
            return nan

    found = solve(price_at, target, step=0.5, limit=1e3)
    return nan if found is None else found
