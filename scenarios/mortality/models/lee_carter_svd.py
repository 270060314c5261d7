"""Lee-Carter as its authors fitted it: by the singular value decomposition of log rates."""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.mortality.fit import ModelFit
from scenarios.mortality.models.lee_carter import LeeCarter, first_component
from scenarios.mortality.sample import Sample

_MOST_STEPS = 50


@dataclass(frozen=True)
class LeeCarterSvd:
    """a(x) + b(x) k(t), with Σb = 1 and Σk = 0.

    With `reestimate`, and where deaths are known, k is then moved until each year's fitted deaths
    add up to those observed.
    """

    reestimate: bool = True

    def fit(self, sample: Sample) -> ModelFit:
        log_rates = sample.log_rates()
        if sample.weighted.all():
            parameters = 2 * len(sample.ages) + len(sample.years) - 2
            fit = ModelFit(sample, *first_component(log_rates), parameters)
        else:
            # The SVD cannot skip clipped cohorts. This solves the same least squares without them.
            fit = LeeCarter().fit(replace(sample, deaths=None, exposures=None))
            fit = replace(fit, sample=sample)
        return _matched_to_deaths(fit) if self.reestimate else fit


def _matched_to_deaths(fit: ModelFit) -> ModelFit:
    sample, b, k = fit.sample, fit.loadings, fit.indices
    if sample.deaths is None or sample.exposures is None:
        return fit
    observed = np.sum(sample.deaths * sample.weighted, axis=0)
    for _ in range(_MOST_STEPS):
        expected = sample.exposures * sample.weighted * np.exp(fit.static[:, None] + b * k)
        total = expected.sum(axis=0)
        gap = np.log(observed / total)
        if np.abs(gap).max() < 1e-12:
            return replace(fit, static=fit.static + b[:, 0] * k.mean(), indices=k - k.mean())
        k = k + gap * total / np.sum(b * expected, axis=0)
    return replace(fit, converged=False)
