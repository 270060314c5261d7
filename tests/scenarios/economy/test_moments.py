import numpy as np
import pandas as pd
import pytest

from scenarios.blocks import Block
from scenarios.economy.dynamics import VarDynamics
from scenarios.economy.model import Economy
from scenarios.economy.shock_fitting import fit_shocks
from scenarios.economy.term_structure import term_structure
from scenarios.economy.var import Var
from scenarios.errors import InputError
from scenarios.generator import ScenarioGenerator
from scenarios.sample_moments import sample_moments
from tests.toy_economy import toy_economy, toy_variables
from tests.toy_mortality import toy_process

PATHS = 20_000


def assert_within_sampling_error(sampled, exact, errors=4.5):
    exact = np.asarray(exact)
    error = np.sqrt((np.outer(np.diag(exact), np.diag(exact)) + exact**2) / PATHS)
    assert (np.abs(np.asarray(sampled) - exact) <= errors * error + 1e-15).all()


def test_an_autoregression_has_the_textbook_variance_of_sums():
    dynamics = VarDynamics(("y",), np.array([[[0.8]]]), np.array([[0.01]]))

    expected = 0.01 * sum(((1 - 0.8**j) / 0.2) ** 2 for j in range(1, 11)) / 10
    assert dynamics.horizon_covariance(10)["y"]["y"] == pytest.approx(expected)


@pytest.mark.parametrize("lags", [0, 1, 3])
@pytest.mark.parametrize("horizon", [1, 25])
def test_simulated_variables_have_the_closed_form_covariance(lags, horizon):
    dynamics = toy_economy(lags=lags).dynamics

    sums = dynamics.simulate(Block(1, "main", 0, PATHS), horizon).sum(axis=1)

    assert_within_sampling_error(np.cov(sums.T) / horizon, dynamics.horizon_covariance(horizon))


def test_paths_follow_the_fitted_equations_lag_by_lag():
    dynamics = toy_economy(lags=3).dynamics
    paths = dynamics.simulate(Block(1, "main", 0, PATHS), 8)

    lagged = np.hstack([paths[:, 8 - lag] for lag in (1, 2, 3)])
    shocks = paths[:, 8] - lagged @ np.hstack(list(dynamics.coefficients)).T

    assert_within_sampling_error(np.cov(shocks.T), dynamics.covariance)
    unit = shocks[:, 1] / np.sqrt(dynamics.covariance[1, 1])
    assert dynamics.unit_shocks(paths, "excess_equity")[:, -1] == pytest.approx(unit)


@pytest.mark.parametrize("lags", [1, 3])
@pytest.mark.parametrize("start", ["mean", "last"])
def test_simulated_returns_have_the_closed_form_moments(lags, start):
    process = toy_process()
    economy = toy_economy(lags=lags, start=start, qk_volatility=process.qk_volatility())
    scenarios = ScenarioGenerator(economy, process).simulate(PATHS, 12, seed=2)

    for horizon in (1, 12):
        exact, sampled = economy.moments(horizon), sample_moments([scenarios], horizon)
        error = exact.volatility / np.sqrt(horizon * PATHS)
        assert ((sampled.mean - exact.mean).abs() < 4.5 * error).all()
        assert sampled.nominal_mean.to_numpy() == pytest.approx(exact.nominal_mean, abs=0.005)
        for name in ("covariance", "nominal_covariance", "excess_qk_covariance"):
            assert_within_sampling_error(getattr(sampled, name), getattr(exact, name))


def test_with_no_views_real_returns_average_what_they_did_in_history():
    history = toy_variables().mean()

    mean = toy_economy().moments(7).mean

    assert mean["bills"] == pytest.approx(history["real_bills"])
    assert mean["equity"] == pytest.approx(history["real_bills"] + history["excess_equity"])


