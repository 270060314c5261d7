import numpy as np
import pytest

from alm.hedging.effectiveness import effectiveness
from alm.hedging.strategies import MinVariance
from alm.instruments.survivor import SurvivorSwap
from alm.liabilities.scheme import Scheme, Spouse, Timing
from scenarios.mortality.paths import MortalityPaths, survival
from tests.alm.hedging.toy import CURVE, YEAR_END, fitting, fresh, pensioners, toy_problem
from tests.toy_mortality import toy_process

SWAP = {"index": SurvivorSwap("male", 65, 55)}
CALM = MortalityPaths(toy_process(), np.zeros((20_000, 1, 2)))
ANNUITIES = np.append(0.0, np.cumsum(CURVE.discount(np.arange(1, 61))))
"""The value of a pension of 1 that is paid 0, 1, 2, … times."""


def chances_of_lasting(paths, sex="male", age=65):
    """Return the chance of living exactly 0, 1, 2, … whole years."""
    return -np.diff(survival(paths.cohort_rates(sex, age, 60)), prepend=1.0, append=0.0, axis=1)


def variance_of_one_pension(paths):
    chances = chances_of_lasting(paths)
    return np.mean(chances @ ANNUITIES**2 - (chances @ ANNUITIES) ** 2)


def luck(members, years=60, **options):
    deaths = toy_problem(SWAP, members, sampling=True, **options).deaths
    return deaths.draw(CALM, years, np.random.default_rng(0))


def test_effectiveness_falls_with_the_size_of_the_fund_as_the_binomial_formula_says():
    paths = MortalityPaths.simulate(toy_process(), fitting(20_000), 60)
    trend, own = (chances_of_lasting(paths) @ ANNUITIES).var(), variance_of_one_pension(paths)
    found = []
    for lives in (100_000, 10_000, 2_000, 500):
        problem = toy_problem(SWAP, pensioners(lives), sampling=True)
        hedge = MinVariance().choose(problem, problem.simulate(fitting(4_000), lifetime=True))
        outcomes = problem.simulate(fresh(4_000), lifetime=True)
        result = effectiveness(outcomes.liabilities, outcomes.losses(hedge.notionals))

        expected = trend / (trend + own / lives)
        assert abs(result.variance_reduction - expected) < 3 * result.variance_reduction_error
        found.append(result.variance_reduction)
    assert found == sorted(found, reverse=True)
    assert found[0] > 0.99 > 0.7 > found[-1]


@pytest.mark.parametrize(
    ("counts", "pensions", "dispersion", "squares"),
    [
        ([900, 100], [1.0, 3.0], 0.0, 1_800),
        ([999, 1], [1.0, 100.0], 0.0, 10_999),
        ([1_000], [1.0], 1.0, 2_000),
        ([1], [5.0], 1.0, 25),
        ([1.5], [1.0], 0.0, 1.5),
    ],
)
def test_sampling_variance_follows_the_squared_pensions(counts, pensions, dispersion, squares):
    drawn = luck(pensioners(counts, pension=pensions), dispersion=dispersion).at(60)
    assert drawn.var() == pytest.approx(squares * variance_of_one_pension(CALM), rel=0.04)
    assert abs(drawn.mean()) < 4 * drawn.std() / np.sqrt(len(drawn))


def test_one_large_pension_keeps_the_skew_of_one_life():
    drawn = luck(pensioners([50, 1], pension=[1.0, 100.0])).at(60)
    chances = chances_of_lasting(MortalityPaths.central(CALM.process))[0]
    third = 100**3 * chances @ (ANNUITIES - chances @ ANNUITIES) ** 3
    assert np.mean(drawn**3) == pytest.approx(third, rel=0.1)


def test_couples_have_the_variance_of_their_joint_lifetimes():
    scheme = Scheme(YEAR_END.timing, spouse=Spouse(share=0.6, married=0.7, age_gap=3))
    central = MortalityPaths.central(CALM.process)
    his, hers = chances_of_lasting(central)[0], chances_of_lasting(central, "female", 62)[0]
    wed = ANNUITIES[:, None] + 0.6 * np.maximum(ANNUITIES - ANNUITIES[:, None], 0)
    mean, square = (0.7 * his @ wed**n @ hers + 0.3 * his @ ANNUITIES**n for n in (1, 2))

    drawn = luck(pensioners(100), scheme=scheme).at(60)

    assert drawn.var() == pytest.approx(100 * (square - mean**2), rel=0.04)


@pytest.mark.parametrize("timing", [Timing.of("start"), Timing.of("middle", 12)])
def test_luck_at_a_horizon_is_the_best_forecast_of_lifetime_luck(timing):
    chance = luck(pensioners(100, age=75), scheme=Scheme(timing, spouse=Spouse(share=0.9)))
    for year in (2, 10):
        slope = np.cov(chance.at(60), chance.at(year))[0, 1] / chance.at(year).var()
        assert slope == pytest.approx(1, abs=0.05 if year == 10 else 0.15)
