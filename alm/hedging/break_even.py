"""What a hedge is worth: the expected surplus lost in shedding the same risk by a safer mix."""

from dataclasses import dataclass

import numpy as np

from alm.hedging.effectiveness import jackknife
from scenarios.arrays import Floats


@dataclass(frozen=True)
class BreakEven:
    """Amounts at the horizon.

    shift: the share of the assets to move to the safest mix, to be as steady as with the hedge.
    cost: the expected surplus that this move loses. It is negative if the hedge adds risk.
    matched: whether any move sheds that much. If none does, `cost` is a lower bound.
    """

    volatility: float
    hedged_volatility: float
    shift: float
    cost: float
    cost_error: float
    matched: bool


def break_even(surplus: Floats, safest: Floats, gain: Floats) -> BreakEven:
    """Compare the surplus of a mix, that of the safest mix, and a hedge's gain: each (paths,).

    The mean of `gain` plays no part, so the answer does not depend on the fee quoted.
    """
    (shift, cost), (_, error) = jackknife(_move, surplus, safest - surplus, gain)
    hedged = float((surplus + gain).std(ddof=1))
    return BreakEven(
        float(surplus.std(ddof=1)), hedged, float(shift), float(cost), float(error), bool(shift < 1)
    )


def _move(surplus: Floats, change: Floats, gain: Floats) -> tuple[float, float]:
    """Solve var(surplus + shift × change) = var(surplus + gain); return the shift and its cost."""
    shed = surplus.var(ddof=1) - (surplus + gain).var(ddof=1)
    (_, slope), (_, curvature) = np.cov(surplus, change)
    room = slope**2 - curvature * shed
    solvable = slope < 0 and room >= 0
    shift = min(shed / (np.sqrt(room) - slope), 1.0) if solvable else float(shed > 0)
    return shift, shift * max(-change.mean(), 0.0)
