"""The charts of the funding ratio's walk through history."""

from collections.abc import Iterator

import pandas as pd

from reports.content import Chart, Choices, Exhibit, Figure, ViewMap
from reports.formats import fixed, interval, percent, whole_percent
from reports.marks import band, bars, dots, fan, line, lines_by, unlisted
from reports.palette import ALERT, GREY, INK, NAVY, series_colours
from reports.plotting import Axis, plot
from reports.results import Results, Row, groups, records, row_with_least
from reports.wording import capital, label, listing, plural, quoted, words

RISKS = {"rate": "interest rates", "inflation": "inflation", "longevity": "longevity"}
AFRESH = "afresh_volatility"
"""Hedge ratios are judged on today's fund, not on the old and rich one that it may become."""

_CAUSES = {
    "rates": ("interest rates", "#e69f00"),
    "inflation": ("inflation", "#d55e00"),
    "credit": ("credit", "#56b4e9"),
    "growth_assets": ("growth assets", "#0072b2"),
    "longevity": ("longevity", "#cc79a7"),
    "hedge_cost": ("the hedges' cost", "#882255"),
    "sponsor": ("the sponsor", "#009e73"),
    "other": ("benefits and the rest", "#a6a6a6"),
}
_YEAR, _RATIO = Axis("Year", "year"), Axis("Funding ratio", "share", rule=1)


def points(change: float) -> str:
    shown = fixed(100 * change, 1)
    return shown if shown.startswith("−") else f"+{shown}"


