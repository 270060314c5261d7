import numpy as np
import pandas as pd
import pytest

import alm
from alm.analyses.markets.dependence import _controlled, _spread_of, _with_lasting_losses
from reports.sections.market_history import beside_history
from reports.sections.model_dependence import model_dependence
from tests.toy_economy import toy_history
from tests.toy_markets import fund_study, views_table

MIXES = {
    "current": {"weights": {"deposits": 0.5, "world": 0.5}},
    "bonds": {"weights": {"sovereign": 0.5, "corporate": 0.5}},
}
TARGET = {"ratio": 1.05, "year": 2030}
LOWER = views_table().replace({"return": {0.07: 0.06}})
RERUNS = {
    "free-var": {"markets": {"data": "builtin", "model": "var"}},
    "normal-yields": {"assumptions.curve_drift": "normal"},
    "lower-premia": {"assumptions.returns": LOWER},
}


@pytest.fixture(scope="module")
def study():
    study = fund_study({"mixes": MIXES, "target": TARGET}, paths=6_000)
    return study.replace({"assumptions.normal_yield": 0.09})


@pytest.fixture(scope="module")
def results(study):
    return alm.run_study(study, only=["economy", "funding", "model_dependence"])


def headlines(results):
    pairs = results["mix_differences"].set_index(["mix", "measure"])["value"]
    losses = results["one_year_loss"].assign(measure="one_year_loss")
    return pd.concat([pairs, losses.set_index(["mix", "measure"])["loss"]])


@pytest.mark.parametrize("variant", RERUNS)
def test_a_variant_gives_what_a_whole_run_with_that_key_changed_gives(study, results, variant):
    rows = results.rows("model_dependence", variant=variant).set_index(["mix", "measure"])

    rerun = headlines(alm.run_study(study.replace(RERUNS[variant]), only=["funding"]))[rows.index]

    assert rows["as_run"].tolist() == headlines(results)[rows.index].tolist()
    # A percentile's error is known only to first order. And a rerun at lower returns meets the
    # stated volatility afresh, which moves that of log returns by 1%.
    slack = 0.015 if variant == "lower-premia" else 0.002
    allowed = 4 * rows["change_std_error"] + slack * rerun.abs() + 1e-9
    assert list(rows.index[(rows["value"] - rerun).abs() > allowed]) == []
    assert ((rows["value"] - rows["as_run"]).abs() > 4 * rows["change_std_error"] + 1e-9).any()


@pytest.mark.parametrize("view", [0.05, 0.06, 0.065, 0.08, 0.09])
def test_a_view_of_equities_leaves_the_paths_of_credit_as_they_were(study, view):
    views = views_table().replace({"return": {0.07: view}})
    few = study.replace({"paths": 200})

    before, after = (
        alm.simulate(each).scenarios.log_return("corporate")
        for each in (few, few.replace({"assumptions.returns": views}))
    )

    np.testing.assert_allclose(after, before, atol=1e-3)


def test_lower_premia_leave_a_mix_of_bonds_at_its_headline_figures(results):
    rows = results.rows("model_dependence", variant="lower-premia", mix="bonds")

    np.testing.assert_allclose(rows["value"], rows["as_run"])
    np.testing.assert_allclose(rows["change_std_error"], 0, atol=1e-6)


def test_with_lasting_losses_short_credit_keeps_its_stated_risks_over_ten_years():
    views = views_table()
    views.loc[3, ["duration", "volatility", "sovereign", "real", "world"]] = [4, 0.09, 0, 0.1, 0.7]
    views.loc[[1, 2, 4], "corporate"] = [0, 0.1, 0.7]
    mixes = {"current": {"weights": {"corporate": 0.5, "world": 0.5}}}
    study = fund_study({"mixes": mixes}, views, years=10)
    paths = next(alm.simulate(study).map(lambda block: block))

    def correlation(paths):
        scenarios, bills = paths.scenarios, paths.scenarios.log_return("bills")
        totals = ((scenarios.log_return(a) - bills).sum(axis=1) for a in ("corporate", "world"))
        return np.corrcoef(*totals)[0, 1]

    assert correlation(paths) < -0.2
    assert correlation(_with_lasting_losses(paths, ["corporate"])) == pytest.approx(0.7, abs=0.07)
    rows = alm.run_study(study, only=["model_dependence"]).rows(
        "model_dependence", variant="lasting-credit-losses"
    )
    change = (rows["value"] - rows["as_run"]).set_axis(rows["measure"])
    assert change["p5"] < -0.05
    assert change["one_year_loss"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("correlation", [0.0, 0.6, 0.97])
def test_the_error_of_a_change_is_its_scatter_over_seeds(correlation):
    rng, changes, errors = np.random.default_rng(0), [], []
    for _ in range(600):
        own, other = rng.standard_normal((2, 1_000))
        varied = 0.3 + 1.5 * (correlation * own + np.sqrt(1 - correlation**2) * other)[:200]
        measured = [(_spread_of(each).mean(), each) for each in (varied, own[:200])]
        value, error = _controlled(*measured, own.mean(), 0.2)
        changes.append(value - own.mean())
        errors.append(error)

    assert np.mean(changes) == pytest.approx(0.3, abs=0.015)
    assert np.mean(errors) == pytest.approx(np.std(changes), rel=0.1)


def test_the_sentence_gives_the_tables_figures(results):
    rows = results.rows("model_dependence", mix="current", measure="reached_probability")

    sentence = model_dependence(results).findings[0].sentence

    places = [
        sentence.index(f"{value:.0%} {word}")
        for value, word in zip(rows["value"], ["on a", "with yields", "with growth"], strict=True)
    ]
    assert places == sorted(places)
    assert f"is {rows['as_run'].iloc[0]:.0%}." in sentence


def test_a_history_that_the_free_var_refuses_leaves_the_other_variants_and_a_note():
    history = toy_history(8)
    table = history.economy.join(history.returns).reset_index()
    study = fund_study({}, paths=100).replace({"markets": {"data": table}})

    results = alm.run_study(study, only=["model_dependence"])

    assert set(results["model_dependence"]["variant"]) == {"normal-yields", "lower-premia"}
    assert "The other VAR" in results.manifest["notes"]


def test_the_ranges_of_returns_stand_beside_every_spell_of_history(study, results):
    simulation = alm.simulate(study)
    past, simulated = simulation.model.market_fit.history, simulation.scenarios
    real = (past["real_bills"] + past["excess_equity"]).to_numpy()
    spells = np.expm1([real[start : start + 6].mean() for start in range(len(real) - 5)])
    ours = np.expm1((simulated.log_return("world") - simulated.log_inflation).mean(axis=1))

    (row,) = results.rows("return_ranges", asset="world", horizon=6).to_dict("records")

    assert [row["lowest"], row["highest"]] == pytest.approx([spells.min(), spells.max()])
    assert [row["p5"], row["p95"]] == pytest.approx(np.percentile(ours, [5, 95]), abs=1e-5)
    assert row["inside"] == np.mean((spells >= row["p5"]) & (spells <= row["p95"]))
    charts, table = beside_history(results)
    assert len(charts.exhibits) == 3
    assert table.source == "return_ranges"
