"""A house's table of expected returns, volatilities and correlations."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.data.correlations import (
    asset_names,
    correlations_beside,
    correlations_in,
    is_inflation,
    read_correlations,
    split_at_correlations,
)
from scenarios.data.markets.assembly import MOST_ASSETS
from scenarios.data.reading import Log, Read, listed
from scenarios.data.source import Source, SourceLike, as_source
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.headings import Vocabulary, as_name
from scenarios.data.tables.numbers import is_number, parse_number, rough_number
from scenarios.data.tables.quantities import RateKind, numbers, rates
from scenarios.data.tables.search import Sought, find_table, open_table
from scenarios.data.tables.sheet import Sheet, plain
from scenarios.data.tables.table import Column, Table
from scenarios.data.tables.units import BASIS_POINTS, adjustment, parts, periods_a_year
from scenarios.economy.assumptions import Assumptions, Measure
from scenarios.errors import InputError

_LAYOUT = Sought(
    {
        "asset": "assets assetclass assetclasses name assetname anlageklasse",
        "return": "returns expreturn er mean meanreturn mu rendite rendement",
        "geometric": "geometricreturn geometricmean compoundreturn compound cagr",
        "arithmetic": "arithmeticreturn arithmeticmean",
        "volatility": "vol volatilities risk sd stdev stddev standarddeviation sigma σ volatilitat",
        "duration": "modifiedduration effectiveduration",
        "class": "",
        "liquidity": "",
    },
    needs=({"return", "geometric", "arithmetic"}, {"volatility"}),
    filler=r"expected|nominal|annual(i[sz]ed)?|long|term|\d+(y|yr)?|year|yr",
)
_MEASURES = {"geometric": "geometric|compound", "arithmetic": "arithmetic"}
_STEP = r"(compound return|arithmetic return|annuali[sz]ed volatility)\b.*%"
_CLASSES = {
    "cash": "bills moneymarket",
    "government": "govt gov governments governmentbond governmentbonds gilts treasuries sovereign",
    "linked": "indexlinked inflationlinked linkers tips",
    "credit": "corporate corporates corporatebonds",
    "equity": "equities stocks shares",
    "other": "alternative alternatives property realestate",
}
_LIQUIDITY = {"liquid": "high daily weekly monthly", "illiquid": "low private"}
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
    table = _down_the_stairs(open_table(source, _LAYOUT, log))
    # "Asset 2" may head a column of correlations.
    if len(named := table.roles.pop("asset", [])) > 1:
        named = [at for at in named if not Column(table, at).has_numbers]
    if named:
        table = replace(table, roles=table.roles | {"asset": named})
    else:
        first = [int(np.argmax((table.cells != "").any(axis=0)))]
        # "Class" may head the names themselves.
        roles = {role: at for role, at in table.roles.items() if (role, at) != ("class", first)}
        table = replace(table, roles=roles | {"asset": first})
    table, below = split_at_correlations(table)
    table = data_rows(table, _return_column(table, measure), table["asset"], ragged=True)
    returns = _return_column(table, measure)
    if len(table) > MOST_ASSETS:
        raise table.error(f"it is past the limit of {MOST_ASSETS} assets. Keep fewer.")
    _check_yearly(table, returns)
    kinds = _stated(table, "class", _CLASSES)
    names = asset_names(table["asset"], [row for row, kind in kinds.items() if kind != "cash"])
    given = zip(table["asset"].map(as_name), names, strict=True)
    renamed = {alias: name for alias, name in given if alias != name}
    table = replace(table, source=_with_units(table, returns.position))
    means = rates(Column(table, returns.position), _RETURN)
    volatilities = rates(table["volatility"], _VOLATILITY)
    _check_volatilities(table["volatility"], names, means, volatilities)
    _check_returns(Column(table, returns.position), means, volatilities)
    durations, liquidity = _durations(table, names), _stated(table, "liquidity", _LIQUIDITY)
    with log.gathering():
        if correlations is not None:
            matrix = read_correlations(as_source(correlations), names, log)
        else:
            matrix = correlations_in(below, names) if below else correlations_beside(table, names)
    log.raise_problems()
    try:
        views = Assumptions(
            pd.Series(means, names),
            pd.Series(volatilities, names),
            matrix,
            measure,
            durations,
            classes={names[row]: kind for row, kind in kinds.items()},
            aliases=renamed,
            illiquid=tuple(names[row] for row, word in liquidity.items() if word == "illiquid"),
        )
    except InputError as error:
        raise error.at(as_source(correlations or source).file.name) from None
    return log.read(
        views,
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


def _down_the_stairs(table: Table) -> Table:
    """Return J.P. Morgan's layout as a plain table, and any other as it is.

    Its headings stand one above another, the lowest for the first column of figures, and last
    year's return at the top. The correlations follow in the order of the rows.
    """
    cells = table.sheet.cells.T if table.sheet.turned else table.sheet.cells
    steps = [
        (row, as_name(cell))
        for (row, _), cell in np.ndenumerate(cells[:20])
        if re.match(_STEP, plain(cell))
    ]
    rows = [row for row, line in enumerate(cells) if sum(map(is_number, line)) > len(steps)]
    if len(dict(steps)) != len(steps) or len(steps) < 3 or not rows or rows[0] <= steps[-1][0]:
        return table
    first = next(at for at, cell in enumerate(cells[rows[0]]) if is_number(cell))
    start, names = first + len(steps), [as_name(cells[row, first - 1]) for row in rows]
    body = cells[rows, first - 1 : start + len(rows)].copy()
    # The assets' names are written into the empty half of the matrix.
    body[:, len(steps) + 1 :][np.triu_indices(len(rows), 1, body.shape[1] - len(steps) - 1)] = ""
    headings = ["asset", *(re.sub(r" \d{4}", "", text) for _, text in reversed(steps)), *names]
    bought = [not is_inflation(name) for name in names]
    if not all(bought):
        table.warn("unused-row", "the row for inflation is not used. Give it as inflation.")
    top = np.array(headings, dtype=object)[: body.shape[1]]
    keep = [text not in top[:at] and not is_inflation(text) for at, text in enumerate(top)]
    grid = np.full((len(cells), sum(keep)), "", dtype=object)
    grid[[steps[-1][0], *np.compress(bought, rows)]] = np.vstack([top, body[bought]])[:, keep]
    sheet = Sheet(table.sheet.file, grid, table.sheet.name)
    return find_table(sheet, table.source, _LAYOUT, table.log)


def _stated(table: Table, role: str, vocabulary: Vocabulary) -> dict[int, Any]:
    """Return the meaning of each row's word in a column that may be absent, or partly empty."""
    if role not in table:
        return {}
    filled = table[role].reject_false_blanks().cells != ""
    words = table.where(filled)[role].words(vocabulary)
    return dict(zip(np.flatnonzero(filled).tolist(), words, strict=True))


