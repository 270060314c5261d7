"""Hachemeister's credibility regression, as Bozikas, Badounas and Pitselis apply it."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from scenarios.arrays import Floats
from scenarios.mortality.fit import Factor, ModelFit
from scenarios.mortality.sample import Ints, Sample

Forecast = Literal["standard", "moving", "extending"]


@dataclass(frozen=True)
class CredibilityLines:
    """A line in time for each age's log rate, drawn towards the line of all ages.

    In the paper's letters: `variance` is s², `collective` b, `between` U, `credibility` K, and
    `coefficients`, (ages, 2), holds each B as intercept and slope.
    """

    variance: float
    collective: Floats
    between: Floats
    credibility: Floats
    coefficients: Floats

    @classmethod
    def fit(cls, log_rates: Floats, times: Ints) -> "CredibilityLines":
        """Fit to log rates, (ages, times), with equal weights."""
        design = np.column_stack([np.ones(len(times)), times])
        inverse = np.linalg.inv(design.T @ design)
        own = log_rates @ design @ inverse
        variance = np.sum((log_rates - own @ design.T) ** 2) / (len(own) * (len(times) - 2))
        # In units of the lines' own sampling error, U + V has eigenvalues of at least 1.
        root = np.linalg.cholesky(inverse)
        unroot = np.linalg.inv(root)
        values, vectors = np.linalg.eigh(unroot @ np.cov(own.T) @ unroot.T)
        excess = np.maximum(values - variance, 0.0)
        shares = excess / np.maximum(excess + variance, np.finfo(float).tiny)
        between = root @ (vectors * excess) @ vectors.T @ root.T
        credibility = root @ (vectors * shares) @ vectors.T @ unroot
        collective = own.mean(axis=0)
        coefficients = collective + (own - collective) @ credibility.T
        return cls(float(variance), collective, between, credibility, coefficients)

    def at(self, times: Ints) -> Floats:
        """Return log rates, (ages, times)."""
        return self.coefficients[:, :1] + self.coefficients[:, 1:] * times


@dataclass(frozen=True)
class CredibilityFit(ModelFit):
    """Time is 1 in the first fitted year. The index is each year's mean residual."""

    lines: CredibilityLines = field(kw_only=True)
    window: Forecast = "standard"

    def baseline(self, years: Ints) -> Floats:
        fitted = self.sample.years
        log_rates, ahead = self.lines.at(years - fitted[0] + 1), years - fitted[-1]
        if self.window != "standard" and ahead.max() > 0:
            log_rates[:, ahead > 0] = self._rolled(int(ahead.max()))[:, ahead[ahead > 0] - 1]
        return log_rates

    def _rolled(self, count: int) -> Floats:
        """Forecast one year, take it as observed, refit, and so on; (ages, count)."""
        known, past = len(self.sample.years), self.sample.years - self.sample.years[0] + 1
        times = np.append(past, past[-1] + 1 + np.arange(count))
        log_rates = np.pad(self.sample.log_rates(), ((0, 0), (0, count)))
        for end in range(known, known + count):
            kept = slice(end - known if self.window == "moving" else 0, end)
            lines = CredibilityLines.fit(log_rates[:, kept], times[kept] - times[end])
            log_rates[:, end] = lines.coefficients[:, 0]
        return log_rates[:, known:]


@dataclass(frozen=True)
class Credibility:
    """Forecasts extend the fitted lines ("standard"), or refit them after each forecast year over
    a "moving" or an "extending" window.

    The paper has no randomness about its forecast. Here the mean residual over the ages is a
    random walk, which supplies it.
    """

    window: Forecast = "standard"

    def fit(self, sample: Sample) -> CredibilityFit:
        log_rates, times = sample.log_rates(), sample.years - sample.years[0] + 1
        lines = CredibilityLines.fit(log_rates, times)
        return CredibilityFit(
            sample,
            static=lines.coefficients[:, 0],
            loadings=np.ones((len(sample.ages), 1)),
            indices=np.mean(log_rates - lines.at(times), axis=0, keepdims=True),
            parameters=lines.coefficients.size,
            described=(Factor("k", "residual"),),
            lines=lines,
            window=self.window,
        )
