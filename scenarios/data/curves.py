"""Yield and breakeven curves, from spot rates, par yields or discount factors."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from scenarios.arrays import Floats
from scenarios.data.curve_layouts import (
    LAYOUT,
    NOT_NOMINAL,
    STALE_DAYS,
    Curves,
    Points,
    curves_in,
    years_of,
)
from scenarios.data.reading import Log, Read, listed, span_of
from scenarios.data.source import SourceLike, Units, as_source
from scenarios.data.tables.dates import parse_date, recent_century
from scenarios.data.tables.headings import key_of
from scenarios.data.tables.quantities import RateKind, numbers, rates, units_of
from scenarios.data.tables.search import open_table
from scenarios.data.tables.sheet import plain, plain_words
from scenarios.data.tables.table import Column, Table
from scenarios.economy.curves import YieldCurve
from scenarios.errors import InputError

Kind = Literal["spot", "par"]
Compounding = Literal["annual", "semi-annual", "continuous"]
Linkage = Literal["real", "breakeven"]

_YIELD = RateKind(-0.03, 0.3, 0.09, 0.3)
_LINKED_YIELD = replace(_YIELD, low=-0.1)
_LARGEST_STEP = 0.02
_PAR = r"\b(par|swaps?)\b\W*(yield|rate|curve|;)"
_CONTINUOUS = r"\b(c\.?c|cont|cts)\b"
_OTHER_COMPOUNDING = r"(quarter|month)ly compound\w*|compound\w*:? (quarter|month)ly"
_OTHER_CURVES = rf"(?:{NOT_NOMINAL}|(\b(?:forwards?|fwds?|shock)|^(?:credit )?spreads?)\b)"
_A_CURVE = (
    r"([- ](zero|coupon|interest|discount|swap|gilt|bond|treasury|government))*"
    r"[- ](par|spot|curve|rate|yield|issue)"
)


@dataclass(frozen=True)
class _Convention:
    """What a curve's figures mean, as far as is known."""

    credit: str = ""
    kind: Kind | Literal["discount"] | None = None
    compounding: Compounding | None = None
    coupons: int | None = None
    units: Units | None = None
    linkage: Linkage | None = None
    day: date | None = None

    def spot(self, maturities: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Return maturities, and yearly compounded spot rates at them."""
        if self.kind == "par":
            return spot_from_par(maturities, values, self.coupons or 1)
        if self.kind == "discount":
            return maturities, values ** (-1 / maturities) - 1
        if self.compounding == "semi-annual":
            return maturities, (1 + values / 2) ** 2 - 1
        return maturities, np.expm1(values) if self.compounding == "continuous" else values

    def __str__(self) -> str:
        what = {
            "par": f"par yields; coupons a year: {self.coupons or 1}",
            "spot": f"spot rates, with {self.compounding} compounding",
        }.get(self.kind or "", "discount factors")
        return f"{self.linkage or ''} {what}".strip()


_UNSTATED = _Convention()
_TREASURY = _Convention("US Treasury, daily par yield curve rates", "par", None, 2, "percent")
_REAL_TREASURY = replace(
    _TREASURY, credit="US Treasury, par real yield curve rates", linkage="real"
)
_HQM = _Convention("US Treasury, HQM corporate bond curve", None, "semi-annual", 2, "percent")
_FRED = {
    r"dgs\d+(mo)?": _TREASURY,
    r"dfii\d+": _REAL_TREASURY,
    r"hqmcb\d+(mt|yr)": _HQM,
    r"t\d+yie": _Convention("FRED, breakevens", "spot", "annual", None, "percent", "breakeven"),
}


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
    stated = _Convention(kind=kind, compounding=compounding, coupons=coupons)
    return _read_one(source, stated, None, column, day, valuation_date)


def read_breakevens(
    source: SourceLike,
    nominal: YieldCurve,
    *,
    kind: Linkage | None = None,
    day: date | None = None,
    valuation_date: date | None = None,
) -> Read[YieldCurve]:
    """Read breakeven inflation b, as the spot rates of a curve. A day is chosen as by `read_curve`.

    Of a real curve r, 1 + b = (1 + nominal)/(1 + r) at its maturities; b is level outside them.
    """
    return _read_one(source, _Convention(linkage=kind), nominal, None, day, valuation_date)


def read_curve_history(
    source: SourceLike, *, nominal: Mapping[int, YieldCurve] | None = None
) -> Read[dict[int, YieldCurve]]:
    """Read each December's last curve, by year. With `nominal` curves, these are breakevens."""
    curves, usual, _ = _open(source, None, nominal is None)
    table, days = curves.table, curves.days
    dated = sorted((day.item(), at) for at, day in enumerate([] if days is None else days))
    closing = {day.year: at for day, at in dated if day > date(day.year, 12, 15)}
    closing = {year: at for year, at in closing.items() if nominal is None or year in nominal}
    if not closing:
        raise table.error("it has no curve of late December. Date a row for each year's end.")
    points = {year: curves.points(at) for year, at in closing.items()}
    first = points[min(points)].figures
    basis = _settled(first, _UNSTATED, usual, nominal is None)
    if not (basis.units or basis.kind == "discount"):
        # One year of very low rates must not pass for decimals.
        cells = np.vstack([each.figures.table.cells for each in points.values()])
        rows = np.hstack([each.figures.table.rows for each in points.values()])
        pooled = Column(replace(first.table, cells=cells, rows=rows), first.position)
        basis = replace(basis, units=units_of(pooled, _YIELD))
    history = {
        year: _curve(each, basis, nominal[year] if nominal else None)
        for year, each in points.items()
    }
    if holes := [year for year in range(min(history), max(history)) if year not in history]:
        table.warn("missing-curves", f"there is no curve for the end of {listed(holes)}.")
    shortest = min(each.maturities.max() for each in points.values())
    table.note(f"Spot rates stay level where a curve ends: in some years, at {shortest:.3g}.")
    return table.log.read(
        history,
        "curve history",
        table.sheet.file,
        rows=len(history),
        span=span_of(history),
        units=str(basis),
        totals={"last 10-year rate, percent": 100 * float(history[max(history)].spot(10))},
        source=usual.credit,
    )


def _read_one(
    source: SourceLike,
    stated: _Convention,
    nominal: YieldCurve | None,
    column: str | None,
    day: date | None,
    valuation_date: date | None,
) -> Read[YieldCurve]:
    curves, usual, column = _open(source, column, nominal is None)
    log, file, wanted = curves.table.log, curves.table.sheet.file, day or valuation_date
    at = curves.choose(column, wanted, insist=day is not None)
    points = curves.points(at)
    basis = _settled(points.figures, stated, usual, nominal is None)
    curve = _curve(points, basis, nominal)
    if found := usual.day if curves.days is None else curves.days[at].item():
        log.notes.append(f"The curve is that of {found}.")
    if found and wanted and abs((found - wanted).days) > STALE_DAYS:
        log.warn("curve-of-another-day", f"The curve in {file} is of {found}, not of {wanted}.")
    given = points.maturities[points.maturities > 0]
    beyond = f"Beyond {given.max():.3g} years, where {file} ends, the spot rate stays level."
    if given.max() < 15:
        log.warn("short-curve", beyond)
    else:
        log.notes.append(beyond)
    name = "breakeven" if nominal else "spot rate"
    return log.read(
        curve,
        "breakevens" if nominal else "curve",
        file,
        rows=len(given),
        span=f"{span_of(given.round(2))} years",
        units=str(basis),
        totals={f"{n}-year {name}, percent": 100 * float(curve.spot(n)) for n in (1, 10, 30)},
        source=usual.credit,
    )


def _open(
    source: SourceLike, column: str | None, nominal: bool
) -> tuple[Curves, _Convention, str | None]:
    table = open_table(as_source(source), LAYOUT, Log())
    usual = _publisher(table)
    if usual.coupons == 2 and "date" in table and not table.source.dates:
        # American dates may have been saved again elsewhere: with dots, or a first part over 12.
        days = table["date"].distinct[1]
        if not any(re.match(r"\d\d?\.\d|(1[3-9]|[23]\d)[-/]", plain(day)) for day in days):
            table = replace(table, source=replace(table.source, dates="month-first"))
    curves, column = curves_in(table, column, nominal)
    return curves, usual, column


def _publisher(table: Table) -> _Convention:
    headings = set(map(key_of, table.headings))
    terms = [years_of(text) for text in table.headings if re.search(r"\d (mo|yr)$", text.lower())]
    if "date" in headings and len(terms) > 1 and not re.search("spot|zero", table.remarks):
        if {"3mo", "6mo", "1yr", "10yr"} <= headings:
            return _TREASURY
        if {5, 7, 10} <= set(terms) <= {5, 7, 10, 20, 30} and "nominal" not in table.remarks:
            return _REAL_TREASURY
        return _Convention(coupons=2)
    coded = [usual for code, usual in _FRED.items() if any(re.fullmatch(code, h) for h in headings)]
    if len(coded) > 1:
        raise table.error("its codes are of several kinds of curve. Keep the columns of one.")
    if coded or re.search(r"\bhqm\b|high quality market", table.remarks):
        return coded[0] if coded else _HQM
    if re.match(r"UK .*curve", table.title):
        return _Convention("Bank of England, yield curves", "spot", "continuous", units="percent")
    if "Jing Cynthia Wu" in table.title:
        return _Convention("Liu and Wu, US zero curve", "spot", "continuous", units="percent")
    if "mainmenu" in headings:
        stamp = re.search(r"\d\d_\d\d_\d{4}", " ".join(map(str, table.cells[:1].ravel())))
        day = parse_date(stamp[0].replace("_", "."), "day-first", recent_century) if stamp else None
        return _Convention("EIOPA, risk-free rates", "spot", "annual", units="decimal", day=day)
    return _UNSTATED


def _linkage(
    figures: Column, stated: _Convention, usual: _Convention, nominal: bool
) -> Linkage | None:
    """Return whether the curve is real or of breakevens, and refuse one of the wrong sort."""
    table = figures.table
    types = [each.cells[0] for each in table.others() if key_of(each.heading) in ("type", "curve")]
    labels = plain_words(f"{figures.caption}; {table.sheet.name}; {usual.linkage or ''}; {types}")
    names = plain_words(f"{table.title}; {table.source.file.stem} curve")
    other = re.search(_OTHER_CURVES, labels) or re.search(_OTHER_CURVES + _A_CURVE, names)
    if other and (nominal or other[3]):
        sign = f"its source ({usual.credit})" if usual.linkage else f'"{other[0]}" in its labels'
        raise table.error(
            f"{sign} shows that this is not today's {'nominal ' * nominal}spot or par curve. "
            "Choose the file, sheet or column that is. A real or breakeven curve belongs "
            "under inflation."
        )
    if nominal:
        return None
    said: Linkage | None = None if not other else "real" if other[1] else "breakeven"
    if not said and (usual.credit or "nominal" in labels + names):
        raise table.error("this is a nominal curve. Give breakeven inflation, or real yields.")
    if said and stated.linkage not in (None, said):
        raise table.error(f"its labels show that it is a {said} curve. Remove inflation_kind.")
    return said or stated.linkage or "breakeven"


def _settled(
    figures: Column, stated: _Convention, usual: _Convention, nominal: bool
) -> _Convention:
    """Return what is stated, or else the publisher's convention, or else what the labels say."""
    table = figures.table
    linkage = _linkage(figures, stated, usual, nominal)
    if figures.position in table.roles.get("discount_factor", ()):
        if stated.kind or stated.compounding or stated.coupons:
            raise table.error("discount factors have no kind, compounding or coupons. Remove them.")
        return _Convention(kind="discount", linkage=linkage)
    heading = plain_words(figures.caption)
    words = f"{heading}; {table.remarks}"
    says_par = re.search(_PAR, words) and not re.search(r"\b(spot|zero)\b", words)
    # Inflation swaps pay once, at their end.
    kind = stated.kind or usual.kind or ("par" if says_par and linkage != "breakeven" else None)
    if kind is None and nominal and usual == _Convention(coupons=2):
        raise table.error(
            "its headings are like the US Treasury's, whose figures are par yields. Say which "
            'they are in a title; or, for today\'s curve, with curve_kind = "par" or "spot".'
        )
    if stated.compounding if kind == "par" else stated.coupons:
        idle = "compounding" if kind == "par" else "coupons"
        raise table.error(f"for {kind or 'spot'} rates, curve_{idle} has no use. Remove it.")
    if kind != "par" and not stated.compounding and (other := re.search(_OTHER_COMPOUNDING, words)):
        raise table.error(
            f'its labels say "{other[0]}". Give rates that compound yearly, half-yearly or '
            "continuously; if these do, say which with curve_compounding."
        )
    halves = bool(re.search(r"semi-? ?annual", words))
    # In a title, "cont." may mean continued, so only a heading can abbreviate.
    continuous = "continuous" in words or re.search(_CONTINUOUS, heading)
    said: Compounding = "continuous" if continuous else "semi-annual" if halves else "annual"
    return _Convention(
        kind=kind or "spot",
        compounding=stated.compounding or usual.compounding or said,
        coupons=stated.coupons or (2 if halves else usual.coupons),
        units=table.source.units or usual.units,
        linkage=linkage,
    )


def _curve(points: Points, basis: _Convention, nominal: YieldCurve | None) -> YieldCurve:
    column, table = points.figures, points.figures.table
    order = np.argsort(points.maturities)
    order = order[points.maturities[order] > 0]
    if not order.size:
        raise table.error("it has no maturity above 0. Add the curve's points.")
    if basis.kind == "discount":
        values = numbers(column)
        column.reject((values <= 0) | (values > 1.5), "{} is not a discount factor. Correct it.")
    else:
        values = rates(column, _LINKED_YIELD if nominal else _YIELD, basis.units)
        # One rate in other units than its neighbours is a hundred times too large or small.
        low, high = np.sort(np.abs([values[order][:-1], values[order][1:]]), axis=0)
        jumps = order[1:][(high - low > _LARGEST_STEP) & (high > 20 * low)]
        column.reject(
            np.isin(np.arange(len(values)), jumps),
            "{} is out of scale with the rate before it. Write all rates in the same units.",
        )
    table.log.raise_problems()
    try:
        years, spot = basis.spot(points.maturities[order], values[order])
    except InputError as error:
        raise error.at(table.sheet.label) from None
    if nominal and basis.linkage == "real":
        quoted = years >= points.maturities[order[0]]
        years, spot = years[quoted], ((1 + nominal.spot(years)) / (1 + spot) - 1)[quoted]
    return YieldCurve.from_spot(years, spot)


def spot_from_par(maturities: Floats, yields: Floats, coupons: int) -> tuple[Floats, Floats]:
    """Return whole-year maturities and yearly compounded spot rates at which par bonds cost 1.

    Par yields are linear between the ascending `maturities`, and paid in `coupons` parts a year.
    The forward rate is constant within each year, as on a YieldCurve.
    """
    years = np.arange(1.0, max(np.ceil(maturities[-1]), 1) + 1)
    discount, annuity, discounts = 1.0, 0.0, []
    for year, coupon in zip(years, np.interp(years, maturities, yields) / coupons, strict=True):
        # With v for one coupon period: coupon (annuity + discount Σ v^k) + discount v^n = 1.
        powers = [discount * (1 + coupon), *[discount * coupon] * (coupons - 1)]
        roots = np.roots([*powers, coupon * annuity - 1])
        positive = roots.real[np.isreal(roots) & (roots.real > 0)]
        if not positive.size:
            raise InputError(
                f"no positive discount factor gives the par yield at {year:g} years. "
                "Check the yields there."
            )
        steps = discount * positive.max() ** np.arange(1, coupons + 1)
        discount, annuity = steps[-1], annuity + steps.sum()
        discounts.append(discount)
    return years, np.array(discounts) ** (-1 / years) - 1
