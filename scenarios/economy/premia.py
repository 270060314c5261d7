"""The central log returns at which paths deliver the stated returns."""

import numpy as np

from scenarios.arrays import Floats
from scenarios.economy.assumptions import Assumptions, Measure
from scenarios.economy.centres import zero_log_returns
from scenarios.economy.class_returns import ClassAssets
from scenarios.economy.classes import GROWTH
from scenarios.economy.return_risk import ReturnRisk
from scenarios.economy.views import LONGEST_PROJECTION


def with_level_premia(asked: ClassAssets, curves: Floats, risk: ReturnRisk, horizon: int) -> Floats:
    """Return a zero of each asset's duration plus one premium for all years, (years, assets).

    The premium meets the view on average over `horizon` years. Government and linked bonds have
    none.
    """
    base = np.array([zero_log_returns(curves, years) for years in asked.durations])
    base = base.reshape(len(asked.assets), LONGEST_PROJECTION).T
    measure = asked.assumptions.measure
    above = risk.above_centre(measure, horizon)
    if asked.history_premia is not None:
        bills = zero_log_returns(curves, 1.0)[:horizon] + above[:, 0]
        wanted = asked.history_premia + bills.mean()
    else:
        wanted = np.log1p(asked.assumptions.returns[list(asked.assets)].to_numpy())
    earned = average_log(base[:horizon] + above[:, 1 : 1 + len(asked.assets)], measure)
    returns: Floats = base + np.isin(asked.classes, ["credit", *GROWTH]) * (wanted - earned)
    return returns


def met_every_year(asked: Assumptions, assets: list[str], risk: ReturnRisk) -> Floats:
    """Return the centres at which `assets` meet their views in each year, (years, assets)."""
    stated = dict(zip(asked.assets, asked.returns.tolist(), strict=True))
    logs: Floats = np.log1p([stated[asset] for asset in assets])
    return logs - risk.above_centre(asked.measure, LONGEST_PROJECTION)[:, 1 : 1 + len(assets)]


def average_log(logs: Floats, measure: Measure) -> Floats:
    """Return ln(1 + the average return), from ln(1 + each year's) on the first axis."""
    average: Floats = (
        logs.mean(axis=0) if measure == "geometric" else np.log(np.exp(logs).mean(axis=0))
    )
    return average
