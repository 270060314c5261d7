"""The `[assumptions]` section: the user's views, and today's curve."""

from datetime import date
from typing import Literal

from alm.study.keys.base import Keys, Rate
from alm.study.keys.files import TableFile


class AssumptionKeys(Keys):
    """The user's views of returns and inflation, and today's yield curve."""

    returns: TableFile | None = None
    """A table of expected returns, volatilities, correlations and, optionally, durations."""
    correlations: TableFile | None = None
    """The correlations, where they are in a file or sheet of their own."""
    measure: Literal["geometric", "arithmetic"] = "geometric"
    """Which mean the expected returns are. Results are reported in the same measure."""
    curve: Rate | TableFile | None = None
    """Today's yield curve: one flat rate, compounded yearly, or a table."""
    curve_kind: Literal["spot", "par"] | None = None
    """Whether the table holds spot rates or par yields. By default, what it says, or else spot."""
    curve_compounding: Literal["annual", "semi-annual", "continuous"] | None = None
    """How spot rates are compounded. By default, the publisher's convention, or else annual."""
    curve_coupons: Literal[1, 2, 4] | None = None
    """Coupons a year of par yields. By default, 2 for the US Treasury's file, or else 1."""
    curve_date: date | None = None
    """The day to take from a file of many days. By default, the fund's valuation date."""
    curve_column: str | None = None
    """The column to take from a file of many curves, such as "Euro" in EIOPA's."""
    curve_drift: Literal["forwards", "unchanged"] = "forwards"
    """Whether future yields centre on today's forward rates, or on today's curve."""
    inflation: Rate | None = None
    """Expected inflation a year, which is also the breakeven rate today."""
