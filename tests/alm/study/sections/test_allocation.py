"""The sections on the assets and on the surplus, run on invented funds and the built-in history."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import alm
from alm.allocation.outcomes import Gains, Samples
from alm.risk.measures import conditional_value_at_risk
from alm.study.checks import read_inputs
from alm.study.models import fit_models
from scenarios.errors import InputError

ASSUMPTIONS = """asset,return,volatility,bills,bonds,equity
bills,3%,1%,1,,
bonds,4.5%,9%,0.1,1,
equity,8%,17%,0,0.2,1
"""
NAMES = ["bills", "bonds", "equity"]
MEAN, VOLATILITY = np.array([0.03, 0.045, 0.08]), np.array([0.01, 0.09, 0.17])
COVARIANCE = np.array([[1, 0.1, 0], [0.1, 1, 0.2], [0, 0.2, 1]]) * np.outer(VOLATILITY, VOLATILITY)
WEIGHTS = [f"weight:{name}" for name in NAMES]
FRONTIER = ["risk_measure", "horizon", "universe"]

STATED = """
[assumptions]
returns = "assumptions.csv"
measure = "arithmetic"
"""
HISTORY = """
[mortality]
data = "builtin"
sex = "male"
ages = [65, 99]
years = [1957, 2007]
model = "lee-carter-svd"
[markets]
data = "builtin"
years = [1958, 2007]
[[instruments]]
name = "als"
kind = "annuity-linked"
age = 65
[[instruments]]
name = "swap"
kind = "survivor-swap"
age = 65
term = 20
pricing = { principle = "sharpe-ratio", ratio = 0.25 }
"""
FUND = """
curve = 0.035
inflation = 0.02
[fund]
assets = {assets}
members = "members.csv"
indexation = {{}}
[fund.mixes.matched]
weights = {{ bills = 1.0 }}
rate_hedge = 1.0
inflation_hedge = 1.0
longevity_hedge = 1.0
[fund.mixes.current]
weights = {{ bonds = 0.5, equity = 0.5 }}
[[instruments]]
name = "swap"
kind = "indemnity-swap"
quote = {{ premium = 0.02 }}
"""


def study_of(folder, body, keys, paths=1_000, money=1, assumptions=ASSUMPTIONS):
    (folder / "assumptions.csv").write_text(assumptions)
    (folder / "members.csv").write_text(
        f"sex,age,status,count,pension\nmale,68,pensioner,100,{10_000 * money}\n"
    )
    study = folder / "study.toml"
    study.write_text(f"format = 1\npaths = {paths}\nyears = 5\n{body}\n[allocation]\n{keys}")
    return alm.load_study(study)


def solved(study):
    return alm.run_study(study, only=["allocation"])


def model_of(study):
    return fit_models(study, read_inputs(study)).scenarios


def passes(results):
    checks = results["checks"]
    return checks["passed"][checks["check"] != "There are enough paths"].all()


def fund_study(folder, keys, money=1):
    body = STATED + FUND.format(assets=13_000_000 * money)
    return study_of(folder, body, f"points = 5\n{keys}", paths=600, money=money)


def portfolios(outcome):
    return outcome.tables["frontier_portfolios"].set_index("portfolio")


def test_arithmetic_assumptions_give_the_textbook_frontier(tmp_path):
    study = study_of(tmp_path, STATED, "points = 6\nlimits = { bills = { max = 0.1 } }")
    frontier = solved(study).tables["frontier"]
    assert set(frontier["return_measure"]) == {"nominal arithmetic"}
    assert set(frontier["universe"]) == {"without-longevity"}
    assert frontier["expected_return"].iloc[-1] == pytest.approx(0.08)
    for point, row in frontier.iterrows():
        w = cp.Variable(3, nonneg=True)
        floor = row["expected_return"] - 1e-10 if point else 0
        limits = [cp.sum(w) == 1, w[0] <= 0.1, MEAN @ w >= floor]
        variance = cp.Problem(cp.Minimize(cp.quad_form(w, 1e4 * COVARIANCE)), limits)
        assert row["risk"] == pytest.approx(np.sqrt(variance.solve("CLARABEL")) / 100, abs=1e-7)
        assert row["expected_return"] == pytest.approx(row[WEIGHTS] @ MEAN, abs=1e-14)


def test_the_order_of_the_assumptions_changes_no_frontier(tmp_path):
    shuffled = (
        "asset,return,volatility,bonds,equity,bills\nequity,8%,17%,0.2,1,0\n"
        "bills,3%,1%,0.1,0,1\nbonds,4.5%,9%,1,0.2,0.1\n"
    )
    first, second = (
        solved(
            study_of(tmp_path, STATED, 'points = 4\nrisk = ["variance", "cvar"]', assumptions=text)
        ).tables["frontier"]
        for text in (ASSUMPTIONS, shuffled)
    )
    pd.testing.assert_frame_equal(first, second, check_like=True, atol=1e-4)


@pytest.mark.parametrize("measure", ["geometric", "arithmetic"])
def test_the_portfolios_asked_for_meet_their_targets_in_the_measure_shown(tmp_path, measure):
    keys = (
        f'measure = "{measure}"\ntarget_return = 0.05\ntarget_volatility = 0.08\n'
        "risk_aversion = 10\ncurrent = { bonds = 0.5, equity = 0.5 }"
    )
    found = portfolios(solved(study_of(tmp_path, STATED, keys)))
    weights = found[WEIGHTS].to_numpy()
    utility = weights @ MEAN - 5 * np.sum(weights @ COVARIANCE * weights, axis=1)
    assert found.at["target-return", "expected_return"] == pytest.approx(0.05)
    assert found.at["target-volatility", "risk"] == pytest.approx(0.08)
    assert found["sharpe"].idxmax() == "maximum-sharpe"
    assert found.index[utility.argmax()] == "risk-aversion"
    assert list(found.index[found["is_current"]]) == ["current"]


def test_with_no_premium_and_no_reachable_target_there_is_still_a_frontier(tmp_path):
    poor = ASSUMPTIONS.replace("bills,3%", "bills,9%")
    outcome = solved(study_of(tmp_path, STATED, "target_return = 0.1", assumptions=poor))
    said = {caution.message: caution.decisive for caution in outcome.cautions}
    assert [d for text, d in said.items() if "within the limits earns a premium" in text] == [False]
    assert [d for text, d in said.items() if "the most is 9.00%" in text] == [True]
    assert len(outcome.tables["frontier"]) == 20


def test_cvar_from_assumptions_matches_the_lognormal_formula(tmp_path):
    study = study_of(tmp_path, STATED, 'risk = "cvar"\nhorizons = 4\npoints = 2', paths=20_000)
    top = solved(study).tables["frontier"].iloc[-1]
    spread = np.sqrt(4 * np.log1p((0.17 / 1.08) ** 2))
    expected = 1 - 1.08**4 * norm.cdf(norm.ppf(0.05) - spread) / 0.05
    assert top["weight:equity"] == pytest.approx(1)
    assert abs(top["risk"] - expected) < 3 * top["risk_std_error"] < 0.015


def test_a_tail_of_a_few_paths_is_called_out(tmp_path):
    outcome = solved(study_of(tmp_path, STATED, 'risk = "cvar"', paths=200))
    assert any("only 10 paths" in each.message and each.decisive for each in outcome.cautions)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("limits = { equty = { max = 0.5 } }", 'allocation.limits: .*Did you mean "equity"'),
        ('groups = [{ name = "all", assets = ["bills", "bonds", "equity"], max = 0.9 }]', "90%"),
        ("turnover = 0.1", "turnover needs weights to start from"),
        ("real_returns = true", "real_returns needs a history"),
        ("resampled = true", "resampled needs a VAR"),
        ("stability_draws = 9", "stability_draws needs a VAR"),
        ("cvar_level = 0.99", 'cvar_level needs risk = "cvar"'),
        ("fitting_paths = 500", 'fitting_paths needs risk = "cvar"'),
        ("liability_weight = 0.5", r"liability_weight needs a \[fund\]"),
        ("hedges = { rate = { max = 0.5 } }", r"hedges needs a \[fund\]"),
    ],
)
def test_keys_that_cannot_apply_are_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        solved(study_of(tmp_path, STATED, keys))


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    keys = (
        "horizons = [1, 10]\npoints = 5\nlong_only = false\nreal_returns = true\n"
        "stability_draws = 8\nresampled = true\nlimits = { swap = { min = -0.5, max = 0.5 } }"
    )
    study = study_of(tmp_path_factory.mktemp("history"), HISTORY, keys)
    return study, solved(study)


def test_without_longevity_assets_a_frontier_starts_at_the_closed_form(history):
    study, outcome = history
    frontier = outcome.tables["frontier"].set_index(["horizon", "universe", "point"])
    for horizon in (1, 10):
        moments = model_of(study).economy.moments(horizon)
        covariance = moments.covariance.loc[NAMES, NAMES].to_numpy()
        weights = np.linalg.solve(covariance, np.ones(3))
        weights /= weights.sum()
        variance = weights @ covariance @ weights
        log_mean = weights @ (moments.mean[NAMES] + np.diag(covariance) / 2) - variance / 2
        row = frontier.loc[horizon, "without-longevity", 0]
        assert list(row[[*WEIGHTS, "weight:als", "weight:swap"]]) == pytest.approx([*weights, 0, 0])
        assert row["risk"] == pytest.approx(np.sqrt(variance))
        assert row["expected_return"] == pytest.approx(np.expm1(log_mean))
        assert row["return_measure"] == "real geometric"
        assert frontier.at[(horizon, "with-longevity", 0), "risk"] < row["risk"]
    assert passes(outcome)


def test_a_reader_can_work_out_every_point_from_the_frontiers_inputs(history):
    tables = history[1].tables
    for horizon, inputs in tables["frontier_inputs"].groupby("horizon"):
        rows = tables["frontier"][tables["frontier"]["horizon"] == horizon]
        weights = rows["weight:" + inputs["asset"]].to_numpy()
        risks = weights * inputs["volatility"].to_numpy()
        variance = np.sum(risks @ inputs["correlation:" + inputs["asset"]].to_numpy() * risks, 1)
        growth = np.expm1(weights @ inputs["mean"] - variance / 2)
        assert rows["risk"].to_numpy() == pytest.approx(np.sqrt(variance))
        assert rows["expected_return"].to_numpy() == pytest.approx(growth)


def test_a_frontier_with_no_limit_goes_as_far_as_the_one_without_longevity(tmp_path):
    keys = (
        'points = 2\nlong_only = false\nstability_draws = 0\nmeasure = "arithmetic"\n'
        "limits = { equity = { min = 0, max = 2 }, bonds = { min = 0, max = 1 } }"
    )
    frontier = solved(study_of(tmp_path, HISTORY, keys)).tables["frontier"]
    top = frontier[frontier["point"] == 1].set_index("universe")
    within, without = top.loc["with-longevity"], top.loc["without-longevity"]
    assert without["weight:equity"] == pytest.approx(2)
    assert within["expected_return"] == pytest.approx(without["expected_return"])
    assert within["risk"] < without["risk"]


def test_on_an_inverted_curve_longevity_assets_earn_in_closed_form_what_paths_give(tmp_path):
    (tmp_path / "curve.csv").write_text("maturity,rate\n1,5%\n5,3.5%\n10,3%\n30,2.5%\n")
    study = study_of(tmp_path, f'{HISTORY}[assumptions]\ncurve = "curve.csv"', "")
    model = model_of(study)
    paths, means = model.simulate(2_000, 5, seed=1), model.moments(5).mean
    # The central path leaves out the annuity's convexity, worth some 0.2% a year at first.
    for name, tolerance in (("als", 4e-3), ("swap", 1e-4)):
        excess = paths.log_return(name) - paths.log_return("bills")
        assert means[name] - means["bills"] == pytest.approx(excess.mean(), abs=tolerance)


def test_with_a_history_cvar_is_of_the_real_loss_of_a_mix_bought_and_held(tmp_path):
    keys = 'risk = "cvar"\nhorizons = 5\npoints = 2\nstability_draws = 0'
    study = study_of(tmp_path, '[markets]\ndata = "builtin"', keys)
    row = solved(study).tables["frontier"].iloc[0]
    paths = model_of(study).simulate(1_000, 5, study.seed)
    money = sum(row[f"weight:{n}"] * np.exp(paths.log_return(n).sum(axis=1)) for n in NAMES)
    losses = 1 - money / np.exp(paths.log_inflation.sum(axis=1))
    assert row["risk"] == pytest.approx(np.sort(losses)[-50:].mean())


def test_the_swap_tracks_longevity_at_its_own_price_and_the_markets_do_not(history):
    tables = history[1].tables
    papers = tables["hedging_portfolios"]
    swap = tables["swap_hedging_portfolios"].set_index(["portfolio", "horizon"]).loc["swap", 1]
    assert list(papers["portfolio"]) == ["unconstrained", "no_equity", "bonds_only"] * 2
    assert papers.filter(like="weight:").sum(axis=1).abs().max() < 1e-12
    assert papers["r_squared"].max() < 0.5 < 0.9 < swap["r_squared"]
    assert swap["sharpe"] == pytest.approx(-0.25, abs=0.06)


def test_a_resampled_frontier_keeps_the_limits_and_cannot_beat_the_least_risk(history):
    tables = history[1].tables
    resampled, bands = tables["resampled_frontier"], tables["weight_stability"]
    least = [each.groupby(FRONTIER)["risk"].min() for each in (resampled, tables["frontier"])]
    equity = bands[bands["holding"] == "weight:equity"]
    assert resampled.filter(like="weight:").sum(axis=1).to_numpy() == pytest.approx(1)
    assert resampled["weight:swap"].abs().max() <= 0.5 + 1e-9
    assert (least[0] > least[1]).all()
    assert list(equity["estimate"]) == list(tables["frontier"]["weight:equity"])
    assert ((equity["p5"] < equity["p50"]) & (equity["p50"] < equity["p95"])).all()


def surplus(study):
    """Return the results without the frontiers of the assets alone."""
    results = solved(study)
    tables = {
        n: t.query("basis == 'surplus'") if "basis" in t else t for n, t in results.tables.items()
    }
    return replace(results, tables=tables)


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    keys = 'horizons = [1, 5]\nrisk = ["variance", "cvar"]\nstability_draws = 3\nresampled = true'
    study = fund_study(tmp_path_factory.mktemp("fund"), keys)
    return study, surplus(study)


def test_every_surplus_frontier_starts_at_its_least_risk_and_rises(fund):
    frontiers = fund[1].tables["frontier"].groupby(FRONTIER)
    assert len(frontiers) == 8
    for _, frontier in frontiers:
        assert list(frontier["point"]) == [0, 1, 2, 3, 4]
        assert frontier["risk"].is_monotonic_increasing
        assert frontier["expected_return"].is_monotonic_increasing
    assert passes(fund[1])
    assert len(fund[1].tables["resampled_frontier"]) == 4 * 5


def test_the_longevity_swap_takes_away_the_last_risk_at_a_cost(fund):
    frontier = fund[1].tables["frontier"].set_index([*FRONTIER, "point"])
    hedged = frontier.loc["variance", 1, "with-longevity", 0]
    bare = frontier.loc["variance", 1, "without-longevity", 0]
    assert list(hedged.filter(like="hedge:")) == pytest.approx([1, 1, 1], abs=0.01)
    assert bare["hedge:longevity"] == 0
    assert hedged["risk"] < bare["risk"] / 20
    assert hedged["expected_return"] < bare["expected_return"]


def test_the_current_mix_is_measured_on_paths_that_chose_nothing(fund):
    study, outcome = fund
    simulation = alm.simulate(study)
    paths, projection = simulation.scenarios, simulation.project("current")
    assets, owed = simulation.fund.assets, projection.liabilities.to_numpy()
    growth = np.mean([np.exp(paths.log_return(n).sum(axis=1)) for n in ("bonds", "equity")], axis=0)
    bills = paths.log_return("bills")
    from_mid_year = np.exp(bills[:, ::-1].cumsum(axis=1)[:, ::-1] - bills / 2)
    paid = (projection.yearly["benefits"][1:].T * from_mid_year).sum(axis=1)
    end = assets * growth - owed[:, 5] - paid
    change = (end - assets + owed[:, 0]) / assets
    rows = portfolios(outcome).query("is_current and horizon == 5 and universe == 'with-longevity'")
    by_variance, by_cvar = (row for _, row in rows.iterrows())
    assert by_variance.name == "current"
    assert by_variance["risk"] == pytest.approx(change.std(ddof=1) / np.sqrt(5))
    assert by_cvar["risk"] == pytest.approx(conditional_value_at_risk(-change))
    assert by_cvar["risk"] != pytest.approx(by_cvar["fitted_risk"])
    assert by_cvar["deficit_probability"] == np.mean(end < 0)
    assert abs(by_cvar["expected_return"] - change.mean() / 5) < 3 * change.std() / 5 / 600**0.5


def test_the_answers_to_the_current_mix_match_it_on_one_axis_and_beat_it_on_the_other(fund):
    rows = portfolios(fund[1]).query("horizon == 1 and risk_measure == 'variance'")
    rows = rows[rows["universe"] == "without-longevity"]
    current, same_risk, same_return = (rows.loc[n] for n in ("current", "same-risk", "same-return"))
    assert same_risk["fitted_risk"] == pytest.approx(current["fitted_risk"])
    assert same_risk["expected_return"] > current["expected_return"]
    assert same_return["expected_return"] == pytest.approx(current["expected_return"], abs=1e-3)
    assert same_return["risk"] < current["risk"]
    assert not rows.at["matched", "within_limits"]


def test_limits_on_turnover_and_hedges_hold_whatever_the_unit_of_money(tmp_path):
    keys = "stability_draws = 0\nturnover = 0.2\nhedges = { rate = { min = 0.5, max = 0.7 } }"
    small, large = (
        surplus(fund_study(tmp_path, keys, money)).tables["frontier"] for money in (1, 1_000)
    )
    sold = (small[WEIGHTS] - [0, 0.5, 0.5]).abs().sum(axis=1) / 2
    assert sold.max() == pytest.approx(0.2)
    assert small["hedge:rate"].between(0.5 - 1e-9, 0.7 + 1e-9).all()
    pd.testing.assert_frame_equal(small, large, atol=1e-7)


def test_the_optimiser_and_the_table_measure_volatility_alike():
    gains = Gains.of(pd.DataFrame({"equity": np.random.default_rng(0).standard_normal(50)}))
    samples, held = Samples(9, 0.95, gains, gains), pd.DataFrame({"equity": [1.0]})
    yearly = gains.values["equity"].std() / 3
    assert samples.risk("variance").of(held.iloc[0]) == pytest.approx(yearly)
    assert samples.risks("variance", held)["risk"][0] == pytest.approx(yearly)


def test_a_deficit_is_against_all_the_liabilities_however_many_the_optimiser_counts(tmp_path):
    whole, half = (
        portfolios(surplus(fund_study(tmp_path, f"stability_draws = 0\n{keys}")))
        for keys in ("", "liability_weight = 0.5")
    )
    chances = [each.loc["current", "deficit_probability"].iloc[0] for each in (whole, half)]
    assert 0.05 < chances[0] == chances[1] < 0.95


def test_with_short_positions_the_surplus_frontier_stops_at_the_best_assets_return(tmp_path):
    long, short = (
        surplus(fund_study(tmp_path, f"stability_draws = 0\nlong_only = {flag}"))
        for flag in ("true", "false")
    )
    tops = [each.tables["frontier"]["expected_return"].max() for each in (long, short)]
    assert tops[1] == pytest.approx(tops[0], abs=0.005)


@pytest.mark.parametrize(("assets", "solvable"), [(1e4, True), (1e11, True), (1e13, False)])
def test_assets_far_from_the_liabilities_give_a_frontier_or_a_reason(tmp_path, assets, solvable):
    body = STATED + FUND.format(assets=assets)
    outcome = surplus(study_of(tmp_path, body, "points = 3\nstability_draws = 0", paths=200))
    assert (len(outcome["frontier"]) > 0) == solvable
    assert any("same unit of money" in each.message for each in outcome.cautions) != solvable


def test_a_hedge_that_the_fund_cannot_hold_is_refused(tmp_path):
    body = STATED + 'curve = 0.03\n[fund]\nassets = 1e7\nmembers = "members.csv"'
    with pytest.raises(InputError, match=r"longevity hedge, .* no longevity swap"):
        surplus(study_of(tmp_path, body, "hedges = { longevity = { min = 0.5 } }"))
