"""Signs that a fit, however good its likelihood, should not be forecast from."""

import numpy as np

from scenarios.mortality.fit import Factor
from scenarios.mortality.projection import ProjectedMortality
from scenarios.mortality.trend import Index, Trend

PANDEMIC_YEARS = (2020, 2021, 2022)
LARGEST_TREND_BREAK = 0.015
LARGEST_VOLATILITY_RATIO = 2.0
ABSURD_TREND_BREAK = 0.05
"""In 20 years, this takes death rates to a third, or to three times, of what their trend gives."""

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

    Cohort models can fit the past with large terms that cancel, and in a forecast cease to.
    """
    ends, gaps = projected.trend.years[[0, -1]], []
    for name in projected.fits:
        first, last = projected.fitted(name, ends).mean(axis=0)
        gaps.append(abs(projected.improvements(name).mean() - (first - last) / np.ptp(ends)))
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
