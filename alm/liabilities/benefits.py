"""What is paid to whom, given death rates and inflation. It knows no discount rate.

In each tranche, a pension P that starts in n years pays at time t

    P × R(n) × I(t) / I(n) × [(1 − c) S(t) + share × married × S′(t) (1 − S(t))]

and a lump sum of c × factor × P × R(n) × S(n) at time n. R is its revaluation, I its indexation,
c the share commuted, and S and S′ the survival of the member and of the spouse.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from alm.liabilities.book import Book, Life
from alm.liabilities.conditions import Conditions
from alm.liabilities.indexation import Indexation, accumulate
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.members import book_of, checked
from alm.liabilities.scheme import Scheme, Timing
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.paths import DeathRates
from scenarios.mortality.process import LAST_AGE

Indices = Mapping[Indexation, Floats]
"""Each rule's log index at the ends of years 0, 1, 2, …, shape (years + 1, paths)."""


class StreamAmounts(NamedTuple):
    """P × R(n) / I(n), in its three parts, each (tranches, streams, paths).

    member: after commutation. spouse: times the share married. lump_sum: due at retirement.
    """

    member: Floats
    spouse: Floats
    lump_sum: Floats


def household_pension(
    member: Floats, spouse: Floats, alive: Floats | float, spouse_alive: Floats | float
) -> Floats:
    """Return the expected pension: the member's while alive, and then the surviving spouse's."""
    return member * alive + spouse * (spouse_alive * (1 - alive))


