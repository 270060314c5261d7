"""Finding the curves in a table: maturities down or across, of one day or many."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from math import isnan, nan

import numpy as np

from scenarios.arrays import Floats
from scenarios.data.reading import listed
from scenarios.data.tables.body import data_rows, without_totals
from scenarios.data.tables.dates import Dates, dates, is_date, month_end
from scenarios.data.tables.headings import as_name, key_of
from scenarios.data.tables.numbers import is_missing, is_number, parse_number
from scenarios.data.tables.search import Sought
from scenarios.data.tables.sheet import Cell, plain, plain_words
from scenarios.data.tables.table import Column, Table
from scenarios.data.tables.units import periods_a_year, terms_a_year, without_units

LAYOUT = Sought(
    {
        "maturity": "term tenor year years months t time duration maturities yearstomaturity "
        "termtomaturity timetomaturity laufzeit restlaufzeit looptijd mainmenu",
        "date": "day asof datum curvedate observationdate",
        "rate": "rates spot spotrate spotrates yield yields zero zerorate zeroyield spotyield par "
        "paryield parrate swaprate interestrate discountrate rente zins zinssatz",
        "discount_factor": "df discountfactors",
        "value": "",
    },
    needs=({"maturity", "date"},),
    sheets={"RFR_spot_no_VA": {"RFR_spot_with_VA"}, "4. spot curve": {"2. fwd curve"}},
    across="maturity",
)
STALE_DAYS = 7
NOT_NOMINAL = r"\b(real|tips|index.linked)\b|\b(inflation|break.?evens?|bei|rpi|cpi)\b"

# A maturity may be one of FRED's codes, such as DGS3MO or T10YIE.
_MATURITY = re.compile(r"(?:dgs|dfii|hqmcb|t(?=\d+yie))?([\d.,]+(?:e[-+]?\d+)?)[- ]?([a-z]*)")


@dataclass(frozen=True)
class Points:
    """One curve: maturities in years, and the column of figures beside them."""

    maturities: Floats
    figures: Column


@dataclass(frozen=True)
class Curves:
    """A table's curves by position. Those of a month have its last day, and `slack` to match."""

    table: Table
    names: list[str]
    points: Callable[[int], Points]
    days: Dates | None = None
    slack: int = 0

    def choose(self, name: str | None, day: date | None, *, insist: bool) -> int:
        """Return the curve called `name`, or else that of `day` or the last before it."""
        if name is not None or self.days is None:
            wanted = key_of((name or "").removesuffix(".0"))
            # "Dec" will do for "Dec 2023".
            forms = ({each, each.split(" ")[0] if self.slack else each} for each in self.names)
            found = [at for at, each in enumerate(forms) if not name or wanted in map(key_of, each)]
            if len(found) != 1:
                cause = f'no one curve is called "{name}"' if name else "it holds several curves"
                raise self.table.error(
                    f'{cause}. Choose one with curve_column = "…": {listed(self.names, 60)}. For '
                    'breakevens or a history, name its column with columns = { rate = "…" }.'
                )
            return found[0]
        days = self.days
        early = np.subtract(np.datetime64(day or days.max()), days).astype(int)
        near = (early >= -self.slack) & (early <= STALE_DAYS)
        if not near.any() and (insist or len(days) > 1):
            raise self.table.error(
                f"there is no curve for {day}; its days run from {days.min()} to {days.max()}. "
                f"Give a file that has it, or choose a day, as with curve_date = {days.max()}."
            )
        return int(np.where(near, np.abs(early), np.inf).argmin())


def curves_in(table: Table, name: str | None, nominal: bool) -> tuple[Curves, str | None]:
    """Return the curves, and `name` unless it has been spent on choosing a column."""
    across = [each for each in table.others() if not isnan(years_of(each.heading))]
    if len(across) > 1 and "rate" not in table:
        return _in_rows(table, across), name
    years = [each.position for each in table.others() if key_of(each.heading) == "year"]
    if years and "maturity" in table:
        table = replace(table, roles={"date": years} | table.roles)
    table = data_rows(table, table["maturity"], *table.columns("date"))
    if "mainmenu" in map(key_of, table.headings):
        # EIOPA puts rows of parameters above its rates.
        table = table.where(table["maturity"].map(is_number, bool))
    columns = _figures(table, name, nominal)
    curves = _in_columns(table, columns, name)
    if "date" not in table:
        return curves, name
    figures = columns[curves.choose(name, None, insist=False)].position
    days, slack = _days(table["date"])
    each_day = np.unique(days)

    def points(at: int) -> Points:
        rows = table.where(days == each_day[at])
        return Points(_maturities(rows["maturity"]), Column(rows, figures))

    return Curves(table, list(map(str, each_day)), points, each_day, slack), None


@lru_cache(4096)
def years_of(cell: Cell, per_year: int = 1) -> float:
    """Return a maturity such as 10, "10Y" or "3 Mo" in years; NaN if it is none."""
    text = re.sub(r"^(o/?n|overnight)$", "1d", re.sub(r" ?\((%|bps?)\)$", "", plain(cell)))
    if not (found := _MATURITY.fullmatch(text)):
        return nan
    number = parse_number(found[1])
    value = number.with_comma if isnan(number.with_point) or "," in text else number.with_point
    years = value / (terms_a_year(found[2]) if found[2] else per_year)
    return years if years <= 1200 else nan


