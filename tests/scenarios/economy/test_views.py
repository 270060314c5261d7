from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from scenarios.economy.assumptions import Assumptions
from scenarios.economy.curves import YieldCurve
from scenarios.economy.views import Views
from scenarios.errors import InputError
from scenarios.generator import ScenarioGenerator
from tests.toy_economy import toy_assumptions, toy_economy

CURVE = YieldCurve.from_spot([1, 5, 30], [0.047, 0.0385, 0.042])


def assumptions_of(correlations, returns=0.07, volatility=0.165):
    names = list("abcd"[: len(correlations)])
    matrix = pd.DataFrame(correlations, names, names, dtype=float)
    return Assumptions(pd.Series(returns, names), pd.Series(volatility, names), matrix)


def test_a_geometric_7_percent_at_16_and_a_half_is_8_24_arithmetic():
    views = assumptions_of([[1]])

    assert views.arithmetic["a"] == pytest.approx(0.0824, abs=5e-5)
    assert views.log_mean["a"] == pytest.approx(np.log(1.07))


def test_impossible_correlations_name_the_three_assets_and_no_fourth():
    clash = [[1, 0.9, 0, 0.9], [0.9, 1, 0, -0.9], [0, 0, 1, 0], [0.9, -0.9, 0, 1]]
    with pytest.raises(InputError, match=r"among a, b, d \(.*-0\.8"):
        assumptions_of(clash)


@pytest.mark.parametrize("measure", ["geometric", "arithmetic"])
@pytest.mark.parametrize("reprice_bonds", [False, True])
def test_paths_deliver_the_views(measure, reprice_bonds):
    asked = toy_assumptions(measure)
    economy = toy_economy(Views(asked, CURVE, inflation=0.02), reprice_bonds=reprice_bonds)

    scenarios = ScenarioGenerator(economy).simulate(60_000, 3, seed=1)

    risky, logs = asked.assets[1:], scenarios.log_returns[:, :, 1:]
    simple = np.expm1(logs[:, 0])
    mean = np.expm1(logs.mean(axis=(0, 1))) if measure == "geometric" else simple.mean(axis=0)
    assert mean == pytest.approx(asked.returns[risky].to_numpy(), abs=0.002)
    assert simple.std(axis=0) == pytest.approx(asked.volatilities[risky].to_numpy(), rel=0.015)
    stated = asked.correlations.loc[risky, risky].to_numpy()
    assert np.corrcoef(simple.T) == pytest.approx(stated, abs=0.015)
    assert scenarios.log_inflation.mean() == pytest.approx(np.log(1.02), abs=3e-4)


@given(st.integers(0, 10_000), st.permutations(range(4)))
def test_any_valid_views_are_met_exactly_in_any_order_even_when_singular(seed, order):
    rng = np.random.default_rng(seed)
    names = np.array(["equity", "bonds", "gold", "twin"])
    loadings = rng.normal(size=(3, 6))[[0, 1, 2, 2]]
    correlations = pd.DataFrame(np.corrcoef(loadings), names, names)
    volatilities = pd.Series(rng.uniform(0.02, 0.3, 3)[[0, 1, 2, 2]], names)
    asked = Assumptions(pd.Series(0.05, names[order]), volatilities, correlations)
    # Lognormal returns of different volatility cannot be quite as correlated as normal ones.
    assume(np.linalg.eigvalsh(asked.log_covariance)[0] > -1e-14)

    delivered = toy_economy(Views(asked)).moments(1).nominal_covariance

    expected = asked.log_covariance
    assert delivered.loc[asked.assets, asked.assets].to_numpy() == pytest.approx(
        expected.to_numpy(), abs=1e-9
    )


def test_views_keep_the_vars_mean_reversion_and_give_none_to_an_unrelated_asset():
    names = ["equity", "gold"]
    unrelated = pd.DataFrame(np.eye(2), names, names)
    asked = Assumptions(pd.Series(0.05, names), pd.Series(0.2, names), unrelated)

    def ratio(economy, asset):
        short, long = (economy.moments(h).excess_qk_covariance[asset][asset] for h in (1, 30))
        return long / short

    assert ratio(toy_economy(), "equity") < 0.8
    assert ratio(toy_economy(Views(asked)), "equity") == pytest.approx(
        ratio(toy_economy(), "equity")
    )
    assert ratio(toy_economy(Views(asked)), "gold") == pytest.approx(1)


