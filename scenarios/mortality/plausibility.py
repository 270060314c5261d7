"""Signs that a fit, however good its likelihood, should not be forecast from."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scenarios.mortality.experience import MortalityData
from scenarios.mortality.fit import Factor
from scenarios.mortality.models.local_trend import LocalTrendFit
from scenarios.mortality.models.renshaw_haberman import RenshawHaberman
from scenarios.mortality.projection import MortalitySpec, ProjectedMortality
from scenarios.mortality.trend import Index, Trend

PANDEMIC_YEARS = (2020, 2021, 2022)
LARGEST_TREND_BREAK = 0.015
LARGEST_VOLATILITY_RATIO = 2.0
ABSURD_TREND_BREAK = 0.05
"""In 20 years, this takes death rates to a third, or to three times, of what their trend gives."""

_RECENT_YEARS = 10
_DEVIATIONS = 4.5
_LEAST_JUMP = 0.05
_NO_VOLATILITY = 1e-8
_MEDIAN_ABSOLUTE_NORMAL = 0.6745


def outlying_years(projected: ProjectedMortality) -> list[int]:
    """Return the years in which a population's death rates leapt, or from which they plunged.

    The yardstick is the median surprise, which the outliers themselves hardly move.
    """
    years, found = projected.trend.years, set()
    for name in projected.fits:
        rises = projected.loadings(name).mean(axis=0) @ projected.trend.surprises
        rises -= np.median(rises)
        usual = np.median(np.abs(rises)) / _MEDIAN_ABSOLUTE_NORMAL
        limit = max(_DEVIATIONS * usual, _LEAST_JUMP)
        found |= {*years[1:][rises > limit].tolist(), *years[:-1][rises < -limit].tolist()}
    return sorted(found)


def trend_break(projected: ProjectedMortality) -> float:
    """Return the largest gap between a population's forecast and fitted yearly improvement.

    Cohort models can fit the past with large terms that cancel, and in a forecast cease to. A local
    trend may lie anywhere between that of the whole past and that of its last years.
    """
    years, gaps = projected.trend.years, []
    for name, fit in projected.fits.items():
        starts = years[:1]
        if isinstance(fit, LocalTrendFit):
            starts = np.append(starts, years[-_RECENT_YEARS:][0])
        levels = projected.fitted(name, np.append(starts, years[-1])).mean(axis=0)
        past = (levels[:-1] - levels[-1]) / (years[-1] - starts)
        forecast = projected.improvements(name).mean()
        gaps.append(abs(forecast - np.clip(forecast, past.min(), past.max())))
    return float(max(gaps))


def volatility_ratio(projected: ProjectedMortality) -> float:
    """Return the largest ratio of qk's volatility to that of a population's past death rates."""
    ratios = []
    for name, fit in projected.fits.items():
        level = Index(Factor("level"), fit.modelled.mean(axis=0), {})
        past = np.sqrt(Trend.fit(fit.sample.years, [level]).covariance[0, 0])
        ratios.append(projected.process.qk_volatility(name) / max(float(past), _NO_VOLATILITY))
    return max(ratios)


def is_plausible(projected: ProjectedMortality) -> bool:
    """Return whether the fit converged, and its trend and risk are like those of the past."""
    return (
        projected.converged
        and trend_break(projected) <= LARGEST_TREND_BREAK
        and volatility_ratio(projected) <= LARGEST_VOLATILITY_RATIO
    )


def fit_with_fallback(
    spec: MortalitySpec, data: Mapping[str, MortalityData] | MortalityData
) -> ProjectedMortality:
    """Fit as `spec.fit` does, but let Renshaw-Haberman lose a cohort trend that spoils it.

    The result's `spec.model.cohort_trend` says which was kept.
    """
    projected = spec.fit(data)
    if spec.model == RenshawHaberman() and not is_plausible(projected):
        return replace(spec, model=RenshawHaberman(cohort_trend=False)).fit(data)
    return projected
