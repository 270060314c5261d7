"""Liabilities from an actuary's projected cash flows."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import softmax

from alm.liabilities.book import Book
from alm.liabilities.indexation import Indexation
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.members import book_of
from alm.liabilities.scheme import SEXES, Scheme
from scenarios.errors import InputError
from scenarios.mortality.paths import DeathRates
from scenarios.mortality.process import LAST_AGE

AGE_SPREAD = 12.0
"""The standard deviation, in years, of the ages of the members taken to lie behind cash flows."""

_OLDEST, _YOUNGEST = 105, 20


def from_cash_flows(
    flows: pd.DataFrame,
    year: int,
    scheme: Scheme | None = None,
    basis: LifeBasis | None = None,
    mortality: DeathRates | None = None,
    average_age: float | None = None,
    discount_spread: float = 0.0,
) -> Liabilities:
    """Return the liabilities, at the end of calendar `year`, of `flows` indexed by calendar year.

    The columns are `fixed` and `inflation_linked` (in today's money). Of `scheme`, only the timing
    and the retirement age count. With an `average_age`, the flows are those expected under
    `mortality`, a central forecast, and move in proportion to the pensions of notional members.
    """
    rules = scheme or Scheme()
    rules = Scheme(rules.timing, rules.retirement_age, indexation=Indexation())
    parts = rules.timing.parts
    level, linked = (np.repeat(column, parts) / parts for column in _by_year(flows, year))
    certain = Liabilities(Book.empty(), level, linked, rules, basis or LifeBasis(), discount_spread)
    if average_age is None:
        return certain
    if mortality is None:
        raise InputError("Cash flows with an average age need the mortality that they assume.")
    book = book_of(_notional_members(average_age, certain.years), rules)
    liabilities = replace(certain, book=book)
    expected = liabilities.surviving(mortality, book.pensions[:, None])[:, 0]
    if expected.min() <= 0:
        raise InputError(
            f"Nobody lives to be paid in {year + certain.years} under the fund's death rates. "
            "End the cash flows sooner, or check the base table."
        )
    return replace(liabilities, level=level / expected, linked=linked / expected)


def _by_year(flows: pd.DataFrame, year: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the fixed and the linked flows of years 1, 2, …, up to the last that has any."""
    table = flows.reindex(columns=["fixed", "inflation_linked"], fill_value=0.0)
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
    table = table.reindex(range(year + 1, due.max() + 1), fill_value=0.0)
    return table["fixed"].to_numpy(float), table["inflation_linked"].to_numpy(float)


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
