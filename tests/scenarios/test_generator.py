import numpy as np
import pytest

from scenarios.blocks import BLOCK_SIZE
from scenarios.errors import InputError
from scenarios.generator import ScenarioGenerator
from tests.toy_economy import toy_economy
from tests.toy_mortality import toy_process


def generator(lags=1):
    process = toy_process()
    return ScenarioGenerator(toy_economy(lags=lags, qk_volatility=process.qk_volatility()), process)


def test_more_paths_keep_the_earlier_blocks_and_another_seed_changes_them():
    few, many = (generator().simulate(paths, 3, seed=5) for paths in (BLOCK_SIZE, BLOCK_SIZE + 7))

    assert many.paths == BLOCK_SIZE + 7
    assert np.array_equal(few.log_returns, many.log_returns[:BLOCK_SIZE])
    assert np.array_equal(few.mortality.states, many.mortality.states[:BLOCK_SIZE])
    assert not np.isin(generator().simulate(9, 3, seed=6).log_inflation, few.log_inflation).any()


def test_fitting_paths_are_independent_of_those_that_judge():
    source = generator()
    main, fitting = (source.block(source.plan(2_000, 1, s)[0], 1) for s in ("main", "fitting"))

    assert abs(np.corrcoef(main.log_inflation.T, fitting.log_inflation.T)[0, 1]) < 0.1


def test_mortality_keeps_its_fitted_random_walk_while_it_moves_with_the_markets():
    source = generator()
    scenarios = source.simulate(40_000, 10, seed=1)

    walk = scenarios.mortality.states[:, 10]
    assert np.cov(walk.T) == pytest.approx(10 * source.mortality.covariance, rel=0.03)
    assert walk.mean(axis=0) == pytest.approx([0, 0], abs=1e-3)
    shocks = source.economy.dynamics.covariance
    fitted = shocks[1, -1] / np.sqrt(shocks[1, 1] * shocks[-1, -1])
    equity = scenarios.log_return("equity")[:, 0]
    assert fitted > 0.3
    assert np.corrcoef(equity, scenarios.qk[:, 0])[0, 1] == pytest.approx(fitted, abs=0.02)
    assert np.corrcoef(equity, scenarios.mortality.period_rates("male", 1)[:, 70])[0, 1] < -0.3


@pytest.mark.parametrize("lags", [1, 2])
def test_the_inflation_outlook_is_the_mean_and_spread_of_what_follows(lags):
    scenarios = generator(lags).simulate(40_000, 9, seed=1)
    outlook = scenarios.inflation_outlook

    expected = outlook.expected_log_inflation(5, 4)
    surprises = scenarios.log_inflation[:, 5:] - expected

    assert surprises.mean(axis=0) == pytest.approx(0, abs=4e-4)
    assert surprises.std(axis=0) == pytest.approx(outlook.deviation[:4], rel=0.015)
    assert np.abs(np.diag(np.corrcoef(surprises.T, expected.T), k=4)).max() < 0.02


def test_markets_and_mortality_of_different_years_are_refused():
    with pytest.raises(InputError, match="2023 and mortality in 2019"):
        ScenarioGenerator(toy_economy(), toy_process(year=2019))
