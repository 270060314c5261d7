"""Yearly increases that follow inflation, within a floor and a cap."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from scenarios.arrays import Floats
from scenarios.errors import InputError


class Increases(Protocol):
    """A rule that turns log inflation into log increases. Years run down the rows."""

    def granted(self, log_inflation: Floats) -> Floats:
        """Return the increases that known inflation gives."""

    def expected(self, means: Floats, deviations: Floats) -> Floats:
        """Return their means under normal inflation: `means` (years, paths), `deviations` (years,)."""


@dataclass(frozen=True)
class Indexation:
    """Inflation within `floor` and `cap`, then `margin` on top. The default is inflation in full."""

    floor: float | None = None
    cap: float | None = None
    margin: float = 0.0

    def __post_init__(self) -> None:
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
            -np.inf if self.floor is None else float(np.log1p(self.floor)),
            np.inf if self.cap is None else float(np.log1p(self.cap)),
        )

    def granted(self, log_inflation: Floats) -> Floats:
        increases: Floats = np.clip(log_inflation, *self.log_bounds)
        increases += np.log1p(self.margin)
        return increases

    def expected(self, means: Floats, deviations: Floats) -> Floats:
        increases = self.granted(means)
        if self.is_option:
            for sign, bound in zip((1, -1), self.log_bounds, strict=True):
                if np.isfinite(bound):
                    increases += sign * _time_value(means - bound, deviations[:, None])
        return increases


LEVEL = Indexation(floor=0.0, cap=0.0)
"""No increases."""


def _time_value(distance: Floats, deviation: Floats) -> Floats:
    """Return what uncertainty adds to an option on a normal variable (Bachelier's formula)."""
    z = np.abs(distance) / np.maximum(deviation, 1e-100)
    value: Floats = deviation * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z))
    return value
