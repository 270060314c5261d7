"""What a report says, apart from how a page, a workbook or a notebook shows it.

All text here is plain. Whatever shows it must escape it.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from reports.formats import estimate
from reports.wording import label

REVIEW_YEARS = 10
"""The horizon that a report leads with: the usual reach of a strategic review."""

Figure = dict[str, Any]
"""A plotly figure, as plain data."""


@dataclass(frozen=True)
class Column:
    """A column of a table, ready to read. `colours` puts a swatch before each cell."""

    heading: str
    cells: list[str]
    numeric: bool = True
    colours: list[str] = field(default_factory=list)


def figures_column(heading: str, form: Callable[..., str], *values: Iterable[Any]) -> Column:
    """Return a column of numbers: `form` is called with each row of `values`."""
    return Column(heading, [form(*row) for row in zip(*values, strict=True)])


def text_column(heading: str, cells: Iterable[Any]) -> Column:
    return Column(heading, [str(cell) for cell in cells], numeric=False)


def names_column(heading: str, names: Iterable[str]) -> Column:
    return text_column(heading, map(label, names))


@dataclass(frozen=True)
class Table:
    """A table drawn from the result table `source`. A `folded` one opens on request."""

    finding: str
    reading: str
    columns: list[Column]
    source: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Chart:
    """A chart, titled with its finding, with a line on how to read it."""

    name: str
    finding: str
    reading: str
    figure: Figure
    source: str


@dataclass(frozen=True)
class Redrawn:
    """A chart's title, and the x values of each of its traces as they are drawn."""

    finding: str
    x: list[list[float]]


@dataclass(frozen=True)
class Pick:
    """A point of a chart that a reader may pick: its figures as text, and its weights."""

    name: str
    facts: dict[str, str]
    weights: dict[str, float]
    linked: Redrawn | None = None


@dataclass(frozen=True)
class Explorer:
    """A frontier chart whose points can be picked, each to stand beside `reference`.

    A trace's `customdata` holds its points' places in `portfolios`. The `linked` chart follows
    the pick.
    """

    chart: Chart
    portfolios: list[Pick]
    first: int
    reference: Pick | None
    colours: dict[str, str]
    linked: Chart | None = None


@dataclass(frozen=True)
class Choices:
    """Exhibits that follow the reader's choices. Each key has one option for each label."""

    labels: tuple[str, ...]
    exhibits: dict[tuple[str, ...], list["Exhibit"]]
    first: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Passage:
    """A heading with a few points in prose. `steps` are numbered."""

    heading: str
    points: list[str]
    steps: bool = False


@dataclass(frozen=True)
class Bar:
    """A row of a small bar chart; `length` is between 0 and 1."""

    name: str
    text: str
    length: float


@dataclass(frozen=True)
class Finding:
    """An answer: its gist in a few words, then in full.

    `caveat` is the end of `sentence`, which a page sets apart. `caption` says what `bars` are.
    """

    topic: str
    gist: str
    sentence: str
    bars: list[Bar] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    chart: Chart | None = None
    caveat: str = ""
    caption: str = ""


Exhibit = Chart | Table | Explorer | Choices | Passage | Finding
ViewMap = dict[tuple[str, ...], list[Exhibit]]


@dataclass(frozen=True)
class KeyFigure:
    """A headline number. Runs are compared by `name`, so it says exactly what is measured."""

    name: str
    value: float
    unit: str
    std_error: float = 0.0

    @property
    def text(self) -> str:
        return estimate(self.value, self.unit, self.std_error)


@dataclass(frozen=True)
class Section:
    """One question of the study, and its answer. `name` is its entry in the contents."""

    name: str
    question: str
    exhibits: list[Exhibit]
    findings: list[Finding] = field(default_factory=list)
    key_figures: list[KeyFigure] = field(default_factory=list)
    introduction: str = ""

    def leaves(self) -> Iterator[Chart | Table]:
        """Yield every chart and table, those behind a choice included."""
        return _leaves(self.exhibits)

    @property
    def quotes(self) -> list[Finding]:
        """The findings of other sections that stand among this one's exhibits."""
        return [each for each in self.exhibits if isinstance(each, Finding)]

    def texts(self) -> Iterator[str]:
        """Yield the section's sentences, headings and names."""
        yield from (self.introduction, *(each.sentence for each in (*self.findings, *self.quotes)))
        for passage in (each for each in self.exhibits if isinstance(each, Passage)):
            yield from (passage.heading, *passage.points)
        for leaf in self.leaves():
            yield from (leaf.finding, leaf.reading)
            for column in leaf.columns if isinstance(leaf, Table) else []:
                yield from (column.heading, *([] if column.numeric else column.cells))


def _leaves(exhibits: Iterable[Exhibit]) -> Iterator[Chart | Table]:
    for exhibit in exhibits:
        if isinstance(exhibit, Choices):
            for view in exhibit.exhibits.values():
                yield from _leaves(view)
        elif isinstance(exhibit, Explorer):
            yield from filter(None, (exhibit.chart, exhibit.linked))
        elif isinstance(exhibit, Finding):
            yield from filter(None, [exhibit.chart])
        elif not isinstance(exhibit, Passage):
            yield exhibit
