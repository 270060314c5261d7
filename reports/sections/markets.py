"""What the markets may do: risk by horizon, and the paths of rates and inflation."""

import pandas as pd

from reports.content import (
    Chart,
    Choices,
    Exhibit,
    Finding,
    KeyFigure,
    Section,
    Table,
    ViewMap,
    figures_column,
    names_column,
)
from reports.formats import between, interval, percent
from reports.marks import band, fan, line, unlisted
from reports.palette import asset_colours
from reports.plotting import Axis, plot, ranking
from reports.results import Results, groups, records, row_with_least
from reports.wording import label, plural, words

_SMALL_MOVE = 0.1
_MOSTLY_FIXED = " It is narrow because most of this model is fixed, not because the line is sure."
RATE_NAMES = {
    "inflation": "Inflation",
    "one_year_rate": "The 1-year interest rate",
    "twenty_year_rate": "The 20-year interest rate",
}


def markets(results: Results) -> Section | None:
    exhibits: list[Exhibit] = []
    findings, key_figures = [], []
    if "term_structure" in results:
        rows, colours = results["term_structure"], asset_colours(results)
        lead = _leading_asset(rows, results.rows("asset_classes"))
        views: ViewMap = {
            (label(asset),): [_volatility_chart(rows, asset, colours, is_anchored(results))]
            for asset in rows["asset"].unique()
        }
        exhibits += [
            Choices(("Asset",), views, (label(lead),)),
            _horizon_table(rows),
            _mean_chart(rows, colours),
        ]
        findings = [_finding(rows[rows["asset"] == lead], is_anchored(results))]
        key_figures = [
            KeyFigure(
                f"{label(row['asset'])}: one-year real volatility", row["volatility"], "share"
            )
            for row in records(rows[rows["horizon"] == 1])
        ]
    exhibits += [_fan_chart(*group) for group in groups(results.rows("economy_fan"), "variable")]
    if not exhibits:
        return None
    return Section(
        "Markets", "How does market risk change with the horizon?", exhibits, findings, key_figures
    )


def _leading_asset(rows: pd.DataFrame, classes: pd.DataFrame) -> str:
    """Return the first equity asset, or else the most volatile. Older folders have no classes."""
    risks = rows.groupby("asset")["volatility"].max()
    equities = ["equity"] if classes.empty else classes.loc[classes["class"] == "equity", "asset"]
    return next((str(asset) for asset in equities if asset in risks), str(risks.idxmax()))


def is_anchored(results: Results) -> bool:
    return not results.rows("var_shocks", variable="anchor").empty


def _trend(rows: pd.DataFrame) -> str:
    first, last = records(rows.iloc[[0, -1]])
    return (
        f"The yearly volatility of {words(last['asset'])} goes from {percent(first['volatility'])} "
        f"over {plural(first['horizon'], 'year')} to {percent(last['volatility'])} over "
        f"{plural(last['horizon'], 'year')}"
    )


def _finding(rows: pd.DataFrame, anchored: bool) -> Finding:
    first, last = records(rows.iloc[[0, -1]])
    start, low, high = first["volatility"], last["volatility_p5"], last["volatility_p95"]
    sentence, move = (
        f"{_trend(rows)}, after inflation.",
        last["volatility"] / start - 1 if start else 0,
    )
    if pd.notna(low) and not anchored:  # whose bands leave out the doubt about its fixed roots
        sentence += (
            f" So short a history allows anything from {interval(low, high)} for the latter."
        )
    verb = "fall" if move < 0 else "rise"
    if abs(move) < _SMALL_MOVE:
        trend = "changes little"
    else:
        trend = f"{verb}s" if start < low or start > high else f"may {verb}"
    return Finding("Risk and the horizon", f"{label(last['asset'])} risk {trend}", sentence)


def _volatility_chart(
    rows: pd.DataFrame, chosen: str, colours: dict[str, str], anchored: bool
) -> Chart:
    own = rows[rows["asset"] == chosen]
    doubt = band(
        chosen, own["horizon"], own["volatility_p5"], own["volatility_p95"], colours[chosen], 0.16
    )

    lines = []
    for asset, part in groups(rows, "asset"):
        lines.append(line(label(asset), part["horizon"], part["volatility"], colours[asset]))
        lines[-1]["line"]["width"] = 3.5 if asset == chosen else 1.6
    return Chart(
        f"term-structure/{chosen}",
        _trend(own),
        "A falling line means that bad years tend to be made up later. The band, for the chosen "
        "asset, holds 9 in 10 re-estimates of the model." + _MOSTLY_FIXED * anchored,
        plot(
            [unlisted(doubt), *lines],
            Axis("Horizon (years)", "year"),
            Axis("Volatility of real log return, a year", "share", from_zero=True),
        ),
        "term_structure",
    )


def _mean_chart(rows: pd.DataFrame, colours: dict[str, str]) -> Chart:
    ending = rows[rows["horizon"] == rows["horizon"].max()]
    best = row_with_least(ending, -ending["mean"])
    return Chart(
        "mean-returns",
        f"Over {plural(best['horizon'], 'year')}, {words(best['asset'])} should earn most: "
        f"{percent(best['mean'])} a year after inflation",
        "These are means, taken from the assumptions or else from history. Outcomes scatter "
        "widely about them.",
        ranking(
            ending["asset"].map(label),
            ending["mean"],
            Axis("Mean real log return, a year", "share"),
            [colours[asset] for asset in ending["asset"]],
            percent,
        ),
        "term_structure",
    )


def _horizon_table(rows: pd.DataFrame) -> Table:
    last = rows["horizon"].max()
    horizons = sorted({1, 5, 10, 20, last} & set(rows["horizon"]))
    ending = rows[rows["horizon"] == last]
    columns = [
        names_column("Asset", ending["asset"]),
        figures_column(f"Mean over {plural(last, 'year')}", percent, ending["mean"]),
    ]
    for horizon in horizons:
        volatility = rows[rows["horizon"] == horizon].set_index("asset")["volatility"]
        columns.append(
            figures_column(
                f"Volatility, {plural(horizon, 'year')}", percent, volatility[ending["asset"]]
            )
        )
    return Table(
        "Every asset's return and risk",
        "Of real log returns, a year.",
        columns,
        "term_structure",
        True,
    )


def _fan_chart(variable: str, rows: pd.DataFrame) -> Chart:
    end, name = records(rows)[-1], RATE_NAMES.get(variable, label(variable))
    return Chart(
        f"economy/{variable}",
        f"{name} lies {between(end['p5'], end['p95'])} in {end['year']}, 9 times in 10",
        "The spread of the simulated paths, year by year.",
        plot(fan(rows["year"], rows), Axis("Year", "year"), Axis("Rate a year", "share")),
        "economy_fan",
    )
