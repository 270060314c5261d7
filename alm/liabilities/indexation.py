"""Yearly increases that follow inflation, within a floor and a cap."""

from dataclasses import dataclass
from itertools import pairwise
from math import log1p

import numpy as np
from scipy.special import ndtr

from scenarios.arrays import Floats
from scenarios.errors import InputError


@dataclass(frozen=True)
class Indexation:
    """Yearly increases: inflation less `wedge`, within `floor` and `cap`, then `margin` on top.

    If `cumulative`, the floor and cap bound the average increase since today, not each year's.

    >>> Indexation(floor=0.0, cap=0.05, wedge=0.004).follows_inflation
    True
    """

    floor: float | None = None
    cap: float | None = None
    margin: float = 0.0
    wedge: float = 0.0
    cumulative: bool = False

    def __post_init__(self) -> None:
        if not all(abs(rate or 0.0) < 1 for rate in (self.floor, self.cap, self.margin)):
            raise InputError("An increase of 100% a year or more is a slip. Write 3% as 0.03.")
        if not abs(self.wedge) <= 0.1:
            raise InputError(f"A wedge of {self.wedge:g} is a slip. Write 0.4% as 0.004.")
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise InputError(f"The floor, {self.floor}, is above the cap, {self.cap}. Swap them.")

    @property
    def follows_inflation(self) -> bool:
        return self.floor is None or self.floor != self.cap

    @property
    def is_option(self) -> bool:
        """Whether the expected increase depends on how uncertain inflation is."""
        return self.follows_inflation and (self.floor, self.cap) != (None, None)

    @property
    def log_bounds(self) -> tuple[float, float]:
        return (
            -np.inf if self.floor is None else log1p(self.floor),
            np.inf if self.cap is None else log1p(self.cap),
        )

    def uncertainty(self, deviations: Floats) -> Floats:
        """Return the deviation of what the bounds act on, from that of each year's inflation."""
        return np.sqrt(np.cumsum(deviations**2)) if self.cumulative else deviations

    def log_index(self, log_inflation: Floats, deviations: Floats) -> Floats:
        """Return the expected log index at the ends of years 0, 1, …, shape (years + 1, paths).

        Each year's `log_inflation`, (years, paths), is normal with that mean and with one of the
        `deviations`, (years,), which are 0 for the years that are known.
        """
        index = np.zeros((len(log_inflation) + 1, log_inflation.shape[1]))
        net = np.log(np.exp(log_inflation) - self.wedge) if self.wedge else log_inflation
        years, (floor, cap) = np.arange(1.0, len(index))[:, None], self.log_bounds
        spread = self.uncertainty(deviations * self.is_option)[:, None]
        if self.cumulative:
            index[1:] = _bounded(np.cumsum(net, axis=0), spread, years * floor, years * cap)
        else:
            index[1:] = _bounded(net, spread, floor, cap)
            accumulate(index)
        index[1:] += years * log1p(self.margin)
        return index


LEVEL = Indexation(floor=0.0, cap=0.0)
"""No increases."""


def accumulate(rows: Floats) -> Floats:
    """Replace each row by the sum so far. With many columns, this beats `np.cumsum` severalfold."""
    if rows[:1].size < 200:
        return np.cumsum(rows, axis=0, out=rows)
    for before, row in pairwise(rows):
        row += before
    return rows


def _bounded(mean: Floats, deviation: Floats, floor: Floats | float, cap: Floats | float) -> Floats:
    """Return E[min(max(X, floor), cap)] for a normal X, by Bachelier's formula.

    At z deviations from a bound, an option's time value is deviation × (φ(z) − z Φ(−z)).
    """
    expected: Floats = np.clip(mean, floor, cap)
    for sign, bound in ((1, floor), (-1, cap)):
        if deviation.any() and np.isfinite(bound).all():
            z = np.abs(mean - bound) / np.maximum(deviation, 1e-100)
            expected += sign * deviation * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z))
    return expected
