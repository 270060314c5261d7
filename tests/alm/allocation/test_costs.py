import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alm.allocation.costs import trading_costs
from alm.allocation.limits import Mandate
from alm.allocation.objectives import RiskAversion
from alm.allocation.optimiser import Optimiser
from alm.allocation.risks import Cvar, Variance

NAMES = ["bills", "bonds", "equity"]
MEAN = pd.Series([0.03, 0.04, 0.07], NAMES)
COVARIANCE = pd.DataFrame(np.diag([0.01, 0.08, 0.16]) ** 2, NAMES, NAMES)


def with_costs(current, rates):
    costs = trading_costs(*(dict(zip(NAMES, each, strict=True)) for each in (current, rates)))
    return Optimiser(NAMES, Mandate(costs=costs))


@given(st.integers(0, 10**6))
def test_a_frontier_net_of_trading_is_that_of_the_textbook_programme(seed):
    rng = np.random.default_rng(seed)
    current, rates = rng.dirichlet(np.ones(3)), rng.uniform(0, 0.02, 3)
    frontier = with_costs(current, rates).frontier(Variance(COVARIANCE), MEAN, 3)

    w = cp.Variable(3, nonneg=True)
    net = MEAN.to_numpy() @ w - rates @ cp.abs(w - current)
    risk = cp.norm(np.sqrt(COVARIANCE.to_numpy()) @ w)
    least = cp.Problem(cp.Minimize(risk), [cp.sum(w) == 1, net >= frontier.mean[1]]).solve(
        "CLARABEL"
    )
    assert frontier.risk[1] == pytest.approx(least, abs=1e-6)
    w.value = frontier.weights.iloc[1].to_numpy().clip(0)
    assert frontier.mean[1] == pytest.approx(net.value, abs=1e-9)


def test_trading_that_costs_more_than_any_premium_is_not_done():
    current = [0.2, 0.5, 0.3]
    optimiser = with_costs(current, [0.05] * 3)
    draws = np.random.default_rng(0).multivariate_normal(MEAN, COVARIANCE, 300)

    averse = optimiser.solve(RiskAversion(3), Variance(COVARIANCE), MEAN)
    top = optimiser.frontier(Cvar(pd.DataFrame(draws, columns=NAMES)), MEAN, 2).weights.iloc[-1]

    assert list(averse.weights) == pytest.approx(current, abs=1e-6)
    assert list(top) == pytest.approx(current, abs=1e-6)
