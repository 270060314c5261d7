"""A VAR's zero-mean deviations: x[t] = Φ₁ x[t−1] + … + Φₚ x[t−p] + u[t]."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import solve_discrete_lyapunov

from scenarios.arrays import Floats, covariance_root
from scenarios.blocks import Block
from scenarios.economy.shocks import NormalShocks, Shocks

QK = "qk"


@dataclass(frozen=True)
class VarDynamics:
    """coefficients: (lags, equations, regressors). covariance: of the shocks u, (n, n)."""

    names: tuple[str, ...]
    coefficients: Floats
    covariance: Floats

    @cached_property
    def companion(self) -> Floats:
        """The transition of (x[t], x[t−1], …), which holds x[t] even when there are no lags."""
        count, lags = len(self.names), len(self.coefficients)
        matrix = np.eye(count * max(lags, 1), k=-count)
        if lags:
            matrix[:count] = np.hstack(list(self.coefficients))
        return matrix

    @cached_property
    def shock_root(self) -> Floats:
        """L with L L' = covariance. Triangular, so that qk, last, never moves the markets."""
        try:
            return np.linalg.cholesky(self.covariance).astype(float)
        except np.linalg.LinAlgError:
            return covariance_root(self.covariance)

    @property
    def roots(self) -> Floats:
        """Moduli of the companion's eigenvalues, largest first. All below 1 means stable."""
        return np.sort(np.abs(np.linalg.eigvals(self.companion)))[::-1]

    @property
    def largest_root(self) -> float:
        return float(self.roots[0])

    def selector(self, name: str) -> Floats:
        """Return the row, shape (n,), that picks one variable."""
        row: Floats = np.eye(len(self.names))[self.names.index(name)]
        return row

    def forecast_loadings(self, years: int) -> Floats:
        """Return how E x[t+j] loads on (x[t], x[t−1], …) for j = 0…years, (years + 1, n, state)."""
        loadings = [np.eye(len(self.names), len(self.companion))]
        for _ in range(years):
            loadings.append(loadings[-1] @ self.companion)
        return np.array(loadings)

    def responses(self, years: int) -> Floats:
        """Return x[t+j] after each independent unit shock at t, for j < years, (years, n, n)."""
        return self.forecast_loadings(years - 1)[:, :, : len(self.names)] @ self.shock_root

    def horizon_covariance(self, horizon: int) -> pd.DataFrame:
        """Return the covariance of each variable's sum over `horizon` years, over `horizon`."""
        summed = np.cumsum(self.responses(horizon), axis=0)
        return self._labelled(np.einsum("jak,jbk->ab", summed, summed) / horizon)

    def stationary_covariance(self) -> pd.DataFrame:
        """Return the covariance of one year's variables, far in the future."""
        count = len(self.names)
        shocks = np.zeros_like(self.companion)
        shocks[:count, :count] = self.covariance
        settled = solve_discrete_lyapunov(self.companion, shocks).astype(float)
        return self._labelled(settled[:count, :count])

    def simulate(self, block: Block, years: int, shocks: Shocks | None = None) -> Floats:
        """Return deviations that start at zero, shape (paths, years + 1, n)."""
        count, lags = len(self.names), len(self.coefficients)
        start = max(lags, 1)
        # Laid out as (year, variable, path), a year's lags and draws are one matrix in cache.
        states = np.empty((start + years, count, block.size))
        states[:start] = 0.0
        (shocks or NormalShocks()).draw(block.rng("markets"), states[start:])
        step = np.hstack([*self.coefficients[::-1], self.shock_root])
        scratch = np.empty((count, block.size))
        for year in range(start, start + years):
            np.matmul(step, states[year - lags : year + 1].reshape(-1, block.size), out=scratch)
            states[year] = scratch
        return states[start - 1 :].transpose(2, 0, 1)

    def stacked(self, deviations: Floats) -> Floats:
        """Return (x[t], x[t−1], …) for each path and year, shape (paths, years + 1, state)."""
        lags = len(self.coefficients)
        if lags <= 1:
            return deviations
        padded = np.pad(deviations, ((0, 0), (lags - 1, 0), (0, 0)))
        length = deviations.shape[1]
        return np.concatenate([padded[:, lag : lag + length] for lag in range(lags)[::-1]], axis=2)

    def unit_shocks(self, deviations: Floats, name: str) -> Floats:
        """Return one variable's shocks over their deviation, shape (paths, years)."""
        row = self.names.index(name)
        expected = self.stacked(deviations)[:, :-1] @ self.companion[row]
        scale = np.sqrt(self.covariance[row, row]) or 1.0
        shocks: Floats = (deviations[:, 1:, row] - expected) / scale
        return shocks

    def _labelled(self, matrix: Floats) -> pd.DataFrame:
        return pd.DataFrame(matrix, index=list(self.names), columns=list(self.names))
