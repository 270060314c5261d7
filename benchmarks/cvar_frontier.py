"""Workload D: a long-only mean-CVaR frontier of 10 assets, with 20 points."""

from functools import partial

import numpy as np
import pandas as pd
from fortitudo.tech import MeanCVaR
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk

from alm import Cvar, Optimiser
from benchmarks.harness import Result, Setting, cpu_seconds
from benchmarks.variance_frontiers import Floats, invented_market

WORKLOAD = "D. Mean-CVaR frontier, 20,000 scenarios"
POINTS, LEVEL = 20, 0.95


def _scenarios(count: int) -> pd.DataFrame:
    """Return fat-tailed returns: Student's t with 6 degrees of freedom."""
    mean, covariance = invented_market()
    rng = np.random.default_rng(2)
    shocks = rng.standard_normal((count, len(mean))) * np.sqrt(4 / rng.chisquare(6, (count, 1)))
    return pd.DataFrame(mean + shocks @ np.linalg.cholesky(covariance).T).add_prefix("asset ")


def _ours(returns: pd.DataFrame):
    return Optimiser(returns.columns).frontier(Cvar(returns, LEVEL), returns.mean(), POINTS)


def _skfolio(returns: pd.DataFrame, targets: Floats) -> Floats:
    peer = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=LEVEL, min_return=targets - 1e-10)
    return peer.fit(returns).weights_


def _fortitudo(returns: pd.DataFrame, targets: Floats) -> Floats:
    long_only = -np.eye(returns.shape[1]), np.zeros(returns.shape[1])
    peer = MeanCVaR(returns.to_numpy(), *long_only, alpha=LEVEL, options={"demean": False})
    return np.array([peer.efficient_portfolio(target - 1e-10)[:, 0] for target in targets])


def _gap(returns: pd.DataFrame, ours: "pd.Series[float]", weights: Floats) -> float:
    """Return the largest gap between our CVaR and the mean of the peer's worst losses."""
    losses = np.sort(-np.atleast_2d(weights) @ returns.to_numpy().T)
    return float(np.abs(ours - losses[:, round(LEVEL * len(returns)) :].mean(axis=1)).max())


def run(setting: Setting) -> list[Result]:
    returns, many = _scenarios(20_000), _scenarios(100_000)
    seconds, frontier = cpu_seconds(lambda: _ours(returns), repeats=3)
    results = []
    # skfolio solves each point afresh, so a few of them give its time for all.
    for name, peer, points, target in [
        ("fortitudo-tech", _fortitudo, slice(None), 10),
        ("skfolio, timed on 4 points", _skfolio, slice(2, None, 5), 25),
    ]:
        means = frontier.mean.to_numpy()[points]
        taken, weights = cpu_seconds(partial(peer, returns, means))
        taken, gap = taken * POINTS / len(means), _gap(returns, frontier.risk[points], weights)
        detail = f"{seconds:.2f} s and {taken:.1f} s; CVaR within {gap:.0e}"
        results.append(Result(WORKLOAD, name, taken / seconds, target, detail, gap < 1e-6))
    longer, larger = cpu_seconds(lambda: _ours(many))
    middle = slice(POINTS // 2, POINTS // 2 + 1)
    gap = _gap(many, larger.risk[middle], _fortitudo(many, larger.mean.to_numpy()[middle]))
    name, detail = "D. The same, 100,000 scenarios", f"one point's CVaR within {gap:.0e}"
    return [*results, Result(name, "20,000", longer / seconds, 6, detail, gap < 1e-6, True)]
