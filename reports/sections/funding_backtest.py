"""Would another hedge ratio have helped? The fund's own funding ratio, walked through history."""

import pandas as pd

from reports.content import (
    Column,
    Exhibit,
    Finding,
    KeyFigure,
    Section,
    Table,
    figures_column,
    names_column,
)
from reports.formats import BLANK, Money, fine_percent, interval, percent, whole_percent
from reports.results import Results, Row, groups, records, row_with_least
from reports.sections import funding_backtest_charts as charts
from reports.sections.backtest_verdicts import NO_HINDSIGHT, comparisons_table, rivals_of
from reports.sections.funding_backtest_charts import AFRESH, RISKS, along, points
from reports.wording import plural, quoted, words

_NOTABLE_COVER = 0.25


def funding_backtest(results: Results) -> Section | None:
    if "backtest_funding_summary" not in results:
        return None
    summary = results["backtest_funding_summary"]
    exhibits: list[Exhibit | None] = [
        charts.against_the_ratio(results),
        charts.paths(results),
        _risk_table(summary),
        _cost_table(summary, Money.of(results)),
        charts.each_strategy(results),
        charts.optimised_ratios(results),
        _walks_table(results),
        _episodes_table(results),
        *comparisons_table(results, "afresh", "funding"),
    ]
    return Section(
        "Funding backtest",
        "Would another hedge ratio have helped?",
        [each for each in exhibits if each],
        [_finding(results, summary), *_worst_episode(results)],
        [
            KeyFigure(
                f"Backtest of {quoted(row['strategy'])}: funding volatility",
                row["volatility"],
                "share",
            )
            for row in records(summary.dropna(subset="volatility"))
        ],
        f"The fund is set down in {summary['first_year'].iloc[0]} with today's members, "
        f"{whole_percent(summary['opening_ratio'].iloc[0])} funded, and follows its own rules from "
        f"then on. {NO_HINDSIGHT} This is one run of history, not a forecast.",
    )


def _finding(results: Results, summary: pd.DataFrame) -> Finding:
    steadiest = row_with_least(summary, summary["volatility"])
    span = f"From {steadiest['first_year']} to {steadiest['last_year']}"
    if pd.isna(steadiest["volatility"]):
        gist = "Too short to measure"
        return Finding("Hedging in history", gist, f"{span} is too short to measure any risk.")
    if not (slices := along(summary)):
        several = len(summary) > 1
        return Finding(
            "The fund in history",
            f"{percent(steadiest['volatility'])} swing a year",
            f"{span}, {quoted(words(steadiest['strategy']))} {'was steadiest: it ' * several}had a "
            f"funding ratio that typically swung by {percent(steadiest['volatility'])} a year, and "
            f"its deepest fall was {whole_percent(steadiest['deepest_fall'])}."
            + rivals_of(results, "funding", "volatility_ratio", steadiest["strategy"]),
        )
    hedge, rows = next(iter(slices.items()))
    least, *others = records(rows)
    best = min(others, key=lambda row: row[AFRESH])
    if percent(best[AFRESH]) == percent(least[AFRESH]):
        best = others[-1]  # A ratio that changed nothing is the least telling.
    before, after = (percent(row[AFRESH]) for row in (least, best))
    low, high = (whole_percent(row[f"{hedge}_hedge"]) for row in (least, best))
    verb = "cut" if best[AFRESH] < least[AFRESH] else "raised"
    swing = f"left the funding ratio's typical yearly swing at {before}"
    if before != after:
        swing = f"{verb} the funding ratio's typical yearly swing from {before} to {after}"
    years = results["backtest_funding"]["year"]
    return Finding(
        "Hedging in history",
        f"Swing of {before} a year, or {after} with {high} hedged",
        f"Had today's fund met each year from {years.min() + 1} to {years.max()} afresh, a hedge "
        f"ratio of {high} for {RISKS[hedge]}, in place of {low}, would have {swing} with "
        f"{quoted(words(least['mix']))}.{charts.other_hedges(summary, hedge, least)}"
        f"{_certainty(results, least, best)} Left to age from "
        f"{least['first_year']} to {least['last_year']}, the fund would have swung by "
        f"{percent(best['volatility'])} with that hedge, against {percent(least['volatility'])}, "
        f"and its deepest fall would have been {whole_percent(best['deepest_fall'])}, against "
        f"{whole_percent(least['deepest_fall'])}.{_own_bonds(hedge, least)}",
    )


def _own_bonds(hedge: str, least: Row) -> str:
    if (hedged := least[f"{hedge}_hedged"]) < least[f"{hedge}_hedge"] + _NOTABLE_COVER:
        return ""
    return f" Over those years, its own bonds already hedged {whole_percent(hedged)} on average."


def _certainty(results: Results, least: Row, best: Row) -> str:
    pairs = results.rows("backtest_comparisons", walk="afresh")
    both = {least["strategy"], best["strategy"]}
    found = [row for row in records(pairs) if {row["first"], row["second"]} == both]
    if not found:
        return ""
    if found[0]["better"]:
        return " That difference is too consistent to be luck."
    return " So short a history cannot tell that from luck."


def _length(results: Results) -> int:
    years = results["backtest_walk_years"]
    return int((years["year"] - years["first_year"]).max())


