"""Finding one curve's points in a table: maturities down or across, one day or many."""

import re
from dataclasses import dataclass, replace
from datetime import date
from math import isnan, nan

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Floats
from scenarios.data.reading import listed
from scenarios.data.tables.body import data_rows, without_totals
from scenarios.data.tables.dates import dates, is_date
from scenarios.data.tables.headings import key_of, plain, plain_words
from scenarios.data.tables.numbers import is_missing, is_number, parse_number
from scenarios.data.tables.search import Layout
from scenarios.data.tables.sheet import Cell
from scenarios.data.tables.table import Column, Table

LAYOUT = Layout(
    {
        "maturity": "term tenor year years months t time duration maturities yearstomaturity "
        "termtomaturity timetomaturity laufzeit restlaufzeit looptijd mainmenu",
        "date": "day asof datum curvedate",
        "rate": "rates spot spotrate spotrates yield yields zero zerorate zeroyield spotyield par "
        "paryield parrate swaprate interestrate discountrate rente zins zinssatz",
        "discount_factor": "df discountfactors",
    },
    needs=({"maturity", "date"},),
    sheets={"RFR_spot_no_VA": {"RFR_spot_with_VA"}, "4. spot curve": {"2. fwd curve"}},
    across="maturity",
)
STALE_DAYS = 7

_UNIT = re.compile(
    r"(.*?)[- ]?(y|yrs?|years?|j|jahre?|jaar|m|mo|mths?|months?|w|wks?|weeks?|d|days?)?"
)
_PER_YEAR = {"y": 1, "j": 1, "q": 4, "m": 12, "w": 52, "d": 365}
_SHORT_UNITS = "quarter|month|mth|monat|week|day"
_UNIT_IN_REMARKS = rf"\b(?:maturit|term|tenor)\w* (?:is |are )?\(?in ({_SHORT_UNITS})s"


@dataclass(frozen=True)
class Points:
    """Maturities in years, the column of figures beside them, and their day where it is given."""

    maturities: Floats
    figures: Column
    day: date | None = None


def points_of(table: Table, column: str | None, day: date | None, day_is_stated: bool) -> Points:
    """Return the curve in `column` on `day`, or on the last day of the table."""
    across = [each for each in table.others() if not isnan(_years(each.heading))]
    if len(across) > 1 and "rate" not in table:
        return _across(table, across, column, day, day_is_stated)
    table = _without_parameters(data_rows(table, table["maturity"]))
    found = None
    if "date" in table:
        table, found = _of_day(table, table["date"], day, day_is_stated)
    return Points(_maturities(table["maturity"]), _figures(table, column), found)


def _years(cell: Cell, per_year: int = 1) -> float:
    """Return a maturity such as 10, "10Y" or "3 Mo" in years."""
    parts = _UNIT.fullmatch(plain(cell))
    number = parse_number(parts[1] if parts else "")
    value = number.with_comma if isnan(number.with_point) or "," in str(cell) else number.with_point
    if number.has_unit or not parts:
        return nan
    return value / (_PER_YEAR[parts[2][0]] if parts[2] else per_year)


def _units_in_a_year(column: Column) -> int:
    """Return 12 where the heading, or else a title or note, says that maturities are months."""
    caption = plain_words(column.caption)
    if unit := re.search(rf"{_SHORT_UNITS}|\b(m|mos?|wks?)\b", caption):
        return _PER_YEAR[unit[0][0]]
    said = re.search(_UNIT_IN_REMARKS, column.table.remarks)
    if not said or re.search(r"year|\by(rs?)?\b", caption):
        return 1
    column.table.log.notes.append(f"Maturities are in {said[1]}s, as a title or note says.")
    return _PER_YEAR[said[1][0]]


