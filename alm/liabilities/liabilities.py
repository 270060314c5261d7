"""A fund's expected benefits and their value, worked out life by life on any path and year."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd

from alm.liabilities.book import Book, Life
from alm.liabilities.conditions import Conditions, add_spread
from alm.liabilities.indexation import Increases, Indexation
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.members import book_of
from alm.liabilities.scheme import Scheme
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.paths import DeathRates, MortalityPaths
from scenarios.mortality.process import LAST_AGE

Indices = Mapping[Indexation, Floats]
"""Each rule's log index at the ends of years 0, 1, 2, …, shape (years + 1, paths)."""


@dataclass(frozen=True)
class Liabilities:
    """A fund's benefits, to be valued on any paths of mortality and `Conditions`.

    Each payment is the book's surviving pensions × (level + linked × the index of increases).
    `level` and `linked` have shape (times,). For members they are 0, and the part of a year's
    pension that is paid at once. An actuary's cash flows set both, and the book only says how
    they respond to longevity; if it is empty, they do not.
    Methods that take or give arrays by stream or payment have paths on the last axis.
    """

    book: Book
    level: Floats
    linked: Floats
    scheme: Scheme = field(default_factory=Scheme)
    basis: LifeBasis = field(default_factory=LifeBasis)
    discount_spread: float = 0.0

    @classmethod
    def from_members(
        cls,
        members: pd.DataFrame,
        scheme: Scheme | None = None,
        *,
        mortality_scale: float = 1.0,
        discount_spread: float = 0.0,
    ) -> "Liabilities":
        """Return the liabilities of `members`, whose death rates are a multiple of the nation's.

        The columns are `sex`, `age`, `status`, `pension` (a year, per member) and, optionally,
        `count` and `retirement_age`. Values are interpolated between whole ages.
        """
        scheme = scheme or Scheme()
        book, parts = book_of(members, scheme), scheme.timing.parts
        years = LAST_AGE + 1 - min(age for _, age in scheme.spouse.lives_with(book.members))
        part, basis = np.full(years * parts, 1 / parts), LifeBasis().scaled(mortality_scale)
        return cls(book, 0 * part, part, scheme, basis, discount_spread)

    @property
    def years(self) -> int:
        """The number of years in which anything may be paid."""
        return len(self.level) // self.scheme.timing.parts

    @property
    def times(self) -> Floats:
        """The time of each payment, in years from today."""
        return self.scheme.timing.times(self.years)

    @property
    def lives(self) -> list[Life]:
        """The cohorts of members and spouses, in order of sex and age."""
        return self.scheme.spouse.lives_with(self.book.members)

    @property
    def sexes(self) -> list[str]:
        return sorted({sex for sex, _ in self.lives})

    @property
    def responds_to_longevity(self) -> bool:
        return bool(self.book.members)

    @property
    def follows_inflation(self) -> bool:
        return bool(self.linked.any()) and any(rule.follows_inflation for rule in self.scheme.rules)

    def scaled(self, factor: float) -> "Liabilities":
        """Return the liabilities with every benefit multiplied by `factor`."""
        return replace(self, level=factor * self.level, linked=factor * self.linked)

    def on(self, basis: LifeBasis) -> "Liabilities":
        return replace(self, basis=basis)

    def present_value(self, mortality: DeathRates, conditions: Conditions) -> Floats:
        """Return today's value of all benefits if people die as `mortality` says, (paths,)."""
        return self._value(0, mortality, conditions)

    def value_at(self, year: int, mortality: MortalityPaths, conditions: Conditions) -> Floats:
        """Return the value at the end of `year` of later benefits, on what is known then."""
        return self._value(year, mortality.known_at(year, mortality.drift), conditions)

    def payments(self, mortality: DeathRates, conditions: Conditions, year: int = 0) -> Floats:
        """Return each nominal payment, (paths, times), with inflation known up to `year`."""
        indices = self.indices(conditions, year)
        pensions = self.surviving(mortality, self.amounts(indices, year))
        return (pensions * self.uplift(indices)).T

    def cash_flows(self, mortality: DeathRates, conditions: Conditions, year: int = 0) -> Floats:
        """Return each year's nominal benefits, (paths, years), with inflation known to `year`."""
        payments = self.payments(mortality, conditions, year)
        by_year: Floats = payments.reshape(len(payments), self.years, -1).sum(axis=2)
        return by_year

    def payment_values(self, mortality: DeathRates, conditions: Conditions) -> Floats:
        """Return today's value of each payment on the first path, shape (times,)."""
        values: Floats = self.payments(mortality, conditions)[0] * self.discount(conditions)[:, 0]
        return values

    def survival(self, mortality: DeathRates, sex: str, age: int) -> Floats:
        """Return the share of a cohort that is alive at each payment, shape (paths, times)."""
        alive = self._while_alive(mortality, sex, age)
        return np.pad(alive, ((0, len(self.times) - len(alive)), (0, 0))).T

    def discount(self, conditions: Conditions, year: int = 0) -> Floats:
        """Return discount factors at `year` for the payments after it, shape (payments, paths)."""
        logs = conditions.log_discounts(year, self.years - year)
        return self.scheme.timing.growth(add_spread(logs, self.discount_spread))

    def indices(
        self,
        conditions: Conditions,
        year: int,
        stand_ins: Mapping[Indexation, Increases] | None = None,
    ) -> Indices:
        """Return the increases granted up to `year` and expected after it, accumulated."""
        if not 0 <= year <= conditions.years:
            raise InputError(
                f"The conditions cover years 0 to {conditions.years}, not {year}. Give more years."
            )
        book, ahead = self.book, self.years - year
        means = conditions.expected_log_inflation(year, ahead)
        paths = max(means.shape[1], len(conditions.log_inflation))
        indices = {}
        for rule in self.scheme.rules:
            # Other rules end with the last retirement.
            term = (
                self.years
                if rule == self.scheme.indexation
                else int(book.years_to_retirement.max(initial=0))
            )
            past, increases = min(year, term), (stand_ins or {}).get(rule, rule)
            logs = np.zeros((term + 1, paths if rule.follows_inflation else 1), means.dtype)
            columns, later = slice(logs.shape[1]), slice(term - past)
            logs[1 : past + 1] = increases.granted(conditions.log_inflation.T[:past, columns])
            deviations = conditions.outlook.deviation[later]
            logs[past + 1 :] = increases.expected(means[later, columns], deviations)
            indices[rule] = accumulate(logs)
        return indices

    def amounts(self, indices: Indices, service: int) -> Floats:
        """Return each stream's pensions at retirement over the index then, (streams, paths).

        Active members have accrued for `service` years from today, or until they retire.
        """
        book, scheme, young = self.book, self.scheme, slice(self.book.waiting)
        years_to_retirement = book.years_to_retirement[young]
        until = slice(int(years_to_retirement.max(initial=0)) + 1)

        def gain(rule: Indexation, over: Indexation = scheme.indexation) -> Floats:
            if rule == over:
                return np.ones((until.stop, 1))
            return np.exp(indices[rule][until] - indices[over][until]).astype(float, copy=False)

        active = book.active[young, None]
        if scheme.accrual:
            earned = gain(scheme.wages, over=scheme.while_active)
            earned[0] = 0.0
            years = accumulate(earned)[np.minimum(years_to_retirement, service)]
            active = active + scheme.accrual * book.earners[young, None] * years
        deferred, employed = gain(scheme.while_deferred), gain(scheme.while_active)
        paths = max(each.shape[1] for each in (deferred, employed, active))
        amounts = np.empty((len(book.years_to_retirement), paths))
        np.multiply(employed[years_to_retirement], active, out=amounts[young])
        amounts[young] += deferred[years_to_retirement] * book.inactive_pensions[young, None]
        amounts[book.waiting :] = book.pensions[book.waiting :, None]
        return amounts

    def uplift(self, indices: Indices, first: int = 0, last: int | None = None) -> Floats:
        """Return what a surviving pension of 1 pays in years first + 1…last, (payments, paths)."""
        timing, last = self.scheme.timing, self.years if last is None else last
        payments = slice(first * timing.parts, last * timing.parts)
        uplift = timing.growth(indices[self.scheme.indexation][first : last + 1])
        uplift *= self.linked[payments, None]
        if self.level.any():
            uplift += self.level[payments, None]
        return uplift

    def surviving(self, mortality: DeathRates, amounts: Floats) -> Floats:
        """Return the `amounts` that are in payment to members or spouses, shape (times, paths)."""
        book, spouse, parts = self.book, self.scheme.spouse, self.scheme.timing.parts
        if not book.members:
            return np.ones((len(self.times), 1))

        # Streams are sorted by couple, so each cohort is worked out once, and few are held.
        alive: Callable[..., Floats] = lru_cache(maxsize=2)(
            lambda life: self._while_alive(mortality, *life)
        )
        paths = max(alive(book.members[0]).shape[1], amounts.shape[1])
        total = np.zeros((len(self.times), paths))
        for life, first, amount in zip(
            book.members, book.years_to_retirement * parts, amounts, strict=True
        ):
            member = alive(life)[first:]
            total[first : first + len(member)] += amount * member
            if spouse.share:
                widowed = spouse.share * spouse.married * alive(spouse.of(*life))[first:]
                widowed[: len(member)] *= 1 - member[: len(widowed)]
                total[first : first + len(widowed)] += amount * widowed
        return total

    def _while_alive(self, mortality: DeathRates, sex: str, age: int) -> Floats:
        """Return survival to each payment up to the year of certain death, (payments, paths)."""
        term = min(max(LAST_AGE + 1 - age, 1), self.years)
        rates = self.basis.cohort_rates(mortality, sex, age, term).T
        logs = np.zeros((term + 1, rates.shape[1]))
        np.negative(rates, out=logs[1:])
        return self.scheme.timing.growth(accumulate(logs))

    def _value(self, year: int, mortality: DeathRates, conditions: Conditions) -> Floats:
        year = min(year, self.years)
        later = self.payments(mortality, conditions, year).T[year * self.scheme.timing.parts :]
        value: Floats = (later * self.discount(conditions, year)).sum(axis=0)
        return value


def accumulate(rows: Floats) -> Floats:
    """Replace each row by the sum so far. With many columns, this beats `np.cumsum` severalfold."""
    if rows[:1].size < 200:
        return np.cumsum(rows, axis=0, out=rows)
    for before, row in pairwise(rows):
        row += before
    return rows