@pytest.mark.parametrize(
    ("drift", "later"), [("forwards", CURVE.forward(10)), ("unchanged", CURVE)]
)
def test_todays_curve_is_met_and_later_curves_centre_where_asked(drift, later):
    economy = toy_economy(Views(curve=CURVE, curve_drift=drift))

    scenarios = ScenarioGenerator(economy).simulate(20_000, 10, seed=1)

    today = scenarios.curves.discount(0, [1, 5, 30])
    assert np.abs(today - [1 / 1.047, 1.0385**-5, 1.042**-30]).max() < 1e-14
    for maturity in (1, 20):
        centre = -later.log_discount(maturity) / maturity
        assert scenarios.curves.log_yields(maturity)[:, 10].mean() == pytest.approx(
            centre, abs=4e-4
        )
    assert scenarios.log_return("bills") == pytest.approx(scenarios.curves.log_yields(1)[:, :-1])


def test_a_bonds_duration_is_recovered_and_equities_have_none():
    durations = toy_economy(Views(toy_assumptions()), reprice_bonds=True).durations

    assert set(durations) == {"bonds", "credit"}
    assert durations["bonds"] == pytest.approx(10, abs=0.5)
    assert 1 < durations["credit"] < durations["bonds"]


def test_half_bonds_and_half_bills_has_the_duration_half_way_between():
    names = ["bonds", "half"]
    asked = Assumptions(
        pd.Series(0.04, names),
        pd.Series([0.1, 0.05], names),
        pd.DataFrame(1.0, names, names),
        durations={"bonds": 9.0},
    )

    durations = toy_economy(Views(asked), reprice_bonds=True).durations

    assert durations["half"] == pytest.approx(5, abs=0.05)


def test_a_bond_with_no_risk_beyond_the_curves_moves_exactly_as_a_zero_coupon_bond():
    one = pd.Series(0.0, ["bonds"])
    asked = Assumptions(one, one, pd.DataFrame(1.0, ["bonds"], ["bonds"]), durations={"bonds": 8})
    scenarios = ScenarioGenerator(toy_economy(Views(asked), reprice_bonds=True)).simulate(50, 5)

    repriced = scenarios.curves.log_discount(5, 7) - scenarios.curves.log_discount(4, 8)

    assert np.ptp(scenarios.log_return("bonds")[:, 4] - repriced) < 1e-12


@pytest.mark.parametrize("volatility", [0.0, 0.03])
def test_a_view_too_calm_for_historys_bond_is_met_by_a_shorter_one(volatility):
    usual = toy_assumptions()
    asked = replace(usual, volatilities=usual.volatilities.replace({0.11: volatility}))

    economy = toy_economy(Views(asked), reprice_bonds=True)

    assert economy.durations["bonds"] < 7
    assert economy.moments(1).nominal_covariance["bonds"]["bonds"] == pytest.approx(
        asked.log_covariance["bonds"]["bonds"], abs=1e-10
    )


def test_an_arithmetic_view_holds_in_later_years_too():
    asked = toy_assumptions("arithmetic")

    scenarios = ScenarioGenerator(toy_economy(Views(asked))).simulate(10_000, 30, seed=1)

    later = np.expm1(scenarios.log_returns[:, 5:, 1:]).mean(axis=(0, 1))
    assert later == pytest.approx(asked.returns.to_numpy()[1:], abs=5e-4)


def test_a_bond_earns_its_repriced_return_plus_a_residual_that_is_unrelated_to_rates():
    asked = toy_assumptions(durations={"bonds": 8.0})
    economy = toy_economy(Views(asked, CURVE), reprice_bonds=True)
    scenarios = ScenarioGenerator(economy).simulate(20_000, 5, seed=1)

    repriced = scenarios.curves.log_discount(5, 7) - scenarios.curves.log_discount(4, 8)

    assert np.polyfit(repriced, scenarios.log_return("bonds")[:, 4], 1)[0] == pytest.approx(
        1, abs=0.04
    )
