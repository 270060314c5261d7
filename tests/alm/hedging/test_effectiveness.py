import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.hedging.effectiveness import LossSpread, effectiveness
from alm.hedging.outcomes import HedgeOutcomes
from scenarios.errors import InputError


def test_tail_risk_is_measured_from_the_mean():
    risk = LossSpread.of(np.arange(1.0, 31))
    assert (risk.var, risk.cvar) == pytest.approx((29 - 15.5, 29 + 2 / 3 - 15.5))


@given(st.floats(0, 1), st.floats(-1e3, 1e3))
def test_a_proportional_hedge_cuts_risk_in_proportion_whatever_its_fee(ratio, fee):
    losses = np.random.default_rng(0).lognormal(size=400)
    found = effectiveness(losses, (1 - ratio) * losses + fee)
    assert found.variance_reduction == pytest.approx(1 - (1 - ratio) ** 2, abs=1e-9)
    assert (found.var_reduction, found.cvar_reduction) == pytest.approx((ratio, ratio), abs=1e-9)


def test_stated_errors_match_the_scatter_between_simulations():
    rng, found = np.random.default_rng(0), []
    for _ in range(150):
        hedged, left = rng.standard_normal((2, 4_000))
        found.append(effectiveness(2 * hedged + left, left))
    table = pd.DataFrame(found)

    assert table["variance_reduction"].mean() == pytest.approx(0.8, abs=0.005)
    for measure in ("variance_reduction", "var_reduction", "cvar_reduction"):
        assert table[f"{measure}_error"].mean() == pytest.approx(table[measure].std(), rel=0.25)


def test_liabilities_without_risk_are_refused():
    with pytest.raises(InputError, match="no longevity risk"):
        effectiveness(np.full(50, 1e9), np.full(50, 1e9))


def test_notionals_are_matched_by_name():
    outcomes = HedgeOutcomes(np.array([10.0]), pd.DataFrame({"a": [1.0], "b": [2.0], "c": [4.0]}))
    assert outcomes.losses(pd.Series({"c": 1.0, "a": 2.0})) == [4.0]
    with pytest.raises(InputError, match='no instrument "d"'):
        outcomes.losses(pd.Series({"d": 1.0}))
