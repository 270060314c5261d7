"""Workload C: long-only frontiers of 10 assets, at 40 horizons, with 50 points each."""

import numpy as np
import pandas as pd

from alm import Optimiser, Variance
from benchmarks.harness import Result, Setting, beside_the_release, cpu_seconds

WORKLOAD = "C. 40 frontiers of 50 points"
ASSETS, HORIZONS, POINTS = 10, 40, 50

Floats = np.ndarray
Problem = tuple["pd.Series[float]", pd.DataFrame]


def invented_market() -> tuple[Floats, Floats]:
    """Return the mean and covariance of ten assets, from bills to private equity."""
    rng = np.random.default_rng(1)
    volatility = np.linspace(0.02, 0.25, ASSETS)
    loadings = rng.normal(0.4, 0.7, (ASSETS, 3))
    common = loadings @ loadings.T + 1.5 * np.eye(ASSETS)
    scale = volatility / np.sqrt(np.diag(common))
    mean = 0.02 + 0.3 * volatility + rng.normal(0, 0.004, ASSETS)
    return mean, common * np.outer(scale, scale)


def _problems() -> list[Problem]:
    mean, shocks = invented_market()
    names = tuple(f"asset {number}" for number in range(ASSETS))
    # Each return is autoregressive, so a shock adds 1 + ρ + … + ρᵏ to the sum k years later.
    effects = np.cumsum(np.linspace(0.5, -0.2, ASSETS) ** np.arange(HORIZONS)[:, None], axis=0)
    return [
        (pd.Series(mean, names), pd.DataFrame(shocks * (each.T @ each) / len(each), names, names))
        for each in (effects[:horizon] for horizon in range(1, HORIZONS + 1))
    ]


def _ours(problems: list[Problem]) -> list:
    optimiser = Optimiser(problems[0][0].index)
    return [optimiser.frontier(Variance(covariance), mean, POINTS) for mean, covariance in problems]


def _point_by_point(problem: Problem, targets: Floats) -> Floats:
    from pypfopt import EfficientFrontier

    peer = EfficientFrontier(*problem, solver="CLARABEL")
    # It refuses a target at the very top.
    below = np.minimum(targets, problem[0].max() - 1e-8)
    return np.array([list(peer.efficient_return(float(target)).values()) for target in below])


def _critical_line(problem: Problem, targets: Floats) -> Floats:
    from cvxcla import CLA

    mean, covariance = problem[0].to_numpy(), problem[1].to_numpy()
    none, whole = np.zeros(ASSETS), np.ones(ASSETS)
    peer = CLA(mean, covariance, none, whole, a=whole[np.newaxis], b=np.ones(1))
    corners = np.array([point.weights for point in peer.turning_points[::-1]])
    return np.column_stack([np.interp(targets, corners @ mean, each) for each in corners.T])


def our_seconds(setting: Setting) -> float:
    problems = _problems()
    return cpu_seconds(lambda: _ours(problems), repeats=5)[0]


def run(setting: Setting) -> list[Result]:
    problems = _problems()
    seconds, frontiers = cpu_seconds(lambda: _ours(problems), repeats=3)
    asked = list(zip(problems, (frontier.mean.to_numpy() for frontier in frontiers), strict=True))
    ours = np.array([frontier.risk for frontier in frontiers])
    covariances = np.array([covariance for _, covariance in problems])
    results = []
    for name, peer, target in [
        ("PyPortfolioOpt", _point_by_point, 15),
        ("cvxcla", _critical_line, 1),
    ]:
        peer(*asked[0])  # its import is not to be timed
        taken, weights = cpu_seconds(lambda peer=peer: np.array([peer(*each) for each in asked]))
        theirs = np.sqrt(np.einsum("hpa,hab,hpb->hp", weights, covariances, weights))
        gap = float(np.abs(ours - theirs).max())
        agreement = f"volatilities within {gap:.0e}"
        results.append(Result(WORKLOAD, name, taken / seconds, target, agreement, gap < 1e-5))
    return [*results, beside_the_release(WORKLOAD, f"{__name__}:our_seconds", setting)]
