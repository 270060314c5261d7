"""Buy-ins, swaps on some members, the target, release of surplus, and collateral."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.fund.fund import Fund
from alm.fund.holdings import BuyIn, IndemnitySwap
from alm.fund.opening import MOST_HEADROOM, Opening
from alm.fund.policy import Decision, Glide, Mix
from alm.fund.sponsor import Contributions, SurplusRelease, Target
from alm.liabilities.basis import ValuationBasis
from alm.liabilities.benefits import Benefits
from alm.liabilities.cash_flows import from_cash_flows
from alm.liabilities.scheme import Scheme, Timing
from scenarios.errors import InputError
from tests.alm.fund.toy import (
    BILLS,
    GROWTH,
    MATCHED,
    OLDEST,
    RETIRED,
    fund,
    funded,
    insurable,
    model,
    paths,
    run,
    scenarios,
)
from tests.toy_fund import CURVE, flows_by_hand, toy_members, toy_rate


def test_a_buy_in_of_everyone_at_the_basis_own_price_leaves_the_surplus_no_risk():
    own = funded(insurable(), 1.2)

    result = run(own, replace(BILLS, buy_ins=("everyone",), rate_hedge=1.0))

    in_bills = 0.2 * own.value() / result.yearly["discount"]
    assert pytest.approx(in_bills, rel=1e-7) == result.surplus.to_numpy().T


def test_a_quoted_spread_discounts_the_members_best_estimate_benefits():
    benefits = Benefits.from_members(toy_members())
    own = Fund.of(benefits, model(), 1e9, years=1, insurance={"": BuyIn(RETIRED, spread=0.002)})

    flows = flows_by_hand(toy_members()[RETIRED], toy_rate)
    by_hand = sum(flow * CURVE.shifted(0.002).discount(time) for time, flow in flows.items())
    assert own.price("") == pytest.approx(by_hand, rel=1e-9)


def test_a_buy_in_and_hedges_of_the_rest_leave_only_its_price_as_a_loss():
    free = replace(insurable().insurance["young swap"], rates=np.zeros(30))
    own = replace(insurable(), insurance={**insurable().insurance, "young swap": free})
    mix = replace(MATCHED, buy_ins=("retired",), swaps=("young swap",))
    loss = own.price("retired") - own.value(group="retired")

    result = run(own, mix)

    assert loss > 0.01 * own.value(group="retired")
    assert pytest.approx(-loss / result.yearly["discount"], rel=1e-4) == result.surplus.to_numpy().T


def test_swaps_on_two_halves_of_the_members_remove_what_one_on_everyone_does():
    both = replace(BILLS, longevity_hedge=1.0, swaps=("retired swap", "young swap"))
    own = paths(insurable())

    gains, owed = own.position(both).gains["longevity"], own.position().uninsured

    assert (gains[0] - owed.longevity[0]).std() < 1e-6 * owed.longevity[0].std()


def test_a_held_buy_in_is_an_asset_on_each_basis_and_a_swap_of_no_members_takes_the_rest():
    held = replace(insurable().insurance["oldest"], held=True)
    own = replace(insurable(), insurance={"oldest": held})

    ratios = run(own, BILLS).ratios

    for basis in own.bases:
        assets = own.assets + own.value(basis, "oldest")
        assert ratios[basis][0] == pytest.approx(assets / own.value(basis))
    contracts = {"held": BuyIn(OLDEST, held=True), "swap": IndemnitySwap()}
    rest = Fund.of(Benefits.from_members(toy_members()), model(), 1.0, years=1, insurance=contracts)
    assert (rest.insurance["swap"].members == ~OLDEST).all()


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"buy_ins": ("retired", "oldest")}, "some lives twice"),
        ({"buy_ins": ("oldest",), "longevity_hedge": 0.5}, "some lives twice"),
        ({"buy_ins": ("retird",)}, 'Did you mean "retired"'),
        ({"buy_ins": ("retired swap",)}, "no buy-in"),
        ({"buy_ins": ("everyone",)}, "the liquid assets are"),
        ({"hedge_basis": "buyout"}, 'Did you mean "buy-out"'),
    ],
)
def test_insurance_that_cannot_be_had_is_refused(terms, message):
    with pytest.raises(InputError, match=message):
        run(funded(insurable(), 0.9), replace(BILLS, **terms))


def test_illiquid_assets_cannot_pay_for_a_buy_in_and_are_sold_only_to_keep_the_weights():
    central = replace(insurable().central, illiquid=("property",))
    weights = {"property": 0.2, "bills": 0.8}
    own = replace(insurable(), central=central, weights=weights)

    sale = Opening(own, Mix(weights, buy_ins=("oldest",))).illiquid_sale

    assert sale == pytest.approx(0.2 * own.price("oldest"))
    with pytest.raises(InputError, match="the liquid assets are"):
        assert Opening(funded(own, 1.2), Mix(weights, buy_ins=("everyone",))).invested


@pytest.mark.parametrize("settle", [False, True])
def test_a_path_reaches_the_target_on_its_basis_and_stays_there_only_if_it_settles(settle):
    rules = {"target": Target(1.05, 10, "buy-out", settle), "contributions": Contributions(1e5)}
    free = run(funded(insurable(), 0.95, contributions=Contributions(1e5)), GROWTH)

    result = run(funded(insurable(), 0.95, **rules), GROWTH)

    reached = np.maximum.accumulate(free.ratios["buy-out"]) >= 1.05
    assert 0.2 < reached[10].mean() < 0.95
    assert (result.reached == reached).all()
    last = np.where(settle & reached[-1], reached.argmax(axis=0), 30)
    until = np.minimum(np.arange(31)[:, None], last)
    for basis, ratios in free.ratios.items():
        assert result.ratios[basis] == pytest.approx(np.take_along_axis(ratios, until, axis=0))
    assert result.contributions.sum(axis=1).to_numpy() == pytest.approx(1e5 * last)


def test_contributions_triggers_and_hedges_follow_the_basis_that_they_name():
    own = funded(insurable(), 1.01, contributions=Contributions(deficit_years=4, basis="buy-out"))
    mix = replace(GROWTH, glide=Glide(BILLS, 1.0, 1.0, basis="buy-out"))

    result = run(own, mix)

    assert result.contributions[1].to_numpy() == pytest.approx(
        (own.value("buy-out") - own.assets) / 4
    )
    assert not result.yearly["glide_progress"][0].any()
    hedged = replace(MATCHED, hedge_basis="buy-out", swaps=("retired swap", "young swap"))
    after = run(insurable(), hedged)
    surplus = {basis: after.yearly["assets"][1] - after.values[basis][1] for basis in own.bases}
    # The swaps pay what the benefits really cost, and none of a basis's prudence on top.
    lives = {basis: paths(own).liabilities(basis, None).longevity[0] for basis in own.bases}
    left = surplus["buy-out"] + lives["buy-out"] - lives[own.basis]
    assert left.std() < 0.01 * surplus["best"].std()


def test_released_surplus_leaves_a_matched_fund_at_the_level_above_which_it_is_released():
    own = funded(fund(), 1.5, release=SurplusRelease(1.1, share=0.25))

    result = run(own, MATCHED)

    excess = result.surplus[0] - 0.1 * result.liabilities[0]
    assert result.yearly["released"][1] == pytest.approx(0.25 * excess.to_numpy())
    kept = result.surplus[30].to_numpy() * result.yearly["discount"][30]
    assert result.discounted("released") + kept == pytest.approx(0.5 * own.value(), rel=1e-6)


def one_payment(years):
    flows = pd.DataFrame({"fixed": [0.0] * (years - 1) + [100.0]}, range(2024, 2024 + years))
    return funded(
        Fund.of(from_cash_flows(flows, 2023, Scheme(Timing.of("end"))), model(), 1, years=1), 1
    )


@given(st.sampled_from([8, 20]), st.floats(0.02, 0.4), st.floats(0.6, 1.0))
def test_headroom_matches_its_closed_form_for_one_payment(years, cash, hedge):
    mix = Mix({"bills": cash, "equity": 1 - cash}, rate_hedge=hedge)

    headroom = Opening(one_payment(years), mix).headroom

    closed_form = (1 + CURVE.spot(years)) * ((1 - cash / hedge) ** (-1 / years) - 1)
    assert headroom == pytest.approx(closed_form, abs=1e-8)


def test_bonds_that_are_collateral_fall_as_rates_rise_and_other_assets_are_none():
    own, years = one_payment(20), model().durations["bonds"]
    opening = Opening(own, Mix({"bonds": 0.3, "equity": 0.7}, rate_hedge=1.0))

    def kept(term):
        return CURVE.shifted(opening.headroom).discount(term) / CURVE.discount(term)

    assert 0.3 * kept(years) == pytest.approx((1 - 0.3 * years / 20) * (1 - kept(20)))
    assert Opening(own, Mix({"credit": 0.7, "equity": 0.3}, rate_hedge=1.0)).headroom == 0
    assert Opening(own, Mix({"equity": 1.0})).headroom == MOST_HEADROOM


def test_a_glide_path_is_judged_by_its_step_with_least_collateral():
    bare = Mix({"credit": 1.0}, rate_hedge=1.0)

    opening = Opening(one_payment(20), replace(BILLS, glide=Glide(bare, 1.1, 1.2)))

    assert (opening.headroom, opening.least_headroom) == (MOST_HEADROOM, 0)


def test_a_breach_is_a_year_whose_call_exceeds_the_collateral():
    result = run(fund(), Mix({"bills": 0.05, "equity": 0.95}, rate_hedge=1.0))

    call = -paths(fund()).position().uninsured.surprises["rates"][0]
    cash = 0.05 * fund().assets * np.exp(scenarios().log_return("bills")[:, 0])
    assert 0.05 < result.breaches[1].mean() < 0.5
    assert (result.breaches[1] == (call > cash)).all()


@pytest.mark.parametrize(("reversible", "headroom"), [(True, 0), (False, MOST_HEADROOM)])
def test_a_step_that_is_already_passed_counts_only_if_the_fund_can_fall_back(reversible, headroom):
    passed = Mix({"credit": 1.0}, rate_hedge=1.0, glide=Glide(BILLS, 0.1, 0.2, reversible))

    assert Opening(one_payment(20), passed).least_headroom == headroom


@pytest.mark.parametrize("name", ["oldest", "new"])
def test_a_contract_on_members_whom_the_fund_was_not_valued_for_is_refused(name):
    with pytest.raises(InputError, match=r"again with `Fund\.of`"):
        replace(insurable(), insurance={name: BuyIn(RETIRED)})


def test_a_swap_is_struck_again_for_another_basis_or_other_members():
    benefits, held = Benefits.from_members(toy_members()), BuyIn(OLDEST, held=True)
    bases = {"thin": ValuationBasis(), "wide": ValuationBasis(discount_spread=0.03)}

    def made(basis, **insurance):
        return Fund.of(benefits, model(), 1.0, bases=bases, basis=basis, insurance=insurance)

    some, beside = (
        made("thin", swap=IndemnitySwap(0.03, RETIRED)),
        made("thin", held=held, swap=IndemnitySwap(0.03)),
    )
    everyone = {"swap": replace(some.insurance["swap"], members=None)}
    for varied, fresh in [
        (replace(some, basis="wide"), made("wide", swap=IndemnitySwap(0.03, RETIRED))),
        (replace(some, insurance=everyone), made("thin", swap=IndemnitySwap(0.03))),
        (replace(beside, insurance={"held": held, "swap": IndemnitySwap(0.03)}), beside),
    ]:
        assert varied.insurance["swap"].rates == pytest.approx(fresh.insurance["swap"].rates)


def test_a_rule_is_not_refused_for_what_it_says_on_paths_that_have_bought_out():
    class Wild:
        def decide(self, year, state):
            return Decision(GROWTH.weights, np.where(state.funding_ratio >= 1.1, 9.0, 0.0))

    own = replace(fund(), target=Target(1.1, 10, settle=True))

    assert run(own, Wild()).reached[-1].any()
    assert np.allclose(run(own, Wild()).assets, run(own, GROWTH).assets)
