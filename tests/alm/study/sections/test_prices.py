from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from alm.study.inputs import read_inputs
from alm.study.load import load_study, parse_study
from alm.study.run import Run
from alm.study.sections.prices import compute
from scenarios.errors import InputError

HEAD = """
format = 1
paths = 2_000
[mortality]
data = "builtin"
sex = "male"
ages = [60, 99]
years = [1957, 2007]
model = "{model}"
{more}
[[instruments]]
name = "it"
"""
CURVE, MARKETS = "[assumptions]\ncurve = 0.03", '[markets]\ndata = "builtin"'
SWAP = 'kind = "survivor-swap"\nage = 65\nterm = 20\n'
CALL = 'kind = "survival-call"\nage = 75\nterm = 10\nspan = 15\n'
AT_RISK = 'kind = "principal-at-risk-bond"\nage = 65\nterm = 10\ncoupon = 0.04\n'
RETURNS = files("alm.cli") / "sample" / "assumptions.csv"
UTILITY = 'principle = "equivalent-utility", risk_aversion'


def run_of(instrument, more=CURVE, model="lee-carter-svd"):
    study = parse_study(HEAD.format(model=model, more=more) + instrument)
    return Run(study, read_inputs(study))


def test_the_pricing_study_sets_each_principle_beside_the_quote(shared):
    study = load_study(shared / "studies" / "pricing.toml", paths=4000)

    outcome = compute(Run(study, read_inputs(study)))

    prices = outcome.tables["prices"].set_index(["instrument", "principle"])
    assert prices.groupby("instrument")["used"].sum().eq(1).all()
    assert prices.loc["swap", "loading"].tolist() == pytest.approx([0.01] * 3)
    charged = prices.drop(("bond", "best-estimate"))
    assert ((charged["premium"] > 0) & (charged["spread_bp"] < 0)).all()
    assert (prices["std_error"] > 0).all()
    implied = outcome.tables["quotes"].iloc[0]
    assert f"{implied['implied_lambda']:.6g}" in prices.loc[("swap", "wang"), "conventions"]
    calibrated = float(prices.loc[("swap", "sharpe-ratio"), "conventions"].split()[2].rstrip(","))
    assert implied["implied_sharpe_ratio"] == pytest.approx(calibrated, abs=1e-4)
    assert outcome.cautions == []


def test_the_swaps_past_returns_have_the_reference_mean_and_volatility(shared):
    study = load_study(shared / "studies" / "us-allocation.toml", paths=2000)
    run = Run(study, read_inputs(study))

    history = run.model.derived_history

    assert (history["swap"].mean(), history["swap"].std()) == pytest.approx(
        (-0.0013, 0.0048), abs=1e-4
    )
    assert history["swap"].corr(run.mortality.qk()) == pytest.approx(0.97, abs=0.01)
    assert history["als"].mean() == pytest.approx(0.011, abs=0.001)


def test_a_q_forward_fixes_a_rate_below_the_expected_one_by_its_spread():
    keys = 'kind = "q-forward"\nage = 75\nterm = 10\nnotional = 100\nquote = { premium = 0.05 }'

    row = compute(run_of(keys)).tables["prices"].iloc[0]

    assert row["fixed_rate"] == pytest.approx(0.95 * row["expected_rate"])
    assert row["premium"] == pytest.approx(5 * row["expected_rate"] / 1.03**10)
    assert row["spread_bp"] == pytest.approx(1e4 * np.log(0.95) / 10)


def test_a_more_averse_buyer_leaves_room_for_a_deal():
    both = f'pricing = [{{ {UTILITY} = 1 }}, {{ {UTILITY} = 4, side = "buyer" }}]'

    row = compute(run_of(SWAP + both)).tables["price_ranges"].iloc[0]

    least = row["seller_minimum"] - row["best_estimate"]
    assert row["room"] == pytest.approx(3 * least, rel=0.05)
    assert row["assumed"] == ""


def test_an_investor_pays_less_than_best_estimate_for_a_bond_at_risk():
    investor = f'pricing = {{ {UTILITY} = 3, side = "buyer", owes = "nothing" }}'

    outcome = compute(run_of(AT_RISK + investor))

    assert outcome.tables["prices"]["premium"][0] < 0
    assert outcome.cautions == []


