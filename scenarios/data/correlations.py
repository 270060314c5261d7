"""Correlations as a triangle, a full matrix or a list of pairs, aligned by asset name."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.arrays import Floats
from scenarios.data.reading import Log
from scenarios.data.source import Source
from scenarios.data.tables.body import data_rows, without_totals
from scenarios.data.tables.headings import as_name, key_of
from scenarios.data.tables.numbers import is_number, parse_number, rough_number
from scenarios.data.tables.quantities import fractions
from scenarios.data.tables.search import Sought, find_table, open_table
from scenarios.data.tables.sheet import plain_words
from scenarios.data.tables.table import Column, Table
from scenarios.errors import suggest

_BILLS = {"bills", "cash", "tbills", "treasurybills"}
_DEEPEST_MATRIX = 300
_MOST_REPAIRS = 300
is_inflation = re.compile(r"(\S+ |euro area )?(inflation|cpi|rpi)", re.IGNORECASE).fullmatch
_STATISTIC = re.compile(
    r"sharpe|skew|kurt|\b(ratio|beta|alpha|fees?|costs?|weights?|allocation|min|max|minimum|maximum"
    r"|variance|premium|drawdown|c?var)\b|^(\w+ )?(?<!high )(yield|return)$"
)


def _key(name: object) -> str:
    return key_of(as_name(str(name))) or str(name)


def asset_names(column: Column, not_cash: Collection[int] = ()) -> list[str]:
    """Return the names as written, but with "bills" for the asset that is cash.

    `not_cash` has the rows that are stated to be of another class, whatever their names say.
    """
    names = [as_name(cell) for cell in column.cells]
    keys = np.array([_key(name) for name in names], dtype=object)
    column.reject(keys == "", "the asset has no name. Give it one.")
    column.reject(column.map(is_number, bool), "{} is no asset's name. Add a column of names.")
    column.reject(
        np.array([bool(is_inflation(name)) for name in names]),
        "{} cannot be bought. Delete its row and column, and give inflation under [assumptions]; "
        "or, if these are bonds, name them so.",
    )
    column.table.log.raise_problems()
    column.reject_repeats(keys)
    may_be_cash = ~np.isin(np.arange(len(keys)), list(not_cash))
    column.reject(
        (keys == "bills") & ~may_be_cash, "{} is the name of cash, but its class is not. Rename it."
    )
    column.table.log.raise_problems()
    named_cash = np.isin(keys, ["bills"] if "bills" in keys else list(_BILLS))
    cash = np.flatnonzero(named_cash & may_be_cash)
    if len(cash) == 1 and names[cash[0]] != "bills":
        column.table.note(f'"{names[cash[0]]}" is called "bills" in the study.')
        names[cash[0]] = "bills"
    return names


def _positions(names: list[str]) -> dict[str, int]:
    """Return each asset's position by the keys that stand for it."""
    cash = dict.fromkeys(_BILLS, names.index("bills")) if "bills" in names else {}
    return cash | {_key(name): position for position, name in enumerate(names)}


def read_correlations(source: Source, names: list[str], log: Log) -> pd.DataFrame:
    """Read a file or sheet that holds only correlations."""
    table = open_table(source, Sought(dict.fromkeys(names, ""), needs=(set(names),)), log)
    # The names found the sheet, but in a list of pairs they would pass for headings.
    table = find_table(table.sheet, source, Sought({"correlation": "corr rho"}, needs=()), log)
    return correlations_in(table, names)


def split_at_correlations(table: Table) -> tuple[Table, Table | None]:
    """Return the rows above, and the matrix below, a row that is headed by the assets above it."""
    above: set[str] = set()
    for at, row in enumerate(table.cells[:_DEEPEST_MATRIX]):
        if len(above.intersection(map(_key, row)) - {""}) > 1 and not any(map(is_number, row)):
            lower = table.where(table.rows > table.rows[at])
            matrix = replace(lower, headings=[as_name(cell) for cell in row], roles={})
            return table.where(table.rows < table.rows[at]), matrix
        above.add(_key(row[table["asset"].position]))
    return table, None


def correlations_in(table: Table, names: list[str]) -> pd.DataFrame:
    """Return the correlations in a table that holds nothing else."""
    filled = [Column(table, int(at)) for at in np.flatnonzero((table.cells != "").any(axis=0))]
    labels = [column for column in filled if not column.has_numbers]
    if not labels:
        raise table.error("no column names the assets. Put their names down the first one.")
    if "correlation" in table and len(labels) > 1:
        return _pairs(data_rows(table, table["correlation"]), labels, names)
    table = replace(without_totals(table, labels[0]), roles={"asset": [labels[0].position]})
    # Without its diagonal, a triangle has a row that is only a name. So has a group's caption.
    figures = np.array([any(map(is_number, row)) for row in table.cells], dtype=bool)
    assets = _looked_up(table["asset"], names)
    table = table.where(figures | ((assets >= 0) & ~np.isin(assets, assets[figures])))
    rows = _asset_positions(table["asset"], names)
    table["asset"].reject_repeats(np.where(rows < 0, np.nan, rows))
    if absent := [name for position, name in enumerate(names) if position not in rows]:
        raise table.error(f'there is no row for "{absent[0]}". Name the same assets throughout.')
    table.log.raise_problems()
    order = np.argsort(rows)
    return correlations_beside(table, [names[i] for i in rows]).iloc[order, order]


