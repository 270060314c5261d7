"""A result table as a CSV file: every digit is kept, and a name stays text."""

import csv
import hashlib
import io
from typing import Any

import pandas as pd

from reports.manifest import TableLayout

_STARTS_LIKE_A_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")


def to_csv(table: pd.DataFrame) -> tuple[bytes, TableLayout]:
    texts = [str(name) for name, column in table.items() if _holds_text(column)]
    safe = table.assign(**{name: table[name].map(_as_text, "ignore") for name in texts})
    safe = safe.rename(columns=_as_text)
    text = safe.to_csv(index=False, lineterminator="\n")
    if "\r" in text:  # the writer would leave it unquoted, and a reader would end the row there
        text = safe.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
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
    cells = pd.DataFrame(rows, columns=headings, dtype=str)
    return pd.DataFrame(
        {
            name: column.str.removeprefix("'") if name in layout.text_columns else _numbers(column)
            for name, column in cells.items()
        }
    )


def fingerprint(content: bytes) -> str:
    """Return the SHA-256 of a table, whichever line ends git or a file transfer has given it."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _holds_text(column: "pd.Series[Any]") -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return False
    return any(isinstance(cell, str) for cell in column.unique())


def _as_text(cell: object) -> object:
    """Keep a spreadsheet from running a name. Removing the first apostrophe gives it back."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_STARTS_LIKE_A_FORMULA) else cell


def _numbers(cells: "pd.Series[str]") -> "pd.Series[Any]":
    if len(cells) and cells.isin(["True", "False"]).all():
        return cells == "True"
    try:
        return cells.astype("int64")
    except (ValueError, OverflowError):
        pass
    try:
        return cells.replace({"": "nan", "True": "1", "False": "0"}).astype(float)
    except ValueError:
        raise ValueError(f'the column "{cells.name}" holds text in place of numbers') from None
