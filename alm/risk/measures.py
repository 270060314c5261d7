"""The one definition of value at risk and its tail mean, for optimisers and reports alike."""

from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from scenarios.arrays import Floats
from scenarios.errors import InputError

Z_95 = 1.96
"""Standard errors in a 95% margin."""


def tail_size(count: int, level: float) -> float:
    """Return how many of `count` equally likely outcomes lie beyond `level`: often a fraction."""
    if not 0 < level < 1:
        raise InputError(f"A confidence level of {level:g} is impossible. For 95%, write 0.95.")
    if count == 0:
        raise InputError("There are no outcomes to measure. Give at least one.")
    size = count * (1 - level)
    # 1 − 0.95 is not quite 0.05 in binary, which would move a quantile by a whole outcome.
    whole = round(size)
    return float(whole) if 0 < whole < count and abs(size - whole) < 1e-12 * count else size


def value_at_risk(losses: Floats, level: float = 0.95) -> float:
    """Return the least loss that a share `level` of `losses`, shape (outcomes,), do not exceed."""
    rank = max(ceil(len(losses) - tail_size(len(losses), level)) - 1, 0)
    if not np.isfinite(losses).all():
        raise InputError("Some losses are blank or infinite. Every outcome needs a number.")
    return float(np.partition(losses, rank)[rank])


def conditional_value_at_risk(losses: Floats, level: float = 0.95) -> float:
    """Return the mean of the worst share 1 − `level` of `losses`, shape (outcomes,).

    The outcome on the tail's edge counts in part (Rockafellar and Uryasev), so equally likely
    losses of 1, 2, …, 30 give (30 + 29/2) / 1.5 at 95%.
    """
    edge = value_at_risk(losses, level)
    return edge + float(np.maximum(losses - edge, 0.0).sum()) / tail_size(len(losses), level)


def cvar_standard_error(losses: Floats, level: float = 0.95) -> float:
    """Return the large-sample Monte Carlo error of the CVaR of independent `losses`."""
    excess = np.maximum(losses - value_at_risk(losses, level), 0.0)
    return float(excess.std() / (1 - level) / np.sqrt(len(losses)))


def deviation_and_error(values: ArrayLike) -> tuple[float, float]:
    """Return the standard deviation and its standard error, whatever the shape of the tails."""
    sample = np.asarray(values, dtype=float)
    deviation = float(sample.std(ddof=1))
    variance_error = float(np.std((sample - sample.mean()) ** 2, ddof=1) / np.sqrt(len(sample)))
    return deviation, variance_error / (2 * deviation) if deviation else 0.0
