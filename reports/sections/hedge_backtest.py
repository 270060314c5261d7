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
from reports.wording import label, plural, quoted, words


def hedge_backtest(results: Results) -> Section | None:
    if "backtest_summary" not in results:
        return None
    summary = results["backtest_summary"]
    named = summary[summary["fixed_ratio"].isna()]
    hedges = named[named["strategy"] != "none"]
    hedges = summary if hedges.empty else hedges
    outcomes = results["backtest_outcomes"]
    outcomes = outcomes[outcomes["strategy"].isin([*named["strategy"], *hedges["strategy"]])]
    return Section(
        "Hedge backtest",
        "Would the hedge have worked?",
        [
            _promise_chart(hedges),
            _outcomes_chart(outcomes, series_order(results, "strategy")),
            _hedges_table(summary),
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


def _hedge_findings(
    results: Results, hedges: pd.DataFrame, outcomes: pd.DataFrame
) -> list[Finding]:
    best = row_with_least(hedges, -hedges["variance_reduction"])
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
            f"{quoted(words(best['strategy']))}{' did best: it' * several} removed {removed} of "
            "the variance, where the model promised "
            f"{whole_percent(best['promised_variance_reduction'])}, at a cost of "
            f"{percent(best['cost'], 2)} of the liabilities each time. Both leave out chance in "
            "who dies. History holds only "
            f"{plural(best['independent_windows'], 'independent period')}, {doubt}."
            + rivals_of(results, "hedge", "volatility_ratio", best["strategy"]),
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
        figures_column("Fee", fine_percent, rows["fee"]),
        figures_column("Trading cost", fine_percent, rows["trading_cost"]),
    ]
    reading = "Gains and costs are shares of the liabilities, for each decision's whole horizon."
    return Table(
        "Each hedge's record, beside fixed hedge ratios", reading, columns, "backtest_summary"
    )
