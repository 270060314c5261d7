"""The fund's trend, level and sampling risk, and what each kind of hedge leaves of them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import alm
from alm.hedging.basis import BasisRisk
from alm.hedging.review import residual_risk
from alm.hedging.strategies import Fixed, full_indemnity
from alm.liabilities.valuer import BEST_ESTIMATE
from scenarios import LeeCarterSvd, LocalTrend, MortalitySpec, Window, builtin_mortality
from scenarios.errors import InputError
from scenarios.mortality.models.standard import Apc
from scenarios.mortality.paths import MortalityPaths, survival
from tests.alm.hedging.toy import CURVE, fresh, pensioners, toy_problem
from tests.toy_mortality import toy_process

TWO_AGES = pensioners([1_500, 500], age=[65, 80], pension=[1.0, 3.0])
YOUNGER, OLDER = np.array([True, False]), np.array([False, True])


@pytest.fixture(scope="module")
def processes():
    men = builtin_mortality().value["male"]
    return [
        MortalitySpec(model, Window((55, 95), (1965, 2007)), trend="stochastic").fit(men).process
        for model in (LocalTrend(), LeeCarterSvd(), Apc())
    ]


def exposure_of(process=None, members=TWO_AGES, level=0.05, sampling=True, **more):
    benefits, risks = alm.Benefits.from_members(members), alm.OwnRisks(level, sampling)
    today = alm.Conditions.certain(CURVE)
    return alm.LongevityExposure.of(benefits, process or toy_process(), today, risks=risks, **more)


def table_of(exposure):
    return alm.longevity_risk(exposure)["longevity_risk"].set_index(["source", "horizon"])


def test_the_best_estimate_is_a_martingale_whose_changes_add_up_to_the_run_off(processes):
    exposure = exposure_of(processes[0])

    losses = exposure.simulate(fresh(6_000), range(1, exposure.run_off + 1)).losses([0])

    changes = np.diff(losses, axis=0, prepend=0.0)
    assert abs(changes[0].mean()) < 3 * changes[0].std() / np.sqrt(6_000)
    assert changes.var(axis=1).sum() == pytest.approx(losses[-1].var(), rel=0.05)


def test_the_loss_is_that_of_the_funds_own_revaluation_on_the_same_draws(processes):
    exposure, block = exposure_of(processes[0], groups={"older": OLDER}), fresh(64)
    national = MortalityPaths.simulate(exposure.process, block, 10)
    forwards = alm.Conditions.certain(CURVE, years=10)

    costs = exposure.follow(national, block, [10])

    book = exposure.valuer.follow_on(national, forwards, block.rng("own deaths"))
    for group in (None, "older"):
        expected = CURVE.discount(np.arange(1, 11)) @ book.of(BEST_ESTIMATE, group).longevity
        loss = costs.loss(10, exposure.parts(group))
        assert loss == pytest.approx(expected, abs=2e-3 * expected.std())


def test_each_source_in_run_off_has_its_closed_form():
    exposure = toy_problem({}, indemnity=0.0, level=0.05, sampling=True).exposure
    rates = MortalityPaths.central(exposure.process).cohort_rates("male", 65, 56)[0]
    discounts = CURVE.discount(np.arange(1, 57))

    found = table_of(exposure)["volatility"]

    annuity = survival(rates) @ discounts
    slope = survival(rates) * np.cumsum(rates).clip(max=50) @ discounts / annuity
    dying, paid = -np.diff(survival(rates), prepend=1.0), np.append(0, np.cumsum(discounts)[:-1])
    one_life = np.sqrt(dying @ paid**2 - annuity**2) / annuity
    assert found["level", "run-off"] == pytest.approx(0.05 * slope, rel=0.04)
    assert found["sampling", "run-off"] == pytest.approx(one_life / np.sqrt(1_000), rel=0.04)
    sources = found.xs("run-off", level="horizon").drop("total")
    assert found["total", "run-off"] == pytest.approx(np.hypot.reduce(sources), rel=0.04)
    assert found["total", "1"] < found["total", "10"] < found["total", "run-off"]


def test_years_without_data_add_the_share_of_the_variance_that_is_reported(processes):
    stale = processes[0].advanced(2017)
    known, hidden = (
        table_of(exposure_of(each, level=0, sampling=False)).loc["trend", "10"]
        for each in (replace(stale, gap_covariance=None), stale)
    )

    assert known["gap_share"] == 0
    added = 1 - (known["volatility"] / hidden["volatility"]) ** 2
    assert 0.3 < hidden["gap_share"] == pytest.approx(added, abs=0.05)


def test_insured_members_leave_the_risk_but_not_the_liabilities():
    everyone, partly, alone = (
        table_of(exposure_of(level=0, sampling=False, **terms)).loc["total", "run-off"]
        for terms in ({}, {"insured": OLDER}, {"members": TWO_AGES[YOUNGER]})
    )

    assert partly["liabilities"] == pytest.approx(everyone["liabilities"])
    amounts = [each["volatility"] * each["liabilities"] for each in (partly, alone)]
    assert amounts[0] == pytest.approx(amounts[1], rel=1e-3)


def test_a_full_indemnity_swap_leaves_no_risk_and_no_shift_under_any_model(processes):
    problem = toy_problem({}, process=processes[0], indemnity=0.035, sampling=True, level=0.05)
    rivals = {"svd": processes[1], "apc": processes[2]}

    found = alm.weigh_swaps(problem, rivals=rivals, paths=500)["hedge_model_risk"]

    assert (found["liability_shift"].iloc[1:].abs() > 1e-3 * problem.present_value).all()
    assert found[["volatility", "hedged_shift"]].abs().max().max() < 1e-9 * problem.present_value


def test_an_index_hedge_leaves_the_level_and_sampling_risk_whole():
    problem = toy_problem({"index": alm.SurvivorSwap("male", 65, 55)}, sampling=True, level=0.05)
    layers, whole = problem.layers(fresh()), pd.Series({"index": 1_000.0})

    before, after = (residual_risk(layers, share * whole)["variance"] for share in (0, 1))

    assert after["trend"] < 1e-3 * before["trend"]
    own = ["level", "sampling"]
    assert (before[own] > 0).all()
    assert after[own].tolist() == pytest.approx(before[own].tolist(), rel=1e-3)


def test_swaps_on_members_who_do_not_overlap_remove_all_the_risk_together():
    groups = {"younger": YOUNGER, "older": OLDER}
    problem = toy_problem({}, TWO_AGES, indemnity=0.03, sampling=True, level=0.05, groups=groups)
    outcomes, both = problem.simulate(fresh(500)), full_indemnity(problem).notionals

    assert outcomes.losses(both).std() < 1e-9 * problem.present_value
    assert outcomes.losses(both[["older"]]).std() > 0.5 * outcomes.liabilities.std()
    assert problem.covered(both) == pytest.approx(problem.present_value, rel=2e-3)


def test_no_life_is_covered_twice():
    groups = {"older": OLDER, "everyone": OLDER | YOUNGER}
    overlapping = toy_problem({}, TWO_AGES, indemnity=0.03, groups=groups)
    assert len(overlapping.names) == len(overlapping.passed_over) == 1

    some = toy_problem({}, TWO_AGES, indemnity=0.03, groups={"older": OLDER})
    best = alm.MinVariance().choose(some, some.simulate(fresh(500))).notionals
    assert best["older"] == pytest.approx(Fixed(1.0).choose(some, None).notionals["older"])

    with pytest.raises(InputError, match="twice"):
        exposure_of(groups={"swap": OLDER | YOUNGER}, insured=OLDER)


def test_the_cost_of_capital_is_six_percent_of_each_years_one_in_200_loss():
    exposure = exposure_of(members=pensioners(1_000), level=0, sampling=False)
    claim, market = exposure.claim(), alm.Market(exposure.process, CURVE, paths=2_000)

    stressed = alm.value(claim, alm.CostOfCapital(capital="value-at-risk"), market)

    assert exposure.cost_of_capital(None, seed=1) == pytest.approx(stressed.loading, rel=0.08)


def test_the_price_of_an_indemnity_swap_sees_the_same_three_risks():
    exposure = exposure_of()
    market = alm.Market(exposure.process, CURVE, paths=4_000)

    priced = alm.value(exposure.claim(), alm.SharpeRatio(1.0, "present-value"), market)

    risks = table_of(exposure)["volatility"]
    assert priced.loading == pytest.approx(risks["total", "run-off"], rel=0.05)
    assert priced.loading > 1.1 * risks["trend", "run-off"]


def test_capital_against_the_nations_trend_leaves_out_the_funds_gap_from_it():
    exposure = exposure_of()
    straying = replace(exposure, basis=BasisRisk(0.03, 1.0))

    assert straying.cost_of_capital(None, 1, "trend") == exposure.cost_of_capital(None, 1, "trend")
    assert straying.cost_of_capital(None, 1) > exposure.cost_of_capital(None, 1)
