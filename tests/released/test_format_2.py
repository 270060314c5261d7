"""What was stored in format 2 still opens."""

from pathlib import Path

import numpy as np
import pytest

import alm
import scenarios

FOLDER = Path(__file__).with_name("format-2")


@pytest.mark.parametrize("name", ["scenarios.parquet", "scenarios.csv"])
def test_a_scenario_set_gives_the_figures_and_classes_that_it_was_saved_with(name):
    stored = scenarios.load_scenarios(FOLDER / name)

    figures = [
        stored.log_return("Linkers")[2, 1],
        stored.log_return("Deposits")[1, 1],
        stored.spread("Credit")[0, 2],
        stored.curves.discount(2, 12.5)[1],
        stored.inflation_outlook.expected_log_inflation(1, 3)[0, 2],
        stored.mortality.cohort_rates("male", 65, 20)[2, 19],
    ]
    saved = [0.011101096644701963, 0.04174510199304527, 0.002081601074885793]
    saved += [0.5324904190759793, 0.02484576856579328, 0.06907082806857737]
    assert figures == pytest.approx(saved, rel=1e-12)
    assert (stored.year, stored.illiquid) == (2009, ("Property",))
    assert (stored.classes["Shares"], stored.inflation_durations) == ("equity", {"Linkers": 12})
    assert stored.mortality.process.gap_covariance.any()


def test_a_study_file_runs_on_the_defaults_of_its_format():
    results = alm.run_study(FOLDER / "study.toml", only=["funding"])

    defaults = {
        ("mortality", "model"): "local-trend",
        ("mortality", "trend"): "stochastic",
        ("assumptions", "asset_model"): "classes",
        ("fund", "mortality_error"): 0.05,
        ("fund", "sampling_risk"): True,
        ("fund", "collateral_buffer"): 0.025,
        ("fund", "indexation_volatility"): 0.015,
        ("fund", "cash_flow_years"): "calendar",
    }
    assert {keys: results.setting(*keys) for keys in defaults} == defaults
    assert set(results["funding_by_basis"]["valuation_basis"]) == {"funding", "buy-out"}


def test_a_fund_on_its_exported_set_has_the_same_funding_on_every_path(tmp_path):
    study = alm.load_study(FOLDER / "study.toml", paths=50)
    simulation = alm.simulate(study)
    file = scenarios.save_scenarios(simulation.scenarios, tmp_path / "set.parquet")

    again = alm.simulate(study.replace({"scenarios": {"data": str(file)}, "assumptions": None}))

    assert simulation.model.economy.anchored
    ratios = [each.project("current").funding_ratio for each in (simulation, again)]
    np.testing.assert_allclose(*ratios, rtol=1e-5)
