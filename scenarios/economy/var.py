"""Fitting the VAR, and refusing one that cannot be simulated."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.economy.dynamics import QK, VarDynamics
from scenarios.economy.estimation import Estimates, estimate, filled, statsmodels_var
from scenarios.errors import InputError

_COLLINEAR = 1e-6
_YEARS_PER_COEFFICIENT = 3
NEAR_UNIT_ROOT = 0.99


class ExplosiveError(InputError):
    """The fitted VAR has a root of 1 or more."""


@dataclass(frozen=True)
class VarFit:
    """`dynamics` is what is simulated; `estimates` is the unrestricted least-squares fit."""

    history: pd.DataFrame
    lags: int
    estimates: Estimates
    dynamics: VarDynamics
    qk_volatility: float | None
    warnings: tuple[str, ...] = ()

    @property
    def means(self) -> "pd.Series[float]":
        """Sample means, except that a qk tied to a mortality model has a mean of zero."""
        means = self.history.mean()
        if self.qk_volatility is not None:
            means[QK] = 0.0
        return means

    @property
    def intercepts(self) -> Floats:
        """The constants as simulated, shape (n,)."""
        intercepts: Floats = self.estimates.parameters[0].copy()
        if self.qk_volatility is not None:
            intercepts[-1] = 0.0
        return intercepts

    @property
    def residuals(self) -> pd.DataFrame:
        """The market equations' residuals, by year."""
        markets = [name for name in self.history if name != QK]
        return pd.DataFrame(self.estimates.residuals, self.history.index[self.lags :], markets)

    def whitened_residuals(self) -> Floats:
        """Return the residuals, (years, markets), made uncorrelated with a mean square of 1."""
        residuals = self.estimates.residuals
        root = np.linalg.cholesky(residuals.T @ residuals / len(residuals))
        return np.linalg.solve(root, residuals.T).T

    def forecast(self, years: int) -> Floats:
        """Return the last year observed and the forecasts from it, shape (years + 1, n)."""
        path = list(filled(self.history.to_numpy(dtype=float)))
        for _ in range(years):
            lagged = zip(self.dynamics.coefficients, path[::-1], strict=False)
            path.append(self.intercepts + sum(matrix @ row for matrix, row in lagged))
        return np.array(path[-years - 1 :])

    def coefficients(self) -> pd.DataFrame:
        """Return one row for each coefficient: its estimate, and the value that is `simulated`."""
        names = self.dynamics.names
        regressors = [("const", 0)] + [
            (name, lag + 1) for lag in range(self.lags) for name in names
        ]
        simulated = np.vstack([self.intercepts, *self.dynamics.coefficients.transpose(0, 2, 1)])
        return pd.DataFrame(
            {
                "equation": equation,
                "regressor": regressor,
                "lag": lag,
                "estimate": self.estimates.parameters[row, column],
                "std_error": self.estimates.std_errors[row, column],
                "simulated": simulated[row, column],
            }
            for column, equation in enumerate(names)
            for row, (regressor, lag) in enumerate(regressors)
        )

    def summary(self) -> str:
        shocks = np.sqrt(np.diag(self.dynamics.covariance))
        table = pd.DataFrame({"mean": self.means, "sd": self.history.std(), "shock sd": shocks})
        heading = (
            f"VAR({self.lags}) on {self.history.index[0]}-{self.history.index[-1]}, "
            f"largest root {self.dynamics.largest_root:.3f}"
        )
        return "\n".join([heading, table.to_string(float_format="%.4f"), *self.warnings])


@dataclass(frozen=True)
class Var:
    """A VAR with a constant. `lags` is fixed, or chosen among those that the sample can bear."""

    lags: int | Literal["aic", "bic"] = 1

    def fit(self, variables: pd.DataFrame, qk_volatility: float | None = None) -> VarFit:
        """Fit to yearly variables, labelled by calendar year. Only "qk" may have missing years.

        Given the mortality model's `qk_volatility`, qk is simulated as that model's own shock:
        unpredictable, of that size, and with the correlations estimated here.
        """
        history = in_order(variables)
        names, values = tuple(history.columns), history.to_numpy(dtype=float)
        refuse_too_many_lags(history, self.lags if isinstance(self.lags, int) else 0)
        _refuse_constant(history)
        _refuse_collinear(np.atleast_2d(np.corrcoef(filled(values).T)), names, "")
        lags = self._choose_lags(history)
        estimates = estimate(values, lags, QK in names)
        _refuse_collinear_shocks(estimates.covariance, history)
        qk_volatility = qk_volatility if QK in names else None
        dynamics = estimates.dynamics(names, qk_volatility)
        _refuse_explosive(dynamics, history)
        cautions = _cautions(dynamics, history, lags)
        return VarFit(history, lags, estimates, dynamics, qk_volatility, cautions)

    def _choose_lags(self, history: pd.DataFrame) -> int:
        if isinstance(self.lags, int):
            return self.lags
        # Given free rein on a short sample, AIC picks the most lags that it is offered.
        most = min(max(_comfortable_lags(history), 1), _most_lags(history))
        if most == 0:
            return 0
        orders = statsmodels_var(history.to_numpy(dtype=float)).select_order(most, trend="c")
        return int(orders.selected_orders[self.lags])


