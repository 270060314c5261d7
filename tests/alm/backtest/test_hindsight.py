import numpy as np
import pandas as pd
import pytest

from alm.backtest.hindsight import Hindsight
from alm.hedging.basis import BasisRisk
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.projection import MortalitySpec
from scenarios.mortality.window import Window

AGES, YEARS = np.arange(50, 100), np.arange(1970, 2011)
INDEX = pd.Series(np.random.default_rng(0).normal(-0.015, 0.02, len(YEARS)).cumsum(), YEARS)
TRUE = pd.DataFrame(np.exp(-10 + 0.09 * AGES[:, None] + INDEX.to_numpy()), AGES, YEARS)
DRIFT = (INDEX[1998] - INDEX[1970]) / 28


def population(rates, exposure=1e7):
    """Invented, with exactly the expected deaths."""
    exposures = 0 * rates + exposure
    widths = pd.Series(1, rates.index)
    return {"male": MortalityData("male", rates, widths, rates * exposures, exposures)}


@pytest.fixture(scope="module")
def fitted():
    return MortalitySpec(window=Window(years=(1970, 1998))).fit(population(TRUE))


def scaled(factor, first, last=2010):
    return TRUE * np.where((first <= YEARS) & (last >= YEARS), factor, 1.0)


def rates_in(path, year):
    return path.period_rates("male", year - 2000)[0, AGES]


def test_the_path_has_the_observed_rate_in_every_cell_however_badly_the_model_fits(fitted):
    observed = TRUE * np.exp(np.random.default_rng(1).normal(0, 0.1, TRUE.shape))
    observed.loc[70, 2002] = 0.0

    path = Hindsight(fitted, population(observed), 2000, 5).national()

    for year in range(2001, 2006):
        assert rates_in(path, year) == pytest.approx(observed[year].to_numpy(), abs=1e-11)


def test_beyond_the_horizon_the_old_drift_runs_on_from_the_level_then_reached(fitted):
    path = Hindsight(fitted, population(scaled(9.0, 2006)), 2000, 5).national()

    assert rates_in(path, 2009) == pytest.approx(TRUE[2005].to_numpy() * np.exp(4 * DRIFT))


def test_a_cell_that_was_not_observed_follows_the_model(fitted):
    holed = TRUE.copy()
    holed.loc[99, 2003] = np.nan

    path = Hindsight(fitted, population(holed), 2000, 5).national()

    assert rates_in(path, 2003) == pytest.approx(TRUE[2003].to_numpy())


def test_qk_is_the_years_own_surprise_without_those_of_the_unpublished_years(fitted):
    qk = Hindsight(fitted, population(TRUE), 2000, 3).qk

    assert qk == pytest.approx(DRIFT - INDEX.diff().loc[2001:2003].to_numpy())


def test_a_shock_years_deaths_count_but_are_not_projected(fitted):
    pandemic = scaled(1.2, 2005, 2005)
    past = Hindsight(fitted, population(pandemic), 2000, 5, frozenset({2005}))

    assert rates_in(past.national(), 2005) == pytest.approx(pandemic[2005].to_numpy())
    assert rates_in(past.national(), 2006) == pytest.approx(
        TRUE[2004].to_numpy() * np.exp(2 * DRIFT)
    )
    assert np.isnan(past.qk).tolist() == [False] * 4 + [True]


def test_a_population_that_only_differs_in_level_brings_no_basis_risk(fitted):
    past = Hindsight(fitted, population(TRUE), 2000, 5)

    own = past.following(population(0.7 * TRUE), BasisRisk(0.02, 1.0))

    for year in (2001, 2005, 2020):
        assert rates_in(own, year) == pytest.approx(rates_in(past.national(), year), rel=1e-5)


@pytest.mark.parametrize("persistence", [0.0, 0.5, 1.0])
def test_a_gap_that_opens_is_paid_for_and_then_fades_as_the_basis_model_says(fitted, persistence):
    past = Hindsight(fitted, population(TRUE), 2000, 5)

    own = past.following(population(0.7 * scaled(0.9, 2002)), BasisRisk(0.02, persistence))

    gaps = [rates_in(own, year) / rates_in(past.national(), year) for year in (2001, 2005, 2007)]
    expected = np.array([1, 0.9, 0.9 ** (persistence**2)])
    assert np.array(gaps) == pytest.approx(np.outer(expected, np.ones(50)), rel=1e-4)


def test_a_small_populations_bad_year_is_mostly_taken_for_luck(fitted):
    past = Hindsight(fitted, population(TRUE), 2000, 1)
    deaths = 100 * TRUE[2001].sum()

    own = past.following(population(scaled(1.1, 2001), exposure=100), BasisRisk(0.01, 0.0001))

    carried = np.log(rates_in(own, 2002) / rates_in(past.national(), 2002)) / 0.0001
    trust = 0.01**2 / (0.01**2 + 1 / deaths)
    assert carried == pytest.approx(trust * np.log(1.1), rel=1e-3)
