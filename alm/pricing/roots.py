"""The one root search behind spreads, drift shifts and calibration."""

from collections.abc import Callable
from functools import cache

import numpy as np


def solve(
    function: Callable[[float], float], target: float, step: float, limit: float
) -> float | None:
    """Return x, at most about `limit` in size, where a monotone `function` meets `target`.

    The search starts at 0, and tries `step` first. The function is NaN where x is not allowed.
    Return None if there is no such x.
    """
    from scipy.optimize import brentq

    @cache
    def gap(x: float) -> float:
        with np.errstate(over="ignore"):
            missed = function(x) - target
        # An exact zero ends the search, and each trial may cost a whole simulation.
        return 0.0 if abs(missed) <= 1e-12 * abs(target) else missed

    if gap(0.0) == 0:
        return 0.0
    for far in (step, -step):
        near = 0.0
        while abs(near) < limit and np.isfinite(gap(far)):
            if np.sign(gap(far)) != np.sign(gap(0.0)):
                return float(brentq(gap, near, far, xtol=1e-300, rtol=1e-12, maxiter=500))
            if abs(gap(far)) > abs(gap(near)):
                break
            near, far = far, 3 * far
    return None
