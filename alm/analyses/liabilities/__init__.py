"""The liabilities today: their value on each basis, cash flows, and sensitivities."""

from collections.abc import Mapping, Sequence
from datetime import date

import pandas as pd

from alm.analyses.findings import Findings
from alm.analyses.liabilities import remarks
from alm.analyses.liabilities.tables import ValuedBook, liability_tables

__all__ = ["ValuedBook", "analyse_liabilities"]


def analyse_liabilities(
    book: ValuedBook,
    assets: float | None = None,
    reported: float | None = None,
    *,
    day: date | None = None,
    dated: bool = True,
    average_age: float | None = None,
    table_ages: "Mapping[str, pd.Series[float]] | None" = None,
    improved: Sequence[str] = (),
    swapped: bool = False,
) -> Findings:
    """Value `book`, beside the `assets` and the actuary's `reported` figure.

    The rest only informs the remarks. day: of the valuation. dated: whether the benefits' years
    count from it. average_age: behind any cash flows. table_ages: each sex's base table.
    improved: the sexes with prescribed improvements. swapped: whether an indemnity swap is priced.
    """
    tables = liability_tables(book, assets, reported)
    figures = dict(
        zip(tables["liabilities"]["measure"], tables["liabilities"]["value"], strict=True)
    )
    cautions = [
        *remarks.off_year_end(book, day, dated),
        *remarks.missing_risks(book),
        *remarks.doubtful_amounts(figures),
        *remarks.doubtful_spreads(book),
        *remarks.borrowed_death_rates(book, table_ages or {}, improved),
    ]
    return Findings(tables, cautions, [], list(remarks.conventions(book, average_age, swapped)))
