"""One table of market history, compounded to whole calendar years."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from scenarios.data.markets.periods import Periods, periods_of
from scenarios.data.markets.publishers import USUAL_SHEETS, Derivation, Publisher, publisher_of
from scenarios.data.reading import Log, listed
from scenarios.data.source import Source, Units
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.headings import as_name, key_of, meaning_of, spellings
from scenarios.data.tables.quantities import RateKind, numbers, rates
from scenarios.data.tables.search import Sought, open_table
from scenarios.data.tables.sheet import plain
from scenarios.data.tables.table import Column, Table
from scenarios.data.tables.units import adjustment
from scenarios.errors import suggest

ROLES = {
    "inflation": "infl inflationrate cpiinflation",
    "cpi": "consumerpriceindex pricelevel hicp cpiindex",
    "bills": "cash rfree rf tbills treasurybills tbillreturn billreturn billsreturn cashreturn",
    "short_yield": "tbl shortrate billyield shorttermrate shorttermyield 3myield 3monthyield",
    "long_yield": "lty longrate bondyield longtermrate longtermyield 10yyield 10yearyield",
    "dividend": "dividends d12",
    "price": "",
    "dividend_yield": "divyield",
}
_LAYOUT = Sought(
    {
        "year": "date yyyy yyyymm yyyyq period time timeperiod calendaryear observationdate "
        "jahr jaar annee datum",
        "month": "",
        "quarter": "",
        "country": "",
        "iso": "countrycode",
        "series": "variable name asset",
        "value": "",
        **ROLES,
    },
    needs=({"year", "month", "quarter"}, {"value", *ROLES}),
    sheets=USUAL_SHEETS,
    across="year",
)
_YIELD = RateKind(-0.05, 0.6, 0.2, 0.6)
_FACTOR = r"[-_ ]rf$|^(smb|hml|rmw|cma|umd)$"
_LEVELS = ("cpi", "dividend", "price")


def _kind(role: str, per_year: int) -> RateKind:
    if role.endswith("_yield"):
        return _YIELD
    if role in ("inflation", "bills"):
        return RateKind(-0.3, 1.0, 0.2 / per_year, 0.6 / per_year)
    return RateKind(-0.99, 5.0, 0.6 / per_year**0.5, 1.5 / per_year**0.5)


@dataclass(frozen=True)
class Yearly:
    """Decimals by calendar year, NaN where a year is not whole, and where they came from."""

    values: "pd.Series[float]"
    origin: str


@dataclass(frozen=True)
class MarketTable:
    """A table in long or wide layout. Only the rows of `years`, and the year before, are judged."""

    table: Table
    publisher: Publisher
    years: tuple[int, int] | None
    units: Units | Mapping[str, Units] | None

    @property
    def is_long(self) -> bool:
        return "series" in self.table and "value" in self.table

    @cached_property
    def headings(self) -> list[str]:
        """The names of its series."""
        if self.is_long:
            return list(dict.fromkeys(self.table["series"].map(as_name)))
        labels = {
            at for role, found in self.table.roles.items() if role not in ROLES for at in found
        }
        return [text for at, text in enumerate(self.table.headings) if text and at not in labels]

    @cached_property
    def periods(self) -> Periods:
        """Those of a wide table's rows, or of a long table's first series."""
        return periods_of(self._series(self.headings[0]).table if self.is_long else self.table)

    def usual_columns(self) -> dict[str, str]:
        """Return the heading of each role, where the publisher or the heading itself gives it."""
        known = spellings(ROLES)
        found: dict[str, list[str]] = {}
        for heading in self.headings:
            found.setdefault(meaning_of(heading, known) or "", []).append(heading)
        single = {role: each[0] for role, each in found.items() if role and len(each) == 1}
        return {**single, **self.publisher.columns, **self.table.source.columns}

    def has(self, heading: str) -> bool:
        return key_of(heading) in map(key_of, [*self.headings, *self.publisher.derived])

    def derivation(self, heading: str) -> Derivation | None:
        derived = {key_of(name): each for name, each in self.publisher.derived.items()}
        return derived.get(key_of(heading))

    def holds_numbers(self, heading: str) -> bool:
        return self._series(heading).has_numbers

    def yearly(self, role: str, heading: str) -> Yearly:
        """Return a role's series, or an asset's if `role` is "": compounded, or at year ends."""
        if not role and (derive := self.derivation(heading)):
            values = derive(lambda name, role="price": self.by_period(role, name))
        else:
            self._check_sort(role, heading)
            values = self.by_period(role, heading)
        return self.to_years(values, heading, closing=role in _LEVELS or role.endswith("_yield"))

    def to_years(self, values: "pd.Series[float]", heading: str, *, closing: bool) -> Yearly:
        """Return each year's `closing` value, or else the returns of all its periods compounded."""
        per_year = self.periods.per_year
        yearly, years = values, values.index // per_year
        if closing:
            yearly = values.where(values.index % per_year == per_year - 1).groupby(years).max()
        elif per_year > 1:
            yearly = (1 + values).groupby(years).prod(min_count=per_year) - 1
        return Yearly(yearly.rename_axis("year"), f'{self.table.sheet.label}, column "{heading}"')

    def by_period(self, role: str, heading: str) -> "pd.Series[float]":
        """Return a series on an unbroken run of periods, with NaN for those that are missing."""
        column = self._series(heading)
        periods = periods_of(column.table) if self.is_long else self.periods
        if periods.per_year != self.periods.per_year:
            raise self.table.error(f'"{heading}" is {periods.frequency}, and other series are not.')
        first, last = self.years or (1, 9999)
        kept = (periods.years >= first - 1) & (periods.years <= last)
        column = Column(column.table.where(kept), column.position)
        if role in _LEVELS:
            values = numbers(column, optional=True, large=True)
            column.reject(values <= 0, "{} cannot be a price or a dividend. Give one above 0.")
        else:
            kind = _kind(role, periods.per_year)
            values = rates(column, kind, self._units(heading), optional=True)
        serials = periods.serials[kept]
        every = np.arange(serials.min(), serials.max() + 1) if kept.any() else serials
        return pd.Series(values, serials).reindex(every)

    def _check_sort(self, role: str, heading: str) -> None:
        # A publisher's title speaks of all its columns, of which only the right ones are read.
        title = "" if role or self.publisher.credit else self.table.remarks
        is_factor = not role and re.search(_FACTOR, plain(heading))
        if said := "excess" if is_factor else adjustment(heading, title):
            raise self.table.error(
                f'the labels of "{heading}" say "{said}". Give simple, nominal, total figures, and '
                'add "(nominal)" to the heading if only a title says otherwise.'
            )
        if not role and re.search(r"price.(only|return)|ex.div", plain(heading)):
            self.table.warn("price-returns", f'"{heading}" seems to leave out dividends.')

    def _units(self, heading: str) -> Units | None:
        own = {heading: self.units} if isinstance(self.units, str) else dict(self.units or {})
        stated = {key_of(name): unit for name, unit in {**self.publisher.units, **own}.items()}
        return stated.get(key_of(heading))

    def _series(self, heading: str) -> Column:
        if not self.is_long:
            return self.table.named(heading)
        rows = self.table["series"].map(key_of) == key_of(heading)
        if not rows.any():
            raise self.table.error(
                f'there is no series "{heading}". {suggest(heading, self.headings)}'
            )
        position, headings = self.table["value"].position, list(self.table.headings)
        headings[position] = heading
        return Column(replace(self.table.where(rows), headings=headings), position)


