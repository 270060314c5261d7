"""The anchored VAR as it is simulated: linear states, and yields that are their squares.

With y a log yield in percent and f the floor, x = √(y − f) at 1, 10 and 30 years is its centre X
plus a deviation d. So the yield moves by 2·X·d + d², and never falls below f.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.economy.curves import MATURITIES, spread_loading, yield_floor
from scenarios.economy.dynamics import QK, VarDynamics
from scenarios.economy.shocks import Shocks, StudentShocks

CURVE_STATES = ("level", "short_end", "long_end")
"""x₁₀, x₁ − x₁₀ and x₃₀ − x₁₀. They lead the states. As observed, they are the moves in KNOTS."""

KNOTS = np.array([10, 1, 30])
INFLATION, ANCHOR = "inflation", "anchor"

_AT_KNOTS = np.array([[1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [1.0, 0.0, 1.0]])
"""Takes the curve's states to the deviations d at KNOTS."""

_DECAY_YEARS = 4.0


def _nelson_siegel(maturities: Floats) -> Floats:
    scaled = np.clip(maturities, KNOTS.min(), KNOTS.max()) / _DECAY_YEARS
    slope = -np.expm1(-scaled) / scaled
    return np.array([np.ones_like(scaled), slope, slope - np.exp(-scaled)])


_JOINED = np.linalg.solve(_nelson_siegel(KNOTS.astype(float)), _nelson_siegel(MATURITIES))
"""The share of each knot's move in the yield at each maturity, shape (3, maturities)."""


