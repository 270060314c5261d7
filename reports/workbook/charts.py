"""Native Excel charts, which read their values from the tables' own sheets."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.chart import Chart
from xlsxwriter.utility import quote_sheetname, xl_range_abs

from reports.content import REVIEW_YEARS
from reports.palette import GREY, GRID, NAVY
from reports.results import Results, groups
from reports.wording import capital, label, plural, quoted, words

SIZE = {"width": 620, "height": 330}
# Lines, not shaded bands: Excel and LibreOffice paint overlapping areas in opposite orders.
_FAN_LINES = {
    "p95": ("95th percentile", {"color": GREY, "width": 1, "dash_type": "dash"}),
    "p75": ("75th", {"color": "#6699cc", "width": 1.5}),
    "p50": ("Median", {"color": NAVY, "width": 2.5}),
    "p25": ("25th", {"color": "#6699cc", "width": 1.5}),
    "p5": ("5th", {"color": GREY, "width": 1, "dash_type": "dash"}),
}


def native_charts(book: Workbook, results: Results) -> Iterator[Chart]:
    """Yield each mix's funding fan, then each kind of frontier at its longest horizon."""
    if "funding" in results:
        review = results["funding"].dropna(subset="p50").query(f"year <= {REVIEW_YEARS}")
        scale = {
            "min": math.floor(10 * min(review["p5"].min(), 1)) / 10,
            "max": math.ceil(10 * max(review["p95"].max(), 1)) / 10,
        }
        for mix, rows in groups(review, "mix"):
            yield _fan(book, mix, rows, scale)
    if "frontier" in results:
        frontier = results["frontier"].sort_values("basis", ascending=False, kind="stable")
        for _, rows in frontier.groupby(["basis", "risk_measure"], sort=False):
            yield _frontier(book, rows[rows["horizon"] == rows["horizon"].max()])


def _fan(book: Workbook, mix: str, rows: pd.DataFrame, scale: dict[str, float]) -> Chart:
    chart = book.add_chart({"type": "line"})
    for column, (name, style) in _FAN_LINES.items():
        chart.add_series(_series("funding", rows, "calendar_year", column, name) | {"line": style})
    _dress(chart, f"Funding ratio under the mix {quoted(mix)}")
    chart.set_x_axis(_axis("Year", "0") | {"major_gridlines": {"visible": False}})
    chart.set_y_axis(_axis("Assets over liabilities", "0%") | scale)
    chart.set_legend({"position": "bottom"})
    return chart


def _frontier(book: Workbook, rows: pd.DataFrame) -> Chart:
    chart = book.add_chart({"type": "scatter", "subtype": "straight"})
    for universe, points in rows.groupby("universe", sort=False):
        name = label(str(universe))
        faint = universe == "without-longevity" and rows["universe"].nunique() > 1
        style = {"color": GREY, "dash_type": "dash"} if faint else {"color": NAVY}
        series = _series("frontier", points, "risk", "expected_return", name)
        chart.add_series(series | {"line": style | {"width": 2}})
    first = rows.iloc[0]
    span = plural(first["horizon"], "year")
    _dress(
        chart, f"Frontier of the {first['basis']} over {span}, by {words(first['risk_measure'])}"
    )
    chart.set_x_axis(_axis(capital(first["risk_label"]), "0.0%"))
    chart.set_y_axis(_axis(f"Return a year: {first['return_measure']}", "0.0%"))
    chart.set_legend({"position": "bottom", "none": rows["universe"].nunique() == 1})
    return chart


def _series(sheet: str, rows: pd.DataFrame, x: str, y: str, name: str) -> dict[str, Any]:
    cells = {"categories": _cells(sheet, rows, x), "values": _cells(sheet, rows, y)}
    # Previewers draw from this copy of the cells.
    copy = {"categories_data": rows[x].tolist(), "values_data": rows[y].tolist()}
    return {"name": name} | cells | copy


def _cells(sheet: str, rows: pd.DataFrame, column: str) -> str:
    """Return a reference to a column's cells in `rows`, which need not be adjacent."""
    place = list(rows.columns).index(column)
    lines = pd.Series(rows.index + 1)
    ranges = [
        f"{quote_sheetname(sheet)}!{xl_range_abs(run.iloc[0], place, run.iloc[-1], place)}"
        for _, run in lines.groupby(lines - lines.index)
    ]
    return f"={ranges[0]}" if len(ranges) == 1 else f"=({','.join(ranges)})"


def _axis(title: str, pattern: str) -> dict[str, Any]:
    return {
        "name": title,
        "name_font": {"bold": False, "size": 9},
        "num_format": pattern,
        "label_position": "low",
        "line": {"color": GREY},
        "major_gridlines": {"visible": True, "line": {"color": GRID}},
    }


def _dress(chart: Chart, title: str) -> None:
    # XlsxWriter takes a title for a formula if it holds a reference, such as Plan!B2.
    chart.set_title(
        {"name": title.replace("!", "!\N{WORD JOINER}"), "name_font": {"size": 12, "color": NAVY}}
    )
    chart.set_size(SIZE)
    chart.set_chartarea({"border": {"color": GRID}})
