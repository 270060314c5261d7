"""The instruments that a portfolio may hold: their returns in history and on paths."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from alm.instruments.returns import AnnuityLinked, LongevityAsset, RollingSwap
from alm.study.keys.instruments import InstrumentKeys
from alm.study.parts.instruments import about
from alm.study.parts.instruments.claims import population_of
from scenarios.arrays import Floats
from scenarios.economy.curves import CurvePaths
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths

if TYPE_CHECKING:
    from alm.study.run import Run


@dataclass(frozen=True)
class _Past:
    """Fitted mortality and market yields as one path. Yields are NaN outside the markets' years."""

    years: pd.Index
    mortality: MortalityPaths
    curves: CurvePaths
    log_bills: Floats

    @classmethod
    def of(cls, run: "Run") -> "_Past":
        assert run.inputs.markets is not None
        markets, mortality = run.inputs.markets, run.mortality.history
        years = pd.RangeIndex(mortality.years + 1, name="year") + mortality.process.year
        states = markets.variables().reindex(years)
        curves = CurvePaths.from_states(*states[["short_yield", "spread"]].to_numpy().T[:, None])
        bills = markets.economy["bills"].reindex(years[1:]).to_numpy()
        return cls(years, mortality, curves, np.log1p(bills)[None])


def path_returns(run: "Run") -> dict[str, LongevityAsset]:
    """Return the assets that a model prices. Each gives its log returns on a set of scenarios."""
    held = [keys for keys in run.study.instruments if keys.name in run.longevity_assets]
    return {keys.name: _asset(run, keys) for keys in held if keys.prices is None}


def implied_history(run: "Run") -> "dict[str, pd.Series[float]]":
    """Return the same assets' past excess log returns, by year.

    A year counts only if it ends in, and follows, an ordinary year of mortality.
    """
    if not (assets := path_returns(run)):
        return {}
    past, history = _Past.of(run), {}
    ordinary = run.mortality.qk().notna().reindex(past.years[1:], fill_value=False)
    for name, asset in assets.items():
        excess = asset.log_returns(past.mortality, past.curves, past.log_bills) - past.log_bills
        history[name] = pd.Series(excess[0], past.years[1:], name=name).where(ordinary)
    return history


def quoted_returns(run: "Run") -> pd.DataFrame:
    """Return the simple returns, in the markets' years, of each security with quoted prices."""
    assert run.inputs.markets is not None
    returns = pd.DataFrame(index=run.inputs.markets.economy.index)
    for keys in run.study.instruments:
        if keys.prices is not None:
            with about(keys.name):
                returns[keys.name] = _quoted(run, keys, returns.index)
    return returns


def _quoted(run: "Run", keys: InstrumentKeys, years: pd.Index) -> "pd.Series[float]":
    span = pd.RangeIndex(years[0] - 1, years[-1] + 1)
    quotes: pd.Series[float] = run.inputs.annuity_prices[keys.name].reindex(span)
    if quotes.isna().any():
        raise InputError(
            f"Its prices have none for {quotes.index[quotes.isna()][0]}, and returns for the "
            f"markets' years need every year from {span[0]} to {span[-1]}. Add the missing "
            "prices, or narrow the years under [markets]."
        )
    if keys.returns == "price-only":
        return quotes.pct_change().iloc[1:]
    past = _Past.of(run)
    if not span.isin(past.years).all():
        raise InputError(
            f"Its total return needs death rates for {span[0]} to {span[-1]}, and mortality is "
            f"fitted to {past.years[0]} to {past.years[-1]}. Change the years of either section."
        )
    returns = _annuity(run, keys).quoted_returns(
        np.asarray(quotes.reindex(past.years), np.float64), past.mortality, past.curves
    )
    return pd.Series(returns, past.years[1:]).reindex(years)


def _annuity(run: "Run", keys: InstrumentKeys) -> AnnuityLinked:
    assert keys.age is not None
    population = population_of(keys, run.mortality.process.fitted)
    return AnnuityLinked(population, keys.age, total=keys.returns == "total")


def _asset(run: "Run", keys: InstrumentKeys) -> LongevityAsset:
    with about(keys.name):
        if keys.kind == "annuity-linked":
            return _annuity(run, keys)
        assert keys.age is not None
        assert keys.term is not None
        contract = run.instruments.contract(keys.name)
        population = population_of(keys, run.instruments.market.process.fitted)
        return RollingSwap(population, keys.age, keys.term, contract.shift)
