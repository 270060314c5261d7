"""The year, quarter or month of each row of a history."""

import re
from dataclasses import dataclass
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from scenarios.data.tables.dates import MONTHS, Dates, dates, is_date, recent_century
from scenarios.data.tables.headings import key_of
from scenarios.data.tables.sheet import Cell, plain
from scenarios.data.tables.table import Column, Table

_YEAR = r"(?P<year>1[6-9]\d\d|2[01]\d\d)"
# With the periods in a year. A spreadsheet shows October 1871, written 1871.10, as 1871.1.
_FORMS = (
    (1, rf"{_YEAR}(\.0+)? ?(\*|(?P<partial>\(?ytd\)?))?"),
    (4, rf"{_YEAR}[-: ]?q(?P<part>[1-4])"),
    (4, rf"q(?P<part>[1-4])[-/ ]?{_YEAR}"),
    (4, rf"{_YEAR}\.?(?P<part>[1-4])(\.0+)?"),
    (12, rf"{_YEAR}[.,](?P<part>0[1-9]|1[0-2]?)"),
    (12, rf"{_YEAR}-?[/m: ]?(?P<part>0[1-9]|1[0-2])(\.0+)?"),
    (12, rf"{_YEAR}[-/m: ](?P<part>1[0-2]|0?[1-9]|[a-z]+)"),
    (12, rf"{_YEAR}(?P<part>[a-z]+)"),
    (12, rf"(?P<part>1[0-2]|0?[1-9]|[a-z]+)[-/. ]+{_YEAR}"),
    (12, r"(?P<part>[a-z]+)[- ]'?(?P<year>\d\d)"),
)
_NAMES = {1: "yearly", 4: "quarterly", 12: "monthly"}


@dataclass(frozen=True)
class Periods:
    """Each row's period, counted from the year 0; −1 for one that is not yet over."""

    per_year: int
    serials: NDArray[np.int_]

    @property
    def years(self) -> NDArray[np.int_]:
        return self.serials // self.per_year

    @property
    def frequency(self) -> str:
        return _NAMES[self.per_year]


def periods_of(table: Table) -> Periods:
    """Return the rows' periods, or raise the problems with them."""
    column = table["year"]
    periods = _written(column) or _dated(column)
    for role, per_year in (("month", 12), ("quarter", 4)):
        if role in table and periods.per_year == 1:
            parts = table[role].map(lambda cell: _part(key_of(cell).lstrip("q0")), int)
            table[role].reject((parts < 1) | (parts > per_year), f"{{}} is not a {role}.")
            periods = Periods(per_year, periods.serials * per_year + parts - 1)
    table.log.raise_problems()
    column.reject_repeats(np.where(periods.serials < 0, np.nan, periods.serials))
    table.log.raise_problems()
    return periods


def _part(text: str) -> int:
    return int(MONTHS.get(text.lstrip("0"), 0))


def _written(column: Column) -> Periods | None:
    """Return the periods under the form that most cells have, unless more of them are dates."""
    unreadable = -2

    def serial(cell: Cell, per_year: int, form: str) -> int:
        if not (found := re.fullmatch(form, plain(cell))):
            return unreadable
        year, part = int(found["year"]), found.groupdict().get("part", "1")
        if "[.,]" in form and part == "1":
            part = "10"
        if not _part(part):
            return unreadable
        full_year = year if year > 99 else recent_century(year)
        return -1 if found.groupdict().get("partial") else full_year * per_year + _part(part) - 1

    sample = column.cells[:48]
    counts = [sum(serial(cell, *form) != unreadable for cell in sample) for form in _FORMS]
    if max(counts) < sum(map(is_date, sample)):
        return None
    per_year, form = _FORMS[int(np.argmax(counts))]
    serials = column.map(lambda cell: serial(cell, per_year, form), int)
    column.reject(serials == unreadable, "{} is not a year, quarter or month like the others.")
    starred = column.map(lambda cell: "*" in str(cell), bool) & (serials == serials.max())
    if starred.any():
        column.table.warn("starred-year", "the last year has a star, and is taken as not yet over.")
        serials[starred] = -1
    # Years and quarters may be labelled by their last month.
    for step in (12, 3):
        if per_year == 12 and len(serials) > 1 and (serials % step == step - 1).all():
            return Periods(12 // step, serials // step)
    return Periods(per_year, serials)


def _months(days: Dates) -> NDArray[np.int_]:
    months: NDArray[np.int_] = days.astype("datetime64[M]").astype(int) + 1970 * 12
    return months


def _dated(column: Column) -> Periods:
    table = column.table
    days = dates(column, fits=lambda found: len(set(_months(found))) == len(found))
    table.log.raise_problems()
    months = _months(days)
    step = median_low(np.diff(np.sort(months)).tolist()) if len(months) > 1 else 12
    if step not in (1, 3, 12):
        raise table.error(
            "the dates are not a month, a quarter or a year apart. Keep one row for each, "
            "with the whole period's returns."
        )
    day = (days - days.astype("datetime64[M]")).astype(int) + 1
    serials = months // step
    last, earlier = days.argmax(), days < days.max()
    # Among periods dated at their ends, a last date that falls short is a period under way.
    at_end = (day >= 25) & (months % step == step - 1)
    if earlier.any() and at_end[earlier].all() and not at_end[last]:
        serials[last] = -1
    if step == 12 and not np.isin(months[serials >= 0] % 12, (0, 11)).all():
        raise table.error("its years do not end in December. Give calendar years, or months.")
    return Periods(12 // step, serials)
