"""The returns, risks and yield curve that the study was given."""

import pandas as pd

from reports.content import Chart, Table, figures_column, names_column, text_column
from reports.formats import fine_percent, fixed, percent, two_places
from reports.marks import line
from reports.plotting import Axis, plot
from reports.results import Results, records
from reports.wording import label, plural

_CLASSES = {
    "cash": "Cash",
    "government": "Government bond",
    "linked": "Inflation-linked bond",
    "credit": "Credit",
    "equity": "Equity",
    "other": "Other growth asset",
}
_MEASURES = {
    "geometric": "geometric: the rate at which money compounds",
    "arithmetic": "arithmetic: one year's mean, which exceeds the rate at which money compounds",
}


def assumption_exhibits(results: Results) -> list[Table | Chart | None]:
    return [
        _returns_table(results),
        _classes_table(results.rows("asset_classes")),
        _correlations_table(results),
        _curve_chart(results),
    ]


def _returns_table(results: Results) -> Table | None:
    rows = results.rows("assumptions")
    if rows.empty:
        return None
    columns = [
        names_column("Asset", rows["asset"]),
        figures_column("Return", fine_percent, rows["return"]),
        figures_column("Volatility", percent, rows["volatility"]),
    ]
    if rows["duration"].notna().any():
        columns.append(figures_column("Duration (years)", fixed, rows["duration"]))
    reading = f"A year, before inflation. Returns are {_MEASURES[rows['measure'].iloc[0]]}."
    return Table("The returns and risks that were assumed", reading, columns, "assumptions")


def _classes_table(rows: pd.DataFrame) -> Table | None:
    if rows.empty:
        return None
    classes = (
        _CLASSES[row["class"]] + ", illiquid" * row["illiquid"] + " (inferred)" * row["inferred"]
        for row in records(rows)
    )
    columns = [
        names_column("Asset", rows["asset"]),
        text_column("Treated as", classes),
        figures_column("Duration (years)", fixed, rows["duration"]),
    ]
    reading = "Bonds hedge the liabilities by their duration. The equity stress strikes equities."
    if rows["inferred"].any():
        reading += " An inferred class comes from the asset's name: check it."
    return Table("The class of each asset", reading, columns, "asset_classes")


def _correlations_table(results: Results) -> Table | None:
    rows = results.rows("assumptions")
    if len(rows) < 2:
        return None
    columns = [names_column("Asset", rows["asset"])] + [
        figures_column(label(asset), two_places, rows[f"correlation:{asset}"])
        for asset in rows["asset"]
    ]
    reading = "At 1, two assets move in step; at 0 they are unrelated; at −1 they move oppositely."
    return Table("The correlations that were assumed", reading, columns, "assumptions", True)


def _curve_chart(results: Results) -> Chart | None:
    """Draw a curve that no paths start from. Otherwise, the validation shows it beside theirs."""
    rows = results.rows("yield_curve")
    if rows.empty or rows["delivered"].notna().any():
        return None
    ends = [
        f"{fine_percent(row['asked'])} at {plural(row['maturity'], 'year')}"
        for row in records(rows.iloc[[0, -1]])
    ]
    flat = f"is flat at {fine_percent(rows['asked'].iloc[0])}"
    shape = flat if rows["asked"].round(4).nunique() == 1 else f"runs from {' to '.join(ends)}"
    return Chart(
        "assumptions/curve",
        f"The yield curve that was given {shape}",
        "Spot rates, compounded yearly.",
        plot(
            [line("As given", rows["maturity"], rows["asked"])],
            Axis("Maturity (years)", "year"),
            Axis("Spot rate", "share", from_zero=True),
        ),
        "yield_curve",
    )
