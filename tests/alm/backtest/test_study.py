"""Whole backtests, on the built-in US history and an invented fund."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import alm
from alm.backtest import decisions
from alm.study.backtest import backtest_findings
from alm.study.checks import read_inputs
from alm.study.execution.workers import start_workers
from alm.study.load import parse_study
from scenarios.blocks import in_process
from scenarios.errors import InputError

HISTORY = """
format = 1
paths = 200
[markets]
data = "builtin"
years = [1958, 2007]
[mortality]
data = "builtin"
ages = [60, 95]
years = [1957, 2007]
"""
FUND = """
[fund]
members = "members.csv"
timing = "end"
"""
Q_FORWARD = """
[[instruments]]
name = "q75"
kind = "q-forward"
sex = "male"
age = 75
term = 3
"""
PRICED = Q_FORWARD + 'pricing = { principle = "sharpe-ratio", ratio = 0.25 }\n'
INDEMNITY = """
[[instruments]]
name = "swap"
kind = "indemnity-swap"
quote = { premium = 0.03 }
"""
HEDGE = """
[hedge]
horizon = 3
strategies = ["none", "fixed", "min-variance"]
"""
# Every route by which a fit reaches a position: dummies, shock years, indexation, prices, the VAR.
EVERYTHING = f"""{HISTORY}
shock_years = [1968, 1993]
dummies = {{ flu = {{ 1980 = 1, 1981 = -1 }}, later = {{ 1999 = 1 }} }}
{FUND}
indexation = {{ floor = 0.0, cap = 0.05 }}
{PRICED}
[[instruments]]
name = "index-swap"
kind = "survivor-swap"
sex = "female"
age = 70
term = 15
pricing = {{ principle = "wang", lambda = 0.2 }}
[[instruments]]
name = "als"
kind = "annuity-linked"
sex = "male"
age = 65
[allocation]
long_only = false
[hedge]
horizon = 3
strategies = ["key-q-duration", "min-variance", "min-cvar"]
[backtest]
years = [1990, 1992]
publication_lag = 2
mixes = ["min-variance", "hedging"]
"""


@dataclass(frozen=True)
class Loaded:
    study: object
    inputs: object
    workers: object = in_process


def compute(run):
    return backtest_findings(run.study, run.inputs, run.workers)


def figures(findings, code):
    return next(each for each in [*findings.cautions, *findings.notes] if each.code == code).figures


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backtest")
    (folder / "members.csv").write_text(
        "sex,age,status,count,pension\n"
        "male,70,pensioner,50000,1000\nfemale,72,pensioner,50000,800\n"
    )
    (folder / "flows.csv").write_text("year,fixed\n2008,100\n2009,100\n2010,100\n")

    def load(text):
        study = parse_study(text, folder)
        return Loaded(study, read_inputs(study))

    return load


def counted(data, rates):
    """Give `rates` the deaths of an invented million lives at each age."""
    return replace(data, rates=rates, deaths=1e6 * rates, exposures=0 * rates + 1e6)


def jolted(frame, later, size):
    noise = np.random.default_rng(0).normal(0, size, frame.shape)
    return frame * np.where(later, np.exp(noise + size), 1.0)


def with_altered(run, source, after):
    if source == "markets":
        markets = run.inputs.markets
        later = (markets.economy.index > after)[:, None]
        frames = {
            name: jolted(getattr(markets, name), later, 0.2) for name in ("economy", "returns")
        }
        altered = replace(markets, **frames)
    else:
        altered = {
            name: counted(data, jolted(data.rates, data.rates.columns > after, 0.05))
            for name, data in getattr(run.inputs, source).items()
        }
    return replace(run, inputs=replace(run.inputs, **{source: altered}))


@pytest.fixture(scope="module", params=["expanding", "rolling"])
def everything(request, load):
    """A Poisson fit, with the fund following the other sex's deaths; and its tables."""
    text = EVERYTHING.replace("[mortality]", '[mortality]\nmodel = "lee-carter"')
    run = load(text + "window = 28" * (request.param == "rolling"))
    nation = {name: counted(data, data.rates) for name, data in run.inputs.mortality.items()}
    other = {"female": nation["male"], "male": nation["female"]}
    run = replace(run, inputs=replace(run.inputs, mortality=nation, experience=other))
    return run, compute(run).tables


def decided(tables, years):
    """Return the bytes of every position and promise of the decisions in `years`."""
    columns = {
        "backtest_positions": ["notional", "value"],
        "backtest_weights": ["weight"],
        "backtest_outcomes": ["liabilities", "fee", "promised_volatility"],
    }
    return [
        tables[name].loc[tables[name]["year"].isin(years), kept].to_numpy(float).tobytes()
        for name, kept in columns.items()
    ]


