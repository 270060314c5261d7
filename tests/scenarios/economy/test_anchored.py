from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from scenarios import InputError, MarketHistory, MarketSpec, ScenarioModel, Views, YieldCurve
from scenarios.economy.anchored import AnchoredVar
from tests.toy_economy import classed_assumptions, toy_history

CURVE = YieldCurve.from_spot([1, 10, 30], [0.02, 0.035, 0.04])
VIEWS = Views(curve=CURVE, inflation=0.025)
PATHS, YEARS = 20_000, 20


def fitted(views=VIEWS, history=None, **spec):
    return ScenarioModel.fit(history or toy_history(), views, spec=MarketSpec(**spec))


@pytest.fixture(scope="module")
def model():
    return fitted()


@pytest.fixture(scope="module")
def paths(model):
    return model.simulate(PATHS, YEARS, seed=4)


def correlation(dynamics, one, other):
    rows = [dynamics.names.index(one), dynamics.names.index(other)]
    (first, shared), (_, second) = dynamics.covariance[np.ix_(rows, rows)]
    return shared / np.sqrt(first * second)


def test_yields_have_the_law_of_a_plain_simulation_of_the_manuals_equations():
    rng, sizes = np.random.default_rng(0), np.array([0.19, 0.23, 0.06])
    links = np.array([[1, 0.16, -0.63], [0.16, 1, -0.44], [-0.63, -0.44, 1]])
    states = np.zeros((PATHS, 3))
    for _ in range(YEARS):
        shocks = rng.multivariate_normal(np.zeros(3), links * np.outer(sizes, sizes), PATHS)
        states = states * [0.998, 0.70, 0.77] + shocks
    level, short, long = states.T

    curves = fitted(shocks="normal").simulate(PATHS, YEARS, seed=1).curves

    for maturity, move in {1: level + short, 10: level, 30: level + long}.items():
        forward = 100 * np.log1p(CURVE.forward(YEARS).spot(maturity))
        plain = (np.sqrt(forward + 1) + move) ** 2 - 1
        ours = 100 * curves.log_yields(maturity)[:, -1]
        assert ks_2samp(ours, plain).pvalue > 0.001


def test_the_knots_moves_are_joined_by_nelson_siegel(model, paths):
    maturities = np.array([1, 2, 5, 10, 17, 30])
    central = model.central(YEARS).curves
    moves = np.array(
        [(paths.curves.log_yields(n) - central.log_yields(n))[0, 5] for n in maturities]
    )
    slope = (1 - np.exp(-maturities / 4)) / (maturities / 4)
    shapes = np.column_stack([np.ones(6), slope, slope - np.exp(-maturities / 4)])

    assert shapes @ np.linalg.lstsq(shapes, moves)[0] == pytest.approx(moves, abs=1e-12)


@pytest.mark.parametrize(("today", "floor"), [(0.005, -0.01), (-0.012, np.log(0.988) - 0.01)])
def test_yields_reach_their_floor_and_do_not_pass_it(today, floor):
    curves = fitted(Views(curve=YieldCurve.flat(today))).simulate(2_000, YEARS).curves

    for maturity in (1, 10, 30):
        assert curves.log_yields(maturity)[:, 0] == pytest.approx(np.log1p(today))
        assert floor - 1e-12 <= curves.log_yields(maturity).min() < floor + 1e-4


def test_normal_yields_close_two_percent_of_the_gap_in_the_root_each_year():
    views = Views(curve=YieldCurve.flat(0.01), curve_drift="normal", normal_yield=0.05)
    today, normal = np.sqrt(100 * np.log1p([0.01, 0.05]) + 1)

    economy = fitted(views).economy

    expected = (normal + 0.98**15 * (today - normal)) ** 2 - 1
    assert -100 * economy.mean_curves[15, 10] / 10 == pytest.approx(expected)
    on_forwards = fitted(replace(views, curve_drift="forwards")).economy
    assert economy.bond_premium(20, 10) < on_forwards.bond_premium(20, 10) - 0.005


def test_a_surprise_in_inflation_lasts_as_its_anchor_and_its_cycle_do(paths):
    years = np.arange(YEARS)
    kept = 0.35 * 0.98**years + 0.65 * 0.5**years

    assert paths.log_inflation.mean() == pytest.approx(np.log(1.025), abs=3e-4)
    assert paths.log_inflation.std(axis=0) == pytest.approx(
        0.015 * np.sqrt(np.cumsum(kept**2)), rel=0.03
    )


def test_a_paths_breakevens_are_the_inflation_that_it_goes_on_to_have(paths):
    expected = paths.inflation_outlook.expected_log_inflation(5, 10).mean(axis=1)

    slope, intercept = np.polyfit(expected, paths.log_inflation[:, 5:15].mean(axis=1), 1)

    assert (slope, intercept) == pytest.approx((1, 0), abs=0.02)


def test_inflation_centres_on_the_forwards_of_a_curve_of_breakevens():
    breakevens = YieldCurve.from_spot([1, 2, 3], [0.05, 0.04, 0.035])

    central = fitted(replace(VIEWS, inflation=breakevens)).central(3)

    assert np.exp(central.log_inflation[0]) == pytest.approx(
        [1.05, 1.04**2 / 1.05, 1.035**3 / 1.04**2]
    )


