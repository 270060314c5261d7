"""Every chart of the report, as a plotly figure for a notebook or a slide."""

from pathlib import Path
from typing import TYPE_CHECKING

from reports.content import Chart
from reports.marks import inert
from reports.outline import outline
from reports.results import Results, open_results

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_TITLE_HEIGHT = 90


def figures(results: str | Path | Results) -> dict[str, "Figure"]:
    """Return the charts by name, such as "funding/current", each titled with its finding."""
    return {chart.name: _titled(chart) for chart in outline(open_results(results)).charts}


def _titled(chart: Chart) -> "Figure":
    from plotly.graph_objects import Figure

    layout = chart.figure["layout"] | {"template": "none"}
    return Figure(chart.figure["data"], layout).update_layout(
        title={"text": inert(chart.finding, 80), "x": 0.01, "font": {"size": 15}},
        margin_t=_TITLE_HEIGHT,
        height=layout["height"] + _TITLE_HEIGHT,
        xaxis_fixedrange=False,
        yaxis_fixedrange=False,
    )
