from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alm.liabilities.cash_flows import from_cash_flows
from alm.liabilities.conditions import Conditions
from alm.liabilities.indexation import Indexation
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.paths import LiabilityPaths
from alm.liabilities.revaluation.revaluer import TOLERANCE, Revaluer, largest_error
from alm.liabilities.scheme import Scheme, Spouse, Timing
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from tests.toy_fund import SCHEME, flows_by_hand, rich_process, toy_members, toy_source
from tests.toy_mortality import toy_process

FLOWS = pd.DataFrame(
    {"fixed": np.linspace(9, 1, 25), "inflation_linked": [3.0, 0.0, 1.0, 2.0, 0.0] * 5},
    range(2024, 2049),
)


def fast_error(liabilities, process, years=30, paths=100):
    scenarios = toy_source(process).simulate(paths, years, seed=5)
    conditions, revaluer = Conditions.of(scenarios), Revaluer.fit(liabilities, process, years)
    values = revaluer.values(scenarios.mortality, conditions)[:, : revaluer.last_open_year + 1]
    return largest_error(liabilities, values, scenarios.mortality, conditions, range(paths))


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
        replace(SCHEME, timing=Timing.of("end", 12)),
    ],
    ids=["level", "accruing", "monthly"],
)
def test_fast_values_match_brute_force(process, scheme):
    liabilities = Liabilities.from_members(toy_members(), scheme, discount_spread=0.005)

    assert fast_error(liabilities, process, paths=40) < TOLERANCE / 2


@pytest.mark.parametrize("average_age", [None, 70])
def test_fast_values_of_ragged_cash_flows_match_brute_force_until_they_end(average_age):
    process = rich_process()
    central = MortalityPaths.central(process)

    liabilities = from_cash_flows(FLOWS, 2023, mortality=central, average_age=average_age)

    assert fast_error(liabilities, process, paths=20) < TOLERANCE / 2


@settings(max_examples=10)
@given(st.integers(18, 119), st.sampled_from(["pensioner", "active"]), st.integers(-15, 15))
def test_fast_values_hold_for_one_member_until_the_end(age, status, gap):
    member = pd.DataFrame([{"sex": "male", "age": age, "status": status, "pension": 1.0}])
    liabilities = Liabilities.from_members(member, replace(SCHEME, spouse=Spouse(0.6, 1.0, gap)))

    assert fast_error(liabilities, toy_process(), years=50, paths=20) < TOLERANCE


def test_with_certain_mortality_twelve_payments_lose_next_to_nothing_as_two():
    liabilities = Liabilities.from_members(toy_members(), Scheme(Timing.of("start", 12)))

    assert fast_error(liabilities, toy_process(volatility=0.0), years=10, paths=5) < 1e-6


def test_death_rates_too_wild_for_polynomials_are_valued_life_by_life():
    process, liabilities = toy_process(volatility=0.5), Liabilities.from_members(toy_members())

    assert Revaluer.fit(liabilities, process, 10).surrogates[10] is None
    assert fast_error(liabilities, process, years=10) < TOLERANCE


def test_a_revaluer_for_another_model_is_refused_and_brute_force_would_notice_it():
    liabilities, scenarios = Liabilities.from_members(toy_members()), toy_source().simulate(5, 3)
    conditions = Conditions.of(scenarios)

    wrong = Revaluer.fit(liabilities, toy_process(improvement=0.014), 3)
    with pytest.raises(InputError, match="process that it was fitted to"):
        wrong.values(scenarios.mortality, conditions)

    values = replace(wrong, process=toy_process()).values(scenarios.mortality, conditions)
    assert largest_error(liabilities, values, scenarios.mortality, conditions, [0]) > TOLERANCE


def test_paths_longer_than_the_fit_are_refused():
    scenarios = toy_source().simulate(2, 4)
    revaluer = Revaluer.fit(Liabilities.from_members(toy_members()), toy_process(), 3)

    with pytest.raises(InputError, match="up to 3 years"):
        revaluer.values(scenarios.mortality, Conditions.of(scenarios))


@pytest.mark.parametrize("build", [Revaluer.fit, Revaluer.exact])
def test_benefits_paid_are_those_of_the_paths_own_deaths_and_inflation(build):
    process, liabilities = (
        rich_process(),
        Liabilities.from_members(toy_members(), replace(SCHEME, accrual=99)),
    )
    scenarios = toy_source(process).simulate(10, 25)
    conditions = Conditions.of(scenarios)

    course = LiabilityPaths.follow(build(liabilities, process, 25), scenarios.mortality, conditions)

    paid = liabilities.cash_flows(scenarios.mortality, conditions, 25)[:, :25]
    assert pytest.approx(paid, rel=2e-6) == course.benefits.sum(axis=1).T


@pytest.mark.parametrize("cause", [0, 1, 2], ids=["rates", "inflation", "longevity"])
def test_a_surprise_is_put_down_to_its_own_cause_and_no_other(cause):
    source, liabilities = (
        toy_source(),
        Liabilities.from_members(toy_members(), SCHEME, discount_spread=0.01),
    )
    paths, calm = source.simulate(20, 10), source.central(10)
    curves, inflation, mortality = (paths if cause == each else calm for each in range(3))
    # Certain inflation, so that the cap's time value does not decay.
    outlook = replace(inflation.inflation_outlook, deviation=0 * calm.inflation_outlook.deviation)
    realised = inflation.log_inflation * np.ones((20, 1))
    revaluer = Revaluer.exact(liabilities, toy_process(), 10)

    course = LiabilityPaths.follow(
        revaluer, mortality.mortality, Conditions(curves.curves, outlook, realised)
    )

    sizes = np.abs(course.surprises / course.values[:-1]).max(axis=(1, 2))
    assert sizes[cause] > 0.005
    assert np.delete(sizes, cause).max() < 1e-12
