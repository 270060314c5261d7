"""The shapes that a VAR's shocks can take.

Every kind draws uncorrelated shocks of unit variance, which the VAR then scales and correlates.
So all share one covariance, and the closed-form moments hold for each. Only the leading, market
shocks take the shape: qk's own part stays normal, as in the fitted mortality model.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scenarios.arrays import Floats


class Shocks(Protocol):
    def draw(self, rng: np.random.Generator, out: Floats) -> None:
        """Fill `out`, shape (years, variables, paths)."""

    def describe(self) -> str:
        """Return the kind and its parameters in a few words."""


@dataclass(frozen=True)
class NormalShocks:
    def draw(self, rng: np.random.Generator, out: Floats) -> None:
        rng.standard_normal(out=out)

    def describe(self) -> str:
        return "normal"


@dataclass(frozen=True)
class StudentShocks:
    """Multivariate t: a wild year is wild in all of the first `markets` variables at once."""

    markets: int
    degrees_of_freedom: float

    def draw(self, rng: np.random.Generator, out: Floats) -> None:
        rng.standard_normal(out=out)
        spread = rng.chisquare(self.degrees_of_freedom, (out.shape[0], 1, out.shape[2]))
        out[:, : self.markets] *= np.sqrt((self.degrees_of_freedom - 2) / spread)

    def describe(self) -> str:
        return f"Student t with {self.degrees_of_freedom:.1f} degrees of freedom"


@dataclass(frozen=True)
class BootstrapShocks:
    """Runs of `block_length` consecutive `residuals`, (years, markets), wrapped at the end."""

    residuals: Floats
    block_length: int

    def draw(self, rng: np.random.Generator, out: Floats) -> None:
        years, variables, paths = out.shape
        rows, markets = self.residuals.shape
        starts = rng.integers(rows, size=(-(-years // self.block_length), paths))
        run, offset = np.divmod(np.arange(years), self.block_length)
        out[:, :markets] = self.residuals[(starts[run] + offset[:, None]) % rows].transpose(0, 2, 1)
        out[:, markets:] = rng.standard_normal((years, variables - markets, paths))

    def describe(self) -> str:
        return f"history's own residuals, drawn in blocks of {self.block_length} years"


@dataclass(frozen=True)
class GarchShocks:
    """GARCH(1,1) of long-run variance 1. Each array has shape (markets,).

    `first_variance` is the variance of the first year's shocks.
    """

    reaction: Floats
    persistence: Floats
    first_variance: Floats

    def draw(self, rng: np.random.Generator, out: Floats) -> None:
        rng.standard_normal(out=out)
        reaction, persistence = self.reaction[:, None], self.persistence[:, None]
        variance = self.first_variance[:, None]
        for year in out[:, : len(reaction)]:
            year *= np.sqrt(variance)
            variance = 1 - reaction - persistence + reaction * year**2 + persistence * variance

    def describe(self) -> str:
        clustered = int(np.count_nonzero(self.reaction))
        return f"GARCH(1,1), with clustering in {clustered} of {len(self.reaction)} market shocks"
