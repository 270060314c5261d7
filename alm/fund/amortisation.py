"""How an open plan sets its employer's contributions: smoothed assets, and layers paid off."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats


class Layer(NamedTuple):
    """A `balance` that is being paid off, with `years` of payments left."""

    balance: float
    years: int


@dataclass(frozen=True)
class Amortisation:
    """Each year's unexplained deficit is a closed layer, paid over `years`, rising by `growth`.

    Smoothed assets are A − Σ gₖ (n − 1 − k)/n, for the investment gain gₖ of k years ago and
    n = `smoothing_years`, kept within A × (1 ± `corridor`).
    floor: the least contribution, as a share of payroll.
    layers, past_gains: the opening layers, and the gains g₀, g₁, … of the years just ended.
    """

    years: int = 20
    growth: float = 0.0
    smoothing_years: int = 1
    corridor: float | None = None
    floor: float = 0.0
    layers: tuple[Layer, ...] = ()
    past_gains: tuple[float, ...] = ()

    def payments(self, years: int, rate: float) -> Floats:
        """Return the mid-year payments that pay off 1: Σ pₖ (1 + rate)^−(k + ½) = 1, (years,)."""
        rising = (1 + self.growth) ** np.arange(years)
        payments: Floats = rising / (rising @ (1 + rate) ** -(np.arange(years) + 0.5))
        return payments

    def smoothed(self, assets: Floats, gains: list[Floats]) -> Floats:
        """Return the smoothed assets, given the gains so far, latest first."""
        span = self.smoothing_years
        deferred = sum((span - 1 - age) / span * gain for age, gain in enumerate(gains[:span]))
        if self.corridor is None:
            return assets - deferred
        return np.clip(
            assets - deferred, (1 - self.corridor) * assets, (1 + self.corridor) * assets
        )
