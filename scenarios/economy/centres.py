"""The curves and the inflation that paths centre on: the views', or else history's."""

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.economy.curves import between_years, spread_loading, state_loadings, towards_normal
from scenarios.economy.history import MarketHistory
from scenarios.economy.views import LONGEST_PROJECTION, Views


def central_curves(views: Views, variable_means: pd.DataFrame) -> Floats:
    """Return log discount factors at each year's end, (LONGEST_PROJECTION + 1, maturities)."""
    count = LONGEST_PROJECTION + 1
    if views.curve is None:
        states = variable_means[["short_yield", "spread"]].to_numpy()
        curves: Floats = states[:count] @ state_loadings()
    elif views.curve_drift == "unchanged":
        curves = np.tile(views.curve.log_discounts, (count, 1))
    else:
        curves = views.curve.forwards(LONGEST_PROJECTION)
    return towards_normal(curves, views.normal_yield) if views.curve_drift == "normal" else curves


def central_log_inflation(views: Views, variable_means: pd.DataFrame) -> Floats:
    """Return it for years 1, 2, …. With no view: the one-year rate less real bills."""
    if (stated := views.log_inflation()) is not None:
        return stated
    bills = variable_means["short_yield"] + spread_loading(1.0) * variable_means["spread"]
    inflation: Floats = bills.to_numpy()[:-1] - variable_means["real_bills"].to_numpy()[1:]
    return inflation


def zero_log_returns(curves: Floats, duration: float) -> Floats:
    """Return a government zero's log return in each year of `curves`. Bills are the shortest."""
    years = max(duration, 1.0)
    return between_years(curves[1:], years - 1) - between_years(curves[:-1], years)


def means_on_curves(variable_means: pd.DataFrame, curves: Floats) -> pd.DataFrame:
    """Return the variables' means, with the short yield and spread that `curves` stand for."""
    anchors = [1, 20]
    states = np.linalg.solve(state_loadings()[:, anchors].T, curves[:, anchors].T)
    return variable_means.iloc[: len(curves)].assign(short_yield=states[0], spread=states[1])


def earning_as_bills_did(means: "pd.Series[float]", history: MarketHistory) -> "pd.Series[float]":
    """Return the means with the curve's short end moved, so that one year yields what bills earned.

    Bills earn the one-year rate on paths, but rolled over a shorter one in history. The long yield
    keeps its mean.
    """
    means, slope = means.copy(), float(spread_loading(1.0))
    earned = means["real_bills"] + float(np.log1p(history.economy["inflation"]).mean())
    move = (earned - means["short_yield"] - slope * means["spread"]) / (1 - slope)
    means["short_yield"] += move
    means["spread"] -= move
    return means
