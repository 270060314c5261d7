"""Cohort effects that come to light on the way, each of which scales all of one life's rates.

Survival is expanded in Chebyshev polynomials of its life's effect. Each degree acts as one more
life, a variant, so the many cohort shocks never enter the polynomials of the shared state.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev

from alm.liabilities.revaluation.households import ONE, Ints, Terms
from scenarios.arrays import Floats

_DEVIATIONS = 5.0
"""The expansion covers effects up to this many standard deviations."""

_ACCURACY, _MOST_DEGREES = 3e-4, 24


@dataclass(frozen=True)
class CohortEffects:
    """`lives` have an effect, which `loadings`, (lives, state), give as a share of its `reach`.

    A table of variants holds every life, then these lives again for each degree from 1, then ONE.
    """

    lives: Ints
    loadings: Floats
    reach: Floats
    degrees: int

    @classmethod
    def of(cls, loadings: Floats) -> "CohortEffects":
        """Expand for log death rates with `loadings`, (all lives, state), on unit shocks."""
        reach = _DEVIATIONS * np.linalg.norm(loadings, axis=1)
        lives = np.flatnonzero(reach > 1e-9)
        # Survival is bounded within π/2 of the real line, which sets how fast the series converges.
        rate = np.arcsinh(np.pi / 2 / reach.max(initial=1e-9))
        degrees = min(int(np.ceil(-np.log(_ACCURACY) / rate)), _MOST_DEGREES)
        shares = (loadings[lives] / reach[lives, None]).astype(np.float32)
        return cls(lives, shares, reach[lives], degrees)

    def survival(self, hazards: Floats) -> Floats:
        """Return the variants' survival, from `hazards`, (lives + 1, points, payments)."""
        plain: Floats = np.exp(-hazards)
        if not len(self.lives):
            return plain
        nodes = chebyshev.chebpts1(self.degrees)
        scales = np.exp(np.outer(nodes, self.reach)).astype(hazards.dtype)
        to_series = np.linalg.inv(chebyshev.chebvander(nodes, self.degrees - 1))
        at_nodes = np.exp(-scales[:, :, None, None] * hazards[self.lives])
        series = np.tensordot(to_series.astype(hazards.dtype), at_nodes, axes=1)
        plain[self.lives] = series[0]
        return np.concatenate([plain[:ONE], *series[1:], plain[ONE:]])

    def weights(self, alive: Floats, state: Floats) -> Floats:
        """Return the variants' weights, from survival so far, (lives + 1, paths), and the state."""
        if not len(self.lives):
            return alive
        effect = np.clip(self.loadings @ state, -1, 1)
        series = [alive[self.lives], alive[self.lives] * effect]
        while len(series) < self.degrees:
            series.append(2 * effect * series[-1] - series[-2])
        return np.concatenate([alive[:ONE], *series[1 : self.degrees], alive[ONE:]])

    def expand(self, terms: Terms, count: int) -> tuple[Terms, Ints]:
        """Return `terms`, on `count` lives, for each pair of variants; and each one's origin."""
        rows = np.full((count + 1, self.degrees), ONE)
        rows[:count, 0] = np.arange(count)
        added = count + np.arange(len(self.lives) * (self.degrees - 1))
        rows[self.lives, 1:] = added.reshape(self.degrees - 1, len(self.lives)).T
        degree = np.arange(self.degrees)
        exists = (rows != ONE) | (degree == 0)
        pairs = exists[terms.first, :, None] & exists[terms.second, None, :]
        origin, first, second = np.nonzero(pairs & (np.add.outer(degree, degree) < self.degrees))
        each = terms[origin]
        return replace(
            each, first=rows[each.first, first], second=rows[each.second, second]
        ), origin
