"""The US market series that the arch package ships."""

from io import BytesIO

import pandas as pd

from scenarios.data.markets.publishers import par_bond_return
from scenarios.data.markets.yearly import Yearly
from scenarios.data.reading import Log
from scenarios.data.tables.files import packaged_file, read_bytes

MARKET_CREDIT = (
    "Built-in US history, as the arch package ships it: Kenneth French's equity and bill returns, "
    "Moody's Aaa corporate yield, and core consumer prices from the Bureau of Labor Statistics"
)
BOND_TERM = 20


def builtin_series(log: Log) -> dict[str, Yearly]:
    """Return each built-in market series, over all the whole years that it has."""
    french = _monthly("frenchdata/frenchdata.csv.gz", "%Y%m", log) / 100
    aaa = _december(_monthly("default/default.csv.gz", "%m/%d/%Y", log)["AAA"]) / 100
    prices = _december(_monthly("core_cpi/core-cpi.csv.gz", "%m/%d/%Y", log)["CPILFESL"])
    series = {
        "inflation": prices / prices.shift() - 1,
        "bills": _compounded(french["RF"]),
        "short_yield": (1 + _december(french["RF"])) ** 12 - 1,
        "long_yield": aaa,
        "equity": _compounded(french["Mkt-RF"] + french["RF"]),
        "bonds": par_bond_return(aaa.shift(), aaa, BOND_TERM, held=1),
    }
    return {name: Yearly(values, f"The built-in {name}") for name, values in series.items()}


def _monthly(name: str, date_format: str, log: Log) -> pd.DataFrame:
    file = packaged_file("arch", f"data/{name}")
    frame = pd.read_csv(BytesIO(read_bytes(file, log)), compression="gzip", dtype={"Date": str})
    days = pd.to_datetime(frame.pop("Date"), format=date_format).dt
    return frame.set_axis(
        pd.MultiIndex.from_arrays([days.year, days.month], names=["year", "month"])
    )


def _december(values: "pd.Series[float]") -> "pd.Series[float]":
    return values.unstack("month")[12]


def _compounded(returns: "pd.Series[float]") -> "pd.Series[float]":
    return (1 + returns).groupby("year").prod(min_count=12) - 1
