"""Today's yield curve, from spot rates, par yields or discount factors."""

import re
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from scenarios.arrays import Floats
from scenarios.data.curve_layouts import LAYOUT, STALE_DAYS, Points, points_of
from scenarios.data.par_yields import spot_from_par
from scenarios.data.reading import Log, Read, span_of
from scenarios.data.source import SourceLike, Units, as_source
from scenarios.data.tables.dates import parse_date, recent_century
from scenarios.data.tables.headings import key_of, plain
from scenarios.data.tables.quantities import RateKind, numbers, rates
from scenarios.data.tables.search import open_table
from scenarios.data.tables.table import Table
from scenarios.economy.curves import YieldCurve
from scenarios.errors import InputError

Kind = Literal["spot", "par"]
Compounding = Literal["annual", "semi-annual", "continuous"]

_YIELD = RateKind(-0.03, 0.3, 0.09, 0.3)
_LARGEST_STEP = 0.02
_NOT_NOMINAL_SPOT = re.compile(r"\b(forwards?|fwds?|real|inflation|shock)\b")


@dataclass(frozen=True)
class _Convention:
    """What a publisher's figures mean."""

    credit: str = ""
    kind: Kind | None = None
    compounding: Compounding | None = None
    coupons: int = 1
    units: Units | None = None
    day: date | None = None


def read_curve(
    source: SourceLike,
    *,
    kind: Kind | None = None,
    compounding: Compounding | None = None,
    coupons: int | None = None,
    column: str | None = None,
    day: date | None = None,
    valuation_date: date | None = None,
) -> Read[YieldCurve]:
    """Read a nominal curve. What is not given comes from the table or its publisher.

    Of many days, `day` is taken, or else `valuation_date`, or else the last.
    """
    source, log = as_source(source), Log()
    table = open_table(source, LAYOUT, log)
    usual = _convention(table)
    if usual.kind == "par":
        table = replace(table, source=replace(source, dates=source.dates or "month-first"))
    points = points_of(table, column, day or valuation_date, day is not None)
    words = plain(f"{points.figures.caption} {table.sheet.name}").replace("_", " ")
    _refuse_other_curves(table, words + (f" {plain(table.title)}" if usual.credit else ""))
    words += f" {plain(table.title)}"
    kind = kind or usual.kind or _kind_in(words)
    if (kind == "par" and compounding) or (kind == "spot" and coupons):
        idle = "compounding" if kind == "par" else "coupons"
        raise table.error(f"it is read as {kind} rates, so curve_{idle} has no use. Remove it.")
    compounding = compounding or usual.compounding or _compounding_in(words)
    given, values, units = _values(points, source.units or usual.units)
    if units:
        maturities, spot = given, values ** (-1 / given) - 1
    elif kind == "par":
        coupons = coupons or (2 if compounding == "semi-annual" else usual.coupons)
        units = f"par yields, with {coupons} coupon{'s' * (coupons > 1)} a year"
        try:
            maturities, spot = spot_from_par(given, values, coupons)
        except InputError as error:
            raise error.at(table.sheet.label) from None
    else:
        units = f"spot rates, with {compounding} compounding"
        maturities, spot = given, _yearly_compounded(values, compounding)
    _note_limits(table, points.day or usual.day, day or valuation_date, given[-1])
    curve = YieldCurve.from_spot(maturities, spot)
    reading = log.reading(
        "curve",
        source.file.name,
        rows=len(given),
        span=f"{span_of(given.round(2))} years",
        units=units,
        totals={f"{n}-year spot rate, percent": 100 * float(curve.spot(n)) for n in (1, 10, 30)},
        source=usual.credit,
    )
    return Read(curve, reading)


def _convention(table: Table) -> _Convention:
    headings = set(map(key_of, table.headings))
    if {"date", "3mo", "6mo", "1yr", "10yr"} <= headings:
        return _Convention("US Treasury, daily par yield curve rates", "par", None, 2, "percent")
    if re.match(r"UK .*curve", table.title):
        return _Convention("Bank of England, yield curves", "spot", "continuous", units="percent")
    if "mainmenu" in headings:
        stamp = re.search(r"\d\d_\d\d_\d{4}", " ".join(map(str, table.cells[:1].ravel())))
        day = parse_date(stamp[0].replace("_", "."), "day-first", recent_century) if stamp else None
        return _Convention("EIOPA, risk-free rates", "spot", "annual", units="decimal", day=day)
    return _Convention()


def _refuse_other_curves(table: Table, words: str) -> None:
    if other := _NOT_NOMINAL_SPOT.search(words):
        raise table.error(
            f'"{other[0]}" in its labels shows that this is not today\'s nominal spot or par '
            "curve. Choose the sheet or column that is."
        )


def _kind_in(words: str) -> Kind:
    is_par = re.search(r"\b(par|swap)\b", words) and not re.search(r"\b(spot|zero)\b", words)
    return "par" if is_par else "spot"


def _compounding_in(words: str) -> Compounding:
    if "continuous" in words:
        return "continuous"
    return "semi-annual" if re.search(r"semi-? ?annual", words) else "annual"


def _values(points: Points, units: Units | None) -> tuple[Floats, Floats, str]:
    """Return ascending maturities and their figures, with "discount factors" if they are that."""
    column = points.figures
    are_factors = column.position in column.table.roles.get("discount_factor", ())
    if are_factors:
        values = numbers(column)
        column.reject((values <= 0) | (values > 1.5), "{} is not a discount factor. Correct it.")
    else:
        values = rates(column, _YIELD, units)
    order = np.argsort(points.maturities)
    order = order[points.maturities[order] > 0]
    if not order.size:
        raise column.table.error("it has no maturity above 0. Add the curve's points.")
    if not are_factors:
        # One rate in other units than its neighbours is a hundred times too large or small.
        low, high = np.sort(np.abs([values[order][:-1], values[order][1:]]), axis=0)
        jumps = order[1:][(high - low > _LARGEST_STEP) & (high > 20 * low)]
        column.reject(
            np.isin(np.arange(len(values)), jumps),
            "{} is out of scale with the rate before it. Write all rates in the same units.",
        )
    column.table.log.raise_problems()
    return points.maturities[order], values[order], "discount factors" * are_factors


def _yearly_compounded(spot: Floats, compounding: Compounding) -> Floats:
    if compounding == "continuous":
        return np.expm1(spot)
    return (1 + spot / 2) ** 2 - 1 if compounding == "semi-annual" else spot


def _note_limits(table: Table, found: date | None, wanted: date | None, longest: float) -> None:
    log = table.log
    if found:
        log.notes.append(f"The curve is that of {found}.")
    if found and wanted and abs((found - wanted).days) > STALE_DAYS:
        log.warnings.append(f"The curve in {table.sheet.file} is of {found}, not of {wanted}.")
    beyond = (
        f"Beyond {longest:.3g} years, where {table.sheet.file} ends, the spot rate stays level."
    )
    (log.warnings if longest < 15 else log.notes).append(beyond)
