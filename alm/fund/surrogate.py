"""A fast stand-in for the forecast, at one year, of the pensions that will be in payment.

Survival so far and the pensions' amounts enter exactly. Survival from now on is a table of
terms × payments × polynomials in the mortality state, fitted once to exact values and compressed
on its first two axes, so that a path costs a few small matrix products.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import factorial

from alm.fund.households import Households
from alm.fund.polynomials import StatePolynomials
from scenarios.arrays import Floats
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

_SHAPES = 12
"""Polynomials in time that describe how payments depart from the central forecast."""

_DESIGN_DEVIATIONS = 1.8
"""The fit sees states this many times as wide as the real ones, so that it holds in the tails."""

_DROPPED, _MOST_BLENDS = 1e-5, 64


@dataclass(frozen=True)
class Surrogate:
    """blends: (blends, terms). core: (shapes, blends, polynomials). shapes: (payments, shapes).

    remainder, (payments, streams), is what compression loses on the central forecast. Adding it
    back makes a path with no mortality surprises exact.
    """

    year: int
    polynomials: StatePolynomials
    blends: Floats
    core: Floats
    shapes: Floats
    remainder: Floats

    @classmethod
    def fit(
        cls, homes: Households, sample: MortalityPaths, year: int, alive: Floats
    ) -> "Surrogate":
        """Fit to the spread of states in `sample`. `alive`, (lives,), is the central survival."""
        liabilities, streams = homes.liabilities, homes.streams_at(year)
        book, steps = liabilities.book, liabilities.years - year
        pensions = (book.pensions + liabilities.scheme.accrual * book.earners * book.waits)[streams]
        so_far = homes.terms(alive, streams)

        def rates(states: Floats) -> Floats:
            return homes.rates(_paths_at(sample.process, year, states), year, steps)

        state = state_at(sample, year)
        probes = rates(np.eye(len(state), len(state) + 1, k=1))
        survival = homes.survival(probes[:, :, :1])[:, :, 0]
        due = homes.due(year, survival.shape[1])[streams]
        central = homes.terms(survival, streams) * homes.signs[:, None, None] * due
        by_stream = np.einsum("ks,ksj->js", so_far, central)
        analysis, shapes = _time_shapes(by_stream @ pensions, homes, year)

        stakes = _stakes(homes, so_far * pensions, central, streams)
        polynomials = StatePolynomials.choose(
            state @ state.T / sample.paths, _effects(probes, stakes)
        )
        rng = np.random.default_rng(year)
        design = _design(rng, polynomials)
        exact = homes.terms(homes.survival(rates(polynomials.to_state @ design)), streams)
        shaped = (analysis * due[:, None, :]) @ exact * homes.signs[:, None, None, None]
        constant = (central @ analysis.T)[..., None]
        slopes = (shaped - constant) @ np.linalg.pinv(polynomials.of_coordinates(design)[1:])
        table = np.concatenate([constant, slopes], axis=3).reshape(so_far.size, len(analysis), -1)

        blends, core = _compress(table, (so_far * pensions).ravel(), polynomials, rng)
        kept = (blends.reshape(len(blends), *so_far.shape) * so_far).sum(axis=1)
        return cls(
            year, polynomials, blends, core, shapes, by_stream - shapes @ core[..., 0] @ kept
        )

    def pensions(self, terms: Floats, monomials: Floats, amounts: Floats) -> Floats:
        """Return the pensions in payment at each later payment, shape (payments, paths).

        terms: survival so far, (kinds, streams, paths). amounts: (streams, paths).
        """
        weighted = terms * amounts
        blended = self.blends @ weighted.reshape(-1, weighted.shape[2])
        # The matrix product takes the longer axis, which leaves less for the slower sum by path.
        core, long, short = self.core, monomials, blended
        if len(blended) > len(monomials):
            core, long, short = core.transpose(0, 2, 1), blended, monomials
        partial = (core.reshape(-1, len(long)) @ long).reshape(len(core), len(short), -1)
        pensions: Floats = self.shapes @ np.einsum("asp,sp->ap", partial, short)
        pensions += self.remainder @ amounts
        return pensions


def state_at(mortality: MortalityPaths, year: int) -> Floats:
    """Return all that a forecast depends on, (state, paths): the factors, and cohort shocks."""
    count = len(mortality.process.factors)
    shocks = mortality.states[:, 1 : year + 1, count:].reshape(mortality.paths, -1)
    return np.hstack([mortality.states[:, year, :count], shocks]).T


def _paths_at(process: MortalityProcess, year: int, state: Floats) -> MortalityPaths:
    """Return paths that have this `state_at` the year."""
    count, states = len(process.factors), np.zeros((state.shape[1], year + 1, len(process.labels)))
    states[:, year, :count] = state[:count].T
    states[:, 1:, count:] = state[count:].T.reshape(states[:, 1:, count:].shape)
    return MortalityPaths(process, states)


def _time_shapes(central: Floats, homes: Households, year: int) -> tuple[Floats, Floats]:
    """Return matrices to and from the shapes: `central` pensions times polynomials in time.

    They are orthogonal under the central payments, so what they miss is also nearly orthogonal
    to any smooth discount curve, and hardly reaches the value.
    """
    sizes = np.abs(homes.liabilities.level) + np.abs(homes.liabilities.linked)
    weights = central * sizes[-len(central) :]
    held = np.flatnonzero(weights > 1e-14 * weights.sum())
    root = np.sqrt(weights[held] / weights.sum())[:, None]
    times = np.interp(held, held[[0, -1]], [-1.0, 1.0]) if len(held) else held
    basis = np.linalg.qr(root * np.polynomial.chebyshev.chebvander(times, _SHAPES - 1))[0]
    analysis, shapes = np.zeros((2, len(central), basis.shape[1]))
    analysis[held] = basis * root / central[held, None]
    shapes[held] = basis / root * central[held, None]
    return analysis.T, shapes


def _stakes(homes: Households, weights: Floats, central: Floats, streams: slice) -> Floats:
    """Return roughly what rides on each life's surviving each coming year, (steps, lives)."""
    liabilities, parts = homes.liabilities, homes.liabilities.scheme.timing.parts
    sizes = (np.abs(liabilities.level) + np.abs(liabilities.linked))[-central.shape[2] :]
    payments = weights[:, :, None] * central * sizes
    stakes = np.zeros((len(homes.ages), central.shape[2]))
    np.add.at(stakes, homes.members[streams], payments[0])
    np.add.at(stakes, homes.spouses[streams], payments[1:].sum(axis=0))
    return np.cumsum(stakes[:, ::-1], axis=1)[:, ::-1][:, ::parts].T