def _maturities(column: Column) -> Floats:
    per_year = _units_in_a_year(column)
    column = column.rewritten(r"(?i)^(o/?n|overnight)$", "1D")
    years = column.map(lambda cell: _years(cell, per_year), float)
    bad = ~((years > 0) & (years <= 150))
    # A first row for today adds nothing to a curve, but is no fault.
    column.reject(bad & (years != 0), "{} is not a maturity. Write years up to 150, 10Y or 6M.")
    column.reject_repeats(years)
    return years


def _without_parameters(table: Table) -> Table:
    """Drop the rows of parameters that EIOPA puts above its rates."""
    if "mainmenu" not in map(key_of, table.headings):
        return table
    return table.where(table["maturity"].map(is_number, bool))


def _figures(table: Table, heading: str | None) -> Column:
    if heading is not None:
        return table.named(heading)
    for role in ("rate", "discount_factor"):
        if len(table.roles.get(role, ())) == 1:
            return table[role]
    choices = [Column(table, at) for at in table.roles.get("rate", ())] or [
        each for each in table.others() if each.map(is_number, bool).any()
    ]
    if len(choices) > 1:
        raise table.error(
            'it holds several curves. Choose one with curve_column = "…": '
            f"{listed((each.heading for each in choices), 60)}."
        )
    return choices[0] if choices else table["rate"]


def _across(
    table: Table, columns: list[Column], name: str | None, day: date | None, day_is_stated: bool
) -> Points:
    """Return the points of a table with a row for each day or curve, by standing one row up."""
    table = data_rows(table, columns[len(columns) // 2])
    label, found = Column(table, min(table.roles.values(), default=[0])[0]), None
    if name is not None:
        table = table.where(label.map(key_of) == key_of(name))
    elif "date" in table or is_date(label.cells[0]):
        table = without_totals(table, label)
        if not len(table):
            raise table.error("it holds only totals or averages. Add a row for the day's curve.")
        table, found = _of_day(table, Column(table, label.position), day, day_is_stated)
    if len(table) != 1:
        choices = listed(map(str, label.cells))
        raise table.error(f'choose one of its rows with curve_column = "…": {choices}.')
    at = _quoted_positions(table, columns, label.position)
    unit = "bp" if re.search(r"\bbps?\b", plain(columns[0].caption)) else ""
    upright = replace(
        table,
        sheet=table.sheet.turn(),
        headings=[label.heading, str(table.cells[0, label.position])],
        units=[table.units[label.position], unit or columns[0].caption.count("%") * "%"],
        roles={},
        cells=np.column_stack([np.array(table.headings, dtype=object)[at], table.cells[0, at]]),
        rows=at,
    )
    return Points(_maturities(Column(upright, 0)), Column(upright, 1), found)


def _quoted_positions(table: Table, columns: list[Column], label: int) -> NDArray[np.int_]:
    """Return the maturities' columns that have a figure in the one row, and name the rest."""
    row, log, file = table.cells[0], table.log, table.sheet.file
    positions = [each.position for each in columns]
    if blank := [at for at in positions if is_missing(row[at])]:
        log.notes.append(f"The curve has no figure for {table.quoted(blank)}.")
    others = (each.position for each in table.others())
    if unused := [at for at in others if at not in (label, *positions) and is_number(row[at])]:
        log.warnings.append(f"In {file}, {table.quoted(unused)} is no maturity, and is not used.")
    return np.array([at for at in positions if at not in blank], int)


def _of_day(
    table: Table, column: Column, day: date | None, day_is_stated: bool
) -> tuple[Table, date]:
    """Return the rows of `day`, or of the last trading day before it."""
    days = dates(column)
    table.log.raise_problems()
    wanted = days.max() if day is None else np.datetime64(day)
    near = days[(days <= wanted) & (days >= wanted - np.timedelta64(STALE_DAYS, "D"))]
    if not near.size and (day_is_stated or days.min() < days.max()):
        raise table.error(
            f"there is no curve for {day}; its days run from {days.min()} to {days.max()}. "
            "Give a file that has it, or choose a day with curve_date."
        )
    chosen = near.max() if near.size else days.max()
    return table.where(days == chosen), chosen.item()
