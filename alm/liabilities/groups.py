"""Members at their nearest whole ages, so that their deaths can be drawn."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.members import MemberRows
from alm.liabilities.scheme import SEXES
from scenarios.arrays import Floats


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
    """Return the groups of the `members` behind `liabilities`."""
    scheme, indices = liabilities.scheme, liabilities.indices(conditions, 0)
    rows = MemberRows.of(members, scheme)
    ages = np.rint(rows.ages).astype(int)
    years_to_retirement = np.maximum(np.rint(rows.starts).astype(int) - ages, 0)
    keys = pd.DataFrame(
        {"sex": rows.sexes, "age": ages, "wait": years_to_retirement, "active": rows.active}
    )
    values = (liabilities.uplift(indices) * liabilities.discount(conditions))[:, 0]
    years = np.arange(len(values)) // scheme.timing.parts
    groups = []
    for held in keys[rows.counts * rows.pensions > 0].groupby(list(keys)).groups.values():
        sex, age, wait = (
            SEXES[rows.sexes[held[0]]],
            int(ages[held[0]]),
            years_to_retirement[held[0]],
        )
        rule = scheme.while_active if rows.active[held[0]] else scheme.while_deferred
        gain = np.exp(indices[rule][wait, 0] - indices[scheme.indexation][wait, 0])
        amounts = rows.counts[held], rows.pensions[held], gain * values * (years >= wait)
        groups.append(Group(sex, age, *scheme.spouse.of(sex, age), *amounts))
    return groups
