"""One sheet for each result table, with real numbers in formats that suit them."""

import math
import re
from collections.abc import Iterable
from html import escape
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from reports.palette import NAVY
from reports.workbook.units import column_units

SUMMARY = "Summary"
MOST_ROWS = 1_048_575
_LONGEST_NAME = 31
_LONGEST_TEXT = 32_767
# Excel writes a character that XML forbids as _xHHHH_, and so must escape text of that very form.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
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
        return self._numbers[_shown_as(unit, value)]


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


def write_frame(sheet: Worksheet, table: pd.DataFrame, styles: Styles) -> None:
    """Write all of a table's sheet but its rows, for which one row of blanks stands in.

    The blanks hold each number format in turn, from which `with_rows` learns their style numbers.
    """
    for place, (column, cells) in enumerate(table.items()):
        numeric = pd.api.types.is_numeric_dtype(cells)
        width = 13 if numeric else min(max(map(len, map(str, cells.unique())), default=0), 70)
        write_cell(sheet, 0, place, column, styles.number_heading if numeric else styles.heading)
        sheet.set_column(place, place, max(width, len(str(column))) + 3)
    for place, unit in enumerate(_NUMBER_FORMATS):
        sheet.write_blank(1, place, None, styles.number(unit, 0))
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.fit_to_pages(1, 0)


def with_rows(frame: str, name: str, table: pd.DataFrame) -> str:
    """Return the XML of a sheet from `write_frame`, with the table's rows in place of its blanks.

    XlsxWriter takes ten times as long over these cells, which was half the time of a report.
    """
    head, _, rest = frame.partition('<row r="2"')
    blanks, _, tail = rest.partition("</row>")
    styles = dict(zip(_NUMBER_FORMATS, re.findall(r' s="(\d+)"', blanks), strict=True))
    table = table.head(MOST_ROWS)
    lines = [str(line) for line in range(2, len(table) + 2)]
    columns = [
        _cells(xl_col_to_name(place), lines, cells, column_units(name, table, str(column)), styles)
        for place, (column, cells) in enumerate(table.items())
    ]
    rows = map("".join, zip([f'<row r="{line}">' for line in lines], *columns, strict=True))
    corner = xl_rowcol_to_cell(len(table), max(len(columns) - 1, 0))
    head = re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"', head)
    return head + "".join(f"{row}</row>" for row in rows) + tail


def _cells(
    letter: str, lines: list[str], cells: "pd.Series[Any]", units: list[str], styles: dict[str, str]
) -> list[str]:
    values = cells.tolist()
    if cells.dtype.kind not in "fiu":
        ends = {value: _cell_end(value) for value in set(values)}
        return [f'<c r="{letter}{n}"{ends[each]}' for n, each in zip(lines, values, strict=True)]
    if "money" in units:
        units = list(map(_shown_as, units, values))
    return [
        f'<c r="{letter}{line}" s="{styles[unit]}"><v>{value:.16g}</v></c>'
        if math.isfinite(value)
        else f'<c r="{letter}{line}"{_cell_end(value)}'
        for line, value, unit in zip(lines, values, units, strict=True)
    ]


def _cell_end(value: Any) -> str:
    """Return what follows a cell's reference. Inline text is never a formula or a link."""
    if pd.isna(value) or value == "":
        return "/>"
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v></c>'
    if isinstance(value, int | float) and math.isfinite(value):
        return f"><v>{value:.16g}</v></c>"
    text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value)[:_LONGEST_TEXT])
    return f' t="inlineStr"><is><t xml:space="preserve">{escape(text, quote=False)}</t></is></c>'


def _shown_as(unit: str, value: float) -> str:
    """A price per unit of notional must not show as 0."""
    return "number" if unit == "money" and 1e-6 < abs(value) < 100 else unit
