"""Fill the page's template. The result is one file that needs no network."""

import base64
import gzip
import json
import re
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import count, takewhile
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from reports.content import Column, Explorer, Figure, Pick, Table
from reports.formats import BLANK, percent
from reports.outline import Outline
from reports.results import Results
from reports.wording import label, parted

# plotly.js takes 4.7 MB of the 8 MB that mail servers reliably pass.
_LARGEST_PAGE = 7_500_000
_AMOUNT = re.compile(r"[−±]?[£$€¥]?\d[\d.]* (?:k|m|bn|tn|pt)\b")
_KEY = re.compile(r"`([^`]+)`")
_LINE_DASHES = {"dash": "6 3", "dot": "2 2", "dashdot": "6 2 2 2", "longdash": "10 3"}


@dataclass
class _Payload:
    """What the template hands on to the script, gathered as the template is filled."""

    figures: list[Figure] = field(default_factory=list)
    portfolios: list[list[list[str]]] = field(default_factory=list)
    linked: list[list[dict[str, object]]] = field(default_factory=list)

    def add_figure(self, figure: Figure) -> int:
        self.figures.append(figure)
        return len(self.figures) - 1

    def add_linked(self, explorer: Explorer) -> int:
        self.linked.append([vars(each.linked) for each in explorer.portfolios])
        return len(self.linked) - 1

    def add_portfolios(self, explorer: Explorer) -> int:
        self.portfolios.append([_cells(explorer, each) for each in explorer.portfolios])
        return len(self.portfolios) - 1


def render_page(results: Results, report: Outline) -> str:
    """Return the page. Tables too large to carry are linked to in the folder instead."""
    packed = {name: _packed(results, name) for name in results.tables}
    page = _fill(results, report, packed)
    excess = len(page.encode()) - _LARGEST_PAGE
    if excess <= 0:
        return page
    while packed and excess > 0:
        excess -= len(packed.pop(max(packed, key=lambda name: len(packed[name]))))
    return _fill(results, report, packed)


def _fill(results: Results, report: Outline, packed: dict[str, str]) -> str:
    environment = Environment(
        loader=PackageLoader("reports", "page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["typeset"] = _typeset
    payload, serial = _Payload(), count()
    environment.globals.update(
        payload=payload,
        packed=packed,
        fresh_id=lambda: f"n{next(serial)}",
        kind=lambda exhibit: type(exhibit).__name__,
        legend=_legend,
        is_short=_is_short,
        verdict_first=_verdict_first,
        parted=parted,
        picker_columns=_picker_columns,
        anchor=lambda name: re.sub(r"\W+", "-", name.lower()),
    )
    return environment.get_template("report.html.j2").render(
        title=results.title,
        report=report,
        table_names=list(results.tables),
        style=_source("reports.page", "report.css"),
        screen_style=_source("reports.page", "screen.css"),
        print_style=_source("reports.page", "print.css"),
        script=_source("reports.page", "report.js"),
        plotly=_source("plotly", "package_data/plotly.min.js"),
        data=lambda: _script_data(vars(payload) | {"tables": packed}),
    )


def _source(package: str, name: str) -> Markup:
    return Markup(files(package).joinpath(name).read_text(encoding="utf-8"))


def _typeset(text: str) -> Markup:
    """Return text with its `keys` set as code, and no break between a number and its unit."""
    unbroken = _AMOUNT.sub(r'<span class="brief">\g<0></span>', str(escape(text)))
    return Markup(_KEY.sub(r"<code>\1</code>", unbroken))


def _script_data(data: dict[str, Any]) -> Markup:
    """Return JSON in which no text can end the script element that holds it."""
    return Markup(json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"))


def _packed(results: Results, name: str) -> str:
    compressed = gzip.compress(results.csv(name), compresslevel=3, mtime=0)
    return base64.b64encode(compressed).decode()


def _is_short(table: Table) -> bool:
    """Whether a table is small enough to keep on one printed page, at the price of a gap above."""
    letters = sum(len(cell) for column in table.columns for cell in column.cells)
    return len(table.columns[0].cells) < 16 and letters < 900


def _verdict_first(columns: list[Column]) -> list[Column]:
    """Put a verdict next to the names that it is about, where a phone shows it unscrolled."""
    names = list(takewhile(lambda column: not column.numeric, columns))
    rest = columns[len(names) :]
    return names + sorted(rest, key=lambda column: column.heading != "Verdict")


def _legend(figure: Figure) -> list[dict[str, str]]:
    """Return the legend's entries. In HTML they wrap on a phone without squeezing the chart."""
    if not figure["layout"]["showlegend"]:
        return []
    entries = []
    for trace in figure["data"]:
        if not trace.get("showlegend", True):
            continue
        if "line" in trace:
            shape, colour = "line", trace["line"]["color"]
        elif "fillcolor" in trace:
            shape, colour = "square", trace["fillcolor"]
        else:
            shape, colour = trace["marker"].get("symbol", "square"), trace["marker"]["color"]
        dashes = _LINE_DASHES.get(trace.get("line", {}).get("dash"), "none")
        name = Markup(trace["name"])  # Escaped already, by plotting.inert.
        entries.append({"name": name, "shape": shape, "colour": colour, "dashes": dashes})
    return entries


def _cells(explorer: Explorer, portfolio: Pick) -> list[str]:
    """Return a portfolio's name, figures and weights, in the order of the picker's rows."""
    return [
        portfolio.name,
        *(portfolio.facts.get(fact, BLANK) for fact in explorer.portfolios[0].facts),
        *(percent(portfolio.weights.get(asset, 0.0), 0) for asset in explorer.colours),
    ]


def _picker_columns(explorer: Explorer) -> list[Column]:
    facts = list(explorer.portfolios[0].facts)
    colours = [""] * len(facts) + list(explorer.colours.values())
    columns = [Column("", [*facts, *map(label, explorer.colours)], False, colours)]
    for portfolio in filter(None, (explorer.portfolios[explorer.first], explorer.reference)):
        heading, *cells = _cells(explorer, portfolio)
        columns.append(Column(heading, cells))
    return columns
