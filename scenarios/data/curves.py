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
from scenarios.data.tables.headings import key_of, plain, plain_words
from scenarios.data.tables.quantities import RateKind, numbers, rates
from scenarios.data.tables.search import open_table
from scenarios.data.tables.table import Column, Table
from scenarios.economy.curves import YieldCurve
from scenarios.errors import InputError

Kind = Literal["spot", "par"]
Compounding = Literal["annual", "semi-annual", "continuous"]

_YIELD = RateKind(-0.03, 0.3, 0.09, 0.3)
_LARGEST_STEP = 0.02
_PAR = r"\b(par|swaps?)\b\W*(yield|rate|curve|;)"
_CONTINUOUS = r"\b(c\.?c|cont|cts)\b"
_OTHER_COMPOUNDING = r"(quarter|month)ly compound\w*|compound\w*:? (quarter|month)ly"
_OTHER_CURVES = r"\b(forwards?|fwds?|real|inflation|shock)\b"


@dataclass(frozen=True)
class _Convention:
    """What a publisher's figures mean."""

    credit: str = ""
    kind: Kind | None = None
    compounding: Compounding | None = None
    coupons: int = 1
    units: Units | None = None
    day: date | None = None


@dataclass(frozen=True)
class _Basis:
    """What a curve's figures are."""

    kind: Kind | Literal["discount"]
    compounding: Compounding
    coupons: int

    def spot(self, maturities: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Return maturities, and yearly compounded spot rates at them."""
        if self.kind == "par":
            return spot_from_par(maturities, values, self.coupons)
        if self.kind == "discount":
            return maturities, values ** (-1 / maturities) - 1
        if self.compounding == "semi-annual":
            return maturities, (1 + values / 2) ** 2 - 1
        return maturities, np.expm1(values) if self.compounding == "continuous" else values

    def __str__(self) -> str:
        return {
            "par": f"par yields; coupons a year: {self.coupons}",
            "spot": f"spot rates, with {self.compounding} compounding",
            "discount": "discount factors",
        }[self.kind]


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
    if usual.kind == "par" and not _shows_day_first(table["date"]):
        table = replace(table, source=replace(source, dates=source.dates or "month-first"))
    points = points_of(table, column, day or valuation_date, day is not None)
    _refuse_other_curves(points.figures, table)
    basis = _basis(points.figures, usual, kind, compounding, coupons)
    given, values = _values(points, source.units or usual.units)
    try:
        maturities, spot = basis.spot(given, values)
    except InputError as error:
        raise error.at(table.sheet.label) from None
    _note_limits(table, points.day or usual.day, day or valuation_date, given[-1])
    curve = YieldCurve.from_spot(maturities, spot)
    reading = log.reading(
        "curve",
        source.file.name,
        rows=len(given),
        span=f"{span_of(given.round(2))} years",
        units=str(basis),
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


def _shows_day_first(days: Column) -> bool:
    """Whether American dates were saved again elsewhere: with dots, or a first part over 12."""
    return any(re.match(r"\d\d?\.\d|(1[3-9]|[23]\d)[-/]", plain(day)) for day in days.distinct[1])


def _refuse_other_curves(figures: Column, table: Table) -> None:
    labels = plain_words(f"{figures.caption} {table.sheet.name}")
    names = plain_words(f"{table.title}; {table.source.file.stem}")
    if other := re.search(_OTHER_CURVES, labels) or re.search(
        rf"{_OTHER_CURVES}[- ](spot|curve|rate|yield)", names
    ):
        raise table.error(
            f'"{other[0]}" in its labels shows that this is not today\'s nominal spot or par '
            "curve. Choose the file, sheet or column that is."
        )


def _basis(
    figures: Column,
    usual: _Convention,
    kind: Kind | None,
    compounding: Compounding | None,
    coupons: int | None,
) -> _Basis:
    """Return what is stated, or else the publisher's convention, or else what the labels say."""
    table = figures.table
    if _holds_factors(figures):
        if kind or compounding or coupons:
            raise table.error("discount factors have no kind, compounding or coupons. Remove them.")
        return _Basis("discount", "annual", 1)
    heading = plain_words(figures.caption)
    words = f"{heading}; {table.remarks}"
    says_par = re.search(_PAR, words) and not re.search(r"\b(spot|zero)\b", words)
    kind = kind or usual.kind or ("par" if says_par else "spot")
    if compounding if kind == "par" else coupons:
        idle = "compounding" if kind == "par" else "coupons"
        raise table.error(f"it is read as {kind} rates, so curve_{idle} has no use. Remove it.")
    if kind == "spot" and not compounding and (other := re.search(_OTHER_COMPOUNDING, words)):
        raise table.error(
            f'its labels say "{other[0]}". Give rates that compound yearly, half-yearly or '
            "continuously; if these do, say which with curve_compounding."
        )
    halves = bool(re.search(r"semi-? ?annual", words))
    # In a title, "cont." may mean continued, so only a heading can abbreviate.
    continuous = "continuous" in words or re.search(_CONTINUOUS, heading)
    said: Compounding = "continuous" if continuous else "semi-annual" if halves else "annual"
    return _Basis(
        kind, compounding or usual.compounding or said, coupons or (2 if halves else usual.coupons)
    )


def _holds_factors(column: Column) -> bool:
    return column.position in column.table.roles.get("discount_factor", ())


def _values(points: Points, units: Units | None) -> tuple[Floats, Floats]:
    """Return ascending maturities, and their figures."""
    column = points.figures
    are_factors = _holds_factors(column)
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
    return points.maturities[order], values[order]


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
