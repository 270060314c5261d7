"""Liabilities from a table of members, whether one row each or grouped."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from alm.fund.book import Book
from alm.fund.conditions import Conditions
from alm.fund.liabilities import Liabilities
from alm.fund.life_basis import LifeBasis
from alm.fund.scheme import SEXES, Scheme
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.process import LAST_AGE

STATUSES = ("pensioner", "deferred", "active")

_AGES = LAST_AGE + 1
_GRID = (len(SEXES), _AGES, _AGES)
"""A stream's place: sex, age, years until retirement."""


def from_members(
    members: pd.DataFrame,
    scheme: Scheme | None = None,
    basis: LifeBasis | None = None,
    discount_spread: float = 0.0,
) -> Liabilities:
    """Return the liabilities of `members`.

    The columns are `sex`, `age`, `status`, `pension` (a year, per member) and, optionally, `count`
    and `retirement_age`. Values are interpolated between whole ages.
    """
    scheme = scheme or Scheme()
    book = book_of(members, scheme)
    years = _AGES - min(age for _, age in scheme.spouse.lives_with(book.members))
    part = np.full(years * scheme.timing.parts, 1 / scheme.timing.parts)
    return Liabilities(book, 0 * part, part, scheme, basis or LifeBasis(), discount_spread)


def book_of(members: pd.DataFrame, scheme: Scheme) -> Book:
    """Merge members into streams, in time proportional to their number."""
    rows = _Rows.of(members, scheme)
    amounts = rows.counts * rows.pensions
    columns = (amounts * ~rows.active, amounts * rows.active, rows.counts * rows.active)
    totals = np.zeros((len(columns), np.prod(_GRID)))
    for (age, near_age), (start, near_start) in product(
        _either_side(rows.ages), _either_side(rows.starts)
    ):
        places = np.ravel_multi_index((rows.sexes, age, np.maximum(start - age, 0)), _GRID)
        for total, column in zip(totals, columns, strict=True):
            total += np.bincount(places, column * near_age * near_start, len(total))

    held = np.flatnonzero(totals[0] + totals[1] + scheme.accrual * totals[2])
    if not len(held):
        raise InputError("No member has a pension. Check the counts and the pensions.")
    sexes, ages, waits = np.unravel_index(held, _GRID)
    order = np.argsort(ages - scheme.spouse.age_gap * sexes, kind="stable")
    lives = tuple((SEXES[sexes[stream]], int(ages[stream])) for stream in order)
    return Book(lives, waits[order], *totals[:, held[order]])


@dataclass(frozen=True)
class Group:
    """Members who differ only in their pensions; `counts` and `pensions` have one entry a row.

    `values`, shape (times,), is today's value of each payment on a pension of 1, if it is paid.
    """

    sex: str
    age: int
    spouse_sex: str
    spouse_age: int
    counts: Floats
    pensions: Floats
    values: Floats


def group_members(
    members: pd.DataFrame, liabilities: Liabilities, conditions: Conditions
) -> list[Group]:
    """Return the members at their nearest whole ages, so that their deaths can be drawn."""
    scheme, indices = liabilities.scheme, liabilities.indices(conditions, 0)
    rows = _Rows.of(members, scheme)
    ages = np.rint(rows.ages).astype(int)
    waits = np.maximum(np.rint(rows.starts).astype(int) - ages, 0)
    keys = pd.DataFrame({"sex": rows.sexes, "age": ages, "wait": waits, "active": rows.active})
    values = (liabilities.uplift(indices) * liabilities.discount(conditions))[:, 0]
    years = np.arange(len(values)) // scheme.timing.parts
    groups = []
    for held in keys[rows.counts * rows.pensions > 0].groupby(list(keys)).groups.values():
        sex, age, wait = SEXES[rows.sexes[held[0]]], int(ages[held[0]]), waits[held[0]]
        rule = scheme.while_active if rows.active[held[0]] else scheme.while_deferred
        gain = np.exp(indices[rule][wait, 0] - indices[scheme.indexation][wait, 0])
        amounts = rows.counts[held], rows.pensions[held], gain * values * (years >= wait)
        groups.append(Group(sex, age, *scheme.spouse.of(sex, age), *amounts))
    return groups


@dataclass(frozen=True)
class _Rows:
    """The members' columns, checked. `starts` is the age from which a pension is paid."""

    sexes: np.ndarray
    ages: Floats
    starts: Floats
    active: np.ndarray
    counts: Floats
    pensions: Floats

    @classmethod
    def of(cls, members: pd.DataFrame, scheme: Scheme) -> "_Rows":
        if missing := {"sex", "age", "status", "pension"} - set(members):
            raise InputError(f"The members have no column {', '.join(sorted(missing))}. Add it.")
        table = members.assign(
            count=members.get("count", 1.0), retirement_age=members.get("retirement_age", np.nan)
        ).fillna({"retirement_age": scheme.retirement_age})
        _check(table)
        ages, retirement, counts, pensions = (
            table[name].to_numpy(float) for name in ("age", "retirement_age", "count", "pension")
        )
        starts = np.where(table["status"] == "pensioner", 0.0, retirement)
        sexes = (table["sex"] == SEXES[1]).to_numpy(int)
        return cls(sexes, ages, starts, (table["status"] == "active").to_numpy(), counts, pensions)


def _check(members: pd.DataFrame) -> None:
    an_age, an_amount = f"from 0 to {LAST_AGE}", "a finite number, 0 or more"
    for column, valid, wanted in [
        ("sex", members["sex"].isin(SEXES), " or ".join(SEXES)),
        ("status", members["status"].isin(STATUSES), " or ".join(STATUSES)),
        ("age", members["age"].between(0, LAST_AGE), an_age),
        ("retirement_age", members["retirement_age"].between(0, LAST_AGE), an_age),
        ("count", members["count"].between(0, np.inf, "left"), an_amount),
        ("pension", members["pension"].between(0, np.inf, "left"), an_amount),
    ]:
        if not valid.all():
            row = members.index[~valid][0]
            raise InputError(f'Members, row {row}, column "{column}": this must be {wanted}.')


def _either_side(ages: Floats) -> list[tuple[np.ndarray, Floats]]:
    """Return the whole ages below and above, each with its weight in a linear interpolation."""
    below = np.floor(ages)
    return [(below.astype(int), 1 - (ages - below)), (np.ceil(ages).astype(int), ages - below)]
