"""Assets that match must match, and the studies of format 2 that say so."""

import numpy as np
import pandas as pd
import pytest

import alm
from scenarios import InputError
from tests.toy_economy import toy_history
from tests.toy_markets import INFLATION, TERM, fund_study, views_table

MATCHED_VALUE = 100 / 1.042**TERM
RATE_STRESSES = ["rates +100bp", "rates -100bp"]


def matched(kind, mixes, uplift=1.0):
    flows = pd.DataFrame({"year": np.arange(2026, 2026 + TERM), kind: [0.0] * (TERM - 1) + [100.0]})
    return fund_study(
        {"cash_flows": flows, "assets": MATCHED_VALUE * uplift, "mixes": mixes}, years=1
    )


def stressed(study, mix):
    table = alm.run_study(study, only=["stresses"])["stresses"]
    return table[table["mix"] == mix].set_index("stress")["funding_ratio"]


@pytest.fixture(scope="module")
def fixed():
    return matched("fixed", {"current": {"weights": {"sovereign": 1.0}}})


def test_a_government_bond_matches_a_fixed_payment_on_every_path_and_in_every_stress(fixed):
    ratios = alm.simulate(fixed).project("current").funding_ratio

    np.testing.assert_allclose(ratios, 1, atol=1e-9)
    assert stressed(fixed, "current")[RATE_STRESSES].tolist() == pytest.approx([1, 1], abs=1e-9)


@pytest.mark.parametrize("model", ["anchored", "var"])
def test_a_linked_bond_matches_a_linked_payment_and_a_government_bond_does_not(model):
    mixes = {"current": {"weights": {"real": 1.0}}, "nominal": {"weights": {"sovereign": 1.0}}}
    study = matched("inflation_linked", mixes, (1 + INFLATION) ** TERM)
    study = study.replace({"markets": {"data": "builtin", "model": model}})

    simulation = alm.simulate(study)

    np.testing.assert_allclose(simulation.project("current").funding_ratio, 1, atol=1e-9)
    assert simulation.project("nominal").funding_ratio[1].std() > 0.03
    np.testing.assert_allclose(stressed(study, "current"), 1, atol=1e-9)


def test_half_in_credit_has_half_the_spread_risk_that_the_stated_matrix_implies(fixed):
    simulation = alm.simulate(fixed.replace({"paths": 8_000}))

    def risk(share):
        mix = alm.Mix({"sovereign": 1 - share, "corporate": share})
        return simulation.project(mix).funding_ratio[1].std()

    # Both bonds have the payment's duration, so the risk is that of their difference.
    difference = np.sqrt(0.10**2 + 0.11**2 - 2 * 0.6 * 0.10 * 0.11) / 1.03
    assert risk(1.0) == pytest.approx(difference, rel=0.06)
    assert risk(0.5) == pytest.approx(risk(1.0) / 2)


def test_renaming_the_assets_changes_no_figure_of_a_fund():
    names = {"deposits": "US equity", "sovereign": "stocks", "real": "cash", "world": "long bonds"}

    def run(names):
        weights = {"deposits": 0.1, "sovereign": 0.2, "real": 0.2, "world": 0.5}
        mix = {"weights": {names.get(a, a): w for a, w in weights.items()}, "rate_hedge": 0.9}
        table = views_table().rename(columns=names).replace({"asset": names})
        study = fund_study({"mixes": {"current": mix}}, table, paths=200)
        return alm.run_study(study, only=["funding", "stresses", "model_dependence"])

    before, after = run({}), run(names)

    for table in ("funding", "funding_summary", "collateral", "stresses", "model_dependence"):
        pd.testing.assert_frame_equal(before[table], after[table])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (views_table().replace("government", "goverment"), r'"goverment" is not.* government'),
        (views_table().drop(columns="duration"), r'"sovereign" is of class government.*`duration`'),
        (views_table().rename(columns={"world": "bills"}).replace("world", "bills"), "its class"),
    ],
    ids=["unknown class", "no duration", "bills that are not cash"],
)
def test_a_class_that_cannot_be_honoured_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        alm.simulate(fund_study({}, table))


def test_a_real_curve_gives_breakevens_and_is_never_taken_for_the_nominal_one():
    real = pd.DataFrame({"maturity": [1, TERM, 30], "real rate": ["1%", "1.5%", "1.8%"]})
    study = fund_study({}, paths=10)

    outlook = alm.simulate(
        study.replace({"assumptions.inflation": real})
    ).scenarios.inflation_outlook

    assert np.exp(outlook.expected_log_inflation(0, TERM)[0].mean()) == pytest.approx(1.042 / 1.015)
    with pytest.raises(InputError, match=r"real.*inflation"):
        alm.simulate(study.replace({"assumptions.curve": real}))


@pytest.mark.parametrize(
    ("changes", "warned"),
    [({}, False), ({"format": 1}, True), ({"markets": {"data": "builtin", "model": "var"}}, True)],
)
def test_a_fund_on_the_free_var_is_warned_on_its_first_screen(changes, warned):
    results = alm.run_study(fund_study({}).replace(changes), only=["assumptions"])

    decisive = {each["code"] for each in results.manifest["cautions"] if each["decisive"]}
    assert ("narrow-ranges" in decisive) == warned


def test_a_history_of_pegged_rates_runs_and_the_record_has_the_shocks_that_were_drawn():
    history = toy_history(40)
    table = history.economy.join(history.returns).assign(bills=0.001, short_yield=0.001)
    table = table.set_axis(table.index - 17).reset_index()

    results = alm.run_study(fund_study({}).replace({"markets": {"data": table}}), only=["markets"])

    assert "qk" in results["history"]
    assert results["term_structure"].notna().all(axis=None)
    assert results.setting("markets", "shocks") == "student-t"


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"assumptions.horizon": 20}, "horizon has no use"),
        ({"fund.bases": {"own": {"spread_follows": "corporate"}}}, 'asset_model = "classes"'),
    ],
)
def test_keys_that_need_asset_classes_are_refused_without_them(keys, advice):
    study = fund_study({}, paths=100).replace(keys)

    assert alm.simulate(study).fund.value() > 0
    with pytest.raises(InputError, match=advice):
        alm.simulate(study.replace({"assumptions.asset_model": "regression"}))


@pytest.mark.parametrize(("model", "warned"), [("classes", False), ("regression", True)])
def test_a_linked_bond_that_counts_as_nominal_is_warned_of(model, warned):
    study = fund_study({}, paths=100).replace({"assumptions.asset_model": model})

    found = alm.run_study(study, only=["economy"]).cautions

    assert ("linked-as-nominal" in [each.code for each in found]) == warned
