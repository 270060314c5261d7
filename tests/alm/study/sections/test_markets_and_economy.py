import tomllib
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from alm.analyses.findings import Findings
from alm.analyses.markets.fit import market_fit
from alm.analyses.markets.paths import delivered_paths
from alm.study.checks import read_inputs
from alm.study.load import parse_study
from alm.study.models import fit_models
from scenarios.economy.model import Economy
from scenarios.economy.shocks import NormalShocks
from tests.command_line import SAMPLE
from tests.toy_markets import fund_study

VIEWS = '[assumptions]\nreturns = "assumptions.csv"\ncurve = "curve.csv"\n'
SWAP = """[[instruments]]
name = "swap"
kind = "survivor-swap"
sex = "male"
age = 65
term = 20
pricing = { principle = "sharpe-ratio", ratio = 0.25 }
"""


def run_of(keys="", paths=4_000, history=None):
    head = f'format = 1\npaths = {paths}\nyears = 12\n[markets]\ndata = "builtin"\nresamples = 0\n'
    study = parse_study(head + keys, SAMPLE)
    inputs = read_inputs(study)
    inputs = replace(inputs, markets=history or inputs.markets)
    return SimpleNamespace(study=study, inputs=inputs, model=fit_models(study, inputs).scenarios)


def outcome_of(run):
    return Findings.joined(
        [market_fit(run.model, 12), delivered_paths(run.model, run.study.paths, 12, seed=1)]
    )


def failed(run):
    return {check.code for check in outcome_of(run).checks if not check.passed}


@pytest.mark.parametrize(
    "keys",
    [
        SWAP,
        'shocks = "garch"\nstart = "last"',
        'shocks = "bootstrap"\nblock_length = 20',
        f'shocks = "student-t"\ndegrees_of_freedom = 3\n{VIEWS}',
        f'{VIEWS}measure = "arithmetic"',
    ],
    ids=["swap", "garch", "bootstrap", "student-t", "arithmetic"],
)
def test_a_sound_study_fails_no_check(keys):
    assert not failed(run_of(keys, paths=10_000))


def test_with_no_views_inflation_nominal_returns_and_the_long_yield_centre_on_history():
    run = run_of()
    history = run.inputs.markets
    past = np.log1p(history.economy.join(history.returns)).mean()

    assert run.model.central(12).log_inflation[0] == pytest.approx(past["inflation"])
    for asset in ("bills", "equity", "bonds"):
        assert run.model.central(12).log_return(asset)[0] == pytest.approx(past[asset])
    assert np.log1p(run.model.curve.spot(20)) == pytest.approx(past["long_yield"])


def test_no_resamples_give_no_bands():
    table = market_fit(run_of().model, 12).tables["term_structure"]

    assert table["volatility"].notna().all()
    assert table["volatility_p5"].isna().all()


def test_the_tables_of_the_paths_are_annualised_and_labelled_by_calendar_year():
    run = run_of(f"{VIEWS}inflation = 0.1")

    tables = outcome_of(run).tables

    moments = tables["simulated_moments"].set_index(["asset", "horizon", "statistic"])["simulated"]
    real = np.log((1 + run.inputs.assumptions.returns["equity"]) / 1.1)
    assert moments["equity", 10, "mean"] == pytest.approx(real, abs=0.003)
    inflation = tables["economy_fan"].query("variable == 'inflation'")
    assert inflation["year"].tolist() == list(range(2008, 2020))
    assert inflation["p50"].mean() == pytest.approx(0.1, abs=0.002)


def test_a_swap_has_the_same_premium_and_risk_in_closed_form_as_on_paths():
    run = run_of(SWAP)
    paths = run.model.block(run.model.plan(2_000, seed=5)[0], 1)

    excess, moments = paths.log_return("swap") - paths.log_return("bills"), run.model.moments(1)

    volatility = np.sqrt(moments.excess_qk_covariance["swap"]["swap"])
    assert volatility == pytest.approx(excess.std(), rel=0.06)
    assert (moments.mean["swap"] - moments.mean["bills"]) / volatility == pytest.approx(
        -0.25, abs=0.02
    )
    assert moments.excess_qk_covariance["swap"]["qk"] > 0


def test_the_news_of_years_without_mortality_data_counts_once_in_a_swaps_long_run_risk():
    swap = tomllib.loads(SWAP)["instruments"]
    study = fund_study({}).replace({"instruments": swap})  # valued 18 years after its data
    model = fit_models(study, read_inputs(study)).scenarios
    paths = model.simulate(2_000, 10, seed=5)

    excess = paths.log_return("swap") - paths.log_return("bills")

    assert excess[:, 0].std() > 3 * excess[:, 1].std()
    for years in (1, 10):
        exact = np.sqrt(years * model.moments(years).excess_qk_covariance["swap"]["swap"])
        assert exact == pytest.approx(excess[:, :years].sum(axis=1).std(), rel=0.08)


def test_a_swap_of_the_wrong_size_fails_though_its_collateral_hides_that(monkeypatch):
    sized = Economy.with_side_regression
    monkeypatch.setattr(
        Economy,
        "with_side_regression",
        lambda self, name, history, risk, means: sized(self, name, history, 2 * risk, means),
    )

    assert failed(run_of(SWAP)) == {"repriced-assets"}


def test_shocks_of_the_wrong_size_and_mean_fail_their_checks(monkeypatch):
    def draw(self, rng, out):
        out[:] = rng.normal(0.3, 1.3, out.shape)

    monkeypatch.setattr(NormalShocks, "draw", draw)

    assert failed(run_of(VIEWS)) >= {"closed-forms", "return-views", "volatility-views"}


def test_a_crash_in_history_fails_the_check_of_normal_shocks():
    run = run_of()
    history = run.inputs.markets
    crashes = pd.Series(-0.7, [1974, 2002]).reindex(history.returns.index)
    returns = history.returns.assign(equity=crashes.fillna(history.returns["equity"]))

    crashed = run_of(history=replace(history, returns=returns))

    assert "normal-shocks" in failed(crashed)


def test_no_lags_are_a_decisive_warning_where_something_is_valued_on_yields():
    outcome = market_fit(run_of(f"lags = 0\n{SWAP}").model, 12)

    assert any(each.decisive and each.code == "no-lags" for each in outcome.cautions)
    assert not all(check.passed for check in outcome.checks)


@pytest.mark.parametrize(("kind", "is_free"), [("index", False), ("paper", True)])
def test_only_the_papers_qk_keeps_its_own_equation(kind, is_free):
    fit = run_of(f'[mortality]\ndata = "builtin"\nsex = "male"\nqk = "{kind}"').model.market_fit

    assert fit.dynamics.coefficients[0, -1].any() == is_free
