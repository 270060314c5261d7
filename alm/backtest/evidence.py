"""What a short history of overlapping windows can and cannot show."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import ceil, nan
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from scenarios.arrays import Floats

FEWEST_INDEPENDENT = 3
"""With fewer independent windows than this, no interval is given."""

_ROUNDING = 1e-12
_COMPARISON_COLUMNS = [
    *("measure", "first", "second", "estimate", "low", "high", "better", "independent_windows")
]

Pairs = Iterable[tuple[str, str]]


class Interval(NamedTuple):
    """An estimate and its confidence interval. The ends are NaN where history is too short."""

    estimate: float
    low: float
    high: float

    def through(self, monotone: Callable[[Floats], Floats]) -> "Interval":
        """Return the interval of a rising or falling function of the estimate."""
        estimate, *ends = monotone(np.array(self)).tolist()
        return Interval(estimate, *sorted(ends))


@dataclass(frozen=True)
class Evidence:
    """Intervals from `windows` yearly decisions, each judged on `span` years of news.

    Every series is resampled on the same years, so that strategies are compared in pairs.
    """

    windows: int
    span: int = 1
    confidence: float = 0.95
    resamples: int = 2_000
    seed: int = 0

    @property
    def independent_windows(self) -> int:
        """The most windows that can be picked so that no two share a year's news."""
        return ceil(self.windows / self.span)

    def mean(self, outcomes: ArrayLike) -> Interval:
        return self._interval(lambda x: x.mean(axis=-1), outcomes)

    def volatility(self, outcomes: ArrayLike) -> Interval:
        return self._interval(_log_volatility, outcomes).through(np.exp)

    def volatility_ratio(self, first: ArrayLike, second: ArrayLike) -> Interval:
        """Return the standard deviation of `first` over that of `second`."""
        difference = self._interval(
            lambda x, y: _log_volatility(x) - _log_volatility(y), first, second
        )
        return difference.through(np.exp)

    def variance_reduction(self, hedged: ArrayLike, unhedged: ArrayLike) -> Interval:
        return self.volatility_ratio(hedged, unhedged).through(lambda ratio: 1 - ratio**2)

    def compare_risk(self, outcomes: pd.DataFrame, pairs: Pairs | None = None) -> pd.DataFrame:
        """Say which of each pair of columns, by default all, was steadier, if history can tell."""
        found = {
            (a, b): self.volatility_ratio(outcomes[a], outcomes[b])
            for a, b in (combinations(outcomes.columns, 2) if pairs is None else pairs)
        }
        return self._verdicts("volatility_ratio", found, tie=1.0)

    def compare_returns(self, outcomes: pd.DataFrame, pairs: Pairs | None = None) -> pd.DataFrame:
        """Say which of each pair of columns, by default all, earned more, if history can tell."""
        found = {
            (a, b): self.mean(outcomes[a] - outcomes[b])
            for a, b in (combinations(outcomes.columns, 2) if pairs is None else pairs)
        }
        return self._verdicts("return_difference", found, tie=0.0)

    def _verdicts(
        self, measure: str, found: Mapping[tuple[str, str], Interval], tie: float
    ) -> pd.DataFrame:
        rows = []
        for (first, second), each in found.items():
            below, above = each.high < tie - _ROUNDING**0.5, each.low > tie + _ROUNDING**0.5
            leader = first if below == (measure == "volatility_ratio") else second
            better = leader if below or above else None
            rows.append((measure, first, second, *each, better, self.independent_windows))
        return pd.DataFrame(rows, columns=_COMPARISON_COLUMNS)

    def _interval(self, statistic: Callable[..., Floats], *series: ArrayLike) -> Interval:
        """Student's t on the bootstrap's standard error: percentiles are too narrow here."""
        from scipy.special import stdtrit

        samples = [np.asarray(each, dtype=float) for each in series]
        estimate = float(statistic(*samples))
        if self.independent_windows < FEWEST_INDEPENDENT or self.windows <= 2 * self._block:
            return Interval(estimate, nan, nan)
        blocks = self.windows / self._block
        variance = statistic(*(sample[self._draws] for sample in samples)).var()
        # Like a sample variance, the bootstrap's falls short by one part in the number of blocks.
        error = np.sqrt(variance * blocks / (blocks - 1) / self._overlap_kept)
        reach = float(stdtrit(blocks - 1, (1 + self.confidence) / 2) * error)
        return Interval(estimate, estimate - reach, estimate + reach)

    @property
    def _block(self) -> int:
        """Long enough to hold the windows' overlap and, with none, a spell of high volatility."""
        return max(self.span, round(float(np.cbrt(self.windows))))

    @property
    def _overlap_kept(self) -> float:
        """The share of a mean's variance that survives the cuts between blocks."""
        apart = np.abs(np.arange(1 - self.span, self.span))
        return float(np.average(1 - apart / self._block, weights=1 - apart / self.span))

    @cached_property
    def _draws(self) -> NDArray[np.int_]:
        """Positions of the resampled windows, shape (resamples, windows)."""
        shape = (self.resamples, ceil(self.windows / self._block), 1)
        blocks = np.random.default_rng(self.seed).integers(self.windows, size=shape)
        years = (blocks + np.arange(self._block)) % self.windows
        return years.reshape(self.resamples, -1)[:, : self.windows]


def _log_volatility(outcomes: Floats) -> Floats:
    """Along the last axis. A perfect hedge leaves only rounding, which counts as one tiny value."""
    if outcomes.shape[-1] < 2:
        return np.full(outcomes.shape[:-1], nan)
    logs: Floats = np.log(np.maximum(outcomes.std(axis=-1, ddof=1), _ROUNDING))
    return logs
