"""The shapes that a VAR's shocks can take.

Every kind draws uncorrelated shocks of unit variance, which the VAR then scales and correlates.
So all share one covariance, and the closed-form moments hold for each. Only the leading, market
shocks take the shape: qk's own part stays normal, as in the fitted mortality model.
"""

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
from scipy.special import chdtr, chdtrc, chdtri

from scenarios.arrays import Floats

_WILDEST_YEAR = 4
"""Under Student t shocks, no year is more volatile than this many ordinary ones."""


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
    """Multivariate t: a wild year is wild in all of the first `markets` variables at once.

    How wild is capped. These are shocks to log returns, and exp of a true t has no mean.
    """

    markets: int
    degrees_of_freedom: float
    wild_years: np.random.Generator | None = None
    """Draws how wild each year is. With its own, a short run is the start of a longer one."""

    def draw(self, rng: np.random.Generator, out: Floats) -> None:
        rng.standard_normal(out=out)
        shape = out.shape[0], 1, out.shape[2]
        chi_square = (self.wild_years or rng).chisquare(self.degrees_of_freedom, shape)
        out[:, : self.markets] /= np.sqrt(_precision(chi_square, self.degrees_of_freedom))

    @staticmethod
    @cache
    def year_variances(freedom: float) -> tuple[Floats, Floats]:
        """Return the variances that a year may have, whose mean is 1, and their probabilities."""
        capped = chdtr(freedom, freedom / _WILDEST_YEAR**2)
        nodes, weights = np.polynomial.legendre.leggauss(64)
        above = (1 - capped) * (nodes + 1) / 2
        variances = 1 / _precision(np.append(chdtri(freedom, above), 0.0), freedom)
        return variances, np.append((1 - capped) * weights / 2, capped)

    def describe(self) -> str:
        return f"Student t with {self.degrees_of_freedom:.1f} degrees of freedom"


def _precision(chi_square: Floats, freedom: float) -> Floats:
    """Return one over a year's variance, capped, and scaled so that the variance averages 1."""
    least = freedom / _WILDEST_YEAR**2
    mean_inverse = chdtrc(freedom - 2, least) / (freedom - 2) + chdtr(freedom, least) / least
    precision: Floats = chi_square.clip(least) * mean_inverse
    return precision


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
    """GARCH(1,1) of long-run variance 1, at which it starts. Each array has shape (markets,)."""

    reaction: Floats
    persistence: Floats

    def draw(self, rng: np.random.Generator, out: Floats) -> None:
        rng.standard_normal(out=out)
        reaction, persistence = self.reaction[:, None], self.persistence[:, None]
        variance = np.ones_like(reaction)
        for year in out[:, : len(reaction)]:
            year *= np.sqrt(variance)
            variance = 1 - reaction - persistence + reaction * year**2 + persistence * variance

    def describe(self) -> str:
        clustered = int(np.count_nonzero(self.reaction))
        return f"GARCH(1,1), with clustering in {clustered} of {len(self.reaction)} market shocks"
