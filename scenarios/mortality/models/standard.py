"""The models that are linear in their parameters. x is age, t the year, and x̄ the mean age."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats
from scenarios.mortality.models.family import AgePeriodCohortModel
from scenarios.mortality.sample import Sample
from scenarios.mortality.structure import Structure


def _age_powers(sample: Sample, count: int) -> Floats:
    """Return the first `count` of 1, x − x̄, and (x − x̄)² less its mean, as columns."""
    centred = sample.centres - sample.centres.mean()
    square = centred**2 - np.mean(centred**2)
    return np.column_stack([np.ones_like(centred), centred, square][:count])


@dataclass(frozen=True)
class Cbd(AgePeriodCohortModel):
    """Cairns, Blake and Dowd, with a log link: k1(t) + (x − x̄) k2(t)."""

    def structure(self, sample: Sample) -> Structure:
        return Structure(sample, _age_powers(sample, 2), static=False)


@dataclass(frozen=True)
class Apc(AgePeriodCohortModel):
    """Age, period and cohort: a(x) + k(t) + g(t − x)."""

    integrated_cohorts = True

    def structure(self, sample: Sample) -> Structure:
        return Structure(sample, _age_powers(sample, 1), cohort_degree=1)


@dataclass(frozen=True)
class M6(AgePeriodCohortModel):
    """CBD with a cohort effect: k1(t) + (x − x̄) k2(t) + g(t − x)."""

    def structure(self, sample: Sample) -> Structure:
        return Structure(sample, _age_powers(sample, 2), static=False, cohort_degree=1)


@dataclass(frozen=True)
class M7(AgePeriodCohortModel):
    """M6 with a quadratic term in age, ((x − x̄)² − s²) k3(t)."""

    def structure(self, sample: Sample) -> Structure:
        return Structure(sample, _age_powers(sample, 3), static=False, cohort_degree=2)


@dataclass(frozen=True)
class Plat(AgePeriodCohortModel):
    """Plat's model for older ages: a(x) + k1(t) + (x̄ − x) k2(t) + g(t − x)."""

    def structure(self, sample: Sample) -> Structure:
        return Structure(sample, _age_powers(sample, 2) * [1, -1], cohort_degree=2)
