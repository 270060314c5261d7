import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alm.analyses.hedge.verdict import Protection, weigh
from alm.hedging.break_even import SaferMix, variance_shed

PREMIUM = 0.4


def world(market, longevity, paths=50_000, seed=0):
    """Return the surplus of a risky mix and of a riskless one, losses, and a perfect hedge."""
    returns, lives = np.random.default_rng(seed).standard_normal((2, paths))
    return market * (PREMIUM + returns), 0 * returns, longevity * lives, longevity * lives


def to_cash(market):
    return SaferMix(market**2, -(market**2), market**2, PREMIUM * market)


def test_the_break_even_is_the_premium_on_the_market_risk_that_sheds_as_much():
    held, safest, losses, gain = world(market=5, longevity=3)
    move, shed = SaferMix.of(held, safest), variance_shed(losses, gain)

    # Market risk of 4 beside longevity risk of 3 is as much as market risk of 5 alone.
    assert move.share(shed) == pytest.approx(1 / 5, rel=0.03)
    found = weigh(Protection(1.0, 20.0, 0.5, [(losses, gain)]), held, safest, gain, 0.0)
    gap = found["break_even_fee"] - PREMIUM * (5 - 4) / (0.5 * 20)
    assert abs(gap) < 3 * found["break_even_error"] < 0.003


def test_the_fee_quoted_does_not_move_the_break_even():
    *_, losses, gain = world(5, 3, paths=1_000)
    assert variance_shed(losses, gain - 7) == pytest.approx(variance_shed(losses, gain))


def test_when_no_mix_sheds_as_much_the_whole_premium_is_a_lower_bound():
    assert (to_cash(1).share(3**2), to_cash(1).worth(3**2)) == (1, PREMIUM)


def test_a_hedge_that_adds_risk_is_worth_less_than_nothing():
    assert to_cash(4).worth(-(3**2)) == pytest.approx(PREMIUM * (4 - 5))


def test_a_hedge_is_worth_nothing_where_a_safer_mix_earns_more():
    held, safest, *_ = world(5, 3, paths=1_000)
    assert SaferMix.of(held, safest + 10).worth(9) == 0


def test_a_hedge_pays_from_the_market_risk_at_which_its_break_even_meets_its_cost():
    # From a market risk of 5, shedding 3² by the assets costs PREMIUM × (5 − 4).
    assert to_cash(10).derisking(3**2, PREMIUM) == (pytest.approx(1 - 5 / 10), False)
    assert to_cash(5).derisking(3**2, PREMIUM / 2) == (0, False)
    assert to_cash(10).derisking(3**2, 100) == (pytest.approx(1 - 3 / 10), True)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.floats(0.5, 10), st.floats(0.1, 3), st.floats(0.01, 2), st.floats(1, 3))
def test_derisking_agrees_with_a_search_along_the_move(market, longevity, cost, overshoot):
    move, shed = SaferMix(market**2, -(market**2), market**2 / overshoot, 1.0), longevity**2
    move = SaferMix(move.variance * overshoot, move.slope, move.curvature, 1.0)
    shares = np.linspace(0, 1, 4_001)
    variances = np.array([move.variance_at(share) for share in shares])
    further = np.interp(shed - variances, -variances, shares, right=np.inf)

    first = shares[np.argmax(further - shares >= cost)]

    assert move.derisking(shed, cost)[0] == pytest.approx(first, abs=2e-3)


def ruling(cost, market=5.0, tie_error=0.0, rival_shift=None):
    held, safest, losses, gain = world(market, longevity=3, paths=20_000)
    rivals = [] if rival_shift is None else [(losses + rival_shift, gain + rival_shift)]
    national = np.random.default_rng(1).permutation(gain)
    return weigh(
        Protection(cost, 20.0, 1.0, [(losses, gain), *rivals]), held, safest, national, tie_error
    )


def test_the_verdict_follows_the_fees_place_in_the_range_that_the_models_doubts_span():
    sure = [ruling(cost)["verdict"] for cost in (0.3, 0.5)]
    doubting = [ruling(cost, tie_error=0.05)["verdict"] for cost in (0.05, 0.3, 0.5, 1.0)]

    assert sure == ["worth its fee", "not worth its fee"]
    assert doubting == ["worth its fee", *["too close to call"] * 2, "not worth its fee"]


def test_what_a_rival_model_adds_to_the_benefits_adds_to_the_top_of_the_range():
    alone, beside = ruling(0.5), ruling(0.5, rival_shift=1.0)

    assert beside["break_even_high"] == pytest.approx(alone["break_even_fee"] + 1 / 20, abs=1e-3)
    assert beside["break_even_fee"] == alone["break_even_fee"]


def test_a_lower_bound_can_show_that_a_hedge_is_worth_its_fee_but_not_that_it_is_not():
    assert [ruling(cost, market=1.0)["verdict"] for cost in (0.1, 5.0)] == [
        "worth its fee",
        "undecided",
    ]
