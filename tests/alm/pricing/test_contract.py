import pickle
from dataclasses import replace

import numpy as np
import pytest

from alm.instruments.survivor import SurvivorSwap
from alm.pricing.contract import Contract
from alm.pricing.principles.sharpe_ratio import SharpeRatio
from alm.pricing.valuation import price
from scenarios.blocks import Block
from scenarios.economy.curves import CurvePaths
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from tests.toy_instruments import KINDS, toy_claim, toy_market

MARKET = toy_market(paths=10_000)
PATHS = MortalityPaths.simulate(MARKET.process, Block(5, "test", 0, 60), 30)
SWAP = SurvivorSwap("male", 65, 20, 100.0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_sharpe_ratio_price_turns_back_into_its_own_shift_and_starts_at_no_gain(kind):
    claim = toy_claim(kind, MARKET)

    contract = Contract.at_price(claim, MARKET, price(claim, SharpeRatio(0.25), MARKET))

    assert contract.shift == pytest.approx(0.25, abs=0.015)
    assert contract.gain(PATHS, 0) == pytest.approx(0, abs=1e-8)
    settled = claim.cash_flows(PATHS) @ MARKET.discount(claim) - contract.price
    assert contract.gain(PATHS, 30) == pytest.approx(settled)


@pytest.mark.parametrize("kind", ["survivor-swap", "q-forward", "survivor-cap", "survivor-floor"])
@pytest.mark.parametrize("persistence", [1.0, 0.7])
def test_a_later_value_is_the_mean_over_many_futures_of_that_path(kind, persistence):
    process = replace(MARKET.process, persistence=np.array([persistence]))
    market = replace(MARKET, process=process)
    claim = toy_claim(kind, market)
    contract = Contract.at_price(claim, market, price(claim, SharpeRatio(0.2), market))
    past = np.array([0.0, 0.01, -0.01, 0.005])
    shocks = np.random.default_rng(0).standard_normal((20_000, 5))
    shocks = -0.015 * (np.vstack([shocks, -shocks]) + 0.2)
    states = np.tile(past, (len(shocks), 1))
    for shock in shocks.T:
        states = np.column_stack([states, persistence * states[:, -1] + shock])
    values = claim.cash_flows(MortalityPaths(process, states[..., None])) @ market.discount(claim)

    gain = contract.gain(MortalityPaths(process, past[None, :, None]), 3)

    assert gain[0] == pytest.approx(values.mean() - contract.price, abs=0.05 * values.std())


def test_a_swaps_fixed_leg_is_its_best_estimate_plus_the_loading():
    contract = Contract.at_loading(SWAP, MARKET, 0.01)

    assert contract.fixed_leg == pytest.approx(1.01 * MARKET.expected_flows(SWAP))
    assert contract.loading == pytest.approx(0.01)


@pytest.mark.parametrize("kind", ["survivor-swap", "survivor-bond", "q-forward"])
@pytest.mark.parametrize("year", [0, 3, 8, 12])
def test_the_gain_is_what_was_paid_plus_the_value_of_the_rest(kind, year):
    contract = Contract.at_loading(toy_claim(kind, MARKET), MARKET, 0.005)
    paid = contract.net_flows(PATHS, year)[:, :year] @ contract.discounts[:year]

    rest = contract.value(PATHS, year, CurvePaths.certain(MARKET.curve, year))

    upfront = 0.0 if contract.claim.swapped else contract.price
    total = paid + rest * MARKET.curve.discount(year) - upfront
    assert contract.gain(PATHS, year) == pytest.approx(total, abs=1e-9)


def test_a_contract_can_be_sent_to_a_worker():
    contract = Contract.at_loading(toy_claim("survivor-cap", MARKET), MARKET, 0.2)

    copy = pickle.loads(pickle.dumps(contract))

    assert np.array_equal(copy.gain(PATHS, 2), contract.gain(PATHS, 2))


def test_a_price_above_what_immortals_would_be_paid_is_refused():
    with pytest.raises(InputError, match="No trend in mortality"):
        Contract.at_loading(SWAP, MARKET, 0.45)


def test_paths_that_end_too_soon_are_refused():
    with pytest.raises(InputError, match="end in year 4"):
        Contract.at_loading(SWAP, MARKET, 0.01).gain(PATHS.known_at(4), 10)
