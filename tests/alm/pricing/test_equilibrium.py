from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.instruments.options import SurvivalCall
from alm.instruments.survivor import SurvivorBond
from alm.pricing.principles.equilibrium import JumpEquilibrium
from alm.pricing.valuation import value
from scenarios.errors import InputError
from tests.toy_instruments import toy_market

# Tables 1 and 3 of Lin and Cox (2007).
LIN_COX = JumpEquilibrium(3, 0.2935, 0.03455, 0.1, 0.058, 0.041, uncertainty_aversion=30)
MARKET = toy_market(rate=np.expm1(0.03))


def test_the_diffusion_and_jump_premia_are_those_printed():
    premia = LIN_COX.premia()

    assert (premia.diffusion, premia.jump) == pytest.approx((0.00358, 0.00138), abs=1e-5)


def test_an_investor_who_trusts_the_model_asks_no_rare_event_premium():
    assert replace(LIN_COX, uncertainty_aversion=0).premia().rare_event == pytest.approx(0)


@given(gamma=st.floats(0, 10), phi=st.floats(0, 100), mean=st.floats(-0.15, 0.15))
def test_the_tilt_is_a_least_point_of_the_investors_objective(gamma, phi, mean):
    model = replace(LIN_COX, risk_aversion=gamma, uncertainty_aversion=phi, jump_mean=mean)
    variance, power = 0.041**2, (1 - gamma) or 1e-9

    def objective(a, b):
        entropy = 1 + np.exp(a) * (a + b**2 * variance / 2 - 1)
        spread = 1 + np.exp(a) * (np.exp(a + b**2 * variance) - 2)
        utility = np.expm1(power * (mean + (b + power / 2) * variance)) / power
        return entropy + 0.05 * spread + phi * np.exp(a) * utility

    a, b = model.tilt()

    nearby = [
        objective(a + da, b + db) for da, db in ((1e-3, 0), (-1e-3, 0), (0, 0.03), (0, -0.03))
    ]
    assert objective(a, b) <= min(nearby) + 1e-12


def test_the_closed_form_call_is_the_simulated_one():
    rate, size = LIN_COX.jumps(3, *LIN_COX.tilt())
    rng, paths = np.random.default_rng(1), 400_000
    jumps = rng.poisson(10 * rate, paths)
    mean = 10 * (0.03 - rate * size - 0.03455**2 / 2) + jumps * (np.log1p(size) - 0.041**2 / 2)
    index = 0.2935 * np.exp(rng.normal(mean, np.sqrt(10 * 0.03455**2 + jumps * 0.041**2)))
    payoffs = 10_000 * np.exp(-0.3) * np.maximum(index - 0.4392, 0)

    valued = value(SurvivalCall("male", 75, 10, 10_000, span=15, strike=0.4392), LIN_COX, MARKET)

    assert valued.price == pytest.approx(payoffs.mean(), abs=3 * payoffs.std() / np.sqrt(paths))
    assert valued.std_error == 0


def test_a_call_struck_at_nothing_is_expected_to_pay_the_index():
    assert LIN_COX.expected_payoff(1e-12, 10, 0.018) == pytest.approx(0.2935 * np.exp(0.18))


def test_an_index_that_the_formula_would_carry_above_one_is_refused():
    with pytest.raises(InputError, match="no survival rate can reach"):
        replace(LIN_COX, index=0.9).price(SurvivalCall("male", 70, 10, span=3, strike=0.9), MARKET)


def test_other_instruments_are_sent_to_the_principles_that_can_price_them():
    with pytest.raises(InputError, match=r"only a survival-call.*wang"):
        LIN_COX.price(SurvivorBond("male", 65, 10), MARKET)
