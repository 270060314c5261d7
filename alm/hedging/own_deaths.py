"""Sampling risk: the fund's own deaths, drawn at random given its death rates.

Members of one sex, age and retirement age are pooled as the number of equal pensions that has
the same variance, (Σ pension)² / Σ pension². The largest pensions stay out of the pools.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from alm.liabilities.conditions import Conditions
from alm.liabilities.groups import Group, group_members
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.life_basis import LifeBasis
from scenarios.arrays import Floats
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import LAST_AGE

_LARGE = 0.01
"""A member with more than this share of the fund's squared pensions is drawn apart."""


@dataclass(frozen=True)
class Chance:
    """What the fund's own luck adds to its costs, valued today; each (years + 1, paths).

    paid: to the benefits paid up to each year's end. reserve: to the value of those after it.
    """

    paid: Floats
    reserve: Floats

    def at(self, year: int) -> Floats:
        """Return both together, shape (paths,). Past the last year held, nothing changes."""
        row = min(year, len(self.paid) - 1)
        total: Floats = self.paid[row] + self.reserve[row]
        return total


@dataclass(frozen=True)
class Pool:
    """`lives` equal pensions, perhaps a fraction, whose holders die independently.

    values: today's value of what is due if all are alive at the end of year 1, 2, ….
    """

    member: tuple[str, int]
    spouse: tuple[str, int]
    lives: float
    values: Floats


@dataclass(frozen=True)
class OwnDeaths:
    """A fund's pools. A share `married` of members leave `spouse_share` of their pension."""

    pools: tuple[Pool, ...]
    basis: LifeBasis
    married: float = 0.0
    spouse_share: float = 0.0

    @classmethod
    def of(
        cls,
        members: pd.DataFrame,
        liabilities: Liabilities,
        conditions: Conditions,
        dispersion: float = 0.0,
    ) -> "OwnDeaths":
        """Pool `members`. `dispersion` is the deviation of a row's pensions over their mean."""
        groups = group_members(members, liabilities, conditions)
        pools = tuple(_pools(groups, liabilities.times, dispersion))
        spouse = liabilities.scheme.spouse
        return cls(pools, liabilities.basis, spouse.married, spouse.share)

    @property
    def has_spouses(self) -> bool:
        return self.married * self.spouse_share > 0

    def draw(self, mortality: MortalityPaths, years: int, rng: np.random.Generator) -> Chance:
        """Draw deaths year by year, on each of the paths of the fund's death rates."""
        chance = Chance(*np.zeros((2, years + 1, mortality.paths)))
        central = MortalityPaths.central(mortality.process)
        for pool in self.pools:
            term = min(years, len(pool.values))
            members, widows = self._surprises(pool, mortality, term, rng)
            to_member, to_widow = self._annuities(pool, central)[:, 1 : term + 1, None]
            due = pool.values[:term, None]
            chance.paid[1 : term + 1] += due * (members + self.spouse_share * widows)
            chance.reserve[1 : term + 1] += to_member * members + to_widow * widows
        return Chance(np.cumsum(chance.paid, axis=0), chance.reserve)

    def _surprises(
        self, pool: Pool, mortality: MortalityPaths, term: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Return drawn less expected shares of members alive, and of widows: each (term, paths)."""
        lives = _whole_lives(pool.lives, mortality.paths, rng)
        stay = self._stay(pool.member, mortality, term)
        alive = np.empty((term + 1, mortality.paths), dtype=int)
        alive[0] = lives
        for year in range(term):
            alive[year + 1] = rng.binomial(alive[year], stay[year])
        expected = np.cumprod(stay, axis=0)
        members = alive[1:] / lives - expected
        if not self.has_spouses:
            return members, np.zeros((term, 1))

        # A spouse's life is independent of the member's, so it matters only at the member's death.
        spouse_stays = self._stay(pool.spouse, mortality, term)
        has_spouse = self.married * np.cumprod(spouse_stays, axis=0)
        widows = rng.binomial(-np.diff(alive, axis=0), has_spouse)
        for year in range(1, term):
            widows[year] += rng.binomial(widows[year - 1], spouse_stays[year])
        return members, widows / lives - has_spouse * (1 - expected)

    def _annuities(self, pool: Pool, central: MortalityPaths) -> Floats:
        """Return the value of what is due after each year to members and widows, (2, years + 1)."""
        term = len(pool.values)
        stay = self._stay(pool.member, central, term)[:, 0]
        spouse_stays = (
            self._stay(pool.spouse, central, term)[:, 0] if self.has_spouses else 0 * stay
        )
        widowed = (1 - stay) * self.married * np.cumprod(spouse_stays)
        member, widow = annuities = np.zeros((2, term + 1))
        for year in reversed(range(term)):
            as_widow = self.spouse_share * pool.values[year] + widow[year + 1]
            widow[year] = spouse_stays[year] * as_widow
            member[year] = stay[year] * (pool.values[year] + member[year + 1])
            member[year] += widowed[year] * as_widow
        return annuities

    def _stay(self, life: tuple[str, int], mortality: MortalityPaths, term: int) -> Floats:
        """Return the chance of living through each year, shape (term, paths)."""
        return np.exp(-self.basis.cohort_rates(mortality, *life, term).T)


def _whole_lives(
    lives: float, paths: int, rng: np.random.Generator
) -> "np.typing.NDArray[np.int_]":
    """Round up or down on each path, so that the variance, which goes as 1 / lives, is kept."""
    fewer = int(lives)
    return fewer + (rng.random(paths) < (lives - fewer) * (fewer + 1) / lives)


def _pools(groups: Sequence[Group], times: Floats, dispersion: float) -> Iterator[Pool]:
    merged = _merged(groups)
    # A row's pensions can be no more concentrated than in one member's hands.
    squares = [
        group.counts * group.pensions**2 * np.clip(group.counts, 1, 1 + dispersion**2)
        for group in merged
    ]
    large = _LARGE * sum(each.sum() for each in squares)
    # A payment inside a year goes to those alive then: a blend of the year's start and end.
    ends = np.arange(1, np.ceil(times.max()) + 1)
    to_year_ends = np.maximum(1 - np.abs(times[:, None] - ends), 0.0)
    for group, square in zip(merged, squares, strict=True):
        member, spouse = (group.sex, group.age), (group.spouse_sex, group.spouse_age)
        values = (group.values @ to_year_ends)[: LAST_AGE - min(group.age, group.spouse_age)]
        apart = group.pensions**2 > large
        for rows in (*np.flatnonzero(apart)[:, None], np.flatnonzero(~apart)):
            if (total := group.counts[rows] @ group.pensions[rows]) > 0 and len(values):
                yield Pool(member, spouse, max(total**2 / square[rows].sum(), 1.0), total * values)


def _merged(groups: Sequence[Group]) -> list[Group]:
    """Join the active and the deferred who retire together: their values differ by a factor."""
    alike = defaultdict(list)
    for group in groups:
        if group.values.any():
            alike[group.sex, group.age, np.count_nonzero(group.values)].append(group)
    return [
        replace(
            first,
            counts=np.concatenate([each.counts for each in (first, *rest)]),
            pensions=np.concatenate(
                [each.pensions * each.values.sum() / first.values.sum() for each in (first, *rest)]
            ),
        )
        for first, *rest in alike.values()
    ]
