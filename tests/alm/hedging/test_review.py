from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from alm.hedging.basis import BasisRisk
from alm.hedging.collateral import collateral, market_values
from alm.hedging.review import residual_risk, risk_against_cost
from alm.hedging.strategies import full_indemnity
from alm.instruments.mortality import QForward
from alm.instruments.survivor import SurvivorBond, SurvivorSwap
from alm.liabilities.paths import central_path
from scenarios.mortality.paths import MortalityPaths, survival
from tests.alm.hedging.toy import CURVE, fresh, toy_problem

SAME = {"index": SurvivorSwap("male", 65, 55)}
WHOLE = pd.Series({"index": 1_000.0})
BASIS = BasisRisk(0.02, 0.8)


def test_an_index_hedge_removes_the_trend_and_leaves_basis_and_sampling_risk():
    problem = toy_problem(SAME, basis=BASIS, sampling=True)
    layers = problem.layers(fresh(8_000))

    before, after = residual_risk(layers, 0 * WHOLE), residual_risk(layers, WHOLE)

    assert before["share"].sum() == pytest.approx(1)
    assert after["variance"].sum() == pytest.approx(layers["sampling"].losses(WHOLE).var(ddof=1))
    assert after.loc["trend", "share"] < 1e-4
    for source, only in [("basis", {"basis": BASIS}), ("sampling", {"sampling": True})]:
        alone = toy_problem(SAME, **only).simulate(fresh(8_000)).losses(WHOLE).var()
        assert after.loc[source, "variance"] == pytest.approx(alone, rel=0.05)


def test_risk_falls_and_cost_rises_in_a_line_with_the_share_of_an_indemnity_swap():
    problem = toy_problem({}, indemnity=0.04, sampling=True)
    half = 0.5 * full_indemnity(problem).notionals

    curve = risk_against_cost(problem, problem.simulate(fresh()), half)

    ratios = curve.index.to_numpy()
    assert curve["cost"].to_numpy() == pytest.approx(0.04 * ratios * problem.present_value, 2e-3)
    assert (curve["cvar"] / curve.loc[0, "cvar"]).to_numpy() == pytest.approx(1 - ratios, abs=1e-9)
    assert problem.cost(half) / problem.covered(half) == pytest.approx(0.04)


@pytest.mark.parametrize("name", ["index", "swap"])
def test_the_fee_is_lost_in_part_by_the_horizon_and_in_whole_by_the_end(name):
    problem = toy_problem(SAME, loading=0.04, indemnity=0.04)
    held = problem.sizes[[name]]

    early, whole = (-problem.simulate(fresh(), life).gain(held).mean() for life in (False, True))

    assert whole == pytest.approx(problem.cost(held), rel=0.05)
    assert early / whole == pytest.approx(problem.used_share(held), abs=0.03)
    assert 0.5 < early / whole < 0.9


def test_history_settles_the_fund_on_its_own_rates_and_the_index_on_the_nations():
    problem = toy_problem(SAME)
    nation = MortalityPaths(problem.process, np.zeros((1, 11, 2)))
    own = replace(nation, process=replace(nation.process, central=nation.process.central - 0.1))

    together, apart = problem.settle(nation), problem.settle(nation, own)

    lighter = survival(own.cohort_rates("male", 65, 55)) @ CURVE.discount(np.arange(1, 56))
    assert together.liabilities == pytest.approx(problem.present_value)
    assert apart.liabilities == pytest.approx(1_000 * lighter)
    assert apart.gains.equals(together.gains)


def test_collateral_is_the_debt_its_rise_and_its_peak():
    table = collateral(np.array([[-2.0, 1.0, -5.0, -4.0]]))
    assert table.to_dict("list") == {
        "expected": [2, 0, 5, 4],
        "posted": [2, 0, 5, 4],
        "call": [2, 0, 5, 0],
        "peak": [2, 2, 5, 5],
    }


def test_collateral_on_a_q_forward_follows_the_quantile_of_its_death_rate():
    problem = toy_problem({"q": QForward("male", 70, 10), "bond": SurvivorBond("male", 65, 10)})
    hedges = pd.DataFrame({"forward": [1e6, 0], "paid for": [0, 1e6]}, ["q", "bond"])

    values = market_values(problem, hedges, 10, fresh(20_000))

    rate = MortalityPaths.central(problem.process).cohort_rates("male", 61, 10)[0, -1]
    bad = rate * np.exp(1.645 * 0.015 * np.sqrt(4))
    owed = 1e6 * (np.exp(-rate) - np.exp(-bad)) * CURVE.discount(6)
    posted = collateral(values["forward"])["posted"]
    assert posted[4] == pytest.approx(owed, rel=0.03)
    assert posted[10] == 0
    assert not values["paid for"].any()


def test_an_indemnity_swap_is_marked_on_the_funds_own_deaths():
    problem = toy_problem(SAME, indemnity=0.0)
    hedges = pd.DataFrame({"index": WHOLE, "swap": full_indemnity(problem).notionals}).fillna(0)

    calm = market_values(problem, hedges, 5, fresh())
    drawn = market_values(toy_problem(SAME, indemnity=0.0, sampling=True), hedges, 5, fresh())

    assert calm["swap"] == pytest.approx(calm["index"], abs=1e-5 * problem.present_value)
    assert drawn["index"] == pytest.approx(calm["index"])
    assert drawn["swap"][:, -1].std() > 1.1 * calm["swap"][:, -1].std()


def test_an_indemnity_swaps_mark_and_its_past_payments_add_up_to_its_gain():
    problem = toy_problem({}, indemnity=0.0, sampling=True, horizon=5)
    held = full_indemnity(problem).notionals
    exposure = problem.exposure
    expected = exposure.follow(central_path(problem.process, 5), None, [5]).paid([0])
    paid = (exposure.simulate(fresh(), [5]).paid([0]) - expected).sum(axis=0)

    mark = market_values(problem, held.to_frame("all"), 5, fresh())["all"][:, -1]

    surprise = (gain := problem.simulate(fresh()).gain(held)) - paid - CURVE.discount(5) * mark
    assert surprise.std() < 1e-3 * gain.std()
    assert abs(surprise.mean()) < 0.02 * gain.std()
