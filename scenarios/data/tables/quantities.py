"""Columns of numbers: their decimal mark, their units, and whether they are plausible."""

from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats
from scenarios.data.source import Units
from scenarios.data.tables.headings import key_of
from scenarios.data.tables.numbers import is_missing, parse_number, plain_numbers, readings
from scenarios.data.tables.sheet import Mask
from scenarios.data.tables.table import Column, Table
from scenarios.data.tables.units import BASIS_POINTS, PERCENT, multiple, parts

_SAMPLE_CELLS = 5_000
_UNIT_COLUMNS = ("unit", "units", "scale")


@dataclass(frozen=True)
class RateKind:
    """What a rate can be, as a decimal, and what sizes of bare numbers settle their units.

    Most bare numbers up to `decimal_up_to` means decimals; from `percent_from`, percent.
    """

    low: float
    high: float
    decimal_up_to: float
    percent_from: float


def numbers(column: Column, *, optional: bool = False, large: bool = False) -> Floats:
    """Return a column that holds no rates. Only a `large` quantity can have thousands marks."""
    values, has_unit = _parse(column, optional=optional, large=large)
    column.reject(has_unit, "{} is a percentage. Write a plain number.")
    return np.where(has_unit, np.nan, values)


def whole_numbers(column: Column, low: int, high: int, what: str) -> Floats:
    values = numbers(column, large=high > 999)
    bad = (values % 1 > 0) | (values < low) | (values > high)
    column.reject(bad, f"{{}} is not {what}. Write a whole number from {low} to {high}.")
    return np.where(bad, np.nan, values)


def amounts(column: Column, *, optional: bool = False) -> Floats:
    """Return money, in whole units even where the heading says thousands or millions."""
    table, values = column.table, numbers(column, optional=optional, large=True)
    scale = table.source.scale or multiple(column.caption)
    if scale is None and parts(column.caption) == PERCENT:
        raise table.error(
            f'"{column.caption}" is headed as a percentage. Give amounts of money; if these are, '
            "write scale = 1 beside the file's name."
        )
    if scale is None and (stated := _multiple_elsewhere(table)):
        raise table.error(
            f'a title, note or other column suggests that "{column.heading}" is in units of '
            f"{stated:,.10g}. If so, write scale = {stated:_.10g} beside the file's name; "
            "if not, scale = 1."
        )
    if scale not in (None, 1):
        table.note(f'"{column.heading}" is multiplied by {scale:,.10g}.')
    return values * (scale or 1)


def counts(column: Column, *, optional: bool = False) -> Floats:
    """Return numbers of people, in ones even where the heading says thousands or millions."""
    scale = multiple(column.caption, people=True)
    return numbers(column, optional=optional, large=True) * (scale or 1)


def _multiple_elsewhere(table: Table) -> float | None:
    units = [str(each.cells[0]) for each in table.others() if key_of(each.heading) in _UNIT_COLUMNS]
    read = table.columns(*table.roles.keys() - {"count"})
    return multiple("; ".join([table.remarks, *units, *(each.caption for each in read), ""]))


def is_rate(column: Column) -> bool:
    """Whether the heading, or the sign on a cell, says that a column holds rates."""
    signed = any(parse_number(cell).has_unit for cell in column.cells)
    return signed or bool(parts(column.caption) or "rate" in key_of(column.heading))


def rates(
    column: Column, kind: RateKind, units: Units | None = None, *, optional: bool = False
) -> Floats:
    """Return decimals. Signs settle the units, or else `units`, the heading, or the sizes."""
    values, has_unit = _parse(column, optional=optional, large=False)
    bare = ~has_unit & (np.abs(values) > 0)
    stated = units or column.table.source.units
    if not bare.any():
        divisor = 1
    elif stated:
        divisor = 100 if stated == "percent" else 1
    elif has_unit.sum() >= bare.sum():
        divisor = 1
        _reject_strays(column, values, bare, kind)
    else:
        divisor = _divisor(column, values[bare], kind)
    if divisor > 1:
        name = "percent" if divisor == 100 else "basis points"
        what = "Rates are" if column.table.sheet.turned else f'"{column.heading}" is'
        column.table.note(f"{what} read as {name}.")
    values = np.where(bare, values / divisor, values)

    def problem(row: int) -> str:
        value = float(values[row])
        remedy = "Correct it, or check the units."
        if bare[row] and divisor == 1 and kind.low <= value / 100 <= kind.high and not stated:
            remedy = f"For {value:g} percent, write {value:g}% or {value / 100:g}."
        return (
            f"{{}} reads as {100 * value:.6g}%, outside {kind.low:.0%} to {kind.high:.0%}. {remedy}"
        )

    implausible = (values < kind.low) | (values > kind.high)
    column.reject(implausible, problem)
    return np.where(implausible, np.nan, values)


def units_of(column: Column, kind: RateKind) -> Units | None:
    """Return whether bare numbers are percent or decimals, as `rates` would judge them."""
    values, has_unit = _parse(column, optional=True, large=False)
    bare = values[~has_unit & (np.abs(values) > 0)]
    names: dict[int, Units] = {1: "decimal", PERCENT: "percent"}
    return names.get(_divisor(column, bare, kind)) if bare.size else None


