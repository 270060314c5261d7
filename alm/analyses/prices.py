"""What each instrument is worth under each principle, and what a dealer's quote implies."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import exp, isnan, nan

import numpy as np
import pandas as pd

from alm.analyses.findings import Caution, Findings, Note
from alm.instruments.mortality import QForward
from alm.instruments.offers import Offer, Pricing, price_of_unit_rate
from alm.instruments.options import PrincipalAtRiskBond, SurvivalCall
from alm.pricing.calibration import implied_prices_of_risk
from alm.pricing.principle import Price
from alm.pricing.principles.best_estimate import BestEstimate
from alm.pricing.principles.equilibrium import JumpEquilibrium
from alm.pricing.principles.sharpe_ratio import SharpeRatio
from alm.pricing.principles.utility import EquivalentUtility
from alm.pricing.principles.wang import Wang
from alm.pricing.spreads import SpreadBasis
from alm.pricing.valuation import Valuation, price, value
from scenarios.economy.curves import YieldCurve
from scenarios.errors import InputError

_QUOTE_COLUMNS = ["instrument", "best_estimate", "price", "premium", "loading", "spread_bp"]


def analyse_prices(offer: Offer) -> Findings:
    """Return an instrument's cash flows, its price under each principle, and its quote's terms."""
    parts, utilities = [_cash_flows(offer)], []
    unit_price = price_of_unit_rate(offer.claim, offer.market)
    for position, pricing in enumerate(offer.principles):
        valued = value(offer.claim, pricing.principle, offer.market)
        used = position == 0 and offer.quote is None
        labels = _labels(offer.name, offer.kind, pricing.name, pricing.conventions)
        tables = _price_tables(labels, valued, used, unit_price)
        if used:
            error = {"value": valued.price, "std_error": valued.std_error, "unit": "money"}
            row = {"figure": f'Price of "{offer.name}"', **error, "paths": valued.paths}
            tables["monte_carlo_error"] = pd.DataFrame([row])
        parts.append(Findings(tables, [*_doubts(offer, pricing, valued, used)]))
        if isinstance(pricing.principle, EquivalentUtility):
            utilities.append((pricing.principle, valued))
    if utilities:
        parts.append(_price_range(offer, utilities))
    return Findings.joined([*parts, _quote(offer, unit_price)])


def analyse_index_call(
    name: str,
    call: SurvivalCall,
    law: JumpEquilibrium,
    drift: float,
    curve: YieldCurve,
    pricings: Sequence[Pricing],
) -> Findings:
    """Price a call in closed form, on an index that grows at `drift` and jumps as `law` says.

    Each pricing is a `JumpEquilibrium`, or else the best estimate.
    """
    scale = call.notional * float(curve.discount(call.term))
    best_estimate = scale * law.expected_payoff(call.strike, call.term, drift)
    forward = scale * law.index * exp(drift * call.term)
    basis, parts = SpreadBasis(np.array([forward]), np.array([call.term])), []
    for position, pricing in enumerate(pricings):
        priced, cautions = Price(best_estimate), []
        if isinstance(pricing.principle, JumpEquilibrium):
            priced = pricing.principle.on_curve(call, curve)
            cautions.append(Caution("traded-index", {"name": name}, decisive=position == 0))
        spread = basis.spread_bp(priced.value - best_estimate)
        valued = Valuation(best_estimate, priced.value, 0.0, spread, 0, nan, priced.parts)
        labels = _labels(name, "survival-call", pricing.name, pricing.conventions)
        parts.append(Findings(_price_tables(labels, valued, position == 0), cautions))
    return Findings.joined(parts)


def _cash_flows(offer: Offer) -> Findings:
    claim, market = offer.claim, offer.market
    low, high = np.percentile(market.split()[0].cash_flows(claim), [5, 95], axis=0)
    columns = {"instrument": offer.name, "year": np.arange(1, len(low) + 1)}
    table = pd.DataFrame(
        columns | {"expected": market.expected_flows(claim), "p5": low, "p95": high}
    )
    notes = [Note("prices", {"trend_risk": market.process.risk_horizon > 1})]
    notes += [Note("q-forwards")] if isinstance(claim, QForward) else []
    return Findings({"instrument_cash_flows": table}, notes=notes)


def _labels(name: str, kind: str, principle: str, conventions: str) -> dict[str, str]:
    return {"instrument": name, "kind": kind, "principle": principle, "conventions": conventions}


def _price_tables(
    labels: dict[str, str], valued: Valuation, used: bool, unit_price: float | None = None
) -> dict[str, pd.DataFrame]:
    """Return a row of `prices`, and its parts. `unit_price` is a forward's at a fixed rate of 1."""
    row = {
        **labels,
        "best_estimate": valued.best_estimate,
        "price": valued.price,
        "premium": valued.premium,
        "loading": valued.loading,
        "spread_bp": valued.spread_bp,
        "expected_rate": valued.best_estimate / unit_price if unit_price else nan,
        "fixed_rate": valued.price / unit_price if unit_price else nan,
        "std_error": valued.std_error,
        "paths": valued.paths,
        "effective_paths": valued.effective_paths,
        "used": used,
    }
    tables = {"prices": pd.DataFrame([row])}
    if valued.parts:
        parts = [{**labels, "part": name, "value": each} for name, each in valued.parts.items()]
        tables["price_parts"] = pd.DataFrame(parts).drop(columns="kind")
    return tables


