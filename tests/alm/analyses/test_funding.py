import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from alm.analyses.funding import funding
from alm.fund import simulation as simulations
from alm.fund.policy import Mix
from alm.fund.projection import ROUNDING
from alm.fund.simulation import Simulation
from alm.fund.sponsor import Contributions, Target
from alm.risk.measures import conditional_value_at_risk
from scenarios import blocks
from scenarios.errors import InputError
from tests.alm.fund.toy import MATCHED, fund, funded, insurable, model

YEARS = 12
MIXES = {
    "growth": Mix({"bonds": 0.4, "equity": 0.6}, 0.5, 0.5),
    "nearly": Mix({"bonds": 0.45, "equity": 0.55}, 0.5, 0.5),
    "bare": Mix({"bills": 0.03, "equity": 0.97}, 1.0),
}


def simulate(paths=2_300, seed=3, **options):
    rules = {"contributions": Contributions(0, None, 10), "collateral_buffer": 0.025}
    own = funded(insurable(), 0.9, target=Target(1.0, 8, "buy-out"), **rules)
    return Simulation(model(), own, paths, YEARS, seed, MIXES, **options)


@cache
def whole():
    simulation = simulate()
    return simulation, funding(simulation)


def rows(table, **keys):
    table = whole()[1][table]
    return table[(table[list(keys)] == pd.Series(keys)).all(axis=1)]


def test_blocks_reduce_to_the_figures_of_all_the_paths_together():
    projection, table = whole()[0].project("growth"), rows("funding", mix="growth")
    summary = rows("funding_summary", mix="growth").set_index(["measure", "horizon"])["value"]
    ratios, losses = projection.funding_ratio, projection.surplus[0] - projection.surplus[3]
    bills = np.exp(whole()[0].scenarios.log_return("bills"))
    paid_in = (projection.contributions.loc[:, 1:] * bills**0.5 / bills.cumprod(axis=1)).sum(axis=1)
    reached = (ratios.cummax(axis=1) >= 1).mean()

    assert list(table["p5"]) == pytest.approx(list(ratios.quantile(0.05)))
    assert list(table["contributions_p75"]) == pytest.approx(
        list(projection.contributions.quantile(0.75))
    )
    assert list(table["shortfall_probability"]) == pytest.approx(
        list((ratios < 1 - ROUNDING).mean())
    )
    assert summary["surplus_cvar", 3] == pytest.approx(conditional_value_at_risk(losses.to_numpy()))
    assert summary["years_to_full_funding", YEARS] == np.argmax(reached >= 0.5)
    at_risk = paid_in.quantile(0.95) - paid_in.mean()
    assert summary["contributions_at_risk", YEARS] == pytest.approx(at_risk)
    assert all(check.passed for check in whole()[1].checks)


def test_the_target_and_each_basis_agree_with_the_paths():
    ratios = whole()[0].project("growth").funding_ratio_on("buy-out")
    target, summary = rows("target", mix="growth"), rows("target_summary", mix="growth").iloc[0]
    fan = rows("funding_by_basis", mix="growth", valuation_basis="buy-out")

    assert list(target["year"]) == list(range(2023, 2032))
    assert list(target["reached_probability"]) == pytest.approx(
        list((ratios.cummax(axis=1) >= 1).mean()[:9])
    )
    assert summary["mean_shortfall"] == pytest.approx((1 - ratios[8]).clip(lower=0).mean())
    assert summary["shortfall_if_missed"] == pytest.approx(1 - ratios[8][ratios[8] < 1].mean())
    assert summary["tail_funding"] == pytest.approx(ratios[8].nsmallest(115).mean())
    assert list(fan["p50"]) == pytest.approx(list(ratios.median()))


def test_a_mix_short_of_collateral_is_named_and_its_breaches_are_counted():
    row, breaches = rows("collateral", mix="bare").iloc[0], whole()[0].project("bare").breaches

    assert row["breach_probability"] == pytest.approx(breaches[:9].any(axis=0).mean())
    short = [each.figures["mix"] for each in whole()[1].cautions if each.code == "short-of-buffer"]
    assert short == ["bare"]


