"""Published market histories, known by their headings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from scenarios.data.source import BUILTIN, Units
from scenarios.data.tables.headings import key_of
from scenarios.data.tables.table import Table

USUAL_SHEETS = {
    "Annual": {"Monthly", "Quarterly"},
    "Returns by year": {"S&P 500 & Raw Data"},
    "Data": {"Disclaimer"},
}

Derivation = Callable[[Callable[..., "pd.Series[float]"]], "pd.Series[float]"]


@dataclass(frozen=True)
class Publisher:
    """How to read one publisher's file. The user's own choices come before these.

    `derived` holds returns that are worked out from the file's columns. `supplement` is the
    sheet that holds what the main one lacks, or BUILTIN.
    """

    credit: str = ""
    signature: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    assets: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, Units] = field(default_factory=dict)
    derived: Mapping[str, Derivation] = field(default_factory=dict)
    supplement: str | None = None
    yields_are_averages: bool = False
    warning: str = ""


def _goyal(credit: str, price: str, equity: str) -> Publisher:
    columns = {"inflation": "infl", "bills": "Rfree", "short_yield": "tbl", "long_yield": "lty"}
    return Publisher(
        credit,
        signature=(price, equity, "ltr", "d12", *columns.values()),
        columns=columns | {"dividend": "d12", "price": price},
        assets={"equity": equity, "bonds": "ltr"},
        units=dict.fromkeys([equity, "ltr", "AAA", "BAA", *columns.values()], "decimal"),
    )


_DAMODARAN = "Aswath Damodaran, historical returns on stocks, bonds and bills"
_PUBLISHERS = (
    _goyal("Goyal, Welch and Zafirov, US returns and predictors", "price", "ret"),
    _goyal("Welch and Goyal, US returns and predictors", "Index", "CRSP_SPvw"),
    Publisher(
        "Jordà, Schularick and Taylor, Macrohistory Database; returns with Knoll and Kuvshinov",
        signature=("stir", "ltrate", "eq_tr", "bond_tr", "bill_rate", "cpi", "eq_dp"),
        columns={
            "cpi": "cpi",
            "bills": "bill_rate",
            "short_yield": "stir",
            "long_yield": "ltrate",
            "dividend_yield": "eq_dp",
        },
        assets={"equity": "eq_tr", "bonds": "bond_tr"},
        units={
            **dict.fromkeys(["stir", "ltrate"], "percent"),
            **dict.fromkeys(["bill_rate", "eq_tr", "bond_tr", "eq_dp"], "decimal"),
        },
        yields_are_averages=True,
        warning="Many Macrohistory yields and prices are averages over the year, not its closing "
        "values: US equities show +14% for 2018, a year in which they fell. Averaging "
        "understates yearly risk.",
    ),
    Publisher(
        _DAMODARAN,
        signature=("S&P 500 (includes dividends)", "3-month T.Bill", "US T. Bond (10-year)"),
        columns={"bills": "3-month T.Bill", "short_yield": "3-month T.Bill"},
        assets={"equity": "S&P 500 (includes dividends)", "bonds": "US T. Bond (10-year)"},
        supplement="S&P 500 & Raw Data",
        yields_are_averages=True,
        warning="Damodaran gives no closing yield on bills, so each year's average stands for it.",
    ),
    Publisher(
        _DAMODARAN,
        signature=("S&P 500", "Dividend Yield", "T.Bond rate"),
        columns={"long_yield": "T.Bond rate", "dividend_yield": "Dividend Yield"},
    ),
    Publisher(
        "Kenneth French, factor returns",
        signature=("Mkt-RF", "RF"),
        columns={"bills": "RF"},
        assets={"equity": "Mkt-RF"},
        units={"Mkt-RF": "percent", "RF": "percent"},
        derived={"Mkt-RF": lambda read: read("Mkt-RF", "") + read("RF", "bills")},
        warning='"Mkt-RF" is a return in excess of bills, so "RF" is added to it.',
    ),
    Publisher(
        "Robert Shiller, US stock market data",
        signature=("P", "D", "CPI", "Fraction", "Rate GS10", "CAPE"),
        columns={"cpi": "CPI", "long_yield": "Rate GS10", "dividend": "D", "price": "P"},
        assets={"equity": "equity", "bonds": "bonds"},
        units={"Rate GS10": "percent"},
        derived={
            "equity": lambda read: (read("P") + read("D") / 12) / read("P").shift() - 1,
            "bonds": lambda read: par_bond_return(
                read("Rate GS10").shift() / 100, read("Rate GS10") / 100, 10, 1 / 12
            ),
        },
        supplement=BUILTIN,
        warning="Shiller's prices and yields are averages over each month, not its closing values.",
    ),
)


def publisher_of(table: Table) -> Publisher:
    """Return the file's publisher, or one that knows nothing."""
    headings = set(map(key_of, table.headings))
    known = (each for each in _PUBLISHERS if headings.issuperset(map(key_of, each.signature)))
    return next(known, Publisher())


def par_bond_return(
    bought_at: "pd.Series[float]", sold_at: "pd.Series[float]", term: float, held: float
) -> "pd.Series[float]":
    """Return what a bond bought at par earns in `held` years, from its yields then and now."""
    discount = (1 + sold_at) ** (held - term)
    price = bought_at / sold_at * (1 - discount) + discount
    return price + bought_at * held - 1
