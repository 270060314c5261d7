"""Quoted prices of a life annuity, at each year's end."""

import numpy as np
import pandas as pd

from scenarios.data.markets.periods import periods_of
from scenarios.data.reading import Log, Read, listed, span_of
from scenarios.data.source import SourceLike, as_source
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.quantities import numbers
from scenarios.data.tables.search import Sought, open_table

_LAYOUT = Sought(
    {
        "year": "date yyyy period",
        "price": "prices annuityprice premium annuityfactor factor value cost",
    },
    needs=({"year"}, {"price"}),
)


def read_annuity_prices(source: SourceLike) -> Read["pd.Series[float]"]:
    """Read the price of 1 a year for life, by year. Of monthly rows, December's is taken."""
    source, log = as_source(source), Log()
    table = open_table(source, _LAYOUT, log)
    table = data_rows(table, table["year"])
    values = numbers(table["price"]) * (source.scale or 1)
    table["price"].reject(
        (values < 1) | (values > 60),
        "{} cannot be the price of 1 a year for life. Divide the premium by the yearly payment.",
    )
    periods = periods_of(table)
    closing = (periods.serials >= 0) & ((periods.serials + 1) % periods.per_year == 0)
    if closing.sum() < 2:
        raise table.error("a return needs prices at the ends of two years or more. Add them.")
    prices = pd.Series(values[closing], pd.Index(periods.years[closing], name="year")).sort_index()
    if len(holes := np.setdiff1d(np.arange(prices.index[0], prices.index[-1]), prices.index)):
        raise table.error(f"there is no price for the end of {listed(holes)}. Add it.")
    return log.read(
        prices.rename("price"),
        "annuity prices",
        source.file.name,
        rows=len(table),
        span=span_of(prices.index),
        units="the price of 1 a year",
        totals={"first price": prices.iloc[0], "last price": prices.iloc[-1]},
    )
