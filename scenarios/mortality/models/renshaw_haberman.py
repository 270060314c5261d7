"""Lee-Carter with a cohort effect."""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Floats
from scenarios.mortality.models.family import AgePeriodCohortModel
from scenarios.mortality.models.lee_carter import LeeCarter
from scenarios.mortality.newton import Likelihood, maximise
from scenarios.mortality.sample import Sample
from scenarios.mortality.structure import Structure

# Shares of the overall trend that the cohort effect starts with.
_TREND_SHARES = (0.0, -1.0, 2.0)


@dataclass(frozen=True)
class RenshawHaberman(AgePeriodCohortModel):
    """a(x) + b(x) k(t) + g(t − x), with Σb = 1, Σk = 0 and Σg = 0.

    A trend can pass between k and g almost freely, so the likelihood has several peaks and at
    times none. `cohort_trend = False` keeps g free of any trend, which nearly always converges.
    """

    cohort_trend: bool = True
    integrated_cohorts = True

    def structure(self, sample: Sample) -> Structure:
        shapes = np.ones((len(sample.ages), 1))
        return Structure(sample, shapes, bilinear=True, cohort_degree=0 if self.cohort_trend else 1)

    def starts(self, structure: Structure) -> list[Floats]:
        """Return the best parameters for each of a few fixed trends in g."""
        sample, held = structure.sample, replace(structure, cohort_degree=1)
        plain = LeeCarter().fit(sample)
        a, b, k = plain.static, plain.loadings, plain.indices
        years, ages = sample.years - sample.years.mean(), sample.ages - sample.ages.mean()
        trend = np.polyfit(years, k[0], 1)[0] * b.mean()
        starts = []
        for share in _TREND_SHARES if self.cohort_trend else _TREND_SHARES[:1]:
            slope = share * trend
            g = slope * (held.born - held.born.mean())
            tilted = held.pack(a + slope * ages, b, k - slope * years / b.mean(), g)
            starts.append(maximise(held, tilted, Likelihood.of(sample)).theta)
        return starts
