"""One sheet for each result table, with real numbers in formats that suit them."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from reports.palette import NAVY
from reports.workbook.units import column_units

SUMMARY = "Summary"
MOST_ROWS = 1_048_575
_LONGEST_NAME = 31
_NUMBER_FORMATS = {
    "share": "0.00%",
    "money": "#,##0",
    "millions": '#,##0.0,," m"',
    "years": "0.00",
    "bp": "0.0",
    "count": "#,##0",
    "rate": "0.000000",
    "number": "#,##0.0000",
    "plain": "General",
}


class Styles:
    """The cell formats of one workbook."""

    def __init__(self, book: Workbook) -> None:
        self._numbers = {
            unit: book.add_format({"num_format": pattern, "align": "right", "valign": "top"})
            for unit, pattern in _NUMBER_FORMATS.items()
        }
        heading = {"bold": True, "font_color": "white", "bg_color": NAVY}
        self.heading = book.add_format(heading)
        self.number_heading = book.add_format(heading | {"align": "right"})
        self.title = book.add_format({"bold": True, "font_size": 18, "font_color": NAVY})
        self.prose = book.add_format({"text_wrap": True, "valign": "top"})

    def number(self, unit: str, value: float) -> Any:
        """Return the format of a figure. A price per unit of notional must not show as 0."""
        return self._numbers["number" if unit == "money" and 1e-6 < abs(value) < 100 else unit]


def sheet_names(tables: Iterable[str]) -> dict[str, str]:
    """Return each table's sheet: its own name, unless Excel forbids that."""
    taken, names = {SUMMARY.lower(), "history"}, {}  # Excel keeps "History" for itself.
    for table in tables:
        name, serial = table[:_LONGEST_NAME], 1
        while name.lower() in taken:
            suffix = "_" if serial == 1 else f"_{serial}"
            name, serial = table[: _LONGEST_NAME - len(suffix)] + suffix, serial + 1
        taken.add(name.lower())
        names[table] = name
    return names


def write_cell(sheet: Worksheet, row: int, column: int, value: Any, style: Any = None) -> None:
    """Write a value as what it is. Text never becomes a formula, a link or a number."""
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, str):
        if value.startswith("<r>") and value.endswith("</r>"):
            value += " "  # XlsxWriter would take this for ready-made rich text.
        if value:
            sheet.write_string(row, column, value, style)
    elif math.isfinite(value):
        sheet.write_number(row, column, value, style)
    elif not math.isnan(value):
        sheet.write_string(row, column, str(value), style)


def write_table(sheet: Worksheet, name: str, table: pd.DataFrame, styles: Styles) -> None:
    table = table.head(MOST_ROWS)
    for place, column in enumerate(table.columns):
        values = table[column].tolist()
        if pd.api.types.is_numeric_dtype(table[column]):
            heading, width = styles.number_heading, 13
            formats = list(map(styles.number, column_units(name, table, column), values))
        else:
            heading, width = styles.heading, min(max(map(len, values), default=0), 70)
            formats = [None] * len(values)
        write_cell(sheet, 0, place, column, heading)
        sheet.set_column(place, place, max(width, len(column)) + 3)
        for row, (value, style) in enumerate(zip(values, formats, strict=True), start=1):
            write_cell(sheet, row, place, value, style)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.fit_to_pages(1, 0)
