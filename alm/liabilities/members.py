"""A table of members, one row each or grouped: checked, and merged into a book."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from alm.liabilities.book import STATUSES, Book, Ints, Life
from alm.liabilities.scheme import SEXES, Scheme
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.process import LAST_AGE

_GRID = (len(SEXES), LAST_AGE + 1, LAST_AGE + 1)
"""A stream's place: sex, age, years to retirement."""


def checked(members: pd.DataFrame, scheme: Scheme) -> pd.DataFrame:
    """Return the members with every optional column filled in, or refuse a row that is wrong."""
    amounts = [tranche.column for tranche in scheme.all_tranches]
    if missing := {"sex", "age", "status", *amounts} - set(members):
        raise InputError(f"The members have no column {', '.join(sorted(missing))}. Add it.")
    table = members.assign(
        count=members.get("count", 1.0),
        retirement_age=members.get("retirement_age", np.nan),
        dependant=members.get("dependant", False),
        spouse_pension=members.get("spouse_pension", np.nan),
    ).fillna({"retirement_age": scheme.retirement_age})
    an_age, an_amount = f"from 0 to {LAST_AGE}", "a finite number, 0 or more"
    for column, valid, wanted in [
        ("sex", table["sex"].isin(SEXES), " or ".join(SEXES)),
        ("status", table["status"].isin(STATUSES), " or ".join(STATUSES)),
        ("dependant", table["dependant"].isin([True, False]), "true or false"),
        *((name, table[name].between(0, LAST_AGE), an_age) for name in ("age", "retirement_age")),
        *(
            (name, table[name].between(0, np.inf, "left"), an_amount)
            for name in ("count", *amounts)
        ),
        ("spouse_pension", table["spouse_pension"].fillna(0).between(0, np.inf, "left"), an_amount),
    ]:
        if not valid.all():
            row = table.index[~valid][0]
            raise InputError(f'Members, row {row}, column "{column}": this must be {wanted}.')
    pension = table[amounts].sum(axis=1)
    spouses = table["spouse_pension"].fillna(scheme.spouse.share * pension)
    return table.assign(pension=pension, spouse_pension=spouses.mask(table["dependant"] == 1, 0.0))


def book_of(
    members: pd.DataFrame, scheme: Scheme, dispersion: float = 0.0, merged: bool = True
) -> Book:
    """Merge `checked` members into streams, in time proportional to their number.

    `dispersion` is the standard deviation of the pensions within a row, over their mean.
    Unless `merged`, each row is a stream, at its nearest whole ages.
    """
    counts, totals, spouses = (
        members[name].to_numpy(float) for name in ("count", "pension", "spouse_pension")
    )
    pensions = members[[tranche.column for tranche in scheme.all_tranches]].to_numpy(float)
    # A spouse's pension is shared pro rata among the tranches, or evenly if they are all zero.
    shares = np.where(totals[:, None] > 0, pensions, 1.0)
    to_spouses = (spouses / shares.sum(axis=1))[:, None] * shares
    statuses = [(members["status"] == status).to_numpy()[:, None] for status in STATUSES]
    # A row's pensions can be no more concentrated than in one member's hands.
    squares = totals**2 * np.clip(counts, 1, 1 + dispersion**2)

    places, merge = _streams(members, counts, merged)
    own, theirs = (
        np.array([(merge @ (amounts * held)).T for held in statuses])
        for amounts in (pensions, to_spouses)
    )
    lives, earners, squared = (merge @ np.column_stack([counts >= 0, statuses[-1], squares])).T
    held = np.flatnonzero((own + theirs).sum(axis=(0, 1)) + scheme.accrual * earners)
    sexes, ages, waits = np.unravel_index(places[held], _GRID)
    # Husbands and wives stand together, so that each cohort's survival is needed just once.
    order = np.argsort(ages - scheme.spouse.age_gap * sexes, kind="stable")
    streams = tuple(Life(SEXES[sexes[i]], int(ages[i]), int(waits[i])) for i in order)
    return Book(
        streams, *(each[..., held[order]] for each in (own, theirs, lives, earners, squared))
    )


def _streams(members: pd.DataFrame, counts: Floats, merged: bool) -> tuple[Ints, coo_array]:
    """Return the streams' places, and how many of each row's members each has, (streams, rows)."""
    sexes = (members["sex"] == SEXES[1]).to_numpy(int)
    starts = np.where(
        members["status"] == "pensioner", 0.0, members["retirement_age"].to_numpy(float)
    )
    ages = members["age"].to_numpy(float)

    def place(age: Ints, start: Ints) -> Ints:
        return np.ravel_multi_index((sexes, age, np.maximum(start - age, 0)), _GRID)

    if not merged:
        return place(np.rint(ages).astype(int), np.rint(starts).astype(int)), coo_array(
            np.diag(counts)
        )
    places, weights = [], []
    for (age, near_age), (start, near_start) in product(_either_side(ages), _either_side(starts)):
        places.append(place(age, start))
        weights.append(counts * near_age * near_start)
    used = np.bincount(np.concatenate(places), minlength=1) > 0
    cells = ((np.cumsum(used) - 1)[np.concatenate(places)], np.tile(np.arange(len(counts)), 4))
    merge = coo_array((np.concatenate(weights), cells), shape=(used.sum(), len(counts)))
    return np.flatnonzero(used), merge


def _either_side(ages: Floats) -> list[tuple[Ints, Floats]]:
    """Return the whole ages below and above, each with its weight in a linear interpolation."""
    below = np.floor(ages)
    return [(below.astype(int), 1 - (ages - below)), (np.ceil(ages).astype(int), ages - below)]