def _maturities(column: Column) -> Floats:
    """Return years. The heading, or else a title or note, may say that they are given in months."""
    said = re.search(r"\b(?:maturit|term|tenor)\w* (?:is |are )?\(?in (\w+)", column.table.remarks)
    per_year = periods_a_year(column.caption, time=True)
    if said and not per_year and (per_year := periods_a_year(said[1])):
        column.table.note(f"Maturities are in {said[1]}, as a title or note says.")
    years = column.map(lambda cell: years_of(cell, per_year or 1), float)
    # A first row for today adds nothing to a curve, but is no fault.
    column.reject(~(years <= 150), "{} is not a maturity. Write years up to 150, 10Y or 6M.")
    column.reject_repeats(years)
    return years


def _days(column: Column) -> tuple[Dates, int]:
    if not np.isnat(ends := column.map(month_end, "datetime64[D]")).any():
        return ends, STALE_DAYS
    days = dates(column)
    column.table.log.raise_problems()
    return days, 0


def _figures(table: Table, name: str | None, nominal: bool) -> list[Column]:
    """Return the columns that could be meant."""
    quoted, factors = table.columns("rate"), table.columns("discount_factor")
    figures = [each for each in [*table.others(), *table.columns("value")] if each.has_numbers]
    every = [*quoted, *factors, *figures] or [table["rate"]]
    linked = [each.position for each in every if re.search(NOT_NOMINAL, plain_words(each.heading))]
    suitable = (
        [each for each in group if (each.position in linked) != nominal]
        for group in ((quoted, factors, figures) if nominal else (every,))
    )
    named = quoted if "rate" in table.source.columns else []
    likely = named or next(filter(None, suitable), quoted or factors or every)
    if name is None and len(likely) == 1 < len(every):
        among = table.quoted(each.position for each in every)
        table.note(f'Of {among}, "{likely[0].heading}" is read.')
    return likely if name is None else every


def _in_columns(table: Table, columns: list[Column], name: str | None) -> Curves:
    """Return the curves of a table with a column for each. A year may stand above its months."""
    names = []
    for column in columns:
        above = next(filter(None, table.groups[column.position :: -1]), "")
        dated = f"{column.heading} {above}"
        names.append(dated if re.fullmatch(r"\d{4}", above) and month_end(dated) else column.name)
    rows = table.rows[:1].repeat(len(names))
    labels = Column(replace(table, cells=np.array(names, object)[:, None], rows=rows), 0)
    curves = Curves(table, names, lambda at: Points(_maturities(table["maturity"]), columns[at]))
    if all(month_end(each) or (name is None and is_date(each)) for each in names):
        return Curves(table, names, curves.points, *_days(labels))
    return curves


def _in_rows(table: Table, columns: list[Column]) -> Curves:
    """Return the curves of a table with a row for each, by standing one row up."""
    positions = np.array([each.position for each in columns])
    at_label = min(table.roles.values(), default=[0])[0]
    table = without_totals(table, Column(table, at_label))
    # A holiday, or a month before the series starts, has a row but no figures.
    keep = np.array([not all(map(is_missing, row)) for row in table.cells[:, positions]], bool)
    if table.headings[at_label] == "years:":
        # The Bank of England's first row is left over from its own workings.
        keep[:1] &= np.array(list(map(is_date, table.cells[:1, at_label])), bool)
    table = table.where(keep)
    is_dated = "date" in table or any(is_date(c) or month_end(c) for c in table.cells[:3, at_label])
    table = data_rows(table, Column(table, at_label) if is_dated else columns[len(columns) // 2])
    label = Column(table, at_label)
    days, slack = _days(label) if is_dated else (None, 0)
    others = [each for each in table.others() if each.position not in {at_label, *positions}]
    if unused := [each.position for each in others if each.has_numbers]:
        table.warn("unused-column", f"{table.quoted(unused)} is no maturity, and is not used.")
    names = [as_name(cell).removesuffix(".0") for cell in label.cells]
    keys, figures = label.cells if days is None else days, table.cells[:, positions]

    def points(row: int) -> Points:
        if (figures[keys == keys[row]] != figures[row]).any():
            raise table.error(f'"{names[row]}" has two different curves. Keep one.')
        blank = np.array(list(map(is_missing, figures[row])))
        if blank.any() and len(positions) < 20:
            table.note(f"The curve has no figure for {table.quoted(positions[blank])}.")
        at = positions[~blank]
        unit = columns[0].caption.lower().removeprefix(without_units(columns[0].heading))
        upright = replace(
            table,
            sheet=table.sheet.turn(),
            headings=[label.heading, names[row]],
            units=[table.units[at_label], unit],
            roles={},
            cells=np.column_stack([np.array(table.headings, object)[at], table.cells[row, at]]),
            rows=at,
        )
        return Points(_maturities(Column(upright, 0)), Column(upright, 1))

    return Curves(table, names, points, days, slack)
