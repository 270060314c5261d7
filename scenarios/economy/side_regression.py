"""How an asset that a model prices, and that is not in the VAR, reaches the closed forms."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.economy.anchored import AnchoredFit
from scenarios.economy.dynamics import QK, VarDynamics
from scenarios.economy.exposure import Exposure
from scenarios.economy.var import VarFit
from scenarios.errors import InputError


@dataclass(frozen=True)
class SideRegression:
    """An excess log return as a constant plus slopes on this year's and last year's variables.

    `mean_path`, for years 1, 2, …, takes the place of the mean that the regression implies.
    """

    constant: float
    now: "pd.Series[float]"
    lagged: "pd.Series[float]"
    residuals: "pd.Series[float]"
    residual_volatility: float
    r_squared: float
    mean_path: Floats | None = None

    @classmethod
    def fit(
        cls, var: VarFit | AnchoredFit, excess_log_returns: "pd.Series[float]"
    ) -> "SideRegression":
        """Regress on the curve at both ends of the year, and on qk. Years with NaN are left out."""
        curve, qk = ["short_yield", "spread"], [QK] if QK in var.history else []
        # The paper's qk is persistent, so its news is this year's value less last year's share.
        now, lagged = curve + qk, curve + (qk if var.qk_volatility is None else [])
        rows = pd.concat(
            [excess_log_returns, var.history[now], var.history[lagged].shift()], axis=1
        ).dropna()
        freedom = len(rows) - rows.shape[1]
        if freedom < rows.shape[1]:
            raise InputError(
                f"Only {len(rows)} years have both its return and the markets', and "
                f"{2 * rows.shape[1]} are needed. Widen the years that they share."
            )
        returns = rows.to_numpy()[:, 0]
        design = np.column_stack([np.ones(len(rows)), rows.to_numpy()[:, 1:]])
        free = np.eye(design.shape[1])
        if isinstance(var, AnchoredFit):
            # Its yields hardly revert, so a chance slope on their level would add up for ever.
            # Only their change counts: the slopes on the two years' short yields are opposite.
            free[1 + len(now), 1] = -1.0
            free = np.delete(free, 1 + len(now), axis=1)
        slopes = free @ np.linalg.lstsq(design @ free, returns)[0]
        residuals = returns - design @ slopes
        return cls(
            constant=float(slopes[0]),
            now=pd.Series(slopes[1 : 1 + len(now)], now),
            lagged=pd.Series(slopes[1 + len(now) :], lagged),
            residuals=pd.Series(residuals, rows.index),
            residual_volatility=float(np.sqrt(residuals @ residuals / freedom)),
            r_squared=float(1 - residuals.var() / returns.var()),
        )

    def with_volatility(self, dynamics: VarDynamics, volatility: float) -> "SideRegression":
        """Return the same exposure, premium and all, in the amount that has this one-year risk."""
        own = float(np.sqrt(side_exposure(dynamics, [self]).covariance(dynamics).item()))
        scale = volatility / own if own else 1.0
        return replace(
            self,
            constant=scale * self.constant,
            now=scale * self.now,
            lagged=scale * self.lagged,
            residual_volatility=scale * self.residual_volatility,
        )

    def means(self, variables: pd.DataFrame) -> Floats:
        """Return the mean for years 1, 2, …, given the variables' means from year 0."""
        if self.mean_path is not None:
            return self.mean_path
        now, lagged = (variables[each.index] @ each for each in (self.now, self.lagged))
        means: Floats = self.constant + now.to_numpy()[1:] + lagged.to_numpy()[:-1]
        return means


def side_exposure(dynamics: VarDynamics, regressions: list[SideRegression]) -> Exposure:
    """Return the regressions' deviations. Their residuals keep their correlations with each other.

    Without that, two swaps on neighbouring ages would seem to diversify one another.
    """

    def row(slopes: "pd.Series[float]") -> Floats:
        loadings: Floats = slopes.to_numpy() @ np.array(
            [dynamics.selector(name) for name in slopes.index]
        )
        return loadings

    now, lagged = (
        [row(each.now) for each in regressions],
        [row(each.lagged) for each in regressions],
    )
    residuals = pd.concat([each.residuals for each in regressions], axis=1).fillna(0.0).to_numpy()
    length = np.linalg.norm(residuals, axis=0)
    scale = np.array([each.residual_volatility for each in regressions]) / np.where(
        length, length, 1
    )
    root = np.linalg.qr(residuals * scale).R.T
    return Exposure.of(np.array(now), np.array(lagged)).with_noise(root)