def open_markets(
    source: Source,
    log: Log,
    country: str | None,
    years: tuple[int, int] | None,
    units: Units | Mapping[str, Units] | None,
) -> MarketTable:
    table = open_table(source, _LAYOUT, log)
    if "year" not in table:
        alone = table.roles.get("month") or table.roles.get("quarter")
        roles = {role: at for role, at in table.roles.items() if at is not alone}
        if alone or not table.headings[0]:
            table = replace(table, roles=roles | {"year": alone or [0]})
    # Below its months, Kenneth French's file gives the same returns by year.
    again = table.rows[Column(table, 0).map(lambda cell: "annual factors" in plain(cell), bool)]
    if again.size:
        log.notes.append("The yearly table below the months is not used.")
        table = table.where(table.rows < again[0])
    table = _of_country(data_rows(table, table["year"]), country)
    if (publisher := publisher_of(table)).warning:
        log.warn("publishers-convention", publisher.warning)
    return MarketTable(table, publisher, years, units)


def _of_country(table: Table, country: str | None) -> Table:
    columns = [table[role] for role in ("country", "iso") if role in table]
    names = list(dict.fromkeys(columns[0].map(as_name))) if columns else []
    if country is None and len(names) > 1:
        raise table.error(f'it holds several countries. Write country = "…": {listed(names, 30)}.')
    if country is None or not columns:
        return table
    rows = np.any([column.map(key_of) == key_of(country) for column in columns], axis=0)
    if not rows.any():
        raise table.error(f'there is no country "{country}". {suggest(country, names)}')
    return table.where(rows)
