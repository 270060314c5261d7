from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.analyses.funding.causes import first_year_causes
from alm.fund.fund import Fund
from alm.fund.holdings import IndemnitySwap, IndexSwap
from alm.fund.opening import Opening
from alm.fund.policy import Decision, Glide, Mix
from alm.fund.projection import step
from alm.fund.sponsor import Contributions
from alm.fund.stresses import Stress, stress_table
from alm.instruments.survivor import SurvivorSwap
from alm.liabilities.basis import ValuationBasis
from alm.liabilities.benefits import Benefits
from alm.liabilities.cash_flows import from_cash_flows
from alm.liabilities.scheme import Commutation, Timing
from alm.pricing.contract import Contract
from alm.pricing.market import Market
from scenarios.errors import InputError
from tests.alm.fund.toy import (
    BILLS,
    GROWTH,
    MATCHED,
    YEARS,
    fund,
    funded,
    model,
    paths,
    run,
    scenarios,
)
from tests.toy_fund import CURVE, SCHEME, flows_by_hand, toy_members, toy_rate


def causes(fund, mix):
    opening = Opening(fund, mix)
    return first_year_causes(paths(fund), mix, opening.weights, opening.overlays, run(fund, mix))


def growth_of(weights, of=None):
    return sum(w * np.exp((of or scenarios()).log_return(asset)).T for asset, w in weights.items())


def test_with_no_volatility_the_projection_is_a_deterministic_roll_forward():
    central = model().central(YEARS)
    paid_in = Contributions(50_000, 4, deficit_years=10, schedule={2: 1e6, 7: 3e5})
    benefits, swap = Benefits.from_members(toy_members()), {"swap": IndemnitySwap()}
    exact = Fund.of(benefits, model(), 1.0, exact=True, insurance=swap)
    poor = funded(exact, 0.8, fees=0.003, contributions=paid_in)
    flows = flows_by_hand(toy_members(), toy_rate)

    def owed(year):
        later = sum(flow * CURVE.discount(time) for time, flow in flows.items() if time > year)
        return later / CURVE.discount(year)

    assets, ratios = poor.assets, [0.8]
    for year in range(YEARS):
        growth = 0.997 * growth_of(GROWTH.weights, central)[year, 0]
        agreed = 50_000 * (year < 4) + 1e6 * (year == 1) + 3e5 * (year == 6)
        net = agreed + max(owed(year) - assets, 0) / 10 - flows[year + 0.5]
        assets = assets * growth + net * growth**0.5
        ratios.append(assets / owed(year + 1))

    hedged = replace(GROWTH, rate_hedge=1.0, inflation_hedge=1.0, longevity_hedge=1.0)
    for mix in (GROWTH, hedged):
        assert list(run(poor, mix, central).funding_ratio.loc[0]) == pytest.approx(ratios, rel=1e-9)


@given(st.floats(0, 1), st.floats(0, 1.5), st.floats(0, 0.02), st.sampled_from([0.3, 1.2]))
def test_assets_are_conserved_on_every_path(equity, hedge, fees, funding):
    own = funded(fund(), funding, fees=fees, contributions=Contributions(1e5, 5))
    mix = Mix({"equity": equity, "bonds": 1 - equity}, hedge, hedge, hedge / 2)

    flows = {name: each[1:] for name, each in run(own, mix).yearly.items()}

    growth = (1 - fees) * growth_of(mix.weights)
    index = np.cumprod(growth, axis=0)
    mid_year = (flows["contributions"] - flows["benefits"]) * growth**0.5
    came_in = ((mid_year + flows["hedge_gains"] + flows["unpaid"]) / index).sum(axis=0)
    assert flows["assets"][-1] / index[-1] == pytest.approx(own.assets + came_in, abs=1e-4)


@pytest.mark.parametrize(
    "rules",
    [
        {"timing": Timing.of("start")},
        {"timing": Timing.of("end")},
        {"timing": Timing.of("middle", 12), "commutation": Commutation(0.25, 14)},
    ],
)
def test_a_fully_funded_and_fully_hedged_fund_in_bills_stays_fully_funded(rules):
    own = fund(replace(SCHEME, **rules))

    assert np.abs(run(own, MATCHED).funding_ratio - 1).max(axis=None) < 1e-6
    assert np.abs(run(own, BILLS).funding_ratio - 1).max(axis=None) > 0.5


@pytest.mark.parametrize(
    "basis", [ValuationBasis(), ValuationBasis(0.01), ValuationBasis(mortality_scale=0.8)]
)
def test_a_swaps_charges_add_up_to_its_premium_on_the_curve(basis):
    benefits, swap = Benefits.from_members(toy_members()), IndemnitySwap(0.035)
    own = Fund.of(
        benefits, model(), 1e9, years=85, bases={"": basis}, insurance={"swap": swap}, exact=True
    )

    result = run(own, replace(BILLS, longevity_hedge=1.0), model().central(85))

    flows = flows_by_hand(toy_members(), toy_rate)
    best_estimate = sum(flow * CURVE.discount(time) for time, flow in flows.items())
    cost = -result.yearly["hedge_gains"][:, 0] @ CURVE.discount(np.arange(86))
    assert cost == pytest.approx(0.035 * best_estimate, rel=1e-6)