def test_a_side_that_the_study_leaves_out_is_marked_as_assumed():
    row = compute(run_of(f"{SWAP}pricing = {{ {UTILITY} = 1 }}")).tables["price_ranges"].iloc[0]

    assert (row["assumed"], row["room"]) == ("buyer", pytest.approx(0, abs=1e-12))


@pytest.mark.parametrize(
    ("instrument", "more", "message"),
    [
        (f"{SWAP}notional = 1e10\npricing = {{ {UTILITY} = 3 }}", CURVE, "about 1 of 2,000 paths"),
        (SWAP + 'pricing = { principle = "sharpe-ratio", ratio = 25 }', CURVE, "written 0.25"),
        (f"{AT_RISK}pricing = {{ {UTILITY} = 3 }}", CURVE, 'owes = "nothing"'),
        (SWAP + "quote = { premium = 0.1 }", CURVE, "implies a yearly Sharpe ratio"),
        (SWAP + "quote = { premium = -0.01 }", CURVE, "1.00% below"),
        (SWAP + "quote = { premium = 0.45 }", CURVE, "beyond any trend"),
        (SWAP, f"{MARKETS}\n[allocation]", "protection for nothing"),
        ('kind = "q-forward"\nage = 45\nterm = 5', CURVE, "outside the fitted ages 60 to 99"),
        ('kind = "annuity-linked"\nage = 65\nreturns = "price-only"', MARKETS, "free borrowing"),
    ],
)
def test_a_doubtful_figure_comes_with_a_decisive_warning(instrument, more, message):
    (caution,) = compute(run_of(instrument, more)).cautions

    assert message in caution.message
    assert caution.decisive


def test_a_swap_that_no_frontier_can_hold_is_called_out():
    (caution,) = compute(run_of(SWAP, f"{CURVE}\nreturns = '{RETURNS}'\n[allocation]")).cautions

    assert "left out of the frontiers" in caution.message


def test_a_call_has_one_equilibrium_price_whichever_model_the_study_fits():
    pricing = 'strike_level = 0.3\npricing = { principle = "jump-diffusion", risk_aversion = 3 }'

    by_age, by_index = (
        compute(run_of(CALL + pricing, model=model)) for model in ("cbd", "jump-diffusion")
    )

    assert by_index.tables["prices"]["price"][0] == pytest.approx(
        by_age.tables["prices"]["price"][0]
    )
    assert by_index.tables["prices"]["price"][0] > 0
    assert len(by_index.tables["price_parts"]) == 3
    assert "traded asset" in by_index.cautions[0].message


def test_a_survival_index_cannot_price_a_swap_and_names_the_models_that_can():
    with pytest.raises(InputError, match="lee-carter"):
        compute(run_of(SWAP, model="jump-diffusion"))


def quoted_run(folder, years, returns):
    prices = pd.Series(10 + np.sin(years), pd.Index(years, name="year"), name="price")
    prices.to_csv(file := folder / "annuities.csv")
    keys = f"kind = 'annuity-linked'\nage = 65\nprices = '{file}'\nreturns = '{returns}'"
    return run_of(keys, MARKETS), prices


def test_quoted_returns_join_the_var_and_need_no_side_regression(tmp_path):
    run, prices = quoted_run(tmp_path, np.arange(1957, 2008), "price-only")
    total, _ = quoted_run(tmp_path, np.arange(1957, 2008), "total")

    returns = run.model.history.returns["it"]

    assert returns[1990] == pytest.approx(prices[1990] / prices[1989] - 1)
    assert "excess_it" in run.var_fit.history
    assert run.model.derived_history == {}
    payments_less_deaths = total.model.history.returns["it"] - returns
    assert payments_less_deaths.between(0.01, 0.08).all()


def test_quotes_that_start_too_late_are_refused_by_year(tmp_path):
    with pytest.raises(InputError, match="1957"):
        quoted_run(tmp_path, np.arange(1958, 2008), "total")[0].fit_markets()


def test_shock_years_stay_out_of_the_past_returns():
    history = run_of(SWAP, f"shock_years = [1980]\n{MARKETS}").model.derived_history["it"]

    assert history.loc[1979:1982].isna().tolist() == [False, True, True, False]
