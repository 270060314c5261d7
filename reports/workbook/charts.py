"""Native Excel charts, which read their values from the tables' own sheets."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.chart import Chart
from xlsxwriter.utility import quote_sheetname, xl_range_abs

from reports.formats import capital, label, plural, quoted
from reports.palette import GREY, GRID, NAVY
from reports.results import Results

SIZE = {"width": 620, "height": 330}
# Each area hides the foot of the one before it, which leaves the bands between percentiles.
_FAN_AREAS = {
    "p95": ("9 in 10 outcomes", "#dfe4ea"),
    "p75": ("Half of outcomes", "#adb9c8"),
    "p25": ("25th percentile", "#dfe4ea"),
    "p5": ("5th percentile", "#ffffff"),
}


def native_charts(book: Workbook, results: Results) -> Iterator[Chart]:
    """Yield each mix's funding fan, then each kind of frontier at its longest horizon."""
    if "funding" in results:
        for mix, rows in results["funding"].groupby("mix", sort=False):
            yield _fan(book, str(mix), rows)
    if "frontier" in results:
        frontier = results["frontier"].sort_values("basis", ascending=False, kind="stable")
        for _, rows in frontier.groupby(["basis", "risk_measure"], sort=False):
            yield _frontier(book, rows[rows["horizon"] == rows["horizon"].max()])


def _fan(book: Workbook, mix: str, rows: pd.DataFrame) -> Chart:
    rows = rows[rows["p50"].notna()]
    chart, median = book.add_chart({"type": "area"}), book.add_chart({"type": "line"})
    for column, (name, colour) in _FAN_AREAS.items():
        style = {"fill": {"color": colour}, "border": {"none": True}}
        chart.add_series(_series("funding", rows, "year", column, name) | style)
    style = {"line": {"color": NAVY, "width": 2}}
    median.add_series(_series("funding", rows, "year", "p50", "Median") | style)
    chart.combine(median)
    _dress(chart, f"Funding ratio under the mix {quoted(mix)}")
    chart.set_x_axis(_axis("Year", "0") | {"major_gridlines": {"visible": False}})
    chart.set_y_axis(_axis("Assets over liabilities", "0%"))
    chart.set_legend({"position": "bottom", "delete_series": [2, 3]})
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
    _dress(chart, f"Efficient frontier of the {first['basis']}, {plural(first['horizon'], 'year')}")
    chart.set_x_axis(_axis(capital(first["risk_label"]), "0.0%"))
    chart.set_y_axis(_axis(f"Expected return ({first['return_measure']})", "0.0%"))
    chart.set_legend({"position": "bottom", "none": rows["universe"].nunique() == 1})
    return chart


def _series(sheet: str, rows: pd.DataFrame, x: str, y: str, name: str) -> dict[str, Any]:
    return {"name": name, "categories": _cells(sheet, rows, x), "values": _cells(sheet, rows, y)}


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
    chart.set_title({"name": title, "name_font": {"size": 12, "color": NAVY}})
    chart.set_size(SIZE)
    chart.set_chartarea({"border": {"color": GRID}})