def _looked_up(column: Column, names: list[str]) -> NDArray[np.int_]:
    """Return each cell's position among `names`, or -1."""
    known = _positions(names)
    return column.map(lambda cell: known.get(_key(cell), -1), int)


def _asset_positions(column: Column, names: list[str]) -> NDArray[np.int_]:
    positions = _looked_up(column, names)
    column.reject(
        positions < 0,
        lambda row: f"{{}} has no expected return. {suggest(str(column.cells[row]), names)}",
    )
    return positions


def _pairs(table: Table, labels: list[Column], names: list[str]) -> pd.DataFrame:
    first, second = (_asset_positions(Column(table, each.position), names) for each in labels[:2])
    table.log.raise_problems()
    table["correlation"].reject_repeats(first * len(names) + second)
    matrix = np.full((len(names), len(names)), np.nan)
    matrix[first, second] = _coefficients(table["correlation"])
    return _completed(matrix, names, table)


def correlations_beside(table: Table, names: list[str]) -> pd.DataFrame:
    """Return the correlations in a table with a row for each of `names`, in that order."""
    numbered = {str(position + 1): position for position in range(len(names))}
    known = numbered | _positions(names)
    matrix = np.full((len(names), len(names)), np.nan)
    seen: set[int] = set()
    placed = [each.position for each in table.others() if _key(each.heading) in known]
    for column in table.others():
        position = known.get(_key(column.heading))
        if position in seen:
            raise table.error(f'two columns are headed "{column.heading}". Keep one.')
        if position is not None:
            seen.add(position)
            matrix[:, position] = _coefficients(column)
        elif _looks_like_correlations(column):
            raise table.error(
                f'column "{column.heading}" holds correlations, but no row has that name. '
                f"{suggest(column.heading, names)}"
            )
        elif _could_extend_matrix(column, placed):
            raise table.error(
                f'column "{column.heading}" seems to hold correlations, but no row has that name. '
                "Add the asset's row; or, if it is no asset, delete the column."
            )
        else:
            table.note(f'Column "{column.heading}" is not used.')
    if not seen and len(names) > 1:
        raise table.error(
            "it has no correlations. Add a column for each asset, headed by its name, "
            'or name their table with correlations = "…".'
        )
    # Only a triangle without its diagonal has no use for one of its columns.
    absent = [name for position, name in enumerate(names) if position not in seen]
    if absent and np.isfinite(np.diag(matrix)).any():
        raise table.error(
            f'"{absent[0]}" has a row, but no column of correlations. Add one, headed by its name.'
        )
    return _completed(matrix, names, table)


def _looks_like_correlations(column: Column) -> bool:
    sizes = np.abs([rough_number(cell) for cell in column.cells if is_number(cell)])
    return bool(sizes.size and sizes.max() == 1 and (sizes.size == 1 or (sizes % 1).any()))


def _could_extend_matrix(column: Column, placed: list[int]) -> bool:
    """Whether a column among or next to those `placed` is like one whose asset's row is lost."""
    if not placed or not min(placed) - 1 <= column.position <= max(placed) + 1:
        return False
    if _STATISTIC.search(plain_words(column.heading)):
        return False
    found = [parse_number(cell) for cell in column.cells if is_number(cell)]
    in_percent = any(parse_number(cell).has_unit for cell in column.table.cells[:, placed].ravel())
    return bool(found) and all(
        abs(np.fmin(*each[:2])) <= 1 and each.has_unit == in_percent for each in found
    )


def _coefficients(column: Column) -> Floats:
    values = fractions(column)
    # A matrix in percent shows itself by the 100 on its diagonal.
    if (values == 100).any():
        values = values / 100
    column.reject(np.abs(values) > 1, "{} is not a correlation. Write one from -1 to 1.")
    return values


def _completed(matrix: Floats, names: list[str], table: Table) -> pd.DataFrame:
    """Mirror a triangle, and refuse a pair that is given on neither side."""
    table.log.raise_problems()
    full = np.where(np.isnan(matrix), matrix.T, matrix)
    np.fill_diagonal(full, np.nan_to_num(np.diag(full), nan=1.0))
    table.log.problems.extend(
        f'{table.sheet.label}: there is no correlation of "{names[i]}" and "{names[j]}". Give one.'
        for i, j in np.argwhere(np.tril(np.isnan(full)))[:20]
    )
    table.log.raise_problems()
    return pd.DataFrame(_within_rounding(full, table), names, names)


def _within_rounding(printed: Floats, table: Table) -> Floats:
    """Return possible correlations that round to the `printed` ones; or those, if none is found.

    It alternates between raising negative eigenvalues and keeping each entry within its rounding.
    """
    places = next((n for n in range(2, 7) if np.allclose(printed, printed.round(n), 0, 1e-12)), 7)
    reach = 0.5 * 10.0**-places * (1 - np.eye(len(printed)))
    matrix = printed
    for step in range(_MOST_REPAIRS if (printed == printed.T).all() else 0):
        values, vectors = np.linalg.eigh(matrix)
        if values[0] > -1e-12:
            if step:
                table.note(
                    "As rounded, the correlations are impossible together. They are moved within "
                    f"their rounding, by at most {np.abs(matrix - printed).max():.2g}."
                )
            return matrix
        # Aiming a little above zero ends the search, which would otherwise only approach it.
        raised = (vectors * np.maximum(values, 10.0**-places / (20 + step))) @ vectors.T
        matrix = np.clip((raised + raised.T) / 2, printed - reach, printed + reach).clip(-1, 1)
    return printed
