"""An actuary's projected benefits, by calendar year."""

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.data.reading import Log, Read, listed, span_of
from scenarios.data.source import SourceLike, as_source
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.dates import dates, is_date
from scenarios.data.tables.numbers import is_number
from scenarios.data.tables.quantities import amounts, whole_numbers
from scenarios.data.tables.search import Layout, open_table
from scenarios.data.tables.table import Column, Table

MOST_YEARS = 120

_KINDS = {
    "fixed": "nominal level flat nonindexed",
    "inflation_linked": "real indexed linked indexlinked cpilinked rpilinked inflation",
}
_LAYOUT = Layout(
    {
        "year": "date yearend yearending t jahr jaar annee",
        "kind": "type",
        "amount": "cashflow cashflows benefit benefits payment payments benefitpayments "
        "total value",
        **_KINDS,
    },
    needs=({"year"}, {"amount", *_KINDS}),
    filler="(cash|flow|cashflow|benefit|payment|pension)s?|calendar|plan|projection",
    across="year",
)


def read_cash_flows(source: SourceLike, valuation_year: int) -> Read[pd.DataFrame]:
    """Read `fixed` and `inflation_linked` benefits for each year after `valuation_year`."""
    source, log = as_source(source), Log()
    table = open_table(source, _LAYOUT, log)
    table = data_rows(table, table["year"])
    years = _years(table["year"], valuation_year)
    flows = _long(table, years) if "kind" in table else _wide(table, years)
    log.raise_problems()
    flows = flows.set_axis(flows.index.astype(int)).sort_index()
    every = pd.RangeIndex(valuation_year + 1, flows.index[-1] + 1, name="year")
    if len(holes := every[~every.isin(flows.index)]):
        raise table.error(
            f"there is no row for {listed(holes)}. Give every year from {valuation_year + 1}, the "
            "first after the valuation, with 0 where nothing is paid; or set valuation_date."
        )
    flows = flows.reindex(index=every, columns=list(_KINDS)).fillna(0.0)
    if (flows <= 0).all(axis=None):
        log.notes.append("All amounts are negative, and are taken as benefits paid out.")
        flows = flows.abs()
    if len(negative := every[(flows < 0).any(axis=1)]):
        raise table.error(
            f"amounts are negative in {listed(negative)}, and positive elsewhere. Give benefits "
            "alone; contributions have their own key."
        )
    if not flows.to_numpy().any():
        raise table.error("every amount is 0. Give the benefits.")
    reading = log.reading(
        "cash flows",
        source.file.name,
        rows=len(table),
        span=span_of(every),
        units="benefits a year; the inflation-linked ones in today's money",
        totals={"fixed": flows["fixed"].sum(), "inflation-linked": flows["inflation_linked"].sum()},
    )
    return Read(flows, reading)


def _years(column: Column, valuation_year: int) -> Floats:
    """Return calendar years, from years, dates, or years counted from 1."""
    column = column.rewritten(r"(?i)^year +(?=\d+$)", "")
    if column.map(lambda cell: is_number(cell) and not is_date(cell), bool).mean() < 0.5:
        days = dates(column, century=lambda year: 2000 + year)
        years = np.where(np.isnat(days), np.nan, days.astype("datetime64[Y]").astype(int) + 1970)
    else:
        years = whole_numbers(column, 0, 2400, "a year")
    if not (years > 1000).any():
        column.table.log.notes.append(f"Year 1 is {valuation_year + 1}.")
        years = years + valuation_year
    column.reject(
        years <= valuation_year,
        f"{{}} is not after the valuation, whose nearest year's end is that of {valuation_year}. "
        "Remove the row, number the years from 1, or set valuation_date.",
    )
    column.reject(
        years > valuation_year + MOST_YEARS,
        f"{{}} is past the limit of {MOST_YEARS} years after the valuation. Remove the row.",
    )
    return years


def _amounts(column: Column) -> Floats:
    """Return amounts, with an accountant's dash as 0."""
    return amounts(column.rewritten(r"^\W*[-–—]\W*$", "0"))


def _wide(table: Table, years: Floats) -> pd.DataFrame:
    table["year"].reject_repeats(years)
    flows = pd.DataFrame({kind: _amounts(table[kind]) for kind in _KINDS if kind in table}, years)
    unused = [each.position for each in table.others() if each.map(is_number, bool).any()]
    if unused and flows.shape[1] < len(_KINDS):
        raise table.error(
            f"{table.quoted(unused)} could be benefits too. Head the columns fixed and "
            'inflation_linked, or name yours with columns = { fixed = "…" }; or delete the rest.'
        )
    if unused:
        table.log.warnings.append(f"In {table.sheet.file}, {table.quoted(unused)} is not used.")
    if flows.columns.empty:
        table.log.warnings.append(
            f'In {table.sheet.file}, "{table["amount"].heading}" is taken as fixed: none of it '
            "follows inflation."
        )
        return pd.DataFrame({"fixed": _amounts(table["amount"])}, years)
    if "amount" in table:
        total = _amounts(table["amount"])
        table["amount"].reject(
            np.abs(flows.sum(axis=1).to_numpy() - total) > 0.01 * np.abs(total).max(),
            "{} is not fixed plus inflation_linked. Give both parts, or delete this column.",
        )
    return flows


def _long(table: Table, years: Floats) -> pd.DataFrame:
    kinds, values = table["kind"].words(_KINDS), _amounts(table["amount"])
    table["year"].reject_repeats(years + (kinds == "fixed") / 2)
    table.log.raise_problems()
    return pd.Series(values, [years, kinds]).unstack()
