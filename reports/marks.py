"""The lines, dots, bars and bands that every chart is made of, as plotly's plain data."""

import html
import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from reports.palette import NAVY, series_colours, series_dashes, translucent
from reports.results import groups
from reports.wording import label

Trace = dict[str, Any]


Values = Iterable[Any]


Colour = str | list[str]


def inert(text: str, width: int | None = None) -> str:
    """Return text that plotly shows as it is: not as tags, a template or TeX."""
    lines = [text]
    if width and len(text) > width:
        even = len(text) // math.ceil(len(text) / width)
        lines = textwrap.wrap(text, min(even + 6, width))
    escaped = "<br>".join(html.escape(line, quote=False) for line in lines)
    return escaped.replace("$", "&#36;").replace("{", "&#123;")


def line(name: str, x: Values, y: Values, colour: str = NAVY, dash: str = "solid") -> Trace:
    trace = new_trace("scatter", name, x, y) | {
        "line": {"color": colour, "dash": dash, "width": 2.2}
    }
    marked = len(trace["x"]) < 8
    return trace | {"mode": "lines+markers" if marked else "lines", "marker": {"color": colour}}


def dots(
    name: str, x: Values, y: Values, colour: Colour = NAVY, symbol: str = "circle", size: int = 9
) -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": size}
    return new_trace("scatter", name, x, y) | {"mode": "markers", "marker": marker}


def bars(name: str, x: Values, y: Values, colour: Colour = NAVY) -> Trace:
    """Return bars, which lie flat if the y axis holds names, and stack if `plot` is told to."""
    return new_trace("bar", name, x, y) | {"marker": {"color": colour}}


def band(name: str, x: Values, low: Values, high: Values, colour: str, opacity: float) -> Trace:
    known = [point for point in zip(x, low, high, strict=True) if not any(map(pd.isna, point))]
    there, back = [(at, top) for at, _, top in known], [(at, foot) for at, foot, _ in known[::-1]]
    outline = [at for at, _ in there + back], [edge for _, edge in there + back]
    return new_trace("scatter", name, *outline) | {
        "mode": "none",
        "fill": "toself",
        "fillcolor": translucent(colour, opacity),
        "hoverinfo": "skip",
    }


def fan(
    x: Values, percentiles: pd.DataFrame | Mapping[str, Values], colour: str = NAVY
) -> list[Trace]:
    """Return the bands and the median of the columns p5, p25, p50, p75 and p95."""
    x = list(x)
    return [
        band("9 in 10 outcomes", x, percentiles["p5"], percentiles["p95"], colour, 0.14),
        band("Half of outcomes", x, percentiles["p25"], percentiles["p75"], colour, 0.26),
        line("Median", x, percentiles["p50"], colour),
    ]


def spans(names: Values, low: Values, high: Values, colours: Iterable[str]) -> list[Trace]:
    """Return a thick flat line for each name, from `low` to `high`."""
    return [
        unlisted(new_trace("scatter", "Range", [start, end], [name, name]))
        | {"mode": "lines", "line": {"color": translucent(colour, 0.4), "width": 9}}
        for name, start, end, colour in zip(names, low, high, colours, strict=False)
    ]


def lines_by(rows: pd.DataFrame, by: str, x: str, y: str, order: Values = ()) -> list[Trace]:
    """Return a line for each value of `by`; `order` keeps colours the same across charts."""
    names = [*order, *rows[by]]
    colours, dashes = series_colours(names), series_dashes(names)
    return [
        line(label(name), group[x], group[y], colours[name], dashes[name])
        for name, group in groups(rows, by)
    ]


def labelled(trace: Trace, texts: Iterable[str], position: str = "top center") -> Trace:
    """Return dots, each with its text beside it."""
    beside = {"text": [inert(text) for text in texts], "textposition": position}
    return trace | beside | {"mode": "markers+text", "cliponaxis": False}


def unlisted(trace: Trace) -> Trace:
    """Return a trace that the legend leaves out."""
    return trace | {"showlegend": False}


def new_trace(kind: str, name: str, x: Values, y: Values) -> Trace:
    return {"type": kind, "name": inert(name), "x": list(x), "y": list(y)}
