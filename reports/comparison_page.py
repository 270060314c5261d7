"""The move in funding as a waterfall: in text for a terminal, and as a page."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from reports.attribution import Attribution, valued_on
from reports.content import Chart, Finding, Passage, Section, Table, figures_column, names_column
from reports.formats import Money, fixed, percent
from reports.marks import bars, dots, labelled, unlisted
from reports.outline import Outline, day
from reports.palette import ALERT, GREY, NAVY
from reports.plotting import NAMES, Axis, plot
from reports.results import Results
from reports.sections.position import valuation
from reports.wording import capital

_BAR_WIDTH = 30
_MEANINGS = {
    "time": "Interest on both sides, and the benefits that were expected to be paid",
    "contributions": "What the sponsor paid in",
    "releases": "Surplus that was expected to be paid out",
    "returns": "What the assets earned above the interest on the liabilities",
    "rates": "The change in the discount rates, margins included",
    "inflation": "The change in expected inflation",
    "mortality": "The change in expected death rates",
    "the rest": "Members' experience, new benefits, and changes to data or rules",
}


def _levels(old: Results, steps: pd.DataFrame) -> list[float]:
    """Return the funding ratio at the start, and after each step."""
    start = valuation(old)["funding_ratio"]
    return [start, *(start + steps["funding_ratio"].cumsum())]


def _signed(change: float) -> str:
    return ("+" if round(change, 3) > 0 else "") + fixed(100 * change)


def headline(old: Results, steps: pd.DataFrame) -> str:
    levels, changes = _levels(old, steps), steps["funding_ratio"]
    start, end = percent(levels[0]), percent(levels[-1])
    move = f"Funding is still {end}" if start == end else f"Funding went from {start} to {end}"
    largest = str(changes.abs().idxmax())
    if not round(changes[largest], 3):
        return move
    return f"{move}; the largest cause is {largest} ({_signed(changes[largest])} points)"


def text_waterfall(old: Results, steps: pd.DataFrame) -> Iterator[str]:
    levels, cash = _levels(old, steps), Money.of(old)
    low, span = min(levels), max(levels) - min(levels) or 1
    places = [round(_BAR_WIDTH * (level - low) / span) for level in levels]
    yield f"{'':<14}{'points':>7}{'surplus':>13}"
    for cause, start, end in zip(steps.index, places, places[1:], strict=False):
        bar = " " * min(start, end) + ((">" if end > start else "<") * abs(end - start) or "|")
        change, amount = steps["funding_ratio"][cause], steps["surplus"][cause]
        yield f"{capital(cause):<14}{_signed(change):>7}{cash(amount):>13}  {bar}"


def waterfall(old: Results, new: Results, steps: pd.DataFrame) -> Chart:
    levels, changes = _levels(old, steps), list(steps["funding_ratio"])
    first, last = (f"{age}: {day(valued_on(run))}" for age, run in (("Old", old), ("New", new)))
    names, ends = [first, *map(capital, steps.index), last], [levels[0], levels[-1]]
    room = 0.25 * (max(levels) - min(levels)) + 0.01
    colours = [GREY, *(ALERT if change < 0 else NAVY for change in changes), GREY]
    texts = [percent(ends[0]), *map(_signed, changes), percent(ends[1])]
    rights = [ends[0], *map(max, levels, levels[1:]), ends[1]]
    traces = [
        bars("Funding", [ends[0], *changes, ends[1]], names, colours)
        | {"base": [0, *(100 * level for level in levels[:-1]), 0], "hoverinfo": "skip"},
        unlisted(labelled(dots("", rights, names), (f" {text}" for text in texts), "middle right"))
        | {"mode": "text", "hoverinfo": "skip"},
    ]
    figure = plot(traces, Axis("Funding level", "share"), NAMES)
    figure["layout"]["xaxis"]["range"] = [
        100 * (min(levels) - room),
        100 * (max(levels) + 2 * room),
    ]
    reading = "Each bar starts where the last one ends. The steps are in percentage points."
    return Chart("waterfall", headline(old, steps), reading, figure, "attribution")


def page_of(old: Results, new: Results, attribution: Attribution) -> tuple[Results, Outline]:
    """Return the table that the page offers for download, and what the page says."""
    steps, cash = attribution.steps, Money.of(new)
    chart = waterfall(old, new, steps)
    columns = [
        names_column("Cause", steps.index),
        *(figures_column(capital(name), cash, steps[name]) for name in steps.columns[:3]),
        figures_column("Funding (points)", _signed, steps["funding_ratio"]),
        names_column("What it is", map(_MEANINGS.__getitem__, steps.index)),
    ]
    table = Table("What each cause added", "", columns, "attribution")
    limits = Passage("What the two result folders cannot show", attribution.limits)
    section = Section("The steps", "Why has it moved?", [table, limits])
    finding = Finding("Why funding has moved", chart.finding, chart.reading, chart=chart)
    results = replace(new, tables={"attribution": steps.reset_index()}, folder=None)
    period = f"From {day(valued_on(old))} to {day(valued_on(new))}"
    return results, Outline(period, [(finding, section)], [], [section])
