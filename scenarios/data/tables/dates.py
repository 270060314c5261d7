"""Dates as people write them, with the order of day and month settled by the whole column."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from scenarios.data.source import DateOrder
from scenarios.data.tables.headings import spellings
from scenarios.data.tables.sheet import EXCEL_DAY_ZERO, Cell, as_text, plain
from scenarios.data.tables.table import Column

Dates = NDArray[np.datetime64]

MONTHS = spellings(
    {
        "1": "jan january januar januari janv janvier",
        "2": "feb february februar februari fevr fevrier",
        "3": "mar march marz mrz maart mrt mars",
        "4": "apr april avr avril",
        "5": "may mai mei",
        "6": "jun june juni juin",
        "7": "jul july juli juil juillet",
        "8": "aug august augustus aout",
        "9": "sep sept september septembre",
        "10": "oct october okt oktober octobre",
        "11": "nov november novembre",
        "12": "dec december dez dezember decembre",
    }
)

_TIME = re.compile(r"[ t]+\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$")
_SPOKEN = re.compile(r"(?<=\d)(st|nd|rd|th)\b( of)?|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first")


def parse_date(
    cell: Cell, order: DateOrder, century: Callable[[int], int], day_zero: date = EXCEL_DAY_ZERO
) -> date | None:
    """Return a cell's date, or None. `century` completes a year of two digits."""
    if isinstance(cell, date):
        return cell
    parts = _parts(cell)
    # Smaller serial numbers, which end in 1906, are more likely to be years.
    if len(parts) == 1 and re.fullmatch(r"\d{4,5}", parts[0]) and 2200 < int(parts[0]) < 80_000:
        return day_zero + timedelta(int(parts[0]))
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdecimal():
        year, month, day = parts
    elif parts[0].isalpha() or (order == "month-first" and not parts[1].isalpha()):
        month, day, year = parts
    else:
        day, month, year = parts
    try:
        full_year = {2: century, 4: int}[len(year)](int(year))
        return date(full_year, int(MONTHS[month.lstrip("0")]), int(day))
    except (KeyError, ValueError, OverflowError):
        return None


@lru_cache(50_000)
def _parts(cell: Cell) -> list[str]:
    """Return a date's numbers and words, without a time of day."""
    text = re.sub(r"^(\d{4,5})\.\d+$", r"\1", _TIME.sub("", plain(cell)))
    for digits in (r"(1[89]\d\d|20\d\d)(0\d|1[0-2])(\d\d)", r"(\d\d?)(\d\d)((?:19|20)\d\d)"):
        if found := re.fullmatch(digits, text):
            return list(found.groups())
    parts = re.findall(r"\d+|[^\W\d]+", _SPOKEN.sub("", text))
    return parts if len(parts) > 1 else [text]


def month_end(cell: Cell) -> date | None:
    """Return the last day of a month such as 202312, "2023-12" or "Dec 2023", or of a year."""
    text = re.sub(r"^([a-z]+|\d\d?)[-/ ](\d{4})$", r"\2 \1", plain(cell))
    found = re.fullmatch(r"(19\d\d|20\d\d)(?:[-/ m]?(\d\d|[a-z]+)|[-/ m](\d))?", text)
    month = found and int(MONTHS.get((found[2] or found[3] or "12").lstrip("0"), 0))
    if not (found and month):
        return None
    return date(int(found[1]) + month // 12, month % 12 + 1, 1) - timedelta(1)


def recent_century(year: int) -> int:
    """Return the latest year that ends in these two digits and is not in the future."""
    return year + (2000 if 2000 + year <= date.today().year else 1900)


def is_date(cell: Cell) -> bool:
    return any(parse_date(cell, order, recent_century) for order in _ORDERS)


def dates(
    column: Column,
    century: Callable[[int], int] = recent_century,
    fits: Callable[[Dates], bool] | None = None,
) -> Dates:
    """Return a column's dates; NaT where one is bad. `fits` may rule out an order of the parts."""
    table, day_zero = column.table, column.table.sheet.day_zero

    def read(order: DateOrder) -> Dates:
        return column.map(lambda cell: parse_date(cell, order, century, day_zero), "datetime64[D]")

    _reject_half_converted(column)
    stated = table.source.dates or _order_in(column.caption)
    readings = {order: read(order) for order in _ORDERS if stated in (None, order)}
    fewest = min(np.isnat(found).sum() for found in readings.values())
    best = [order for order, found in readings.items() if np.isnat(found).sum() == fewest]
    if len(best) > 1 and fits:
        best = [order for order in best if fits(readings[order])] or best
    # Nearly everyone who writes dates with dots puts the day first.
    if not any(re.match(r"\d\d?[-/ ]\d|\d{7}", as_text(cell)) for cell in column.distinct[1]):
        best = best[:1]
    found = readings[best[0]]
    if (differ := found.astype(int) != readings[best[-1]].astype(int)).any():
        column.reject(
            np.arange(len(found)) == differ.argmax(),
            "{} could be day-first or month-first, and the other dates do not settle it. "
            'Write dates = "day-first" or "month-first" beside the file\'s name.',
        )
        return np.full_like(found, np.datetime64("NaT"))
    if len({found.tobytes() for found in readings.values()}) > 1:
        table.note(f"Dates are read {best[0]}.")
    column.reject(np.isnat(found), "{} is not a date like the others. Write it as 1960-01-31.")
    return found


def _order_in(caption: str) -> DateOrder | None:
    """Return the order that a heading such as "DOB (dd/mm/yyyy)" states."""
    if found := re.search(r"\b(dd?\W?mm?|mm?\W?dd?)\W?yy", plain(caption)):
        return "day-first" if found[1][0] == "d" else "month-first"
    return None


def _reject_half_converted(column: Column) -> None:
    """Excel, expecting the other order, swaps the dates that it can and leaves the rest as text."""
    cells = column.distinct[1]
    converted = [cell for cell in cells if isinstance(cell, date)]
    if not converted or any(cell.day > 12 for cell in converted):
        return
    texts = [re.match(r"(\d\d?)[-/.](\d\d?)[-/.]", cell) for cell in cells if isinstance(cell, str)]
    if texts and all(found and max(map(int, found.groups())) > 12 for found in texts):
        raise column.table.error(
            f'in "{column.heading}", dates with a day above 12 are text and all others are dates, '
            "so Excel has probably swapped their day and month. Name the original text file, or "
            "import it again with that column as text."
        )