def _effects(probes: Floats, stakes: Floats) -> Floats:
    """Return each state's effect on log death rates, (cells, state), weighted by what it moves."""
    weights = np.abs(stakes) * -np.expm1(-probes[:, :, 0])
    cells = weights > 1e-7 * weights.sum()
    moves = np.log(probes[cells][:, 1:] / probes[cells][:, :1])
    effects: Floats = moves * np.sqrt(weights[cells] / weights.sum())[:, None]
    return effects


def _design(rng: np.random.Generator, polynomials: StatePolynomials) -> Floats:
    """Return mirrored pairs of coordinates to fit at, shape (coordinates, points)."""
    odd = sum(len(monomial) % 2 for monomial in polynomials.monomials)
    pairs = round(1.3 * max(odd, len(polynomials.monomials) - 1 - odd)) + 3
    half = _DESIGN_DEVIATIONS * rng.standard_normal((len(polynomials.to_coordinates), pairs))
    return np.hstack([half, -half])


def _compress(
    table: Floats, weights: Floats, polynomials: StatePolynomials, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the blends of terms, and the core, that best stand for `table` (randomised SVD)."""
    degrees = np.array([len(monomial) for monomial in polynomials.monomials])
    importance = np.outer(factorial(np.arange(table.shape[1])) ** -0.5, 2.0**degrees)
    flat = (weights[:, None, None] * table * importance).reshape(len(table), -1)
    span = np.linalg.qr(flat.T @ rng.standard_normal((len(flat), _MOST_BLENDS)))[0]
    squares, axes = np.linalg.eigh((reduced := flat @ span).T @ reduced)
    directions = span @ axes[:, squares > _DROPPED**2]
    blends = (table * importance).reshape(len(table), -1) @ directions
    core = directions.reshape(*importance.shape, -1) / importance[:, :, None]
    return blends.T, core.transpose(0, 2, 1)
