"""The charts of the fund's projection."""

import pandas as pd

from reports.content import Chart, Choices, ViewMap
from reports.formats import Money, chance, interval, whole_percent
from reports.marks import bars, fan, line, lines_by
from reports.palette import GREY, asset_colours, series_colours, series_order, weight_columns
from reports.plotting import NAMES, Axis, plot
from reports.results import Results, Row, groups, records, row_with_least
from reports.scoreboard import current_mix, leading_basis
from reports.wording import label, listing, quoted, words

_YEAR = Axis("Year", "year")
_OPEN_PLAN = {
    "smoothed_ratio": (
        Axis("Smoothed funded ratio", "share", rule=1),
        "The actuarial value of the assets, in which gains and losses are spread, over the "
        "liability.",
    ),
    "employer_rate": (
        Axis("Employer's rate", "share", from_zero=True),
        "Normal cost, expenses and amortisation, less the members' share, as a share of payroll.",
    ),
}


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
    hedges = f"hedges {hedged} risk" if hedged else "has no hedge of the liabilities"
    glides = f", and glides to {quoted(words(mix['glides_to']))}" if mix["glides_to"] else ""
    return f"{quoted(label(mix['mix']))} {hedges}{glides}."


def _colours(results: Results) -> dict[str, str]:
    return series_colours(series_order(results, "mix"))


def fans(results: Results, horizon: int) -> Choices:
    """Return each mix's fan on each basis, over the review period and over the whole run."""
    colours, leading = _colours(results), leading_basis(results)
    others = dict(groups(results.rows("funding_by_basis"), "valuation_basis"))
    bases = {leading: results["funding"]} | (others if len(others) > 1 else {})
    views: ViewMap = {}
    for basis, whole in bases.items():
        rows = whole.dropna(subset="p50")
        for last in dict.fromkeys([horizon, int(rows["year"].max())]):
            period = rows[rows["year"] <= last]
            suffix = f"/{basis}" * (basis != leading) + "/whole-run" * (last != horizon)
            scale = _scale(period)
            views[label(basis), f"To {period['calendar_year'].max()}"] = [
                _fan(part, colours[mix], scale, suffix) for mix, part in groups(period, "mix")
            ]
    return Choices(("Basis", "Period"), views)


def _scale(rows: pd.DataFrame) -> tuple[float, float]:
    """Return one range for every mix, or a wide fan would look no riskier than a narrow one."""
    low, high = min(rows["p5"].min(), 1), max(rows["p95"].max(), 1)
    return low, min(high, 3 * max(rows["p50"].max(), 1))


def _fan(rows: pd.DataFrame, colour: str, scale: tuple[float, float], suffix: str) -> Chart:
    (low, ceiling), end = scale, records(rows.tail(1))[0]
    figure = plot(
        fan(rows["calendar_year"], rows, colour), _YEAR, Axis("Funding ratio", "share", rule=1)
    )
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


def shortfall_chart(results: Results, rows: pd.DataFrame, ending: pd.DataFrame) -> Chart:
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
            lines_by(
                rows, "mix", "calendar_year", "shortfall_probability", series_order(results, "mix")
            ),
            _YEAR,
            Axis("Chance of a deficit", "share", from_zero=True),
        ),
        "funding",
    )


def target_chart(results: Results) -> Chart | None:
    rows = results.rows("target")
    if rows.empty:
        return None
    ending = rows[rows["year"] == rows["year"].max()]["reached_probability"]
    return Chart(
        "funding/target",
        f"The chance of the target by {rows['year'].max()} is "
        f"{interval(ending.min(), ending.max(), chance)}" + ", by the mix" * (len(ending) > 1),
        "The share of futures in which the target has been reached at some year's end.",
        plot(
            lines_by(rows, "mix", "year", "reached_probability", series_order(results, "mix")),
            _YEAR,
            Axis("Chance of the target", "share", from_zero=True),
        ),
        "target",
    )


def contributions(results: Results) -> Choices | None:
    """Return each mix's yearly contributions: a fan, or in format 1 the mean and a bad case."""
    rows, colours = results["funding"].query("year > 0"), _colours(results)
    if not rows["contributions_p95"].any():
        return None
    views: ViewMap = {}
    for mix, own in groups(rows, "mix"):
        years, peak = own["calendar_year"], row_with_least(own, -own["contributions_p95"])
        if "contributions_p50" in own:
            traces = fan(
                years, own.filter(like="contributions_p").rename(columns=_percentile), colours[mix]
            )
        else:
            traces = [line("1-in-20 high", years, own["contributions_p95"], colours[mix])]
        traces.append(line("Mean", years, own["mean_contributions"], GREY, "dot"))
        axis = Axis(results.money_title("Contributions a year"), "money", from_zero=True)
        views[(label(mix),)] = [
            Chart(
                "funding/contributions" + f"/{mix}" * (mix != current_mix(results)),
                f"With {quoted(words(mix))}, a bad case asks the sponsor for "
                f"{Money.of(results).rough(peak['contributions_p95'])} in {peak['calendar_year']}",
                "What is paid in each year, not discounted. One time in 20 it exceeds the top.",
                plot(traces, _YEAR, axis),
                "funding",
            )
        ]
    return Choices(("Contributions under",), views, (label(current_mix(results)),))


def _percentile(column: str) -> str:
    return column.removeprefix("contributions_")


def open_plan(results: Results) -> Choices | None:
    """Return the fans of the smoothed funded ratio and of the employer's rate."""
    if "funding_policy" not in results:
        return None
    views: ViewMap = {}
    for (mix, measure), rows in groups(results["funding_policy"].dropna(), ["mix", "measure"]):
        axis, reading = _OPEN_PLAN[measure]
        end = records(rows.tail(1))[0]
        figure = plot(fan(rows["calendar_year"], rows, _colours(results)[mix]), _YEAR, axis)
        if rows["p95"].max() > (ceiling := _scale(rows)[1]):
            figure["layout"]["yaxis"]["range"] = [0, 100 * ceiling]
            reading += " The top of the fan runs off the chart."
        views.setdefault((label(mix),), []).append(
            Chart(
                f"funding/{measure}/{mix}",
                f"With {quoted(words(mix))}, the {axis.title.lower()} in {end['calendar_year']} is "
                f"{interval(end['p5'], end['p95'], whole_percent)}, 9 times in 10",
                reading,
                figure,
                "funding_policy",
            )
        )
    return Choices(("Funding policy under",), views, (label(current_mix(results)),))
