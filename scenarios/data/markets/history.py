"""Market history for the VAR, from one table and, where it lacks a series, a second."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from scenarios.data.markets.assembly import assemble
from scenarios.data.markets.builtin import MARKET_CREDIT, builtin_series
from scenarios.data.markets.economy import economy_series, holder, role_headings
from scenarios.data.markets.yearly import MarketTable, Yearly, open_markets
from scenarios.data.reading import Log, Read, listed
from scenarios.data.source import BUILTIN, Source, SourceLike, Units, as_source
from scenarios.data.tables.headings import key_of
from scenarios.economy.history import MarketHistory
from scenarios.errors import InputError, suggest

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
    spreads: Mapping[str, str] | None = None,
) -> Read[MarketHistory]:
    """Read yearly, quarterly or monthly history, as whole calendar years with no holes.

    `columns` maps roles (year, inflation or cpi, bills, short_yield, long_yield, and
    dividend_yield or dividend and price) to headings, and `assets` maps names to the headings of
    simple, nominal total returns. `supplement` is a second table, or "builtin". `spreads` maps
    assets to the headings of their yields, from which the long yield is taken.
    """
    source, log = as_source(source), Log()
    named = {**source.columns, **(columns or {})}
    # A named column may be in either table, so with two only the year must be in the first.
    own = {role: text for role, text in named.items() if supplement is None or role == "year"}
    main = open_markets(replace(source, columns=own), log, country, years, units)
    tables, second = [main], _second_source(main, supplement)
    uses_builtin = second is not None and second.file == Path(BUILTIN)
    if second and not uses_builtin:
        tables.append(open_markets(second, log, country, years, units))
    _check_options(tables, country, units)
    headings = role_headings(tables, named)
    economy = economy_series(tables, headings, log)
    credits = [table.publisher.credit or table.table.sheet.file for table in tables]
    if uses_builtin:
        economy, credits = _with_builtin(economy, log), [*credits, MARKET_CREDIT]
    else:
        log.problems.extend(_missing_roles(main, headings))
    if assets is None:
        assets = _usual_assets(main, {**headings, **(spreads or {})})
    returns = _returns(tables, assets, log)
    yields = {
        asset: holder(tables, text).yearly("credit_yield", text)
        for asset, text in (spreads or {}).items()
    }
    log.raise_problems()
    _note_frequency(main, log)
    credit = "; ".join(dict.fromkeys(credits))
    return assemble(
        economy, returns, years, log, source.file.name, credit, yields, rows=len(main.table)
    )


def _second_source(main: MarketTable, supplement: SourceLike | None) -> Source | None:
    usual = main.publisher.supplement
    if supplement is not None or usual == BUILTIN:
        return as_source(BUILTIN if supplement is None else supplement)
    return replace(main.table.source, sheet=usual, columns={}) if usual else None


def _missing_roles(main: MarketTable, headings: Mapping[str, str]) -> Iterator[str]:
    for role in _NEEDED:
        if role not in headings and not (role == "inflation" and "cpi" in headings):
            yield (
                f'{main.table.sheet.label}: no one column holds "{role}". The headings are '
                f'{main.table.quoted()}. Name yours with columns = {{ {role} = "…" }}, or take it '
                'from a second table with supplement = "…".'
            )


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


def _with_builtin(economy: dict[str, Yearly], log: Log) -> dict[str, Yearly]:
    builtin = builtin_series(log)
    taken = {role: builtin[role] for role in (*_NEEDED, "bills") if role not in economy}
    if taken:
        log.warn(
            "built-in-supplement",
            f"The market file has no {' or '.join(taken)}, so the built-in US history supplies "
            'that, up to 2017. For another source or later years, write supplement = "…".',
        )
    return economy | taken


def _usual_assets(main: MarketTable, headings: Mapping[str, str]) -> Mapping[str, str]:
    """Return the publisher's assets, or else every column of numbers that has no other role."""
    if main.publisher.assets:
        return main.publisher.assets
    used = set(map(key_of, [*headings.values(), *main.usual_columns().values()]))
    others = [text for text in main.headings if key_of(text) not in used]
    rest = [text for text in others if main.holds_numbers(text)]
    if empty := [text for text in others if text not in rest]:
        main.table.warn("unused-column", f"columns with no numbers are no assets: {listed(empty)}.")
    if rest:
        doubt = f"no assets are named, so these columns are taken as total returns: {listed(rest)}."
        main.table.warn("unnamed-assets", doubt)
    return dict(zip(rest, rest, strict=True))


def _returns(tables: list[MarketTable], assets: Mapping[str, str], log: Log) -> dict[str, Yearly]:
    returns = {}
    for asset, heading in assets.items():
        with log.gathering():
            if key_of(asset) == "bills":
                raise InputError("Bills are always an asset. Name them under columns, not assets.")
            returns[asset] = holder(tables, heading).yearly("", heading)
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
