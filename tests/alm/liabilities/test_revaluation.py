import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alm.liabilities.basis import ValuationBasis
from alm.liabilities.benefits import Benefits
from alm.liabilities.cash_flows import from_cash_flows
from alm.liabilities.conditions import Conditions
from alm.liabilities.first_compile import revalue_one_pensioner
from alm.liabilities.indexation import Indexation
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.own_risks import OwnRisks
from alm.liabilities.paths import RISKS, central_path
from alm.liabilities.revaluation import kernel
from alm.liabilities.revaluer import Revaluer
from alm.liabilities.scheme import Scheme, Spouse, Timing
from alm.liabilities.valuer import BEST_ESTIMATE, TOLERANCE, Valuer
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from tests.toy_fund import (
    CURVE,
    RICH_SCHEME,
    SCHEME,
    flows_by_hand,
    members_in_tranches,
    rich_process,
    toy_members,
    toy_source,
)
from tests.toy_mortality import toy_process

FLOWS = pd.DataFrame(
    {"fixed": np.linspace(9, 1, 25), "inflation_linked": [3.0, 0.0, 1.0, 2.0, 0.0] * 5},
    range(2024, 2049),
)
IMPROVING = {"male": np.outer(np.ones(120), 0.99 ** np.arange(130))}
BASES = {
    "funding": ValuationBasis(0.005),
    "accounting": ValuationBasis(0.009, spread_follows="credit"),
    "fixed": ValuationBasis(discount_rate=0.07, life_basis=LifeBasis(ratios=IMPROVING)),
    "buy-out": ValuationBasis(mortality_scale=0.9, commutation=False, loading=0.02),
}
OWN_TABLES = LifeBasis(before_retirement={"male": np.full(120, 0.5)}).scaled(0.9)
RICH = Benefits.from_members(members_in_tranches(), RICH_SCHEME, OWN_TABLES)


def paths_of(process, paths, years):
    scenarios = toy_source(process).simulate(paths, years, seed=5)
    moves = 0.004 * np.random.default_rng(0).standard_normal((paths, years + 1)).cumsum(axis=1)
    conditions = replace(Conditions.of(scenarios), spreads={"credit": moves - moves[:, :1]})
    return scenarios.mortality, conditions


def fast_error(benefits, process, years=30, paths=20, bases=None, exact=False):
    valuer = Valuer.fit(benefits, bases or {"one": BASES["funding"]}, process, years, exact=exact)
    return valuer.error_on(*paths_of(process, paths, years))


def test_brute_force_on_a_path_matches_a_year_by_year_calculation():
    scenarios, year = toy_source().simulate(1, 8, seed=2), 8
    members = toy_members().query("status == 'pensioner'")
    factors = dict(zip(("female", "male"), scenarios.mortality.states[0].T, strict=True))

    def rate(sex, age, when):
        level = -11.2 + 0.4 * (sex == "male") + 0.1 * age - 0.012 * when
        return np.exp(level + factors[sex][min(when, year)])

    flows = flows_by_hand(members, rate, fractions=[1.0], spouse=(0.35, 3))
    times = np.array([time for time in flows if time > year])
    expected = scenarios.inflation_outlook.expected_log_inflation(year, len(times))[0]
    prices = np.exp(scenarios.log_inflation.sum() + np.cumsum(expected))
    by_hand = prices * scenarios.curves.discount(year, times - year)[0] @ [flows[t] for t in times]

    scheme = Scheme(Timing.of("end"), indexation=Indexation(), spouse=Spouse(0.5, 0.7))
    ours = Liabilities.from_members(members, scheme).value_at(
        year, scenarios.mortality, Conditions.of(scenarios)
    )

    assert ours[0] == pytest.approx(by_hand, rel=1e-11)


@pytest.mark.parametrize("process", [toy_process(), rich_process()], ids=["one factor", "rich"])
@pytest.mark.parametrize(
    "scheme",
    [
        Scheme(Timing.of("start")),
        replace(SCHEME, accrual=300, revaluation=Indexation(cap=0.05)),
        replace(SCHEME, timing=Timing.of("end", 12), indexation=Indexation(0.0, cumulative=True)),
    ],
    ids=["level", "accruing", "monthly"],
)
def test_fast_values_match_brute_force(process, scheme):
    assert fast_error(Benefits.from_members(toy_members(), scheme), process) < TOLERANCE / 10


@pytest.mark.parametrize(("exact", "limit"), [(False, TOLERANCE / 10), (True, 1e-11)])
def test_tranches_on_every_kind_of_basis_match_brute_force(exact, limit):
    assert fast_error(RICH, rich_process(), paths=3, bases=BASES, exact=exact) < limit


