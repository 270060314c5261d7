"""Market history for the VAR, from one table and, where it lacks a series, a second."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from scenarios.data.builtin import MARKET_CREDIT, builtin_series
from scenarios.data.markets.assembly import assemble
from scenarios.data.markets.publishers import BUILTIN
from scenarios.data.markets.yearly import MarketTable, Yearly, open_markets
from scenarios.data.reading import Log, Read, listed
from scenarios.data.source import SourceLike, Units, as_source
from scenarios.data.tables.headings import key_of
from scenarios.economy.history import MarketHistory
from scenarios.errors import InputError, suggest

_ALTERNATIVES = (({"inflation"}, {"cpi"}), ({"dividend_yield"}, {"dividend", "price"}))
_NEEDED = ("inflation", "short_yield", "long_yield")


def read_markets(
    source: SourceLike,
    *,
    columns: Mapping[str, str] | None = None,
    assets: Mapping[str, str] | None = None,
    years: tuple[int, int] | None = None,
    country: str | None = None,
    units: Units | Mapping[str, Units] | None = None,
    supplement: SourceLike | None = None,
) -> Read[MarketHistory]:
    """Read yearly, quarterly or monthly history, as whole calendar years with no holes.

    `columns` maps roles (year, inflation or cpi, bills, short_yield, long_yield, and
    dividend_yield or dividend and price) to headings, and `assets` maps names to the headings of
    simple, nominal total returns. `supplement` is a second table, or "builtin".
    """
    source, log = as_source(source), Log()
    named = {**source.columns, **(columns or {})}
    own = {role: text for role, text in named.items() if not supplement or role == "year"}
    main = open_markets(replace(source, columns=own), log, country, years, units)
    tables = [main]
    if supplement not in (None, BUILTIN):
        tables.append(open_markets(as_source(supplement or ""), log, country, years, units))
    elif supplement is None and main.publisher.supplement not in (None, BUILTIN):
        other = replace(source, sheet=main.publisher.supplement, columns={})
        tables.append(open_markets(other, log, country, years, units))
    _check_options(tables, country, units)
    headings = _headings(tables, named)
    economy = _economy(tables, headings, log)
    credits = [table.publisher.credit or table.table.sheet.file for table in tables]
    if (supplement or main.publisher.supplement) == BUILTIN:
        economy, credits = _with_builtin(economy, log), [*credits, MARKET_CREDIT]
    returns = _returns(main, tables, headings, assets, log)
    log.problems.extend(
        f'{main.table.sheet.label}: no one column holds "{role}". The headings are '
        f'{main.table.quoted()}. Name yours with columns = {{ {role} = "…" }}, or take it from '
        'a second table with supplement = "…".'
        for role in _NEEDED
        if role not in economy
        and role not in headings
        and (role != "inflation" or "cpi" not in headings)
    )
    log.raise_problems()
    log.warnings.extend(table.publisher.warning for table in tables if table.publisher.warning)
    _note_frequency(main, log)
    credit = "; ".join(dict.fromkeys(credits))
    return assemble(economy, returns, years, log, source.file.name, credit, rows=len(main.table))


def _check_options(
    tables: list[MarketTable], country: str | None, units: Units | Mapping[str, Units] | None
) -> None:
    main = tables[0]
    if country and not any({"country", "iso"} & set(each.table.roles) for each in tables):
        raise main.table.error('no column holds "country". Remove the country key.')
    for heading in units if isinstance(units, Mapping) else ():
        if not any(table.has(heading) for table in tables):
            hint = suggest(heading, main.headings)
            raise main.table.error(f'units names "{heading}", which is no column. {hint}')


def _headings(tables: list[MarketTable], named: Mapping[str, str]) -> dict[str, str]:
    """Return each role's heading. Of two ways to give a series, the one that is named wins."""
    headings: dict[str, str] = {}
    for table in reversed(tables):
        headings |= table.usual_columns() | dict(table.table.source.columns)
    headings |= named
    for direct, indirect in _ALTERNATIVES:
        in_main = indirect <= set(tables[0].usual_columns()) and not direct <= set(
            tables[0].usual_columns()
        )
        if direct & set(named) and indirect & set(named):
            raise InputError(f"columns names both {min(direct)} and {min(indirect)}. Keep one.")
        asked = indirect & set(named) or (in_main and not direct & set(named))
        if asked and not indirect <= set(headings):
            raise InputError("columns needs both dividend and price, or neither.")
        use_indirect = asked or (indirect <= set(headings) and not direct <= set(headings))
        headings = {
            r: h for r, h in headings.items() if r not in (direct if use_indirect else indirect)
        }
    return {role: heading for role, heading in headings.items() if role != "year"}


