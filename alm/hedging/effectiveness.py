"""How much risk a hedge removes, and how sure the simulation is of that."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from alm.risk.measures import conditional_value_at_risk, value_at_risk
from scenarios.arrays import Floats
from scenarios.errors import InputError

_GROUPS = 20
_ROUNDING = 1e-12


@dataclass(frozen=True)
class LossSpread:
    """The spread of losses. VaR and CVaR are measured from the mean, so a fee is no risk."""

    volatility: float
    var: float
    cvar: float

    @classmethod
    def of(cls, losses: Floats, level: float = 0.95) -> "LossSpread":
        """Return the risk of equally likely `losses`, shape (paths,)."""
        surprises = losses - losses.mean()
        return cls(
            float(surprises.std(ddof=1)),
            value_at_risk(surprises, level),
            conditional_value_at_risk(surprises, level),
        )


@dataclass(frozen=True)
class Effectiveness:
    """The share of each measure of risk that a hedge removes, with its Monte Carlo error."""

    variance_reduction: float
    variance_reduction_error: float
    var_reduction: float
    var_reduction_error: float
    cvar_reduction: float
    cvar_reduction_error: float


def is_certain(values: Floats) -> bool:
    """Return whether `values`, shape (paths,), differ by no more than rounding."""
    return bool(np.ptp(values) <= _ROUNDING * np.abs(values).max())


def jackknife(statistic: Callable[..., ArrayLike], *samples: Floats) -> tuple[Floats, Floats]:
    """Return `statistic(*samples)` and its standard error. Paths run along each first axis.

    Whole groups of paths are left out in turn, which serves quantiles as well as moments.
    """
    estimate = np.asarray(statistic(*samples), dtype=float)
    if len(samples[0]) < _GROUPS:
        return estimate, np.full_like(estimate, np.nan)
    group = np.arange(len(samples[0])) % _GROUPS
    without = [statistic(*(sample[group != out] for sample in samples)) for out in range(_GROUPS)]
    return estimate, np.sqrt((_GROUPS - 1) * np.asarray(without, dtype=float).var(axis=0))


def effectiveness(unhedged: Floats, hedged: Floats, level: float = 0.95) -> Effectiveness:
    """Compare losses without and with a hedge on the same paths, each of shape (paths,)."""
    if is_certain(unhedged):
        raise InputError(
            "The liabilities cost the same on every path, so there is no longevity risk to hedge. "
            "Check that they depend on survival and that the mortality model has shocks."
        )

    def reductions(before: Floats, after: Floats) -> Floats:
        bare, left = LossSpread.of(before, level), LossSpread.of(after, level)
        with np.errstate(divide="ignore", invalid="ignore"):
            return 1 - np.divide(
                [left.volatility**2, left.var, left.cvar], [bare.volatility**2, bare.var, bare.cvar]
            )

    estimates, errors = jackknife(reductions, unhedged, hedged)
    return Effectiveness(*np.column_stack([estimates, errors]).ravel().tolist())