@pytest.mark.parametrize(
    ("source", "after"), [("mortality", 1989), ("experience", 1989), ("markets", 1991)]
)
def test_altering_all_data_after_a_year_changes_no_earlier_decision_bit_for_bit(
    everything, source, after
):
    run, tables = everything

    altered = compute(with_altered(run, source, after)).tables

    assert decided(altered, [1990, 1991]) == decided(tables, [1990, 1991])
    # The first decision that could know does change, so the view is not cut too early either.
    positions, weights, _ = (
        a != b for a, b in zip(decided(altered, [1992]), decided(tables, [1992]), strict=True)
    )
    assert positions
    assert weights == (source != "experience")


def test_altering_the_files_after_a_year_changes_no_earlier_position(shared, tmp_path):
    text = (shared / "studies" / "backtest.toml").read_text()
    text = text.replace("[1985, 2010]", "[1996, 1997]").replace("2_000", "100")
    text = text.replace("../data/hmd/USA", str(tmp_path)).replace('"male"', '"female"')
    (tmp_path / "one.csv").write_text("sex,age,status,pension\nfemale,70,pensioner,1000\n")
    text = text.replace("files/members.csv", str(tmp_path / "one.csv"))

    def positions(factor):
        for name, scale in (("Deaths_1x1.txt", factor), ("Exposures_1x1.txt", 1.0)):
            table = pd.read_csv(shared / "data/hmd/USA" / name, sep=r"\s+", skiprows=2)
            table.loc[table["Year"] > 1994, ["Female", "Male", "Total"]] *= scale
            title = (shared / "data/hmd/USA" / name).read_text().splitlines()[0]
            (tmp_path / name).write_text(f"{title}\n\n{table.to_csv(sep=' ', index=False)}")
        study = parse_study(text, shared / "studies")
        held = compute(Loaded(study, read_inputs(study))).tables["backtest_positions"]
        return held.groupby("year")["notional"].agg(list)

    assert (positions(1.0) == positions(0.9)).to_dict() == {1996: True, 1997: False}


def test_a_decision_does_not_depend_on_which_other_years_are_walked(everything):
    run, tables = everything
    keys = run.study.backtest.model_copy(update={"years": (1992, 1992)})

    alone = compute(replace(run, study=run.study.model_copy(update={"backtest": keys}))).tables

    assert decided(alone, [1992]) == decided(tables, [1992])


def test_worker_processes_give_the_same_tables(load):
    run = load(
        HISTORY + FUND + PRICED + HEDGE + '[backtest]\nyears = [1990, 1992]\nmixes = ["60-40"]'
    )

    with start_workers(2, None) as workers:
        shared = compute(replace(run, workers=workers)).tables

    for name, table in compute(run).tables.items():
        pd.testing.assert_frame_equal(shared[name], table, check_exact=True)


@pytest.fixture(scope="module")
def walked(load):
    keys = "[backtest]\nyears = [1985, 2000]\npublication_lag = 1\ntrading_cost = 0.01"
    run = load(HISTORY + FUND + Q_FORWARD + HEDGE + keys)
    return run, compute(run)


def rows(outcome, table, strategy):
    return outcome.tables[table].query("strategy == @strategy", local_dict={"strategy": strategy})


def test_a_q_forward_pays_its_forecast_less_the_real_rate_on_the_curve_of_its_day(walked):
    run, outcome = walked
    window = rows(outcome, "backtest_outcomes", "min-variance").set_index("year").loc[1990]
    held = rows(outcome, "backtest_positions", "min-variance").set_index("year").loc[1990]

    # Lee-Carter by singular values, the Nelson-Siegel curve and the payoff, all written out.
    rates = run.inputs.mortality["male"].rates
    logs = np.log(rates.loc[60:95, 1957:1989].to_numpy())
    left, size, right = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True))
    moves = left[15, 0] * size[0] * right[0]
    forecast = logs[15].mean() + moves[-1] + 4 * (moves[-1] - moves[0]) / 32
    short, long = np.log1p(run.inputs.markets.economy.loc[1990, ["short_yield", "long_yield"]])
    slope = [(1 - np.exp(-n / 2.5)) / (n / 2.5) for n in (0.25, 3, 20)]
    discount = np.exp(-3 * (short + (long - short) * (slope[0] - slope[1]) / (slope[0] - slope[2])))
    fixed, real = 1 - np.exp(-np.exp(forecast)), 1 - np.exp(-rates.at[75, 1993])

    gain = window["hedged_surplus"] + window["trading_cost"] - window["unhedged_surplus"]
    per_unit = gain * window["liabilities"] / held["notional"] / discount
    # The fixed rate is the mean of q, a little above its median.
    assert per_unit == pytest.approx(fixed - real, abs=1e-3 * fixed)
    assert abs(fixed - real) > 0.01 * fixed


