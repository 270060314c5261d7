"""Risk measures. Each is a function of matrix @ weights, stated in cvxpy and in plain numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Protocol

import numpy as np
import pandas as pd

from alm.allocation.segments import Segments
from alm.risk.measures import conditional_value_at_risk, tail_size
from alm.risk.polyhedron import Polyhedron
from alm.risk.tail import TailCuts, cvar_expression, loss_unit
from scenarios.arrays import Floats, covariance_root
from scenarios.economy.assumptions import check_correlations, check_same_assets
from scenarios.errors import InputError

if TYPE_CHECKING:
    import cvxpy as cp


class Shortcut(Protocol):
    """A way along one frontier. It raises `SolverError` rather than give an unproven answer."""

    def least(self, floor: float = ...) -> Floats:
        """Return the point of least risk whose mean is at least `floor`."""


@dataclass(frozen=True)
class Variance:
    """Risk as volatility. `covariance` is labelled on both axes, and may be singular."""

    covariance: pd.DataFrame
    form: ClassVar[str] = "variance"
    power: ClassVar[int] = 2

    def __post_init__(self) -> None:
        _check_named_once(self.labels, "covariance's rows")
        if not self.labels.equals(self.covariance.columns):
            check_same_assets(self.labels, self.covariance.columns, "covariance's columns")
        _check_covariance(self._values, self.labels)

    @property
    def labels(self) -> "pd.Index[str]":
        return self.covariance.index

    @cached_property
    def unit(self) -> float:
        """The least volatility that matters, so that the least risky mix is near 1 in this unit."""
        deviations = np.sqrt(np.diag(self._values).clip(0))
        risky = deviations[deviations > 1e-9 * deviations.max()]
        return float(max(risky.min(), 1e-4 * risky.max())) if len(risky) else 1.0

    def matrix(self, labels: Sequence[str]) -> Floats:
        return self._root[:, _positions(self.labels, labels)]

    def measure(self, products: Floats) -> float:
        return float(np.sqrt(products @ products))

    def of(self, weights: "pd.Series[float]") -> float:
        """Return the volatility of a portfolio. Assets that it leaves out are not held."""
        return self.measure(self.matrix(list(weights.index)) @ weights.to_numpy())

    def expressions(self, products: "cp.Expression") -> "tuple[cp.Expression, cp.Expression]":
        """Return the risk, and the penalty that objectives put on it: half the variance."""
        import cvxpy as cp

        return cp.norm(products), cp.sum_squares(products) / 2

    def shortcut(self, matrix: Floats, mean: Floats, region: Polyhedron) -> Shortcut:
        return Segments.trace(matrix, mean, region)

    @cached_property
    def _root(self) -> Floats:
        return covariance_root(self._values).T

    @cached_property
    def _values(self) -> Floats:
        order = _positions(self.covariance.columns, self.labels.tolist())
        return self.covariance.to_numpy(float)[:, order]


@dataclass(frozen=True)
class Cvar:
    """The mean loss beyond the quantile `level`. `returns` is (scenarios, assets)."""

    returns: pd.DataFrame
    level: float = 0.95
    power: ClassVar[int] = 1

    def __post_init__(self) -> None:
        _check_named_once(self.labels, "scenarios")
        tail_size(len(self.returns), self.level)
        if blank := list(self.labels[~np.isfinite(self.returns.to_numpy(float)).all(axis=0)]):
            raise InputError(f'Some returns of "{blank[0]}" are blank or infinite. Give numbers.')

    @property
    def form(self) -> str:
        return f"cvar {self.level}"

    @property
    def labels(self) -> "pd.Index[str]":
        return self.returns.columns

    @cached_property
    def unit(self) -> float:
        return loss_unit(self.returns.to_numpy(float))

    def matrix(self, labels: Sequence[str]) -> Floats:
        return -self.returns.to_numpy(float)[:, _positions(self.labels, labels)]

    def measure(self, products: Floats) -> float:
        return conditional_value_at_risk(products, self.level)

    def of(self, weights: "pd.Series[float]") -> float:
        """Return the CVaR of a portfolio. Assets that it leaves out are not held."""
        return self.measure(self.matrix(list(weights.index)) @ weights.to_numpy())

    def expressions(self, products: "cp.Expression") -> "tuple[cp.Expression, cp.Expression]":
        """Return the risk, and the penalty that objectives put on it, which is the same."""
        cvar = cvar_expression(products, self.level)
        return cvar, cvar

    def shortcut(self, matrix: Floats, mean: Floats, region: Polyhedron) -> Shortcut:
        return TailCuts(matrix, self.level, region, mean)


Risk = Variance | Cvar


def aligned(values: "pd.Series[float]", labels: Sequence[str]) -> Floats:
    """Return expected returns in the order of `labels`."""
    _check_named_once(values.index, "expected returns")
    ordered = np.asarray(values, dtype=float)[_positions(values.index, labels)]
    if not np.isfinite(ordered).all():
        blank = labels[int(np.isfinite(ordered).argmin())]
        raise InputError(f'The expected return of "{blank}" is blank or infinite. Give a number.')
    return ordered


def _check_named_once(labels: "pd.Index[str]", what: str) -> None:
    if labels.has_duplicates:
        check_same_assets(labels, labels, what)


def _positions(known: "pd.Index[str]", labels: Sequence[str]) -> list[int]:
    places = {label: place for place, label in enumerate(known.tolist())}
    if missing := [label for label in labels if label not in places]:
        raise InputError(f'There are no figures for "{missing[0]}". Add them, or leave it out.')
    return [places[label] for label in labels]


def _check_covariance(values: Floats, labels: "pd.Index[str]") -> None:
    variances = np.diag(values)
    if (bad := ~np.isfinite(values).all(axis=1) | (variances < 0)).any():
        raise InputError(f'"{labels[bad][0]}" has a blank covariance or a negative variance.')
    deviations = np.sqrt(variances.clip(1e-14 * variances.max(initial=0.0) or 1.0))
    correlations = values / np.outer(deviations, deviations)
    np.fill_diagonal(correlations, 1.0)
    symmetric = np.abs(correlations - correlations.T).max(initial=0.0) < 1e-12
    if symmetric and np.linalg.eigvalsh(correlations).min(initial=0.0) > -1e-12:
        return
    try:
        check_correlations(pd.DataFrame(correlations, labels, labels))
    except InputError as error:
        lowest = np.linalg.eigvalsh((values + values.T) / 2)[0]
        raise error.at(f"The covariance is impossible (least eigenvalue {lowest:.4g})") from error
