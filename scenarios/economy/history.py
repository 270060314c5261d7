"""Yearly market history, and the log variables that the VAR is fitted to."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class MarketHistory:
    """Simple, nominal decimals, by calendar year, ascending and with no holes.

    economy: columns `inflation` and `bills` (earned in the year), `short_yield` and `long_yield`
    (at its end) and, optionally, `dividend_yield` (the year's dividends over the closing price).
    returns: the total return of each asset other than bills.
    quoted: those among them that are longevity securities, which views need not list.
    spreads: some assets' closing yields less the long yield; NaN in a year that has none.
    """

    economy: pd.DataFrame
    returns: pd.DataFrame
    source: str = ""
    quoted: tuple[str, ...] = ()
    spreads: pd.DataFrame = field(default_factory=pd.DataFrame)

    def between(self, first: int, last: int) -> "MarketHistory":
        """Return the years from `first` to `last`, both included."""
        return replace(
            self,
            economy=self.economy.loc[first:last],
            returns=self.returns.loc[first:last],
            spreads=self.spreads.loc[first:last],
        )

    def variables(self) -> pd.DataFrame:
        """Return the VAR's market variables, in logs, by year."""
        logs = self.economy.apply(np.log1p)
        columns = {"real_bills": logs["bills"] - logs["inflation"]}
        for asset in self.returns:
            columns[f"excess_{asset}"] = self.returns[asset].apply(np.log1p) - logs["bills"]
        columns["short_yield"] = logs["short_yield"]
        if "dividend_yield" in self.economy:
            columns["dividend_price"] = self.economy["dividend_yield"].apply(np.log)
        columns["spread"] = logs["long_yield"] - logs["short_yield"]
        return pd.DataFrame(columns).rename_axis(index="year")
