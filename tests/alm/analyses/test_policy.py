"""The best fixed mix and the best glide path, judged on paths that did not choose them."""

import tomllib

import numpy as np
import pytest

import alm
from scenarios.errors import InputError
from tests.alm.study.test_end_game_section import HEAD, PLAN
from tests.toy_fund import toy_members

MIXES = {
    "current": {"weights": {"Cash": 0.1, "Gilts": 0.4, "Shares": 0.5}},
    "safe": {"weights": {"Cash": 0.3, "Gilts": 0.6, "Shares": 0.1}, "rate_hedge": 1.0},
    "bold": {"weights": {"Shares": 1.0}},
}
STUDY = alm.Study.from_dict(
    HEAD
    | {
        "paths": 1_500,
        "years": 6,
        "fund": {
            "valuation_date": "2007-12-31",
            "assets": 23e6,
            "members": toy_members(),
            "trading_cost": 0.002,
            "target": {"ratio": 1.0, "year": 2013},
            "mixes": MIXES,
        },
        "instruments": [{"name": "swap", "kind": "indemnity-swap", "quote": {"premium": 0.005}}],
        "allocation": {"limits": {"Shares": {"max": 0.7}}},
        "policy": {"triggers": 3},
    }
)


@pytest.fixture(scope="module")
def results():
    return alm.run_study(STUDY, only=["policy", "funding"])


@pytest.fixture(scope="module")
def simulation():
    return alm.simulate(STUDY.replace({"paths": 600}))


def test_the_best_fixed_mix_beats_each_mix_in_the_mandate_and_the_glide_path_beats_it(results):
    outcomes = results["policy_outcomes"].set_index("mix")
    shortfall = outcomes["mean_shortfall"]

    assert list(outcomes.index[~outcomes["within_limits"]]) == ["bold"]
    assert shortfall["best fixed"] <= shortfall[["current", "safe"]].min()
    assert shortfall["best rule"] < shortfall["best glide"] < shortfall["best fixed"]
    assert shortfall["best rule"] < 0.9 * shortfall["best fixed"]


def test_every_step_keeps_the_mandate_and_the_buffer_and_risk_falls_as_funding_rises(results):
    steps = results["policy"].query("mix == 'best glide'")

    assert 2 <= len(steps) <= 3
    assert steps["from_funding"].is_monotonic_increasing
    assert steps["weight:Shares"].iloc[-1] < steps["weight:Shares"].iloc[0] <= 0.7
    assert steps.filter(like="weight:").sum(axis=1).to_numpy() == pytest.approx(1)
    assert (
        results["collateral"].set_index("mix")["meets_buffer"][["best fixed", "best glide"]].all()
    )


def test_the_policys_figures_are_those_of_the_fans_and_the_target(results):
    last = results["target"].query("year == 2013").set_index("mix")
    outcomes = results["policy_outcomes"].set_index("mix").loc[last.index]

    for column in ("mean_shortfall", "reached_probability"):
        assert list(outcomes[column]) == pytest.approx(list(last[column]), abs=1e-8)


def test_the_pasted_mixes_give_the_figures_that_were_reported(results):
    pasted = tomllib.loads("\n".join(results["policy_toml"]["toml"]))["fund"]["mixes"]

    again = alm.run_study(STUDY.replace({"fund.mixes": MIXES | pasted}), only=["funding"])

    assert "policy" not in again
    for kind in ("fixed", "glide"):
        then = results["funding"].query(f"mix == 'best {kind}'").drop(columns="mix")
        now = again["funding"].query(f"mix == 'chosen {kind}'").drop(columns="mix")
        np.testing.assert_allclose(now, then, rtol=1e-12)


def test_a_paired_error_is_that_of_the_differences_path_by_path(simulation):
    best = alm.best_policy(simulation, triggers=2)
    glide, own = (
        np.maximum(1 - simulation.project(mix).funding_ratio[6], 0)
        for mix in (best.mixes["best glide"], "current")
    )

    row = best.findings["policy_differences"].query("mix == 'best glide' and against == 'current'")

    assert row["difference"].item() == pytest.approx((glide - own).mean())
    assert row["std_error"].item() == pytest.approx((glide - own).sem())


def test_each_objective_wins_on_its_own_terms_and_the_gamble_is_called_out(simulation):
    found = {
        objective: alm.best_policy(simulation, objective, triggers=2).findings
        for objective in ("squared-shortfall", "probability", "cost")
    }
    careful, gambler, cheap = (
        each["policy_outcomes"].set_index("mix").loc["best glide"] for each in found.values()
    )

    assert gambler["reached_probability"] > careful["reached_probability"]
    assert gambler["funding_p5"] < careful["funding_p5"]
    assert cheap["sponsor_cost"] < gambler["sponsor_cost"]
    assert "policy-gambles" in [each.code for each in found["probability"].cautions]


def test_an_open_plan_has_a_best_policy_and_one_out_of_reach_is_told_so():
    study = PLAN.replace({"fund.target": {"ratio": 2.5, "year": 2026}, "policy": {"triggers": 2}})

    results = alm.run_study(study, only=["policy"])

    assert results["policy_outcomes"]["reached_probability"].max() < 0.05
    assert "policy-out-of-reach" in [each.code for each in results.cautions if each.decisive]


def test_a_mix_cannot_take_the_name_of_a_best_policy():
    study = PLAN.replace({"fund.mixes.best fixed": {"like": "current"}, "policy": {}})

    with pytest.raises(InputError, match="Rename it"):
        alm.run_study(study, only=["policy"])


def test_the_published_corporate_plans_glide_path_cuts_its_shortfall_by_a_seventh(shared):
    study = alm.load_study(shared / "studies" / "format-2" / "corporate-plan.toml")

    results = alm.run_study(study.replace({"paths": 2_000, "years": 10}), only=["policy"])

    shortfall = results["policy_outcomes"].set_index("mix")["mean_shortfall"]
    assert shortfall["best glide"] <= 0.85 * shortfall["best fixed"]
    assert shortfall["best fixed"] <= shortfall[["current", "hibernation"]].min()
    assert "policy-leans-on-credit" in [each.code for each in results.cautions]
