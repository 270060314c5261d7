"""Would it have worked? Hedges and mixes walked through history."""

import math

import pandas as pd

from reports.content import (
    Chart,
    Exhibit,
    Finding,
    KeyFigure,
    Section,
    Table,
    figures_column,
    names_column,
    text_column,
)
from reports.formats import (
    fine_percent,
    interval,
    label,
    listing,
    percent,
    plural,
    quoted,
    whole_percent,
    words,
)
from reports.palette import NAVY
from reports.plotting import NAMES, Axis, dots, lines_by, plot, spans
from reports.results import Results, records, row_with_least

_HINDSIGHT = "Each decision used only what had been published at the time."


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
            _outcomes_chart(outcomes),
            _hedges_table(summary),
            *_comparisons(results, "hedge"),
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
        _HINDSIGHT,
    )


def mix_backtest(results: Results) -> Section | None:
    if "backtest_mixes" not in results:
        return None
    mixes, returns = results["backtest_mixes"], results["backtest_returns"]
    richest, steadiest = (
        row_with_least(mixes, -mixes["real_return"]),
        row_with_least(mixes, mixes["volatility"]),
    )
    claim = (
        f"From {returns['year'].min()} to {returns['year'].max()}, {quoted(words(richest['mix']))} "
        f"earned most: {percent(richest['real_return'])} a year after inflation"
    )
    chart = Chart(
        "backtest/wealth",
        claim,
        "What 1 invested at the start became, after trading costs and inflation.",
        plot(
            lines_by(returns, "mix", "year", "real_wealth"),
            Axis("Year", "year"),
            Axis("Real wealth", from_zero=True),
        ),
        "backtest_returns",
    )
    finding = Finding(
        "Mixes in history",
        f"{label(richest['mix'])} earned most",
        f"{claim}, with a volatility of {percent(richest['volatility'])}."
        f"{_rivals(results, 'mix', 'return_difference', richest['mix'])} The steadiest was "
        f"{quoted(words(steadiest['mix']))}, at {percent(steadiest['volatility'])}. This is one "
        "run of history, not a forecast.",
    )
    return Section(
        "Mix backtest",
        "How would the mixes have fared?",
        [chart, _mixes_table(mixes), *_comparisons(results, "mix")],
        [finding],
        [
            KeyFigure(f"Backtest of {quoted(row['mix'])}: real return", row["real_return"], "share")
            for row in records(mixes)
        ],
        _HINDSIGHT,
    )


def _rivals(results: Results, walk: str, measure: str, leader: str) -> str:
    """Return a sentence that names whatever history cannot tell from the leader."""
    rows = results.rows("backtest_comparisons", walk=walk, measure=measure, better="")
    pairs = [{row["first"], row["second"]} for row in records(rows)]
    rivals = [quoted(words(name)) for pair in pairs if leader in pair for name in pair - {leader}]
    return f" Its lead over {listing(rivals)} could be chance." if rivals else ""


def _hedge_findings(
    results: Results, hedges: pd.DataFrame, outcomes: pd.DataFrame
) -> list[Finding]:
    best = row_with_least(hedges, -hedges["variance_reduction"])
    low, high = best["variance_reduction_low"], best["variance_reduction_high"]
    doubt = (
        "too few for an interval"
        if math.isnan(low)
        else f"so the true figure could be {interval(low, high, whole_percent)}"
    )
    removed = whole_percent(best["variance_reduction"])
    return [
        Finding(
            "The hedge in history",
            f"At best, {removed} removed",
            f"Over decisions from {outcomes['year'].min()} to {outcomes['year'].max()}, "
            f"{quoted(words(best['strategy']))} did best: it removed {removed} of the variance, "
            f"where the model promised {whole_percent(best['promised_variance_reduction'])}, at a "
            f"cost of {percent(best['cost'], 2)} of the liabilities each time. History holds only "
            f"{plural(best['independent_windows'], 'independent period')}, {doubt}."
            + _rivals(results, "hedge", "volatility_ratio", best["strategy"]),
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


def _outcomes_chart(outcomes: pd.DataFrame) -> Chart:
    worst = row_with_least(outcomes, outcomes["unhedged_surplus"])
    result = "a loss" if worst["unhedged_surplus"] < 0 else "a gain"
    return Chart(
        "backtest/outcomes",
        f"Unhedged, the worst period began in {worst['year']}: {result} of "
        f"{percent(abs(worst['unhedged_surplus']))} of the liabilities",
        "The gain or loss from longevity over each decision's horizon, after the hedge's costs. A "
        "good hedge is a flat line.",
        plot(
            lines_by(outcomes, "strategy", "year", "hedged_surplus"),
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


def _comparisons(results: Results, walk: str) -> list[Exhibit]:
    rows = results.rows("backtest_comparisons", walk=walk)
    if rows.empty:
        return []
    clear = int((rows["better"] != "").sum())
    finding = (
        f"History can settle {clear or 'none'} of {plural(len(rows), 'comparison')} between them"
    )
    return [
        Table(finding, "", [text_column("Verdict", rows["verdict"])], "backtest_comparisons", True)
    ]
