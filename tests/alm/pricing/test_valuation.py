import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from alm.instruments.mortality import QForward
from alm.instruments.survivor import SurvivorBond
from alm.pricing.principles.best_estimate import BestEstimate
from alm.pricing.principles.utility import EquivalentUtility
from alm.pricing.principles.wang import Wang
from alm.pricing.valuation import Valuation, price, value
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import Jumps
from tests.toy_instruments import toy_claim, toy_market

BOND = SurvivorBond("male", 75, 8)


@pytest.mark.parametrize("principle", [BestEstimate(), Wang(0.3), EquivalentUtility(20.0)])
def test_the_standard_error_is_the_spread_of_prices_over_seeds(principle):
    valued = [value(BOND, principle, toy_market(1000, seed)) for seed in range(25)]

    spread = np.std([each.price for each in valued], ddof=1)

    assert np.mean([each.std_error for each in valued]) == pytest.approx(spread, rel=0.35)


def test_the_best_estimate_is_a_mean_and_not_the_central_path():
    market, forward = toy_market(10_000, volatility=0.05, rate=0.0), QForward("male", 75, 10)
    central = MortalityPaths.central(market.process).cohort_rates("male", 66, 10)[0, -1]
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    exact = np.expm1(-central * np.exp(0.05 * np.sqrt(10) * nodes)) @ weights / weights.sum()

    valued = value(forward, BestEstimate(), market)

    assert abs(valued.price - exact) < 3 * valued.std_error < abs(exact - np.expm1(-central)) / 5


def test_pandemics_are_not_mirrored_away_and_claims_of_any_term_meet_the_same_ones():
    calm = toy_market(10_000)
    market = replace(calm, process=replace(calm.process, jumps=Jumps(0.1, 0.2, 0.05, np.ones(1))))

    states = np.concatenate([paths.states for paths in market.mortality(10)])

    assert states[:, -1].mean() == pytest.approx(10 * 0.1 * 0.2, rel=0.04)
    assert np.array_equal(next(market.mortality(4)).states, next(market.mortality(9)).states[:, :5])


def test_many_paths_are_priced_in_samples_in_flat_memory():
    claim, peaks, prices = SurvivorBond("male", 75, 3), [], []
    for paths in (50_000, 400_000):
        tracemalloc.start()
        prices.append(price(claim, Wang(0.2), toy_market(paths)))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()

    assert peaks[1] < 1.2 * peaks[0]
    assert prices[1] == pytest.approx(prices[0], rel=1e-5)


def test_a_few_paths_are_rounded_up_to_enough_for_a_standard_error():
    valued = value(BOND, Wang(0.2), toy_market(paths=2))

    assert valued.paths == 200
    assert valued.std_error > 0


@pytest.mark.parametrize(("strike", "few"), [(1.0, False), (1.012, True), (1.5, True)])
def test_an_option_far_from_its_strike_rests_on_few_paths(strike, few):
    market = toy_market(2000)
    cap = toy_claim("survivor-cap", market, strike=strike)

    assert value(cap, BestEstimate(), market).rests_on_few_paths is few


@pytest.mark.parametrize(
    ("amount", "error", "words"),
    [
        (116_507_431.2, 2_712.3, "116,507,431 ± 2,712,"),
        (13.572953, 0.00033, "13.57295 ± 0.00033,"),
        (0.0, 0.0, "0.0 ± 0.0,"),
    ],
)
def test_a_summary_writes_money_in_full_to_the_digits_of_its_error(amount, error, words):
    assert words in Valuation(amount, amount, error, 0.0, 200, 200, {}).summary()


def test_blocks_have_the_same_cash_flows_alone_as_in_the_whole_market():
    market = toy_market(5000)
    alone = [block.cash_flows(BOND) for block in market.by_block()]

    whole = market.cash_flows(BOND)
    shared = [block.cash_flows(BOND) for block in market.by_block()]

    assert np.concatenate(alone) == pytest.approx(whole, rel=1e-14)
    assert np.array(shared) == pytest.approx(np.array(alone), rel=1e-14)
