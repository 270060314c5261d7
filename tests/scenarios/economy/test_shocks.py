from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scenarios.blocks import Block
from scenarios.economy.shock_fitting import fit_shocks
from scenarios.economy.shocks import BootstrapShocks, GarchShocks, StudentShocks
from scenarios.economy.var import Var


def drawn(shocks, years, variables, paths):
    out = np.empty((years, variables, paths))
    shocks.draw(np.random.default_rng(4), out)
    return out


def fitted_to(shocks, scale=1.0, years=3_000):
    return Var(0).fit(pd.DataFrame(scale * drawn(shocks, years, 2, 1)[:, :, 0], columns=["a", "b"]))


CLUSTERED = GarchShocks(np.array([0.15, 0.15]), np.array([0.7, 0.7]))


def test_student_shocks_are_t_for_markets_and_normal_for_qk():
    markets, qk = drawn(StudentShocks(1, 5), 1, 2, 50_000)[0]

    assert stats.kstest(markets, stats.t(5, scale=np.sqrt(3 / 5)).cdf).pvalue > 0.01
    assert stats.kstest(qk, "norm").pvalue > 0.01


def test_student_shocks_keep_unit_variance_and_returns_a_finite_one_at_3_degrees_of_freedom():
    shocks = drawn(StudentShocks(1, 3), 1, 1, 400_000)

    assert shocks.var() == pytest.approx(1, abs=0.02)
    assert np.exp(0.16 * shocks).std() == pytest.approx(0.17, abs=0.01)


def test_degrees_of_freedom_are_recovered():
    shocks = fit_shocks(fitted_to(StudentShocks(2, 6)), "student-t").shocks
    assert shocks.degrees_of_freedom == pytest.approx(6, abs=1)


def test_the_bootstrap_draws_runs_of_whole_years():
    residuals = np.arange(10.0)[:, None] + np.array([0, 100])

    out = drawn(BootstrapShocks(residuals, 3), 6, 2, 500)

    assert (out[:, 1] - out[:, 0] == 100).all()
    follows_on = np.diff(out[:, 0], axis=0) % 10 == 1
    assert follows_on[[0, 1, 3, 4]].all()
    assert follows_on[2].mean() < 0.2


def test_garch_parameters_are_recovered():
    shocks = fit_shocks(fitted_to(CLUSTERED), "garch").shocks

    assert shocks.reaction == pytest.approx([0.15, 0.15], abs=0.05)
    assert shocks.persistence == pytest.approx([0.7, 0.7], abs=0.1)


def test_dividing_a_series_by_100_divides_its_garch_paths_by_100():
    def paths(scale):
        fit = fitted_to(CLUSTERED, scale, years=500)
        return fit.dynamics.simulate(Block(1, "main", 0, 50), 10, fit_shocks(fit, "garch").shocks)

    assert paths(0.01) * 100 == pytest.approx(paths(1.0), rel=1e-3)


def test_a_garch_fit_with_no_long_run_variance_is_reported():
    fit = fitted_to(CLUSTERED, years=300)
    growing = fit.estimates.residuals * np.exp(np.linspace(0, 6, 300))[:, None]

    result = fit_shocks(replace(fit, estimates=replace(fit.estimates, residuals=growing)), "garch")

    assert "GARCH fit for a" in result.warnings[0]
    assert result.shocks.reaction[0] == 0
