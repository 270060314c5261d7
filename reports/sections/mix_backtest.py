"""How would the mixes have fared? Each one walked through history."""

import pandas as pd

from reports.content import Chart, Finding, KeyFigure, Section, Table, figures_column, names_column
from reports.formats import interval, percent, whole_percent
from reports.marks import lines_by
from reports.palette import series_order
from reports.plotting import Axis, plot
from reports.results import Results, records, row_with_least
from reports.sections.backtest_verdicts import (
    NO_HINDSIGHT,
    comparisons_table,
    hedged_mixes,
    rivals_of,
)
from reports.wording import label, quoted, words


def mix_backtest(results: Results) -> Section | None:
    if "backtest_mixes" not in results:
        return None
    mixes, returns = results["backtest_mixes"], results["backtest_returns"]
    mixes = mixes[~mixes["mix"].isin(hedged_mixes(results))]
    if mixes.empty:
        return None
    returns = returns[returns["mix"].isin(mixes["mix"])]
    richest, steadiest = (
        row_with_least(mixes, -mixes["real_return"]),
        row_with_least(mixes, mixes["volatility"]),
    )
    several = len(mixes) > 1
    steady = (
        f" The steadiest was {quoted(words(steadiest['mix']))}, at "
        f"{percent(steadiest['volatility'])}."
    )
    claim = (
        f"From {returns['year'].min()} to {returns['year'].max()}, {quoted(words(richest['mix']))} "
        f"earned {'most: ' * several}{percent(richest['real_return'])} a year after inflation"
    )
    chart = Chart(
        "backtest/wealth",
        claim,
        "What 1 invested at the start became, after trading costs and inflation.",
        plot(
            lines_by(returns, "mix", "year", "real_wealth", series_order(results, "mix")),
            Axis("Year", "year"),
            Axis("Real wealth", from_zero=True),
        ),
        "backtest_returns",
    )
    finding = Finding(
        "Mixes in history",
        f"{label(richest['mix'])}: {percent(richest['real_return'])} a year",
        f"{claim}, with a volatility of {percent(richest['volatility'])}."
        f"{rivals_of(results, 'mix', 'return_difference', richest['mix'])}{steady * several}"
        " This is one run of history, not a forecast.",
    )
    return Section(
        "Mix backtest",
        "How would the mixes have fared?",
        [chart, _mixes_table(mixes), *comparisons_table(results, "mix")],
        [finding],
        [
            KeyFigure(f"Backtest of {quoted(row['mix'])}: real return", row["real_return"], "share")
            for row in records(mixes)
        ],
        NO_HINDSIGHT,
    )


def _mixes_table(rows: pd.DataFrame) -> Table:
    columns = [
        names_column("Mix", rows["mix"]),
        figures_column("Real return", percent, rows["real_return"]),
        figures_column("Volatility", percent, rows["volatility"]),
        figures_column("Range", interval, rows["volatility_low"], rows["volatility_high"]),
        figures_column("Promised", percent, rows["promised_volatility"]),
        figures_column(
            "Worst year",
            lambda loss, year: f"{percent(loss)} in {year}",
            rows["worst_return"],
            rows["worst_year"],
        ),
        figures_column("Deepest fall", whole_percent, rows["max_drawdown"]),
        figures_column("Turnover", whole_percent, rows["turnover"]),
    ]
    if rows["qk_variance_reduction"].notna().any():
        columns.append(
            figures_column("Longevity shock hedged", whole_percent, rows["qk_variance_reduction"])
        )
    reading = (
        "Returns are geometric, a year, after costs. The range and the promise are of volatility."
    )
    return Table("Each mix's record", reading, columns, "backtest_mixes")
