"""Quantities that are linear in the VAR's deviations, and so have moments in closed form."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats
from scenarios.economy.dynamics import VarDynamics


@dataclass(frozen=True)
class Exposure:
    """Deviations in year t of some quantities: now · x[t] + lagged · x[t−1] + residual · e[t].

    `now` and `lagged` have shape (quantities, n). `residual`, shape (quantities, noises), loads on
    independent unit noise e, which never feeds back into the VAR.
    """

    now: Floats
    lagged: Floats
    residual: Floats

    @classmethod
    def of(cls, now: Floats, lagged: Floats | None = None) -> "Exposure":
        """Return quantities with no residual."""
        rows = np.atleast_2d(now)
        before = np.zeros_like(rows) if lagged is None else np.atleast_2d(lagged)
        return cls(rows, before, np.zeros((len(rows), 0)))

    def mixed(self, weights: Floats) -> "Exposure":
        """Return linear combinations, with `weights` of shape (combinations, quantities)."""
        return Exposure(weights @ self.now, weights @ self.lagged, weights @ self.residual)

    def plus(self, common: "Exposure") -> "Exposure":
        """Add one quantity that has no residual to each of these."""
        return Exposure(self.now + common.now, self.lagged + common.lagged, self.residual)

    def with_noise(self, loadings: Floats) -> "Exposure":
        """Add new independent noises, with `loadings` of shape (quantities, noises)."""
        return Exposure(self.now, self.lagged, np.hstack([self.residual, loadings]))

    def joined(self, other: "Exposure") -> "Exposure":
        """Return these quantities, then the others, whose noises are independent of these."""
        rows, noises = self.residual.shape
        residual = np.zeros((rows + len(other.now), noises + other.residual.shape[1]))
        residual[:rows, :noises], residual[rows:, noises:] = self.residual, other.residual
        now, lagged = np.vstack([self.now, other.now]), np.vstack([self.lagged, other.lagged])
        return Exposure(now, lagged, residual)

    def covariances(self, dynamics: VarDynamics, years: int, summed: bool = True) -> Floats:
        """Return the covariance of the sums to each year, or of each year's own, (years, q, q)."""
        noises = np.arange(1, years + 1) if summed else np.ones(years)
        through_var = dynamics.covariances(self.now, self.lagged, years, summed)
        return through_var + noises[:, None, None] * (self.residual @ self.residual.T)

    def covariance(self, dynamics: VarDynamics, horizon: int = 1) -> Floats:
        """Return the covariance of the sums over `horizon` years, over `horizon`."""
        covariance: Floats = self.covariances(dynamics, horizon)[-1] / horizon
        return covariance

    def means(self, dynamics: VarDynamics, years: int) -> Floats:
        """Return the means in years 1, 2, …, (years, quantities): zero, in a linear model."""
        means = dynamics.observed_means(years)
        return means[1:] @ self.now.T + means[:-1] @ self.lagged.T

    def on_paths(self, deviations: Floats, rng: np.random.Generator | None) -> Floats:
        """Return the quantities, (paths, years, quantities), from deviations (paths, years + 1, n).

        With no `rng` the residuals are zero.
        """
        by_year = deviations.transpose(1, 2, 0)
        values = self.now @ by_year[1:] + self.lagged @ by_year[:-1]
        if rng is not None and (noises := self.residual.shape[1]):
            values += self.residual @ rng.standard_normal((len(values), noises, len(deviations)))
        return values.transpose(2, 0, 1)


def bill_exposure(dynamics: VarDynamics) -> Exposure:
    """Bills earn the one-year rate of the year before."""
    return Exposure.of(np.zeros(len(dynamics.names)), -dynamics.log_price_loading(1))


def inflation_exposure(dynamics: VarDynamics) -> Exposure:
    return Exposure.of(*dynamics.inflation_loadings)


def bond_exposure(dynamics: VarDynamics, duration: float) -> Exposure:
    """The excess return of a zero-coupon bond, repriced from the curve after a year."""
    if duration <= 1:  # it matures within the year, and is rolled like a bill
        return Exposure.of(np.zeros(len(dynamics.names)))
    carry = dynamics.log_price_loading(1) - dynamics.log_price_loading(duration)
    return Exposure.of(dynamics.log_price_loading(duration - 1), carry)
