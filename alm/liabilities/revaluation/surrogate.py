"""A fast stand-in for the forecast, at one year, of the pensions that will be in payment.

Survival so far and the pensions' amounts enter as they are. Survival from now on is a table of
terms × payments × polynomials in the mortality factors, fitted once to exact values and compressed
on its first two axes, so that a path costs a few small matrix products.

The work is in single precision, on shares of the book, so that no figure depends on its size.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from alm.liabilities.conditions import single
from alm.liabilities.revaluation.cohort_effects import CohortEffects
from alm.liabilities.revaluation.compression import compress, time_shapes
from alm.liabilities.revaluation.households import ONE, Households, Ints, Terms
from alm.liabilities.revaluation.polynomials import StatePolynomials
from scenarios.arrays import Floats
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

_NEGLIGIBLE_TERM, _LARGEST_MISS = 3e-7, 6e-5
"""Shares of the whole value: a term below the first is dropped, and a fit must beat the second."""

_PROBE = 1e-4
"""Log rates are linear in the state, so any step reads them. A small one cannot overflow."""

Forecast = Callable[[Floats], Floats]
"""From the streams' amounts to the pensions in payment at each later payment, (payments, paths)."""


@dataclass(frozen=True)
class Surrogate:
    """The state is 1, then the factors, then the cohort shocks so far.

    log_rates: each life's in the year just ended, as loadings on the state, (lives + 1, state).
    blends: (blends, terms). core: (shapes, blends, polynomials). shapes: (payments, shapes).
    """

    log_rates: Floats
    cohorts: CohortEffects
    polynomials: StatePolynomials
    terms: Terms
    blends: Floats
    core: Floats
    shapes: Floats

    @classmethod
    def fit(
        cls, homes: Households, sample: MortalityPaths, year: int, alive: Floats
    ) -> "Surrogate | None":
        """Fit to the spread of `sample`, or return None if death rates are too wild for that.

        `alive`, shape (lives + 1,), is the survival so far on the central forecast.
        """
        rng, count = np.random.default_rng(year), len(sample.process.factors)
        near = _log_rate_loadings(homes, sample.process, year, first=year - 1, steps=2)
        on_cohort_shocks = np.arange(near.shape[2]) > count
        cohorts = CohortEffects.of(near[:ONE, 1] * on_cohort_shocks)
        future = _Future.of(homes, sample.process, year, cohorts)

        terms, origin = cohorts.expand(homes.terms, len(homes.ages))
        so_far = single(homes.terms.survival(alive)[origin])
        central = future.payments(terms, np.zeros((count, 1)))[:, 0] * so_far[:, None]
        plain = central[np.diff(origin, prepend=-1) > 0]  # each term's first variant is itself
        analysis, shapes = time_shapes(plain.sum(axis=0), future.sizes)
        values = np.abs(central) @ future.sizes
        kept = values > _NEGLIGIBLE_TERM * values.sum()
        terms, so_far = terms[kept], so_far[kept]

        factors, effects = sample.states[:, year, :count], future.effects(homes.terms, plain)
        for polynomials in StatePolynomials.candidates(factors, effects):
            table, missed = future.tabulate(terms, polynomials, analysis, rng)
            if np.abs(so_far @ missed).max() < _LARGEST_MISS:
                blends, core = compress(table, so_far, polynomials.degrees, rng)
                return cls(near[:, 0], cohorts, polynomials, terms, blends, core, shapes)
        return None

    def advance(
        self, homes: Households, known: MortalityPaths, alive: Floats
    ) -> tuple[Floats, Floats, Forecast]:
        """Return the year's death rates, those `alive` after it, and the forecast from there."""
        count = len(known.process.factors)
        shocks = known.states[:, 1:, count:].reshape(known.paths, -1)
        columns = [np.ones((1, known.paths)), known.states[:, -1, :count].T, shocks.T]
        state = single(np.concatenate(columns))
        rates = np.exp(self.log_rates @ state)
        alive = np.exp(-rates) * single(alive)
        survival = self.terms.survival(self.cohorts.weights(alive, state))
        monomials = self.polynomials(state[1 : count + 1])
        fixed = int(np.sum(self.terms.streams == ONE))
        settled = self.blends[:, :fixed] @ survival[:fixed]

        def forecast(amounts: Floats) -> Floats:
            weighted = homes.relative(amounts, np.float32).take(self.terms.streams[fixed:], axis=0)
            if weighted.shape[1] == 1:
                blended = settled + (self.blends[:, fixed:] * weighted.T) @ survival[fixed:]
            else:
                weighted *= survival[fixed:]
                blended = settled + self.blends[:, fixed:] @ weighted
            pensions: Floats = (homes.typical.sum() * self.shapes) @ self._mix(blended, monomials)
            return pensions

        return rates, alive, forecast

    def _mix(self, blended: Floats, monomials: Floats) -> Floats:
        """Apply the core. The matrix product takes the longer axis: sums by path are slower."""
        core, long, short = self.core, monomials, blended
        if len(blended) > len(monomials):
            core, long, short = core.transpose(0, 2, 1), blended, monomials
        partial = (core.reshape(-1, len(long)) @ long).reshape(len(core), len(short), -1)
        mixed: Floats = np.einsum("asp,sp->ap", partial, short)
        return mixed


