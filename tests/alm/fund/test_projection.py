from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.fund.funding.projection import first_year_causes, project
from alm.fund.model import FundModel
from alm.fund.policy import Contributions, Glide, Mix
from alm.fund.stresses import Stress, standard_stresses, stress_table
from alm.fund.surplus import surplus_ingredients
from alm.fund.swap import IndemnitySwap, IndexSwap
from alm.instruments.returns import AnnuityLinked, RollingSwap
from alm.instruments.survivor import SurvivorSwap
from alm.liabilities.cash_flows import from_cash_flows
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.scheme import Scheme, Timing
from alm.pricing.contract import Contract
from alm.pricing.market import Market
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from tests.toy_fund import CURVE, SCHEME, flows_by_hand, toy_members, toy_rate, toy_source
from tests.toy_mortality import toy_process

YEARS = 30
BILLS = Mix({"bills": 1.0})
GROWTH = Mix({"bonds": 0.3, "credit": 0.2, "equity": 0.5})
MATCHED = Mix({"bills": 1.0}, 1.0, 1.0, 1.0)


@cache
def paths():
    return toy_source().simulate(300, YEARS, seed=7)


@cache
def fund(scheme=SCHEME, funding=1.0, premium=0.0, scale=1.0):
    members = toy_members().assign(pension=lambda table: scale * table["pension"])
    model = FundModel.on(paths(), Liabilities.from_members(members, scheme), 1.0)
    swap = IndemnitySwap.at_premium(premium, model.liabilities, model.process, model.today, YEARS)
    return replace(model, assets=funding * model.present_value, swap=swap)


def run(model, mix, scenarios=None):
    return project(model, {"mix": mix}, scenarios or paths())["mix"]


def test_with_no_volatility_the_projection_is_a_deterministic_roll_forward():
    calm, paid_in = toy_source().central(YEARS), Contributions(50_000, 4, deficit_years=10)
    model = replace(fund(Scheme(), 0.8), fees=0.003, contributions=paid_in)
    flows = flows_by_hand(toy_members(), toy_rate)

    def owed(year):
        later = sum(flow * CURVE.discount(time) for time, flow in flows.items() if time > year)
        return later / CURVE.discount(year)

    assets, ratios = model.assets, [0.8]
    for year in range(YEARS):
        returns = {asset: np.exp(calm.log_return(asset)[0, year]) for asset in GROWTH.weights}
        growth = 0.997 * sum(weight * returns[asset] for asset, weight in GROWTH.weights.items())
        net = 50_000 * (year < 4) + max(owed(year) - assets, 0) / 10 - flows[year + 0.5]
        assets = assets * growth + net * growth**0.5
        ratios.append(assets / owed(year + 1))

    hedged = replace(GROWTH, rate_hedge=1.0, inflation_hedge=1.0, longevity_hedge=1.0)
    for mix in (GROWTH, hedged):
        assert run(model, mix, calm).funding_ratio[:, 0] == pytest.approx(ratios, rel=1e-10)


@given(st.floats(0, 1), st.floats(0, 1.5), st.floats(0, 0.02), st.sampled_from([0.3, 1.2]))
def test_assets_are_conserved_on_every_path(equity, hedge, fees, funding):
    model = replace(fund(funding=funding), fees=fees, contributions=Contributions(1e5, 5))
    scenarios = paths().part(slice(30), YEARS)
    mix = Mix({"equity": equity, "bonds": 1 - equity}, hedge, hedge, hedge / 2)

    result = run(model, mix, scenarios)

    returns = {asset: np.exp(scenarios.log_return(asset)).T for asset in mix.weights}
    growth = (1 - fees) * sum(weight * returns[asset] for asset, weight in mix.weights.items())
    index = np.cumprod(growth, axis=0)
    mid_year = (result.contributions - result.course.benefits[:, 0]) * growth**0.5
    came_in = ((mid_year + result.hedge_gains + result.unpaid) / index).sum(axis=0)
    assert result.assets[-1] / index[-1] == pytest.approx(model.assets + came_in, abs=1e-4)


@pytest.mark.parametrize("timing", [Timing.of("start"), Timing.of("end"), Timing.of("middle", 12)])
def test_a_fully_funded_and_fully_hedged_fund_in_bills_stays_fully_funded(timing):
    model = fund(replace(SCHEME, timing=timing))

    matched = run(model, MATCHED)

    assert np.abs(matched.funding_ratio - 1).max() < 1e-6
    assert np.abs(run(model, BILLS).funding_ratio - 1).max() > 0.5


@pytest.mark.parametrize("spread", [0.0, 0.01])
def test_a_swaps_charges_add_up_to_its_premium_on_the_curve(spread):
    calm = toy_source().central(85)
    liabilities = Liabilities.from_members(toy_members(), discount_spread=spread)
    model = FundModel.on(calm, liabilities, 1e9)
    swap = IndemnitySwap.at_premium(0.035, liabilities, model.process, model.today, 85)

    result = run(replace(model, swap=swap), replace(BILLS, longevity_hedge=1.0), calm)

    flows = flows_by_hand(toy_members(), toy_rate)
    best_estimate = sum(flow * CURVE.discount(time) for time, flow in flows.items())
    cost = -result.hedge_gains[:, 0] @ CURVE.discount(np.arange(1, 86))
    assert cost == pytest.approx(0.035 * best_estimate, rel=1e-6)
    assert result.funding_ratio[0, 0] == pytest.approx(1e9 / model.present_value)