@dataclass(frozen=True)
class Benefits:
    """A fund's promises. Arrays by stream or by payment have paths on the last axis.

    profile: what a surviving pension of 1 pays at each of `times`, before increases, shape
    (tranches, times). For members it is the part of a year's pension that is paid at once. An
    actuary's cash flows set it, and their book only says how they respond to longevity, if at all.

    ```python
    members = pd.DataFrame([{"sex": "male", "age": 70, "status": "pensioner", "pension": 9e3}])
    alm.Benefits.from_members(members, alm.Scheme(indexation=alm.Indexation(cap=0.05)))
    ```
    """

    book: Book
    profile: Floats
    scheme: Scheme = field(default_factory=Scheme)
    life_basis: LifeBasis = field(default_factory=LifeBasis)
    members: pd.DataFrame | None = field(default=None, repr=False)

    @classmethod
    def from_members(
        cls,
        members: pd.DataFrame,
        scheme: Scheme | None = None,
        life_basis: LifeBasis | None = None,
    ) -> "Benefits":
        """Return the benefits of `members`. Values are interpolated between whole ages.

        The columns are `sex`, `age`, `status`, and `pension` (a year, per member) or else
        `pension:<name>` for each tranche. `count`, `retirement_age`, `spouse_pension` and
        `dependant` (true for one who leaves no spouse's pension) are optional.
        """
        scheme = scheme or Scheme()
        members = checked(members, scheme)
        if not (book := book_of(members, scheme)).members:
            raise InputError("No member has a pension. Check the counts and the pensions.")
        benefits = cls(book, np.zeros((0, 0)), scheme, life_basis or LifeBasis(), members)
        years = LAST_AGE + 1 - min(life.age for life in benefits.lives)
        shares = [1.0] * benefits.has_lump_sums + [1 / scheme.timing.parts] * scheme.timing.parts
        return replace(benefits, profile=np.tile(shares, (len(scheme.all_tranches), years)))

    @property
    def has_lump_sums(self) -> bool:
        return self.scheme.commutation.share > 0

    @property
    def timing(self) -> Timing:
        """When in each year anything is paid: any lump sums at its start, then the pensions."""
        return Timing((0.0,) * self.has_lump_sums + tuple(self.scheme.timing.fractions))

    @property
    def years(self) -> int:
        """The number of years in which anything may be paid."""
        return int(self.profile.shape[1]) // self.timing.parts

    @property
    def times(self) -> Floats:
        """The time of each payment, in years from today."""
        return self.timing.times(self.years)

    @cached_property
    def households(self) -> list[tuple[Life, Life | None]]:
        """Each stream's member, and the spouse if the stream has a pension for one."""
        book, spouse = self.book, self.scheme.spouse
        accruing = spouse.share * self.scheme.accrual * book.earners
        wed = book.spouse_pensions.sum(axis=(0, 1)) + accruing > 0
        return [
            (life, spouse.of(life) if has else None)
            for life, has in zip(book.members, wed, strict=True)
        ]

    @property
    def lives(self) -> list[Life]:
        """The cohorts of members and spouses, in order of sex and age."""
        return sorted({life for home in self.households for life in home if life})

    @property
    def sexes(self) -> list[str]:
        return sorted({life.sex for life in self.lives})

    @property
    def responds_to_longevity(self) -> bool:
        return bool(self.book.members)

    @property
    def follows_inflation(self) -> bool:
        return any(rule.follows_inflation for rule in self.scheme.rules)

    def of(self, mask: ArrayLike) -> "Benefits":
        """Return the benefits of some rows of the members. They add up to the whole."""
        if not (part := self.part(mask)).book.members:
            raise InputError("None of the members chosen has a pension. Choose others.")
        return part

    def part(self, mask: ArrayLike) -> "Benefits":
        """Return the same as `of`, but with an empty book where none of the rows has a pension."""
        if self.members is None:
            raise InputError("Cash flows have no members to choose among. Give members instead.")
        chosen = np.asarray(mask)
        if chosen.dtype != bool or chosen.shape != (len(self.members),):
            raise InputError(f"Choose members by {len(self.members):,} true or false values.")
        rows = self.members[chosen]
        return replace(self, book=book_of(rows, self.scheme), members=rows)

    def scaled(self, factor: float) -> "Benefits":
        """Return the benefits with every payment multiplied by `factor`."""
        return replace(self, profile=factor * self.profile)

    def payments(
        self,
        mortality: DeathRates,
        conditions: Conditions,
        year: int = 0,
        assumed: LifeBasis | None = None,
        commutation: bool = True,
    ) -> Floats:
        """Return each nominal payment, (times, paths), with inflation known up to `year`.

        After that year, death rates are `assumed` and members commute only with `commutation`.
        """
        indices = self.indices(conditions, year)
        surviving = self.surviving(
            mortality, self.amounts(indices, year, commutation), year, assumed
        )
        payments: Floats = (surviving * self.uplift(indices)).sum(axis=0)
        return payments

    def inflation_deviations(self, conditions: Conditions) -> Floats:
        """Return the deviations, 1, 2, … years ahead, at which caps and floors are valued."""
        stated, own = self.scheme.indexation_volatility, conditions.outlook.deviation
        return own if stated is None else np.full_like(own, stated)

    def term_of(self, rule: Indexation) -> int:
        """Return the years for which a rule is needed. Revaluation ends at the last retirement."""
        if any(rule == tranche.indexation for tranche in self.scheme.all_tranches):
            return self.years
        return int(self.book.years_to_retirement.max(initial=0))

    def indices(self, conditions: Conditions, year: int) -> Indices:
        """Return the increases granted up to `year` and expected after it, accumulated."""
        if not 0 <= year <= conditions.years:
            raise InputError(
                f"The conditions cover years 0 to {conditions.years}, not {year}. Give more years."
            )
        past = conditions.log_inflation.T[:year]
        means = conditions.expected_log_inflation(year, max(self.years - year, 0))
        inflation = np.zeros((year + len(means), max(past.shape[1], means.shape[1])))
        inflation[:year], inflation[year:] = past, means
        deviations = np.append(np.zeros(year), self.inflation_deviations(conditions))
        return {
            rule: rule.log_index(
                inflation[: self.term_of(rule), : None if rule.follows_inflation else 1],
                deviations[: self.term_of(rule)],
            )
            for rule in self.scheme.rules
        }

    def amounts(self, indices: Indices, year: int = 0, commutation: bool = True) -> StreamAmounts:
        """Return each stream's amounts, with active members' accrual up to `year`.

        Without `commutation`, only those who retired before `year` have commuted.
        """
        book, scheme, retirement = self.book, self.scheme, self.book.years_to_retirement
        commuted = scheme.commutation.share * (commutation | (retirement < year))[:, None]
        parts = []
        for place, tranche in enumerate(scheme.all_tranches):
            own, theirs = book.pensions[:, place, :, None], book.spouse_pensions[:, place, :, None]
            deferred = self._gain(indices, tranche.while_deferred, tranche.indexation)
            active = self._gain(
                indices, working := scheme.while_active(tranche), tranche.indexation
            )
            to_come = own[1] * deferred + own[2] * active
            to_spouses = theirs[0] + theirs[1] * deferred + theirs[2] * active
            if scheme.accrual and tranche == scheme.all_tranches[-1]:
                until = slice(retirement.max() + 1)
                earned = np.exp(indices[scheme.wages][until] - indices[working][until])
                earned[0] = 0.0
                service = accumulate(earned)[np.minimum(retirement, year)]
                accrued = scheme.accrual * book.earners[:, None] * service * active
                to_come, to_spouses = to_come + accrued, to_spouses + scheme.spouse.share * accrued
            parts += [
                own[0] + (1 - commuted) * to_come,
                scheme.spouse.married * to_spouses,
                commuted * scheme.commutation.factor * to_come,
            ]
        alike = np.broadcast_arrays(*parts)
        return StreamAmounts(*(np.array(alike[part::3]) for part in range(3)))

    def _gain(self, indices: Indices, rule: Indexation, over: Indexation) -> Floats:
        """Return one index `over` another at each stream's retirement, (streams, paths)."""
        retirement = self.book.years_to_retirement
        if rule == over:
            return np.ones((len(retirement), 1))
        return np.exp(indices[rule][retirement] - indices[over][retirement])

    def uplift(self, indices: Indices) -> Floats:
        """Return profile × I(t), shape (tranches, times, paths)."""
        growth = [self.timing.growth(indices[each.indexation]) for each in self.scheme.all_tranches]
        uplift: Floats = np.array(np.broadcast_arrays(*growth)) * self.profile[:, :, None]
        return uplift

    def surviving(
        self,
        mortality: DeathRates,
        amounts: StreamAmounts,
        year: int = 0,
        assumed: LifeBasis | None = None,
    ) -> Floats:
        """Return the `amounts` that are due to members or spouses, (tranches, times, paths)."""
        if not self.responds_to_longevity:
            return np.ones((*self.profile.shape, 1))

        @lru_cache(maxsize=3)
        def alive(life: Life) -> Floats:
            return self.survival(mortality, life, year, assumed)

        def cohort(life: Life) -> Life:
            tables = (self.life_basis, assumed or self.life_basis)
            return life if any(t.before_retirement for t in tables) else Life(life.sex, life.age)

        parts, paths = self.timing.parts, alive(cohort(self.book.members[0])).shape[1]
        pensions = np.zeros((*self.profile.shape, max(paths, amounts.member.shape[2])))
        lump_sums = np.zeros_like(pensions[:, ::parts]) if self.has_lump_sums else None
        for stream, (life, spouse) in enumerate(self.households):
            first, (own, theirs, lump_sum) = life.years_to_retirement * parts, amounts
            member = alive(cohort(life))[first:]
            if lump_sums is not None and len(member):
                lump_sums[:, life.years_to_retirement] += lump_sum[:, stream] * member[0]
            if spouse is None:
                paid = own[:, stream, None] * member
            else:
                both = _same_length(member, alive(spouse)[first:])
                paid = household_pension(own[:, stream, None], theirs[:, stream, None], *both)
            pensions[:, first : first + paid.shape[1]] += paid
        if lump_sums is not None:
            pensions[:, ::parts] = lump_sums
        return pensions

    def death_rates(
        self, mortality: DeathRates, life: Life, year: int = 0, assumed: LifeBasis | None = None
    ) -> Floats:
        """Return a life's rates, (years, paths): the fund's up to `year`, and then `assumed`.

        They end with the year of certain death.
        """
        term = min(max(LAST_AGE + 1 - life.age, 1), self.years)
        ratios = self.life_basis.cohort_ratios(life, term)
        if assumed is not None:
            ratios[year:] = assumed.cohort_ratios(life, term)[year:]
        national = mortality.cohort_rates(self.life_basis.population(life.sex), life.age, term)
        return national.T * ratios[:, None]

    def survival(
        self, mortality: DeathRates, life: Life, year: int = 0, assumed: LifeBasis | None = None
    ) -> Floats:
        """Return survival to each payment up to the year of certain death, (payments, paths)."""
        rates = self.death_rates(mortality, life, year, assumed)
        logs = np.zeros((len(rates) + 1, rates.shape[1]))
        np.negative(rates, out=logs[1:])
        return self.timing.growth(accumulate(logs))


def padded(rows: Floats, length: int) -> Floats:
    """Return `rows`, with rows of zeros added up to `length`."""
    missing = length - len(rows)
    return np.concatenate([rows, np.zeros((missing, *rows.shape[1:]))]) if missing else rows


def _same_length(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    length = max(len(first), len(second))
    return padded(first, length), padded(second, length)
