"""A grid of cells as a file holds it, before any meaning is given to them."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

Cell = str | float | date
Cells = NDArray[np.object_]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Sheet:
    """Cells, shape (rows, columns); an empty one is "". Only workbooks hold floats and dates.

    A text file has a `delimiter`, and `lengths`: the number of cells written in each row.
    """

    file: str
    cells: Cells
    name: str = ""
    delimiter: str | None = None
    lengths: NDArray[np.int_] | None = None
    turned: bool = False

    @property
    def label(self) -> str:
        return f'{self.file}, sheet "{self.name}"' if self.name else self.file

    def turn(self) -> "Sheet":
        """Return the sheet with rows for columns."""
        return replace(self, cells=self.cells.T, turned=not self.turned)

    def place(self, row: int, heading: str = "") -> str:
        """Return where a row, counted from 0, or its cell under `heading` is in the file."""
        along, across = ("column", "row") if self.turned else ("row", "column")
        return f"{self.label}, {along} {row + 1}" + (f', {across} "{heading}"' if heading else "")


def as_text(cell: Cell) -> str:
    """Return a cell as a spreadsheet would show it."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
