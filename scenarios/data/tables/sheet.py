"""A grid of cells as a file holds it, before any meaning is given to them."""

import re
import unicodedata
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

Cell = str | float | date
Cells = NDArray[np.object_]
Mask = NDArray[np.bool_]

EXCEL_DAY_ZERO = date(1899, 12, 30)
UNSAVED = "#UNSAVED!"
"""What stands for a formula whose value the workbook does not hold."""
_ERROR = re.compile(r"#([^\W\d]+(/0)?[!?]|N/?[ABDV])")


@dataclass(frozen=True)
class Sheet:
    """Cells, shape (rows, columns); an empty one is "". Only workbooks hold floats and dates.

    A text file has a `delimiter`, and `lengths`: the number of cells written in each row. A
    workbook has `merged`, the cells that another covers, and `day_zero`, that of its serial dates.
    A DataFrame's first row of data is `first_row` here, and 0 in messages.
    """

    file: str
    cells: Cells
    name: str = ""
    delimiter: str | None = None
    lengths: NDArray[np.int_] | None = None
    turned: bool = False
    merged: Mask | None = None
    day_zero: date = EXCEL_DAY_ZERO
    hides_errors: bool = False
    first_row: int | None = None

    @property
    def label(self) -> str:
        return f'{self.file}, sheet "{self.name}"' if self.name else self.file

    def turn(self) -> "Sheet":
        """Return the sheet with rows for columns."""
        merged = None if self.merged is None else self.merged.T
        return replace(self, cells=self.cells.T, merged=merged, turned=not self.turned)

    def numbers(self, rows: NDArray[np.int_]) -> list[int]:
        """Return the numbers by which the user knows rows that are counted from 0."""
        offset = -self.first_row if self.first_row and not self.turned else 1
        return [int(row) + offset for row in rows]

    def place(self, number: int, heading: str = "") -> str:
        """Return where a row, or its cell under `heading`, is in the file."""
        along, across = ("column", "row") if self.turned else ("row", "column")
        where = f"{along} {number}" + (" (iloc)" if self.first_row and not self.turned else "")
        return f"{self.label}, {where}" + (f', {across} "{heading}"' if heading else "")


def is_error(cell: Cell) -> bool:
    """Whether a cell shows a spreadsheet's error, in any language: #REF!, #N/A, #BEZUG!."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def as_text(cell: Cell) -> str:
    """Return a cell as a spreadsheet would show it."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def plain(cell: Cell) -> str:
    """Return a cell in lower case, without accents."""
    if (text := as_text(cell)).isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def plain_words(cell: Cell) -> str:
    """Return `plain` text to search for whole words: "Rate_BP" gives "rate bp"."""
    return plain(cell).replace("_", " ")