def _holder(tables: list[MarketTable], heading: str) -> MarketTable:
    return next((table for table in tables if table.has(heading)), tables[0])


def _economy(tables: list[MarketTable], headings: dict[str, str], log: Log) -> dict[str, Yearly]:
    series: dict[str, Yearly] = {}
    for role, heading in headings.items():
        with log.gathering():
            series[role] = _holder(tables, heading).yearly(role, heading)
    log.notes.append("Columns: " + ", ".join(f'{r} = "{h}"' for r, h in headings.items()) + ".")
    if cpi := series.pop("cpi", None):
        series["inflation"] = replace(cpi, values=cpi.values / cpi.values.shift() - 1)
    dividend, price = series.pop("dividend", None), series.pop("price", None)
    if dividend and price:
        series["dividend_yield"] = replace(dividend, values=dividend.values / price.values)
    if "short_yield" in series and not log.problems:
        series |= _bills(_holder(tables, headings["short_yield"]), headings, log)
    return series


def _bills(table: MarketTable, headings: dict[str, str], log: Log) -> dict[str, Yearly]:
    """Return bills that earn each period's opening yield, where no column holds their return."""
    short, bills = headings["short_yield"], headings.get("bills")
    earned = table.by_period("short_yield", short) / table.periods.per_year
    if bills is None:
        log.notes.append("No column holds the return on bills, so they earn the opening yield.")
    else:
        if table.publisher.yields_are_averages or not table.has(bills):
            return {}
        gaps = (table.by_period("bills", bills) - earned).dropna()
        if earned.std() < 1e-9 or not len(gaps) or np.mean(gaps.abs() < 1e-7) < 0.9:
            return {}
        log.warnings.append(
            f'In {table.table.sheet.file}, "{bills}" repeats the closing yield "{short}", so it is '
            "not what bills earned in the period. They earn the opening yield instead."
        )
    return {"bills": table.to_years(earned.shift(), False, short)}


def _with_builtin(economy: dict[str, Yearly], log: Log) -> dict[str, Yearly]:
    builtin = builtin_series(log)
    taken = {role: builtin[role] for role in (*_NEEDED, "bills") if role not in economy}
    if taken:
        log.warnings.append(
            f"The market file has no {' or '.join(taken)}, so the built-in US history supplies "
            'that, up to 2017. For another source or later years, write supplement = "…".'
        )
    return economy | taken


def _returns(
    main: MarketTable,
    tables: list[MarketTable],
    headings: dict[str, str],
    assets: Mapping[str, str] | None,
    log: Log,
) -> dict[str, Yearly]:
    """Return the assets named, or the publisher's, or else every column that has no other role."""
    if assets is None:
        used = set(map(key_of, [*headings.values(), *main.usual_columns().values()]))
        rest = {text: text for text in main.headings if key_of(text) not in used}
        assets = main.publisher.assets or {h: h for h in rest if main.holds_numbers(h)}
        if assets and not main.publisher.assets:
            log.warnings.append(
                f"No assets are named, so these columns of {main.table.sheet.file} are taken as "
                f"total returns: {listed(assets)}."
            )
    returns = {}
    for asset, heading in assets.items():
        with log.gathering():
            if key_of(asset) == "bills":
                raise InputError("Bills are always an asset. Name them under columns, not assets.")
            returns[asset] = _holder(tables, heading).yearly("", heading)
    log.notes.append("Assets: " + ", ".join(f'{a} = "{h}"' for a, h in assets.items()) + ".")
    return returns


def _note_frequency(main: MarketTable, log: Log) -> None:
    periods = main.periods
    if periods.per_year > 1:
        log.notes.append(f"The {periods.frequency} rows are compounded to calendar years.")
    counts = pd.Series(periods.years[periods.serials >= 0]).value_counts().sort_index()
    whole = counts.index[counts == periods.per_year]
    if len(whole) and (whole[-1] < counts.index[-1] or (periods.serials < 0).any()):
        log.notes.append(f"The file ends within a year; its last whole year is {whole[-1]}.")
