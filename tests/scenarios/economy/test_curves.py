import numpy as np
import pandas as pd
import pytest

from scenarios.economy.curves import CurvePaths, YieldCurve
from scenarios.economy.history import MarketHistory


def test_the_vars_curve_runs_from_the_short_yield_to_the_long_and_is_level_beyond():
    def g(years):
        return (1 - np.exp(-years / 2.5)) / (years / 2.5)

    curve = YieldCurve.from_state(0.02, 0.03)

    ten = 0.02 + 0.03 * (g(0.25) - g(10)) / (g(0.25) - g(20))
    assert np.log1p(curve.spot([10, 20, 60])) == pytest.approx([ten, 0.05, 0.05])


def test_a_flat_rate_compounds_yearly_at_any_maturity():
    assert YieldCurve.flat(0.04).discount([0, 0.5, 7, 200]) == pytest.approx(
        1.04 ** -np.array([0, 0.5, 7, 200])
    )


def test_rolling_along_the_forwards_gives_todays_discount_factors():
    curve = YieldCurve.from_spot([30, 1, 5], [0.042, 0.047, 0.0385])
    paths = CurvePaths.certain(curve, 5)

    rolled = np.exp(-paths.log_yields(1)[0, :5].sum()) * paths.discount(5, 25)[0]

    assert rolled == pytest.approx(1.042**-30)
    assert curve.shifted(0.01).spot([1, 3]) == pytest.approx([0.057, 0.05275])


def test_the_vars_variables_are_logs_of_real_and_excess_returns():
    row = {"inflation": 0.02, "bills": 0.05, "short_yield": 0.04, "long_yield": 0.06}
    economy = pd.DataFrame(row | {"dividend_yield": 0.03}, index=[2000])

    variables = MarketHistory(economy, pd.DataFrame({"equity": [0.2]}, [2000])).variables()

    assert np.exp(variables.loc[2000]).to_dict() == pytest.approx(
        {
            "real_bills": 1.05 / 1.02,
            "excess_equity": 1.2 / 1.05,
            "short_yield": 1.04,
            "dividend_price": 0.03,
            "spread": 1.06 / 1.04,
        }
    )
