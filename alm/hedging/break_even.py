"""What a hedge is worth: the expected surplus lost in shedding the same risk by a safer mix."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.arrays import Floats


@dataclass(frozen=True)
class SaferMix:
    """The move of a share s of the assets from a mix to the safest one. Amounts are today's.

        variance of the surplus = variance + 2 × slope × s + curvature × s²
        expected surplus lost   = premium × s

    >>> move = SaferMix(variance=25, slope=-25, curvature=25, premium=2)
    >>> move.share(shed=9), move.worth(shed=9)
    (0.2, 0.4)
    """

    variance: float
    slope: float
    curvature: float
    premium: float

    @classmethod
    def of(cls, held: Floats, safest: Floats) -> "SaferMix":
        """Measure the move from the two mixes' surpluses, each (paths,)."""
        (variance, slope), (_, curvature) = np.cov(held, safest - held)
        return cls(variance, slope, curvature, max(float(np.mean(held - safest)), 0.0))

    def variance_at(self, share: float) -> float:
        return max(self.variance + share * (2 * self.slope + self.curvature * share), 0.0)

    def share(self, shed: float) -> float:
        """Return the move that cuts the variance by `shed`, or 1 if no move cuts so much."""
        room = self.slope**2 - self.curvature * shed
        if self.slope >= 0 or room < 0:
            return float(shed > 0)
        return float(min(shed / (np.sqrt(room) - self.slope), 1.0))

    def worth(self, shed: float) -> float:
        """Return what that move loses. Where no move cuts so much, this is a lower bound."""
        return self.share(shed) * self.premium + 0.0

    def derisking(self, shed: float, cost: float) -> tuple[float, bool]:
        """Return the move after which a hedge that sheds `shed` for `cost` beats a further one.

        Each step sheds less than the last. A step of d = cost / premium loses what the hedge
        costs, and sheds as little as the hedge from the s that solves

            −2 × slope × d − curvature × (2 s d + d²) = shed

        The flag is true where the hedge wins only because no further move sheds as much.
        """
        if cost <= self.worth(shed):
            return 0.0, False
        spare = self.variance - self.variance_at(1.0) - shed
        last = self.share(spare) if spare > 0 else 0.0
        if cost > (1 - last) * self.premium:
            return last, True
        step = cost / self.premium
        return max(-(self.slope + shed / (2 * step)) / self.curvature - step / 2, 0.0), False


def variance_shed(losses: Floats, gain: Floats) -> float:
    """Return the variance that a hedge's `gain` takes from `losses`. Its fee plays no part."""
    return float(losses.var(ddof=1) - (losses - gain).var(ddof=1))


@dataclass(frozen=True)
class MarketRisk:
    """A fund's other risks, on joint paths of markets and mortality, at the hedge's horizon.

    surpluses: for each mix, its surplus and that of the safest mix, were there no longevity
        risk; each (paths,), in today's money. current: the mix that leads the verdict.
    gains: each contract's gain from the national trend, for a notional of 1; paths down.
    tie_error: the standard error of the paths' correlation between longevity and markets.
    rebalanced: whether the mixes were projected, or else bought and held.
    """

    surpluses: Mapping[str, tuple[Floats, Floats]]
    current: str
    gains: pd.DataFrame
    tie_error: float
    rebalanced: bool = True
