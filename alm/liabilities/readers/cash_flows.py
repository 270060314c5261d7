"""An actuary's projected benefits, by calendar year."""

import re
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from alm.liabilities.readers.members import open_with_tranches, warn_of_unused
from scenarios.arrays import Floats
from scenarios.data.reading import Log, Read, listed, span_of
from scenarios.data.source import SourceLike, as_source
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.dates import dates, is_date
from scenarios.data.tables.numbers import is_number
from scenarios.data.tables.quantities import amounts, whole_numbers
from scenarios.data.tables.search import Sought
from scenarios.data.tables.sheet import Cells, as_text, plain_words
from scenarios.data.tables.table import Column, Table
from scenarios.data.tables.units import periods_a_year

MOST_YEARS = 120
YEAR = "date yearend yearending fy t jahr jaar annee"

_NOT_PAYMENTS = r"\b((?<!not )(?<!-)discounted|cumulative(?! cap)|present value|n?pv)\b"
_KINDS = {
    "fixed": "nominal level flat nonindexed",
    "inflation_linked": "real indexed linked indexlinked cpilinked rpilinked inflation",
}
_LAYOUT = Sought(
    {
        "year": YEAR,
        "kind": "type",
        "amount": "cashflow cashflows benefit benefits payment payments benefitpayments "
        "total value",
        **_KINDS,
    },
    needs=({"year"}, {"amount", *_KINDS}),
    filler="(cash|flow|cashflow|benefit|payment|pension)s?|calendar|plan|projection",
    across="year",
)


def read_cash_flows(
    source: SourceLike,
    valuation_year: int,
    *,
    tranches: Mapping[str, str] | None = None,
    prorate_at: date | None = None,
) -> Read[pd.DataFrame]:
    """Read `fixed` and `inflation_linked` benefits for each year after `valuation_year`.

    `tranches` maps names to headings, and adds a column `pension:<name>` for each.

    With `prorate_at`, a day of which a share s of the year Y is left, rows from Y on are whole
    calendar years F, and the first year's benefits are s F(Y) + (1 − s) F(Y + 1). The frame's
    `attrs["from_valuation"]` says that its years count from the day itself.
    """
    source, log = as_source(source), Log()
    table, parts = open_with_tranches(source, _LAYOUT, tranches or {}, log)
    table = data_rows(table, table["year"])
    years = calendar_years(table["year"], valuation_year)
    unused = [each.position for each in table.others() if each.has_numbers]
    if "kind" in table and not parts:
        kinds, values = table["kind"].words(_KINDS), flows_in(table["amount"])
        flows = {kind: np.where(kinds == kind, values, 0.0) for kind in _KINDS}
    else:
        kinds, flows = None, _wide(table, parts, unused)
    day = pd.Timestamp(prorate_at or date(valuation_year, 12, 31))
    left = 1 - day.day_of_year / (365 + day.is_leap_year)
    numbered = is_numbered(table["year"])
    prorated = bool(left and day.year in years and not numbered)
    frame = by_year(table, years, flows, day.year - 1 if prorated else valuation_year, kinds)
    if prorated:
        table.note(f"Each year takes {left:.0%} of one row, and the rest from the next.")
        frame = left * frame + (1 - left) * frame.shift(-1, fill_value=0.0)
        frame.index += valuation_year + 1 - day.year
    frame.attrs["from_valuation"] = prorated or numbered
    frame = frame.reindex(columns=[*_KINDS, *parts], fill_value=0.0)
    warn_of_unused(table, unused)
    return log.read(
        frame,
        "cash flows",
        source.file.name,
        rows=len(table),
        span=span_of(frame.index),
        units="benefits a year; the inflation-linked ones in today's money",
        totals={name.replace("_", "-"): frame[name].sum() for name in frame.columns},
    )


