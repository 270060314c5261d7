"""A fast stand-in for the forecast, at one year, of the pensions that will be in payment.

Survival so far and the pensions' amounts enter as they are. Survival from now on is a table of
terms × payments × polynomials in the mortality factors, fitted once to exact values and compressed
on its first two axes, so that a path costs a few small matrix products.

The work is in single precision, on shares of the book, so that no figure depends on its size.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from alm.fund.revaluation.cohort_effects import CohortEffects
from alm.fund.revaluation.compression import compress, time_shapes
from alm.fund.revaluation.households import ONE, Households, Terms
from alm.fund.revaluation.polynomials import StatePolynomials
from scenarios.arrays import Floats
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

_NEGLIGIBLE_TERM = 3e-7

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
    ) -> "Surrogate":
        """Fit to the spread of `sample`. `alive`, (lives + 1,), is the central survival so far."""
        rng, count = np.random.default_rng(year), len(sample.process.factors)
        near = _log_rate_loadings(homes, sample.process, year, first=year - 1, steps=2)
        cohorts = CohortEffects.of(near[:ONE, 1] * (np.arange(near.shape[2]) > count))
        future = _Future.of(homes, sample.process, year, cohorts)

        terms, origin = cohorts.expand(homes.terms, len(homes.ages))
        so_far = homes.terms.survival(alive)[origin].astype(np.float32)
        central = future.payments(terms, np.zeros((count, 1)))[:, 0] * so_far[:, None]
        plain = np.diff(origin, prepend=-1) > 0
        analysis, shapes = time_shapes(central[plain].sum(axis=0), future.sizes)
        factors = sample.states[:, year, :count]
        effects = future.effects(homes.terms, central[plain])
        polynomials = StatePolynomials.choose(factors.T @ factors / len(factors), effects)

        values = np.abs(central) @ future.sizes
        kept = values > _NEGLIGIBLE_TERM * values.sum()
        points, to_coefficients = polynomials.design(rng)
        payments = future.payments(terms[kept], points)
        shaped = payments.reshape(-1, len(shapes)) @ analysis.astype(np.float32)
        table = to_coefficients.astype(np.float32) @ shaped.reshape(*payments.shape[:2], -1)
        blends, core = compress(table, so_far[kept], polynomials.degrees, rng)
        return cls(near[:, 0], cohorts, polynomials, terms[kept], blends, core, shapes)

    def advance(
        self, homes: Households, known: MortalityPaths, alive: Floats
    ) -> tuple[Floats, Floats, Forecast]:
        """Return the year's death rates, those `alive` after it, and the forecast from there."""
        count = len(known.process.factors)
        shocks = known.states[:, 1:, count:].reshape(known.paths, -1)
        columns = [np.ones((1, known.paths)), known.states[:, -1, :count].T, shocks.T]
        state = np.concatenate(columns, dtype=np.float32)
        rates = np.exp(self.log_rates @ state)
        alive = np.exp(-rates) * alive.astype(np.float32, copy=False)
        survival = self.terms.survival(self.cohorts.weights(alive, state))
        monomials = self.polynomials(state[1 : count + 1])

        def forecast(amounts: Floats) -> Floats:
            relative = homes.relative(amounts, np.float32)
            if relative.shape[1] == 1:
                blended = (self.blends * relative[self.terms.streams].T) @ survival
            else:
                weighted = relative.take(self.terms.streams, axis=0)
                blended = self.blends @ np.multiply(weighted, survival, out=weighted)
            pensions: Floats = (homes.typical.sum() * self.shapes) @ self._mix(blended, monomials)
            return pensions

        return rates, alive, forecast

    def _mix(self, blended: Floats, monomials: Floats) -> Floats:
        """Apply the core. The matrix product takes the longer axis, as the sum by path is slower."""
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
    years: Floats
    sizes: Floats

    @classmethod
    def of(
        cls, homes: Households, process: MortalityProcess, year: int, cohorts: CohortEffects
    ) -> "_Future":
        liabilities, parts = homes.liabilities, homes.liabilities.scheme.timing.parts
        steps, later = liabilities.years - year, slice(year * parts, None)
        log_rates = _log_rate_loadings(homes, replace(process, cohorts=()), year, year, steps)
        lived = liabilities.scheme.timing.lived(steps).astype(np.float32)
        sizes = (np.abs(liabilities.level) + np.abs(liabilities.linked))[later]
        years = np.repeat(year + np.arange(steps), parts)
        return cls(log_rates, cohorts, lived, years, (sizes / sizes.max()).astype(np.float32))

    def payments(self, terms: Terms, factors: Floats) -> Floats:
        """Return the terms from now on, (terms, points, payments), at `factors`, (factors, points)."""
        state = np.vstack([np.ones(factors.shape[1]), factors], dtype=np.float32)
        rates = np.exp(state.T @ self.log_rates.transpose(0, 2, 1))
        hazards = (rates.reshape(-1, len(self.lived)) @ self.lived).reshape(*rates.shape[:2], -1)
        payments = terms.survival(self.cohorts.survival(hazards))
        due = terms.weights[:, None] * (self.years >= terms.waits[:, None])
        payments *= due.astype(np.float32)[:, None]
        return payments

    def effects(self, terms: Terms, central: Floats) -> Floats:
        """Return the factors' effects on log rates, (cells, factors), weighted by what they move."""
        at_stake = np.zeros((len(self.log_rates), central.shape[1]))
        for lives in (terms.first, terms.second):
            np.add.at(at_stake, lives, central * self.sizes.astype(float))
        weights = np.abs(at_stake @ self.lived.T) * -np.expm1(-np.exp(self.log_rates[:, :, 0]))
        effects = self.log_rates[:, :, 1:] * np.sqrt(weights / (weights.sum() or 1.0))[:, :, None]
        return effects.reshape(weights.size, -1)


def _log_rate_loadings(
    homes: Households, process: MortalityProcess, year: int, first: int, steps: int
) -> Floats:
    """Return how log rates after `first` load on the state at `year`, (lives + 1, steps, state)."""
    count, terms = len(process.factors), len(process.cohorts)
    units = np.eye(1 + count + year * terms)
    states = np.zeros((len(units), year + 1, count + terms))
    states[:, year, :count] = units[:, 1 : 1 + count]
    states[:, 1:, count:] = units[:, 1 + count :].reshape(len(units), year, terms)
    logs = np.log(np.maximum(homes.rates(MortalityPaths(process, states), first, steps), 1e-30))
    logs[:, :, 1:] -= logs[:, :, :1]
    return logs.astype(np.float32)
