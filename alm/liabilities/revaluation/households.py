"""The book's members and spouses, as a sum of products of plain survival curves.

A stream pays member + reversion × spouse × (1 − member), so it is three terms: the member's
survival, the spouse's, and their product.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike, NDArray

from alm.liabilities.liabilities import Liabilities
from alm.liabilities.scheme import SEXES
from scenarios.arrays import Floats
from scenarios.mortality.paths import CERTAIN_DEATH, MortalityPaths
from scenarios.mortality.process import LAST_AGE

Ints = NDArray[np.int_]

ONE = -1
"""Tables of survival and of amounts end in a row of ones, for terms that lack that factor."""


@dataclass(frozen=True)
class Terms:
    """Each is weight × survival[first] × survival[second] × amounts[stream], from retirement.

    Every array has shape (terms,). Weights are shares of the book's pensions.
    """

    first: Ints
    second: Ints
    streams: Ints
    years_to_retirement: Ints
    weights: Floats

    def __getitem__(self, kept: np.ndarray) -> "Terms":
        return Terms(*(column[kept] for column in vars(self).values()))

    def survival(self, table: Floats) -> Floats:
        """Return each term's product of two rows of `table`, shape (terms, …)."""
        products = table.take(self.first, axis=0)
        if len(pairs := np.flatnonzero(self.second != ONE)):
            rows = slice(pairs[0], pairs[-1] + 1)
            products[rows] *= table.take(self.second[rows], axis=0)
        return products


@dataclass(frozen=True)
class Households:
    """`sexes` and `ages` list the lives. `typical`, (streams,), is each stream's full pension."""

    liabilities: Liabilities
    sexes: NDArray[np.str_]
    ages: Ints
    typical: Floats
    terms: Terms

    @classmethod
    def of(cls, liabilities: Liabilities) -> "Households":
        book, lives, spouse = liabilities.book, liabilities.lives, liabilities.scheme.spouse
        typical = (
            book.pensions + liabilities.scheme.accrual * book.earners * book.years_to_retirement
        )
        typical = np.maximum(typical, 1e-12 * typical.sum())
        place = {life: position for position, life in enumerate(lives)}
        weights: dict[tuple[int, int, int, int], float] = defaultdict(float)
        for stream, (life, wait) in enumerate(
            zip(book.members, book.years_to_retirement, strict=True)
        ):
            # Pensions already in payment are the same on every path, so their terms can merge.
            payer, share = (stream if wait else ONE, wait), typical[stream] / typical.sum()
            weights[place[life], ONE, *payer] += share
            if reversion := share * spouse.share * spouse.married:
                partner = place[spouse.of(*life)]
                weights[partner, ONE, *payer] += reversion
                weights[min(place[life], partner), max(place[life], partner), *payer] -= reversion
        # Fixed pensions come first, and pairs of lives in the middle, so both are slices.
        order = sorted(weights, key=lambda t: (t[2] != ONE, (t[1] != ONE) == (t[2] == ONE)))
        first, second, streams, years_to_retirement = np.array(order, dtype=int).reshape(-1, 4).T
        terms = Terms(
            first, second, streams, years_to_retirement, np.array([weights[term] for term in order])
        )
        sexes, ages = np.array([sex for sex, _ in lives]), np.array([age for _, age in lives])
        return cls(liabilities, sexes, ages, typical, terms)

    def relative(self, amounts: Floats, dtype: DTypeLike) -> Floats:
        """Return the `amounts` that can vary over the typical ones, and then a row of ones."""
        varying = self.liabilities.book.waiting
        relative = np.empty((varying + 1, amounts.shape[1]), dtype)
        relative[ONE] = 1.0
        np.multiply(amounts[:varying], 1 / self.typical[:varying, None], out=relative[:ONE])
        return relative

    def rates(self, mortality: MortalityPaths, year: int, steps: int) -> Floats:
        """Return death rates in the `steps` years after `year`, shape (lives + 1, steps, paths).

        The last life is `ONE`, which never dies.
        """
        basis = self.liabilities.basis
        rates = np.full((len(self.ages) + 1, steps, mortality.paths), CERTAIN_DEATH)
        rates[ONE] = 0.0
        reached = self.ages[:, None] + year + np.arange(steps)
        for sex in SEXES:
            life, step = np.nonzero((self.sexes == sex)[:, None] & (reached < LAST_AGE))
            if len(life):
                cells = mortality.rates(basis.population(sex), reached[life, step], year + 1 + step)
                rates[life, step] = cells.T * basis.ratio(sex, reached[life, step])[:, None]
        return rates

    def in_payment(self, alive: Floats, amounts: Floats, year: int) -> Floats:
        """Return the pensions, (paths,), due after `year` to those `alive`, (lives + 1, paths)."""
        terms = self.terms[self.terms.years_to_retirement <= year]
        paid = terms.survival(alive) * self.relative(amounts, alive.dtype).take(terms.streams, 0)
        total: Floats = (terms.weights.astype(alive.dtype) @ paid) * self.typical.sum()
        return total
