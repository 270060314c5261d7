"""An open plan's frontier, in its own terms: the funded ratio and the employer's rate."""

from reports.content import (
    REVIEW_YEARS,
    Chart,
    Choices,
    Exhibit,
    Finding,
    Section,
    Table,
    ViewMap,
    figures_column,
    text_column,
)
from reports.formats import percent, whole_percent
from reports.marks import dots, line
from reports.palette import NAVY, series_colours, series_order
from reports.plotting import Axis, plot
from reports.results import Results, Row, groups, records
from reports.wording import label, plural


def plan_frontier(results: Results) -> Section | None:
    if "plan_frontier" not in results:
        return None
    by_horizon = {h: records(rows) for h, rows in groups(results["plan_frontier"], "horizon")}
    colours = series_colours(series_order(results, "mix"))
    views: ViewMap = {
        (plural(h, "year"),): _exhibits(rows, colours) for h, rows in by_horizon.items()
    }
    horizon = min(by_horizon, key=lambda years: abs(years - REVIEW_YEARS))
    points = [row for row in by_horizon[horizon] if not row["mix"]]
    named = {"the safest efficient mix": points[0], "the boldest": points[-1]}
    if current := [row for row in by_horizon[horizon] if row["is_current"]]:
        named["the current mix"] = current[0]
    each = "; ".join(
        f"{percent(row['employer_rate_mean'])} and {whole_percent(row['funded_p5'])} with {name}"
        for name, row in named.items()
    )
    finding = Finding(
        "Cost against risk",
        f"The employer pays {percent(points[-1]['employer_rate_mean'])} to "
        f"{percent(points[0]['employer_rate_mean'])} of payroll",
        f"Over {plural(horizon, 'year')}, the employer's mean rate, and the funded ratio that one "
        f"future in twenty ends below, are {each}. The discount rate is the same for every mix.",
    )
    return Section(
        "Cost and funding",
        "What does each mix mean for the funded ratio and the employer's rate?",
        [Choices(("Horizon",), views, (plural(horizon, "year"),))],
        [finding],
        introduction="Each efficient mix is rebalanced yearly and run through the plan's own "
        "contribution rule, with its smoothing and amortisation.",
    )


def _exhibits(rows: list[Row], colours: dict[str, str]) -> list[Exhibit]:
    horizon, points = rows[0]["horizon"], [row for row in rows if not row["mix"]]

    def chart(name: str, finding: str, reading: str, axes: dict[str, str]) -> Chart:
        x, y = axes
        curve = line("Efficient mixes", [p[x] for p in points], [p[y] for p in points])
        traces = [curve | {"mode": "lines+markers"}] + [
            dots(
                label(row["mix"]), [row[x]], [row[y]], colours.get(row["mix"], NAVY), "diamond", 13
            )
            for row in rows
            if row["mix"]
        ]
        figure = plot(traces, Axis(axes[x], "share"), Axis(axes[y], "share"))
        return Chart(f"plan-frontier/{name}/{horizon}", finding, reading, figure, "plan_frontier")

    def run(key: str) -> str:
        return f"from {whole_percent(points[0][key])} to {whole_percent(points[-1][key])}"

    funded = {
        "funded_p5": "Funded ratio that 1 in 20 ends below",
        "funded_p50": "Median funded ratio",
    }
    paid = {
        "employer_rate_peak_p95": "Highest employer's rate, 1 in 20",
        "employer_rate_mean": "Mean employer's rate, % of payroll",
    }
    columns = [text_column("Mix", (label(r["mix"]) or f"Point {r['point']:.0f}" for r in rows))]
    for key, heading in ({"asset_return": "Expected return a year"} | funded | paid).items():
        columns.append(figures_column(heading, percent, (row[key] for row in rows)))
    return [
        chart(
            "funded",
            f"From safest to boldest, the median funded ratio goes {run('funded_p50')}, "
            f"and the 1-in-20 outcome {run('funded_p5')}",
            f"On market values, after {plural(horizon, 'year')}. Up and to the right is better.",
            funded,
        ),
        chart(
            "employer",
            f"The employer's mean rate goes {run('employer_rate_mean')} of payroll, and its "
            f"1-in-20 peak {run('employer_rate_peak_p95')}",
            f"Over the first {plural(horizon, 'year')}. Down and to the left is better.",
            paid,
        ),
        Table(
            "Each mix's figures",
            "Points are those of the frontier.",
            columns,
            "plan_frontier",
            True,
        ),
    ]