def test_starting_from_the_last_year_follows_the_forecast_and_not_the_long_run_mean():
    rng, rows = np.random.default_rng(0), [0.05]
    for _ in range(20_000):
        rows.append(0.01 + 0.8 * rows[-1] + 0.005 * rng.standard_normal())
    noise = rng.normal(0, 0.01, (2, len(rows) + 1))
    variables = pd.DataFrame({"short_yield": [*rows, 0.01], "real_bills": noise[0]})
    fit = Var().fit(variables.assign(spread=noise[1] / 100))

    def first_year(start):
        generator = ScenarioGenerator(Economy.from_var(fit, start=start))
        return generator.simulate(4_000, 1).curves.log_yields(1)[:, 1].mean()

    assert first_year("last") == pytest.approx(0.018, abs=6e-4)
    assert first_year("mean") == pytest.approx(0.05, abs=6e-4)


def test_from_the_last_year_the_first_real_returns_are_the_vars_forecast():
    economy = toy_economy(start="last")
    real_bills, excess_equity = economy.fit.forecast(1)[1, :2]

    mean = economy.moments(1).mean

    assert [mean["bills"], mean["equity"]] == pytest.approx(
        [real_bills, real_bills + excess_equity]
    )


@pytest.mark.parametrize("kind", ["student-t", "bootstrap", "garch"])
def test_every_kind_of_shock_keeps_the_one_covariance(kind):
    economy = toy_economy()
    shocks = fit_shocks(economy.fit, kind, degrees_of_freedom=8, block_length=1).shocks

    sums = economy.dynamics.simulate(Block(1, "main", 0, PATHS), 5, shocks).sum(axis=1)

    assert_within_sampling_error(np.cov(sums.T) / 5, economy.dynamics.horizon_covariance(5), 6)


def test_the_term_structure_is_each_horizons_moments_inside_bands_that_widen():
    economy = toy_economy(start="last")
    refits = economy.resample(100, np.random.default_rng(0))

    table = term_structure(economy, 30, refits).set_index(["horizon", "asset"])

    for horizon in (1, 30):
        exact = economy.moments(horizon)
        assert table["mean"][horizon].to_dict() == pytest.approx(exact.mean.to_dict())
        assert table["volatility"][horizon].to_dict() == pytest.approx(exact.volatility.to_dict())
    assert table["volatility"].between(table["volatility_p5"], table["volatility_p95"]).all()
    width = table["volatility_p95"] / table["volatility_p5"]
    # A deviation from 71 degrees of freedom is known to ±1.645/√142.
    assert width[1, "equity"] == pytest.approx(1.138 / 0.862, rel=0.08)
    assert (width[30] > width[1]).all()


def test_refits_centre_on_the_estimate_and_their_means_have_the_standard_error_of_a_mean():
    economy = toy_economy()

    refits = economy.resample(120, np.random.default_rng(0))

    spread = np.std([refit.mean_log_returns[0, 1] for refit in refits])
    assert spread == pytest.approx(toy_variables()["excess_equity"].std() / np.sqrt(80), rel=0.2)
    centre = np.mean([refit.dynamics.coefficients for refit in refits], axis=0)
    assert np.diag(centre[0]) == pytest.approx(np.diag(economy.dynamics.coefficients[0]), abs=0.01)


def test_a_side_regression_of_an_exact_mix_of_variables_has_that_mix_as_its_moments():
    economy, variables = toy_economy(), toy_variables()
    returns = 0.01 + 2 * variables["qk"] - 3 * variables["short_yield"].diff()

    moments = economy.with_side_regression("swap", returns).moments(1)

    weights = 2 * economy.dynamics.selector("qk") - 3 * economy.dynamics.selector("short_yield")
    variance = weights @ economy.dynamics.covariance @ weights
    assert moments.excess_qk_covariance["swap"]["swap"] == pytest.approx(variance)
    assert moments.mean["swap"] - moments.mean["bills"] == pytest.approx(0.01)


def test_a_side_regression_needs_enough_years():
    with pytest.raises(InputError, match='"swap": Only 5 years'):
        toy_economy().with_side_regression("swap", toy_variables()["qk"][-5:])
