"""The longevity shock qk: minus the mean surprise in log death rates over the fitted ages."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.errors import InputError, suggest

if TYPE_CHECKING:
    from scenarios.mortality.projection import ProjectedMortality

QkKind = Literal["index", "real-time", "paper"]

FEWEST_REAL_TIME_YEARS = 10


def longevity_shocks(
    projected: "ProjectedMortality", kind: QkKind, real_time_from: int | None = None
) -> "pd.Series[float]":
    """Return qk by year. It is NaN unless a year and the one before it were both fitted."""
    years = projected.trend.years
    if kind == "index":
        shocks = _index(projected)
    elif kind == "paper":
        shocks = _index(projected) - _misfit(projected)[1:]
    elif kind == "real-time":
        shocks = _real_time(projected, real_time_from or projected.first_year)
    else:
        raise InputError(
            f'There is no qk "{kind}". {suggest(kind, ["index", "real-time", "paper"])}'
        )
    qk = pd.Series(np.where(np.diff(years) == 1, shocks, np.nan), years[1:], name="qk")
    return qk.reindex(pd.RangeIndex(projected.first_year + 1, projected.last_year + 1, name="year"))


def _weights(projected: "ProjectedMortality") -> Floats:
    return projected.process.qk_weights()[: len(projected.trend.names)]


def _index(projected: "ProjectedMortality") -> Floats:
    return _weights(projected) @ projected.trend.surprises


def _misfit(projected: "ProjectedMortality") -> Floats:
    """Return the mean gap in each year between observed log rates and those the indices give."""
    gaps = []
    for name in projected.process.fitted:
        fit = projected.fits[name]
        gaps.append(np.mean(fit.sample.log_rates('qk = "paper"') - fit.modelled, axis=0))
    mean: Floats = np.mean(gaps, axis=0)
    return mean


def _real_time(projected: "ProjectedMortality", first_year: int) -> Floats:
    """Fit up to each year, then read the next year's index from its deaths alone."""
    spec, years = replace(projected.spec, jumps=None), projected.trend.years
    shocks = np.full(len(years) - 1, np.nan)
    for step, year in enumerate(years[:-1].tolist()):
        known = set(range(first_year, year + 1)) - spec.window.shock_years
        if len(known) < FEWEST_REAL_TIME_YEARS or years[step + 1] != year + 1:
            continue
        then = spec.between(first_year, year).fit(projected.data)
        if then.converged:
            before, after = then.implied_states(projected.data, np.array([year, year + 1]))
            shocks[step] = _weights(then) @ (after - then.trend.persistence * before)
    return shocks
