"""Members at their nearest whole ages, so that their deaths can be drawn."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.liabilities.book import Life
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.members import checked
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
    benefits, scheme = liabilities.benefits, liabilities.scheme
    rows, indices = checked(members, scheme).reset_index(drop=True), benefits.indices(conditions, 0)
    ages, tranche = np.rint(rows["age"]).astype(int), scheme.all_tranches[-1]
    starts = np.rint(rows["retirement_age"].where(rows["status"] != "pensioner", 0)).astype(int)
    keys = pd.DataFrame(
        {
            "sex": rows["sex"],
            "age": ages,
            "wait": np.maximum(starts - ages, 0),
            "active": rows["status"] == "active",
        }
    )
    values = (benefits.uplift(indices)[-1] * liabilities.discount(conditions))[:, 0]
    years = np.arange(len(values)) // liabilities.timing.parts
    groups = []
    for (sex, age, wait, active), held in rows[rows["count"] * rows["pension"] > 0].groupby(
        [keys[k] for k in keys]
    ):
        rule = scheme.while_active(tranche) if active else tranche.while_deferred
        gain = np.exp(indices[rule][wait, 0] - indices[tranche.indexation][wait, 0])
        amounts = held["count"].to_numpy(float), held["pension"].to_numpy(float)
        spouse = scheme.spouse.of(Life(sex, int(age)))
        groups.append(Group(sex, int(age), *spouse[:2], *amounts, gain * values * (years >= wait)))
    return groups
