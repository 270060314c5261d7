from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from alm.hedging.effectiveness import LossSpread
from alm.hedging.optimisation import HedgeLimits, cvar, least_risk, variance
from alm.hedging.outcomes import HedgeOutcomes
from scenarios.errors import InputError

SHORT = HedgeLimits(allow_short=True)
BOTH = pytest.mark.parametrize("objective", [variance, cvar])


def sample(liabilities, **gains):
    return HedgeOutcomes(liabilities, pd.DataFrame(gains))


def draws(count, paths=1_000, seed=0):
    return np.random.default_rng(seed).standard_normal((count, paths))


def solve(outcomes, objective=variance, limits=None, costs=0.01, **options):
    costs = pd.Series(costs, outcomes.gains.columns)
    return least_risk(outcomes, objective, costs, limits or HedgeLimits(), **options)


@given(st.integers(0, 1_000), st.sampled_from([1e-5, 1.0, 5e9]), st.sampled_from([1e-4, 1e3]))
def test_one_instrument_is_held_at_covariance_over_variance(seed, money, unit):
    common, own, noise = draws(3, seed=seed)
    liabilities, gain = money * (100 + common + own), unit * (common + 0.5 * noise - 0.1)

    hedge = solve(sample(liabilities, q=gain))

    expected = np.cov(liabilities, gain)[0, 1] / gain.var(ddof=1)
    assert hedge.notionals["q"] == pytest.approx(expected, rel=1e-7)
    assert not hedge.doubts


def test_with_short_positions_least_variance_is_the_regression():
    a, b, noise = draws(3)
    outcomes = sample(2 * a - 3 * b + noise, a=a, b=b + 0.5 * a)
    design = np.column_stack([outcomes.gains, np.ones(len(a))])

    expected = np.linalg.lstsq(design, outcomes.liabilities)[0][:2]
    assert solve(outcomes, limits=SHORT).notionals.to_numpy() == pytest.approx(expected)
    assert solve(outcomes).notionals["b"] == 0


def test_least_cvar_agrees_with_a_search():
    common, noise = draws(2)
    outcomes = sample(np.exp(0.5 * common) + 0.3 * noise, q=common - 5)

    def tail(notional):
        return LossSpread.of(outcomes.losses(pd.Series({"q": notional})), 0.9).cvar

    found = solve(outcomes, partial(cvar, level=0.9)).notionals["q"]
    search = minimize_scalar(tail, bounds=(0, 3), options={"xatol": 1e-9})
    assert tail(found) == pytest.approx(search.fun, rel=1e-6)
    assert tail(found) < tail(solve(outcomes).notionals["q"])


@BOTH
@pytest.mark.parametrize("limits", [HedgeLimits(), SHORT])
@pytest.mark.parametrize("difference", [0.0, 1e-7, 1e-4])
def test_twins_share_the_hedge_and_are_named(objective, limits, difference):
    common, other, own, noise = draws(4)
    twins = {"a": common, "b": common + difference * noise}
    outcomes = sample(10 * common + 4 * other + own, **twins, c=other)

    hedge = solve(outcomes, objective, limits)

    assert hedge.notionals.to_dict() == pytest.approx({"a": 5, "b": 5, "c": 4}, abs=0.2)
    assert hedge.doubts == {"twins": ("a", "b")}


def test_a_limit_on_one_twin_passes_its_share_to_the_other():
    (common,) = draws(1)
    hedge = solve(sample(common, a=common, b=common), limits=HedgeLimits(max_notional={"a": 0}))
    assert hedge.notionals.to_dict() == pytest.approx({"a": 0, "b": 1}, abs=0.01)


@BOTH
def test_an_exact_match_is_not_diluted_by_its_likeness_to_an_index(objective):
    common, own = draws(2)
    liabilities = common + 0.05 * own
    hedge = solve(sample(liabilities, index=common, swap=liabilities), objective, exact=["swap"])
    assert hedge.notionals.to_dict() == pytest.approx({"index": 0, "swap": 1}, abs=1e-4)


@BOTH
def test_a_budget_goes_to_the_cheaper_cover_and_is_kept(objective):
    a, b = draws(2)
    outcomes = sample(1e9 * (a + b), a=a, b=b)

    held = solve(outcomes, objective, HedgeLimits(max_cost=2e7), costs=[0.01, 0.03]).notionals

    assert held @ [0.01, 0.03] == pytest.approx(2e7)
    # Lagrange: the risk left in each is in proportion to its cost.
    assert held.to_numpy() == pytest.approx([0.8e9, 0.4e9], rel=0.15)


@BOTH
def test_a_notional_stops_at_its_limit_on_either_side(objective):
    a, b = draws(2)
    limits = HedgeLimits(max_notional={"a": 3e8, "b": 2e8}, allow_short=True)
    held = solve(sample(1e9 * (a - b), a=a, b=b), objective, limits).notionals
    assert held.to_numpy() == pytest.approx([3e8, -2e8])


@BOTH
def test_no_budget_buys_nothing(objective):
    (a,) = draws(1)
    assert solve(sample(a, a=a), objective, HedgeLimits(max_cost=0)).notionals["a"] == 0


def test_an_instrument_that_never_moves_is_not_held():
    (a,) = draws(1)
    hedge = solve(sample(a, a=a, cap=np.full(len(a), -0.3)))
    assert hedge.notionals.to_dict() == pytest.approx({"a": 1, "cap": 0})
    assert hedge.doubts == {"idle": ("cap",)}


def test_a_limit_on_an_unknown_instrument_is_refused():
    (a,) = draws(1)
    with pytest.raises(InputError, match='Did you mean "q70"'):
        solve(sample(a, q70=a), limits=HedgeLimits(max_notional={"q7": 1}))
