"""How much longer lives could cost the fund, and why."""

from reports.content import (
    Bar,
    Chart,
    Finding,
    KeyFigure,
    Section,
    Table,
    figures_column,
    text_column,
)
from reports.formats import Money, percent, whole_percent
from reports.palette import ALERT, NAVY
from reports.plotting import Axis, ranking
from reports.results import Results, Row, records
from reports.wording import capital, listing

SOURCES = {
    "trend": "the national trend",
    "level": "an error in the fund's own life table",
    "sampling": "chance in who dies",
}
_HORIZONS = {"1": "Within a year", "10": "Within 10 years", "run-off": "Over members' lifetimes"}

_LARGE_GAP = 0.2

_Rows = dict[tuple[str, str], Row]
"""By source and horizon."""


def longevity_risk(results: Results) -> Section | None:
    rows = {
        (row["source"], str(row["horizon"])): row for row in records(results.rows("longevity_risk"))
    }
    if not rows or not rows["total", "run-off"]["volatility"]:
        return None
    figures = [
        KeyFigure(
            f"1-in-20 longevity loss {words.lower()}, share of the best estimate",
            rows["total", horizon]["loss_95"],
            "share",
            rows["total", horizon]["loss_95_error"],
        )
        for horizon, words in _HORIZONS.items()
    ]
    return Section(
        "Longevity risk",
        "How much could longer lives cost?",
        [_chart(rows), _table(rows)],
        [_finding(rows, Money.of(results))],
        figures,
    )


def _counted(rows: _Rows) -> list[str]:
    """Return the sources that the study has, the largest first."""
    losses = {source: rows[source, "run-off"]["loss_95"] for source in SOURCES}
    return sorted(filter(losses.get, losses), key=lambda source: -losses[source])


def _finding(rows: _Rows, cash: Money) -> Finding:
    decade, lifetime, counted = rows["total", "10"], rows["total", "run-off"], _counted(rows)
    soon, ever = (cash.rough(row["loss_95"] * row["liabilities"]) for row in (decade, lifetime))
    sentence = (
        f"There is a 1-in-20 chance that longer lives add {soon} or more to the cost of the "
        f"pensions within 10 years, and {ever} over members' lifetimes, in today's money. That is "
        f"{percent(lifetime['loss_95'])} of their best estimate at market interest rates."
    )
    if len(counted) > 1:
        sentence += f" The largest cause is {SOURCES[counted[0]]}."
    if (gap := decade.get("gap_share", 0.0)) > _LARGE_GAP:
        sentence += (
            f" Out-of-date national data causes {whole_percent(gap)} of the 10-year risk, and "
            "newer data would remove that part."
        )
    if left_out := [words for source, words in SOURCES.items() if source not in counted]:
        sentence += f" This leaves out {listing(left_out)}, so the true risk is larger."
    longest = max(rows["total", horizon]["loss_95"] for horizon in _HORIZONS)
    bars = [
        Bar(words, percent(loss := rows["total", horizon]["loss_95"]), loss / longest)
        for horizon, words in _HORIZONS.items()
    ]
    return Finding("Longer lives", f"{ever} more, 1 time in 20", sentence, bars)


def _chart(rows: _Rows) -> Chart:
    counted, total = _counted(rows), rows["total", "run-off"]["loss_95"]
    return Chart(
        "longevity-risk/sources",
        f"Over members' lifetimes, the 1-in-20 loss is {percent(total)} of the pensions' value",
        "The causes seldom all go wrong at once, so together they come to less than their sum."
        if len(counted) > 1
        else f"This study counts only {SOURCES[counted[0]]}.",
        ranking(
            [*(capital(SOURCES[source]) for source in counted), "Together"],
            [*(rows[source, "run-off"]["loss_95"] for source in counted), total],
            Axis("Share of the best estimate", "share"),
            [*[NAVY] * len(counted), ALERT],
            percent,
        ),
        "longevity_risk",
    )


def _table(rows: _Rows) -> Table:
    names = {source: capital(SOURCES[source]) for source in _counted(rows)} | {"total": "Together"}
    columns = [text_column("Cause", names.values())]
    for measure, odds in (("loss_95", "1 in 20"), ("loss_995", "1 in 200")):
        for horizon, words in _HORIZONS.items():
            losses = [rows[source, horizon][measure] for source in names]
            columns.append(figures_column(f"{words}, {odds}", percent, losses))
    return Table(
        f"Within a year, the 1-in-200 loss is {percent(rows['total', '1']['loss_995'])}",
        "Each is a share of the best estimate of all the pensions, in today's money, before any "
        "hedge on offer. A loss within a period includes what it teaches about later years."
        + " The first year also reveals the years since the national data ends."
        * (rows["total", "1"].get("gap_share", 0.0) > 0),
        columns,
        "longevity_risk",
    )
