"""What could hurt the fund: its risk by cause, and instant stresses."""

import pandas as pd

from reports.content import (
    Bar,
    Chart,
    Finding,
    KeyFigure,
    Section,
    Table,
    ViewMap,
    Views,
    figures_column,
    names_column,
)
from reports.formats import fixed, money, percent, rough_money, whole_percent
from reports.marks import bars
from reports.palette import ALERT, NAVY
from reports.plotting import NAMES, Axis, plot, ranking
from reports.results import Results, Row, groups, records, row_with_least
from reports.sections.funding import current_mix
from reports.wording import capital, label, quoted

_CAUSES = {"rates": "interest rates"}
_STRESSES = {
    "base": "today, with no shock",
    "rates +100bp": "interest rates up 1 point",
    "rates -100bp": "interest rates down 1 point",
    "inflation +100bp": "inflation up 1 point",
    "inflation -100bp": "inflation down 1 point",
    "equities -30%": "equities down 30%",
    "life expectancy +1 year": "lives a year longer",
    "death rates -20%": "death rates down 20%",
}


def risks(results: Results) -> Section | None:
    if "risk_decomposition" not in results or "stresses" not in results:
        return None
    mix = current_mix(results)
    causes = results["risk_decomposition"].assign(
        source=lambda rows: rows["source"].replace(_CAUSES)
    )
    stresses = results["stresses"]
    stresses = stresses.assign(name=[_STRESSES.get(name, name) for name in stresses["stress"]])
    own_causes, own_stresses = causes[causes["mix"] == mix], stresses[stresses["mix"] == mix]
    views: ViewMap = {
        (label(name),): [_causes_chart(results, causes[causes["mix"] == name]), _stress_chart(rows)]
        for name, rows in groups(stresses, "mix")
    }
    return Section(
        "Risks",
        "What are its largest risks?",
        [Views(("Mix",), views, (label(mix),)), _stress_table(stresses)],
        [_finding(own_causes, own_stresses)],
        [
            KeyFigure(f"Share of one-year risk from {row['source']}", row["share"], "share")
            for row in records(own_causes)
        ],
    )


def _share(cause: Row) -> str:
    """A source's share passes 100% where the others offset it."""
    return "all" if cause["share"] > 1 else whole_percent(cause["share"])


def _finding(causes: pd.DataFrame, stresses: pd.DataFrame) -> Finding:
    ranked = records(causes.sort_values("share", ascending=False))
    largest, worst = ranked[0], row_with_least(stresses, stresses["funding_ratio"])
    sentence = (
        f"Assets less liabilities typically move by {rough_money(largest['total'])} in a "
        f"year, {_share(largest)} of it from {largest['source']}. The worst stress "
        f"tested, {quoted(worst['name'])}, leaves the fund {whole_percent(worst['funding_ratio'])} "
        "funded"
    )
    moved = stresses[stresses["funding_ratio_change"] != 0]
    for longer in records(moved[moved["stress"] == "life expectancy +1 year"]):
        sentence += f"; a year more of life, {whole_percent(longer['funding_ratio'])}"
    shares = [
        Bar(
            capital(row["source"]),
            "under 1%" if 0 < row["share"] < 0.005 else whole_percent(row["share"]),
            row["share"] / largest["share"] if row["share"] > 0 else 0,
        )
        for row in ranked
    ]
    return Finding("Its largest risks", capital(largest["source"]), f"{sentence}.", shares)


def _causes_chart(results: Results, rows: pd.DataFrame) -> Chart:
    rows = rows.sort_values("contribution", ascending=False)
    largest, names = records(rows)[0], rows["source"].map(capital)
    traces = [
        bars("Its part of the whole", rows["contribution"], names),
        bars("On its own", rows["standalone"], names, "#b7c4d4"),
    ]
    return Chart(
        f"risk/{largest['mix']}",
        f"{capital(_share(largest))} of a year's risk comes from {largest['source']}",
        "The dark bars add up to the whole. A risk adds less than its own size unless it moves in "
        "step with the rest. Longevity looks small over one year, but builds over decades.",
        plot(traces, Axis(results.money_title("Surplus volatility, a year"), "money"), NAMES),
        "risk_decomposition",
    )


def _stress_chart(rows: pd.DataFrame) -> Chart:
    rows = rows[rows["stress"] != "base"].sort_values("funding_ratio_change")
    worst, changes = records(rows)[0], rows["funding_ratio_change"]
    return Chart(
        f"stresses/{worst['mix']}",
        f"The worst stress, {quoted(worst['name'])}, takes {fixed(-100 * changes.min())} points "
        "off the funding ratio",
        "Each shock strikes at once, today, with everything else unchanged.",
        ranking(
            rows["name"].map(capital),
            100 * changes,
            Axis("Change in funding (points)"),
            [ALERT if change < 0 else NAVY for change in changes],
            fixed,
        ),
        "stresses",
    )


def _stress_table(stresses: pd.DataFrame) -> Table:
    mixes = groups(stresses, "mix")
    order = mixes[0][1]
    columns = [
        names_column("Stress", order["name"]),
        figures_column("Liabilities", money, order["liabilities"]),
        *(figures_column(label(mix), percent, rows["funding_ratio"]) for mix, rows in mixes),
    ]
    return Table(
        "The funding ratio after each stress" + ", under each mix" * (len(mixes) > 1),
        "Gains and losses on a mix's hedges are counted with its assets.",
        columns,
        "stresses",
    )
