"""Parameter uncertainty: refits to deaths that might as well have been observed."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from scenarios.arrays import Floats
from scenarios.blocks import Block, Mapper, in_process, plan_blocks
from scenarios.errors import InputError
from scenarios.mortality.fit import BatchModel, ModelFit
from scenarios.mortality.projection import ProjectedMortality, joint_trend
from scenarios.mortality.sample import Flags, Sample

Refit = dict[str, ModelFit]

_BLOCK_SIZE = 50


def plan_refits(count: int, seed: int) -> list[Block]:
    """Split `count` refits into blocks that are small enough to stay in a processor's cache."""
    return plan_blocks(count, seed, "mortality bootstrap", _BLOCK_SIZE)


def bootstrap(
    projected: ProjectedMortality, count: int, seed: int = 0, mapper: Mapper = in_process
) -> list[Refit]:
    """Return each population's fit to `count` resamples, less any that fail to converge."""
    blocks = mapper(partial(refit_block, projected), plan_refits(count, seed))
    return [refit for block in blocks for refit in block]


def refit_block(projected: ProjectedMortality, block: Block) -> list[Refit]:
    """Return one block of the `bootstrap`."""
    spec, fits = projected.spec, projected.fits
    drawn = [resamples(fit, block.rng(name), block.size) for name, fit in fits.items()]
    refits: list[Sequence[ModelFit]] = []
    if isinstance(spec.model, BatchModel) and spec.coupling == "correlated":
        refits += zip(*map(spec.model.refit, fits.values(), drawn), strict=True)
    else:
        for samples in zip(*drawn, strict=True):
            # A resample can hold a cell without deaths, which a fit to log rates refuses.
            with suppress(InputError):
                refits.append(spec.fit_samples(samples))
    return [
        dict(zip(fits, each, strict=True)) for each in refits if all(fit.converged for fit in each)
    ]


def resamples(fit: ModelFit, rng: np.random.Generator, count: int) -> list[Sample]:
    """Draw Poisson deaths about those observed or, with only rates, reshuffle the residuals.

    An age, year or cohort that is drawn without a death keeps its observed deaths.
    """
    sample = fit.sample
    shape = (count, *sample.rates.shape)
    if sample.deaths is not None and sample.exposures is not None:
        drawn = rng.poisson(sample.deaths, shape).astype(float)
        if not drawn.all():
            drawn = np.where(_emptied(fit, drawn), sample.deaths, drawn)
        rates = drawn / np.where(sample.exposures > 0, sample.exposures, np.nan)
        return [replace(sample, deaths=d, rates=m) for d, m in zip(drawn, rates, strict=True)]
    modelled = fit.modelled
    residuals = (sample.log_rates() - modelled)[sample.weighted]
    return [
        replace(sample, rates=rates) for rates in np.exp(modelled + rng.choice(residuals, shape))
    ]


def _emptied(fit: ModelFit, drawn: Floats) -> Flags:
    """Mark each age, year or cohort that was drawn without a death.

    Its parameter would be minus infinity, and drag the others along through the constraints.
    """
    dying = (drawn > 0) & fit.sample.weighted
    emptied: Flags = (dying.sum(axis=1)[:, None] == 0) | (dying.sum(axis=2)[:, :, None] == 0)
    if fit.cohort:
        cohorts = fit.sample.cohorts
        emptied |= np.array([~np.isin(cohorts, cohorts[cells]) for cells in dying])
    return emptied


def reprojected(
    projected: ProjectedMortality, refit: Refit, rng: np.random.Generator
) -> ProjectedMortality:
    """Return a refit's projection, with the drift and volatility drawn afresh too.

    Noise in the deaths hardly moves a nation's drift. The shortness of its history does.
    A stochastic trend has the drift's error on its paths already, so it keeps the refit's drift.
    """
    refitted = joint_trend(refit, projected.spec.dummies)
    trend = refitted.resampled(rng)
    if projected.spec.is_stochastic:
        trend = replace(refitted, covariance=trend.covariance)
    return replace(projected, fits=refit, trend=trend)
