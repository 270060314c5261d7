"""The one fitter behind every age-period-cohort model: damped Newton steps on the likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Floats
from scenarios.mortality.sample import Sample
from scenarios.mortality.structure import Structure

TOLERANCE = 1e-7
"""A fit has converged once a full step promises less than this fall in deviance."""

MOST_STEPS = 150
_MOST_BATCH_STEPS = 25
_DAMPINGS = (0.0, *10.0 ** np.arange(-10, 5))
# Least squares weighs each log rate like this many deaths, so that one tolerance serves both.
_NOMINAL_DEATHS = 1e4


@dataclass(frozen=True)
class Likelihood:
    """Poisson in deaths or, without `exposures`, normal in log rates. Shapes (ages, years).

    `counts` are the deaths, or else the weights; cells with no weight hold zero.
    """

    counts: Floats
    log_rates: Floats
    exposures: Floats | None

    @classmethod
    def of(cls, sample: Sample) -> "Likelihood":
        log_rates = np.log(np.where(sample.rates > 0, sample.rates, 1.0))
        if sample.deaths is None or sample.exposures is None:
            return cls(np.where(sample.weighted, _NOMINAL_DEATHS, 0.0), log_rates, None)
        return cls(sample.weighted * sample.deaths, log_rates, sample.weighted * sample.exposures)

    def scores(self, fitted: Floats) -> tuple[Floats, Floats]:
        """Return each cell's slope and curvature of the log-likelihood in its fitted log rate.

        `fitted` may have leading axes, for a batch.
        """
        if self.exposures is None:
            return self.counts * (self.log_rates - fitted), self.counts
        expected = np.exp(fitted)
        expected *= self.exposures
        return self.counts - expected, expected

    def extra_scores(self, own: Sample, others: Sequence[Sample]) -> Floats:
        """Return how far the scores of `others` exceed those of `own`, (others, ages, years)."""
        if self.exposures is None:
            gaps = np.array([other.log_rates() for other in others]) - self.log_rates
            return self.counts * gaps
        deaths = np.array([other.deaths for other in others], dtype=float)
        deaths *= own.weighted
        deaths -= self.counts
        return deaths

    def deviance(self, fitted: Floats) -> float:
        gap = self.log_rates - fitted
        if self.exposures is None:
            return float(np.sum(self.counts * gap**2))
        with np.errstate(over="ignore", invalid="ignore"):
            return 2 * float(np.sum(self.counts * (gap - 1) + self.exposures * np.exp(fitted)))


@dataclass(frozen=True)
class Optimum:
    """Parameters in the order of their `Structure`."""

    theta: Floats
    converged: bool


def least_squares_start(structure: Structure) -> Floats:
    """Return a start for a model that is linear in its parameters."""
    likelihood = Likelihood.of(structure.sample)
    ages, factors = structure.shapes.shape
    zero = structure.pack(
        np.zeros(ages), structure.shapes, np.zeros((factors, len(structure.sample.years)))
    )
    return _stepped(structure, replace(likelihood, exposures=None), zero)[0]


def maximise(structure: Structure, theta: Floats, likelihood: Likelihood) -> Optimum:
    """Climb from `theta`, and keep the identifying constraints at the values they have there."""
    # With b and g both estimated, the optimum lies along a curved valley. Refitting the linear
    # parameters after each step returns to its floor, which allows far longer steps.
    valley = structure.bilinear and structure.cohort_degree is not None
    linear = replace(structure, bilinear=False)
    deviance, level = likelihood.deviance(structure.log_rates(theta)), 0
    for _ in range(MOST_STEPS):
        trial, promise = _stepped(structure, likelihood, theta, _DAMPINGS[level])
        if abs(promise) < TOLERANCE:
            if level == 0:
                return Optimum(trial, converged=True)
            level = 0
            continue
        reached = likelihood.deviance(structure.log_rates(trial))
        if valley and deviance - promise / 2 < reached < 1e3 * deviance:
            trial = _stepped(linear, likelihood, trial)[0]
            reached = likelihood.deviance(structure.log_rates(trial))
        if promise > 0 and reached < deviance + TOLERANCE:
            theta, deviance, level = trial, reached, max(level - 2, 0)
        elif (level := level + 2) >= len(_DAMPINGS):
            break
    return Optimum(theta, converged=False)


def maximise_near(structure: Structure, theta: Floats, samples: Sequence[Sample]) -> list[Optimum]:
    """Fit resamples of the data whose optimum is `theta`.

    They all step together with the original's curvature, which is inverted once. Any that stop
    closing in are finished one by one.
    """
    original, size = Likelihood.of(structure.sample), int(structure.free.sum())
    scores, weights = original.scores(structure.log_rates(theta))
    system = _bordered(structure.information(theta, weights, scores), structure.constraints(theta))
    inverse = np.linalg.inv(system)[:size, :size]
    # A score is linear in what was observed, so each resample's is the original's plus a constant.
    extras = original.extra_scores(structure.sample, samples)
    thetas, promises = np.tile(theta, (len(samples), 1)), np.full(len(samples), np.inf)
    active, done = np.arange(len(samples)), np.zeros(len(samples), dtype=bool)
    gradients = structure.gradient(thetas, scores + extras)
    for count in range(_MOST_BATCH_STEPS):
        steps = gradients @ inverse
        promise = np.sum(gradients * steps, axis=1)
        shrinkage = promise / promises[active]
        closing = (promise >= 0) & (shrinkage < 0.5)
        thetas[np.ix_(active[closing], np.flatnonzero(structure.free))] += steps[closing]
        promises[active] = promise
        done[active] = closing & (promise * (shrinkage if count else 1) < TOLERANCE)
        if not len(active := active[closing & ~done[active]]):
            break
        with np.errstate(over="ignore", invalid="ignore"):
            scores = original.scores(structure.log_rates(thetas[active]))[0]
            scores += extras if len(active) == len(extras) else extras[active]
            gradients = structure.gradient(thetas[active], scores)
    return [
        Optimum(found, converged=True) if ok else maximise(structure, theta, Likelihood.of(sample))
        for found, ok, sample in zip(thetas, done, samples, strict=True)
    ]


def is_identified(structure: Structure, theta: Floats) -> bool:
    """Return whether the weighted cells and the constraints pin down every parameter."""
    information = structure.information(theta, structure.sample.weighted.astype(float))
    scale = np.sqrt(np.maximum(np.diag(information), np.finfo(float).tiny))
    rows = structure.constraints(theta) / scale
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return bool(np.linalg.eigvalsh(information / np.outer(scale, scale) + rows.T @ rows)[0] > 1e-12)


def _stepped(
    structure: Structure, likelihood: Likelihood, theta: Floats, damping: float = 0.0
) -> tuple[Floats, float]:
    """Return `theta` after one step, and the fall in deviance that the step promises."""
    scores, weights = likelihood.scores(structure.log_rates(theta))
    gradient = structure.gradient(theta, scores)
    information = structure.information(theta, weights, None if damping else scores)
    information[np.diag_indices_from(information)] *= 1 + damping
    system = _bordered(information, structure.constraints(theta))
    try:
        step = np.linalg.solve(system, np.pad(gradient, (0, len(system) - len(gradient))))
    except np.linalg.LinAlgError:
        return theta, -np.inf
    moved = theta.copy()
    moved[structure.free] += step[: len(gradient)]
    return moved, float(gradient @ step[: len(gradient)])


def _bordered(information: Floats, constraints: Floats) -> Floats:
    """Return the matrix of a Newton step under linear constraints."""
    border = constraints * np.median(np.diag(information))
    return np.block([[information, border.T], [border, np.zeros((len(border), len(border)))]])
