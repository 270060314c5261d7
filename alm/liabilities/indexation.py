"""Yearly increases that follow inflation, within a floor and a cap."""

from dataclasses import dataclass
from math import log1p
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from scenarios.arrays import Floats
from scenarios.errors import InputError

_SEGMENTS = 768


class Increases(Protocol):
    """A rule that turns log inflation into log increases. Years run down the rows."""

    def granted(self, log_inflation: Floats) -> Floats:
        """Return the increases that known inflation gives."""

    def expected(self, means: Floats, deviations: Floats) -> Floats:
        """Return their means if inflation is normal, with `deviations` of shape (years,)."""


@dataclass(frozen=True)
class Indexation:
    """Yearly increases: inflation within `floor` and `cap`, then `margin` on top."""

    floor: float | None = None
    cap: float | None = None
    margin: float = 0.0

    def __post_init__(self) -> None:
        if not all(abs(rate or 0.0) < 1 for rate in (self.floor, self.cap, self.margin)):
            raise InputError("An increase of 100% a year or more is a slip. Write 3% as 0.03.")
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

    def granted(self, log_inflation: Floats) -> Floats:
        increases: Floats = np.clip(log_inflation, *self.log_bounds)
        increases += log1p(self.margin)
        return increases

    def expected(self, means: Floats, deviations: Floats) -> Floats:
        increases = self.granted(means)
        if self.is_option and deviations.any():
            for sign, bound in zip((1, -1), self.log_bounds, strict=True):
                if np.isfinite(bound):
                    increases += sign * _time_value(means - bound, deviations[:, None])
        return increases


@dataclass(frozen=True)
class TabulatedIndexation:
    """A rule whose expected increases are read from straight segments, (years, segments).

    Ten times as fast as the formula, and within about 1e-6 a year of it.
    """

    rule: Indexation
    start: float
    step: float
    intercepts: Floats
    slopes: Floats

    @classmethod
    def of(cls, rule: Indexation, deviations: Floats) -> "TabulatedIndexation":
        """Tabulate out to where the expected increase is a straight line."""
        bounds, reach = [b for b in rule.log_bounds if np.isfinite(b)], 6 * deviations.max() + 1e-3
        means = np.linspace(bounds[0] - reach, bounds[-1] + reach, _SEGMENTS + 1)
        values = rule.expected(np.tile(means, (len(deviations), 1)), deviations)
        slopes = np.diff(values) / np.diff(means)
        lines = np.array([values[:, 1:] - slopes * means[1:], slopes], dtype=np.float32)
        return cls(rule, float(means[0]), float(means[1] - means[0]), *lines)

    def granted(self, log_inflation: Floats) -> Floats:
        return self.rule.granted(log_inflation)

    def expected(self, means: Floats, deviations: Floats) -> Floats:
        position = means - self.start
        position *= 1 / self.step
        segment = np.clip(position, 0, _SEGMENTS - 1, out=position).astype(np.intp)
        segment += _SEGMENTS * np.arange(len(means))[:, None]
        increases: Floats = self.slopes.take(segment)
        increases *= means
        increases += self.intercepts.take(segment)
        return increases


LEVEL = Indexation(floor=0.0, cap=0.0)
"""No increases."""


def _time_value(distance: Floats, deviation: Floats) -> Floats:
    """Return what uncertainty adds to an option on a normal variable (Bachelier's formula)."""
    z = np.abs(distance) / np.maximum(deviation, 1e-100)
    value: Floats = deviation * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z))
    return value
