"""What could hurt the fund: its risk by cause, and instant stresses."""

import math

import pandas as pd

from reports.content import (
    Chart,
    Choices,
    KeyFigure,
    Section,
    Table,
    ViewMap,
    figures_column,
    names_column,
    text_column,
)
from reports.descriptions import stress_name
from reports.formats import chance, fixed, money, percent, rough_money, whole_percent
from reports.marks import bars
from reports.palette import ALERT, NAVY
from reports.plotting import NAMES, Axis, plot, ranking
from reports.results import Results, Row, groups, records, row_with_least
from reports.scoreboard import current_mix
from reports.wording import capital, label, quoted

_NO_LIMIT = 10_000
_CAUSES = {"rates": "interest rates", "spread": "credit spreads"}


def cause_name(source: str) -> str:
    return _CAUSES.get(source, source)


def risks(results: Results) -> Section | None:
    if "risk_decomposition" not in results or "stresses" not in results:
        return None
    mix = current_mix(results)
    causes = results["risk_decomposition"].assign(
        source=lambda rows: rows["source"].replace(_CAUSES)
    )
    stresses = results["stresses"]
    stresses = stresses.assign(name=stresses["stress"].map(stress_name))
    own_causes = causes[causes["mix"] == mix]
    views: ViewMap = {
        (label(name),): [_causes_chart(results, causes[causes["mix"] == name]), _stress_chart(rows)]
        for name, rows in groups(stresses, "mix")
    }
    return Section(
        "Risks",
        "What are its largest risks?",
        [
            Choices(("Mix",), views, (label(mix),)),
            _stress_table(stresses),
            *_collateral_table(results),
        ],
        [],
        [
            KeyFigure(f"Share of one-year risk from {row['source']}", row["share"], "share")
            for row in records(own_causes)
        ],
    )


def _share(cause: Row) -> str:
    """A source's share passes 100% where the others offset it."""
    return "all" if cause["share"] > 1 else whole_percent(cause["share"])


def _causes_chart(results: Results, rows: pd.DataFrame) -> Chart:
    rows = rows.sort_values("contribution", ascending=False)
    if (present := rows["standalone"] > 0).any():
        rows = rows[present]
    largest, names = records(rows)[0], rows["source"].map(capital)
    traces = [
        bars("Its part of the whole", rows["contribution"], names),
        bars("On its own", rows["standalone"], names, "#b7c4d4"),
    ]
    return Chart(
        f"risk/{largest['mix']}",
        f"{capital(_share(largest))} of a year's risk comes from {largest['source']}",
        "The dark bars add up to the whole. A risk adds less than its own size unless it moves in "
        "step with the rest. These are amounts, on the leading basis."
        + " Longevity risk builds over decades, so one year understates it."
        * ("longevity" in set(rows["source"])),
        plot(
            traces,
            Axis(results.money_title("Surplus volatility in the first year"), "money"),
            NAMES,
        ),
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


def _headroom(basis_points: float) -> str:
    return "No limit" if basis_points >= _NO_LIMIT else fixed(math.floor(basis_points + 1e-6), 0)


def _collateral_table(results: Results) -> list[Table]:
    rows = results.rows("collateral")
    if rows.empty or rows["unlimited"].all():
        return []
    verdicts = (
        "Meets the buffer" if met else "Short of the buffer" for met in rows["meets_buffer"]
    )
    columns = [
        names_column("Mix", rows["mix"]),
        text_column("Verdict", verdicts),
        figures_column("Headroom today (bp)", _headroom, rows["headroom_bp"]),
        figures_column("At its worst step (bp)", _headroom, rows["least_headroom_bp"]),
        figures_column("Buffer (bp)", lambda bp: fixed(bp, 0), rows["buffer_bp"]),
        figures_column(
            f"Chance of a breach by {rows['year'].iloc[0]}", chance, rows["breach_probability"]
        ),
        figures_column(
            results.money_title("1-in-20 largest call"), rough_money, rows["largest_call_p95"]
        ),
        figures_column("Illiquid share today", whole_percent, rows["illiquid_share"]),
        figures_column("After a breach", whole_percent, rows["illiquid_share_after_breach"]),
    ]
    least = row_with_least(rows, rows["least_headroom_bp"])
    return [
        Table(
            f"{quoted(label(least['mix']))} has least collateral: enough for a rise in rates of "
            f"{_headroom(least['least_headroom_bp'])} bp",
            "Collateral is cash, government and index-linked bonds. Headroom is the rise in all "
            "rates at which the overlays' loss equals it. A breach is a year whose call "
            "exceeds it.",
            columns,
            "collateral",
        )
    ]