def in_order(variables: pd.DataFrame) -> pd.DataFrame:
    """Return the variables with years ascending and qk last, refusing any hole."""
    history = variables.sort_index()[sorted(variables.columns, key=lambda name: name == QK)]
    if history.empty or history.shape[1] < 2:
        raise InputError("A VAR needs at least two variables and some years. Check the history.")
    if history.index.has_duplicates:
        raise InputError(f"The history has {history.index[history.index.duplicated()][0]} twice.")
    for year in range(history.index[0], history.index[-1]):
        if year not in history.index:
            raise InputError(f"The history has no row for {year}. Add it, or narrow the years.")
    for name, series in history.items():
        bad = ~np.isfinite(series) & (series.notna() | (name != QK))
        if bad.any():
            raise InputError(f"{name} has no value in {bad.idxmax()}. Add it, or narrow the years.")
    return history.rename_axis(index="year")


def _most_lags(history: pd.DataFrame) -> int:
    """Each equation needs n degrees of freedom to spare, or the shock covariance is singular."""
    count = history.shape[1]
    return (int(history.notna().sum().min()) - 1 - count) // (count + 1)


def _comfortable_lags(history: pd.DataFrame) -> int:
    years, count = history.shape
    return (years - _YEARS_PER_COEFFICIENT) // (_YEARS_PER_COEFFICIENT * count + 1)


def refuse_too_many_lags(history: pd.DataFrame, lags: int) -> None:
    if lags < 0:
        raise InputError(f"`lags` cannot be {lags}. Use 0 or more.")
    most, years = _most_lags(history), int(history.notna().sum().min())
    if lags > most:
        count = history.shape[1]
        remedy = f"The most that would work is {most}: lower `lags`, or use" if most >= 0 else "Use"
        shared = " that have both markets and mortality" if years < len(history) else ""
        raise InputError(
            f"{years} years{shared} cannot support a VAR of {count} variables with lags = {lags}. "
            f"{remedy} at least {(lags + 1) * (count + 1)} years."
        )


def _refuse_constant(history: pd.DataFrame) -> None:
    for name, series in history.items():
        if series.std() <= 1e-12 * series.abs().max():
            raise InputError(f"{name} never changes, so a VAR cannot model it. Check its column.")


def _refuse_collinear_shocks(covariance: Floats, history: pd.DataFrame) -> None:
    deviation = np.sqrt(np.diag(covariance))
    for name, share in zip(history, deviation / history.std(), strict=True):
        if share**2 < _COLLINEAR:
            raise InputError(
                f"{name} is exactly predicted by earlier years, so it has no shock. "
                "Check that its column is not another one shifted by a year."
            )
    correlations = covariance / np.outer(deviation, deviation)
    _refuse_collinear(correlations, tuple(history.columns), "The shocks to ")


def _refuse_collinear(correlations: Floats, names: tuple[str, ...], subject: str) -> None:
    values, vectors = np.linalg.eigh(correlations)
    if values[0] < _COLLINEAR:
        involved = [
            name for name, part in zip(names, vectors[:, 0], strict=True) if abs(part) > 0.05
        ]
        raise InputError(
            f"{subject}{' and '.join(involved)} are collinear: one is an exact mix of the rest. "
            "Leave one out, check that no column is used twice, or use fewer lags."
        )


def _slowest_variable(dynamics: VarDynamics, history: pd.DataFrame) -> str:
    values, vectors = np.linalg.eig(dynamics.companion)
    mode = np.abs(vectors[: len(dynamics.names), np.argmax(np.abs(values))])
    return dynamics.names[int(np.argmax(mode / history.std().to_numpy()))]


def _refuse_explosive(dynamics: VarDynamics, history: pd.DataFrame) -> None:
    if dynamics.largest_root >= 1:
        raise ExplosiveError(
            f"The VAR fitted to {history.index[0]}-{history.index[-1]} is explosive: its largest "
            f"root is {dynamics.largest_root:.3f}, mostly in "
            f"{_slowest_variable(dynamics, history)}, so paths would run away. "
            "Use more years or fewer lags, or leave that variable out."
        )


def _cautions(dynamics: VarDynamics, history: pd.DataFrame, lags: int) -> tuple[str, ...]:
    cautions = []
    if lags > _comfortable_lags(history):
        cautions.append(
            f"The VAR estimates {1 + lags * history.shape[1]} coefficients an equation from "
            f"{len(history) - lags} years, so it fits noise. Use fewer lags or more years."
        )
    if dynamics.largest_root > NEAR_UNIT_ROOT:
        cautions.append(
            f"The VAR's largest root is {dynamics.largest_root:.3f}: "
            f"{_slowest_variable(dynamics, history)} barely returns to its mean, so risk at long "
            "horizons is poorly known."
        )
    return tuple(cautions)
