"""The charts and the table of one frontier."""

import math

import pandas as pd

from reports.content import Chart, Column, Explorer, Portfolio, Table
from reports.formats import (
    BLANK,
    capital,
    chance,
    fixed,
    interval,
    label,
    percent,
    whole_percent,
    words,
)
from reports.palette import GREY, INK, NAVY, series_colours, weight_columns
from reports.plotting import NAMES, Axis, Trace, bars, dots, line, plot, spans
from reports.results import Row, row_with_least
from reports.sections.frontier_view import FrontierView, weights_of


def explorer(view: FrontierView, colours: dict[str, str]) -> Explorer:
    curve, first = view.curve, view.points[0]
    name = "Efficient mixes" if view.other_curve.empty else label(view.universe)
    pickable = line(name, curve["risk"], curve["expected_return"]) | {
        "mode": "lines+markers",
        "marker": {"color": NAVY, "size": 6},
        "customdata": list(range(len(curve))),
    }
    figure = plot(
        [pickable, *_backdrop(view)],
        Axis(capital(first["risk_label"]), "share"),
        Axis(f"{capital(view.return_name)} a year ({first['return_measure']})", "share"),
    )
    figure["layout"]["height"] = 380
    claim = view.gain_on_current() or view.longevity_effect()
    chart = Chart(
        f"frontier/{view.name}",
        capital(claim[1] if claim else view.reach()),
        "Each dot on the solid line is the mix with the least risk for its return, within the "
        "study's limits. Up and to the left is better.",
        figure,
        "frontier",
    )
    portfolios = [_portfolio(view, f"Point {row['point']}", row) for row in view.points]
    beside = view.current or view.portfolio("maximum-sharpe")
    reference = _portfolio(view, _name(beside), beside) if beside else None
    assets = {asset: colours[asset] for asset in weights_of(first)}
    return Explorer(chart, portfolios, _first_pick(view), reference, assets)


def weights_chart(view: FrontierView, colours: dict[str, str]) -> Chart:
    curve = view.curve
    held = {a: c for a, c in weight_columns(curve.columns).items() if curve[c].abs().max() > 1e-4}
    traces = [bars(label(a), curve["point"], curve[c], colours[a]) for a, c in held.items()]
    safest, boldest = (weights_of(view.points[end]) for end in (0, -1))
    first, last = (max(each, key=lambda asset: each[asset]) for each in (safest, boldest))
    short = (
        " Below zero is a short position." if curve[list(held.values())].min().min() < -1e-4 else ""
    )
    x = Axis("Point on the frontier, from least risk to highest return", "year")
    return Chart(
        f"weights/{view.name}",
        f"The safest mix leans on {words(first)} ({whole_percent(safest[first])}), and the "
        f"boldest on {words(last)} ({whole_percent(boldest[last])})",
        f"Each bar is one point of the frontier.{short}",
        plot(traces, x, Axis("Share of the assets", "share"), stacked=True),
        "frontier",
    )


def stability_chart(view: FrontierView, colours: dict[str, str]) -> Chart | None:
    keys = {"basis": view.basis, "horizon": view.horizon, "universe": view.universe}
    rows = view.results.rows("weight_stability", **keys)
    if rows.empty or view.measure != "variance":
        return None
    wanted = view.points[_first_pick(view)]["point"]
    point = row_with_least(rows, (rows["point"] - wanted).abs())["point"]
    rows = rows[rows["point"] == point]
    names = [_holding(holding) for holding in rows["holding"]]
    assets = rows["holding"].str.removeprefix("weight:")
    marks = [colours.get(asset, NAVY) for asset in assets]
    widest = row_with_least(rows, rows["p5"] - rows["p95"])
    traces = [
        *spans(map(capital, names), rows["p5"], rows["p95"], marks),
        dots("Estimate", rows["estimate"], map(capital, names), marks),
    ]
    return Chart(
        f"stability/{view.name}",
        f"The least certain holding at point {point} is {_holding(widest['holding'])}: "
        f"anywhere from {interval(widest['p5'], widest['p95'], whole_percent)}",
        f"The model was estimated again {widest['draws']:.0f} times on resampled history. The "
        "dot is the study's answer, and the bar holds 9 in 10 of the others.",
        plot(traces, Axis("Weight or hedge ratio", "share"), NAMES),
        "weight_stability",
    )


