"""What each mix would change: the funding ratio over the years, and what the sponsor pays."""

import pandas as pd

from reports.content import (
    REVIEW_YEARS,
    Column,
    KeyFigure,
    Section,
    Table,
    names_column,
    text_column,
)
from reports.formats import BLANK, chance, estimate, fixed, with_margin
from reports.results import Results, Row, records
from reports.scoreboard import Scoreboard
from reports.sections import funding_charts as charts
from reports.wording import capital, label, plural, quoted

_MEASURES = {
    "median_funding_ratio": "Median funding ratio after {}",
    "shortfall_probability": "Chance of a deficit after {}",
    "surplus_var": "1-in-20 fall in surplus over {} (VaR)",
    "surplus_cvar": "Mean of the worst 5% of falls over {} (CVaR)",
    "ruin_probability": "Chance of running out of money within {}",
    "funded_probability": "Chance of reaching full funding within {}",
    "years_to_full_funding": "Median time to full funding, if within {}",
    "expected_contributions": "Expected contributions over {}, discounted",
    "contributions_p95": "1-in-20 high contributions over {}, discounted",
    "contributions_at_risk": "Contributions at risk over {}, discounted",
    "expected_unpaid_benefits": "Expected unpaid benefits over {}, discounted",
    "expected_trading_costs": "Expected trading costs over {}, discounted",
    "expected_released": "Expected surplus released over {}, discounted",
}


def funding(results: Results) -> Section | None:
    if "funding" not in results:
        return None
    rows = results["funding"].dropna(subset="p50")
    horizon = min(REVIEW_YEARS, int(rows["year"].max()))
    ending = rows[rows["year"] == horizon]
    candidates = (
        charts.holdings_chart(results),
        charts.fans(results, horizon),
        charts.shortfall_chart(results, rows, ending),
        charts.target_chart(results),
        charts.contributions(results),
        charts.open_plan(results),
        _differences_table(Scoreboard(results)),
        _summary_table(results),
    )
    return Section(
        "Funding",
        "What would each mix change?" if len(ending) > 1 else "How would funding develop?",
        [exhibit for exhibit in candidates if exhibit],
        [],
        [*_key_figures(results, ending), *_target_figures(results)],
        "The funding ratio is the assets over the liabilities; below 100% is a deficit. Every mix "
        "meets the same simulated futures, is rebalanced yearly, and receives the study's "
        "contributions. Figures are on the leading basis, unless another is named.",
    )


def _shortfall(probability: float, error: float) -> str:
    shown = chance(probability, error)
    return with_margin(shown, error, "share") if shown[0].isdigit() else shown


def _differences_table(board: Scoreboard) -> Table | None:
    """Return what the board paper's verdict rests on: each mix's figures less today's."""
    now, others = board.current, board.mixes[1:]
    if not others:
        return None

    def difference(mix: str, measure: str) -> str:
        unit = "money" if board.yardsticks[measure].is_money else "share"
        gap, lead = (
            board.score(mix, measure) - board.score(now, measure),
            board.lead(mix, now, measure),
        )
        error = lead.std_error
        size = (
            f"{fixed(100 * gap, 2, 100 * error)} pt" if unit == "share" else board.cash(gap, error)
        )
        return "+" * (gap > 0) + with_margin(size, error, unit)

    measures = [measure for measure in board.yardsticks if measure != "squared_shortfall"]
    columns = [names_column("Mix", others)] + [
        Column(
            capital(board.yardsticks[measure].name), [difference(mix, measure) for mix in others]
        )
        for measure in measures
    ]
    paired = "mix_differences" in board.results
    return Table(
        f"Each mix less today's{board.on_basis}",
        "The margins are paired: the mixes meet the same futures, so a difference is surer than "
        "either figure. Only that of a year's loss is not, and so is too wide."
        if paired
        else "The margins treat the mixes as if they had met different futures, and so are "
        "too wide.",
        columns,
        "mix_differences" if paired else "funding_summary",
    )


def _target_figures(results: Results) -> list[KeyFigure]:
    rows = results.rows("target")
    return [
        KeyFigure(
            f"Mix {quoted(row['mix'])}: Chance of the target by {row['year']}",
            row["reached_probability"],
            "share",
            row["reached_std_error"],
        )
        for row in records(rows if rows.empty else rows[rows["year"] == rows["year"].max()])
    ]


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
    name = "1-in-20 loss in the next year, before contributions"
    return [
        KeyFigure(f"Mix {quoted(row['mix'])}: {name}", row["loss"], "money", row["std_error"])
        for row in records(results.rows("one_year_loss"))
    ] + [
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
    reading = "A fall in surplus is not discounted; a negative one is a gain."
    return Table("Every measure, at every horizon", reading, columns, "funding_summary", True)
