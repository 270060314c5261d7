"""Backward induction in a lognormal market, where the answers are known."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from alm.allocation.policy.induction import Move, Steps, backward_induction, ratio_grid

PREMIUM, VOLATILITY = 0.04, 0.16
NORMALS = norm.ppf((np.arange(2_000) + 0.5) / 2_000)


def growth(weight, shocks, span=1.0):
    """Of a mix that is rebalanced continuously, against liabilities that earn the riskless rate."""
    risk = weight * VOLATILITY
    return np.exp((weight * PREMIUM - risk**2 / 2) * span + risk * np.sqrt(span) * shocks)


def solved(weights, final_loss, grid, steps, span=1.0, stop=None, cost=0.0):
    def move(year, ratios, mix):
        return Move(np.outer(ratios, growth(weights[mix], NORMALS, span)))

    switching = cost * np.abs(np.subtract.outer(weights, weights))
    return backward_induction(move, final_loss, grid, steps, switching, stop)


def followed(plan, weights, start, steps, span=1.0, stop=np.inf):
    rng, history, held = np.random.default_rng(0), [np.full(10_000, start)], []
    for _ in range(steps):
        held.append(weights[plan.choose(np.array(history), 0)])
        moved = history[-1] * growth(held[-1], rng.standard_normal(10_000), span)
        history.append(np.where(history[-1] >= stop, history[-1], moved))
    return np.array(history), np.array(held)


@pytest.mark.parametrize("aversion", [2, 4])
def test_power_utility_holds_mertons_weight_in_every_year_at_every_ratio(aversion):
    weights, grid = np.linspace(0, 1, 41), np.geomspace(0.1, 5, 50)
    plan = solved(weights, lambda ratio: ratio ** (1.0 - aversion), grid, 5)

    inner = plan.choices[:, 0, (grid > 0.7) & (grid < 1.5)]
    assert weights[inner] == pytest.approx(PREMIUM / (aversion * VOLATILITY**2), abs=0.025)


def test_the_chance_of_a_target_comes_close_to_brownes_bound_from_below():
    weights, start, years, steps = np.r_[0, np.geomspace(0.1, 12, 12)], 0.7, 5, 60
    grid, span = ratio_grid(start, 1.0, stops=True), years / steps
    plan = solved(weights, lambda ratio: 1.0 * (ratio < 1), grid, steps, span, stop=1.0)

    history, _ = followed(plan, weights, start, steps, span, stop=1.0)
    chance = np.mean(history[-1] >= 1)

    # The bound is for continuous trading, and this is monthly.
    bound = norm.cdf(norm.ppf(start) + PREMIUM / VOLATILITY * np.sqrt(years))
    assert bound - 0.05 < chance < bound
    assert 1 - np.interp(start, grid, plan.losses[0].min(axis=0)) == pytest.approx(
        chance, abs=0.015
    )


def test_a_rule_that_follows_whole_paths_sees_that_a_loss_comes_back():
    # The second mix earns 2% a year, with shocks that the next year undoes.
    years, grid = 6, ratio_grid(0.91, 1.0, stops=False)
    shocks = 0.1 * np.random.default_rng(0).standard_normal((years + 1, 2_000))
    shocks[[0, -1]] = 0.0
    growths = np.exp([0 * shocks[1:], 0.02 + np.diff(shocks, axis=0)])
    held = 0.91 * np.vstack([np.ones(2_000), growths[1].cumprod(axis=0)])

    def shortfall(visits):
        plan = backward_induction(
            lambda year, ratios, mix: Move(np.outer(ratios, growths[mix, year])),
            lambda ratio: np.maximum(1 - ratio, 0),
            grid,
            years,
            np.zeros((2, 2)),
            visits=visits,
        )
        history = [held[0]]
        for year in range(years):
            chosen = plan.choose(np.array(history), 0)
            history.append(history[-1] * np.choose(chosen, growths[:, year]))
        return np.maximum(1 - history[-1], 0).mean()

    assert held[-1].min() > 1
    assert shortfall(held) < 1e-4 < shortfall(None)


def test_a_cost_of_trading_cuts_the_trading():
    weights, grid = np.linspace(0, 1, 11), ratio_grid(0.85, 1.0, stops=False)

    def traded(cost):
        plan = solved(weights, lambda ratio: np.maximum(1 - ratio, 0), grid, 10, cost=cost)
        return np.abs(np.diff(followed(plan, weights, 0.85, 10)[1], axis=0)).mean()

    assert traded(0.03) < 0.8 * traded(0.0)


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_steps_have_the_least_regret_of_all_that_could_be_drawn(seed, most):
    regrets = np.random.default_rng(seed).exponential(size=(3, 7))

    def spans(triggers):
        return [each.sum(axis=1) for each in np.split(regrets, triggers, axis=1)]

    steps = Steps.with_least(regrets, most)

    every = (cuts for count in range(most) for cuts in combinations(range(1, 7), count))
    least = min(sum(span.min() for span in spans(cuts)) for cuts in every)
    own = sum(span[mix] for span, mix in zip(spans(steps.triggers), steps.mixes, strict=True))
    assert own == pytest.approx(least)
