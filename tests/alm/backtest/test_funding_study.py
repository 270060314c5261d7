"""The funding ratio's backtest from a study's keys, and its report."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import alm
import reports
from alm.study.backtest import backtest_findings
from alm.study.checks import read_inputs
from reports.outline import outline
from reports.results import open_results
from scenarios import InputError

SIXTY_FORTY = {"equity": 0.6, "bills": 0.4}
VIEWS = pd.DataFrame(
    [
        ("gilts", "government", 0.04, 0.10, 14, 1.0, 0.1, 0.0),
        ("equity", "equity", 0.07, 0.16, None, 0.1, 1.0, 0.3),
        ("property", "other", 0.06, 0.12, None, 0.0, 0.3, 1.0),
    ],
    columns=["asset", "class", "return", "volatility", "duration", "gilts", "equity", "property"],
)


def study(mixes, assumptions=None, **backtest):
    return alm.Study.from_dict(
        {
            "format": 2,
            "paths": 100,
            "years": 5,
            "markets": {"data": "builtin", "years": [1958, 2007]},
            "assumptions": {"curve": 0.04, "inflation": 0.025, **(assumptions or {})},
            "fund": {
                "valuation_date": "2007-12-31",
                "assets": 1_700,
                "timing": "end",
                "cash_flows": pd.DataFrame({"year": range(2008, 2048), "fixed": 100.0}),
                "mixes": mixes,
            },
            "backtest": {"years": [1990, 1992], "optimise": False, "resamples": 200} | backtest,
        }
    )


def walked(study):
    return alm.run_study(study, only=["backtest"])


def as_if_elsewhere(job, items):
    def sent(value):
        return pickle.loads(pickle.dumps(value))

    return (sent(sent(job)(item)) for item in items)


def curves(years):
    rows = {"date": [f"{year}-12-31" for year in years]}
    return pd.DataFrame(rows | {f"{n}Y": "5%" for n in (1, 10, 30)})


@pytest.fixture(scope="module")
def hedged():
    """Three mixes that differ only in their hedges."""
    mixes = {f"h{r}": {"weights": SIXTY_FORTY, "rate_hedge": r / 100} for r in (0, 50, 80)}
    keys = {"years": [1982, 2003], "walk_years": 19, "hedge_ratios": {"rate": [0.0, 0.5, 1.0]}}
    return walked(study(mixes, **keys).replace({"backtest.mixes": [*mixes, "60-40"]}))


def test_mixes_that_differ_in_their_hedges_are_judged_only_with_them(hedged):
    pairs = hedged["backtest_comparisons"]
    swings = hedged["backtest_funding_summary"].set_index("strategy")["volatility"]

    assert set(pairs.query("walk == 'mix'")[["first", "second"]].stack()) == {"h0", "60-40"}
    assert len(pairs.query("walk == 'funding' and first == 'h0' and second == 'h80'")) == 2
    assert swings[["h0", "h50", "h80"]].round(4).nunique() == 3


def test_the_report_agrees_with_the_tables(hedged):
    sections = {each.name: each for each in outline(open_results(hedged)).sections}
    grid = hedged["backtest_funding_summary"].query("on_grid").set_index("rate_hedge")

    sentence = sections["Funding backtest"].findings[0].sentence
    shown = [float(each) for each in re.findall(r"(\d+\.\d)%", sentence)]

    swings, aged = 100 * grid["afresh_volatility"], 100 * grid["volatility"]
    best = swings.drop(0).idxmin()
    assert shown == pytest.approx([swings[0], swings[best], aged[best], aged[0]], abs=0.051)
    assert ("cut" in sentence) == (swings.idxmin() > 0)
    assert not re.search(r"\bnan\b", " ".join(sections["Funding backtest"].texts()))
    assert "h50" not in " ".join(sections["Mix backtest"].texts()).lower()


def test_a_history_of_curves_values_the_liabilities_and_bounds_the_years():
    keys = {"curve_history": curves(range(1995, 1999)), "years": None}

    path = walked(study({"current": {"weights": SIXTY_FORTY}}, **keys))["backtest_funding"]

    owed = path.query("rate_hedge == 0").set_index("year")["liabilities"]
    annuities = {1995 + n: 100 * (1 - 1.05 ** (n - 40)) / 0.05 for n in range(4)}
    assert owed.to_dict() == pytest.approx(annuities)


def test_at_a_fixed_rate_no_walk_of_the_liabilities_follows_history():
    keys = study({"current": {"weights": SIXTY_FORTY}}, years=[1990, 1993], walk_years=2)

    results = walked(keys.replace({"fund.bases": {"fixed": {"discount_rate": 0.06}}}))

    owed = results["backtest_funding"].query("rate_hedge == 0")["liabilities"]
    annuities = [100 * (1 - 1.06 ** (n - 40)) / 0.06 for n in range(4, -1, -1)]
    assert np.unique(owed.round(6)) == pytest.approx(annuities)


def test_the_usual_grid_is_walked_on_the_basis_that_the_mix_hedges():
    keys = study({"current": {"weights": SIXTY_FORTY}})
    bases = {"fixed": {"discount_rate": 0.06}, "market": {}}

    results = walked(
        keys.replace({"fund.bases": bases, "fund.mixes.current.hedge_basis": "market"})
    )

    assert sorted(results["backtest_funding_summary"]["rate_hedge"]) == [0, 0.5, 0.8, 1]


def test_a_mix_with_bonds_is_topped_up_to_its_hedge_ratio_in_every_year():
    mixes = {"current": {"weights": {"equity": 0.6, "bonds": 0.4}, "rate_hedge": 0.95}}

    results = walked(study(mixes, years=[1985, 1995], hedge_ratios={}, funding_ratio=0.9))

    hedged = results.rows("backtest_funding", strategy="current")["rate_hedged"].dropna()
    assert hedged.min() == pytest.approx(0.95)
    assert np.isclose(hedged, 0.95).sum() > 5


def test_the_optimiser_chooses_its_ratios_afresh_each_year():
    keys = {"years": [1990, 1995], "hedge_ratios": {}, "optimise": True, "funding_ratio": 0.8}

    results = walked(study({"current": {"weights": SIXTY_FORTY}}, **keys))

    chosen = results.rows("backtest_funding", strategy="current, optimised")["rate_hedged"]
    assert chosen.dropna().round(3).nunique() > 3


def test_an_optimiser_that_may_hold_no_overlay_holds_none_after_a_release():
    keys = {"years": [1990, 1993], "hedge_ratios": {}, "optimise": True, "funding_ratio": 1.4}
    mixes = {"current": {"weights": {"equity": 0.5, "bonds": 0.5}}}
    changes = {"fund.surplus_release": {"above": 1.05}, "allocation.hedges.rate": {"max": 0}}

    path = walked(study(mixes, **keys).replace(changes))["backtest_funding"]

    chosen = path[path["strategy"] == "current, optimised"]
    assert chosen["released"].any()
    assert chosen["hedge_gains"].abs().max() < 1e-9


def test_a_walk_that_ends_in_ruin_has_no_mean_change():
    keys = {"years": [1985, 2000], "funding_ratio": 0.1}

    results = walked(study({"current": {"weights": SIXTY_FORTY}}, **keys))

    summary = results["backtest_funding_summary"]
    assert summary["ruined"].all()
    assert summary[["mean_change", "mean_change_low"]].isna().all(axis=None)
    assert outline(open_results(results)).sections


def test_afresh_every_year_starts_from_todays_fund():
    levels = {1995: 0.05, 1996: 0.04, 1997: 0.06, 1998: 0.055, 1999: 0.03}
    history = curves(levels).assign(**{f"{n}Y": list(levels.values()) for n in (1, 10, 30)})
    keys = {"curve_history": history, "years": None, "funding_ratio": 0.8}
    keys["hedge_ratios"] = {"rate": [0.0, 0.8]}

    found = walked(study({"current": {"weights": {"bills": 1.0}}}, **keys))

    def annuity(rate, years):
        return 100 * (1 - (1 + rate) ** -years) / rate

    rates = np.array(list(levels.values()))
    before, after = rates[:-1], rates[1:]
    assets, owed = 0.8 * annuity(before, 40) * (1 + before) - 100, annuity(after, 39)
    gains = owed - annuity(before, 39)
    expected = [np.std((assets + ratio * gains) / owed / 0.8, ddof=1) for ratio in (0.0, 0.8)]
    assert list(found["backtest_funding_summary"]["afresh_volatility"]) == pytest.approx(expected)
    verdict = found["backtest_comparisons"].query("walk == 'afresh'")
    assert list(verdict["estimate"]) == pytest.approx([expected[0] / expected[1]])


def test_later_returns_do_not_reach_a_bonds_estimated_duration():
    keys = study({"current": {"weights": {"equity": 0.5, "bonds": 0.5}}}, optimise=True)
    inputs = read_inputs(keys)
    returns = inputs.markets.returns.copy()
    returns.loc[1992:] *= 1.3
    altered = replace(inputs, markets=replace(inputs.markets, returns=returns))

    real = backtest_findings(keys, inputs)["backtest_funding"]
    other = backtest_findings(keys, altered, as_if_elsewhere)["backtest_funding"]

    pd.testing.assert_frame_equal(
        real.query("year <= 1991"), other.query("year <= 1991"), check_exact=True
    )
    assert not np.allclose(real["assets"], other["assets"])


def test_a_mix_that_was_not_asked_for_and_has_no_history_is_left_out_with_a_warning():
    mixes = {"current": {"weights": {"property": 1.0}}, "safe": {"weights": {"gilts": 1.0}}}
    keys = study(mixes, {"returns": VIEWS}, optimise=True).replace({"backtest.mixes": ["60-40"]})

    results = walked(keys)

    left_out = [each.figures for each in results.cautions if each.code == "backtest-mix-left-out"]
    assert left_out == [{"mix": "current", "assets": ["property"]}]
    assert set(results["backtest_funding"]["mix"]) == {"safe", "safe, optimised"}


@pytest.mark.parametrize(
    ("weights", "keys", "message"),
    [
        ({"property": 1.0}, {}, '"current" holds "property", which has no returns for 1991'),
        (SIXTY_FORTY, {"curve_history": curves([1990, 1991, 1993])}, "curve for the end of 1992"),
        (SIXTY_FORTY, {"hedge_ratios": {"mix": "curent"}}, 'Did you mean "current"'),
        (SIXTY_FORTY, {"breakeven_history": curves([1990])}, "Give curve_history"),
    ],
)
def test_what_cannot_be_walked_is_refused_before_anything_is_fitted(weights, keys, message):
    with pytest.raises(InputError, match=message):
        read_inputs(study({"current": {"weights": weights}}, {"returns": VIEWS}, **keys))


def test_one_hedge_is_judged_with_the_others_near_the_mixs_own_and_the_sentence_says_so():
    mixes = {"current": {"weights": SIXTY_FORTY, "rate_hedge": 0.5, "inflation_hedge": 0.85}}
    grid = study(mixes, hedge_ratios={"rate": [0, 1], "inflation": [0, 1]})
    linked = pd.DataFrame({"year": range(2008, 2048), "linked": 70.0})

    results = walked(grid.replace({"fund.cash_flows": linked}))

    (sentence,) = (each for each in reports.headlines(results) if "afresh" in each)
    rows = results.rows("backtest_funding_summary", inflation_hedge=1.0)
    before, after = (f"{each:.1%}" for each in rows["afresh_volatility"])
    assert f"from {before} to {after}" in sentence
    assert "hedges 100% of inflation (not 85%)" in sentence
