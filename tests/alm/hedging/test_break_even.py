import numpy as np
import pytest

from alm.hedging.break_even import break_even

PREMIUM = 0.4


def world(market, longevity, paths=100_000, seed=0):
    """Return the surplus of a risky mix and of a riskless one, losses, and a perfect hedge."""
    returns, lives = np.random.default_rng(seed).standard_normal((2, paths))
    return market * (PREMIUM + returns), 0 * returns, longevity * lives, longevity * lives


def test_the_break_even_is_the_premium_on_the_market_risk_that_sheds_as_much():
    found = break_even(*world(market=5, longevity=3))

    # Market risk of 4 beside longevity risk of 3 is as much as market risk of 5 alone.
    assert found.shift == pytest.approx(1 / 5, rel=0.03)
    assert abs(found.cost - PREMIUM * (5 - 4)) < 3 * found.cost_error < 0.03
    assert found.matched


def test_the_fee_quoted_does_not_move_the_break_even():
    *fund, gain = world(5, 3, paths=1_000)
    assert break_even(*fund, gain - 7).cost == pytest.approx(break_even(*fund, gain).cost)


@pytest.mark.parametrize("correlation", [-0.2, 0.2, 0.5])
def test_a_hedge_is_worth_less_the_more_it_pays_when_markets_do_well(correlation):
    found = break_even(*world(5, 3), covariance=correlation * 5 * 3)

    shed = 3**2 - 2 * correlation * 5 * 3
    assert found.cost == pytest.approx(PREMIUM * (5 - np.sqrt(5**2 - shed)), rel=0.04)


def test_when_no_mix_sheds_as_much_the_whole_premium_is_a_lower_bound():
    found = break_even(*world(market=1, longevity=3))
    assert not found.matched
    assert found.cost == pytest.approx(PREMIUM, rel=0.03)


def test_a_hedge_that_adds_risk_is_worth_less_than_nothing():
    *fund, gain = world(5, 3)
    assert break_even(*fund, -gain).cost < 0


def test_a_hedge_is_worth_nothing_where_a_safer_mix_earns_more():
    markets, safest, losses, gain = world(5, 3)
    assert break_even(markets, safest + 10, losses, gain).cost == 0
