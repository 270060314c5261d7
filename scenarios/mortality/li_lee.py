"""Li and Lee's coherent model: one trend for all populations, and a passing departure for each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenarios.errors import InputError
from scenarios.mortality.fit import Factor, ModelFit, MortalityModel
from scenarios.mortality.models.lee_carter import LeeCarter
from scenarios.mortality.models.lee_carter_svd import LeeCarterSvd
from scenarios.mortality.sample import Sample

_FACTORS = (Factor("common", shared=True), Factor("k", "reverting"))


def can_be_coherent(model: object) -> bool:
    """Return whether `model` can serve for the two stages."""
    return isinstance(model, LeeCarter | LeeCarterSvd)


def fit_li_lee(model: MortalityModel, samples: Sequence[Sample]) -> list[ModelFit]:
    """Fit a(x) + B(x) K(t) + b(x) k(t): B and K to the pooled data, then the rest to each."""
    if not can_be_coherent(model):
        raise InputError(
            'coupling = "li-lee" works with lee-carter or lee-carter-svd. '
            'Choose one of those, or coupling = "correlated".'
        )
    if len(samples) < 2:
        raise InputError(
            'coupling = "li-lee" joins two or more populations, and there is one. '
            'Write sex = "both", or add `others`.'
        )
    if not all(np.array_equal(sample.ages, samples[0].ages) for sample in samples):
        raise InputError(
            'coupling = "li-lee" needs the same ages in every population. Set `ages` and `bands`.'
        )
    common = model.fit(_pooled(samples))
    # A departure can move ages in opposite ways, and then no index matches total deaths.
    second = replace(model, reestimate=False) if isinstance(model, LeeCarterSvd) else model
    return [_with_departure(second, sample, common) for sample in samples]


def _pooled(samples: Sequence[Sample]) -> Sample:
    first = replace(samples[0], population="the pooled populations")
    first = replace(first, weighted=np.any([sample.weighted for sample in samples], axis=0))
    counted = [[sample.deaths, sample.exposures] for sample in samples]
    if any(sample.deaths is None for sample in samples):
        rates = np.exp(np.mean([sample.log_rates() for sample in samples], axis=0))
        return replace(first, rates=rates, deaths=None, exposures=None)
    deaths, exposures = np.array(counted).sum(axis=0)
    rates = deaths / np.where(exposures > 0, exposures, np.nan)
    return replace(first, rates=rates, deaths=deaths, exposures=exposures)


def _with_departure(model: MortalityModel, sample: Sample, common: ModelFit) -> ModelFit:
    trend = np.exp(common.loadings @ common.indices)
    exposures = None if sample.exposures is None else sample.exposures * trend
    own = model.fit(replace(sample, rates=sample.rates / trend, exposures=exposures))
    return ModelFit(
        sample,
        own.static,
        np.hstack([common.loadings, own.loadings]),
        np.vstack([common.indices, own.indices]),
        # Each population's fit is charged for the common B and K in full.
        parameters=own.parameters + common.parameters - len(sample.ages),
        described=_FACTORS,
        converged=common.converged and own.converged,
    )