def by_year(
    table: Table,
    years: Floats,
    flows: Mapping[str, Floats],
    valuation_year: int,
    kinds: Cells | None = None,
) -> pd.DataFrame:
    """Return positive flows for every year after the valuation. A year has a row for each kind."""
    column = table["year"]
    column.reject(
        years <= valuation_year,
        f"{{}} is not after the valuation, whose nearest year's end is that of {valuation_year}. "
        "Remove the row, number the years from 1, or set valuation_date.",
    )
    column.reject(
        years > valuation_year + MOST_YEARS,
        f"{{}} is past the limit of {MOST_YEARS} years after the valuation. Remove the row.",
    )
    column.reject_repeats(years + (kinds == "fixed") / 2)
    table.log.raise_problems()
    frame = pd.DataFrame(flows, pd.Index(years.astype(int), name="year")).groupby("year").sum()
    if len(holes := np.setdiff1d(np.arange(valuation_year + 1, years.max()), years).astype(int)):
        raise table.error(
            f"there is no row for {listed(holes)}. Give every year from {valuation_year + 1}, the "
            "first after the valuation, with 0 where nothing is paid; or set valuation_date."
        )
    if not frame.to_numpy().any():
        raise table.error("every amount is 0. Give the benefits.")
    # A statement of flows shows what is paid out as negative, beside what is paid in.
    paid_out = frame.columns if "payroll" not in frame else frame.columns[(frame <= 0).all()]
    if (frame[paid_out] <= 0).all(axis=None) and (frame[paid_out] < 0).any(axis=None):
        table.note("The negative amounts are taken as paid out.")
        frame[paid_out] = frame[paid_out].abs()
    if len(negative := frame.index[(frame < 0).any(axis=1)]):
        raise table.error(
            f"amounts are negative in {listed(negative)}, and positive elsewhere. Give benefits "
            "alone; contributions have their own key."
        )
    return frame


def is_numbered(years: Column) -> bool:
    """Whether years are counted from the valuation, as 1, 2, 3."""
    return not any(re.search(r"\d{4}|\d[-/.]\d+[-/.]", as_text(cell)) for cell in years.cells)


def calendar_years(column: Column, valuation_year: int) -> Floats:
    """Return calendar years, from years, dates, or years counted from 1."""
    column = column.rewritten(r"(?i)^(year|fy) *(?=\d+$)", "")
    if column.map(lambda cell: is_number(cell) and not is_date(cell), bool).mean() < 0.5:
        days = dates(column, century=lambda year: 2000 + year)
        years = np.where(np.isnat(days), np.nan, days.astype("datetime64[Y]").astype(int) + 1970)
    else:
        years = whole_numbers(column, 0, 2400, "a year")
    if not (years > 1000).any():
        column.table.note(f"Year 1 is {valuation_year + 1}.")
        years = years + valuation_year
    return years


def flows_in(column: Column, role: str = "") -> Floats:
    """Return each year's payments, with an accountant's dash as 0. `role` may fix their money."""
    table, caption = column.table, plain_words(column.caption)
    if periods_a_year(caption) not in (None, 1) or re.search(_NOT_PAYMENTS, caption):
        raise table.error(f'"{column.caption}" is not what is paid in each year. Give that.')
    if role == "inflation_linked" and "nominal" in caption:
        raise table.error(f'"{column.caption}" would be inflated twice. Give it in today\'s money.')
    if role == "fixed" and re.search(r"\breal\b|today", caption):
        raise table.error(
            f'"{column.caption}" is in today\'s money. Give the amounts that will be paid; or, of '
            f'cash flows, write columns = {{ inflation_linked = "{column.heading}" }}.'
        )
    return amounts(column.rewritten(r"^\W*[-–—]\W*$", "0"))


def _wide(table: Table, parts: list[str], unused: list[int]) -> dict[str, Floats]:
    flows = {role: flows_in(table[role], role) for role in (*_KINDS, *parts) if role in table}
    if unused and not parts and len(flows) < len(_KINDS):
        raise table.error(
            f"{table.quoted(unused)} could be benefits too. Head the columns fixed and "
            'inflation_linked, or name yours with columns = { fixed = "…" }; or delete the rest.'
        )
    if not flows:
        doubt = f'"{table["amount"].heading}" is taken as fixed: none of it follows inflation.'
        table.warn("taken-as-fixed", doubt)
        return {"fixed": flows_in(table["amount"], "fixed")}
    if "amount" in table and not (parts and unused):
        total = flows_in(table["amount"])
        table["amount"].reject(
            np.abs(sum(flows.values()) - total) > 0.01 * np.abs(total).max(),
            "{} is not the sum of the other amounts. Give every part, or delete this column.",
        )
    return flows