def test_the_summary_follows_from_the_windows(walked):
    _, outcome = walked
    windows = rows(outcome, "backtest_outcomes", "fixed").set_index("year")
    summary = rows(outcome, "backtest_summary", "fixed").iloc[0]

    before_costs = windows["hedged_surplus"] + windows["trading_cost"]
    removed = 1 - before_costs.var() / windows["unhedged_surplus"].var()
    assert summary["variance_reduction"] == pytest.approx(removed)
    left = windows["promised_volatility"] / windows["promised_unhedged_volatility"]
    assert windows["promised_variance_reduction"].to_numpy() == pytest.approx(1 - left**2)
    assert summary["worst_year"] == windows["hedged_surplus"].idxmin()
    assert summary["cost"] == pytest.approx(0.01 * windows["turnover"].mean())
    assert (summary["windows"], summary["independent_windows"]) == (16, 4)
    assert figures(outcome, "backtest-few-windows")["windows"] == 4
    assert figures(outcome, "backtest-refits")["years"] == list(range(1985, 2001))


def test_trading_is_the_first_purchase_and_then_only_the_change(walked):
    held = rows(walked[1], "backtest_positions", "fixed")

    change = np.abs(np.diff(held["notional"], prepend=0)) / held["notional"]

    assert held["traded"].to_numpy() == pytest.approx((change * held["value"]).to_numpy())


def test_no_hedge_holds_nothing_and_the_grid_scales_one_hedge(walked):
    def notionals(strategy):
        return rows(walked[1], "backtest_positions", strategy)["notional"].to_numpy()

    assert not notionals("none").any()
    assert rows(walked[1], "backtest_summary", "none")["variance_reduction"].item() == 0
    assert notionals("fixed 50%") == pytest.approx(notionals("fixed"))
    assert notionals("fixed 100%") == pytest.approx(4 * notionals("fixed 25%"))


def test_an_indemnity_swap_leaves_only_its_costs_even_with_basis_risk(load):
    keys = "[backtest]\nyears = [1990, 1993]\ntrading_cost = 0.01"
    run = load(HISTORY + FUND + INDEMNITY + HEDGE + keys)
    nation = run.inputs.mortality
    other = {
        sex: counted(nation[sex], nation[to].rates)
        for sex, to in [("female", "male"), ("male", "female")]
    }

    outcome = compute(replace(run, inputs=replace(run.inputs, experience=other)))

    windows = rows(outcome, "backtest_outcomes", "fixed 100%")
    assert windows["hedged_surplus"].to_numpy() == pytest.approx(
        -(windows["fee"] + windows["trading_cost"]).to_numpy(), rel=0.02
    )
    assert windows["trading_cost"].iloc[0] == pytest.approx(0.01, rel=0.01)
    assert windows["fee"].between(0.005, 0.03).all()
    removed = outcome.tables["backtest_summary"].set_index("strategy")["variance_reduction"]
    assert removed[["fixed 50%", "fixed 100%"]].tolist() == pytest.approx([0.75, 1], abs=0.005)


def test_where_history_obeys_the_model_the_hedge_keeps_its_promise(load):
    keys = "[backtest]\nyears = [1977, 2006]\npublication_lag = 0\nratios = []"
    hedge = HEDGE.replace("horizon = 3", "horizon = 1")
    run = load(HISTORY + FUND + Q_FORWARD + hedge + keys)
    rng, invented = np.random.default_rng(0), {}
    for sex, data in run.inputs.mortality.items():
        index = rng.normal(-0.01, 0.02, data.rates.shape[1]).cumsum()
        rates = np.exp(-10 + 0.09 * data.rates.index.to_numpy()[:, None] + index)
        invented[sex] = replace(data, rates=0 * data.rates + rates)

    outcome = compute(replace(run, inputs=replace(run.inputs, mortality=invented)))

    summary = rows(outcome, "backtest_summary", "min-variance").iloc[0]
    promised = summary["promised_variance_reduction"]
    assert 0.3 < promised < 0.8  # The men's forward cannot hedge the women.
    assert summary["variance_reduction_low"] < promised < summary["variance_reduction_high"]
    assert summary["volatility"] == pytest.approx(summary["promised_volatility"], rel=0.3)


