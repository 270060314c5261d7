import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.fund.funding.outlook import simulate_funding
from alm.fund.funding.projection import project
from alm.fund.funding.tables import funding_table, risk_decomposition, summary_table
from alm.fund.funding.tally import BIN_WIDTH, EXACT_PATHS, Tally
from alm.fund.model import FundModel
from alm.fund.policy import Contributions, Mix
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.valuer import TOLERANCE
from alm.risk.measures import conditional_value_at_risk, cvar_standard_error, value_at_risk
from scenarios.blocks import in_process, plan_blocks
from scenarios.scenario_set import concatenate
from tests.toy_fund import SCHEME, toy_members, toy_source

YEARS, BLOCKS = 12, plan_blocks(700, seed=3, size=300)
MIXES = {"growth": Mix({"bonds": 0.4, "equity": 0.6}, 0.5, 0.5)}


@cache
def model():
    fund = FundModel.on(
        toy_source().central(YEARS), Liabilities.from_members(toy_members(), SCHEME), 1.0
    )
    return replace(fund, assets=0.9 * fund.present_value, contributions=Contributions(0, None, 10))


@cache
def outlook(mapper=in_process):
    return simulate_funding(model(), MIXES, toy_source(), BLOCKS, YEARS, mapper)


@cache
def whole():
    scenarios = concatenate([toy_source().block(block, YEARS) for block in BLOCKS])
    return project(model(), MIXES, scenarios)["growth"]


def tallied(outcomes, paths, unit=1.0):
    tally = Tally(1, paths, unit)
    for block in np.array_split(outcomes, 3):
        tally.add(block[None])
    return tally[0]


@given(st.lists(st.floats(-1e6, 1e6), min_size=3, max_size=200), st.sampled_from([0.05, 0.5, 0.95]))
def test_kept_outcomes_give_the_usual_percentiles_and_tail_measures(values, level):
    outcomes = np.array(values)

    kept = tallied(outcomes, len(values))

    assert kept.percentile(level).value == pytest.approx(np.quantile(outcomes, level), abs=1e-6)
    assert kept.value_at_risk(level).value == value_at_risk(outcomes, level)
    tail = conditional_value_at_risk(outcomes, level), cvar_standard_error(outcomes, level)
    assert kept.conditional_value_at_risk(level) == pytest.approx(tail, abs=1e-6)


@pytest.mark.parametrize("level", [0.01, 0.05, 0.5, 0.95])
def test_binned_percentiles_lie_within_their_stated_error(level):
    outcomes = np.maximum(np.random.default_rng(1).lognormal(0, 1, 2 * EXACT_PATHS) - 0.15, 0)
    exact = np.quantile(outcomes, level)

    binned = tallied(outcomes, len(outcomes))

    assert len(binned.values) < 6_000
    assert abs(binned.percentile(level).value - exact) <= np.hypot(1, exact) * BIN_WIDTH / 2
    tail = conditional_value_at_risk(outcomes, level)
    assert binned.conditional_value_at_risk(level).value == pytest.approx(tail, rel=BIN_WIDTH)


def test_binned_money_keeps_its_size_and_sign():
    losses = np.random.default_rng(3).normal(2e7, 1e8, 2 * EXACT_PATHS)

    binned = tallied(losses, len(losses), unit=1e6)

    for level in (0.05, 0.95):
        exact = np.quantile(losses, level)
        assert binned.percentile(level).value == pytest.approx(exact, rel=BIN_WIDTH)


def test_a_binned_constant_is_exact():
    assert tallied(np.full(9, 0.94179), EXACT_PATHS + 1).percentile(0.05) == (0.94179, 0.0)


def test_outcomes_beyond_the_bins_count_in_the_outermost_ones_of_their_own_row():
    tally = Tally(2, EXACT_PATHS + 1)

    tally.add(np.array([[-1e30, 1.0, 1e30], [2.0, 3.0, 4.0]]))

    assert (tally[0].size, tally[1].size) == (3, 3)
    assert tally[0].percentile(0.5).value == pytest.approx(1.0, abs=BIN_WIDTH)
    assert tally[1].mean().value == pytest.approx(3.0, rel=BIN_WIDTH)


def test_a_percentiles_error_is_its_spread_over_repeated_samples():
    samples = np.random.default_rng(2).standard_normal((400, 2_000))

    values, errors = np.transpose([tallied(each, 2_000).percentile(0.05) for each in samples])

    assert errors.mean() == pytest.approx(values.std(), rel=0.1)


def test_blocks_reduce_to_the_figures_of_all_the_paths_together():
    ratios, table = whole().funding_ratio, funding_table(outlook())
    summary = summary_table(outlook()).set_index(["measure", "horizon"])["value"]
    losses = whole().surplus[0] - whole().surplus[3]
    bills = whole().course.bills
    paid_in = (whole().contributions * bills**0.5 / np.cumprod(bills, axis=0)).sum(axis=0)
    reached = (np.maximum.accumulate(ratios) >= 1).mean(axis=1)

    assert table["p5"].to_numpy() == pytest.approx(np.quantile(ratios, 0.05, axis=1), rel=1e-6)
    assert table["shortfall_probability"].to_numpy() == pytest.approx((ratios < 1).mean(axis=1))
    assert summary["surplus_cvar", 3] == pytest.approx(conditional_value_at_risk(losses), rel=1e-5)
    assert summary["years_to_full_funding", YEARS] == np.argmax(reached >= 0.5)
    at_risk = np.quantile(paid_in, 0.95) - paid_in.mean()
    assert summary["contributions_at_risk", YEARS] == pytest.approx(at_risk, rel=1e-5)
    assert 0 < outlook().revaluation_error < TOLERANCE


def test_a_poor_funds_unpaid_benefits_are_discounted_on_each_paths_bills():
    poor = replace(model(), assets=0.25 * model().present_value, contributions=Contributions())
    paths = project(poor, MIXES, toy_source().block(BLOCKS[0], YEARS))["growth"]
    unpaid = np.zeros(BLOCKS[0].size)
    for year in reversed(range(YEARS)):
        unpaid = (unpaid + paths.unpaid[year]) / paths.course.bills[year]

    outlook = simulate_funding(poor, MIXES, toy_source(), BLOCKS[:1], YEARS)

    summary = summary_table(outlook).set_index("measure")["value"]
    assert unpaid.mean() > 0.01 * poor.present_value
    assert summary["expected_unpaid_benefits"] == pytest.approx(unpaid.mean(), rel=1e-6)
    assert summary["ruin_probability"] == pytest.approx((unpaid > 0).mean())


def test_the_sources_of_risk_add_up_to_the_deviation_of_next_years_surplus():
    table = risk_decomposition(outlook())

    assert table["contribution"].sum() == pytest.approx(whole().surplus[1].std(), rel=1e-6)
    assert table["share"].sum() == pytest.approx(1.0)
    assert (table["contribution"].abs() <= table["standalone"]).all()


def test_a_job_sent_elsewhere_gives_the_same_table():
    def elsewhere(job, items):
        return map(pickle.loads(pickle.dumps(job)), items)

    tables = funding_table(outlook(elsewhere)), funding_table(outlook())

    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_scenarios_with_no_mortality_run_on_the_central_forecast():
    scenarios = replace(toy_source().simulate(20, YEARS), mortality=None)

    course = project(model(), MIXES, scenarios)["growth"].course

    assert np.abs(course.surprises[2] / course.values[:-1]).max() < 1e-12
    assert course.surprises[0].std() > 0