def test_an_index_swap_removes_most_of_the_first_years_longevity_risk_but_not_all():
    model, market = fund(), Market(toy_process(), CURVE, paths=200)
    contract = Contract.at_loading(SurvivorSwap("male", 65, 30), market, 0.01)
    swap = IndexSwap.matching(contract, model.liabilities, model.process, model.today)
    model, mix = replace(model, swap=swap), replace(BILLS, longevity_hedge=1.0)

    hedged, bare = (first_year_causes(model, m, paths(), run(model, m))[3] for m in (mix, BILLS))

    assert 0.01 < hedged.var() / bare.var() < 0.2
    gain = stress_table(model, {"": mix}, [Stress("", death_rates=-0.05)]).iloc[0]
    assert gain["hedge_gain"] == pytest.approx(gain["liabilities"] - model.present_value, rel=0.2)


def test_the_rate_hedge_counts_the_mixs_own_bonds():
    model = fund()
    bonds = Mix({"bonds": 0.5, "bills": 0.5}, rate_hedge=0.8)

    def rate_risk(mix):
        return first_year_causes(model, mix, paths(), run(model, mix))[0].std()

    assert 0.2 < model.bond_cover(bonds) < 0.5
    assert rate_risk(bonds) / rate_risk(BILLS) == pytest.approx(0.2, abs=0.04)
    assert not run(model, replace(bonds, rate_hedge=0.1)).hedge_gains[0].any()


def test_the_rate_overlay_fills_what_the_bonds_leave_short_as_the_assets_change():
    model = fund()

    result = run(model, Mix({"bonds": 0.5, "equity": 0.5}, rate_hedge=1.0))

    cover = result.assets[9] * 0.5 * model.durations["bonds"] / result.course.exposures[9]
    overlay = np.maximum(1 - cover, 0) * result.course.surprises[0, 9]
    assert result.hedge_gains[9] == pytest.approx(overlay)


def test_new_accrual_is_a_cost_that_no_hedge_pays():
    model = fund(replace(SCHEME, accrual=50))

    result = run(model, MATCHED)

    course = result.course
    assert course.accrued[0].min() > 0
    assert result.surplus[1] == pytest.approx(-course.accrued[0])
    parts = surplus_ingredients(replace(model, fees=0.01), paths(), [10])[10]
    assert parts.growth[:, 0] == pytest.approx(0.99**10 * parts.bills)
    # The optimiser's surplus leaves new accrual out, so a matched fund's is zero.
    owed = parts.liabilities + parts.benefits - parts.overlays.sum(axis=1)
    assert owed == pytest.approx(model.assets * parts.bills)


@pytest.mark.parametrize("accrual", [0, 50])
def test_a_fund_in_bills_has_no_risk_from_growth_assets(accrual):
    model = fund(replace(SCHEME, accrual=accrual))

    causes = first_year_causes(model, BILLS, paths(), run(model, BILLS))

    assert causes[2].std() < 1e-9 * causes[0].std()


def test_multiplying_every_amount_by_a_thousand_changes_no_ratio():
    mix = replace(GROWTH, glide=Glide(MATCHED, 1.0, 1.2))
    small, large = (
        replace(fund(SCHEME, 0.9, 0.03, scale), contributions=Contributions(scale * 1e5, 5, 10))
        for scale in (1.0, 1000.0)
    )

    assert run(large, mix).funding_ratio == pytest.approx(run(small, mix).funding_ratio, rel=1e-9)


def test_a_fund_that_runs_out_of_money_is_counted_and_stays_at_zero():
    result = run(fund(funding=0.2), replace(GROWTH, rate_hedge=0.5))

    assert result.ruined[-1].mean() > 0.95
    assert (result.funding_ratio[result.ruined] == 0).all()
    assert not result.hedge_gains[result.ruined[:-1]].any()
    after = result.ruined[:-1]
    assert (result.unpaid[after] > 0.5 * result.course.benefits[:, 0][after]).all()


def test_the_funding_ratio_is_blank_once_the_liabilities_have_run_off():
    liabilities = from_cash_flows(pd.DataFrame({"fixed": [1.0] * 5}, range(2024, 2029)), 2023)

    result = run(FundModel.on(paths(), liabilities, 10.0), replace(GROWTH, rate_hedge=1.0))

    assert np.isfinite(result.funding_ratio[:5]).all()
    assert np.isnan(result.funding_ratio[5:]).all()
    assert np.isfinite(result.assets).all()


