import numpy as np
import pytest

from alm.instruments.returns import AnnuityLinked, RollingSwap
from scenarios.blocks import Block
from scenarios.economy.curves import CurvePaths, YieldCurve
from scenarios.mortality.paths import MortalityPaths
from tests.toy_mortality import toy_process

PROCESS = toy_process(("male",))
STATES, SHORT, SPREAD = [0.0, -0.02, 0.01], [0.03, 0.05, 0.02], [0.01, -0.005, 0.02]
PATH = MortalityPaths(PROCESS, np.array(STATES)[None, :, None])
CURVES = CurvePaths.from_states(np.array([SHORT]), np.array([SPREAD]))
LOG_BILLS = np.array([[0.031, 0.048]])


def alive(year, age, years, shift=0.0):
    """Survival of a life `age` at the end of `year`, from the toy population's own formula."""
    ahead = np.arange(1, years + 1)
    trend = STATES[year] - 0.012 * (year + ahead) - shift * 0.015 * ahead
    return np.exp(-np.cumsum(np.exp(-11.2 + 0.1 * (age + ahead - 1) + trend)))


def survived(year, age):
    return np.exp(-np.exp(-11.2 + 0.1 * age - 0.012 * year + STATES[year]))


def worth(year, flows):
    curve = YieldCurve.from_state(SHORT[year], SPREAD[year])
    return flows @ curve.discount(np.arange(1, len(flows) + 1))


def annuity(year, age):
    return worth(year, alive(year, age, 120 - age))


def test_the_total_return_counts_the_payment_and_the_survivors_annuities():
    expected = [survived(t, 65) * (1 + annuity(t, 66)) / annuity(t - 1, 65) for t in (1, 2)]

    returns = AnnuityLinked("male", 65).log_returns(PATH, CURVES, LOG_BILLS)

    assert np.exp(returns[0]) == pytest.approx(expected)


def test_the_price_only_return_is_the_change_in_price_at_a_constant_age():
    returns = AnnuityLinked("male", 65, total=False).log_returns(PATH, CURVES, LOG_BILLS)

    assert returns[0] == pytest.approx(np.diff(np.log([annuity(t, 65) for t in range(3)])))


def test_quotes_are_carried_to_the_next_age_in_the_models_proportion():
    quotes = np.array([15.0, 14.0, 17.0])
    older = [quotes[t] * annuity(t, 66) / annuity(t, 65) for t in range(3)]
    expected = [survived(t, 65) * (1 + older[t]) / quotes[t - 1] - 1 for t in (1, 2)]

    assert AnnuityLinked("male", 65).quoted_returns(quotes, PATH, CURVES) == pytest.approx(expected)


def test_the_swaps_return_is_cash_plus_change_in_value_over_its_fixed_leg():
    returns = RollingSwap("male", 65, 20, shift=0.25).log_returns(PATH, CURVES, LOG_BILLS)

    for year in (1, 2):
        fixed, left = alive(year - 1, 65, 20, 0.25), survived(year, 65)
        gain = left - fixed[0] + worth(year, left * alive(year, 66, 19, 0.25) - fixed[1:])
        growth = np.exp(LOG_BILLS[0, year - 1]) + gain / worth(year - 1, fixed)
        assert np.exp(returns[0, year - 1]) == pytest.approx(growth, rel=1e-12)


@pytest.mark.parametrize("asset", [AnnuityLinked("male", 65), RollingSwap("male", 65, 20)])
def test_with_no_surprises_and_no_premium_an_asset_earns_what_bills_do(asset):
    curve = YieldCurve.from_state(0.02, 0.02)
    bills = -np.diff(curve.log_discounts[:6])[None]

    returns = asset.log_returns(
        MortalityPaths.central(PROCESS), CurvePaths.certain(curve, 5), bills
    )

    assert returns == pytest.approx(bills, abs=1e-12)


def test_the_swaps_holder_pays_the_sharpe_ratio_that_priced_it():
    paths = MortalityPaths.simulate(PROCESS, Block(1, "test", 0, 10_000), 4)
    bills = np.full((1, 4), np.log(1.03))

    swap = RollingSwap("male", 65, 20, shift=0.25)
    excess = swap.log_returns(paths, CurvePaths.certain(YieldCurve.flat(0.03), 4), bills) - bills

    assert excess.mean() / excess.std() == pytest.approx(-0.25, abs=0.025)
    assert np.corrcoef(excess[:, 0], paths.states[:, 1, 0])[0, 1] < -0.999
