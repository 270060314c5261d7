from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from alm.instruments.mortality import QForward, TermInsurance
from alm.instruments.options import (
    PrincipalAtRiskBond,
    SurvivalCall,
    SurvivorCap,
    SurvivorFloor,
    SurvivorLayer,
)
from alm.instruments.survivor import SForward, SurvivorBond, life_annuity
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from tests.toy_mortality import toy_process

CENTRAL = MortalityPaths.central(toy_process())
TERMS = ("male", 65, 3, 1000.0)
STRIKES = np.array([0.95, 0.80, 0.60])


@dataclass(frozen=True)
class Steady:
    """A share `dying` dies each year: by default 900, 810 and 729 of 1,000 are left."""

    dying: float = 0.1

    def cohort_rates(self, population, age, term):
        return np.full((1, term), -np.log1p(-self.dying))


def bond_at_risk(at_risk, width):
    return PrincipalAtRiskBond(*TERMS, strikes=STRIKES, width=width, coupon=0.04, at_risk=at_risk)


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        (SurvivorBond(*TERMS), [900, 810, 729]),
        (SurvivorBond(*TERMS, deferral=1), [0, 810, 729]),
        (SForward(*TERMS), [0, 0, 729]),
        (QForward(*TERMS), [0, 0, -100]),
        (TermInsurance(*TERMS), [100, 90, 81]),
        (TermInsurance(*TERMS, decreasing=True), [300, 180, 81]),
        (SurvivorCap(*TERMS, strikes=STRIKES), [0, 10, 129]),
        (SurvivorFloor(*TERMS, strikes=STRIKES), [50, 0, 0]),
        (SurvivorLayer(*TERMS, strikes=STRIKES, width=0.04), [0, 10, 40]),
        (bond_at_risk("coupons", 0.04), [40, 30, 1000]),
        (bond_at_risk("principal", 0.258), [40, 40, 540]),
        (SurvivalCall(*TERMS, span=2, strike=0.75), [0, 0, 60]),
    ],
)
def test_cash_flows_are_those_worked_out_by_hand(claim, expected):
    assert claim.cash_flows(Steady())[0] == pytest.approx(expected)


def test_a_q_forward_and_a_survival_call_are_settled_on_the_last_years_table():
    table = CENTRAL.period_rates("male", 10)[0]

    forward = QForward("male", 75, 10).cash_flows(CENTRAL)
    call = SurvivalCall("male", 75, 10, span=15, strike=0.1).cash_flows(CENTRAL)

    assert forward[0, -1] == pytest.approx(np.exp(-table[75]) - 1)
    assert call[0, -1] == pytest.approx(np.exp(-table[75:90].sum()) - 0.1)


def test_a_life_annuity_runs_until_nobody_is_left():
    longer = SurvivorBond("male", 110, 40).cash_flows(CENTRAL)

    assert life_annuity("male", 110).cash_flows(CENTRAL).sum() == pytest.approx(longer.sum(), 1e-14)


@given(
    lives=st.integers(1, 300),
    dying=st.floats(0.01, 0.99),
    strike=st.floats(0, 1.1),
    width=st.floats(0.01, 1),
)
def test_a_binomial_layer_is_the_sum_over_every_number_of_survivors(lives, dying, strike, width):
    layer = SurvivorLayer(
        "male", 65, 1, strikes=np.array([strike]), width=width, lives=lives, survivors="binomial"
    )
    alive = np.arange(lives + 1)

    expected = stats.binom.pmf(alive, lives, 1 - dying) @ np.clip(alive / lives - strike, 0, width)

    assert layer.cash_flows(Steady(dying))[0, 0] == pytest.approx(expected, abs=1e-10)


def test_a_normal_layer_is_close_to_the_binomial_one_for_many_lives():
    normal, binomial = (
        SurvivorLayer(
            *TERMS, strikes=0.9 ** np.arange(1, 4), width=0.004, lives=10_000, survivors=s
        )
        for s in ("normal", "binomial")
    )

    assert normal.cash_flows(Steady()) == pytest.approx(binomial.cash_flows(Steady()), rel=0.005)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: SurvivorBond("male", 65, 0), "pays nothing"),
        (lambda: life_annuity("male", 65, deferral=55), "leaves no payment"),
        (lambda: SForward("male", 100, 25), "Nobody lives beyond 120"),
        (lambda: SurvivalCall("male", 100, 5, span=25, strike=0.1), "end by age 120"),
        (lambda: SurvivorCap(*TERMS, strikes=np.ones(2)), "one strike for each year"),
        (lambda: QForward("male", 5, 10).cash_flows(CENTRAL), "not born yet"),
    ],
)
def test_terms_that_make_no_sense_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
