"""From the keys of an instrument to its cash flows, and from its quote to a price."""

from collections.abc import Sequence

from alm.instruments.mortality import QForward, TermInsurance
from alm.instruments.options import (
    PrincipalAtRiskBond,
    SurvivalCall,
    SurvivalIndex,
    SurvivorCap,
    SurvivorFloor,
    SurvivorLayer,
)
from alm.instruments.survivor import (
    SForward,
    SurvivorBond,
    SurvivorSwap,
    ZeroCouponSurvivorBond,
    life_annuity,
)
from alm.pricing.claim import Claim
from alm.pricing.market import Market
from alm.pricing.spreads import SpreadBasis
from alm.study.keys.instruments import InstrumentKeys, QuoteKeys
from scenarios.errors import InputError, suggest

_PLAIN = {
    "survivor-swap": SurvivorSwap,
    "zero-coupon-survivor-bond": ZeroCouponSurvivorBond,
    "s-forward": SForward,
    "q-forward": QForward,
}


def population_of(keys: InstrumentKeys, fitted: Sequence[str]) -> str:
    """Return the fitted population that an instrument follows."""
    if keys.sex is None and len(fitted) > 1:
        raise InputError(f"Mortality is fitted for {' and '.join(fitted)}. Choose one with sex.")
    if keys.sex is not None and keys.sex not in fitted:
        raise InputError(f'No mortality is fitted for "{keys.sex}". {suggest(keys.sex, fitted)}')
    return keys.sex or fitted[0]


def build_claim(keys: InstrumentKeys, market: Market) -> Claim:
    """Return an index instrument's cash flows. Strikes are fixed here, from today's market."""
    assert keys.age is not None
    population = population_of(keys, market.process.fitted)
    if keys.kind in ("life-annuity", "survivor-bond", "deferred-survivor-bond"):
        return life_annuity(population, keys.age, keys.term, keys.notional, keys.deferral)
    assert keys.term is not None
    terms = (population, keys.age, keys.term, keys.notional)
    if keys.kind in _PLAIN:
        claim: Claim = _PLAIN[keys.kind](*terms)
        return claim
    if keys.kind == "term-insurance":
        return TermInsurance(*terms, keys.decreasing)
    if keys.span is not None:
        index = SurvivalIndex(*terms[:3], span=keys.span)
        strike = keys.strike_level or keys.strike * float(market.expected_flows(index)[-1])
        return SurvivalCall(*terms, span=keys.span, strike=strike)
    return _survivor_option(keys, SurvivorBond(*terms), market)


def _survivor_option(keys: InstrumentKeys, bond: SurvivorBond, market: Market) -> Claim:
    if keys.kind == "survivor-cap":
        return SurvivorCap.on(bond, market, keys.strike)
    if keys.kind == "survivor-floor":
        return SurvivorFloor.on(bond, market, keys.strike)
    width = keys.width or keys.coupon or 0.0
    layer = {"width": width, "lives": keys.lives, "survivors": keys.survivors}
    if keys.kind == "survivor-layer":
        return SurvivorLayer.on(bond, market, keys.strike, **layer)
    return PrincipalAtRiskBond.on(
        bond, market, keys.strike, coupon=keys.coupon, at_risk=keys.at_risk, **layer
    )


def price_of_unit_rate(claim: Claim, market: Market) -> float | None:
    """Return the price of a forward with a fixed rate of 1, or None for any other claim."""
    if not isinstance(claim, QForward | SForward):
        return None
    sign = -1.0 if isinstance(claim, QForward) else 1.0
    return sign * claim.notional * float(market.discount(claim)[-1])


def quoted_price(quote: QuoteKeys, claim: Claim, market: Market) -> float:
    """Return the price that a quote in any form stands for."""
    best_estimate = market.best_estimate(claim)
    if quote.premium is not None:
        return best_estimate + quote.premium * abs(best_estimate)
    if quote.spread_bp is not None:
        return best_estimate + SpreadBasis.of(claim, market).premium(quote.spread_bp)
    if quote.fixed_rate is not None:
        return quote.fixed_rate * (price_of_unit_rate(claim, market) or 0.0)
    assert quote.price is not None
    if isinstance(claim, QForward) and quote.price >= 0:
        raise InputError(
            "A q-forward's holder receives the fixed leg, so its price is negative (the best "
            f"estimate is {best_estimate:,.6g}). It is simpler to quote its fixed_rate."
        )
    return quote.price