@pytest.mark.parametrize(("early", "late", "shock"), [(0.05, 0.005, 0.015), (0.005, 0.04, 0.04)])
def test_inflations_shock_is_that_of_the_last_twenty_years_and_at_least_a_point_and_a_half(
    early, late, shock
):
    surprises = np.resize([1.0, -1.0], 60) * np.repeat([0, early, late], [1, 39, 20])
    years = np.arange(60)
    logs = 0.02 + np.convolve(surprises, 0.35 * 0.98**years + 0.65 * 0.5**years)[:60]
    history = toy_history()

    fit = AnchoredVar().fit(
        replace(history, economy=history.economy.assign(inflation=np.expm1(logs)))
    )

    assert np.linalg.norm(fit.dynamics.inflation_surprise(1)) == pytest.approx(shock, rel=0.02)


@pytest.mark.parametrize("years", [26, 51, 201])
def test_historys_correlation_counts_by_its_years_against_fifty(years):
    fit = AnchoredVar().fit(toy_history(years, equity_on_inflation=-0.5))
    seen, weight = fit.shocks.corr()["inflation"]["excess_equity"], (years - 1) / (years + 49)

    shrunk = correlation(fit.dynamics, "inflation", "excess_equity")

    assert shrunk == pytest.approx(weight * seen + (1 - weight) * 0.09, abs=1e-6)
    assert correlation(fit.dynamics, "level", "inflation") == pytest.approx(0.49)


def test_the_longevity_shock_keeps_its_size_and_has_its_correlation_shrunk_to_none():
    history = toy_history(51)
    noise = np.random.default_rng(1).normal(0, 0.01, 51)
    qk = 0.04 * history.variables()["excess_equity"] + noise

    fit = AnchoredVar().fit(history, qk, qk_volatility=0.02)

    seen = fit.shocks.corr()["qk"]["excess_equity"]
    assert correlation(fit.dynamics, "qk", "excess_equity") == pytest.approx(seen / 2, abs=0.02)
    assert fit.dynamics.covariance[-1, -1] == pytest.approx(0.02**2)


@settings(max_examples=15)
@given(
    years=st.integers(2, 40),
    growth=st.sampled_from([1.0, 1.1]),
    noise=st.sampled_from([0.0, 0.01]),
    start=st.floats(-0.008, 0.04),
)
def test_no_history_is_refused_however_short_flat_or_explosive(years, growth, noise, start):
    rng = np.random.default_rng(years)
    rates = np.maximum(start * growth ** np.arange(years), -0.02)[:, None] + rng.normal(
        0, noise, (years, 5)
    )
    names = ["inflation", "bills", "short_yield", "long_yield", "equity"]
    table = pd.DataFrame(rates, range(2000, 2000 + years), names)

    model = fitted(history=MarketHistory(table[names[:-1]], table[["equity"]]))

    assert model.economy.dynamics.largest_root == pytest.approx(0.998)
    assert np.isfinite(model.simulate(20, 5).log_returns).all()


def test_the_doubt_about_a_premium_adds_up_and_equities_do_not_revert(paths):
    excess = paths.log_return("equity") - paths.log_return("bills")

    ratio = excess.sum(axis=1).var() / excess.var(axis=0).mean()

    assert ratio == pytest.approx((YEARS + (0.1 * YEARS) ** 2) / (1 + 0.1**2), rel=0.03)


def test_equities_lose_37_percent_in_at_least_one_year_in_500_which_normal_shocks_miss():
    def crashes(**spec):
        paths = fitted(replace(VIEWS, assumptions=classed_assumptions()), **spec).simulate(
            8_000, 10
        )
        return np.mean(paths.log_return("world") < np.log(0.63))

    assert crashes(shocks="normal") < 1 / 1_000
    assert crashes() > 1 / 500


@pytest.mark.parametrize("horizon", [1, YEARS])
def test_the_closed_forms_are_those_of_the_paths(horizon):
    model = fitted(replace(VIEWS, assumptions=classed_assumptions()))
    sums = model.simulate(PATHS, horizon, seed=2).real_log_returns.sum(axis=1)

    moments = model.moments(horizon)

    errors = (sums.mean(axis=0) - horizon * moments.mean) / (sums.std(axis=0) / np.sqrt(PATHS))
    assert errors.abs().max() < 3.5
    assert moments.volatility.to_numpy() == pytest.approx(sums.std(axis=0) / horizon**0.5, rel=0.03)


@pytest.mark.parametrize("kind", ["anchored", "var"])
def test_stated_volatilities_of_rates_and_inflation_outrank_the_bonds(kind):
    views = replace(
        VIEWS, assumptions=classed_assumptions(), rate_volatility=0.006, inflation_volatility=0.02
    )
    history = toy_history()
    jitter = np.random.default_rng(0).normal(0, 0.002, 60)
    history = replace(
        history, economy=history.economy.assign(bills=history.economy["bills"] + jitter)
    )

    paths = fitted(views, history, model=kind).simulate(PATHS, 1)

    assert paths.curves.log_yields(10)[:, 1].std() == pytest.approx(0.006, rel=0.03)
    assert paths.log_inflation.std() == pytest.approx(0.02, rel=0.03)


@pytest.mark.parametrize("keys", [{"lags": 2}, {"shocks": "garch"}])
def test_the_free_vars_own_settings_are_refused(keys):
    with pytest.raises(InputError, match='model = "var"'):
        MarketSpec("anchored", **keys)
