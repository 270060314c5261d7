"""Lee-Carter by Poisson likelihood."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats
from scenarios.mortality.models.family import AgePeriodCohortModel
from scenarios.mortality.sample import Sample
from scenarios.mortality.structure import Structure


def first_component(log_rates: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the least-squares a (ages,), b (ages, 1) and k (1, years), with Σb = 1 and Σk = 0."""
    a = log_rates.mean(axis=1)
    left, sizes, right = np.linalg.svd(log_rates - a[:, None], full_matrices=False)
    total = left[:, 0].sum()
    return a, left[:, :1] / total, sizes[0] * total * right[:1]


@dataclass(frozen=True)
class LeeCarter(AgePeriodCohortModel):
    """a(x) + b(x) k(t), with Σb = 1 and Σk = 0."""

    def structure(self, sample: Sample) -> Structure:
        return Structure(sample, np.ones((len(sample.ages), 1)), bilinear=True)

    def starts(self, structure: Structure) -> list[Floats]:
        """Start from the SVD, and also from one improvement for all ages.

        The SVD is misled by ages with few deaths, and the other by an index that moves ages in
        opposite ways.
        """
        sample = structure.sample
        log_rates = np.log(np.where(sample.weighted & (sample.rates > 0), sample.rates, np.nan))
        means = np.nanmean(log_rates, axis=1)
        centred = np.nan_to_num(log_rates - means[:, None])
        level = centred.sum(axis=0, keepdims=True)
        return [
            structure.pack(*first_component(means[:, None] + centred)),
            structure.pack(means, structure.shapes / len(means), level),
        ]
