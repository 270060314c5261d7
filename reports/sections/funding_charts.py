"""The charts of the fund's projection."""

import pandas as pd

from reports.content import Chart, ViewMap, Views
from reports.formats import chance, rough_money, whole_percent
from reports.marks import bars, dots, fan, labelled, lines_by, spans
from reports.palette import asset_colours, series_colours, weight_columns
from reports.plotting import NAMES, Axis, plot
from reports.results import Results, Row, groups, records, row_with_least
from reports.wording import label, listing, quoted, words

_YEAR = Axis("Year", "year")


def holdings_chart(results: Results) -> Chart:
    rows, colours = results["mixes"], asset_colours(results)
    traces = [
        bars(label(asset), rows[column], rows["mix"].map(label), colours[asset])
        for asset, column in weight_columns(rows.columns).items()
        if rows[column].any()
    ]
    now = records(rows[rows["current"]])[0]
    held = {asset: now[column] for asset, column in weight_columns(now).items()}
    largest = max(held, key=lambda asset: held[asset])
    return Chart(
        "funding/mixes",
        f"The largest holding today is {words(largest)}, at {whole_percent(held[largest])}",
        " ".join(map(_policy, records(rows))),
        plot(traces, Axis("Share of the assets", "share"), NAMES, stacked=True),
        "mixes",
    )


def _policy(mix: Row) -> str:
    ratios = {risk: mix[f"{risk}_hedge"] for risk in ("rate", "inflation", "longevity")}
    hedged = listing(f"{whole_percent(share)} of {risk}" for risk, share in ratios.items() if share)
    hedges = f"hedges {hedged} risk" if hedged else "hedges nothing"
    glides = f", and glides to {quoted(words(mix['glides_to']))}" if mix["glides_to"] else ""
    return f"{quoted(label(mix['mix']))} {hedges}{glides}."


def range_chart(ending: pd.DataFrame) -> Chart | None:
    if len(ending) < 2:
        return None
    colours, names = list(series_colours(ending["mix"]).values()), ending["mix"].map(label)
    medians = map(whole_percent, ending["p50"], ending["p50_std_error"])
    traces = [
        *spans(names, ending["p5"], ending["p95"], colours),
        labelled(dots("Median", ending["p50"], names, colours), medians),
    ]
    extremes = (
        f"{whole_percent(row['p5'], row['p5_std_error'])} funded with {quoted(words(row['mix']))}"
        for row in records(ending.sort_values("p5").iloc[[-1, 0]])
    )
    year = ending["calendar_year"].iloc[0]
    return Chart(
        "funding/range",
        f"A 1-in-20 bad case leaves the fund {listing(extremes)}",
        "The dot is the median, and the bar holds 9 in 10 outcomes. The dashed line is full "
        "funding.",
        plot(traces, Axis(f"Funding ratio in {year}", "share", rule=1), NAMES),
        "funding",
    )


def fans(rows: pd.DataFrame, horizon: int) -> Views:
    """Return each mix's fan, over the review period and over the whole run."""
    colours = series_colours(rows["mix"])
    views: ViewMap = {}
    for last in dict.fromkeys([horizon, int(rows["year"].max())]):
        period = rows[rows["year"] <= last]
        views[(f"To {period['calendar_year'].max()}",)] = [
            _fan(part, colours[mix], period, "" if last == horizon else "/whole-run")
            for mix, part in groups(period, "mix")
        ]
    return Views(("Period",), views)


def _fan(rows: pd.DataFrame, colour: str, all_mixes: pd.DataFrame, suffix: str) -> Chart:
    end = records(rows)[-1]
    figure = plot(
        fan(rows["calendar_year"], rows, colour), _YEAR, Axis("Funding ratio", "share", rule=1)
    )
    # One scale for every mix, or a wide fan would look no riskier than a narrow one.
    low, high = min(all_mixes["p5"].min(), 1), max(all_mixes["p95"].max(), 1)
    ceiling = min(high, 3 * max(all_mixes["p50"].max(), 1))
    figure["layout"]["yaxis"]["range"] = [max(100 * low - 8, 0), 100 * ceiling + 8]
    return Chart(
        f"funding/{end['mix']}{suffix}",
        f"{quoted(label(end['mix']))}: typically "
        f"{whole_percent(end['p50'], end['p50_std_error'])} funded in {end['calendar_year']}, but "
        f"under {whole_percent(end['p5'], end['p5_std_error'])} one time in 20",
        "The wider the fan, the less certain the outcome. The dashed line is full funding."
        + " The top of the fan runs off the chart." * bool(rows["p95"].max() > ceiling),
        figure,
        "funding",
    )


def shortfall_chart(rows: pd.DataFrame, ending: pd.DataFrame) -> Chart:
    each = (
        f"{chance(row['shortfall_probability'], row['shortfall_std_error'])}"
        + f" with {quoted(words(row['mix']))}" * (len(ending) > 1)
        for row in records(
            ending.sort_values("shortfall_probability").iloc[[0, -1]].drop_duplicates()
        )
    )
    return Chart(
        "funding/shortfall",
        f"The chance of a deficit in {ending['calendar_year'].iloc[0]} is {listing(each)}",
        "The share of simulated futures in which the assets are below the liabilities at that "
        "year's end.",
        plot(
            lines_by(rows, "mix", "calendar_year", "shortfall_probability"),
            _YEAR,
            Axis("Chance of a deficit", "share", from_zero=True),
        ),
        "funding",
    )


def contributions_chart(results: Results, current: str) -> Chart | None:
    rows = results["funding"].query("year > 0")
    own = rows[rows["mix"] == current]
    if not own["contributions_p95"].any():
        return None
    peak = row_with_least(own, -own["contributions_p95"])
    return Chart(
        "funding/contributions",
        f"With today's mix, a bad case asks the sponsor for "
        f"{rough_money(peak['contributions_p95'])} in "
        f"{peak['calendar_year']}",
        "In each year, contributions exceed the line one time in 20. They are not discounted.",
        plot(
            lines_by(rows, "mix", "calendar_year", "contributions_p95"),
            _YEAR,
            Axis(results.money_title("Contributions a year"), "money", from_zero=True),
        ),
        "funding",
    )
