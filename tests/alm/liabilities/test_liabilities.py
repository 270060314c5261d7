from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.liabilities.book import Life
from alm.liabilities.cash_flows import from_cash_flows
from alm.liabilities.conditions import Conditions
from alm.liabilities.indexation import Indexation
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.scheme import Scheme, Spouse, Timing
from alm.liabilities.sensitivities import death_rate_exposures, key_rate_pv01s
from scenarios.economy.curves import YieldCurve
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from tests.toy_fund import CURVE, SCHEME, flows_by_hand, toy_members, toy_rate, toy_source
from tests.toy_mortality import toy_process

CENTRAL = MortalityPaths.central(toy_process())
TODAY = Conditions.certain(YieldCurve.flat(0.04), 0.024)


def value(members, scheme=SCHEME, **options):
    return Liabilities.from_members(members, scheme, **options).present_value(CENTRAL, TODAY)[0]


def one(age, status="pensioner", sex="male", **columns):
    return pd.DataFrame([{"sex": sex, "age": age, "status": status, "pension": 1.0, **columns}])


@pytest.mark.parametrize(
    ("timing", "fractions"),
    [
        (Timing.of("start"), [0.0]),
        (Timing.of("middle"), [0.5]),
        (Timing.of("end"), [1.0]),
        (Timing.of("start", 12), [month / 12 for month in range(12)]),
    ],
)
def test_present_value_matches_a_year_by_year_calculation(timing, fractions):
    flows = flows_by_hand(
        toy_members(),
        lambda *cell: 0.85 * toy_rate(*cell),
        fractions=fractions,
        increase=0.024,
        salary=1.024 * 1.01 - 1,
        spouse=(0.35, 3),
    )
    scheme = replace(SCHEME, timing=timing)

    ours = value(toy_members(), scheme, mortality_scale=0.85, discount_spread=0.005)

    assert ours == pytest.approx(sum(flow / 1.045**t for t, flow in flows.items()), rel=1e-12)


@pytest.mark.parametrize(("when", "worth"), [("start", 7.43), ("end", 6.43), ("middle", 6.91)])
def test_timing_moves_a_pension_by_about_half_a_payment(when, worth):
    steady = MortalityPaths.central(toy_process(improvement=0.0))
    table = pd.Series(-np.log(0.9), range(120))
    basis = LifeBasis().with_table("male", table, steady.period_rates("male", 0)[0, :120])

    liabilities = Liabilities.from_members(one(65), Scheme(Timing.of(when))).on(basis)

    assert liabilities.present_value(steady, TODAY)[0] == pytest.approx(worth, abs=0.005)


@pytest.mark.parametrize("age", [0, 35, 89, 119, 120])
@pytest.mark.parametrize("scale", [0.1, 1.0, 500.0])
def test_everyone_dies_once_and_probabilities_stay_possible_under_any_stress(age, scale):
    liabilities = Liabilities.from_members(
        one(age), Scheme(Timing.of("end")), mortality_scale=scale
    )

    deaths = -np.diff(liabilities.benefits.survival(CENTRAL, Life("male", age))[:, 0], prepend=1.0)

    assert ((deaths >= 0) & (deaths <= 1)).all()
    assert deaths.sum() == pytest.approx(1.0, abs=1e-12)


def test_ages_outside_a_base_table_keep_its_nearest_ratio_to_the_nation():
    national = CENTRAL.period_rates("male", 0)[0, :120]
    table = pd.Series(national[50:101] * np.linspace(0.6, 0.9, 51), range(50, 101))

    basis = LifeBasis().with_table("male", table, national)

    assert basis.ratio("male", np.array([35, 75, 110])) == pytest.approx([0.6, 0.75, 0.9])


@given(st.integers(0, 2**32), st.integers(2, 40))
def test_splitting_groups_into_members_in_any_order_changes_nothing(seed, pieces):
    rng, groups = np.random.default_rng(seed), toy_members()
    members = groups.loc[groups.index.repeat(pieces)].assign(count=1)
    shares = rng.dirichlet(np.ones(pieces), len(groups)).ravel()
    members["pension"] = shares * (groups["count"] * groups["pension"]).repeat(pieces)

    assert value(members.sample(frac=1, random_state=rng)) == pytest.approx(value(groups), 1e-12)


def test_a_member_between_birthdays_is_valued_between_the_two_ages():
    younger, older = value(one(64, "deferred")), value(one(65, "deferred"))

    assert value(one(64.75, "deferred")) == pytest.approx(0.25 * younger + 0.75 * older)


def test_a_rows_own_retirement_age_overrides_the_schemes():
    early = value(one(50, "deferred"), replace(SCHEME, retirement_age=60))

    assert value(one(50, "deferred", retirement_age=60)) == pytest.approx(early)
    assert early > 1.1 * value(one(50, "deferred"))


def test_deferred_pensions_can_be_revalued_on_a_rule_of_their_own():
    revalued = Scheme(revaluation=Indexation(0.05, 0.05))

    assert value(one(55, "deferred"), revalued) == pytest.approx(
        1.05**10 * value(one(55, "deferred"), Scheme())
    )