def test_a_funds_cash_flows_start_in_the_year_after_each_decision(load):
    history = HISTORY.replace('[markets]\ndata = "builtin"\nyears = [1958, 2007]', "")
    fund = '[fund]\ncash_flows = "flows.csv"\naverage_age = 70\ntiming = "end"\n'
    keys = "[backtest]\nyears = [1990, 1991]\n[assumptions]\ncurve = 0.05"

    windows = compute(load(history + fund + Q_FORWARD + HEDGE + keys)).tables["backtest_outcomes"]

    assert windows["liabilities"].to_numpy() == pytest.approx(100 * (1 - 1.05**-3) / 0.05)


def test_a_refit_that_should_not_be_forecast_from_is_named(load, monkeypatch):
    monkeypatch.setattr(decisions, "is_plausible", lambda fit: fit.last_year != 1989)

    outcome = compute(load(HISTORY + '[backtest]\nyears = [1990, 1992]\nmixes = ["60-40"]'))

    assert figures(outcome, "backtest-implausible")["years"] == [1991]


def test_a_study_with_a_backtest_also_gets_todays_hedge_and_a_warning_of_its_curve(walked):
    results = alm.run_study(walked[0].study, only=["economy", "hedge"])

    assert "hedge" in results
    assert "no-curve" in [each.code for each in results.cautions if each.decisive]


def test_mixes_need_no_fund_and_earn_the_next_years_returns(load):
    text = 'format = 1\n[markets]\ndata = "builtin"\nyears = [1958, 2007]\n'
    run = load(text + '[backtest]\nmixes = ["60-40"]\nshortest_window = 40')

    earned = compute(run).tables["backtest_returns"].set_index("year")["nominal_return"]

    expected = run.inputs.markets.returns.loc[1998:] @ pd.Series({"equity": 0.6, "bonds": 0.4})
    assert earned.to_dict() == pytest.approx(expected.to_dict())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            FUND + Q_FORWARD + HEDGE + "[backtest]\nyears = [1980, 2000]\nwindow = 30",
            "backtest.years: .* The first year that would work is 1988",
        ),
        (
            FUND + Q_FORWARD + HEDGE + "[backtest]\nyears = [1990, 2006]",
            "The last year that would work is 2004",
        ),
        (
            FUND + Q_FORWARD + "quote = { fixed_rate = 0.04 }" + HEDGE + "[backtest]",
            '"q75": its fixed_rate holds for one date',
        ),
        ('[backtest]\nmixes = ["60/40"]', 'Did you mean "60-40"'),
        ('[backtest]\nmixes = ["60-40"]\nratios = [0.5]', r"ratios needs a \[hedge\]"),
        ('[backtest]\nmixes = ["60-40"]\nwindow = "rolling"', "for a rolling window its years"),
        ("[backtest]", "nothing to walk"),
    ],
)
def test_a_backtest_that_cannot_run_is_refused_before_anything_is_fitted(load, text, message):
    with pytest.raises(InputError, match=message):
        load(HISTORY + text)


def test_the_first_year_named_for_a_var_of_three_lags_is_one_that_can_be_fitted(load):
    text = HISTORY.replace("[mortality]", "lags = 3\n[mortality]")
    text += '[backtest]\nmixes = ["min-variance"]\nyears = [{0}, {0}]'
    with pytest.raises(InputError, match="first year that would work") as refusal:
        load(text.format(1980))

    first = int(re.search(r"would work is (\d+)", str(refusal.value))[1])

    # Six variables with qk: three starting years, 19 coefficients, and six degrees of freedom.
    assert "needs 28 years" in str(refusal.value)
    assert load(text.format(first)).study.backtest.years == (first, first)


def test_the_explosive_windows_of_the_late_1990s_keep_the_last_stable_fit(shared):
    text = (shared / "studies" / "backtest.toml").read_text()
    keys = '[backtest]\nyears = [1996, 2001]\nwindow = 30\nmixes = ["hedging"]'
    study = parse_study(text[: text.index("[fund]")] + keys, shared / "studies")

    outcome = compute(Loaded(study, read_inputs(study)))

    fits = outcome.tables["backtest_fits"].set_index("year")
    stale = fits.index[fits["var_to"] < fits.index]
    assert 1999 in stale
    assert (fits["largest_root"] < 1).all()
    assert set(fits.loc[stale, "var_to"]) == {stale[0] - 1}
    assert figures(outcome, "backtest-explosive")["years"] == list(stale)
