import pandas as pd
import pytest

from reports.comparison import compare


def hedge(break_even_fee):
    verdict = {"strategy": "swap", "horizon": 10, "cost": 2e6, "fee": 0.02, "verdict": "undecided"}
    verdict |= dict.fromkeys(["cvar_removed", "sharpe_ratio", "payback_probability"], 0.3)
    verdict |= {"mix": "current", "explanation": "Invented.", "variance_reduction": 0.9}
    verdict |= {"break_even_fee": break_even_fee, "break_even_error": 0.001}
    verdict |= {"break_even_low": -0.01, "break_even_high": 0.05}
    return {"hedge_verdict": pd.DataFrame([verdict])}


def test_a_run_differs_from_itself_in_nothing(save_run):
    comparison = compare(save_run("old"), save_run("new"))

    assert comparison.inputs.empty
    assert (comparison.figures["change"] == 0).all()
    assert "No input changed." in comparison.summary()


def test_changed_keys_files_and_versions_are_named_with_their_effect(save_run):
    new = save_run(
        "new", assets=105e6, inputs={"members.csv": "b" * 64}, versions={"longevity-alm": "0.2.0"}
    )

    comparison = compare(save_run("old"), new)

    assert list(comparison.inputs["name"]) == [
        "fund.assets",
        "contents of members.csv",
        "version of longevity-alm",
    ]
    assert comparison.figures.loc["Funding ratio", "change"] == pytest.approx(0.15)
    assert "Funding ratio: 90.0% → 105.0% (+15 pt)" in comparison.summary()
    assert "joint effects" in comparison.summary()


def test_instruments_are_matched_by_name_not_by_place(save_run):
    swap, cap = {"name": "swap", "term": 20}, {"name": "cap", "term": 30}
    old = save_run("old", study={"instruments": [swap, cap]})
    new = save_run("new", study={"instruments": [cap, swap | {"term": 25}]})

    assert compare(old, new).inputs.to_numpy().tolist() == [
        ["study", "instruments.swap.term", "20", "25"]
    ]


@pytest.mark.parametrize(("fee", "is_noise"), [(0.0327, True), (0.0329, False)])
def test_a_change_within_both_runs_errors_is_called_noise(save_run, fee, is_noise):
    # 1.96 × √2 × 0.001 = 0.00277
    summary = compare(save_run("old", hedge(0.03)), save_run("new", hedge(fee))).summary()

    assert ("within simulation noise" in summary) == is_noise


def test_figures_and_warnings_of_one_run_only_are_shown(save_run):
    new = save_run("new", hedge(0.03), warnings=["The data is old."])

    summary = compare(save_run("old"), new).summary()

    assert "cost: 2.00 m, in the new run only" in summary
    assert "New warnings\n  The data is old." in summary
