"""What each mix would change: the funding ratio over the years, and what the sponsor pays."""

import math

import pandas as pd

from reports.content import (
    REVIEW_YEARS,
    Column,
    Finding,
    KeyFigure,
    Section,
    Table,
    figures_column,
    names_column,
    text_column,
)
from reports.formats import BLANK, Z_95, chance, estimate, money, whole_percent, with_margin
from reports.results import Results, Row, records, row_with_least
from reports.sections import funding_charts as charts
from reports.wording import label, plural, quoted, words

_MEASURES = {
    "median_funding_ratio": "Median funding ratio after {}",
    "shortfall_probability": "Chance of a deficit after {}",
    "surplus_var": "1-in-20 fall in surplus over {} (VaR)",
    "surplus_cvar": "Mean of the worst 5% of falls over {} (CVaR)",
    "ruin_probability": "Chance of running out of money within {}",
    "funded_probability": "Chance of reaching full funding within {}",
    "years_to_full_funding": "Median time to full funding, if within {}",
    "expected_contributions": "Expected contributions over {}, in today's money",
    "contributions_p95": "1-in-20 high contributions over {}",
    "contributions_at_risk": "Contributions at risk over {}",
    "expected_unpaid_benefits": "Expected unpaid benefits over {}",
}


def current_mix(results: Results) -> str:
    return str(results.rows("mixes", current=True)["mix"].iloc[0])


def funding(results: Results) -> Section | None:
    if "funding" not in results:
        return None
    rows = results["funding"].dropna(subset="p50")
    horizon = min(REVIEW_YEARS, int(rows["year"].max()))
    ending, mix = rows[rows["year"] == horizon], current_mix(results)
    candidates = (
        charts.holdings_chart(results),
        charts.range_chart(ending),
        charts.fans(rows, horizon),
        charts.shortfall_chart(rows, ending),
        charts.contributions_chart(results, mix),
        _summary_table(results),
    )
    return Section(
        "Funding",
        "What would each mix change?" if len(ending) > 1 else "Where is the fund heading?",
        [exhibit for exhibit in candidates if exhibit],
        [_finding(results, ending, mix)] if horizon else [],
        _key_figures(results, ending),
        "The funding ratio is the assets over the liabilities; below 100% is a deficit. Every mix "
        "meets the same simulated futures, is rebalanced yearly, and receives the study's "
        "contributions.",
    )


def _shortfall(probability: float, error: float) -> str:
    shown = chance(probability, error)
    return with_margin(shown, error, "share") if shown[0].isdigit() else shown


def _finding(results: Results, ending: pd.DataFrame, mix: str) -> Finding:
    now = records(ending[ending["mix"] == mix])[0]
    risk, error = now["shortfall_probability"], now["shortfall_std_error"]
    gist = f"{label(chance(risk, error))} chance of a deficit in {now['calendar_year']}"
    sentence = (
        f"With the mix held today, the chance of a deficit in {now['calendar_year']} is "
        f"{_shortfall(risk, error)}."
    )
    if len(ending) > 1:
        others = ending[ending["mix"] != mix]
        best = row_with_least(others, others["shortfall_probability"])
        other, other_error = best["shortfall_probability"], best["shortfall_std_error"]
        if risk - other > Z_95 * math.hypot(error, other_error) and chance(other) != chance(risk):
            name = quoted(words(best["mix"]))
            sentence += f" The mix {name} lowers it most, to {_shortfall(other, other_error)}."
        else:
            sentence += " No other mix clearly lowers it."
    topic = "What each mix would change" if len(ending) > 1 else "Where the fund is heading"
    return Finding(topic, gist, sentence, columns=_comparison(results, ending))


def _comparison(results: Results, ending: pd.DataFrame) -> list[Column]:
    year = ending["calendar_year"].iloc[0]
    columns = [
        names_column("Mix", ending["mix"]),
        figures_column(
            "Chance of a deficit",
            chance,
            ending["shortfall_probability"],
            ending["shortfall_std_error"],
        ),
        figures_column(
            f"Funded in {year}, median", whole_percent, ending["p50"], ending["p50_std_error"]
        ),
        figures_column(
            "In a 1-in-20 bad case", whole_percent, ending["p5"], ending["p5_std_error"]
        ),
    ]
    summary = results["funding_summary"].set_index("mix")
    losses = summary[(summary["measure"] == "surplus_var") & (summary["horizon"] == 1)]
    paid = summary[summary["measure"] == "expected_contributions"]
    for heading, rows in (
        ("1-in-20 loss in a year", losses),
        (f"Mean cost to sponsor, {plural(paid['horizon'].max(), 'year')}", paid),
    ):
        if rows["value"].any():
            rows = rows.loc[ending["mix"]]
            columns.append(figures_column(heading, money, rows["value"], rows["std_error"]))
    return columns


def _measure(row: Row) -> str:
    pattern = _MEASURES.get(row["measure"], label(row["measure"]) + ", {}")
    return pattern.format(plural(row["horizon"], "year"))


def _key_figures(results: Results, ending: pd.DataFrame) -> list[KeyFigure]:
    horizon = ending["year"].iloc[0]
    wanted = {
        ("median_funding_ratio", horizon),
        ("shortfall_probability", horizon),
        ("surplus_var", 1),
    }
    return [
        KeyFigure(
            f"Mix {quoted(row['mix'])}: {_measure(row)}",
            row["value"],
            row["unit"],
            row["std_error"],
        )
        for row in records(results["funding_summary"])
        if (row["measure"], row["horizon"]) in wanted or row["measure"] == "expected_contributions"
    ]


def _summary_table(results: Results) -> Table:
    cells: dict[str, dict[str, str]] = {}
    rows = results["funding_summary"]
    order = list(dict.fromkeys(rows["measure"]))
    for row in sorted(records(rows), key=lambda row: order.index(row["measure"])):
        cells.setdefault(_measure(row), {})[row["mix"]] = (
            _shortfall(row["value"], row["std_error"])
            if row["measure"].endswith("probability")
            else estimate(row["value"], row["unit"], row["std_error"])
        )
    columns = [text_column("Measure", cells)] + [
        Column(label(mix), [row.get(mix, BLANK) for row in cells.values()])
        for mix in dict.fromkeys(rows["mix"])
    ]
    reading = "A negative fall in surplus is a gain."
    return Table("Every measure, at every horizon", reading, columns, "funding_summary", True)
