"""A level and a local rate of improvement for each age, close to Hyndman and Ullah (2007)."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.fit import Factor, ModelFit
from scenarios.mortality.sample import Ints, Sample
from scenarios.mortality.smoothing import age_weights, bridged, observed_log_rates, smoother
from scenarios.mortality.stochastic_trend import SLOPE_PERSISTENCE

_FACTORS = (
    Factor("k1", "lasting"),
    Factor("k2", "lasting"),
    Factor("passing1", "passing"),
    Factor("passing2", "passing"),
)


@dataclass(frozen=True)
class LocalTrendFit(ModelFit):
    """`rest` is the filtered level less the part that the lasting indices carry, (ages, years).

    `drift` is μ and `slope` the last year's d, each (ages,).
    """

    rest: Floats = field(kw_only=True)
    drift: Floats = field(kw_only=True)
    slope: Floats = field(kw_only=True)

    def baseline(self, years: Ints) -> Floats:
        """Straight between fitted years; h years after the last, add μh + d (ρ + ρ² + … + ρʰ)."""
        known = self.sample.years
        position = np.interp(years, known, np.arange(len(known)))
        before = position.astype(int)
        after = np.minimum(before + 1, len(known) - 1)
        level = self.rest[:, before] + (position - before) * (
            self.rest[:, after] - self.rest[:, before]
        )
        ahead = np.maximum(years - known[-1], 0)
        rates: Floats = level + np.outer(self.drift, ahead) + np.outer(self.slope, _summed(ahead))
        return rates


@dataclass(frozen=True)
class LocalTrend:
    """Each year's log rates y are smoothed over age, and each age is then filtered:

        e = y − (ℓ + μ + ρd),    ℓ′ = ℓ + μ + ρd + level_gain × e,    d′ = ρd + slope_gain × e

    μ is the age's mean yearly change over all the years, d the local departure from it, and
    ρ = 0.97. Shocks are the first two principal components of e, of which `level_gain` lasts.

    >>> from scenarios import MortalitySpec, builtin_mortality
    >>> men = builtin_mortality().value["male"]
    >>> MortalitySpec(LocalTrend()).fit(men).process.factors[-3:]
    ('male:drift', 'trend:lasting', 'trend:fading')
    """

    level_gain: float = 0.5
    slope_gain: float = 0.1

    usual_trend: ClassVar[str] = "stochastic"

    def __post_init__(self) -> None:
        if not 0 <= self.slope_gain <= self.level_gain <= 1 or self.level_gain == 0:
            raise InputError(
                "`level_gain` must lie above 0 and up to 1, and `slope_gain` from 0 up to that."
            )

    def fit(self, sample: Sample) -> LocalTrendFit:
        observed = observed_log_rates(sample)
        # Only the changes are smoothed, so the curve keeps its shape at young ages too.
        static = np.nanmean(observed, axis=1)
        smoothing = smoother(sample)
        log_rates = static[:, None] + smoothing @ bridged(sample, observed - static[:, None])
        drift = (log_rates[:, -1] - log_rates[:, 0]) / np.ptp(sample.years)
        levels, errors, slope = self._filtered(log_rates, sample.years, drift)
        shapes, scores = _components(errors, sample)
        lasting = self.level_gain * np.cumsum(scores, axis=1)
        # The trace of the smoother over age, times that of the filter over time.
        freedom = np.trace(smoothing) * (1 + self.level_gain * (len(sample.years) - 1))
        return LocalTrendFit(
            sample,
            static=static,
            loadings=np.hstack([shapes, shapes]),
            indices=np.vstack([lasting, (1 - self.level_gain) * scores]),
            parameters=len(static) + round(freedom),
            described=_FACTORS,
            rest=levels - shapes @ lasting,
            drift=drift,
            slope=slope,
        )

    def _filtered(
        self, log_rates: Floats, years: Ints, drift: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return ℓ and e, each (ages, years), and the last d. A gap is crossed by forecast."""
        # The filter is linear, and the same at every age and in every refit, so it is run once.
        gains = (self.level_gain, self.slope_gain)
        to_levels, to_errors, to_slope = _filter(tuple(np.diff(years).tolist()), *gains)
        given = np.column_stack([log_rates, drift])
        return given @ to_levels, given @ to_errors, given @ to_slope


@lru_cache(maxsize=8)
def _filter(
    spans: tuple[int, ...], level_gain: float, slope_gain: float
) -> tuple[Floats, Floats, Floats]:
    """Return how ℓ, e and the last d respond to each year's log rate, and then to μ (rows)."""
    *log_rates, drift = np.eye(len(spans) + 2)
    levels, errors, slope = np.array(log_rates), 0 * np.array(log_rates), 0 * drift
    for row, (span, summed) in enumerate(
        zip(spans, _summed(np.array(spans)), strict=True), start=1
    ):
        expected = levels[row - 1] + span * drift + summed * slope
        errors[row] = levels[row] - expected
        levels[row] = expected + level_gain * errors[row]
        slope = SLOPE_PERSISTENCE**span * slope + slope_gain * errors[row]
    return levels.T, errors.T, slope


def _summed(years: Ints) -> Floats:
    """Return ρ + ρ² + … over each number of years."""
    return SLOPE_PERSISTENCE * (1 - SLOPE_PERSISTENCE**years) / (1 - SLOPE_PERSISTENCE)


def _components(errors: Floats, sample: Sample) -> tuple[Floats, Floats]:
    """Return two shapes, (ages, 2), and their scores, (2, years), with ages weighted by deaths.

    Each shape has a mean square of 1. The first is positive on the whole, and the second rises.
    """
    root = np.sqrt(age_weights(sample))[:, None]
    left, _, _ = np.linalg.svd(root * errors, full_matrices=False)
    shapes = left[:, :2] / root
    ages = sample.centres - sample.centres.mean()
    signs = np.where([shapes[:, 0].sum() < 0, shapes[:, 1] @ ages < 0], -1.0, 1.0)
    sizes = signs * np.sqrt(np.mean(shapes**2, axis=0))
    return shapes / sizes, sizes[:, None] * (left[:, :2].T @ (root * errors))
