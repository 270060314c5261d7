"""What is recommended keeps the limits and the buffer at every step, or says that it does not."""

import pandas as pd
import pytest

import alm
import reports
from reports.outline import outline
from reports.results import open_results
from scenarios import InputError
from tests.toy_markets import fund_study

RISKY = {"weights": {"world": 0.9, "deposits": 0.1}}
SAFE = {"weights": {"sovereign": 0.8, "deposits": 0.2}, "rate_hedge": 1.0}
THIN = {"weights": {"world": 0.85, "deposits": 0.15}, "rate_hedge": 1.0}


def funding(study):
    return alm.run_study(study, only=["liabilities", "funding"])


def verdict(results):
    return outline(open_results(results)).findings[-1]


@pytest.mark.parametrize(
    ("limits", "broken"),
    [
        ({"limits": {"sovereign": {"max": 0.5}}}, '"sovereign" at most 50%'),
        ({"turnover": 0.3}, "turnover at most 30%"),
        ({"hedges": {"rate": {"max": 0.6}}}, "the rate hedge at most 60%"),
        ({"limits": {"sovereign": {"max": 0.8}}}, None),
        ({"hedges": {"rate": {"min": 0.6}}}, None),
    ],
)
def test_a_move_beyond_the_limits_says_so(limits, broken):
    study = fund_study({"assets": 140.0, "mixes": {"current": RISKY, "safe": SAFE}}, paths=300)

    said = verdict(funding(study.replace({"allocation": limits})))

    assert said.gist.endswith("if the limits can be widened") == bool(broken)
    assert broken is None or broken in said.caveat


@pytest.mark.parametrize(
    ("bonds", "limit", "broken"),
    [
        (0.8, {"max": 0.5}, ["the rate hedge at most 50%, on today's assets"]),
        (0.8, {"max": 0.0}, []),
        (0.8, {"min": 0.5}, []),
        (0.1, {"min": 0.5}, ["the rate hedge at least 50%, on today's assets"]),
    ],
)
def test_a_range_of_hedge_ratios_counts_the_bonds(bonds, limit, broken):
    other = {"weights": {"sovereign": bonds, "deposits": 1 - bonds}}
    study = fund_study({"mixes": {"current": RISKY, "other": other}}, paths=100)

    found = funding(study.replace({"allocation": {"hedges": {"rate": limit}}})).cautions

    assert [x for c in found if c.code == "beyond-limits" for x in c.figures["limits"]] == broken


def test_bonds_are_not_said_to_overhedge_a_step_that_has_been_left_behind():
    glide = {"to": "safe", "from_funding": 0.5, "to_funding": 0.6}
    mixes = {"current": RISKY | {"rate_hedge": 0.2, "glide": glide}, "safe": SAFE}

    found = funding(fund_study({"assets": 100.0, "mixes": mixes}, paths=100)).cautions

    assert "bonds-overhedge" not in [each.code for each in found]


def test_a_step_below_today_is_judged_on_the_assets_that_the_fund_would_then_have():
    glide = {"to": "safe", "from_funding": 0.8, "to_funding": 0.8, "reversible": True}
    study = fund_study(
        {"assets": 170.0, "mixes": {"current": THIN | {"glide": glide}, "safe": SAFE}}
    )
    study = study.replace({"paths": 100})
    poorer = {
        "fund.assets": 0.8 * alm.simulate(study).fund.value(),
        "fund.mixes.current.glide": None,
    }

    gliding, there = (
        funding(each).rows("collateral", mix="current") for each in (study, study.replace(poorer))
    )

    assert gliding["least_headroom_bp"].item() == pytest.approx(there["headroom_bp"].item())


@pytest.mark.parametrize("assets", [120.0, 135.0, 150.0])
def test_every_step_of_the_best_glide_path_meets_the_buffer(assets):
    fund = {"assets": assets, "target": {"ratio": 1.25, "year": 2031}, "collateral_buffer": 0.04}
    study = fund_study(fund, paths=400).replace({"policy": {"objective": "squared-shortfall"}})

    results = alm.run_study(study, only=["policy", "funding"])

    assert results["collateral"]["meets_buffer"].all()


@pytest.mark.parametrize("mixes", [(SAFE, RISKY), (RISKY, THIN), (THIN, SAFE)])
def test_a_fund_that_every_mix_ruins_is_told_to_pay_more(mixes):
    named = dict(zip(("current", "other"), mixes, strict=True))
    study = fund_study({"assets": 30.0, "mixes": named}, paths=300)

    assert verdict(funding(study)).gist == "No mix is enough: more must be paid in"


def test_a_target_that_is_met_is_not_given_a_chance():
    results = funding(fund_study({"assets": 170.0, "target": {"year": 2030}}, paths=100))

    assert "the fund is there now" in reports.headlines(results)[1]


@pytest.mark.parametrize(("curve", "warned"), [(-0.004, True), (0.04, False)])
def test_a_run_warns_where_the_floor_on_yields_makes_hedging_dear(curve, warned):
    study = fund_study({"mixes": {"current": SAFE}}, years=10).replace({"assumptions.curve": curve})

    assert ("overlay-premium" in [each.code for each in funding(study).cautions]) == warned


def test_surplus_that_is_released_today_is_no_collateral():
    study = fund_study({"assets": 190.0, "mixes": {"current": THIN}}, paths=100)
    changes = (
        {"fund.surplus_release": {"above": 1.05}},
        {"fund.assets": 1.05 * alm.simulate(study).fund.value()},
    )

    released, poorer = (funding(study.replace(each))["collateral"] for each in changes)

    for column in ("headroom_bp", "collateral"):
        assert released[column].item() == pytest.approx(poorer[column].item())


@pytest.mark.parametrize("release", [{}, {"surplus_release": {"above": 1.05}}])
def test_the_best_policy_keeps_the_buffer_and_the_least_hedge_or_says_so(release):
    fund = {"assets": 170.0, "target": {"ratio": 1.6, "year": 2031}, "collateral_buffer": 0.04}
    keys = {"policy": {"objective": "cost"}, "allocation": {"hedges": {"rate": {"min": 0.9}}}}
    study = fund_study(fund | release, paths=400).replace(keys)

    results = alm.run_study(study, only=["policy", "funding"])

    short = results["policy"].query("rate_hedge < 0.9 - 1e-6")["mix"]
    said = {each.figures["mix"] for each in results.cautions if each.code == "beyond-limits"}
    assert results["collateral"]["meets_buffer"].all()
    assert set(short) == said
    assert release or not said


def test_a_hedge_with_nothing_to_post_is_warned_of():
    flows = pd.DataFrame({"year": range(2026, 2046), "inflation_linked": 8.0})
    bare = {"weights": {"world": 1.0}, "inflation_hedge": 1.0}

    results = funding(fund_study({"cash_flows": flows, "mixes": {"current": bare}}, paths=200))

    assert "collateral-runs-out" in [each.code for each in results.cautions]


def test_the_paper_says_when_a_year_ends_after_its_name():
    study = fund_study({"valuation_date": "2026-03-31", "target": {"year": 2030}}, paths=100)

    assert "2030 is the year to March 2031" in reports.headlines(funding(study))[1]


def test_a_mix_keeps_its_own_weights_and_refuses_percentages():
    weights = {"world": 1.0}
    mix = alm.Mix(weights)

    weights.clear()

    assert mix.weights == {"world": 1.0}
    with pytest.raises(InputError, match=r"0\.8 is 80%"):
        alm.Mix(mix.weights, rate_hedge=80)
    with pytest.raises(InputError, match=r"Write 95% as 0\.95"):
        alm.Glide(mix, 95, 110)
