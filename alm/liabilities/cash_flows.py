"""Benefits from an actuary's projected cash flows."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import softmax

from alm.liabilities.benefits import Benefits
from alm.liabilities.book import Book
from alm.liabilities.indexation import LEVEL, Indexation
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.members import book_of, checked
from alm.liabilities.scheme import SEXES, Scheme, Tranche
from scenarios.errors import InputError
from scenarios.mortality.paths import DeathRates
from scenarios.mortality.process import LAST_AGE

AGE_SPREAD = 12.0
"""The standard deviation, in years, of the ages of the members taken to lie behind cash flows."""

_OLDEST, _YOUNGEST = 105, 20
_PLAIN = {"fixed": LEVEL, "inflation_linked": Indexation()}


def from_cash_flows(
    flows: pd.DataFrame,
    year: int,
    scheme: Scheme | None = None,
    life_basis: LifeBasis | None = None,
    mortality: DeathRates | None = None,
    average_age: float | None = None,
) -> Benefits:
    """Return the benefits, at the end of calendar `year`, of `flows` indexed by calendar year.

    The columns are `fixed`, `inflation_linked` and `pension:<name>` for each of the scheme's
    tranches, all in today's money. With an `average_age`, the flows are those expected under
    `mortality`, a central forecast, and move in proportion to the pensions of notional members.
    """
    scheme = scheme or Scheme()
    if missing := [each.column for each in scheme.tranches if each.column not in flows]:
        raise InputError(f"The cash flows have no column {', '.join(missing)}. Add it.")
    rules = _PLAIN | {each.column: each.indexation for each in scheme.tranches}
    table = _by_year(flows.reindex(columns=list(rules), fill_value=0.0), year)
    table = table.loc[:, table.any()]
    scheme = Scheme(
        scheme.timing,
        scheme.retirement_age,
        tranches=tuple(Tranche(name, rules[name]) for name in table.columns),
        indexation_volatility=scheme.indexation_volatility,
    )
    profile = np.repeat(table.to_numpy(float).T, scheme.timing.parts, axis=1) / scheme.timing.parts
    certain = Benefits(Book.empty(len(profile)), profile, scheme, life_basis or LifeBasis())
    if average_age is None:
        return certain
    if mortality is None:
        raise InputError("Cash flows with an average age need the mortality that they assume.")
    members = _notional_members(average_age, certain.years)
    members = members.assign(**{each.column: members["pension"] for each in scheme.tranches})
    benefits = replace(certain, book=book_of(checked(members, scheme), scheme))
    expected = benefits.surviving(mortality, benefits.amounts({}))[:, :, 0]
    if expected.min() <= 0:
        raise InputError(
            f"Nobody lives to be paid in {year + certain.years} under the fund's death rates. "
            "End the cash flows sooner, or check the base table."
        )
    return replace(benefits, profile=profile / expected)


def _by_year(table: pd.DataFrame, year: int) -> pd.DataFrame:
    """Return the flows of years 1, 2, …, up to the last that has any."""
    if table.index.has_duplicates or not ((table >= 0) & (table < np.inf)).all(axis=None):
        raise InputError(
            "The cash flows repeat a year, or have a blank or a negative amount. "
            "Give one row of benefits a year."
        )
    due = table.index[(table != 0).any(axis=1)]
    if due.empty or due.min() <= year or due.max() >= year + LAST_AGE:
        span = "are all zero" if due.empty else f"run from {due.min()} to {due.max()}"
        raise InputError(
            f"The cash flows {span}. A valuation at the end of {year} takes flows from {year + 1} "
            f"to {year + LAST_AGE - 1}. Check the years and the valuation date."
        )
    return table.reindex(range(year + 1, due.max() + 1), fill_value=0.0)


def _notional_members(average_age: float, years: int) -> pd.DataFrame:
    """Return men and women in a bell curve of ages, some young enough to see the last payment."""
    ages = np.arange(np.clip(_OLDEST - years, 0, _YOUNGEST), _OLDEST + 1)
    if not ages[0] + 1 < average_age < ages[-1] - 1:
        raise InputError(f"An average age of {average_age:g} is impossible. Check average_age.")

    def shares(centre: float) -> np.ndarray:
        return softmax(-(((ages - centre) / AGE_SPREAD) ** 2) / 2)

    centre = brentq(lambda centre: shares(centre) @ ages - average_age, -300, 400)
    one_sex = pd.DataFrame({"age": ages, "status": "deferred", "pension": shares(centre)})
    return pd.concat([one_sex.assign(sex=sex) for sex in SEXES], ignore_index=True)
