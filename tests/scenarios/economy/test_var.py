import numpy as np
import pandas as pd
import pytest

from scenarios.economy.diagnostics import qk_predictability, var_tests
from scenarios.economy.var import ExplosiveError, Var
from scenarios.errors import InputError
from tests.toy_economy import toy_variables


def least_squares(variables, lags):
    lagged = [variables.shift(lag).to_numpy()[lags:] for lag in range(1, lags + 1)]
    design = np.column_stack([np.ones(len(variables) - lags), *lagged])
    slopes = np.linalg.lstsq(design, variables.to_numpy()[lags:])[0]
    residuals = variables.to_numpy()[lags:] - design @ slopes
    covariance = residuals.T @ residuals / (len(design) - design.shape[1])
    errors = np.sqrt(np.outer(np.diag(np.linalg.inv(design.T @ design)), np.diag(covariance)))
    return slopes, errors, covariance


@pytest.mark.parametrize("lags", [0, 1, 3])
def test_estimates_are_least_squares_with_the_unbiased_shock_covariance(lags):
    variables = toy_variables()
    slopes, errors, covariance = least_squares(variables, lags)

    fit = Var(lags).fit(variables)

    table = fit.coefficients()
    assert table["estimate"].to_numpy() == pytest.approx(slopes.T.ravel(), abs=1e-9)
    assert table["std_error"].to_numpy() == pytest.approx(errors.T.ravel(), rel=1e-7)
    assert fit.dynamics.covariance == pytest.approx(covariance, abs=1e-12)


def test_coefficients_are_labelled_by_equation_regressor_and_lag():
    table = (
        Var().fit(toy_variables(3000)).coefficients().set_index(["equation", "regressor", "lag"])
    )

    assert table["estimate"]["excess_equity", "dividend_price", 1] == pytest.approx(0.2, abs=0.04)
    assert table["estimate"]["short_yield", "short_yield", 1] == pytest.approx(0.8, abs=0.04)


def test_qk_is_simulated_as_the_mortality_models_own_shock_with_its_correlations():
    free, tied = Var().fit(toy_variables()), Var().fit(toy_variables(), qk_volatility=0.02)

    def correlations(fit):
        deviation = np.sqrt(np.diag(fit.dynamics.covariance))
        return fit.dynamics.covariance / np.outer(deviation, deviation)

    assert not tied.dynamics.coefficients[:, -1].any()
    assert tied.means["qk"] == 0
    assert tied.dynamics.covariance[-1, -1] == pytest.approx(0.02**2)
    assert correlations(tied) == pytest.approx(correlations(free))


def test_years_without_qk_still_count_for_the_markets():
    variables = toy_variables()
    variables.loc[2020:, "qk"] = np.nan

    fit = Var(0).fit(variables)

    markets = variables.drop(columns="qk")
    assert fit.dynamics.covariance[:-1, :-1] == pytest.approx(markets.cov().to_numpy())
    assert fit.estimates.parameters[0, -1] == pytest.approx(variables["qk"].mean())
    assert np.linalg.eigvalsh(fit.dynamics.covariance).min() > 0


def test_the_newest_year_first_gives_the_same_fit():
    variables = toy_variables()
    pd.testing.assert_frame_equal(
        Var().fit(variables[::-1]).coefficients(), Var().fit(variables).coefficients()
    )


def test_a_hole_in_history_is_refused_with_its_year():
    variables = toy_variables()
    with pytest.raises(InputError, match="no row for 1975"):
        Var().fit(variables.drop(1975))
    variables.loc[1975, "excess_bonds"] = np.nan
    with pytest.raises(InputError, match="excess_bonds has no value in 1975"):
        Var().fit(variables)


def test_too_many_lags_are_refused_with_the_most_that_leaves_a_full_covariance():
    with pytest.raises(InputError, match="most that would work is 6"):
        Var(8).fit(toy_variables(59))
    assert np.linalg.matrix_rank(least_squares(toy_variables(59), 6)[2], tol=1e-14) == 7
    assert np.linalg.matrix_rank(least_squares(toy_variables(59), 7)[2], tol=1e-14) < 7


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_the_search_does_not_overfit_a_short_sample(criterion):
    assert max(Var(criterion).fit(toy_variables(59, seed)).lags for seed in range(8)) <= 2


def test_the_search_may_choose_no_lags():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)), columns=list("abc"))

    fit = Var("bic").fit(noise)

    assert fit.lags == 0
    assert fit.forecast(2)[1] == pytest.approx(noise.mean().to_numpy())


def test_an_explosive_model_is_refused_naming_the_variable():
    variables = toy_variables()
    variables["dividend_price"] -= 0.01 * 1.1 ** np.arange(len(variables))
    with pytest.raises(ExplosiveError, match=r"root is 1\.\d+, mostly in dividend_price"):
        Var().fit(variables)


def test_an_exact_mix_of_other_assets_is_refused_naming_them_and_no_others():
    variables = toy_variables()
    variables["excess_mix"] = 0.6 * variables["excess_equity"] + 0.4 * variables["excess_bonds"]
    with pytest.raises(InputError, match=r"^excess_equity and excess_bonds and excess_mix are"):
        Var().fit(variables)


def test_the_tests_find_what_was_planted_and_nothing_else():
    variables = toy_variables(400)
    variables["excess_equity"] += 5 * variables["qk"].shift(fill_value=0)
    variables["real_bills"] = 0.01 * np.random.default_rng(1).standard_t(2.5, 400)
    fit = Var().fit(variables)

    predicts = qk_predictability(fit).set_index("variable")
    p_values = var_tests(fit).set_index(["test", "variable"])["p_value"]

    assert predicts["estimate"]["excess_equity"] == pytest.approx(5, abs=2)
    assert predicts["p_value"]["excess_equity"] < 1e-4 < 0.01 < predicts["p_value"]["excess_bonds"]
    assert p_values["normality", "real_bills"] < 1e-4 < 0.01 < p_values["normality", "spread"]
    assert p_values["unit_root", "excess_bonds"] < 1e-4