@pytest.mark.parametrize("average_age", [None, 70])
def test_fast_values_of_ragged_cash_flows_match_brute_force_until_they_end(average_age):
    process = rich_process()
    central = MortalityPaths.central(process)

    benefits = from_cash_flows(FLOWS, 2023, mortality=central, average_age=average_age)

    assert fast_error(benefits, process, paths=5) < TOLERANCE / 10


@settings(max_examples=10)
@given(st.integers(18, 119), st.sampled_from(["pensioner", "active"]), st.integers(-15, 15))
def test_fast_values_hold_for_one_member_until_the_end(age, status, gap):
    member = pd.DataFrame([{"sex": "male", "age": age, "status": status, "pension": 1.0}])
    benefits = Benefits.from_members(member, replace(SCHEME, spouse=Spouse(0.6, 1.0, gap)))

    assert fast_error(benefits, toy_process(), years=50) < TOLERANCE


def test_wild_death_rates_are_valued_as_well_as_tame_ones():
    benefits = Benefits.from_members(toy_members())

    assert fast_error(benefits, toy_process(volatility=0.5), years=10, paths=100) < TOLERANCE


def test_monthly_pensions_of_those_who_reach_the_last_age_give_up_the_shortcuts():
    members = pd.DataFrame([{"sex": "male", "age": 104, "status": "pensioner", "pension": 1.0}])
    benefits = Benefits.from_members(
        members, Scheme(Timing.of("start", 12)), LifeBasis().scaled(0.05)
    )

    book = Valuer.fit(benefits, {}, toy_process(), 20).follow(toy_source().simulate(2, 20))

    assert len(book.fractions) == 12
    assert fast_error(benefits, toy_process(), years=20) < TOLERANCE / 10


def test_the_check_against_brute_force_notices_a_wrong_value():
    scenarios = toy_source().simulate(40, 3)
    valuer = Valuer.fit(Benefits.from_members(toy_members()), {}, toy_process(), 3)
    wrong = replace(valuer, parts=(valuer.benefits.scaled(1.001),))

    assert valuer.largest_error(scenarios) < 1e-5
    assert wrong.largest_error(scenarios) == pytest.approx(0.001, rel=0.01)


def test_a_revaluer_gives_the_values_and_refuses_paths_of_another_model():
    liabilities = Liabilities.from_members(toy_members(), discount_spread=0.01)
    mortality, conditions = paths_of(toy_process(), 5, 3)

    values = Revaluer.fit(liabilities, toy_process(), 3).values(mortality, conditions)

    assert values[:, 3] == pytest.approx(liabilities.value_at(3, mortality, conditions), rel=1e-5)
    with pytest.raises(InputError, match="process that it was fitted to"):
        Revaluer.fit(liabilities, toy_process(improvement=0.014), 3).values(mortality, conditions)


@pytest.mark.parametrize("basis", ["funding", "buy-out"])
def test_benefits_paid_are_those_of_the_paths_own_deaths_whatever_the_basis(basis):
    mortality, conditions = paths_of(rich_process(), 4, 30)

    paths = Valuer.fit(RICH, BASES, rich_process(), 30).follow_on(mortality, conditions).of(basis)

    due = Liabilities(RICH).payments(mortality, conditions, 30).T.reshape(RICH.years, -1, 4)
    left = 1 - np.array(RICH.timing.fractions)[:, None]
    for year, bills in enumerate(paths.bills):
        paid = paths.rolled_up(paths.benefits[year], bills)
        assert paid == pytest.approx((due[year] * bills**left).sum(axis=0), rel=5e-6)


def test_the_surprises_account_for_the_whole_change_in_the_best_estimate():
    valuer = Valuer.fit(RICH, {}, rich_process(), 30, exact=True)

    paths = valuer.follow_on(*paths_of(rich_process(), 4, 30)).of(BEST_ESTIMATE)

    paid = [paths.rolled_up(*year) for year in zip(paths.benefits, paths.bills, strict=True)]
    explained = paths.values[:-1] * paths.bills + sum(paths.surprises.values()) + paths.accrued
    assert explained == pytest.approx(paths.values[1:] + paid, rel=1e-11)
    assert paths.accrued[0].min() > 0


