"""A dealer's quote, in the terms of the principles."""

from dataclasses import replace
from math import isnan

import pandas as pd

from alm.pricing.calibration import Implied, implied_prices_of_risk
from alm.pricing.principles.best_estimate import BestEstimate
from alm.pricing.spreads import SpreadBasis
from alm.pricing.valuation import Valuation, value
from alm.study.keys.instruments import InstrumentKeys
from alm.study.outcome import Caution, Outcome
from alm.study.parts.instruments import Instruments
from alm.study.parts.instruments.claims import price_of_unit_rate
from alm.study.sections.prices.rows import price_row

_SHARED_COLUMNS = ("instrument", "best_estimate", "price", "premium", "loading", "spread_bp")


def compute(instruments: Instruments, keys: InstrumentKeys) -> Outcome:
    quoted = instruments.quote(keys.name)
    if keys.quote is None or quoted is None:
        return Outcome()
    claim, market = instruments.claim(keys.name), instruments.market_of(keys.name)
    plain = value(claim, BestEstimate(), market)
    ((form, figure),) = keys.quote.model_dump(exclude_none=True).items()
    # A quote that is relative to the best estimate shares its error.
    relative = form in ("premium", "spread_bp") and plain.price != 0
    valued = replace(
        plain,
        price=quoted,
        std_error=plain.std_error * abs(quoted / plain.price) if relative else 0.0,
        spread_bp=SpreadBasis.of(claim, market).spread_bp(quoted - plain.best_estimate),
    )
    unit_price = price_of_unit_rate(claim, market)
    row = price_row(
        keys, "quote", f"{form} = {figure:.10g}", valued, used=True, unit_price=unit_price
    )
    implied = implied_prices_of_risk(claim, market, quoted)
    summary = {column: row[column] for column in _SHARED_COLUMNS}
    summary |= {"implied_lambda": implied.lambda_, "implied_sharpe_ratio": implied.sharpe_ratio}
    return Outcome(
        {"prices": pd.DataFrame([row]), "quotes": pd.DataFrame([summary])},
        _cautions(keys.name, valued, implied.sharpe_ratio) + _rough_lambda(keys.name, implied),
    )


def _rough_lambda(name: str, implied: Implied) -> list[Caution]:
    if not implied.lambda_rests_on_few_paths:
        return []
    message = (
        f'The quote for "{name}" lies so far out among the paths that a few of them set its '
        f"implied λ of {implied.lambda_:.1f}. Go by its implied Sharpe ratio."
    )
    return [Caution(message)]


def _cautions(name: str, valued: Valuation, sharpe_ratio: float) -> list[Caution]:
    if valued.premium < 0 and sharpe_ratio < 0:
        finding = f"is {-valued.loading:.2%} below this model's best estimate"
    elif isnan(sharpe_ratio):
        finding = "is beyond any trend in this model's mortality"
    elif abs(sharpe_ratio) > 1:
        finding = f"implies a yearly Sharpe ratio of {sharpe_ratio:.1f}"
    else:
        return []
    message = (
        f'The quote for "{name}" {finding}. Check its units, and whether the dealer expects other '
        "death rates or sees risks that the model leaves out."
    )
    return [Caution(message, decisive=True)]
