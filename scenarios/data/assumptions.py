"""A house's table of expected returns, volatilities and correlations."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.data.correlations import (
    asset_names,
    correlations_beside,
    correlations_in,
    read_correlations,
    split_at_correlations,
)
from scenarios.data.markets.assembly import MOST_ASSETS
from scenarios.data.reading import Log, Read, listed
from scenarios.data.source import Source, SourceLike, as_source
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.headings import plain, plain_words
from scenarios.data.tables.numbers import parse_number
from scenarios.data.tables.quantities import RateKind, numbers, rates
from scenarios.data.tables.search import Layout, open_table
from scenarios.data.tables.table import Column, Table
from scenarios.economy.assumptions import Assumptions, Measure
from scenarios.errors import InputError

_LAYOUT = Layout(
    {
        "asset": "assets assetclass assetclasses class name assetname anlageklasse",
        "return": "returns expreturn er mean meanreturn mu rendite rendement",
        "geometric": "geometricreturn geometricmean compoundreturn compound cagr",
        "arithmetic": "arithmeticreturn arithmeticmean",
        "volatility": "vol volatilities risk sd stdev stddev standarddeviation sigma σ volatilitat",
        "duration": "modifiedduration effectiveduration",
    },
    needs=({"return", "geometric", "arithmetic"}, {"volatility"}),
    filler=r"expected|nominal|annual(i[sz]ed)?|long|term|\d+(y|yr)?|year|yr",
)
_MEASURES = {"geometric": "geometric|compound", "arithmetic": "arithmetic"}
_NOT_NOMINAL = r"\b(real|excess) (\w+ )?returns|in real terms|net of inflation"
_NOT_YEARLY = r"(?<!12.)month|quarter|week|daily|\bdays?\b"
_RETURN = RateKind(-0.2, 0.5, 1.0, 1.0)
_VOLATILITY = RateKind(0.0, 1.5, 1.0, 1.0)
# Volatilities that only cash has, but that would be ordinary if a hundred times larger.
_SUSPECT = (0.0002, 0.005)


def read_assumptions(
    source: SourceLike, measure: Measure = "geometric", correlations: SourceLike | None = None
) -> Read[Assumptions]:
    """Read one row for each asset, with correlations beside, below or in `correlations`.

    Correlations are a triangle or a full matrix. `measure` says which mean the returns are.
    """
    source, log = as_source(source), Log()
    table = open_table(source, _LAYOUT, log)
    if "asset" not in table:
        first = int(np.argmax((table.cells != "").any(axis=0)))
        table = replace(table, roles=table.roles | {"asset": [first]})
    table, below = split_at_correlations(table)
    table = data_rows(table, _return_column(table, measure), table["asset"], ragged=True)
    returns = _return_column(table, measure)
    if len(table) > MOST_ASSETS:
        raise table.error(f"it is past the limit of {MOST_ASSETS} assets. Keep fewer.")
    _check_yearly(table, returns)
    names = asset_names(table["asset"])
    table = replace(table, source=_with_units(table, returns.position))
    means = rates(Column(table, returns.position), _RETURN)
    volatilities = rates(table["volatility"], _VOLATILITY)
    _check_volatilities(table["volatility"], names, means, volatilities)
    _check_returns(Column(table, returns.position), means, volatilities)
    durations = _durations(table, names)
    with log.gathering():
        if correlations is not None:
            matrix = read_correlations(as_source(correlations), names, log)
        else:
            matrix = correlations_in(below, names) if below else correlations_beside(table, names)
    log.raise_problems()
    try:
        views = Assumptions(
            pd.Series(means, names), pd.Series(volatilities, names), matrix, measure, durations
        )
    except InputError as error:
        raise error.at(as_source(correlations or source).file.name) from None
    reading = log.reading(
        "assumptions",
        source.file.name,
        rows=len(names),
        span=listed(names),
        units=f"{measure} nominal returns; the ranges are in percent a year",
        totals={
            "lowest return": 100 * means.min(),
            "highest return": 100 * means.max(),
            "lowest volatility": 100 * volatilities.min(),
            "highest volatility": 100 * volatilities.max(),
        },
    )
    return Read(views, reading)


def _return_column(table: Table, measure: Measure) -> Column:
    other = "arithmetic" if measure == "geometric" else "geometric"
    if measure in table and "return" not in table.source.columns:
        column = table[measure]
    else:
        candidates = table.roles.get("return") or table.roles.get(other, [])
        marked = [at for at in candidates if measure in plain(table.headings[at])]
        column = replace(table, roles={"return": marked or candidates} if candidates else {})[
            "return"
        ]
    _check_kind(column, measure, other)
    return column


def _check_kind(column: Column, measure: str, other: str) -> None:
    """Refuse returns that the heading, or else a title or note, shows to be of another kind."""
    table, caption = column.table, plain(column.caption)
    words = caption if re.search("|".join(_MEASURES.values()), caption) else table.remarks
    says_other = re.search(_MEASURES[other], words) and not re.search(_MEASURES[measure], words)
    if says_other or column.position in table.roles.get(other, ()):
        raise table.error(
            f'the labels say that "{column.heading}" holds {other} returns, but the measure is '
            f'{measure}. Write measure = "{other}", or head the column "{measure} return".'
        )
    remarks = "" if "nominal" in f"{caption} {table.remarks}" else table.remarks
    if kind := re.search(r"\b(real|excess)\b", caption) or re.search(_NOT_NOMINAL, remarks):
        raise table.error(
            f'the labels say "{kind[0]}". Give nominal total returns, headed "nominal return".'
        )


def _check_yearly(table: Table, returns: Column) -> None:
    """Refuse figures that their heading or units put on another period than a year."""
    for column in (returns, *(table[role] for role in ("volatility", "duration") if role in table)):
        says_yearly = re.search(r"annual|year|\bp\.?a\b", plain(column.caption))
        if re.search(_NOT_YEARLY, plain_words(column.caption)) and not says_yearly:
            raise table.error(
                f'"{column.caption}" is not on a yearly basis. Give returns and volatilities a '
                "year, and durations in years, and head them so."
            )


def _with_units(table: Table, returns: int) -> Source:
    """Settle the units of returns and volatilities together: bare ones all below 1 are decimals."""
    cells = [*table.cells[:, returns], *table["volatility"].cells]
    parsed = [parse_number(cell) for cell in cells]
    sizes = np.abs([np.fmin(*number[:2]) for number in parsed if not number.has_unit])
    in_basis_points = re.search(r"\bbps?\b", plain(table["volatility"].caption))
    if table.source.units or len(sizes) < len(cells) or in_basis_points:
        return table.source
    return replace(table.source, units="percent" if np.mean(sizes >= 1) >= 1 / 3 else "decimal")


def _check_returns(column: Column, means: Floats, volatilities: Floats) -> None:
    """Refuse a decimal in a table that is read as percent."""
    shrunk = np.abs(means - column.map(lambda cell: np.fmin(*parse_number(cell)[:2]), float)) > 0
    column.reject(
        shrunk & (np.abs(means) < 0.0015) & (volatilities > 0.03),
        lambda row: (
            f"{{}} reads as a return of {means[row]:.3%}, as the table is in percent. "
            "Write it with a percent sign."
        ),
    )


def _check_volatilities(
    column: Column, names: list[str], means: Floats, volatilities: Floats
) -> None:
    """Refuse a volatility that is far too small for the asset's return."""
    is_bills = np.array(names) == "bills"
    calm = (volatilities >= _SUSPECT[0]) & (volatilities < _SUSPECT[1]) & ~is_bills
    safe_return = means[is_bills][0] if is_bills.any() else np.fmin.reduce(means)
    all_calm = not (volatilities >= _SUSPECT[1]).any()
    column.table.log.warnings.extend(
        f'"{names[row]}" has a volatility of only {volatilities[row]:.2%} a year, like cash.'
        for row in np.flatnonzero(calm)
    )
    column.reject(
        calm & (all_calm | (means - safe_return > 3 * volatilities)),
        lambda row: (
            f"{{}} reads as a volatility of {100 * volatilities[row]:.3g}% a year, too little for "
            f"a return of {means[row]:.1%}. Did you mean {10_000 * volatilities[row]:.3g}%?"
        ),
    )


def _durations(table: Table, names: list[str]) -> dict[str, float]:
    if "duration" not in table:
        return {}
    years = numbers(table["duration"], optional=True)
    table["duration"].reject((years < 0) | (years > 100), "{} is not a duration. Write years.")
    return {name: float(each) for name, each in zip(names, years, strict=True) if each >= 0}
