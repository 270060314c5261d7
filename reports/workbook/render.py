"""Assemble the workbook, and write its summary sheet."""

import io
import math
from collections.abc import Sequence
from datetime import datetime
from zipfile import ZIP_DEFLATED, ZipFile

from xlsxwriter import Workbook
from xlsxwriter.utility import quote_sheetname
from xlsxwriter.worksheet import Worksheet

from reports.formats import Z_95
from reports.outline import Outline
from reports.results import Results
from reports.workbook.charts import SIZE, native_charts
from reports.workbook.sheets import (
    MOST_ROWS,
    SUMMARY,
    Styles,
    sheet_names,
    with_rows,
    write_cell,
    write_frame,
)

_WIDTHS = (76, 16, 16)
_LINE_POINTS = 15
_LINE_PIXELS = 20


def render_workbook(results: Results, report: Outline) -> bytes:
    """Return the bytes of results.xlsx."""
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        # The run's own date makes a rebuilt workbook the same, byte for byte.
        created = datetime.fromisoformat(results.manifest["created"])
        book.set_properties({"title": results.title, "created": created})
        styles, names = Styles(book), sheet_names(results.tables)
        summary = _Summary(book.add_worksheet(SUMMARY), styles)
        for name, table in results.tables.items():
            write_frame(book.add_worksheet(names[name]), table, styles)
        summary.write(results, report, names)
        for place, chart in enumerate(native_charts(book, results)):
            top = {"y_offset": place * (SIZE["height"] + _LINE_PIXELS), "object_position": 3}
            summary.sheet.insert_chart(3, len(_WIDTHS) + 1, chart, top)
    return _filled(file, results)


def _filled(frames: io.BytesIO, results: Results) -> bytes:
    """Return the workbook with each table's rows put into its sheet."""
    names = {f"xl/worksheets/sheet{at}.xml": name for at, name in enumerate(results.tables, 2)}
    file = io.BytesIO()
    with ZipFile(frames) as source, ZipFile(file, "w") as book:
        for part in source.infolist():
            content = source.read(part)
            if name := names.get(part.filename):
                content = with_rows(content.decode(), name, results[name]).encode()
            book.writestr(part, content, ZIP_DEFLATED, compresslevel=1)
    return file.getvalue()


class _Summary:
    """Writes the first sheet from the top down."""

    def __init__(self, sheet: Worksheet, styles: Styles) -> None:
        self.sheet, self.styles, self.row = sheet, styles, 0
        for column, width in enumerate([*_WIDTHS, 3]):
            sheet.set_column(column, column, width)
        sheet.hide_gridlines(2)

        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 1)

    def write(self, results: Results, report: Outline, names: dict[str, str]) -> None:
        write_cell(self.sheet, 0, 0, results.title, self.styles.title)
        write_cell(self.sheet, 1, 0, report.subtitle)
        self.row = 2
        self._sentences("Findings", [finding.sentence for finding in report.findings])
        self._sentences("Before you decide", report.cautions)
        self._heading("Headline figure", "Value", "95% margin (±)")
        for figure in report.key_figures:
            large = figure.unit == "money" and abs(figure.value) >= 1e7
            style = self.styles.number("millions" if large else figure.unit, figure.value)
            write_cell(self.sheet, self.row, 1, figure.value, style)
            write_cell(self.sheet, self.row, 2, Z_95 * figure.std_error or math.nan, style)
            self._prose(figure.name, columns=1)
        self._heading("Table", "Rows")
        for name, table in results.tables.items():
            cut = f" (the first {MOST_ROWS:,} rows; the CSV has all)" * (len(table) > MOST_ROWS)
            link = f"internal:{quote_sheetname(names[name])}!A1"
            self.sheet.write_url(self.row, 0, link, string=name + cut)
            write_cell(self.sheet, self.row, 1, len(table), self.styles.number("count", len(table)))
            self.row += 1

    def _heading(self, first: str, second: str = " ", third: str = " ") -> None:
        self.sheet.write_string(self.row + 1, 0, first, self.styles.heading)
        self.sheet.write_row(self.row + 1, 1, [second, third], self.styles.number_heading)
        self.row += 2

    def _sentences(self, heading: str, sentences: Sequence[str]) -> None:
        if sentences:
            self._heading(heading)
        for sentence in sentences:
            self.sheet.merge_range(self.row, 0, self.row, len(_WIDTHS) - 1, "", self.styles.prose)
            self._prose(sentence, columns=len(_WIDTHS))

    def _prose(self, text: str, columns: int) -> None:
        # Excel does not fit a row's height to merged cells.
        lines = math.ceil(len(text) / sum(_WIDTHS[:columns]))
        self.sheet.set_row(self.row, _LINE_POINTS * lines + 3 * (columns > 1))
        write_cell(self.sheet, self.row, 0, text, self.styles.prose)
        self.row += 1
