"""Least squares for a VAR whose qk may be missing in some years."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarios.arrays import Floats
from scenarios.economy.dynamics import QK, VarDynamics


@dataclass(frozen=True)
class Estimates:
    """parameters, std_errors: (1 + lags × n, equations), the constant first, then lag by lag.

    covariance: of the shocks, (n, n), over the residual degrees of freedom.
    residuals: of the market equations, (years − lags, markets).
    """

    parameters: Floats
    std_errors: Floats
    covariance: Floats
    residuals: Floats

    def dynamics(self, names: tuple[str, ...], qk_volatility: float | None) -> VarDynamics:
        """Return the dynamics. Given a volatility, qk is pure noise that keeps its correlations."""
        count = len(names)
        coefficients = self.parameters[1:].reshape(-1, count, count).transpose(0, 2, 1).copy()
        scale = np.ones(count)
        if qk_volatility is not None and QK in names:
            coefficients[:, -1] = 0.0
            scale[-1] = qk_volatility / np.sqrt(self.covariance[-1, -1])
        return VarDynamics(names, coefficients, self.covariance * np.outer(scale, scale))


def filled(values: Floats) -> Floats:
    """Return `values` with each missing qk at its mean, where it predicts nothing."""
    return np.where(np.isnan(values), np.nanmean(values, axis=0), values)


def statsmodels_var(values: Floats) -> Any:
    """Return statsmodels' unfitted model of `values`, shape (years, variables)."""
    from statsmodels.tsa.vector_ar.var_model import VAR

    return VAR(filled(values))


def estimate(values: Floats, lags: int, has_qk: bool) -> Estimates:
    """Fit to `values`, shape (years, n). qk is last; the market equations use every year.

    A study refits hundreds of times, and statsmodels takes ten times as long over the same sums.
    """
    whole, years = filled(values), len(values) - lags
    past = [whole[lags - lag : lags - lag + years] for lag in range(1, lags + 1)]
    regressors = np.hstack([np.ones((years, 1)), *past])
    parameters = np.linalg.lstsq(regressors, whole[lags:], rcond=1e-15)[0]
    residuals = whole[lags:] - regressors @ parameters
    covariance = residuals.T @ residuals / (years - regressors.shape[1])
    errors = np.sqrt(
        np.outer(np.diag(np.linalg.inv(regressors.T @ regressors)), np.diag(covariance))
    )
    if not has_qk:
        return Estimates(parameters, errors, covariance, residuals)

    markets = residuals[:, :-1]
    clean = ~np.isnan(values[lags:, -1])
    design, qk = regressors[clean], values[lags:, -1][clean]
    freedom = len(qk) - design.shape[1]
    parameters[:, -1] = np.linalg.lstsq(design, qk)[0]
    surprise = qk - design @ parameters[:, -1]
    errors[:, -1] = np.sqrt(
        np.diag(np.linalg.inv(design.T @ design)) * (surprise @ surprise) / freedom
    )

    # Regressing on the overlap (Stambaugh, 1997) keeps the matrix positive definite, where
    # correlations taken pair by pair would not. With no year missing it changes nothing.
    overlap = markets[clean] - design @ np.linalg.lstsq(design, markets[clean])[0]
    slopes = np.linalg.lstsq(overlap, surprise)[0]
    own = surprise - overlap @ slopes
    covariance[-1, :-1] = covariance[:-1, -1] = covariance[:-1, :-1] @ slopes
    covariance[-1, -1] = slopes @ covariance[:-1, :-1] @ slopes + own @ own / freedom
    return Estimates(parameters, errors, covariance, markets)
