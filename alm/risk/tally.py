"""Distributions gathered block by block: exactly, or in fixed bins so that memory stays flat."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alm.risk.measures import tail_size
from scenarios.arrays import Floats

EXACT_PATHS = 100_000
"""Up to this many paths, every outcome is kept."""

BIN_WIDTH, _BINS = 1e-3, 2**16
"""Bins are even in asinh(x / unit), so a binned x is within √(unit² + x²) × BIN_WIDTH / 2."""


class Estimate(NamedTuple):
    value: float
    std_error: float


def proportion(share: Floats, paths: int) -> tuple[Floats, Floats]:
    """Return shares of independent paths, and their standard errors."""
    return share, np.sqrt(share * (1 - share) / paths)


@dataclass(frozen=True)
class Distribution:
    """Ascending `values`, and how many outcomes lie at or below each."""

    values: Floats
    ranks: np.ndarray

    @property
    def size(self) -> int:
        return int(self.ranks[-1])

    def mean(self) -> Estimate:
        return self._mean_of(self.values)

    def percentile(self, level: float) -> Estimate:
        """Return the quantile at `level`, interpolated as `numpy.quantile` does."""
        return Estimate(*self.percentiles(np.array([level]))[:, 0].tolist())

    def percentiles(self, levels: Floats) -> Floats:
        """Return the `percentile` at each of `levels`, and its error, (2, levels).

        The rank of a quantile is binomial: the error is a quarter of the span of ±2 deviations.
        """
        rank, reach = levels * (self.size - 1), 2 * np.sqrt(self.size * levels * (1 - levels))
        at, below, above = self._at(np.array([rank, rank - reach, rank + reach]))
        return np.array([at, (above - below) / 4])

    def value_at_risk(self, level: float) -> Estimate:
        """Return the least value that a share `level` of the outcomes do not exceed."""
        rank = np.ceil(self.size - tail_size(self.size, level)) - 1
        return Estimate(float(self._at(np.array(rank))), self.percentile(level).std_error)

    def conditional_value_at_risk(self, level: float) -> Estimate:
        """Return the mean of the highest share 1 − `level`."""
        edge, scale = self.value_at_risk(level).value, self.size / tail_size(self.size, level)
        excess = self._mean_of(np.maximum(self.values - edge, 0.0))
        return Estimate(edge + scale * excess.value, scale * excess.std_error)

    def mean_below(self, share: float) -> float:
        """Return the mean of the lowest `share` of the outcomes."""
        counts = np.diff(np.minimum(self.ranks, share * self.size), prepend=0)
        return float(counts @ self.values / counts.sum())

    def _mean_of(self, values: Floats) -> Estimate:
        shares = np.diff(self.ranks, prepend=0) / self.size
        mean = float(shares @ values)
        return Estimate(mean, float(np.sqrt(shares @ (values - mean) ** 2 / self.size)))

    def _at(self, ranks: Floats) -> Floats:
        """Return the outcomes of these ranks from 0, interpolating between whole ranks."""
        ranks = np.clip(ranks, 0, self.size - 1)
        whole = np.array([np.floor(ranks), np.ceil(ranks)], dtype=int)
        low, high = self.values[self.ranks.searchsorted(whole, "right")]
        outcomes: Floats = low + (ranks % 1) * (high - low)
        return outcomes


class Tally:
    """Gathers the outcomes of several quantities, by row, over `paths` paths in all."""

    def __init__(self, rows: int, paths: int, unit: float = 1.0) -> None:
        self.exact, self._unit, self._seen = paths <= EXACT_PATHS, unit, 0
        self._kept = np.empty((rows, paths if self.exact else 0))
        self._counts = np.zeros((rows, 0 if self.exact else _BINS), dtype=np.uint32)
        self._least, self._most = np.full(rows, np.inf), np.full(rows, -np.inf)

    def add(self, outcomes: Floats) -> None:
        """Take in a block of finite outcomes, shape (rows, paths)."""
        first, self._seen = self._seen, self._seen + outcomes.shape[1]
        if self.exact:
            self._kept[:, first : self._seen] = outcomes
            return
        self._least = np.minimum(self._least, outcomes.min(axis=1))
        self._most = np.maximum(self._most, outcomes.max(axis=1))
        bins = np.rint(np.arcsinh(outcomes / self._unit) / BIN_WIDTH) + _BINS // 2
        places = np.clip(bins, 0, _BINS - 1).astype(np.intp)
        places += _BINS * np.arange(len(places))[:, None]
        np.add.at(self._counts.reshape(-1), places.ravel(), np.uint32(1))

    def __len__(self) -> int:
        return len(self._kept)

    def __getitem__(self, row: int) -> Distribution:
        if self.exact:
            return Distribution(np.sort(self._kept[row, : self._seen]), np.arange(self._seen) + 1)
        held = np.flatnonzero(self._counts[row])
        centres = self._unit * np.sinh((held - _BINS // 2) * BIN_WIDTH)
        values = np.clip(centres, self._least[row], self._most[row])
        return Distribution(values, np.cumsum(self._counts[row, held], dtype=np.int64))