def test_the_sources_of_risk_add_up_to_the_deviation_of_next_years_surplus():
    table = rows("risk_decomposition", mix="growth")

    deviation = whole()[0].project("growth").surplus[1].std(ddof=0)
    assert table["contribution"].sum() == pytest.approx(deviation, rel=1e-6)
    assert (table["contribution"].abs() <= table["standalone"]).all()


def test_the_error_of_a_difference_is_paired():
    table = rows("mix_differences", mix="growth", against="nearly").set_index("measure")
    one, other = (whole()[0].project(mix).ratios["buy-out"][8] for mix in ("growth", "nearly"))
    gaps = np.maximum(1 - one, 0) - np.maximum(1 - other, 0)
    draws = np.random.default_rng(0).integers(len(one), size=(300, len(one)))
    medians = np.median(one[draws], axis=1) - np.median(other[draws], axis=1)

    assert table.loc["mean_shortfall", "difference"] == pytest.approx(gaps.mean())
    assert table.loc["mean_shortfall", "std_error"] == pytest.approx(gaps.std() / len(gaps) ** 0.5)
    assert table.loc["p50", "std_error"] == pytest.approx(medians.std(), rel=0.4)


def test_a_poor_funds_unpaid_benefits_are_discounted_on_each_paths_bills():
    poor = Simulation(model(), funded(fund(), 0.25, target=Target(1.0, 5)), 200, YEARS, mixes=MIXES)
    short, bills = (
        poor.project("growth").yearly["unpaid"],
        np.exp(poor.scenarios.log_return("bills")),
    )
    unpaid = np.zeros(200)
    for year in reversed(range(YEARS)):
        unpaid = (unpaid + short[year + 1]) / bills[:, year]

    found = funding(poor, {"growth": MIXES["growth"]})

    summary = found["funding_summary"].set_index("measure")["value"]
    assert unpaid.mean() > 0.01 * poor.fund.value()
    assert summary["expected_unpaid_benefits"] == pytest.approx(unpaid.mean())
    assert summary["ruin_probability"] == pytest.approx((unpaid > 0).mean())
    assert {"ruin", "target-out-of-reach"} <= {each.code for each in found.cautions}


def test_a_surplus_that_nothing_spends_is_remarked_on():
    rich = Simulation(model(), funded(fund(), 1.3), 100, YEARS, mixes={"": MIXES["growth"]})
    settled = rich.with_fund(replace(rich.fund, target=Target(1.35, 10, settle=True)))

    remarked = [{each.code for each in funding(own).cautions} for own in (rich, settled)]

    assert ["large-surplus" in codes for codes in remarked] == [True, False]


def test_blocks_that_are_made_elsewhere_and_not_kept_give_the_same_tables(monkeypatch):
    def elsewhere(job, items):
        return (pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(job))(each))) for each in items)

    monkeypatch.setattr(simulations, "KEPT_PATH_YEARS", YEARS * blocks.BLOCK_SIZE)

    for name, table in funding(simulate(mapper=elsewhere)).tables.items():
        pd.testing.assert_frame_equal(table, whole()[1][name], check_exact=True)


def test_every_question_shares_one_revaluation():
    made = []

    def counting(job, items):
        made.extend(items)
        return map(job, items)

    simulation = simulate(100, mapper=counting)
    funding(simulation)
    simulation.with_fund(replace(simulation.fund, fees=0.01)).project(MIXES["bare"])

    assert len(made) == 1


def test_a_mix_that_hedges_longevity_with_no_swap_is_refused_by_name():
    with pytest.raises(InputError, match=r'mix "safe".*no swap'):
        funding(Simulation(model(), replace(fund(), insurance={}), 10, 2), {"safe": MATCHED})
