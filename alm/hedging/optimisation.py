"""Notionals that leave the least risk on a sample of paths. It needs only arrays."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from alm.hedging.effectiveness import is_certain
from alm.hedging.outcomes import HedgeOutcomes
from scenarios.arrays import Floats, covariance_root
from scenarios.errors import InputError, suggest

if TYPE_CHECKING:
    import cvxpy as cp

TWIN_VARIANCE = 0.01
"""Long and short positions whose net variance is below this share of their own are not trusted.
For two instruments, that is a correlation above 0.99."""

_DUST = 1e-5

Objective = Callable[["cp.Expression", Floats, Floats], "cp.Expression"]
"""Risk to minimise, from positions (1 + n,), surprises (paths, 1 + n) and doubt (k, 1 + n)."""


@dataclass(frozen=True)
class HedgeLimits:
    """The most to pay over best estimate, and to hold of each instrument, as amounts."""

    max_cost: float | None = None
    max_notional: Mapping[str, float] = field(default_factory=dict)
    allow_short: bool = False


@dataclass(frozen=True)
class Hedge:
    """Notionals by instrument. `doubts` names the instruments that were hard to use, by cause.

    "idle" ones gain the same on every path, "twins" are nearly identical, and "wrong-way" ones do
    not gain when death rates fall.
    """

    notionals: "pd.Series[float]"
    doubts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


def variance(positions: "cp.Expression", surprises: Floats, doubt: Floats) -> "cp.Expression":
    """The `Objective` of least variance."""
    import cvxpy as cp

    root = covariance_root(surprises.T @ surprises / len(surprises))
    left: cp.Expression = cp.sum_squares(np.vstack([root.T, doubt]) @ positions)
    return left


def cvar(
    positions: "cp.Expression", surprises: Floats, doubt: Floats, level: float = 0.95
) -> "cp.Expression":
    """The `Objective` of least CVaR, measured from the mean."""
    import cvxpy as cp

    from alm.risk.tail import cvar_expression

    tail = cvar_expression(surprises @ positions, level)
    return tail + cp.sum_squares(doubt @ positions) if len(doubt) else tail


def least_risk(
    sample: HedgeOutcomes,
    objective: Objective,
    costs: "pd.Series[float]",
    limits: HedgeLimits,
    exact: Collection[str] = (),
) -> Hedge:
    """Return the hedge that minimises `objective`. `costs` are for a notional of 1.

    `exact` names instruments that match the liabilities by contract and not by estimate, so that
    their likeness to the others is no cause for doubt.
    """
    import cvxpy as cp

    from alm.risk.solver import solve

    _check(limits, sample.gains.columns)
    notionals = pd.Series(0.0, sample.gains.columns)
    idle = [name for name in notionals.index if is_certain(sample.gains[name].to_numpy())]
    doubts = {"idle": tuple(idle)} if idle else {}
    gains = sample.gains.drop(columns=idle)
    if gains.empty or is_certain(sample.liabilities):
        return Hedge(notionals, doubts)

    # A size of 1 is as volatile as the liabilities, which keeps the solver's numbers near 1.
    scale = sample.liabilities.std()
    unit = scale / gains.to_numpy().std(axis=0)
    surprises = np.column_stack([sample.liabilities, -gains.to_numpy() * unit]) / scale
    surprises -= surprises.mean(axis=0)
    doubt = _doubt(surprises, np.append(False, ~gains.columns.isin(list(exact))))
    most = np.array([limits.max_notional.get(name, np.inf) for name in gains.columns]) / unit
    least = -most if limits.allow_short else np.zeros_like(most)

    sizes = cp.Variable(len(unit))
    constraints = [] if limits.allow_short else [sizes >= 0]
    constraints += [cp.abs(sizes[j]) <= most[j] for j in np.flatnonzero(np.isfinite(most))]
    if limits.max_cost is not None:
        prices = costs[gains.columns].to_numpy() * unit
        money = max(np.abs(prices).max(), limits.max_cost) or 1.0
        constraints.append(prices / money @ sizes <= limits.max_cost / money)
    risk = objective(cp.hstack([np.ones(1), sizes]), surprises, doubt)
    solve(cp.Problem(cp.Minimize(risk), constraints))

    found = np.clip(np.asarray(sizes.value), least, most)
    notionals[gains.columns] = np.where(np.abs(found) < _DUST, 0.0, found) * unit
    if len(doubt):
        weights = np.sum(doubt[:, 1:] ** 2, axis=0) / np.sum(doubt**2, axis=1).max()
        doubts["twins"] = tuple(gains.columns[weights > 0.02])
    return Hedge(notionals, doubts)


def _check(limits: HedgeLimits, names: Collection[str]) -> None:
    for name in limits.max_notional:
        if name not in names:
            raise InputError(
                f'max_notional names "{name}", which is not among the instruments of the hedge. '
                f"{suggest(name, names)}"
            )
    if min([limits.max_cost or 0.0, *limits.max_notional.values()]) < 0:
        raise InputError("A limit on a hedge's cost or notional is negative. Give 0 or more.")


def _doubt(surprises: Floats, estimated: "np.typing.NDArray[np.bool_]") -> Floats:
    """Return rows D such that |D x|² lifts each nearly riskless combination to TWIN_VARIANCE.

    Left alone, an optimiser would lever such a combination without bound to fit noise. Where
    there is none, D has no rows and the answer is the textbook one.
    """
    chosen = surprises[:, estimated]
    variances, combinations = np.linalg.eigh(chosen.T @ chosen / len(chosen))
    thin = variances < TWIN_VARIANCE
    doubt = np.zeros((thin.sum(), len(estimated)))
    doubt[:, estimated] = (combinations[:, thin] * np.sqrt(TWIN_VARIANCE - variances[thin])).T
    return doubt
