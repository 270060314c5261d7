from importlib.resources import files
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import ImprovementScale, InputError, LongTermRate, MortalityPaths, ProjectionTable
from scenarios.blocks import Block
from scenarios.mortality.improvements import improved_rates
from scenarios.mortality.life_table import annuity_value
from scenarios.mortality.paths import CERTAIN_DEATH
from tests.toy_mortality import toy_process

PROCESS = toy_process()
BASE = np.minimum(np.exp(-10.5 + 0.1 * np.arange(120)), 1.0)


def q_of(log_rates):
    return -np.expm1(-np.exp(log_rates))


def scale(first=2010, last=2030, rate=0.01):
    return ImprovementScale(pd.DataFrame(rate, range(20, 101), range(first, last + 1)))


@given(st.integers(0, 2**31), st.integers(2009, 2029), st.integers(0, 119), st.integers(0, 40))
def test_a_scale_is_applied_year_by_year_to_death_probabilities(seed, base_year, age, ahead):
    rates = np.random.default_rng(seed).uniform(-0.01, 0.03, (81, 21))
    given_scale = scale(rate=rates)

    def kept(year):
        own = given_scale.rates.loc[min(max(age, 20), 100)]
        return np.prod([1 - own[min(each, 2030)] for each in range(2010, year + 1)])

    q = q_of(improved_rates(PROCESS, "male", given_scale, BASE, base_year))

    expected = -np.expm1(-BASE[age]) * kept(2023 + ahead) / kept(base_year)
    assert q[age, ahead] == pytest.approx(expected)


def soa_values(number):
    text = (files("pymort") / "table_xml" / f"t{number}.xml").read_bytes()
    return ElementTree.fromstring(text).find("Table/Values")


def test_pri_2012_with_mp_2020_gives_the_plain_annuity():
    table = {int(cell.get("t")): float(cell.text) for cell in soa_values(3534).iter("Y")}
    mp = {
        int(age.get("t")): {int(cell.get("t")): float(cell.text) for cell in age.iter("Y")}
        for age in soa_values(3610).findall("Axis")
    }
    alive, plain = 1.0, 0.0
    for step, age in enumerate(range(65, 120), start=1):
        q = table[age]
        for year in range(2013, 2024 + step):
            q *= 1 - mp[age][min(year, max(mp[age]))]
        alive *= 1 - q
        plain += alive / 1.04**step
    base = -np.log1p(-np.array([table[max(age, 50)] for age in range(120)]))

    log_rates = improved_rates(PROCESS, "male", ImprovementScale(pd.DataFrame(mp).T), base, 2012)

    central = MortalityPaths.central(PROCESS.with_central("fund", log_rates, like="male"))
    value = annuity_value(central.cohort_rates("fund", 65, 56), 1.04 ** -np.arange(60.0))
    assert value[0] == pytest.approx(plain, rel=1e-12)


def test_the_models_shocks_move_about_the_new_forecast():
    log_rates = improved_rates(PROCESS, "male", scale(rate=0.02))
    process = PROCESS.with_central("fund", log_rates, like="male")
    paths = MortalityPaths.simulate(process, Block(0, "test", 0, 5), 10)

    ratio = paths.period_rates("fund", 10) / paths.period_rates("male", 10)

    assert np.log(ratio[:, 70]) == pytest.approx(log_rates[70, 10] - PROCESS.central[1, 70, 10])
    assert log_rates[:, 0] == pytest.approx(PROCESS.central[1, :, 0])
    assert process.qk_volatility() == PROCESS.qk_volatility()


def test_todays_improvements_reach_the_long_term_rate_in_a_straight_line():
    q = q_of(improved_rates(PROCESS, "male", LongTermRate(0.02)))
    own = q_of(PROCESS.central[1])

    rates, today = 1 - q[:, 1:] / q[:, :-1], 1 - own[60, 1] / own[60, 0]

    assert rates[60, [9, 19, 50]] == pytest.approx([(today + 0.02) / 2, 0.02, 0.02])
    assert rates[[85, 95, 110], 30] == pytest.approx([0.02, 0.012, 0], abs=1e-12)


@pytest.mark.parametrize("first", [2020, 2024])
def test_a_projection_table_gives_its_own_rates_and_then_its_last_improvement(first):
    years = np.arange(first, 2041)
    table = pd.DataFrame(np.outer(0.3 * BASE, 0.98 ** (years - 2020)), columns=years)

    q = q_of(improved_rates(PROCESS, "male", ProjectionTable(table)))

    assert q[:, 1:18] == pytest.approx(table.loc[:, 2024:].to_numpy())
    assert q[:, 27] == pytest.approx(table[2040].to_numpy() * 0.98**10)


def test_certain_death_is_not_improved():
    base = np.where(np.arange(120) < 105, BASE, CERTAIN_DEATH)

    assert (q_of(improved_rates(PROCESS, "male", scale(), base, 2012))[105:] == 1).all()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: scale(1990, 2011), "end in 2011, before 2012"),
        (lambda: scale(2015, 2030), "needed from 2013"),
        (lambda: scale(rate=1.5), "write 1.5% or 0.015"),
        (lambda: scale(rate=np.nan), "no figure for age 20 in 2010"),
        (lambda: ImprovementScale(scale().rates.drop(columns=2020)), "skips the year 2020"),
        (lambda: ProjectionTable(1200 * scale().rates), "at most 1"),
        (lambda: LongTermRate(1.5), "write 1.5% or 0.015"),
    ],
)
def test_improvements_that_cannot_serve_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        improved_rates(PROCESS, "male", build(), BASE, 2012)