@pytest.mark.parametrize("year", [0, 3, 10, 12])
def test_accrual_adds_a_pension_in_todays_money_for_each_year_until_retirement(year):
    conditions = Conditions.certain(YieldCurve.flat(0.04), 0.024, years=12)
    closed = Liabilities.from_members(one(55, "active"), Scheme())
    accruing = Liabilities.from_members(one(55, "active"), Scheme(accrual=0.2))

    ratio = accruing.value_at(year, CENTRAL, conditions) / closed.value_at(
        year, CENTRAL, conditions
    )

    assert ratio == pytest.approx(1 + sum(0.2 * 1.024**n for n in range(1, min(year, 10) + 1)))


@pytest.mark.parametrize(
    ("column", "bad"), [("age", 130), ("sex", "m"), ("pension", -1.0), ("count", np.nan)]
)
def test_an_impossible_member_is_refused_with_row_and_column(column, bad):
    members = toy_members().astype({column: type(bad)})
    members.loc[5, column] = bad

    with pytest.raises(InputError, match=f'row 5, column "{column}"'):
        Liabilities.from_members(members)


@pytest.mark.parametrize("rule", [Indexation(0.0, 0.03), Indexation(cap=0.05), Indexation(0.01)])
def test_caps_and_floors_are_valued_at_the_expected_increase(rule):
    means, deviations = np.array([[-0.3, 0.0, 0.024, 0.06, 0.4]]), np.array([0.02])
    z = np.linspace(-8, 8, 40_001)[:, None]
    density = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    integral = (density * np.clip(means + 0.02 * z, *rule.log_bounds)).sum(axis=0)

    assert rule.log_index(means, deviations)[1] == pytest.approx(integral, abs=1e-9)


def test_a_cap_above_expected_inflation_still_lowers_the_value():
    uncertain = Conditions.of(toy_source().central(1))
    capped, full = (
        Liabilities.from_members(toy_members(), Scheme(indexation=rule)).present_value(
            CENTRAL, uncertain
        )[0]
        for rule in (Indexation(cap=0.03), Indexation())
    )

    assert capped < 0.97 * full


@pytest.mark.parametrize(("sex", "age", "year"), [("male", 80, 8), ("female", 90, 21)])
def test_death_rate_exposures_match_a_bumped_valuation(sex, age, year):
    liabilities, process = Liabilities.from_members(toy_members(), SCHEME), CENTRAL.process

    def bumped(change):
        central = process.central.copy()
        central[process.position(sex), age, year] += change
        paths = MortalityPaths.central(replace(process, central=central))
        return liabilities.present_value(paths, TODAY)[0]

    exposure = death_rate_exposures(liabilities, CENTRAL, TODAY)[sex][age, year - 1]

    assert exposure == pytest.approx((bumped(1e-4) - bumped(-1e-4)) / 2e-4, rel=1e-5)
    assert exposure < 0


def test_one_payment_between_two_key_rates_is_shared_by_them():
    flows = pd.DataFrame({"fixed": [1e6]}, [2023 + 14])
    liabilities = Liabilities(from_cash_flows(flows, 2023, Scheme(Timing.of("end"))))

    pv01s = key_rate_pv01s(liabilities, CENTRAL, TODAY, [5, 10, 20])

    assert pv01s == pytest.approx(100 * 14 / 1.04**15 * np.array([0, 0.6, 0.4]), rel=1e-6)


FLOWS = pd.DataFrame(
    {"fixed": np.linspace(100, 1, 70), "inflation_linked": np.linspace(50, 2, 70)},
    range(2024, 2094),
)


@pytest.mark.parametrize("average_age", [None, 30, 66, 100])
def test_an_actuarys_cash_flows_are_met_exactly_on_the_central_forecast(average_age):
    liabilities = Liabilities(
        from_cash_flows(FLOWS, 2023, Scheme(Timing.of("end")), None, CENTRAL, average_age)
    )
    years = np.arange(1, 71)
    nominal = FLOWS["fixed"] + FLOWS["inflation_linked"] * 1.024**years

    worth = liabilities.present_value(CENTRAL, Conditions.certain(CURVE, 0.024))[0]

    assert worth == pytest.approx(nominal @ CURVE.discount(years), rel=1e-12)


def test_cash_flows_respond_to_longevity_about_as_the_members_behind_them_do():
    members = toy_members()
    book = Liabilities.from_members(members)
    flows = book.cash_flows(CENTRAL, TODAY)[0]
    table = pd.DataFrame({"fixed": flows[flows > 100]}, 2024 + np.flatnonzero(flows > 100))
    age = np.average(members["age"], weights=members["count"] * members["pension"])

    def rise(liabilities):
        lighter = liabilities.on(LifeBasis().scaled(0.8)).present_value(CENTRAL, TODAY)
        return lighter[0] / liabilities.present_value(CENTRAL, TODAY)[0] - 1

    notional = from_cash_flows(table, 2023, mortality=CENTRAL, average_age=age)
    assert rise(Liabilities(notional)) == pytest.approx(rise(book), rel=0.15)
    assert rise(Liabilities(from_cash_flows(table, 2023))) == 0


def test_cash_flows_that_start_before_the_valuation_are_refused():
    with pytest.raises(InputError, match=r"run from 2024 to 2093.*from 2025"):
        from_cash_flows(FLOWS, 2024)


@pytest.mark.parametrize(
    "slip",
    [
        lambda: Indexation(cap=3),
        lambda: Spouse(share=50),
        lambda: Timing.of("monthly"),
        lambda: value(one(65), mortality_scale=0),
        lambda: Liabilities.from_members(one(65)).value_at(5, CENTRAL, TODAY),
    ],
)
def test_slips_in_a_notebook_are_refused(slip):
    with pytest.raises(InputError):
        slip()
