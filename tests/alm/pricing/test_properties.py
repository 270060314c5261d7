"""What must hold for every instrument under every principle that prices from paths."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alm.pricing.calibration import calibrate
from alm.pricing.principles.best_estimate import BestEstimate
from alm.pricing.principles.cost_of_capital import CostOfCapital
from alm.pricing.principles.sharpe_ratio import SharpeRatio
from alm.pricing.principles.utility import EquivalentUtility
from alm.pricing.principles.wang import Wang
from alm.pricing.valuation import price
from alm.study.keys.instruments import Kind
from tests.toy_instruments import KINDS, toy_claim, toy_market

# One block of paths keeps the hundreds of pairs quick.
MARKET = replace(toy_market(paths=5000), part=range(1))
CERTAIN = replace(toy_market(volatility=0.0), part=range(1))

CHARGING_FOR_RISK = {
    "wang": Wang(0.2),
    "wang, present value": Wang(0.2, "present-value"),
    "wang, two-factor": Wang(0.2, degrees_of_freedom=6),
    "sharpe": SharpeRatio(0.2),
    "sharpe, present value": SharpeRatio(0.2, "present-value"),
    "sharpe, yearly": SharpeRatio(0.2, "yearly"),
    "cara": EquivalentUtility(0.2),
    "cara, yearly": EquivalentUtility(0.2, applies_to="yearly"),
    "cara, buyer": EquivalentUtility(0.2, side="buyer"),
    "crra": EquivalentUtility(2.0, "crra", wealth=100),
    "crra, buyer, yearly": EquivalentUtility(2.0, "crra", 100, side="buyer", applies_to="yearly"),
    "capital at risk": CostOfCapital(0.06, "value-at-risk"),
}
PRINCIPLES = CHARGING_FOR_RISK | {
    "wang, life table": Wang(0.02, "life-table"),
    "standard formula": CostOfCapital(0.06),
}
LOSE_FROM_LONGER_LIVES = {"survivor-floor", "principal-at-risk-bond", "term-insurance"}


def scaled(principle, factor):
    name = principle.price_of_risk
    return replace(principle, **{name: factor * getattr(principle, name)})


def test_these_tests_cover_every_kind_with_cash_flows_of_its_own():
    assert set(get_args(Kind)) - set(KINDS) == {"annuity-linked", "indemnity-swap", "buy-in"}


@pytest.mark.parametrize("kind", KINDS)
def test_no_risk_gives_no_premium(kind):
    claim = toy_claim(kind, CERTAIN)

    prices = {name: price(claim, each, CERTAIN) for name, each in CHARGING_FOR_RISK.items()}

    assert prices == pytest.approx(dict.fromkeys(prices, CERTAIN.best_estimate(claim)), abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", PRINCIPLES)
def test_the_premium_starts_at_nothing_and_grows_with_the_price_of_risk(name, kind):
    claim, principle = toy_claim(kind, MARKET), PRINCIPLES[name]
    # A seller always charges. A market price of longevity risk rewards whoever bears it.
    of_longevity = isinstance(principle, Wang | SharpeRatio)
    sign = -1 if of_longevity and kind in LOSE_FROM_LONGER_LIVES else 1

    prices = np.array([price(claim, scaled(principle, k), MARKET) for k in (0, 0.5, 1, 2)])

    assert (sign * np.diff(prices) > 0).all()
    if "two-factor" not in name:
        assert prices[0] == pytest.approx(MARKET.best_estimate(claim), rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", PRINCIPLES)
def test_calibration_returns_the_price_that_it_was_given(name, kind):
    claim, principle = toy_claim(kind, MARKET), PRINCIPLES[name]
    target = price(claim, principle, MARKET)

    found = calibrate(scaled(principle, 0), claim, MARKET, target)

    assert price(claim, found, MARKET) == pytest.approx(target, rel=1e-10)
    field = principle.price_of_risk
    assert getattr(found, field) == pytest.approx(getattr(principle, field), rel=1e-4)


@settings(max_examples=15)
@given(risk=st.floats(-1, 1), strike=st.floats(0.97, 1.03), term=st.integers(1, 30))
def test_cap_minus_floor_is_the_swap_under_a_linear_principle(risk, strike, term):
    cap = toy_claim("survivor-cap", MARKET, strike=strike, term=term)
    floor = toy_claim("survivor-floor", MARKET, strike=strike, term=term)
    floating = toy_claim("survivor-swap", MARKET, term=term)
    fixed = cap.notional * cap.strikes @ MARKET.discount(cap)
    wangs = Wang(risk), Wang(risk, "life-table"), Wang(risk, degrees_of_freedom=5)

    for principle in (BestEstimate(), SharpeRatio(risk), *wangs):
        above, below, swap = (price(each, principle, MARKET) for each in (cap, floor, floating))
        assert above - below == pytest.approx(swap - fixed, abs=1e-8)
