"""Years whose mortality is too unusual to be part of a trend."""

import numpy as np

from scenarios.mortality.projection import ProjectedMortality

PANDEMIC_YEARS = (2020, 2021, 2022)

_DEVIATIONS = 4.5
_LEAST_JUMP = 0.05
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