def portfolios_table(view: FrontierView) -> Table | None:
    if not view.portfolios:
        return None
    shown = [_portfolio(view, _name(row), row) for row in view.portfolios]
    facts = list(dict.fromkeys(fact for each in shown for fact in each.facts))
    assets = list(dict.fromkeys(asset for each in shown for asset in each.weights))
    columns = [Column("", [*facts, *map(label, assets)], numeric=False)]
    for each in shown:
        weights = (whole_percent(each.weights.get(asset, 0.0)) for asset in assets)
        columns.append(Column(each.name, [*(each.facts.get(f, BLANK) for f in facts), *weights]))
    return Table(
        "Particular mixes, measured as the frontier is",
        f"Returns are {view.points[0]['return_measure']}, a year. A glide path is shown at its "
        "starting weights."
        if view.current
        else "The weights are shares of the assets.",
        columns,
        "frontier_portfolios",
    )


def _backdrop(view: FrontierView) -> list[Trace]:
    """Return what stands beside the frontier: the other universe's, and the named mixes."""
    traces = []
    if not (other := view.other_curve).empty:
        name = label(other["universe"].iloc[0])
        traces.append(_curve(name, other, GREY, "dash"))
    if not (resampled := view.rows("resampled_frontier")).empty:
        traces.append(_curve("Resampled", resampled, INK, "dot"))
    mixes = [row for row in view.portfolios if row["kind"] == "mix"]
    colours = series_colours(row["portfolio"] for row in mixes)
    for row in mixes:
        # The current mix is the larger, to show behind a glide path that starts from it.
        shape = ("diamond", 17) if row["is_current"] else ("square", 8)
        at = [row["risk"]], [row["expected_return"]]
        traces.append(dots(_name(row), *at, colours[row["portfolio"]], *shape))
    return traces


def _curve(name: str, rows: pd.DataFrame, colour: str, dash: str) -> Trace:
    return line(name, rows["risk"], rows["expected_return"], colour, dash) | {"mode": "lines"}


def _first_pick(view: FrontierView) -> int:
    """Return the place of the point that earns what the current mix does, or else the middle."""
    if not view.current:
        return len(view.points) // 2
    return int((view.curve["expected_return"] - view.current["expected_return"]).abs().argmin())


def _portfolio(view: FrontierView, name: str, row: Row) -> Portfolio:
    known = {key: cell for key, cell in row.items() if isinstance(cell, float | int)}
    known = {key: cell for key, cell in known.items() if not math.isnan(cell)}
    facts = {
        capital(view.return_name): percent(row["expected_return"]),
        capital(view.risk_name): view.risk(row),
    }
    if "asset_return" in known:
        facts["Expected return of the assets"] = percent(row["asset_return"])
    if "deficit_probability" in known:
        facts["Chance of a deficit, before contributions"] = chance(row["deficit_probability"])
    if "sharpe" in known:
        facts["Sharpe ratio"] = fixed(row["sharpe"], 2)
    hedges = (key for key in known if key.startswith("hedge:"))
    facts |= {capital(_holding(key)): whole_percent(row[key]) for key in hedges}
    return Portfolio(name, facts, weights_of(row))


def _name(row: Row) -> str:
    return label(row["portfolio"]) + ("" if row["within_limits"] else " (outside the limits)")


def _holding(column: str) -> str:
    kind, _, name = column.partition(":")
    return f"{name} hedge" if kind == "hedge" else words(name)
