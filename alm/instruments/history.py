"""What longevity assets would have earned, from fitted death rates and history's yields."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.instruments.returns import AnnuityLinked, LongevityAsset
from scenarios.arrays import Floats
from scenarios.economy.curves import CurvePaths
from scenarios.economy.history import MarketHistory
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.projection import ProjectedMortality


@dataclass(frozen=True)
class _Past:
    """Fitted mortality and market yields as one path. Yields are NaN outside the markets' years."""

    years: pd.Index
    mortality: MortalityPaths
    curves: CurvePaths
    log_bills: Floats

    @classmethod
    def of(cls, markets: MarketHistory, mortality: ProjectedMortality) -> "_Past":
        path = mortality.history
        years = pd.RangeIndex(path.years + 1, name="year") + path.process.year
        states = markets.variables().reindex(years)
        curves = CurvePaths.from_states(*states[["short_yield", "spread"]].to_numpy().T[:, None])
        bills = markets.economy["bills"].reindex(years[1:]).to_numpy()
        return cls(years, path, curves, np.log1p(bills)[None])


def implied_history(
    assets: Mapping[str, LongevityAsset], markets: MarketHistory, mortality: ProjectedMortality
) -> "dict[str, pd.Series[float]]":
    """Return each asset's past excess log returns, by year.

    A year counts only if it ends in, and follows, an ordinary year of mortality.
    """
    past, history = _Past.of(markets, mortality), {}
    ordinary = mortality.qk().notna().reindex(past.years[1:], fill_value=False)
    for name, asset in assets.items():
        excess = asset.log_returns(past.mortality, past.curves, past.log_bills) - past.log_bills
        history[name] = pd.Series(excess[0], past.years[1:], name=name).where(ordinary)
    return history


def price_returns(prices: "pd.Series[float]", markets: MarketHistory) -> "pd.Series[float]":
    """Return the relative change in a quoted price in each of the markets' years."""
    return _spanning(prices, markets).pct_change().iloc[1:]


def total_returns(
    annuity: AnnuityLinked,
    prices: "pd.Series[float]",
    markets: MarketHistory,
    mortality: ProjectedMortality,
) -> "pd.Series[float]":
    """Return a quoted annuity's simple return, payments included, in each of the markets' years."""
    quotes, past = _spanning(prices, markets), _Past.of(markets, mortality)
    if not quotes.index.isin(past.years).all():
        raise InputError(
            f"Its total return needs death rates for {quotes.index[0]} to {quotes.index[-1]}, and "
            f"mortality is fitted to {past.years[0]} to {past.years[-1]}. Change either's years."
        )
    returns = annuity.quoted_returns(
        np.asarray(quotes.reindex(past.years), np.float64), past.mortality, past.curves
    )
    return pd.Series(returns, past.years[1:]).reindex(markets.economy.index)


def _spanning(prices: "pd.Series[float]", markets: MarketHistory) -> "pd.Series[float]":
    years = markets.economy.index
    quotes: pd.Series[float] = prices.reindex(pd.RangeIndex(years[0] - 1, years[-1] + 1))
    if quotes.isna().any():
        raise InputError(
            f"Its prices have none for {quotes.index[quotes.isna()][0]}, and returns for the "
            f"markets' years need every year from {years[0] - 1} to {years[-1]}. Add the missing "
            "prices, or narrow the markets' years."
        )
    return quotes