def test_an_index_swap_removes_most_of_the_first_years_longevity_risk_but_not_all():
    market = Market(model().process, CURVE, paths=200)
    swap = IndexSwap(Contract.at_loading(SurvivorSwap("male", 65, 30), market, 0.01))
    own = replace(fund(), insurance={"index": fund().struck("index", swap)})
    mix = replace(BILLS, longevity_hedge=1.0)

    assert 0.01 < causes(own, mix)[3].var() / causes(own, BILLS)[3].var() < 0.2
    gain = stress_table(own, {"": mix}, [Stress("", death_rates=-0.05)]).iloc[0]
    assert gain["hedge_gain"] == pytest.approx(gain["liabilities"] - own.value(), rel=0.2)


def test_the_rate_hedge_counts_the_mixs_own_bonds():
    bonds = Mix({"bonds": 0.5, "bills": 0.5}, rate_hedge=0.8)

    left = causes(fund(), bonds)[0].std() / causes(fund(), BILLS)[0].std()

    assert 0.2 < Opening(fund(), bonds).bond_cover["rate"] < 0.5
    assert left == pytest.approx(0.2, abs=0.04)
    assert not run(fund(), replace(bonds, rate_hedge=0.1)).yearly["hedge_gains"][1].any()


def test_the_rate_overlay_fills_what_the_bonds_leave_short_and_pays_for_just_that():
    own, owed = replace(fund(), overlay_cost=0.002), paths(fund()).position().uninsured

    result = run(own, Mix({"bonds": 0.5, "equity": 0.5}, rate_hedge=1.0))

    cover = result.assets[9].to_numpy() * 0.5 * scenarios().durations["bonds"] / owed.exposures[9]
    gain = owed.surprises["rates"][9] - 0.002 * owed.values[9] * owed.bills[9]
    assert result.yearly["hedge_gains"][10] == pytest.approx(np.maximum(1 - cover, 0) * gain)


def test_new_accrual_is_a_cost_that_no_hedge_pays():
    own = fund(replace(SCHEME, accrual=50))
    accrued = paths(own).position().uninsured.accrued[0]

    assert accrued.min() > 0
    assert run(own, MATCHED).surplus[1].to_numpy() == pytest.approx(-accrued)


@pytest.mark.parametrize("accrual", [0, 50])
def test_a_fund_in_bills_has_no_risk_from_growth_assets(accrual):
    rates, _, growth, _ = causes(fund(replace(SCHEME, accrual=accrual)), BILLS)

    assert growth.std() < 1e-9 * rates.std()


def test_multiplying_every_amount_by_a_thousand_changes_no_ratio():
    mix = replace(GROWTH, glide=Glide(MATCHED, 1.0, 1.2))
    small, large = (
        replace(fund(SCHEME, 0.9, 0.03, scale), contributions=Contributions(scale * 1e5, 5, 10))
        for scale in (1.0, 1000.0)
    )

    pd.testing.assert_frame_equal(
        run(large, mix).funding_ratio, run(small, mix).funding_ratio, rtol=1e-6
    )


def test_a_fund_that_runs_out_of_money_is_counted_and_stays_at_zero():
    result = run(funded(fund(), 0.2), replace(GROWTH, rate_hedge=0.5))

    flows, after = {name: each[1:] for name, each in result.yearly.items()}, result.ruined[:-1]
    assert result.ruined[-1].mean() > 0.95
    assert (result.ratios["funding"][result.ruined] == 0).all()
    assert not flows["hedge_gains"][after].any()
    assert (flows["unpaid"][after] > 0.5 * flows["benefits"][after]).all()


def test_the_funding_ratio_is_blank_once_the_liabilities_have_run_off():
    benefits = from_cash_flows(pd.DataFrame({"fixed": [1.0] * 5}, range(2024, 2029)), 2023)

    result = run(Fund.of(benefits, model(), 10.0), replace(GROWTH, rate_hedge=1.0))

    assert result.funding_ratio.loc[:, :4].notna().all(axis=None)
    assert result.funding_ratio.loc[:, 5:].isna().all(axis=None)
    assert np.isfinite(result.assets).all(axis=None)


@pytest.mark.parametrize("reversible", [False, True])
def test_a_glide_path_follows_the_funding_ratio_and_turns_back_only_if_asked(reversible):
    result = run(funded(fund(), 0.95), replace(GROWTH, glide=Glide(BILLS, 1.0, 1.2, reversible)))

    ratio = result.ratios["funding"]
    ratio = ratio if reversible else np.maximum.accumulate(ratio)
    assert result.yearly["glide_progress"] == pytest.approx(
        np.clip((ratio - 1) / 0.2, 0, 1), abs=1e-7
    )


