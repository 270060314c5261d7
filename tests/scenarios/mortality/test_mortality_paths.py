from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.blocks import Block
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths, survival
from scenarios.mortality.process import FORECAST_YEARS, LAST_AGE, CohortShocks, Jumps
from tests.toy_mortality import toy_process

BLOCK = Block(1, "test", 0, 5)


def rich_process():
    """A random walk, an AR(1), and cohort shocks for those who are under 60 in year 1."""
    process = toy_process()
    cohorts = CohortShocks(
        ("male",), process.year + 1 - 60, 0.02 * 0.9 ** np.arange(FORECAST_YEARS)
    )
    return replace(
        process,
        loadings=process.loadings + np.linspace(0, 0.5, LAST_AGE)[:, None],
        persistence=np.array([1.0, 0.7]),
        cohorts=(cohorts,),
    )


def one_rate(paths, path, age, year):
    """The definition, one cell and one year at a time."""
    process, (term,) = paths.process, paths.process.cohorts
    state = paths.states[path, min(year, paths.years), :2]
    for _ in range(year - paths.years):
        state = process.persistence * state + (0 if paths.drift is None else paths.drift)
    log_rate = process.central[1, age, year] + process.loadings[1, age] @ state
    for revealed in range(1, min(year, paths.years) + 1):
        lag = process.year + year - age - (term.first_born + revealed - 1)
        log_rate += term.response[lag] * paths.states[path, revealed, 2] if lag >= 0 else 0
    return np.exp(log_rate)


@given(age=st.integers(20, 100), known=st.integers(0, 10), drift=st.floats(-0.01, 0.01))
def test_cohort_rates_follow_the_definition_before_and_after_the_last_known_year(age, known, drift):
    paths = MortalityPaths.simulate(rich_process(), BLOCK, 10).known_at(known, np.full(2, drift))

    expected = [one_rate(paths, 3, age + step, step + 1) for step in range(15)]

    assert paths.cohort_rates("male", age, 15)[3] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("age", [25, 58, 70])
def test_later_shocks_never_restate_earlier_death_rates(age):
    paths = MortalityPaths.simulate(rich_process(), BLOCK, 30)

    then = paths.known_at(4).cohort_rates("male", age, 4)

    assert paths.cohort_rates("male", age, 4) == pytest.approx(then, rel=1e-12)


def test_a_shift_of_the_shocks_continues_as_the_same_drift_in_the_forecast():
    process, drift = rich_process(), np.array([-0.004, 0.003])
    still = MortalityPaths(process, np.zeros((1, 9, 3)))

    forecast = MortalityPaths.central(process).known_at(0, drift).cohort_rates("male", 65, 20)

    assert still.shifted(drift).cohort_rates("male", 65, 20) == pytest.approx(forecast)


def test_nobody_outlives_the_last_age():
    rates = MortalityPaths.central(toy_process()).cohort_rates("male", LAST_AGE - 2, 5)

    assert (survival(rates)[0] > 0).tolist() == [True, True, False, False, False]


@pytest.mark.parametrize(("age", "year"), [(-1, 1), (65, FORECAST_YEARS + 1)])
def test_rates_outside_the_table_are_refused(age, year):
    with pytest.raises(InputError, match="Check the ages and terms"):
        MortalityPaths.central(toy_process()).rates("male", np.array([age]), np.array([year]))


def test_an_unknown_population_is_refused_with_a_suggestion():
    with pytest.raises(InputError, match='Did you mean "male"'):
        toy_process().position("mal")


def test_shocks_drawn_given_qk_have_that_qk_and_keep_their_covariance():
    process, rng = toy_process(), np.random.default_rng(0)
    unit_qk = rng.standard_normal((40_000, 1))

    shocks = process.draw_states(rng, 40_000, 1, unit_qk)[:, 1]

    assert shocks @ process.qk_weights() == pytest.approx(unit_qk[:, 0] * process.qk_volatility())
    assert np.cov(shocks.T) == pytest.approx(process.covariance, rel=0.03)


def test_a_reverting_factor_settles_at_its_stationary_variance():
    states = rich_process().draw_states(np.random.default_rng(0), 10_000, 30)

    assert states[:, -1, :2].var(axis=0) / 0.015**2 == pytest.approx([30, 1 / 0.51], rel=0.05)


def test_jumps_strike_as_often_and_as_hard_as_stated():
    process = replace(toy_process(volatility=0.0), jumps=Jumps(0.1, 0.2, 0.05, np.array([1.0, 0])))

    sizes = process.draw_states(np.random.default_rng(0), 40_000, 1)[:, 1, 0]

    struck = sizes[sizes != 0]
    assert [len(struck) / 40_000, struck.mean(), struck.std()] == pytest.approx(
        [0.1, 0.2, 0.05], rel=0.05
    )


def test_an_advanced_process_continues_the_central_forecast():
    process = rich_process()

    later = MortalityPaths.central(process.advanced(2030)).cohort_rates("male", 65, 20)

    assert later == pytest.approx(MortalityPaths.central(process).cohort_rates("male", 65, 20, 7))


def test_after_a_gap_the_first_cohort_shock_is_that_of_those_who_then_reach_the_fitted_ages():
    paths = MortalityPaths.simulate(rich_process().advanced(2030), BLOCK, 1)
    calm = replace(paths, states=paths.states * [1, 1, 0])

    moved = paths.period_rates("male", 1) != calm.period_rates("male", 1)

    assert np.flatnonzero(moved[0]).max() == 60


@pytest.mark.parametrize("year", [2022, 2054])
def test_a_valuation_before_the_data_ends_or_long_after_is_refused(year):
    with pytest.raises(InputError, match=f"cannot serve a valuation in {year}"):
        toy_process().advanced(year)


@given(st.integers(0, LAST_AGE + 3), st.integers(1, 60), st.integers(0, 20))
def test_the_central_forecast_is_looked_up_just_as_any_path_works_it_out(age, term, start):
    central = MortalityPaths.central(rich_process())
    twice = replace(central, states=central.states.repeat(2, axis=0))

    found, worked_out = (each.cohort_rates("male", age, term, start) for each in (central, twice))

    assert found == pytest.approx(worked_out[:1], rel=1e-14)
