"""Whole figures: marks on axes that suit their units."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from reports.content import Figure
from reports.formats import Unit, money_scale
from reports.marks import Colour, Trace, Values, bars, dots, inert, labelled, new_trace, unlisted
from reports.palette import GREY, GRID, INK

FONT = '-apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'
_HEIGHT = 320
_ROW_HEIGHT = 22
# The most letters on a line of an axis's title that fit a phone, and a printed chart.
_TITLE_WIDTHS = {"x": 42, "y": 35}


@dataclass(frozen=True)
class Axis:
    """An axis. `rule` draws a reference line; `name` is for categories and `year` for time."""

    title: str
    unit: Unit | Literal["year", "name"] = "number"
    rule: float | None = None
    from_zero: bool = False
    log: bool = False


NAMES = Axis("", "name")


def plot(traces: Sequence[Trace], x: Axis, y: Axis, *, stacked: bool = False) -> Figure:
    """Return a figure. Values come in the tables' units, and are scaled to suit the axes."""
    data = [dict(trace) for trace in traces]
    layout: dict[str, Any] = {
        "height": _HEIGHT,
        "font": {"family": FONT, "size": 12.5, "color": INK},
        "margin": {"l": 8, "r": 14, "t": 10, "b": 8, "pad": 4},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "barmode": "relative" if stacked else "group",
        "bargap": 0.3 if y.unit == "name" else 0.15,
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
        "showlegend": sum(trace.get("showlegend", True) for trace in data) > 1,
        "shapes": [],
    }
    for letter, axis in (("x", x), ("y", y)):
        values = [value for trace in data for value in trace[letter]]
        scale, layout[f"{letter}axis"] = _axis(axis, values, _TITLE_WIDTHS[letter])
        for trace in data:
            trace[letter] = [_placed(value, axis, scale) for value in trace[letter]]
        if axis.rule is not None:
            layout["shapes"].append(_rule(letter, axis.rule * scale))
    if y.unit == "name":
        _lay_flat(data, layout)
    else:
        layout["yaxis"]["nticks"] = 9
    return {"data": data, "layout": layout}


def ranking(
    names: Values, values: Values, x: Axis, colour: Colour, form: Callable[[float], str]
) -> Figure:
    """Return one flat bar for each name, with its value written on its right."""
    names, values = list(names), list(values)
    ends = dots("", [max(value, 0) for value in values], names)
    texts = labelled(ends, (f" {form(value)}" for value in values), "middle right")
    figure = plot([bars(x.title, values, names, colour), unlisted(texts)], x, NAMES)
    figure["data"][1] |= {"mode": "text", "hoverinfo": "skip"}
    drawn = [0, *filter(None, figure["data"][0]["x"])]
    if span := max(drawn) - min(drawn):
        figure["layout"]["xaxis"]["range"] = [min(drawn) * 1.05, max(drawn) + 0.3 * span]
    return figure


def numbered(figure: Figure, ends: Mapping[float, str]) -> Figure:
    """Return a chart of shares with the values at its right edge written beside them."""
    shares = [y for trace in figure["data"] for y in trace["y"] if y is not None]
    least_gap, above = (max(shares) - min(shares)) / 11, -math.inf
    notes: dict[str, dict[str, Any]] = {}
    for value, text in sorted(ends.items()):
        if text not in notes:
            above = max(100 * value, above + least_gap)
            beside = {"xref": "paper", "x": 1, "xanchor": "left", "showarrow": False}
            notes[text] = beside | {"y": above, "text": inert(text)}
    figure["layout"]["annotations"] = list(notes.values())
    figure["layout"]["margin"]["r"] = 48
    return figure


def heat_map(grid: pd.DataFrame, x: Axis, y: Axis, title: str, limit: float) -> Figure:
    """Return a grid's cells in colour, from blue at −`limit` to red at `limit`."""
    # A missing year must show as a gap, not as wider neighbours.
    grid = grid.reindex(columns=range(int(grid.columns[0]), int(grid.columns[-1]) + 1))
    rows = grid.to_numpy().round(2).tolist()
    cells = [[None if math.isnan(z) else z for z in row] for row in rows]
    trace = new_trace("heatmap", title, grid.columns, grid.index) | {
        "z": cells,
        "zmin": -limit,
        "zmax": limit,
        "colorscale": [[0, "#2166ac"], [0.5, "#f7f7f7"], [1, "#b2182b"]],
        "colorbar": {"thickness": 10, "outlinewidth": 0, "title": {"text": title, "side": "right"}},
    }
    return plot([trace], x, y)


def _placed(value: Any, axis: Axis, scale: float) -> str | float | None:
    if axis.unit == "name":
        return inert(str(value), 26)
    return float(f"{value * scale:.6g}") if math.isfinite(value) else None


def _axis(axis: Axis, values: list[Any], title_width: int) -> tuple[float, dict[str, Any]]:
    """Return what to multiply values by, and the axis's layout."""
    layout: dict[str, Any] = {
        "title": {"text": inert(axis.title, title_width), "font": {"size": 12}}
        | ({"standoff": 12} if axis.title else {}),
        "automargin": True,
        "gridcolor": GRID,
        "zerolinecolor": "#b9c2cb",
        "zerolinewidth": 1,
        "fixedrange": True,
    }
    if axis.unit == "name":
        return 1.0, layout | {"type": "category", "showgrid": False}
    known = [value for value in values if math.isfinite(value)] or [0]
    if axis.unit == "year":
        few = {"dtick": 1} if max(known) - min(known) < 8 else {}
        return 1.0, layout | few | {"tickformat": "d", "showgrid": False, "zeroline": False}
    layout |= {"hoverformat": ",.3~r", "exponentformat": "none", "separatethousands": True}
    if axis.log:
        steps = (1, 2, 5) if max(known) > 10 * min(known) else (1, 1.5, 2, 3, 4, 5, 7)
        ticks = [float(f"{step}e{power}") for power in range(-3, 3) for step in steps]
        layout |= {"type": "log", "tickvals": ticks, "tickformat": "~g"}
    if axis.from_zero:
        layout["rangemode"] = "tozero"
    if axis.unit == "money":
        # Doubled, as stacked bars reach beyond their largest part.
        divisor, suffix = money_scale(2 * max(map(abs, known)))
        return 1 / divisor, layout | {"ticksuffix": suffix}
    return (100.0, layout | {"ticksuffix": "%"}) if axis.unit == "share" else (1.0, layout)


def _rule(letter: str, at: float) -> dict[str, Any]:
    across = "y" if letter == "x" else "x"
    ends = {f"{letter}0": at, f"{letter}1": at, f"{across}0": 0, f"{across}1": 1}
    style = {"color": GREY, "width": 1.2, "dash": "dash"}
    return {"type": "line", f"{across}ref": "paper", "line": style, **ends}


def _lay_flat(data: list[Trace], layout: dict[str, Any]) -> None:
    """Turn bars on their side, and give each name the height that it needs."""
    flat = [trace for trace in data if trace["type"] == "bar"]
    for trace in flat:
        trace["orientation"] = "h"
    names = {name for trace in data for name in trace["y"]}
    lines = max((name.count("<br>") + 1 for name in names), default=1)
    side_by_side = len(flat) if layout["barmode"] == "group" else 1
    row = max(_ROW_HEIGHT * max(side_by_side * 0.8, 1.4), 16 * lines + 6)
    layout["height"] = max(round(70 + row * len(names)), 140)
    layout["yaxis"] |= {"range": [len(names) - 0.5, -0.6], "dtick": 1}
