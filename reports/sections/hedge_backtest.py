"""Would the hedge have worked? Each strategy walked through history."""

import math

import pandas as pd

from reports.content import Chart, Finding, KeyFigure, Section, Table, figures_column, names_column
from reports.formats import fine_percent, interval, percent, whole_percent
from reports.marks import dots, lines_by, spans
from reports.palette import NAVY, series_order
from reports.plotting import NAMES, Axis, plot
from reports.results import Results, records, row_with_least
from reports.sections.backtest_verdicts import NO_HINDSIGHT, comparisons_table, rivals_of
from reports.wording import label, listing, plural, quoted, words

_MOST_NAMED = 3


def hedge_backtest(results: Results) -> Section | None:
    if "backtest_summary" not in results:
        return None
    summary = _each_once(results)
    hedges = summary[summary["strategy"] != "none"]
    hedges = summary if hedges.empty else hedges
    outcomes = results["backtest_outcomes"]
    drawn = [*summary.loc[summary["fixed_ratio"].isna(), "strategy"], hedges["strategy"].iloc[0]]
    outcomes = outcomes[outcomes["strategy"].isin(drawn)]
    return Section(
        "Hedge backtest",
        "Would the hedge have worked?",
        [
            _promise_chart(_named(results, hedges)),
            _outcomes_chart(
                _named(results, outcomes),
                [_name(results, each) for each in series_order(results, "strategy")],
            ),
            _hedges_table(_named(results, summary)),
            *comparisons_table(results, "hedge"),
        ],
        _hedge_findings(results, hedges, outcomes),
        [
            KeyFigure(
                f"Backtest of {quoted(words(row['strategy']))}: variance removed",
                row["variance_reduction"],
                "share",
            )
            for row in records(hedges)
        ],
        NO_HINDSIGHT,
    )


def _each_once(results: Results) -> pd.DataFrame:
    """Return the rows, best first, without a ratio of the grid that a named strategy repeats."""
    rows = results["backtest_summary"]
    figures = rows[["variance_reduction", "mean_surplus", "fee"]].round(9)
    repeats = figures.duplicated() & rows["fixed_ratio"].notna()
    return rows[~repeats].sort_values("variance_reduction", ascending=False, kind="stable")


def _name(results: Results, strategy: str) -> str:
    """The strategy "fixed" is named with its ratio, like the rows of the grid."""
    ratio = results.setting("hedge", "fixed_ratio")
    return f"fixed {100 * ratio:g}%" if strategy == "fixed" and ratio is not None else strategy


def _named(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(strategy=[_name(results, each) for each in rows["strategy"]])


def _rivals(results: Results, hedges: pd.DataFrame, best: str) -> str:
    if "behind_best" not in hedges:  # an older folder compared only the named strategies
        return rivals_of(results, "hedge", "volatility_ratio", best)
    rows = _each_once(results).query("not behind_best")
    level = [quoted(words(_name(results, name))) for name in rows["strategy"] if name != best]
    if len(level) > _MOST_NAMED:
        return f" Its lead over {len(level)} of the others could be chance."
    return f" Its lead over {listing(level)} could be chance." if level else ""


def _hedge_findings(
    results: Results, hedges: pd.DataFrame, outcomes: pd.DataFrame
) -> list[Finding]:
    best = records(hedges)[0]
    low, high = best["variance_reduction_low"], best["variance_reduction_high"]
    if math.isnan(low):
        doubt = "too few for an interval"
    elif low < 0:
        doubt = "too few to rule out that it adds risk"
    else:
        doubt = f"so the true figure could be {interval(low, high, whole_percent)}"
    several = len(hedges) > 1
    removed = whole_percent(best["variance_reduction"])
    return [
        Finding(
            "The hedge in history",
            f"{'At best, ' * several}{removed} removed",
            f"Over decisions from {outcomes['year'].min()} to {outcomes['year'].max()}, "
            f"{quoted(words(_name(results, best['strategy'])))}{' did best: it' * several} "
            f"removed {removed} of the variance, where the model promised "
            f"{whole_percent(best['promised_variance_reduction'])}, at a cost of "
            f"{percent(best['cost'], 2)} of the liabilities for each period. Both leave out "
            "chance in who dies. History holds only "
            f"{plural(best['independent_windows'], 'independent period')}, {doubt}."
            + _rivals(results, hedges, best["strategy"]),
        )
    ]


def _promise_chart(rows: pd.DataFrame) -> Chart:
    names = rows["strategy"].map(label)
    delivered, promised = (
        interval(rows[column].min(), rows[column].max(), whole_percent)
        for column in ("variance_reduction", "promised_variance_reduction")
    )
    traces = [
        *spans(
            names,
            rows["variance_reduction_low"],
            rows["variance_reduction_high"],
            [NAVY] * len(rows),
        ),
        dots("Promised", rows["promised_variance_reduction"], names, "#b8860b", "diamond", 16),
        dots("Delivered", rows["variance_reduction"], names),
    ]
    return Chart(
        "backtest/promise",
        f"The hedges removed {delivered} of the variance, where {promised} was promised",
        "The bar is the range that so short a history allows. Below zero, a hedge added risk.",
        plot(traces, Axis("Share of variance removed", "share"), NAMES),
        "backtest_summary",
    )


def _outcomes_chart(outcomes: pd.DataFrame, order: list[str]) -> Chart:
    worst = row_with_least(outcomes, outcomes["unhedged_surplus"])
    result = "a loss" if worst["unhedged_surplus"] < 0 else "a gain"
    return Chart(
        "backtest/outcomes",
        f"Unhedged, the worst period began in {worst['year']}: {result} of "
        f"{percent(abs(worst['unhedged_surplus']))} of the liabilities",
        "The gain or loss from longevity over each decision's horizon, after the hedge's costs. A "
        "good hedge is a flat line.",
        plot(
            lines_by(outcomes, "strategy", "year", "hedged_surplus", order),
            Axis("Year of the decision", "year"),
            Axis("Gain, as a share of the liabilities", "share"),
        ),
        "backtest_outcomes",
    )


def _hedges_table(rows: pd.DataFrame) -> Table:
    columns = [
        names_column("Hedge", rows["strategy"]),
        figures_column("Variance removed", whole_percent, rows["variance_reduction"]),
        figures_column(
            "Range",
            lambda low, high: interval(low, high, whole_percent),
            rows["variance_reduction_low"],
            rows["variance_reduction_high"],
        ),
        figures_column("Promised", whole_percent, rows["promised_variance_reduction"]),
        figures_column("Mean gain", fine_percent, rows["mean_surplus"]),
        figures_column("Worst", fine_percent, rows["worst_surplus"]),
        figures_column("Cost", fine_percent, rows["cost"]),
        figures_column("Of which trading", fine_percent, rows["trading_cost"]),
    ]
    reading = (
        "Gains and costs are shares of all the liabilities, for each decision's whole horizon. The "
        "cost is the part of the hedge's price that this horizon uses up, plus trading."
    )
    return Table("Each hedge's record, the best first", reading, columns, "backtest_summary")
