import shutil

import pandas as pd
import pytest

from alm.study.load import parse_study
from alm.study.runner import run_study
from scenarios.errors import InputError
from tests.command_line import SAMPLE

FUND = """format = 1
paths = 600
years = 6
[fund]
valuation_date = 2025-12-31
assets = 400_000_000
members = "members.csv"
indexation = { floor = 0.0, cap = 0.03 }
mixes.current = { weights = { bonds = 0.5, equity = 0.5 }, rate_hedge = 0.7 }
"""
VIEWS = '[assumptions]\nreturns = "assumptions.csv"\ncurve = "curve.csv"\ninflation = 0.025\n'
STORED = '[scenarios]\ndata = "out/scenarios.parquet"\n'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(SAMPLE, tmp_path_factory.mktemp("stored") / "sample")


@pytest.fixture(scope="module")
def generated(folder):
    results = run_study(parse_study(FUND + VIEWS + '[scenarios]\nexport = "parquet"', folder))
    results.save(folder / "out")
    return results


def test_a_fund_on_its_own_exported_scenarios_gets_the_same_figures(folder, generated):
    again = run_study(parse_study(FUND + STORED, folder))

    for name in ("liabilities", "funding", "stresses"):
        pd.testing.assert_frame_equal(again[name], generated[name], rtol=1e-9, obj=name)
    assert "mortality_rates" not in again  # the built-in history, which nothing then rests on


def test_storing_scenarios_does_not_narrow_the_doubt_about_a_swaps_worth(folder, generated):
    swap = '[[instruments]]\nname = "swap"\nkind = "indemnity-swap"\nquote = { premium = 0.003 }\n'

    fresh, stored = (
        run_study(parse_study(FUND + paths + swap, folder))["hedge_verdict"].iloc[0]
        for paths in (VIEWS, STORED)
    )

    assert stored["break_even_high"] == pytest.approx(fresh["break_even_high"], rel=0.05)
    assert stored["verdict"] == fresh["verdict"]


def test_the_same_scenarios_as_an_outside_table_give_nearly_the_same_fan(folder, generated):
    saved = pd.read_parquet(folder / "out" / "scenarios.parquet")
    saved.filter(regex="^(path|year|inflation$|return:|spot:)").to_csv(
        folder / "theirs.csv", index=False
    )

    outside = run_study(parse_study(FUND + '[scenarios]\ndata = "theirs.csv"', folder))

    fan = ["p5", "p25", "p50", "p75", "p95"]
    pd.testing.assert_frame_equal(outside["funding"][fan], generated["funding"][fan], rtol=0.04)
    assert "independently" in outside.notes["Stored scenarios"]


def test_optimisers_are_fitted_to_stored_paths_that_do_not_judge_them(folder, generated):
    results = run_study(parse_study(FUND + STORED + "[allocation]\npoints = 3", folder))

    assert results.record["paths"] == 450
    assert set(results["frontier"]["basis"]) == {"assets", "surplus"}


def test_a_set_made_for_another_date_is_refused(folder, generated):
    with pytest.raises(InputError, match="end of 2025"):
        run_study(parse_study(FUND.replace("2025-12-31", "2026-12-31") + STORED, folder))


def test_with_no_risk_on_any_path_every_frontier_holds_the_best_asset(folder):
    rates = {"inflation": 0.02, "return:bills": 0.03, "return:bonds": 0.041, "return:equity": 0.07}
    paths = pd.DataFrame([{"path": p, "year": y} for p in range(400) for y in range(7)])
    paths = paths.assign(**rates, **{f"spot:{term}": 0.03 for term in (1, 10, 30)})
    paths.loc[paths["year"] == 0, list(rates)] = None
    paths.to_csv(folder / "riskless.csv", index=False)
    keys = '[scenarios]\ndata = "riskless.csv"\n[allocation]\npoints = 2\nhorizons = [1, 5]'

    frontier = run_study(parse_study(FUND + keys, folder))["frontier"]

    assert frontier["weight:equity"].to_numpy() == pytest.approx(1)


@pytest.mark.parametrize("improved", ["", "improvements = { long_term_rate = 0.015 }\n"])
def test_a_base_table_is_rolled_forward_only_on_a_history_that_is_meant(folder, improved):
    fund = FUND + "base_table = { female = 3533, male = 3534, year = 2012 }\n" + improved
    history = '[mortality]\ndata = "builtin"\nyears = [1990, 2007]\nresamples = 0\n'
    values = {}
    for name, keys in {"usual": "", "recent": history}.items():
        made = parse_study(fund + VIEWS + keys + '[scenarios]\nexport = "parquet"', folder)
        (results := run_study(made, only=["liabilities"])).save(folder / name)
        stored = f'[scenarios]\ndata = "{name}/scenarios.parquet"\n'
        again = run_study(parse_study(fund + stored + keys, folder), only=["liabilities"])
        pd.testing.assert_frame_equal(again["liabilities"], results["liabilities"], rtol=1e-9)
        values[name] = results["liabilities"].set_index("measure")["value"]["present_value"]

    assert values["usual"] != pytest.approx(values["recent"], rel=1e-3)
    with pytest.raises(InputError, match=r"Add the \[mortality\] section"):
        run_study(parse_study(fund + stored, folder), only=["liabilities"])


def test_a_stored_sets_own_level_of_mortality_is_not_taken_for_an_improvement(folder):
    keys = '[mortality]\ndata = "builtin"\nyears = [1990, 2007]\nresamples = 0\n'
    fund = FUND + "base_table = { female = 3533, male = 3534, year = 2024 }\n"
    made = parse_study(fund + VIEWS + keys + '[scenarios]\nexport = "parquet"', folder)
    (results := run_study(made, only=["liabilities"])).save(folder / "level")
    another = '[scenarios]\ndata = "level/scenarios.parquet"\n[mortality]\ndata = "builtin"'

    again = run_study(parse_study(fund + another, folder), only=["liabilities"])

    # The two histories can differ only over the one year since the table's.
    ours, theirs = (each["liabilities"].set_index("measure")["value"] for each in (again, results))
    assert ours["present_value"] == pytest.approx(theirs["present_value"], rel=2e-3)
