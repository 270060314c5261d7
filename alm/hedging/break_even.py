"""What a hedge is worth: the expected surplus lost in shedding the same risk by a safer mix."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from alm.hedging.effectiveness import jackknife
from scenarios.arrays import Floats


@dataclass(frozen=True)
class BreakEven:
    """Amounts at the horizon, valued today.

    shift: the share of the assets to move to the safest mix, to be as steady as with the hedge.
    cost: the expected surplus that this move loses. It is negative if the hedge adds risk.
    """

    shift: float
    cost: float
    cost_error: float

    @property
    def matched(self) -> bool:
        """Whether any move sheds that much. If none does, `cost` is a lower bound."""
        return self.shift < 1


def break_even(
    markets: Floats, safest: Floats, losses: Floats, gain: Floats, covariance: float = 0.0
) -> BreakEven:
    """Weigh a hedge's `gain` against a move to the safest mix. Each array is (paths,).

    markets, safest: the surplus of a mix and of the safest one, were there no longevity risk.
    losses: what longevity takes from either. covariance: of `markets` with `gain`. It is stated,
    not measured, because its sampling error would swamp the answer.
    The mean of `gain` plays no part, so the answer does not depend on the fee quoted.
    """
    move = partial(_move, covariance=covariance)
    (shift, cost), (_, error) = jackknife(move, markets, safest - markets, losses, gain)
    return BreakEven(float(shift), float(cost) + 0.0, float(error))


def _move(
    markets: Floats, change: Floats, losses: Floats, gain: Floats, covariance: float
) -> tuple[float, float]:
    """Solve var(markets + shift × change) = var(markets) − shed; return the shift and its cost."""
    shed = losses.var(ddof=1) - (losses - gain).var(ddof=1) - 2 * covariance
    (_, slope), (_, curvature) = np.cov(markets, change)
    room = slope**2 - curvature * shed
    solvable = slope < 0 and room >= 0
    shift = min(shed / (np.sqrt(room) - slope), 1.0) if solvable else float(shed > 0)
    return shift, shift * max(-change.mean(), 0.0)
