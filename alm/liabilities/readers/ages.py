"""Members' exact ages at the valuation date, from ages, dates of birth or years of birth."""

import re
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Floats
from scenarios.data.tables.dates import Dates, dates
from scenarios.data.tables.quantities import numbers, whole_numbers
from scenarios.data.tables.sheet import Mask, plain_words
from scenarios.data.tables.table import Column, Table

OLDEST = 120
WORKING_AGES = (14, 90)

_AT_ANOTHER_TIME = re.compile(r"\bat (retire|entry|hire|join|leav|exit|death|commence)")


def exact_ages(table: Table, valuation_date: date, retired: Mask) -> tuple[Floats, Column]:
    """Return the ages, and the column that they come from. A date of birth comes first."""
    if "date_of_birth" in table and "age" not in table.source.columns:
        column = table["date_of_birth"]
        ages = _from_births(column, valuation_date, retired)
        if "age" in table:
            table.note(f'Ages come from "{column.heading}", and not from the column of ages.')
    elif "year_of_birth" in table and "age" not in table:
        column = table["year_of_birth"]
        births = whole_numbers(column, 1850, 2200, "a year") + 0.5
        ages = valuation_date.year + valuation_date.month / 12 - births
        table.note("Each member is taken to be born in the middle of the year.")
    else:
        column = table["age"]
        _check_date(column, valuation_date)
        ages = numbers(column)
        column.reject(ages < 0, "{} is not an age. Correct it.")
        return _exact(column, ages), column
    table.note(f"Ages are taken at {valuation_date}.")
    column.reject(ages < 0, f"{{}} is after the valuation date, {valuation_date}. Correct it.")
    return ages, column


def _exact(column: Column, ages: Floats) -> Floats:
    """Return the exact ages that those last or next birthday stand for, on average."""
    table, caption = column.table, plain_words(column.caption)
    if "age" not in table.source.columns and _AT_ANOTHER_TIME.search(caption):
        raise table.error(
            f'"{column.heading}" does not seem to be the age at the valuation date. Give that, or '
            f'dates of birth; if it is, write columns = {{ age = "{column.heading}" }}.'
        )
    if re.search(r"last ?birthday|\(last\)|completed", caption):
        table.note("Half a year is added to each age last birthday.")
        return ages + 0.5
    if re.search(r"next ?birthday|\(next\)", caption):
        table.note("Half a year is taken off each age next birthday.")
        column.reject((ages >= 0) & (ages < 1), "{} is not an age next birthday. Correct it.")
        return ages - 0.5
    return ages


def _check_date(column: Column, valuation_date: date) -> None:
    """Refuse ages whose heading dates them to another year. 1 January ends the year before."""
    stated = re.search(r"\b(19|20)\d\d\b", column.caption)
    if stated and int(stated[0]) not in (valuation_date.year, (valuation_date + timedelta(1)).year):
        raise column.table.error(
            f'"{column.heading}" is not at the valuation date, {valuation_date}. '
            "Give ages at that date or dates of birth, or set valuation_date."
        )


def _from_births(column: Column, valuation_date: date, retired: Mask) -> Floats:
    """Return ages, with two-digit years in the one century that suits the member's status."""
    stated = column.table.source.birth_century
    births = dates(column, century=lambda year: (stated or 1900) + year)
    ages = _age_on(births, valuation_date)
    if stated or all(re.search(r"\d{4}", str(cell)) for cell in column.distinct[1]):
        return ages
    later = _age_on(dates(column, century=lambda year: 2000 + year), valuation_date)
    short = later < ages
    low, high = np.where(retired, 0, WORKING_AGES[0]), np.where(retired, OLDEST, WORKING_AGES[1])
    old_fits, young_fits = ages < high, short & (later >= low)
    column.reject(
        old_fits & young_fits,
        lambda row: (
            f"{{}} could be a member aged {ages[row] // 1:.0f} or {later[row] // 1:.0f}. "
            "Write years in full, or birth_century = 1900 or 2000 beside the file's name."
        ),
    )
    return np.where(short & ~old_fits & (later >= 0), later, ages)


def _age_on(births: Dates, day: date) -> Floats:
    """Return whole years, plus the share of the current year of age that has passed."""
    today = np.datetime64(day)
    month = births.astype("datetime64[M]")

    def birthday(years: NDArray[np.int_]) -> Dates:
        days: Dates = (month + 12 * years).astype("datetime64[D]") + (births - month)
        return days

    years = np.where(np.isnat(births), 0, day.year - 1970 - month.astype(int) // 12)
    years -= birthday(years) > today
    ages: Floats = years + (today - birthday(years)) / (birthday(years + 1) - birthday(years))
    return ages