def test_a_completed_chain_of_glides_is_its_last_mix():
    middle = Mix({"equity": 1.0}, glide=Glide(MATCHED, 1.1, 1.1))
    chain, rich = replace(GROWTH, glide=Glide(middle, 0.9, 1.0)), funded(fund(), 1.15)

    pd.testing.assert_frame_equal(run(rich, chain).assets, run(rich, MATCHED).assets)
    assert Opening(funded(fund(), 0.95), chain).held.weights["equity"] == pytest.approx(0.75)


class Rule:
    def __init__(self, decide):
        self.decide = decide


def test_a_rule_of_ones_own_does_what_the_glide_path_that_it_copies_does():
    def decide(year, state):
        safe = np.clip((state.funding_ratio - 1.0) / 0.2, 0, 1)
        assert state.scenarios.years == year
        return Decision({"equity": 1 - safe, "bills": safe}, rate_hedge=safe)

    glide = Mix({"equity": 1.0}, glide=Glide(Mix({"bills": 1.0}, 1.0), 1.0, 1.2, reversible=True))

    own, stated = (run(funded(fund(), 0.9), policy).assets for policy in (Rule(decide), glide))

    assert own.to_numpy() == pytest.approx(stated.to_numpy(), rel=1e-5, abs=1)


@pytest.mark.parametrize(
    ("decide", "error", "message"),
    [
        (lambda year, state: Decision({"equities": 1.0}), InputError, 'Did you mean "equity"'),
        (lambda year, state: Decision({"equity": state.funding_ratio}), InputError, "add up to"),
        (lambda year, state: Decision({"bills": 1.0}, np.nan), InputError, "hedge is nan"),
        (lambda year, state: Decision({"bills": 1.0}, 80), InputError, "0.8 is 80%"),
        (
            lambda year, state: Decision({"bills": 1.0}, 0, -state.funding_ratio),
            InputError,
            "Give 0",
        ),
        (lambda year, state: state.liabilities.fill(0), ValueError, "read-only"),
    ],
)
def test_a_rule_that_cannot_be_followed_is_refused(decide, error, message):
    with pytest.raises(error, match=message):
        run(fund(), Rule(decide))


def test_trading_costs_are_charged_on_the_move_from_todays_holdings_and_on_rebalancing():
    own = replace(fund(), weights={"bills": 1.0}, trading_cost=0.004)
    weights = {"equity": 0.6, "bills": 0.4}

    result = run(own, Mix(weights))

    drifted = growth_of({"equity": 0.6})[0] / growth_of(weights)[0]
    second = 0.004 * np.abs(drifted - 0.6) * result.assets[1].to_numpy()
    assert result.yearly["trading_costs"][1] == pytest.approx(0.004 * 0.6 * own.assets)
    assert result.yearly["trading_costs"][2] == pytest.approx(second)
    free = run(fund(), Mix(weights)).assets[1].to_numpy()
    assert free - result.assets[1].to_numpy() == pytest.approx(
        0.0024 * own.assets * growth_of(weights)[0]
    )


def test_one_step_takes_a_grid_of_assets_at_once():
    own = paths(replace(fund(), contributions=Contributions(deficit_years=5)))
    grid = np.array([[0.5], [1.3]]) * own.values["funding"][3]
    terms = own.weights(GROWTH.weights), Decision(GROWTH.weights, 0.9, 0.5, 1.0)

    together = step(own, own.position(), 3, grid, *terms).closing

    for row, assets in enumerate(grid):
        assert together[row] == pytest.approx(step(own, own.position(), 3, assets, *terms).closing)


@pytest.mark.parametrize(
    "policy", [MATCHED, Rule(lambda year, state: Decision({"bills": 1.0}, longevity_hedge=0.5))]
)
def test_a_longevity_hedge_with_no_swap_is_refused(policy):
    with pytest.raises(InputError, match="needs a swap"):
        run(replace(fund(), insurance={}), policy)


def test_a_swap_that_is_varied_or_added_is_charged_as_if_the_fund_were_made_with_it():
    cheap, dear = fund(premium=0.01), fund(premium=0.05)

    for swap in (replace(cheap.insurance["swap"], premium=0.05), IndemnitySwap(0.05)):
        varied = run(replace(cheap, insurance={"swap": swap}), MATCHED)

        assert varied.assets.to_numpy() == pytest.approx(run(dear, MATCHED).assets.to_numpy())


def test_a_schedule_in_calendar_years_is_refused():
    with pytest.raises(InputError, match="coming one is 1"):
        Contributions(schedule={2026: 1e6})


def test_a_rule_may_state_a_high_ratio_that_its_bonds_already_give():
    rich, bonds = funded(fund(), 20.0), {"bonds": 1.0}

    stated = run(rich, Rule(lambda year, state: Decision(bonds, rate_hedge=2.0)))

    assert stated.assets.to_numpy() == pytest.approx(run(rich, Mix(bonds)).assets.to_numpy())