def _doubts(offer: Offer, pricing: Pricing, valued: Valuation, used: bool) -> Iterator[Caution]:
    """Warn of a rough price, and of valid terms that are unlikely to mean what was intended."""
    about: dict[str, object] = {"name": offer.name}
    if valued.rests_on_few_paths:
        paths = {"effective": valued.effective_paths, "paths": valued.paths}
        yield Caution("price-on-few-paths", {**about, **paths, "principle": pricing.name}, used)
    match None if pricing.calibrated else pricing.principle:
        case JumpEquilibrium():
            yield Caution("traded-index", about, used)
        case Wang(lambda_=risk) | SharpeRatio(ratio=risk) if not 0 <= risk <= 2:
            yield Caution("odd-price-of-risk", about | {"risk": risk}, used)
        case EquivalentUtility(owes=None) if isinstance(offer.claim, PrincipalAtRiskBond):
            yield Caution("bond-hedges-its-seller", about, used)


def _price_range(offer: Offer, utilities: list[tuple[EquivalentUtility, Valuation]]) -> Findings:
    """A side that is not described has the other's wealth and risk aversion."""
    prices = {
        side: [valued.price for principle, valued in utilities if principle.side == side]
        for side in ("seller", "buyer")
    }
    (first, valued), assumed = utilities[0], ""
    other = replace(first, side="buyer" if first.side == "seller" else "seller", owes=None)
    if not prices[other.side]:
        assumed = other.side
        try:
            prices[other.side] = [price(offer.claim, other, offer.market)]
        except InputError:
            prices[other.side] = [nan]
    least, most = min(prices["seller"]), max(prices["buyer"])
    row = {
        "instrument": offer.name,
        "best_estimate": valued.best_estimate,
        "seller_minimum": least,
        "buyer_maximum": most,
        "room": most - least,
        "assumed": assumed,
        "quote": nan if offer.quoted_price is None else offer.quoted_price,
    }
    notes = [Note("range-of-prices")] if assumed else []
    return Findings({"price_ranges": pd.DataFrame([row])}, notes=notes)


def _quote(offer: Offer, unit_price: float | None) -> Findings:
    claim, market, quote, quoted = offer.claim, offer.market, offer.quote, offer.quoted_price
    if quote is None or quoted is None:
        return Findings()
    plain = value(claim, BestEstimate(), market)
    # A quote that is relative to the best estimate shares its error.
    relative = quote.form in ("premium", "spread_bp") and plain.price != 0
    valued = replace(
        plain,
        price=quoted,
        std_error=plain.std_error * abs(quoted / plain.price) if relative else 0.0,
        spread_bp=SpreadBasis.of(claim, market).spread_bp(quoted - plain.best_estimate),
    )
    labels = _labels(offer.name, offer.kind, "quote", f"{quote.form} = {quote.figure:.10g}")
    tables = _price_tables(labels, valued, used=True, unit_price=unit_price)
    implied = implied_prices_of_risk(claim, market, quoted)
    ratio = implied.sharpe_ratio
    tables["quotes"] = tables["prices"][_QUOTE_COLUMNS].assign(
        implied_lambda=implied.lambda_, implied_sharpe_ratio=ratio
    )
    about: dict[str, object] = {"name": offer.name}
    cautions = []
    if valued.premium < 0 and ratio < 0:
        cautions.append(Caution("quote-below-best-estimate", about | {"by": -valued.loading}, True))
    elif isnan(ratio):
        cautions.append(Caution("quote-beyond-any-trend", about, decisive=True))
    elif abs(ratio) > 1:
        cautions.append(Caution("quote-far-above-risk", about | {"ratio": ratio}, decisive=True))
    if implied.lambda_rests_on_few_paths:
        cautions.append(Caution("rough-implied-lambda", about | {"implied": implied.lambda_}))
    return Findings(tables, cautions)