@dataclass(frozen=True)
class AnchoredDynamics(VarDynamics):
    """A VAR(1) whose shocks are Student t with `degrees_of_freedom`, or normal if that is None.

    centres: X at KNOTS at each year's end, shape (years + 1, 3), once it is set `about` a curve.
    floor: the lowest log yield, as a decimal.
    """

    degrees_of_freedom: float | None = None
    centres: Floats | None = None
    floor: float = -0.01

    @property
    def curve_variables(self) -> tuple[str, ...]:
        return CURVE_STATES

    @property
    def curve_loadings(self) -> Floats:
        loadings: Floats = -MATURITIES * _JOINED
        return loadings

    @property
    def inflation_loadings(self) -> tuple[Floats, Floats]:
        return self.selector(INFLATION), np.zeros(len(self.names))

    def selector(self, name: str) -> Floats:
        """Return the row that picks one variable, or the free VAR's short yield or term spread."""
        if name not in ("short_yield", "spread"):
            return super().selector(name)
        spread = (_JOINED[:, 20] - _JOINED[:, 1]) / (1 - spread_loading(1.0))
        row = spread if name == "spread" else _JOINED[:, 20] - spread
        return np.pad(row, (0, len(self.names) - len(row)))

    def about(self, central_curves: Floats) -> Self:
        yields = -central_curves[:, KNOTS] / KNOTS
        floor = yield_floor(yields)
        return replace(self, centres=np.sqrt(100 * (yields - floor)), floor=floor)

    def with_rate_scale(self, scale: float) -> Self:
        root = self.shock_root.copy()
        root[: len(KNOTS)] *= scale
        return self._with_root(root)

    def with_inflation_scale(self, scale: float) -> Self:
        return self.with_inflation_shock(scale * self.inflation_surprise(1))

    def with_inflation_shock(self, loadings: Floats) -> Self:
        """Return the dynamics whose inflation shock has these `loadings` on the unit shocks."""
        root, inflation, anchor = (
            self.shock_root.copy(),
            *map(self.names.index, (INFLATION, ANCHOR)),
        )
        share = np.linalg.norm(root[anchor]) / np.linalg.norm(root[inflation])
        root[inflation], root[anchor] = loadings, share * loadings
        return self._with_root(root)

    def simulate(self, block: Block, years: int, shocks: Shocks | None = None) -> Floats:
        """Return the states, shape (paths, years + 1, n), under this model's own shocks."""
        if self.degrees_of_freedom is None:
            return super().simulate(block, years)
        markets = len(self.names) - (QK in self.names)
        student = StudentShocks(markets, self.degrees_of_freedom, block.rng("wild years"))
        return super().simulate(block, years, student)

    def observed(self, deviations: Floats) -> Floats:
        by_year = deviations.transpose(1, 2, 0)
        moves = _AT_KNOTS @ by_year[:, : len(KNOTS)]
        moves *= (moves + 2 * self._centres[: len(by_year), :, np.newaxis]) / 100
        by_year[:, : len(KNOTS)] = moves
        return deviations

    def observed_means(self, years: int) -> Floats:
        means = np.zeros((years + 1, len(self.names)))
        means[1:, : len(KNOTS)] = np.cumsum(np.sum(self._knot_responses(years) ** 2, 2), 0) / 100
        return means

    def first_year(self, now: Floats) -> Floats:
        return super().first_year(now @ self._slopes(1)[1])

    def covariances(self, now: Floats, lagged: Floats, years: int, summed: bool = True) -> Floats:
        """The shocks are symmetric, so the parts in d and in d² are uncorrelated, and add."""
        count, slopes = len(self.names), self._slopes(years)
        # The states and the quantities together are a VAR(1) whose coefficients change by year.
        steps = np.zeros((years, count + len(now), count + len(now)))
        steps[:, :count, :count] = self.companion
        steps[:, count:, :count] = now @ slopes[1:] @ self.companion + lagged @ slopes[:-1]
        steps[:, count:, count:] = summed * np.eye(len(now))
        shocked = np.concatenate([np.tile(np.eye(count), (years, 1, 1)), now @ slopes[1:]], axis=1)
        joint = shocked @ self.covariance @ shocked.mT
        for year in range(1, years):
            joint[year] += steps[year] @ joint[year - 1] @ steps[year].T

        variances, weights = self._year_variances
        responses = self._knot_responses(years).tobytes()
        squares = _squares(responses, float(weights @ variances**2) - 1, summed)
        earlier = lagged + now if summed else lagged
        on_squares = np.hstack([earlier[:, : len(KNOTS)], now[:, : len(KNOTS)]]) / 100
        covariances: Floats = joint[:, count:, count:] + on_squares @ squares @ on_squares.T
        return covariances

    def log_growth(self, now: Floats, power: float) -> Floats:
        """Given the year's variance, r is quadratic in normals, whose mean exp is a closed form."""
        linear, knots = self.first_year(now), self._knot_responses(1)[0]
        curvature, axes = np.linalg.eigh(knots.T @ (now[:, : len(KNOTS), None] * knots) / 100)
        along = np.einsum("qk,qkj->qj", linear[:, : len(KNOTS)], axes) ** 2
        across = np.sum(linear[:, len(KNOTS) :] ** 2, axis=1)
        variances, weights = self._year_variances
        damping = np.maximum(1 - 2 * power * variances[:, None, None] * curvature, 0.1)
        spread = np.sum(along / damping, axis=2) + across
        given = power**2 * variances[:, None] * spread / 2 - np.log(damping).sum(axis=2) / 2
        growth: Floats = np.log(weights @ np.exp(given))
        return growth

    @cached_property
    def _year_variances(self) -> tuple[Floats, Floats]:
        if self.degrees_of_freedom is None:
            return np.ones(1), np.ones(1)
        return StudentShocks.year_variances(self.degrees_of_freedom)

    @property
    def _centres(self) -> Floats:
        assert self.centres is not None, "set the dynamics about a curve first"
        return self.centres

    def _slopes(self, years: int) -> Floats:
        """Return how the observed variables move with the states in each year from 0."""
        slopes = np.tile(np.eye(len(self.names)), (years + 1, 1, 1))
        slopes[:, : len(KNOTS), : len(KNOTS)] = self._centres[: years + 1, :, None] * _AT_KNOTS / 50
        return slopes

    def _knot_responses(self, years: int) -> Floats:
        """Return d, j = 0, 1, … years after each of the curve's unit shocks, (years, 3, 3)."""
        own = slice(len(KNOTS))
        decay = np.diag(self.companion)[own] ** np.arange(years)[:, np.newaxis]
        responses: Floats = _AT_KNOTS @ (decay[:, :, np.newaxis] * self.shock_root[own, own])
        return responses

    def _with_root(self, root: Floats) -> Self:
        return replace(self, covariance=root @ root.T, root=root)


@lru_cache(maxsize=8)
def _squares(knot_responses: bytes, excess: float, summed: bool) -> Floats:
    """Return the covariance of (earlier d², this year's d²) in each year, shape (years, 6, 6).

    Earlier is last year's or, if `summed`, the sum of all before. With c the covariance that one
    year's shock gives to two deviations, v their variances from it, and `excess` the variance of
    a year's variance: Cov(d², d′²) = 2 (Σc)² + excess · Σ(v·v′ + 2c²).
    """
    responses = np.frombuffer(knot_responses).reshape(-1, 3, 3)
    years, variances = len(responses), np.sum(responses**2, axis=2)
    shared = np.einsum("iak,jbk->ijab", responses, responses)
    wild = np.einsum("ia,jb->ijab", variances, variances) + 2 * shared**2
    for year in range(1, years):
        shared[year, 1:] += shared[year - 1, :-1]
        wild[year, 1:] += wild[year - 1, :-1]
    pairs = np.pad(2 * shared**2 + excess * wild, ((1, 0), (1, 0), (0, 0), (0, 0)))
    with_later = pairs.cumsum(axis=0) if summed else pairs
    among_earlier = with_later.cumsum(axis=1) if summed else pairs
    last, this = np.arange(years), np.arange(years) + 1
    cross = with_later[last, this]
    return np.block([[among_earlier[last, last], cross], [cross.mT, pairs[this, this]]])