def along(summary: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the grid's rows along each hedge that varies, with the others near the mix's own."""
    grid, slices = summary[summary["on_grid"]], {}
    for hedge in RISKS if len(grid) else ():
        rows, own = grid.sort_values(f"{hedge}_hedge"), _own_mix(summary)
        for other in (f"{each}_hedge" for each in RISKS if each != hedge):
            levels = sorted(set(rows[other]))
            rows = rows[rows[other] == min(levels, key=lambda level: abs(level - own[other]))]
        # Ratios that all came to the same walk were never put to the test.
        tested = rows[["closing_ratio", AFRESH]].round(9).nunique().max() > 1
        if tested and rows[["volatility", AFRESH]].notna().all(axis=None):
            slices[hedge] = rows
    return slices


def _own_mix(summary: pd.DataFrame) -> Row:
    """Return the row of the mix whose hedge ratios the grid varies."""
    name = summary.loc[summary["on_grid"], "mix"].iloc[0]
    return records(summary[summary["strategy"] == name])[0]


def other_hedges(summary: pd.DataFrame, hedge: str, row: Row) -> str:
    """Return a sentence on the other hedges in a slice of the grid, if they are not the mix's."""
    own = _own_mix(summary)
    moved = listing(
        f"{whole_percent(row[f'{other}_hedge'])} of {RISKS[other]} "
        f"(not {whole_percent(own[f'{other}_hedge'])})"
        for other in RISKS
        if other != hedge and row[f"{other}_hedge"] != own[f"{other}_hedge"]
    )
    return f" In this comparison the mix hedges {moved}." * bool(moved)


def against_the_ratio(results: Results) -> Choices | None:
    summary = results["backtest_funding_summary"]
    views: ViewMap = {}
    for hedge, rows in along(summary).items():
        others = other_hedges(summary, hedge, records(rows)[0])
        views[capital(RISKS[hedge]),] = [_risk(hedge, rows, others), *_outcome(hedge, rows)]
    return Choices(("Hedge of",), views) if views else None


def _risk(hedge: str, rows: pd.DataFrame, others: str) -> Chart:
    best, ends = row_with_least(rows, rows[AFRESH]), rows[AFRESH].agg(["min", "max"])
    finding = (
        f"Today's fund would have swung least, by {percent(best[AFRESH])} a year, "
        f"with {whole_percent(best[f'{hedge}_hedge'])} of {RISKS[hedge]} hedged"
    )
    if percent(ends["min"]) == percent(ends["max"]):
        finding = f"Hedging {RISKS[hedge]} left the yearly swing at {percent(ends['min'])}"
    return Chart(
        f"backtest/risk/{hedge}",
        finding,
        "The band is the range that so short a history allows. Two ratios met the same years, so "
        f"the gap between them is better known than either.{others}",
        _with_band(hedge, rows, AFRESH, Axis("Yearly swing", "share", from_zero=True)),
        "backtest_funding_summary",
    )


def _outcome(hedge: str, rows: pd.DataFrame) -> Iterator[Chart]:
    if len(rows := rows.dropna(subset="mean_change")) < 2:
        return
    least, most = records(rows.iloc[[0, -1]])
    figure = _with_band(hedge, rows, "mean_change", Axis("Mean yearly change", "share", rule=0))
    yield Chart(
        f"backtest/outcome/{hedge}",
        f"Markets and deaths moved the funding ratio by {percent(least['mean_change'])} a year "
        f"with {whole_percent(least[f'{hedge}_hedge'])} hedged, and by "
        f"{percent(most['mean_change'])} with {whole_percent(most[f'{hedge}_hedge'])}",
        "After the hedge's cost. Contributions and benefits are left out."
        + " The dotted line takes out the net move in long yields." * (len(figure["data"]) > 2),
        figure,
        "backtest_funding_summary",
    )


def _with_band(hedge: str, rows: pd.DataFrame, column: str, axis: Axis) -> Figure:
    ratios = rows[f"{hedge}_hedge"]
    traces = [
        band("Range", ratios, rows[f"{column}_low"], rows[f"{column}_high"], NAVY, 0.14),
        line("Each year afresh" if column == AFRESH else "As the fund aged", ratios, rows[column]),
    ]
    if column == AFRESH:
        traces.append(line("As the fund aged", ratios, rows["volatility"], GREY, "dot"))
    if (column, hedge) == ("mean_change", "rate") and rows["owed_to_yields"].notna().all():
        level = rows[column] - rows["owed_to_yields"]
        traces.append(line("Had yields ended where they began", ratios, level, GREY, "dot"))
    return plot(traces, Axis(f"Hedge ratio for {RISKS[hedge]}", "share"), axis)


def paths(results: Results) -> Choices:
    """Return the paths along each hedge of the grid, and those of the named mixes."""
    summary, yearly = results["backtest_funding_summary"], results["backtest_funding"]
    sets = {f"Hedges of {RISKS[hedge]}": rows for hedge, rows in along(summary).items()}
    if len(named := summary[summary["kind"] != "grid"]) > 1 or not sets:
        sets["Mixes"] = named
    views: ViewMap = {}
    for place, (name, rows) in enumerate(sets.items()):
        own = yearly[yearly["strategy"].isin(rows["strategy"])]
        own = own[own["year"] <= rows["last_year"].max()]
        lowest = row_with_least(own, own["funding_ratio"])
        ends = interval(rows["closing_ratio"].min(), rows["closing_ratio"].max(), whole_percent)
        views[(name,)] = [
            Chart(
                f"backtest/paths/{place}",
                f"The funding ratio was lowest in {lowest['year']}, at "
                f"{whole_percent(lowest['funding_ratio'])}, and ended at {ends}",
                "With contributions and any release of surplus. The dashed line is full funding.",
                plot(lines_by(own, "strategy", "year", "funding_ratio"), _YEAR, _RATIO),
                "backtest_funding",
            )
        ]
    return Choices(("Paths of",), views)


def each_strategy(results: Results) -> Choices:
    """Return each strategy's path on the fan of its first year, and the causes of its changes."""
    views: ViewMap = {}
    last = results["backtest_funding_summary"]["last_year"].max()
    for name, rows in groups(results["backtest_funding"], "strategy"):
        foreseen = results.rows("backtest_fan", strategy=name)
        exhibits: list[Exhibit] = [_causes(name, rows[rows["year"] <= last].iloc[1:])]
        if len(foreseen):
            exhibits.insert(0, _on_the_fan(name, foreseen[foreseen["year"] <= last]))
        views[(label(name),)] = exhibits
    return Choices(("Strategy",), views)


def _on_the_fan(name: str, rows: pd.DataFrame) -> Chart:
    later = rows.iloc[1:]
    inside = later["funding_ratio"].between(later["p5"] - 1e-5, later["p95"] + 1e-5)
    history = line("What happened", rows["year"], rows["funding_ratio"], ALERT)
    figure = plot([*fan(rows["year"], rows), history], _YEAR, _RATIO)
    ceiling = max(2 * rows["p50"].max(), 1.2 * rows["funding_ratio"].max())
    if cut := bool(rows["p95"].max() > ceiling):
        floor = min(rows["p5"].min(), rows["funding_ratio"].min())
        figure["layout"]["yaxis"]["range"] = [max(100 * floor - 8, 0), 100 * ceiling]
    return Chart(
        f"backtest/fan/{name}",
        f"History stayed within the range foreseen in {rows['year'].iloc[0]} in {inside.sum()} of "
        f"{plural(len(later), 'year')}",
        f"The fan is from a model fitted to what was known then, for {quoted(words(name))}. "
        "The years share one path, so they are not so many separate tests."
        + " The top of the fan runs off the chart."
        * cut,
        figure,
        "backtest_fan",
    )


def _causes(name: str, rows: pd.DataFrame) -> Chart:
    parts = rows[[f"from_{cause}" for cause in _CAUSES]].set_axis(list(_CAUSES), axis=1)
    total = parts.sum(axis=1)
    worst = int(total.to_numpy().argmin())
    traces = [
        bars(capital(text), rows["year"], parts[cause], colour)
        for cause, (text, colour) in _CAUSES.items()
        if parts[cause].abs().max() > 5e-5
    ]
    finding = "The funding ratio never fell"
    if total.iloc[worst] < -5e-4:
        finding = (
            f"The largest fall was {fixed(-100 * total.iloc[worst], 1)} points in "
            f"{rows['year'].iloc[worst]}, most of all from "
            f"{_CAUSES[str(parts.iloc[worst].idxmin())][0]}"
        )
    return Chart(
        f"backtest/causes/{name}",
        finding,
        f"Where each year's change came from with {quoted(words(name))}, after its hedges. The "
        "bars add up to the dot.",
        plot(
            [*traces, unlisted(dots("Change", rows["year"], total, INK, size=5))],
            _YEAR,
            Axis("Change in the funding ratio", "share"),
            stacked=True,
        ),
        "backtest_funding",
    )


def optimised_ratios(results: Results) -> Chart | None:
    found = records(results.rows("backtest_funding_summary", kind="optimised"))
    if not found:
        return None
    rows = results.rows("backtest_funding", strategy=found[0]["strategy"])
    rows = rows[rows["year"] < found[0]["last_year"]]
    used = [hedge for hedge in RISKS if rows[f"{hedge}_hedged"].any()]
    if not used:
        return None
    colours, first = series_colours(RISKS), rows[f"{used[0]}_hedged"]
    traces = [line(capital(RISKS[h]), rows["year"], rows[f"{h}_hedged"], colours[h]) for h in used]
    return Chart(
        "backtest/optimised",
        f"The optimiser would have hedged {interval(first.min(), first.max(), whole_percent)} of "
        f"{RISKS[used[0]]}",
        "The ratios of least risk to the surplus in the coming year, on each year's own model, for "
        "the same weights. They count the mix's bonds, and take no account of a hedge's cost.",
        plot(traces, _YEAR, Axis("Hedge ratio", "share", from_zero=True)),
        "backtest_funding",
    )
