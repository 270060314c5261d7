"""Joining yearly series into one history, over years that have no holes."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from scenarios.data.markets.yearly import Yearly
from scenarios.data.reading import Log, Read, listed, span_of
from scenarios.economy.history import MarketHistory
from scenarios.errors import InputError

MOST_ASSETS = 200

_ECONOMY = ("inflation", "bills", "short_yield", "long_yield", "dividend_yield")


def assemble(
    economy: dict[str, Yearly],
    returns: dict[str, Yearly],
    years: tuple[int, int] | None,
    log: Log,
    file: str,
    credit: str,
    yields: Mapping[str, Yearly] = {},
    **summary: Any,
) -> Read[MarketHistory]:
    """Return the history of `years`, or else from the first complete year to the last."""
    if len(returns) > MOST_ASSETS:
        raise InputError(f"{file}: it is past the limit of {MOST_ASSETS} assets. Name fewer.")
    every = [*economy.values(), *returns.values()]
    first, last = years or _complete_span(every, file)
    if not years and last > date.today().year:
        raise InputError(f"{file}: it runs to {last}, so it is a projection. Set years to history.")
    index = pd.RangeIndex(first, last + 1, name="year")
    log.problems.extend(_holes(every, index))
    log.raise_problems()
    with_figures = {year for series in every for year in series.values.dropna().index}
    if years is None and (partial := sorted(with_figures.difference(index), reverse=True)):
        lacking = f"Some series has no figure for {listed(partial, 3)}."
        log.warn("partial-years", f"{file}: history is taken from {span_of(index)}. {lacking}")
    history = MarketHistory(
        pd.DataFrame({role: economy[role].values for role in _ECONOMY if role in economy}, index),
        pd.DataFrame({asset: series.values for asset, series in returns.items()}, index),
        credit,
        spreads=pd.DataFrame(
            {a: each.values - economy["long_yield"].values for a, each in yields.items()}, index
        ),
    )
    for asset, spread in history.spreads.items():
        if not -0.01 < spread.median() < 0.15:
            log.problems.append(
                f"{yields[str(asset)].origin}: less the long yield, it is typically "
                f"{spread.median():.2%}. Give the yield itself, not a spread or a return."
            )
    log.problems.extend(_implausible(history, economy, returns))
    growth = [*history.economy[["inflation", "bills"]].items(), *history.returns.items()]
    return log.read(
        history,
        "markets",
        file,
        span=span_of(index),
        units="simple nominal returns; means are geometric, in percent a year",
        totals={f"mean {name}": 100 * np.expm1(np.log1p(each).mean()) for name, each in growth},
        source=credit,
        **summary,
    )


def _complete_span(every: list[Yearly], file: str) -> tuple[int, int]:
    complete = pd.concat([series.values for series in every], axis=1).dropna().index
    if complete.empty:
        empty = [series.origin for series in every if series.values.isna().all()]
        cause = f"{empty[0]} has no whole year" if empty else "the columns have no year in common"
        raise InputError(f"{file}: no year is complete: {cause}. Give more history.")
    return int(complete.min()), int(complete.max())


def _holes(every: list[Yearly], years: pd.RangeIndex) -> Iterator[str]:
    for series in every:
        present = series.values.dropna().index
        if len(missing := years[~years.isin(present)]):
            ends = f"; it runs from {span_of(present)}" if len(present) else ""
            yield (
                f"{series.origin}: there is no figure for the whole of {listed(missing, 5)}. "
                f"Fill it in, or set years to a span without holes{ends}."
            )


def _implausible(
    history: MarketHistory, economy: dict[str, Yearly], returns: dict[str, Yearly]
) -> Iterator[str]:
    """Yield what shows that a column is not what it was taken for."""
    frame = history.economy
    for asset, series in returns.items():
        if (typical := history.returns[asset].median()) > 0.6:
            yield (
                f"{series.origin}: the typical return reads as {typical:.0%} a year. "
                "Give returns, such as 0.05 or 5%, not growth factors or index levels."
            )
    level = frame["short_yield"].abs().median()
    for role, factor in (("bills", 2.5), ("long_yield", 20.0)):
        own = frame[role].abs().median()
        if max(own, level) > max(factor * min(own, level), 0.01 if role == "bills" else 0.06):
            yield (
                f"{economy[role].origin}: {role} is typically {own:.2%} a year, but the short "
                f"yield is {level:.2%}. Yields must be yearly rates, and bills the return over "
                "each row's period. Check that, and the units."
            )
    if (usual := frame["inflation"].abs().median()) > max(2.5 * level, 0.1):
        yield (
            f"{economy['inflation'].origin}: inflation is typically {usual:.0%} a year, but the "
            f"short yield is {level:.2%}. Give a price index as cpi, or as inflation the rise over "
            "each row's own period, not over the past twelve months."
        )
    if (wild := frame["inflation"][frame["inflation"] > 1]).size:
        yield (
            f"{economy['inflation'].origin}: inflation is {wild.iloc[0]:.0%} in {wild.index[0]}, "
            "which no VAR can bear. Check the column, or set years to leave it out."
        )
    if "dividend_yield" in frame and not frame["dividend_yield"].between(1e-4, 0.3).all():
        yield (
            f"{economy['dividend_yield'].origin}: the dividend yield must lie between 0.01% and "
            "30%. Give twelve months' dividends, in the units of the price."
        )
