"""A result table as a CSV file: every digit is kept, and a name stays text."""

import csv
import hashlib
import io
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from reports.manifest import TableLayout

_STARTS_LIKE_A_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")
_AS_NUMBER = {"": "nan", "True": "1", "False": "0"}


def to_csv(table: pd.DataFrame) -> tuple[bytes, TableLayout]:
    texts, columns = [], []
    for name, column in table.items():
        cells = _cells(column)
        if column.dtype.kind == "O" and any(isinstance(cell, str) for cell in cells):
            texts.append(str(name))
            safe = {cell: _as_text(cell) for cell in set(cells) if isinstance(cell, str)}
            cells = [safe.get(cell, cell) for cell in cells]
        columns.append([_as_text(name), *cells])
    text = _written(columns, csv.QUOTE_MINIMAL)
    if "\r" in text:  # the writer would leave it unquoted, and a reader would end the row there
        text = _written(columns, csv.QUOTE_NONNUMERIC)
    content = text.encode()
    return content, TableLayout(
        columns=list(map(str, table.columns)),
        text_columns=texts,
        rows=len(table),
        sha256=fingerprint(content),
    )


def from_csv(content: bytes, layout: TableLayout) -> pd.DataFrame:
    """Return the table, or raise a ValueError that says how it departs from its layout."""
    try:
        headings, *rows = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))
    except (ValueError, csv.Error):
        raise ValueError("it is not a table of UTF-8 text") from None
    headings = [heading.removeprefix("'") for heading in headings]
    if missing := [column for column in layout.columns if column not in headings]:
        raise ValueError(f'the column "{missing[0]}" is missing')
    if len(rows) != layout.rows:
        raise ValueError(f"it has {len(rows):,} rows, but the run wrote {layout.rows:,}")
    if uneven := [number for number, row in enumerate(rows, 2) if len(row) != len(headings)]:
        raise ValueError(f"row {uneven[0]} does not have {len(headings)} cells")
    columns = zip(*rows, strict=True) if rows else [()] * len(headings)
    return pd.DataFrame(
        {
            name: _texts(cells) if name in layout.text_columns else _numbers(name, cells)
            for name, cells in zip(headings, columns, strict=True)
        }
    )


def fingerprint(content: bytes) -> str:
    """Return the SHA-256 of a table, whichever line ends git or a file transfer has given it."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _cells(column: "pd.Series[Any]") -> list[Any]:
    """Return plain values, with None for a blank. pandas' own writer takes three times as long."""
    cells = column.tolist()
    for place in np.flatnonzero(pd.isna(column.array)).tolist():
        cells[place] = None
    return cells


def _written(columns: list[list[Any]], quoting: Any) -> str:
    text = io.StringIO()
    rows = zip(*columns, strict=True) if columns else [()]
    csv.writer(text, lineterminator="\n", quoting=quoting).writerows(rows)
    return text.getvalue()


def _as_text(cell: object) -> object:
    """Keep a spreadsheet from running a name. Removing the first apostrophe gives it back."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_STARTS_LIKE_A_FORMULA) else cell


def _texts(cells: Sequence[str]) -> "pd.Series[str]":
    return pd.Series([cell.removeprefix("'") for cell in cells], dtype=str)


def _numbers(name: str, cells: Sequence[str]) -> np.ndarray:
    if cells and all(cell in ("True", "False") for cell in cells):
        return np.array([cell == "True" for cell in cells])
    with suppress(ValueError, OverflowError):
        return np.fromiter(map(int, cells), np.int64, len(cells))
    try:
        return np.fromiter(map(float, map(_AS_NUMBER.get, cells, cells)), float, len(cells))
    except ValueError:
        raise ValueError(f'the column "{name}" holds text in place of numbers') from None
