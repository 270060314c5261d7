"""The `[assumptions]` section: the user's views, and today's curve."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from alm.study.keys.base import Keys, Rate
from alm.study.keys.files import TableFile


class AssumptionKeys(Keys):
    """The user's views of returns and inflation, and today's yield curve."""

    returns: TableFile | None = None
    """A table of expected returns, volatilities, correlations and, optionally, each asset's
    `class` (cash, government, linked, credit, equity or other), `duration` and `liquidity`."""
    correlations: TableFile | None = None
    """The correlations, where they are in a file or sheet of their own."""
    measure: Literal["geometric", "arithmetic"] = "geometric"
    """Which mean the expected returns are. Results are reported in the same measure."""
    asset_model: Literal["classes", "regression"] | None = None
    """The model "classes" prices bonds from the path's curves and spreads, and meets other
    returns by level premia. "regression" meets each return in every year, and adds noise to bonds
    up to their volatility. By default "classes" for a fund of format 2, or given a `class`."""
    horizon: Annotated[int, Field(ge=1, le=100)] = 10
    """Under "classes", the years over which the expected returns are an average."""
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
    curve_drift: Literal["forwards", "unchanged", "normal"] = "forwards"
    """Whether future yields centre on today's forward rates, on today's curve, or on forwards that
    are pulled towards `normal_yield`. The last two are views on bonds."""
    normal_yield: Rate = 0.045
    """The yield that rates slowly return to, under curve_drift = "normal" and in a fund's test of
    how much rests on the model."""
    inflation: Rate | TableFile | None = None
    """Today's breakeven inflation, which is also what is expected: one rate, or a curve of
    breakevens or of real yields, such as the Bank of England's or the US Treasury's."""
    inflation_kind: Literal["breakeven", "real"] | None = None
    """Whether that curve holds breakevens or real yields. By default, what it says."""
    rate_volatility: Annotated[float, Field(gt=0, le=0.04)] | None = None
    """The standard deviation of the 10-year yield's move in the coming year, such as 0.009. By
    default, what the government bonds' volatility implies under "classes", or else the VAR's."""
    inflation_volatility: Annotated[float, Field(gt=0, le=0.1)] | None = None
    """The standard deviation of the surprise in a year's inflation, such as 0.015. By default,
    what the linked bonds' volatility implies under "classes", or else the VAR's."""
