"""Contracts, targets, `like` and open plans as a user states them, and the Python API on top."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import alm
import reports
from reports.descriptions import sponsor
from scenarios.errors import InputError
from tests.alm.fund.test_open_plan import FLOWS
from tests.toy_fund import toy_members

VIEWS = pd.DataFrame(
    {
        "asset": ["Cash", "Gilts", "Linkers", "Shares"],
        "class": ["cash", "government", "linked", "equity"],
        "return": [0.04, 0.04, 0.04, 0.07],
        "volatility": [0.005, 0.11, 0.10, 0.16],
        "duration": [None, 15, 15, None],
        "Cash": [1, 0, 0, 0],
        "Gilts": [0, 1, 0.8, 0],
        "Linkers": [0, 0.8, 1, 0],
        "Shares": [0, 0, 0, 1],
    }
)
HEAD = {"format": 2, "paths": 200, "years": 16, "markets": {"data": "builtin", "resamples": 0}}
HEAD["assumptions"] = {"returns": VIEWS, "curve": 0.04, "inflation": 0.025}
CURRENT = {"weights": {"Cash": 0.2, "Gilts": 0.3, "Shares": 0.5}, "rate_hedge": 0.8}

SCHEME = alm.Study.from_dict(
    HEAD
    | {
        "fund": {
            "valuation_date": "2007-12-31",
            "assets": 40e6,
            "members": toy_members().assign(Insured=["N"] * 6 + ["Y"] * 2),
            "bases": {"ongoing": {"discount_spread": 0.005}, "buy-out": {"loading": 0.03}},
            "contributions": {"schedule": {"2008": 1e6, "2010": 5e5}},
            "target": {"basis": "buy-out", "ratio": 2.5, "year": 2017, "settle": True},
            "mixes": {
                "current": CURRENT,
                "swapped": {"like": "current", "longevity_hedge": 1.0},
                "insured": {"like": "current", "buy_in": "new"},
            },
        },
        "instruments": [
            {"name": "swap", "kind": "indemnity-swap", "quote": {"premium": 0.03}},
            {"name": "old", "kind": "buy-in", "members": {"Insured": "Y"}, "held": True},
            {
                "name": "new",
                "kind": "buy-in",
                "members": {"status": "pensioner", "Insured": "N"},
                "quote": {"spread_bp": 20},
            },
        ],
    }
)
PLAN = alm.Study.from_dict(
    HEAD
    | {
        "fund": {
            "valuation_date": "2023-12-31",
            "assets": 800,
            "projection": FLOWS.reset_index(names="year"),
            "reported_liability": 1000,
            "discount_rate": 0.07,
            "contributions": {"amortisation": {"years": 20, "growth": 0.03, "smoothing_years": 5}},
            "mixes": {"current": {"weights": {"Gilts": 0.3, "Shares": 0.7}}},
        }
    }
)


@pytest.fixture(scope="module")
def results():
    return alm.run_study(SCHEME, only=["liabilities", "funding", "stresses"])


def test_today_has_one_funding_ratio_on_each_basis_and_it_counts_the_held_buy_in(results):
    today = results["valuation_bases"].set_index("valuation_basis")
    fans = results["funding_by_basis"].query("mix == 'current' and year == 0")
    base = results["stresses"].query("mix == 'current' and stress == 'base'")

    assert (today["funding_ratio"] > 1.1 * 40e6 / today["present_value"]).all()
    assert list(fans["p50"]) == pytest.approx(list(today["funding_ratio"]), rel=1e-9)
    assert base["funding_ratio"].item() == pytest.approx(today["funding_ratio"]["ongoing"])


def test_a_schedule_is_paid_in_its_calendar_years(results):
    paid = results["funding"].query("mix == 'current'").set_index("calendar_year")

    assert list(paid.loc[2007:2011, "contributions_p95"]) == [0, 1e6, 0, 5e5, 0]


def test_only_the_named_analyses_run_and_report_with_no_folder(results):
    assert "funding" in results
    assert not {"term_structure", "prices", "hedge_verdict"} & set(results.tables)
    assert reports.headlines(results)
    with pytest.raises(InputError, match='Did you mean "funding"'):
        alm.run_study(SCHEME, only=["fundng"])


def test_a_simulation_projects_a_mix_or_its_name_to_the_figures_of_the_run(results):
    simulation = alm.simulate(SCHEME)

    by_name, own = simulation.project("current"), simulation.project(alm.Mix(**CURRENT))

    assert own.funding_ratio.shape == own.contributions.shape == (simulation.scenarios.paths, 17)
    pd.testing.assert_frame_equal(by_name.assets, own.assets)
    fan = results["funding"].query("mix == 'current'")["p25"]
    assert list(own.funding_ratio.quantile(0.25)) == pytest.approx(list(fan))


def test_a_mix_like_another_follows_a_change_in_it_and_never_glides_to_itself():
    glide = {"to": "swapped", "from_funding": 1.0, "to_funding": 1.1}

    mixes = SCHEME.replace(
        {"fund.mixes.current": CURRENT | {"rate_hedge": 0.5, "glide": glide}}
    ).fund.mixes

    assert (mixes["swapped"].rate_hedge, mixes["swapped"].longevity_hedge) == (0.5, 1.0)
    assert (mixes["swapped"].glide, mixes["insured"].glide.to) == (None, "swapped")


@pytest.mark.parametrize(
    ("study", "change", "message"),
    [
        (SCHEME, {"instruments.new.members": {"Insured": "maybe"}}, 'instrument "new"'),
        (SCHEME, {"instruments.new.members": {"status": "pensioner"}}, "some lives twice"),
        (SCHEME, {"instruments.new.quote": None}, "held = true, or has a quote"),
        (SCHEME, {"fund.assets": 1e6}, "the liquid assets are 1,000,000"),
        (SCHEME, {"fund.mixes.insured.buy_in": "nwe"}, 'no buy-in "nwe"'),
        (SCHEME, {"fund.mixes.current.like": "swapped"}, "like itself"),
        (SCHEME, {"fund.target.year": 2030}, "runs from 2008 to 2023"),
        (SCHEME, {"fund.target.basis": "buyout"}, 'Did you mean "buy-out"'),
        (SCHEME, {"fund.contributions.schedule": {2007: 1e6}}, "2007 is too early"),
        (SCHEME, {"fund.contributions.schedule": {2008: 1.5}}, "Write it in full"),
        (SCHEME, {"fund.trading_cost": {"Share": 0.01}}, 'no asset "Share"'),
        (PLAN, {"fund.discount_rate": None}, "needs discount_rate"),
        (PLAN, {"fund.timing": "end"}, "timing can have no effect"),
        (PLAN, {"fund.contributions": None}, "does not say what the employer pays"),
        (PLAN, {"years": 31}, "Write years = 30"),
    ],
)
def test_what_cannot_be_done_is_refused(study, change, message):
    with pytest.raises(InputError, match=message):
        alm.run_study(study.replace(change), only=["funding"])


def test_an_open_plan_in_surplus_is_offered_no_key_that_it_would_refuse():
    rich = PLAN.replace({"fund.assets": 3 * PLAN.fund.assets})

    said = {each.code: each.message for each in alm.run_study(rich, only=["funding"]).cautions}

    assert "`" not in said["large-surplus"]


@pytest.mark.parametrize("months", [-6, 0])
def test_an_open_plans_years_keep_their_actuarys_names(months):
    day = pd.Timestamp(PLAN.fund.valuation_date) + pd.DateOffset(months=months)
    study = PLAN.replace({"fund.valuation_date": str(day.date())})

    rates = alm.run_study(study, only=["funding"]).rows("funding_policy", measure="employer_rate")

    assert rates["calendar_year"].iloc[0] == PLAN.fund.valuation_date.year + 1


def test_an_open_plans_first_year_is_its_normal_cost_and_one_layer():
    results = alm.run_study(PLAN, only=["liabilities", "funding"])

    rates = results["funding_policy"].query("measure == 'employer_rate'").set_index("year")
    layer = 200 / sum(1.03**k / 1.07 ** (k + 0.5) for k in range(20))
    assert list(rates.loc[1, ["p5", "p95"]]) == pytest.approx([0.072 + layer / 200] * 2)
    assert rates.loc[10, "p95"] > rates.loc[10, "p5"] + 0.1
    today = results["liabilities"].set_index("measure")["value"]
    assert today["employer_rate"] == pytest.approx(rates.loc[1, "p50"])
    assert f"{today['employer_rate']:.1%} of payroll" in reports.headlines(results)[1]


@pytest.mark.parametrize(("bond", "flow"), [("Gilts", "fixed"), ("Linkers", "inflation_linked")])
def test_a_bond_that_matches_a_payment_matches_it_on_every_path_and_under_every_stress(bond, flow):
    flows = pd.DataFrame({"year": range(2008, 2023), flow: np.eye(15)[-1]})
    worth = (1.025 if bond == "Linkers" else 1) ** 15 / 1.04**15
    fund = {"valuation_date": "2007-12-31", "timing": "end", "assets": worth, "cash_flows": flows}
    mix = {"weights": {bond: 1.0}, "rate_hedge": 1.0, "inflation_hedge": float(bond == "Linkers")}

    results = alm.run_study(
        alm.Study.from_dict(HEAD | {"fund": fund | {"mixes": {"current": mix}}}),
        only=["funding", "stresses"],
    )

    assert list(results["funding"].loc[1, ["p5", "p95"]]) == pytest.approx([1, 1], abs=1e-9)
    assert list(results["stresses"]["funding_ratio"]) == pytest.approx([1] * 8, abs=1e-9)
    assert results["mixes"].loc[0, ["rate_overlay", "inflation_overlay"]].max() < 1e-6


def test_a_buy_ins_price_over_its_liability_is_part_of_the_years_loss():
    mixes = {name: {"weights": {"Gilts": 1.0}} for name in ("current", "insured")}
    mixes["insured"]["buy_in"] = "new"
    changes = {"fund.mixes": mixes, "fund.contributions": None, "fund.target": None}
    study = SCHEME.replace(changes | {"instruments.new.quote": {"premium": 0.2}})
    simulation = alm.simulate(study)
    today, later = simulation.project("current").surplus[0], simulation.project("insured").surplus

    results = alm.run_study(study, only=["funding"])

    loss = results.rows("one_year_loss", mix="insured")["loss"].item()
    assert (today - later[0]).mean() > 0.1 * loss
    assert ((today - later[1]) > loss).mean() == pytest.approx(0.05, abs=0.006)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"floor": 0.2}, "never pays less than 20% of payroll"),
        ({"layers": [{"balance": 200, "years": 6}]}, "already agreed, which end within 6 years"),
    ],
)
def test_the_paper_gives_the_whole_of_the_employers_rule(changes, words):
    rule = {f"fund.contributions.amortisation.{key}": each for key, each in changes.items()}

    assert words in sponsor(alm.run_study(PLAN.replace(rule), only=["liabilities"]))


def test_the_paper_describes_no_rule_where_a_column_takes_its_place():
    stated = FLOWS.reset_index(names="year").assign(employer_contributions=30.0)

    text = sponsor(alm.run_study(PLAN.replace({"fund.projection": stated}), only=["liabilities"]))

    assert "in the actuary's projection" in text
    assert "instalments" not in text


def test_an_open_plan_is_not_shown_under_a_stress_that_it_cannot_feel():
    with pytest.raises(InputError, match="does not respond to death rates"):
        alm.run_study(PLAN.replace({"stresses": [{"name": "old", "life_expectancy": 3}]}))

    dearer = PLAN.replace({"stresses": [{"name": "prices", "inflation": 0.03}]})
    cautions = alm.run_study(dearer, only=["stresses"]).cautions

    assert any(each.decisive and "only the linked bonds" in each.message for each in cautions)


def test_an_open_plan_refuses_a_closed_funds_contributions():
    with pytest.raises(InputError, match="Amortisation"):
        replace(alm.simulate(PLAN).fund, contributions=alm.Contributions(regular=10.0))
