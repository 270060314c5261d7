"""Observed log death rates, smoothed over age."""

import numpy as np

from scenarios.arrays import Floats
from scenarios.mortality.sample import Sample

STIFFNESS = 300.0
"""Whittaker's λ, in years of age to the fourth power: a rate borrows from some four either side."""


def observed_log_rates(sample: Sample) -> Floats:
    """Return log((deaths + ½) / exposure), (ages, years); NaN where nothing was observed.

    The half keeps a cell without deaths finite, and removes the log's bias to second order.
    """
    if sample.deaths is None or sample.exposures is None:
        return np.log(np.where(sample.rates > 0, sample.rates, np.nan))
    return np.log((sample.deaths + 0.5) / np.where(sample.exposures > 0, sample.exposures, np.nan))


def age_weights(sample: Sample) -> Floats:
    """Return each age's mean deaths over those of all ages, (ages,); ones without deaths."""
    deaths = np.ones(len(sample.ages)) if sample.deaths is None else sample.deaths.mean(axis=1)
    weights: Floats = deaths / deaths.mean()
    return weights


def smoother(sample: Sample) -> Floats:
    """Return S, (ages, ages), such that s = S·y minimises Σ w (y − s)² + λ Σ (s″)².

    w is the `age_weights`, and s″ the second derivative in age. A straight line is left as it is.
    """
    ages = sample.centres
    slopes = np.diff(np.eye(len(ages)), axis=0) / np.diff(ages)[:, None]
    curvature = np.diff(slopes, axis=0) / ((ages[2:] - ages[:-2]) / 2)[:, None]
    weights = np.diag(age_weights(sample))
    return np.asarray(np.linalg.solve(weights + STIFFNESS * curvature.T @ curvature, weights))


def smoothed(sample: Sample, values: Floats) -> Floats:
    """Return `values`, (ages, columns), smoothed over age. NaNs are first interpolated."""
    return smoother(sample) @ bridged(sample, values)


def bridged(sample: Sample, values: Floats) -> Floats:
    """Return `values`, (ages, columns), with NaNs interpolated over age."""
    filled, ages = values.copy(), sample.centres
    for column in np.flatnonzero(np.isnan(values).any(axis=0)):
        known = ~np.isnan(values[:, column])
        filled[:, column] = np.interp(ages, ages[known], values[known, column])
    return filled
