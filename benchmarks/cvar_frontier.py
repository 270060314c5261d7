"""Workload D: a long-only mean-CVaR frontier of 10 assets, with 20 points."""

import numpy as np
import pandas as pd
from fortitudo.tech import MeanCVaR
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk

from alm.allocation.optimiser import Optimiser
from alm.allocation.portfolios import Frontier
from alm.allocation.risks import Cvar
from alm.risk.measures import conditional_value_at_risk
from benchmarks.harness import Result, cpu_seconds
from benchmarks.variance_frontiers import invented_market
from scenarios.arrays import Floats, covariance_root

WORKLOAD = "D. Mean-CVaR frontier, 20,000 scenarios"
POINTS, LEVEL = 20, 0.95


def _scenarios(count: int) -> pd.DataFrame:
    """Return fat-tailed returns: Student's t with 6 degrees of freedom."""
    mean, covariance = invented_market()
    rng = np.random.default_rng(2)
    shocks = rng.standard_normal((count, len(mean))) * np.sqrt(4 / rng.chisquare(6, (count, 1)))
    return pd.DataFrame(mean + shocks @ covariance_root(covariance).T).add_prefix("asset ")


def _ours(returns: pd.DataFrame) -> Frontier:
    return Optimiser(returns.columns).frontier(Cvar(returns, LEVEL), returns.mean(), POINTS)


def _skfolio(returns: pd.DataFrame, targets: Floats) -> Floats:
    peer = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=LEVEL, min_return=targets - 1e-10)
    return peer.fit(returns).weights_


def _fortitudo(returns: pd.DataFrame, targets: Floats) -> Floats:
    long_only = -np.eye(returns.shape[1]), np.zeros(returns.shape[1])
    peer = MeanCVaR(returns.to_numpy(), *long_only, alpha=LEVEL, options={"demean": False})
    return np.array([peer.efficient_portfolio(target - 1e-10)[:, 0] for target in targets])


def _gap(returns: pd.DataFrame, ours: "pd.Series[float]", weights: Floats) -> float:
    losses = -np.atleast_2d(weights) @ returns.to_numpy().T
    return float(np.abs(ours - [conditional_value_at_risk(row, LEVEL) for row in losses]).max())


def run() -> list[Result]:
    returns, many = _scenarios(20_000), _scenarios(100_000)
    seconds, frontier = cpu_seconds(lambda: _ours(returns))
    peers, weights = cpu_seconds(lambda: _skfolio(returns, frontier.mean.to_numpy()))
    gap = _gap(returns, frontier.risk, weights)
    cutting, weights = cpu_seconds(lambda: _fortitudo(returns, frontier.mean.to_numpy()))
    apart = _gap(returns, frontier.risk, weights)
    longer, larger = cpu_seconds(lambda: _ours(many))
    middle = slice(POINTS // 2, POINTS // 2 + 1)  # the peer needs minutes for all of them
    spot = _gap(many, larger.risk[middle], _skfolio(many, larger.mean.to_numpy()[middle]))
    return [
        Result(WORKLOAD, "skfolio", peers / seconds, 25, f"CVaR within {gap:.0e}", gap < 1e-6),
        Result(
            WORKLOAD,
            "fortitudo-tech",
            cutting / seconds,
            10,
            f"CVaR within {apart:.0e}",
            apart < 1e-6,
        ),
        Result(
            WORKLOAD,
            "cost of 100,000 scenarios",
            longer / seconds,
            6,
            f"one point's CVaR within {spot:.0e} of skfolio",
            spot < 1e-6,
            at_most=True,
        ),
    ]
