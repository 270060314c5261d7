"""A VAR's zero-mean deviations: x[t] = Φ₁ x[t−1] + … + Φₚ x[t−p] + u[t]."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, solve_discrete_lyapunov

from scenarios.arrays import Floats, covariance_root
from scenarios.blocks import Block
from scenarios.economy.curves import MATURITIES, state_loadings
from scenarios.economy.shocks import NormalShocks, Shocks

QK = "qk"

_STATE_LOADINGS = state_loadings()


@dataclass(frozen=True)
class VarDynamics:
    """coefficients: (lags, equations, regressors). covariance: of the shocks u, (n, n).

    root: u = root · ε for independent unit shocks ε, where the Cholesky factor will not serve.
    rate_scale, inflation_scale: multiply the moves in yields and inflation that x stands for.
    """

    names: tuple[str, ...]
    coefficients: Floats
    covariance: Floats
    root: Floats | None = None
    rate_scale: float = 1.0
    inflation_scale: float = 1.0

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
        if self.root is not None:
            return self.root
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
        row = np.zeros(len(self.names))
        row[self.names.index(name)] = 1.0
        return row

    @property
    def curve_variables(self) -> tuple[str, ...]:
        """The observed variables that move the yield curve."""
        return ("short_yield", "spread")

    @property
    def curve_loadings(self) -> Floats:
        """How log discount factors move with `curve_variables`, shape (variables, maturities)."""
        return self.rate_scale * _STATE_LOADINGS

    def log_price_loading(self, maturity: float) -> Floats:
        """Return how a zero-coupon bond's log price moves with the observed variables, (n,)."""
        row = np.zeros(len(self.names))
        for name, loadings in zip(self.curve_variables, self.curve_loadings, strict=True):
            row[self.names.index(name)] = np.interp(maturity, MATURITIES, loadings)
        return row

    @property
    def inflation_loadings(self) -> tuple[Floats, Floats]:
        """On this year's variables and last year's: what bills earn, less their real return."""
        bills = -self.log_price_loading(1) / self.rate_scale
        return -self.inflation_scale * self.selector("real_bills"), self.inflation_scale * bills

    def inflation_surprise(self, years: float) -> Floats:
        """Return how each unit shock moves log inflation, summed over `years` from this one."""
        (now, lagged), whole = self.inflation_loadings, int(np.ceil(years))
        responses = self.responses(max(whole, 1))
        yearly = now @ responses
        yearly[1:] += lagged @ responses[:-1]
        surprise: Floats = np.clip(years - np.arange(len(yearly)), 0, 1) @ yearly
        return surprise

    def about(self, central_curves: Floats) -> Self:
        """Return the dynamics about these curves. A linear model's do not depend on them."""
        return self

    def with_rate_scale(self, scale: float) -> Self:
        return replace(self, rate_scale=scale * self.rate_scale)

    def with_inflation_scale(self, scale: float) -> Self:
        return replace(self, inflation_scale=scale * self.inflation_scale)

    def extended(
        self, names: Sequence[str], shared: Floats, own: Floats, roots: Floats, follows: Floats
    ) -> Self:
        """Add states that feed nothing back: s[t] = roots·s[t−1] + follows·E[t−1] x[t] + shocks.

        Their shocks load by `shared`, (states, n), on this VAR's unit shocks, and by `own`,
        (states, states), on new ones. qk stays last.
        """
        old, count = len(self.names), len(self.names) + len(names)
        coefficients = np.zeros((max(len(self.coefficients), 1), count, count))
        coefficients[: len(self.coefficients), :old, :old] = self.coefficients
        coefficients[:, old:, :old] = follows @ coefficients[:, :old, :old]
        coefficients[0, old:, old:] = np.diag(roots)
        root = block_diag(self.shock_root, own)[:count, :count]
        root[old:, :old] = shared
        every = (*self.names, *names)
        order = sorted(range(count), key=lambda at: every[at] == QK)
        root = root[order][:, order]
        return replace(
            self,
            names=tuple(every[at] for at in order),
            coefficients=coefficients[:, order][:, :, order],
            covariance=root @ root.T,
            root=root,
        )

    def observed(self, deviations: Floats) -> Floats:
        """Turn simulated states, in place, into the variables that returns are linear in."""
        return deviations

    def observed_means(self, years: int) -> Floats:
        """Return the means of the observed variables from year 0, shape (years + 1, n)."""
        return np.zeros((years + 1, len(self.names)))

    def first_year(self, now: Floats) -> Floats:
        """Return how `now` · x[1] loads on the first year's unit shocks, (quantities, shocks)."""
        return now @ self.shock_root

    def log_growth(self, now: Floats, power: float) -> Floats:
        """Return ln E exp(power · r) for each row's r = `now` · x[1], under normal shocks."""
        growth: Floats = power**2 * np.sum(self.first_year(now) ** 2, axis=1) / 2
        return growth

    def covariances(self, now: Floats, lagged: Floats, years: int, summed: bool = True) -> Floats:
        """Return the covariance of now·x[t] + lagged·x[t−1], or of its sum, for t = 1…years."""
        states = self.responses(years)
        responses = now @ states
        responses[1:] += lagged @ states[:-1]
        if summed:
            responses = np.cumsum(responses, axis=0)
        return np.cumsum(responses @ responses.mT, axis=0)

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
