"""What the paths of the markets deliver, beside the assumptions and the formulas."""

from collections.abc import Callable

import pandas as pd

from reports.content import Chart, Column, Table, figures_column, names_column, text_column
from reports.formats import estimate, fine_percent, fixed, number, percent, two_places
from reports.marks import dots, line, unlisted
from reports.palette import GREY, NAVY, asset_colours
from reports.plotting import Axis, plot
from reports.results import Results, groups, records
from reports.wording import label, plural, words

_VIEW_FORMS: dict[str, Callable[[float], str]] = {
    "return": fine_percent,
    "volatility": percent,
    "correlation": two_places,
}


def delivery(results: Results) -> list[Chart | Table | None]:
    return [
        _moments_chart(results),
        _curve_chart(results.rows("yield_curve")),
        _views_table(results.rows("views")),
        _gaps_table(results.rows("view_gaps")),
        _moments_table(results.rows("simulated_moments")),
    ]


def _moments_chart(results: Results) -> Chart | None:
    rows = results.rows("simulated_moments", statistic="volatility")
    if rows.empty or rows["closed_form"].isna().all():
        return None
    colours, ends = asset_colours(results), [0, rows["closed_form"].max() * 1.05]
    traces = [unlisted(line("Agreement", ends, ends, GREY, "dash")) | {"mode": "lines"}] + [
        dots(label(asset), part["closed_form"], part["simulated"], colours[asset])
        for asset, part in groups(rows, "asset")
    ]
    gap = (rows["simulated"] - rows["closed_form"]).abs().max()
    return Chart(
        "validation/volatility",
        f"Simulated volatilities lie within {number(100 * gap, digits=1)} points of theory",
        "Each dot is an asset at one horizon, and should lie on the diagonal. An asset that is "
        "repriced on each path need not do so exactly.",
        plot(
            traces,
            Axis("Volatility by formula, a year", "share"),
            Axis("Volatility as simulated", "share"),
        ),
        "simulated_moments",
    )


def _curve_chart(rows: pd.DataFrame) -> Chart | None:
    if rows.empty or rows["delivered"].isna().all():
        return None
    traces = [line("In the scenarios", rows["maturity"], rows["delivered"], NAVY)]
    finding = "The study gave no yield curve, so the paths start from the model's own"
    if rows["asked"].notna().any():
        traces.append(dots("As given", rows["maturity"], rows["asked"], GREY, size=6))
        gap = 1e4 * (rows["delivered"] - rows["asked"]).abs().max()
        finding = "The paths start " + (
            "on" if gap < 0.05 else f"up to {fixed(gap)} basis points from"
        )
        finding += " the yield curve that was given"
    return Chart(
        "validation/curve",
        finding,
        "Spot rates at the start, compounded yearly.",
        plot(traces, Axis("Maturity (years)", "year"), Axis("Spot rate", "share", from_zero=True)),
        "yield_curve",
    )


def _views_table(rows: pd.DataFrame) -> Table | None:
    if rows.empty:
        return None
    columns = [
        names_column("Asset", rows["asset"]),
        figures_column("Return asked", fine_percent, rows["return_asked"]),
        figures_column(
            "Delivered", fine_percent, rows["return_delivered"], rows["return_std_error"]
        ),
        figures_column("Volatility asked", percent, rows["volatility_asked"]),
        figures_column(
            "Delivered",
            lambda value, error: estimate(value, "share", error),
            rows["volatility_delivered"],
            rows["volatility_std_error"],
        ),
    ]
    if rows["duration"].notna().any():
        columns.append(figures_column("Duration (years)", fixed, rows["duration"]))
    span = plural(rows["years"].iloc[0], "year") if "years" in rows else "the whole run"
    return Table(
        "The assumptions beside what the paths deliver",
        f"Returns are {rows['measure'].iloc[0]}, a year, over {span}; volatility is the first "
        "year's. Bills earn the one-year rate, whatever was asked.",
        columns,
        "views",
    )


def _gaps_table(rows: pd.DataFrame) -> Table | None:
    if rows.empty:
        return None
    gaps = records(rows)

    def figures(name: str) -> list[str]:
        return [_VIEW_FORMS[row["view"]](row[name]) for row in gaps]

    assets = (
        f"{label(row['asset'])} with {words(row['other'])}"
        if row["view"] == "correlation"
        else label(row["asset"])
        for row in gaps
    )
    return Table(
        f"{plural(len(gaps), 'assumption')} gave way to the yield curve",
        "Government and linked bonds are priced from the curves, so they earn what the curves "
        "give, and their risks cannot all be set apart. These gaps owe nothing to luck.",
        [
            names_column("Assumption", rows["view"]),
            text_column("Asset", assets),
            Column("Asked", figures("asked")),
            Column("Delivered", figures("delivered")),
        ],
        "view_gaps",
    )


def _moments_table(rows: pd.DataFrame) -> Table | None:
    if rows.empty:
        return None
    columns = [
        text_column(
            "Asset",
            (label(row["asset"]) + " (repriced)" * bool(row["repriced"]) for row in records(rows)),
        ),
        names_column("Figure", rows["statistic"]),
        figures_column("Years", str, rows["horizon"]),
        figures_column("Simulated", fine_percent, rows["simulated"], rows["std_error"]),
        figures_column("By formula", fine_percent, rows["closed_form"]),
        figures_column("In history", percent, rows["historical"]),
    ]
    reading = "Real log returns, a year. Assumptions and today's yields move them from history's."
    return Table(
        "Simulated returns beside the formulas and history",
        reading,
        columns,
        "simulated_moments",
        True,
    )