@dataclass(frozen=True)
class _Future:
    """What follows one year. log_rates: as loadings on 1 and the factors, (lives + 1, steps, …).

    lived: the share of each step that is over at each payment, (steps, payments).
    years, sizes: the year that each payment follows, and its relative size.
    """

    log_rates: Floats
    cohorts: CohortEffects
    lived: Floats
    years: Ints
    sizes: Floats

    @classmethod
    def of(
        cls, homes: Households, process: MortalityProcess, year: int, cohorts: CohortEffects
    ) -> "_Future":
        liabilities, parts = homes.liabilities, homes.liabilities.scheme.timing.parts
        steps, later = liabilities.years - year, slice(year * parts, None)
        log_rates = _log_rate_loadings(homes, replace(process, cohorts=()), year, year, steps)
        lived = single(liabilities.scheme.timing.lived(steps))
        sizes = (liabilities.level + liabilities.linked)[later]
        years = np.repeat(year + np.arange(steps), parts)
        return cls(log_rates, cohorts, lived, years, single(sizes / sizes.max()))

    def payments(self, terms: Terms, factors: Floats) -> Floats:
        """Return what the terms pay, (terms, points, payments), at (factors, points)."""
        state = np.vstack([np.ones(factors.shape[1]), factors], dtype=np.float32)
        rates = np.exp(state.T @ self.log_rates.transpose(0, 2, 1))
        hazards = (rates.reshape(-1, len(self.lived)) @ self.lived).reshape(*rates.shape[:2], -1)
        payments = terms.survival(self.cohorts.survival(hazards))
        due = terms.weights[:, None] * (self.years >= terms.years_to_retirement[:, None])
        payments *= single(due)[:, None]
        return payments

    def tabulate(
        self,
        terms: Terms,
        polynomials: StatePolynomials,
        analysis: Floats,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        """Return the fitted table, (terms, shapes, polynomials), and its misses, (terms, points).

        The misses are those of the first shape, which is the value as a share of the whole.
        """
        points, to_coefficients = polynomials.design(rng)
        payments = self.payments(terms, points)
        shaped = (payments.reshape(-1, len(analysis)) @ analysis).reshape(*payments.shape[:2], -1)
        table = np.tensordot(shaped, to_coefficients, (1, 1))
        return table, table[:, 0] @ polynomials(points) - shaped[:, :, 0]

    def effects(self, terms: Terms, central: Floats) -> Floats:
        """Return the effects on log rates, (cells, factors), weighted by what they move."""
        lives = np.eye(len(self.log_rates), dtype=np.float32)
        at_stake = (lives[terms.first] + lives[terms.second]).T @ central * self.sizes
        weights = np.abs(at_stake @ self.lived.T) * -np.expm1(-np.exp(self.log_rates[:, :, 0]))
        effects = self.log_rates[:, :, 1:] * np.sqrt(weights / (weights.sum() or 1.0))[:, :, None]
        return np.reshape(effects, (weights.size, -1))


def _log_rate_loadings(
    homes: Households, process: MortalityProcess, year: int, first: int, steps: int
) -> Floats:
    """Return how log rates after `first` load on the state at `year`, (lives + 1, steps, state)."""
    count, terms = len(process.factors), len(process.cohorts)
    units = _PROBE * np.eye(1 + count + year * terms)
    states = np.zeros((len(units), year + 1, count + terms))
    states[:, year, :count] = units[:, 1 : 1 + count]
    states[:, 1:, count:] = units[:, 1 + count :].reshape(len(units), year, terms)
    logs = np.log(np.maximum(homes.rates(MortalityPaths(process, states), first, steps), 1e-30))
    logs[:, :, 1:] = (logs[:, :, 1:] - logs[:, :, :1]) / _PROBE
    return single(logs)
