"""What the models of the age-period-cohort family share. Each states only its structure."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.cohorts import CohortEffects
from scenarios.mortality.fit import ModelFit
from scenarios.mortality.newton import (
    Likelihood,
    Optimum,
    is_identified,
    least_squares_start,
    maximise,
    maximise_near,
)
from scenarios.mortality.sample import Sample
from scenarios.mortality.structure import Structure

WITHOUT_COHORTS = "lee-carter, lee-carter-svd, cbd or credibility"


class AgePeriodCohortModel(ABC):
    """Fitted by Poisson likelihood or, where the data has only rates, least squares in logs."""

    integrated_cohorts = False
    """Whether cohort effects are forecast through their changes, or revert to zero."""

    @abstractmethod
    def structure(self, sample: Sample) -> Structure:
        """Return the model's terms on these cells."""

    def starts(self, structure: Structure) -> list[Floats]:
        """Return parameters to climb from. The best result is kept."""
        return [least_squares_start(structure)]

    def fit(self, sample: Sample) -> ModelFit:
        structure = self.structure(sample)
        if structure.cohort_degree is not None:
            structure = replace(structure, sample=_with_estimable_cohorts(sample))
        _require_identified(structure)
        likelihood = Likelihood.of(structure.sample)
        optima = [maximise(structure, start, likelihood) for start in self.starts(structure)]
        best = min(optima, key=lambda found: likelihood.deviance(structure.log_rates(found.theta)))
        return self._results(structure, [best], [structure.sample])[0]

    def refit(self, fit: ModelFit, samples: Sequence[Sample]) -> list[ModelFit]:
        structure = self.structure(fit.sample)
        effects = fit.cohort.values if fit.cohort else 0.0
        theta = structure.pack(fit.static, fit.loadings, fit.indices, effects)
        return self._results(structure, maximise_near(structure, theta, samples), samples)

    def _results(
        self, structure: Structure, optima: Sequence[Optimum], samples: Sequence[Sample]
    ) -> list[ModelFit]:
        parameters = int(structure.free.sum()) - len(structure.constraints(optima[0].theta))
        fits = []
        for optimum, sample in zip(optima, samples, strict=True):
            a, b, k, g = structure.unpack(optimum.theta)
            if structure.bilinear:
                b, k = b / b.sum(), k * b.sum()
            cohort = CohortEffects(structure.born, g, self.integrated_cohorts) if len(g) else None
            fits.append(ModelFit(sample, a, b, k, parameters, cohort, converged=optimum.converged))
        return fits


def _with_estimable_cohorts(sample: Sample) -> Sample:
    """Take the weight off cohorts without a death, whose effect would be minus infinity."""
    if sample.widths.max() > 1:
        raise InputError(
            f"A cohort effect needs single ages, not age bands. Choose {WITHOUT_COHORTS}."
        )
    seen = sample.cohorts[sample.weighted & (sample.rates > 0)]
    return replace(sample, weighted=sample.weighted & np.isin(sample.cohorts, seen))


def _require_identified(structure: Structure) -> None:
    # Whether the cells suffice does not depend on where b and k stand, so long as they are not
    # special. Fixed irregular values serve, and a start need not be found first.
    ages, factors = structure.shapes.shape
    b = np.sin(np.arange(ages) ** 2.0)[:, None] if structure.bilinear else structure.shapes
    k = np.cos(np.arange(len(structure.sample.years)) ** 2.0) * np.ones((factors, 1))
    if not is_identified(structure, structure.pack(np.zeros(ages), b, k)):
        raise InputError(
            f"The cells of {structure.sample.population} are too few to pin down the model's "
            "parameters. Widen `ages` or `years`, lower `clip_cohorts`, or choose a simpler model."
        )
