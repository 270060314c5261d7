"""The book's members and spouses from some year on, as sums of plain survival curves.

A stream pays member + reversion × spouse × (1 − member), so it is three terms: the member's
survival, the spouse's, and their product. Each term is survival so far × survival from now on.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alm.fund.liabilities import Liabilities, accumulate
from alm.fund.scheme import SEXES
from scenarios.arrays import Floats
from scenarios.mortality.paths import CERTAIN_DEATH, MortalityPaths
from scenarios.mortality.process import LAST_AGE

Ints = NDArray[np.int_]


@dataclass(frozen=True)
class Households:
    """`sexes` and `ages` list the lives. `members` and `spouses` give each stream's, (streams,)."""

    liabilities: Liabilities
    sexes: NDArray[np.str_]
    ages: Ints
    members: Ints
    spouses: Ints

    @classmethod
    def of(cls, liabilities: Liabilities) -> "Households":
        lives, spouse = liabilities.lives, liabilities.scheme.spouse
        place = {life: position for position, life in enumerate(lives)}
        members = liabilities.book.members
        spouses = [spouse.of(*life) for life in members] if spouse.share else members
        return cls(
            liabilities,
            np.array([sex for sex, _ in lives], dtype=str),
            np.array([age for _, age in lives], dtype=int),
            np.array([place[life] for life in members], dtype=int),
            np.array([place[life] for life in spouses], dtype=int),
        )

    @property
    def signs(self) -> Floats:
        """What each kind of term is multiplied by, shape (kinds,)."""
        spouse = self.liabilities.scheme.spouse
        reversion = spouse.share * spouse.married
        return np.array([1.0, reversion, -reversion] if reversion else [1.0])

    def streams_at(self, year: int) -> slice:
        """Return the streams in which someone may live at `year`. The book runs young to old."""
        youngest = np.minimum(self.ages[self.members], self.ages[self.spouses])
        return slice(int(np.flatnonzero(youngest + year <= LAST_AGE).max(initial=-1)) + 1)

    def terms(self, alive: Floats, streams: slice) -> Floats:
        """Return the terms, (kinds, streams, …), from the lives' survival, (lives, …)."""
        members = self.members[streams]
        terms = np.empty((len(self.signs), len(members), *alive.shape[1:]))
        alive.take(members, axis=0, out=terms[0], mode="clip")
        if len(terms) > 1:
            alive.take(self.spouses[streams], axis=0, out=terms[1], mode="clip")
            np.multiply(terms[0], terms[1], out=terms[2])
        return terms

    def rates(self, mortality: MortalityPaths, year: int, steps: int) -> Floats:
        """Return death rates in the `steps` years after `year`, shape (steps, lives, paths)."""
        basis = self.liabilities.basis
        rates = np.full((steps, len(self.ages), mortality.paths), CERTAIN_DEATH)
        elapsed = year + np.arange(steps)[:, None]
        for sex in SEXES:
            step, life = np.nonzero((self.sexes == sex) & (self.ages + elapsed < LAST_AGE))
            if len(life):
                ages = self.ages[life] + year + step
                cells = mortality.rates(basis.population(sex), ages, year + 1 + step).T
                cells *= basis.ratio(sex, ages)[:, None]
                rates[step, life] = cells
        return rates

    def survival(self, rates: Floats) -> Floats:
        """Return survival through `rates` to each payment, shape (lives, payments, paths)."""
        logs = np.zeros((len(rates) + 1, *rates.shape[1:]))
        np.negative(rates, out=logs[1:])
        alive = self.liabilities.scheme.timing.growth(accumulate(logs))
        return alive.transpose(1, 0, 2)

    def due(self, year: int, payments: int) -> NDArray[np.bool_]:
        """Return whether each stream has retired at each payment after `year`, (streams, …)."""
        years = year + np.arange(payments) // self.liabilities.scheme.timing.parts
        return years >= self.liabilities.book.waits[:, None]