def _worst_episode(results: Results) -> list[Finding]:
    first = results["backtest_funding_summary"]
    base = first.loc[first["on_grid"], "mix"].tolist() or first["strategy"].tolist()
    if (rows := results.rows("backtest_episodes", strategy=base[0])).empty:
        return []
    worst = row_with_least(rows, rows["funding_ratio_change"])
    ratio = whole_percent(worst["closing_ratio"])
    return [
        Finding(
            "Past episodes",
            f"{worst['episode']} again: {ratio} funded",
            f"A repeat of {worst['episode']}{', the worst of the episodes,' * (len(rows) > 1)} "
            f"would take {quoted(words(base[0]))} from {whole_percent(worst['opening_ratio'])} "
            f"funded to {ratio}, before any help from the sponsor.",
        )
    ]


def _dated(share: float, year: float) -> str:
    return BLANK if pd.isna(year) else f"{whole_percent(share)} in {year:.0f}"


def _risk_table(rows: pd.DataFrame) -> Table:
    steadiest = row_with_least(rows, rows["volatility"])
    met = ("never" if pd.isna(year) else f"{year:.0f}" for year in rows["target_year"])
    return Table(
        f"As the fund aged, {quoted(words(steadiest['strategy']))} had the steadiest funding ratio"
        if len(rows) > 1 and rows["volatility"].notna().any()
        else "The funding ratio's record",
        "Swing is the standard deviation of the ratio's yearly change, as a share of itself, with "
        "the range that so short a history allows. Rates hedged is the average of overlay and "
        "bonds together, which can exceed the ratio that was asked for. The swing afresh is that "
        "of today's fund, set down anew in each year.",
        [
            names_column("Strategy", rows["strategy"]),
            figures_column("Rates hedged", whole_percent, rows["rate_hedged"]),
            figures_column("Swing", percent, rows["volatility"]),
            figures_column("Range", interval, rows["volatility_low"], rows["volatility_high"]),
            figures_column("Swing afresh", percent, rows[AFRESH]),
            figures_column("Worst year", _dated, rows["worst_change"], rows["worst_year"]),
            figures_column("Deepest fall", whole_percent, rows["deepest_fall"]),
            figures_column("Lowest ratio", whole_percent, rows["lowest_ratio"]),
            figures_column("Last ratio", whole_percent, rows["closing_ratio"]),
            *([Column("Target met", list(met))] if rows["target_year"].notna().any() else []),
        ],
        "backtest_funding_summary",
    )


def _cost_table(rows: pd.DataFrame, cash: Money) -> Table:
    call = row_with_least(rows, -rows["largest_call_share"])
    finding = "No strategy met a call for collateral"
    if call["largest_call"] > 0:
        finding = (
            f"The largest call for collateral was {whole_percent(call['largest_call_share'])} of "
            f"the assets, in {call['largest_call_year']:.0f}"
        )
    columns = [
        names_column("Strategy", rows["strategy"]),
        figures_column("Paid in", cash, rows["contributions"]),
        *([figures_column("Paid out", cash, rows["released"])] if rows["released"].any() else []),
        figures_column("Hedge's cost a year", fine_percent, rows["hedge_cost_share"]),
        figures_column(
            "Largest call", _dated, rows["largest_call_share"], rows["largest_call_year"]
        ),
        figures_column("Breaches", str, rows["breaches"]),
    ]
    reading = (
        "The sponsor's payments are totals, not discounted. The hedge's cost is a share of the "
        "liabilities, and a call is a share of the assets. A breach is a year whose call passed "
        "the cash and government bonds."
    )
    return Table(finding, reading, columns, "backtest_funding_summary")


def _walks_table(results: Results) -> Table | None:
    if "backtest_walks" not in results:
        return None
    walks = results["backtest_walks"]
    worst = [row_with_least(own, own["closing_ratio"]) for _, own in groups(walks, "strategy")]
    by = walks.groupby("strategy", sort=False)
    lowest = min(worst, key=lambda row: row["closing_ratio"])
    return Table(
        f"Of {plural(len(walks) // len(worst), 'spell')} of {_length(results)} years, the worst "
        f"began in {lowest['first_year']} and ended "
        f"{whole_percent(lowest['closing_ratio'])} funded",
        "The fund starts afresh in each year. The spells overlap, so they are far fewer tests than "
        "they seem. The worst start is the lowest last ratio, with the year in which it began.",
        [
            names_column("Strategy", (row["strategy"] for row in worst)),
            figures_column("Typical swing", percent, by["volatility"].median()),
            figures_column(
                "From least to most", interval, *by["volatility"].agg(["min", "max"]).T.values
            ),
            figures_column("Typical last ratio", whole_percent, by["closing_ratio"].median()),
            Column("Worst start", [_dated(r["closing_ratio"], r["first_year"]) for r in worst]),
            figures_column("Deepest fall", whole_percent, by["deepest_fall"].max()),
            figures_column("Largest call", whole_percent, by["largest_call_share"].max()),
        ],
        "backtest_walks",
    )


def _episodes_table(results: Results) -> Table | None:
    if "backtest_episodes" not in results:
        return None
    rows = results["backtest_episodes"]
    worst = row_with_least(rows, rows["funding_ratio_change"])
    episodes = groups(rows, "episode")

    def cell(change: float, breaches: int) -> str:
        return points(change) + "*" * bool(breaches)

    return Table(
        f"A repeat of {worst['episode']} would leave {quoted(words(worst['strategy']))} "
        f"{whole_percent(worst['closing_ratio'])} funded, the worst of these stresses",
        "The change in today's funding ratio, in points, if markets moved as they did then and the "
        "sponsor did nothing more."
        + " A star marks a call that passes the collateral."
        * bool(rows["breaches"].any()),
        [
            names_column("Strategy", episodes[0][1]["strategy"]),
            *(
                figures_column(str(name), cell, own["funding_ratio_change"], own["breaches"])
                for name, own in episodes
            ),
        ],
        "backtest_episodes",
    )