@pytest.mark.parametrize("cause", ["rates", "inflation", "spread", "mortality"])
def test_a_surprise_is_put_down_to_its_own_cause_and_no_other_on_any_basis(cause):
    (mortality, moving), central = paths_of(toy_process(), 8, 14), toy_source().central(14)
    steady = replace(Conditions.of(central), spreads={"credit": np.zeros((1, 15))})
    fields = {"rates": ["curves"], "inflation": ["outlook", "log_inflation"], "spread": ["spreads"]}
    conditions = replace(steady, **{name: getattr(moving, name) for name in fields.get(cause, [])})
    # With no volatility, the caps have no time value to decay.
    benefits = replace(RICH, scheme=replace(RICH_SCHEME, indexation_volatility=0.0))
    valuer = Valuer.fit(benefits, BASES, toy_process(), 14, exact=True)

    book = valuer.follow_on(mortality if cause == "mortality" else central.mortality, conditions)

    for name in BASES:
        paths = book.of(name)
        moved = {r for r in RISKS if np.abs(paths.surprises[r] / paths.values[:-1]).max() > 1e-11}
        immune = (cause, name) == ("rates", "fixed") or (cause == "spread" and name != "accounting")
        assert moved == (set() if immune else {cause}), name


def test_news_of_the_funds_own_level_is_a_surprise_in_mortality_and_balances_the_books():
    risks, central = OwnRisks(mortality_error=0.1), toy_source().central(6)
    benefits = replace(RICH, scheme=replace(RICH_SCHEME, indexation_volatility=0.0))
    valuer = Valuer.fit(benefits, {}, toy_process(), 6, exact=True, risks=risks)

    paths = valuer.follow(central, np.random.default_rng(1)).of(BEST_ESTIMATE)

    paid = [paths.rolled_up(*year) for year in zip(paths.benefits, paths.bills, strict=True)]
    change = paths.values[1:] + paid - paths.accrued - paths.values[:-1] * paths.bills
    assert paths.surprises["mortality"] == pytest.approx(change, abs=1e-10 * paths.values.max())
    assert np.abs(change).max() > 1e-4 * paths.values.max()


def test_exposures_are_the_slopes_of_the_value_in_rates_and_in_expected_inflation():
    (mortality, conditions), year = paths_of(toy_process(), 3, 6), 6
    valuer = Valuer.fit(RICH, {}, toy_process(), year)
    curves, outlook = conditions.curves, conditions.outlook

    def slope(moved):
        up, down = (valuer.liabilities().value_at(year, mortality, moved(x)) for x in (1e-6, -1e-6))
        return (up - down) / 2e-6

    paths = valuer.follow_on(mortality, conditions).of(BEST_ESTIMATE)

    lower = slope(
        lambda x: replace(
            conditions, curves=replace(curves, central=curves.central + x * np.arange(126))
        )
    )
    higher = slope(
        lambda x: replace(conditions, outlook=replace(outlook, central=outlook.central + x))
    )
    assert paths.exposures[year] == pytest.approx(lower, rel=5e-5)
    assert paths.inflation_exposures[year] == pytest.approx(higher, rel=5e-5)


def test_overlapping_groups_have_their_own_members_values_and_change_no_total():
    members, (mortality, conditions) = members_in_tranches(), paths_of(toy_process(), 3, 8)
    groups = {"retired": members["status"] == "pensioner", "men": members["sex"] == "male"}
    valuer = pickle.loads(pickle.dumps(Valuer.fit(RICH, BASES, toy_process(), 8, groups)))

    book = valuer.follow_on(mortality, conditions)

    for group, rows in (*groups.items(), (None, members["age"] > 0)):
        own = Liabilities(
            Benefits.from_members(members[rows], RICH_SCHEME, OWN_TABLES), BASES["buy-out"]
        )
        assert book.of("buy-out", group).values[8] == pytest.approx(
            own.value_at(8, mortality, conditions), rel=2e-5
        )
        assert valuer.value(conditions, "buy-out", group) == pytest.approx(
            book.of("buy-out", group).values[0, 0], rel=2e-5
        )


def test_compiling_ahead_compiles_what_a_real_fund_calls():
    Valuer.fit(RICH, BASES, rich_process(), 2).follow_on(*paths_of(rich_process(), 3, 2))
    revalue_one_pensioner()

    single = [each for each in kernel.revalue.signatures if each[0].types[0].dtype.bits == 32]

    assert len(single) == 1


def test_a_basis_that_follows_a_spread_which_the_paths_lack_is_refused():
    valuer = Valuer.fit(RICH, BASES, toy_process(), 2)

    with pytest.raises(InputError, match='"credit"'):
        valuer.follow_on(central_path(toy_process(), 2), Conditions.certain(CURVE, 0.02, 2))