def _return_column(table: Table, measure: Measure) -> Column:
    other = "arithmetic" if measure == "geometric" else "geometric"
    if measure in table and "return" not in table.source.columns:
        column = table[measure]
    else:
        candidates = table.roles.get("return") or table.roles.get(other, [])
        marked = [at for at in candidates if measure in plain(table.headings[at])]
        roles = {"return": marked or candidates} if candidates else {}
        column = replace(table, roles=roles)["return"]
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
    if said := adjustment(caption, table.remarks):
        raise table.error(f'the labels say "{said}". Give total returns, headed "nominal return".')


def _check_yearly(table: Table, returns: Column) -> None:
    """Refuse figures that their heading or units put on another period than a year."""
    for column in (returns, *table.columns("volatility", "duration")):
        if periods_a_year(column.caption) not in (None, 1):
            raise table.error(
                f'"{column.caption}" is not on a yearly basis. Give returns and volatilities a '
                "year, and durations in years, and head them so."
            )


def _with_units(table: Table, returns: int) -> Source:
    """Settle the units of returns and volatilities together: bare ones all below 1 are decimals."""
    cells = [*table.cells[:, returns], *table["volatility"].cells]
    parsed = [parse_number(cell) for cell in cells]
    sizes = np.abs([np.fmin(*number[:2]) for number in parsed if not number.has_unit])
    in_basis_points = parts(table["volatility"].caption) == BASIS_POINTS
    if table.source.units or len(sizes) < len(cells) or in_basis_points:
        return table.source
    return replace(table.source, units="percent" if np.mean(sizes >= 1) >= 1 / 3 else "decimal")


def _check_returns(column: Column, means: Floats, volatilities: Floats) -> None:
    """Refuse a decimal in a table that is read as percent."""
    shrunk = np.abs(means - column.map(rough_number, float)) > 0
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
    for row in np.flatnonzero(calm):
        doubt = f'"{names[row]}" has a volatility of only {volatilities[row]:.2%}, like cash.'
        column.table.warn("low-volatility", doubt)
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
    years = numbers(table["duration"].reject_false_blanks(), optional=True)
    table["duration"].reject((years < 0) | (years > 100), "{} is not a duration. Write years.")
    return {name: float(each) for name, each in zip(names, years, strict=True) if each >= 0}