def _reject_strays(column: Column, values: Floats, bare: Mask, kind: RateKind) -> None:
    """Among percentages a bare number is a decimal, unless that makes it far the largest."""
    largest = np.fmax.reduce(np.abs(values[~bare]), initial=0)
    possible = (values >= kind.low) & (values <= kind.high)
    column.reject(
        bare & possible & (np.abs(values) > max(2 * largest, 0.1)),
        "{} has no percent sign, unlike the others, and could be read in two ways. Add one.",
    )


def _divisor(column: Column, bare: Floats, kind: RateKind) -> int:
    own, elsewhere = parts(column.caption), parts(column.table.remarks, prose=True)
    if own == BASIS_POINTS:
        return own
    typical = np.quantile(np.abs(bare), 0.75, method="lower")
    says_percent = PERCENT in (own, elsewhere)
    if elsewhere == BASIS_POINTS and not says_percent and typical > kind.decimal_up_to:
        raise column.table.error(
            f'a title or note suggests that "{column.heading}" is in basis points. If so, add '
            '"(bp)" to its heading, or a row of units below; if not, write units = "percent" or '
            '"decimal" beside the file\'s name.'
        )
    # A spreadsheet shows 0.045 as 4.5%, so a heading's % does not settle small numbers.
    if typical <= kind.decimal_up_to and not says_percent:
        return 1
    if typical >= kind.percent_from or (says_percent and typical > kind.decimal_up_to):
        return 100
    raise column.table.error(
        f'in "{column.heading}", {typical:g} could be {typical:g}% or {100 * typical:g}%. '
        'Add percent signs, or write units = "percent" or "decimal" beside the file\'s name.'
    )


def fractions(column: Column, per: float | Floats = 1.0, *, large: bool = False) -> Floats:
    """Return percentages as decimals, and bare numbers divided by `per`; NaN for empty cells."""
    values, has_unit = _parse(column, optional=True, large=large)
    return np.where(has_unit, values, values / per)


def _parse(column: Column, *, optional: bool, large: bool) -> tuple[Floats, Mask]:
    codes, cells = column.distinct
    if column.table.source.decimal != "," and (values := plain_numbers(cells)) is not None:
        return values[codes], np.zeros(len(codes), dtype=bool)
    parsed = [parse_number(cell) for cell in cells]
    if len(currencies := {number.currency for number in parsed} - {""}) > 1:
        raise column.table.error(
            f'"{column.heading}" mixes {" and ".join(sorted(currencies))}. Use one currency.'
        )
    point, comma = np.array([number[:2] for number in parsed]).reshape(-1, 2).T
    mark = _decimal_mark(column, point, comma, large)
    chosen = point if mark == "." else comma
    if mark is None:
        chosen = np.fmin(np.abs(point), np.abs(comma)) * np.sign(np.fmax(point, comma))
    values = chosen[codes]
    unreadable = (np.isnan(point) & np.isnan(comma))[codes]
    if unreadable.any():
        excused = column.map(is_missing, bool) & optional
        column.reject(unreadable & ~excused, "{} is not a number. Write one.")
    column.reject(
        np.isnan(values) & ~unreadable,
        f'{{}} does not fit the decimal mark "{mark}". Write all numbers in one way.',
    )
    return values, np.array([number.has_unit for number in parsed], dtype=bool)[codes]


def _votes(point: Floats, comma: Floats) -> tuple[int, int]:
    """Return how many numbers only a decimal point explains, and how many only a comma."""
    by_point, by_comma = np.isfinite(point), np.isfinite(comma)
    return int((by_point & ~by_comma).sum()), int((by_comma & ~by_point).sum())


def _decimal_mark(column: Column, point: Floats, comma: Floats, large: bool) -> str | None:
    """Return the column's decimal mark, or None if any mark in it is a decimal one."""
    table = column.table
    if table.source.decimal:
        return table.source.decimal
    for_point, for_comma = _votes(point, comma)
    doubtful = np.abs(point - comma) > 0
    if not large and not (for_point and for_comma):
        return None
    if for_point or for_comma or not doubtful.any():
        return "." if for_point >= for_comma else ","
    if mark := _mark_elsewhere(table):
        return mark
    example = column.distinct[1][doubtful.argmax()]
    raise table.error(
        f'in "{column.heading}", {example} could be {point[doubtful][0]:g} or '
        f'{comma[doubtful][0]:g}. Write decimal = "." or "," beside the file\'s name.'
    )


def _mark_elsewhere(table: Table) -> str | None:
    sample = set(table.cells[: _SAMPLE_CELLS // len(table.headings) + 1].ravel())
    for_point, for_comma = _votes(*readings(sample))
    if bool(for_point) != bool(for_comma):
        return "." if for_point else ","
    return "." if table.sheet.delimiter in (",", " ") and not for_comma else None
