"""Yearly market history, and the log variables that the VAR is fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from scenarios.economy.assumptions import Assumptions
from scenarios.economy.classes import AssetClass, first_equity


@dataclass(frozen=True)
class MarketHistory:
    """Simple, nominal decimals, by calendar year, ascending and with no holes.

    economy: columns `inflation` and `bills` (earned in the year), `short_yield` and `long_yield`
    (at its end) and, optionally, `dividend_yield` (the year's dividends over the closing price).
    returns: the total return of each asset other than bills.
    quoted: those among them that are longevity securities, which views need not list.
    spreads: some assets' closing yields less the long yield; NaN in a year that has none.
    classes: of the assets whose class is stated.
    """

    economy: pd.DataFrame
    returns: pd.DataFrame
    source: str = ""
    quoted: tuple[str, ...] = ()
    spreads: pd.DataFrame = field(default_factory=pd.DataFrame)
    classes: Mapping[str, AssetClass] = field(default_factory=dict)

    @property
    def equity(self) -> str | None:
        """The asset that stands for equities as a whole."""
        return first_equity([a for a in self.returns.columns if a not in self.quoted], self.classes)

    def classed_by(self, assumptions: Assumptions | None) -> "MarketHistory":
        """Return the history with the classes that `assumptions` state for assets of its names."""
        stated = assumptions.classes if assumptions else {}
        shared = {asset: kind for asset, kind in stated.items() if asset in self.returns}
        return replace(self, classes={**self.classes, **shared})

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