@pytest.mark.parametrize("reversible", [False, True])
def test_a_glide_path_follows_the_funding_ratio_and_turns_back_only_if_asked(reversible):
    result = run(fund(funding=0.95), replace(GROWTH, glide=Glide(BILLS, 1.0, 1.2, reversible)))

    ratio = result.funding_ratio if reversible else np.maximum.accumulate(result.funding_ratio)
    assert result.glide_progress == pytest.approx(np.clip((ratio - 1) / 0.2, 0, 1), abs=1e-7)


def test_a_completed_chain_of_glides_is_its_last_mix():
    middle = Mix({"equity": 1.0}, glide=Glide(MATCHED, 1.1, 1.1))
    chain, model = replace(GROWTH, glide=Glide(middle, 0.9, 1.0)), fund(funding=1.15)

    assert run(model, chain).assets == pytest.approx(run(model, MATCHED).assets)
    assert chain.held_at(0.95).weights["equity"] == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("mix", "message"), [(Mix({"equities": 1.0}), 'Did you mean "equity"'), (MATCHED, "no swap")]
)
def test_a_mix_that_cannot_be_held_is_refused(mix, message):
    with pytest.raises(InputError, match=message):
        run(replace(fund(), swap=None), mix)


def test_surplus_ingredients_rebuild_the_projection_of_a_hedged_fund_in_bills():
    model, ratios = fund(funding=1.4, premium=0.03), np.array([0.6, 0.3, 0.5])

    parts = surplus_ingredients(model, paths(), [10])[10]

    rebuilt = model.assets * parts.growth[:, 0] + parts.overlays @ ratios
    rebuilt -= parts.liabilities + parts.benefits
    assert rebuilt == pytest.approx(run(model, Mix({"bills": 1.0}, *ratios)).surplus[10], abs=1e-3)


def test_stresses_match_a_valuation_by_hand():
    model = fund(Scheme(), 0.9)
    table = stress_table(model, {"": GROWTH}, standard_stresses(paths().assets)).set_index("stress")

    def owed(curve=CURVE, scale=1.0):
        flows = flows_by_hand(toy_members(), lambda *cell: scale * toy_rate(*cell))
        return sum(flow * curve.discount(time) for time, flow in flows.items())

    lower = CURVE.shifted(-0.01)
    bonds = sum(
        GROWTH.weights[asset] * (lower.discount(years) / CURVE.discount(years) - 1)
        for asset, years in model.durations.items()
    )
    assert table.loc["rates -100bp", "liabilities"] == pytest.approx(owed(lower))
    assert table.loc["rates -100bp", "assets"] == pytest.approx(model.assets * (1 + bonds))
    assert table.loc["death rates -20%", "liabilities"] == pytest.approx(owed(scale=0.8))
    assert table.loc["equities -30%", "funding_ratio"] == pytest.approx(0.9 * 0.85)


def test_a_year_more_of_life_adds_one_to_an_undiscounted_pension_at_65():
    couple = pd.DataFrame({"sex": ["female", "male"], "age": 65, "status": "pensioner"})
    liabilities = Liabilities.from_members(
        couple.assign(pension=0.5), Scheme(Timing.of("middle", 12))
    )
    model = FundModel.on(toy_source().central(1), liabilities, 1.0)
    model = replace(model, today=model.today.with_curve(CURVE.flat(0.0)))

    table = stress_table(model, {"": BILLS}, [Stress("", life_expectancy=1.0)])

    before = liabilities.present_value(MortalityPaths.central(model.process), model.today)[0]
    assert table["liabilities"][0] - before == pytest.approx(1.0, abs=1e-4)


def test_a_fully_hedged_fund_withstands_every_stress_of_its_liabilities_at_once():
    shock = Stress("", rates=-0.02, inflation=0.01, death_rates=-0.1, life_expectancy=2)

    row = stress_table(fund(), {"": MATCHED}, [shock]).iloc[0]

    assert row["liabilities"] > 1.5 * fund().present_value
    assert row["funding_ratio"] == pytest.approx(1.0)


def test_the_fall_in_equities_strikes_shares_and_not_debt_with_a_like_name():
    assets = ["US Equities", "private_equity", "stocks", "loan stock", "livestock", "property"]

    falls = [stress.returns for stress in standard_stresses(assets) if stress.returns]

    assert falls == [dict.fromkeys(assets[:3], -0.3)]


def test_a_stress_reprices_longevity_instruments_that_are_held_as_assets():
    man = pd.DataFrame([{"sex": "male", "age": 65, "status": "pensioner", "pension": 1.0}])
    liabilities = Liabilities.from_members(man, Scheme(Timing.of("end")))
    model = FundModel.on(toy_source().central(1), liabilities, 1.0)
    model = replace(model, assets=model.present_value)
    priced = {"als": AnnuityLinked("male", 65), "swap": RollingSwap("male", 65, 55)}
    shocks = [Stress("rates", rates=-0.01), Stress("deaths", death_rates=-0.2)]

    table = stress_table(model, {name: Mix({name: 1.0}) for name in priced}, shocks, priced)

    # Both match the pension's longevity, but the swap's collateral is in bills.
    assert table["funding_ratio"][[0, 1, 3]].to_numpy() == pytest.approx(1.0)
    assert table["assets"][2] == pytest.approx(model.assets)
