"""How well a model forecasts years that it has not seen."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.process import accumulated
from scenarios.mortality.projection import ProjectedMortality
from scenarios.mortality.sample import Sample

NOMINAL_COVERAGE = 0.9


def holdout_scores(projected: ProjectedMortality, years: int) -> pd.DataFrame:
    """Refit without the last `years`, and score the forecast of them; a row for each population.

    Shock years and cells without deaths are not scored. Errors are forecast less observed.
    """
    cut = projected.last_year - years
    held = projected.trend.years[projected.trend.years > cut]
    if not len(held):
        raise InputError(f"The years after {cut} hold no ordinary year. Raise `holdout_years`.")
    try:
        spec = replace(projected.spec, jumps=None).between(projected.first_year, cut)
        earlier = spec.fit(projected.data)
    except InputError as error:
        raise error.at(f"without the last {years} years (`holdout_years`)") from error
    rows = [_score(earlier, projected.observed(name, held)) for name in projected.fits]
    return pd.DataFrame(rows, list(projected.fits))


def _score(earlier: ProjectedMortality, held: Sample) -> dict[str, float]:
    forecast, scored = earlier.forecast(held.population, held.years), held.rates > 0
    errors = forecast[scored] - np.log(held.rates[scored])
    variance = _forecast_variance(earlier, held)[scored]
    if held.exposures is not None:
        variance += 1 / (held.exposures * np.exp(forecast))[scored]
    half_width = NormalDist().inv_cdf((1 + NOMINAL_COVERAGE) / 2) * np.sqrt(variance)
    return {
        "first_year": int(held.years[0]),
        "last_year": int(held.years[-1]),
        "cells": len(errors),
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "mape": float(np.mean(np.abs(np.expm1(errors)))),
        "bias": float(errors.mean()),
        "coverage": float(np.mean(np.abs(errors) <= half_width)),
        "nominal_coverage": NOMINAL_COVERAGE,
        "converged": earlier.converged,
    }


def _forecast_variance(earlier: ProjectedMortality, held: Sample) -> Floats:
    """Return the variance of log rates, (ages, years), from the factors and from new cohorts."""
    factors, loadings = earlier.dynamics, earlier.factor_loadings(held.population)
    ahead = held.years - earlier.trend.years[-1]
    covariances = [accumulated(factors.covariance, factors.persistence, step) for step in ahead]
    variance: Floats = np.einsum("xf,tfg,xg->xt", loadings, np.array(covariances), loadings)
    if effects := earlier.fits[held.population].cohort:
        shocks = effects.shocks(held.population)
        unknown = np.maximum(held.cohorts - shocks.first_born + 1, 0)
        variance += np.cumsum(np.append(0.0, shocks.response**2))[unknown]
    return variance
