"""A table of members, one row each or grouped: checked, and merged into a book."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from alm.liabilities.book import Book
from alm.liabilities.scheme import SEXES, Scheme
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.process import LAST_AGE

STATUSES = ("pensioner", "deferred", "active")

_AGES = LAST_AGE + 1
_GRID = (len(SEXES), _AGES, _AGES)
"""A stream's place: sex, age, years until retirement."""


def book_of(members: pd.DataFrame, scheme: Scheme) -> Book:
    """Merge members into streams, in time proportional to their number."""
    rows = MemberRows.of(members, scheme)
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
    sexes, ages, years_to_retirement = np.unravel_index(held, _GRID)
    order = np.argsort(ages - scheme.spouse.age_gap * sexes, kind="stable")
    lives = tuple((SEXES[sexes[stream]], int(ages[stream])) for stream in order)
    return Book(lives, years_to_retirement[order], *totals[:, held[order]])


@dataclass(frozen=True)
class MemberRows:
    """The members' columns, checked. `starts` is the age from which a pension is paid."""

    sexes: np.ndarray
    ages: Floats
    starts: Floats
    active: np.ndarray
    counts: Floats
    pensions: Floats

    @classmethod
    def of(cls, members: pd.DataFrame, scheme: Scheme) -> "MemberRows":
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
