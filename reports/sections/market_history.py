"""The run's fans of rates, inflation and returns, beside what history did."""

import pandas as pd

from reports.content import (
    Chart,
    Choices,
    Exhibit,
    Table,
    ViewMap,
    figures_column,
    names_column,
)
from reports.formats import interval, percent, whole_percent
from reports.marks import fan, line
from reports.palette import GREY
from reports.plotting import Axis, plot
from reports.results import Results, groups, records
from reports.sections.markets import RATE_NAMES

_STAND_INS = {
    "one_year_rate": " History's line is its short yield.",
    "twenty_year_rate": " History's line is its long yield.",
}


def beside_history(results: Results) -> list[Exhibit | None]:
    views: ViewMap = {
        (RATE_NAMES[variable],): [
            _chart(variable, past, results.rows("economy_fan", variable=variable))
        ]
        for variable, past in groups(results.rows("economy_history"), "variable")
    }
    return [Choices(("Beside history",), views) if views else None, _ranges(results)]


def _chart(variable: str, past: pd.DataFrame, rows: pd.DataFrame) -> Chart:
    end, values = records(rows)[-1], past["value"]
    inside = values.between(end["p5"], end["p95"]).sum()
    return Chart(
        f"validation/history/{variable}",
        f"{RATE_NAMES[variable]}: the range for {end['year']}, {interval(end['p5'], end['p95'])}, "
        f"holds {inside} of history's {len(values)} years",
        f"History ran from {interval(values.min(), values.max())}. The fan starts from today's "
        "markets, so it need not hold 9 in 10 of history's years; but ask why, if it is far "
        f"narrower than history's swings.{_STAND_INS.get(variable, '')}",
        plot(
            [line("History", past["year"], values, GREY), *fan(rows["year"], rows)],
            Axis("Year", "year"),
            Axis("Rate a year", "share"),
        ),
        "economy_history",
    )


def _ranges(results: Results) -> Table | None:
    if (rows := results.rows("return_ranges")).empty:
        return None
    columns = [
        names_column("Asset", rows["asset"]),
        figures_column("Years", str, rows["horizon"]),
        figures_column("Simulated, 9 times in 10", interval, rows["p5"], rows["p95"]),
        figures_column("Median", percent, rows["p50"]),
        figures_column("History, worst to best", interval, rows["lowest"], rows["highest"]),
        figures_column("Its median", percent, rows["median"]),
        figures_column("Within the simulated range", whole_percent, rows["inside"]),
    ]
    return Table(
        "Simulated returns after inflation, beside every spell of that length in history",
        "Returns are a year. History's spells overlap, so the long ones are few and alike. Today's "
        "yields and the assumptions move the ranges from history's, those of bonds most.",
        columns,
        "return_ranges",
    )
