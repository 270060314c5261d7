"""The charts and the table of one frontier."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from reports.content import Chart, Column, Explorer, Pick, Redrawn, Table
from reports.formats import BLANK, chance, fixed, interval, percent, whole_percent
from reports.marks import Trace, bars, dots, line, spans, unlisted
from reports.palette import GREY, INK, NAVY, series_colours, series_order, weight_columns
from reports.plotting import NAMES, Axis, plot
from reports.results import Row, records
from reports.sections.frontier_view import FrontierView, holding_label, holding_name, weights_of
from reports.wording import capital, label, listing, words


def explorer(view: FrontierView, colours: dict[str, str]) -> Explorer:
    optimal = [row for row in view.portfolios if row["kind"] == "optimal"]
    rows = sorted(
        [*view.points, *view.portfolios], key=lambda row: round(row["expected_return"], 9)
    )
    places = {id(row): place for place, row in enumerate(rows)}

    def pickable(name: str, chosen: list[Row], *style: Any) -> Trace:
        at = [row["risk"] for row in chosen], [row["expected_return"] for row in chosen]
        marks = dots(name, *at, *(style or (NAVY, "circle", 6)))
        return marks | {"customdata": [places[id(row)] for row in chosen]}

    mixes = [row for row in view.portfolios if row["kind"] == "mix"]
    order = [*series_order(view.results, "mix"), *(row["portfolio"] for row in mixes)]
    mix_colours = series_colours(order)
    # The current mix is the larger, to show behind a glide path that starts from it.
    shapes = {True: ("diamond", 17), False: ("square", 8)}
    name = "Efficient mixes" if view.other_curve.empty else label(view.universe)
    joined = {"mode": "lines+markers", "line": {"color": NAVY, "width": 2.2}}
    traces = [
        *_other_curves(view),
        pickable(name, view.points) | joined,
        unlisted(pickable("Particular mixes", optimal)),
        *(
            pickable(_name(row), [row], mix_colours[row["portfolio"]], *shapes[row["is_current"]])
            for row in mixes
        ),
    ]
    x = Axis(capital(view.points[0]["risk_label"]), "share")
    figure = plot(traces, x, Axis(capital(view.return_title), "share"))
    figure["layout"]["height"] = 380
    claim = view.gain_on_current() or view.longevity_effect()
    chart = Chart(
        f"frontier/{view.name}",
        capital(claim[1] if claim else view.reach()),
        "Each dot is the mix with the least risk for its return, within the study's limits. Up "
        "and to the left is better."
        + " A tail loss below zero is a gain."
        * (view.points[0]["risk"] < 0),
        figure,
        "frontier",
    )
    beside = view.current or view.portfolio("minimum-risk")
    shown, bands = [_portfolio(view, row) for row in rows], _bands(view)
    if bands:
        shown = [
            replace(each, linked=_ranges(view, bands, row))
            for each, row in zip(shown, rows, strict=True)
        ]
    return Explorer(
        chart,
        shown,
        places[id(_first_pick(view))],
        _portfolio(view, beside) if beside else None,
        {asset: colours[asset] for asset in weights_of(view.points[0])},
        _stability_chart(view, bands, colours) if bands else None,
    )


def weights_chart(view: FrontierView, colours: dict[str, str]) -> Chart:
    curve = view.curve
    held = {a: c for a, c in weight_columns(curve.columns).items() if curve[c].abs().max() > 1e-4}
    traces = [bars(label(a), curve["point"], curve[c], colours[a]) for a, c in held.items()]
    safest, boldest = (weights_of(view.points[end]) for end in (0, -1))
    first, last = (max(each, key=lambda asset: each[asset]) for each in (safest, boldest))
    short = (
        " Below zero is a short position." if curve[list(held.values())].min().min() < -1e-4 else ""
    )
    hedges = listing(
        f"{holding_name(key)} at {whole_percent(ratio)}"
        for key, ratio in view.points[0].items()
        if key.startswith("hedge:") and ratio > 0.005
    )
    x = Axis("Point on the frontier (0 is the safest)", "year")
    return Chart(
        f"weights/{view.name}",
        f"The safest mix leans on {words(first)} ({whole_percent(safest[first])}), and the "
        f"boldest on {words(last)} ({whole_percent(boldest[last])})",
        f"Each bar is one point of the frontier.{short}"
        + (f" The safest also has {hedges}." if hedges else ""),
        plot(traces, x, Axis("Share of the assets", "share"), stacked=True),
        "frontier",
    )


def _bands(view: FrontierView) -> dict[int, list[Row]]:
    """Return, for each point, the range of each holding over the model's re-estimates."""
    bands: dict[int, list[Row]] = {}
    for row in records(view.rows("weight_stability")):
        bands.setdefault(row["point"], []).append(row)
    return bands


def _ranges(view: FrontierView, bands: dict[int, list[Row]], picked: Row) -> Redrawn:
    """Set a portfolio's holdings against the ranges at the point with the nearest return."""
    near = min(view.points, key=lambda row: abs(row["expected_return"] - picked["expected_return"]))
    point: int = (picked if "point" in picked else near)["point"]
    rows = bands[point]
    widest = max(rows, key=lambda row: row["p95"] - row["p5"])
    where = f"At point {point}" + ("" if "point" in picked else ", the nearest to the mix picked")
    x = [*([row["p5"], row["p95"]] for row in rows), [picked[row["holding"]] for row in rows]]
    return Redrawn(
        f"{where}, the least certain holding is {holding_name(widest['holding'])}: anywhere from "
        f"{interval(widest['p5'], widest['p95'], whole_percent)}",
        [[round(100 * share, 1) for share in trace] for trace in x],
    )


def _stability_chart(
    view: FrontierView, bands: dict[int, list[Row]], colours: dict[str, str]
) -> Chart:
    rows, first = next(iter(bands.values())), _ranges(view, bands, _first_pick(view))
    names = [holding_label(row["holding"]) for row in rows]
    marks = [colours.get(row["holding"].removeprefix("weight:"), NAVY) for row in rows]
    *ranges, held = ([points / 100 for points in trace] for trace in first.x)
    low, high = zip(*ranges, strict=True)
    traces = [*spans(names, low, high, marks), dots("Picked mix", held, names, marks)]
    return Chart(
        f"stability/{view.name}",
        first.finding,
        f"The model was estimated again {rows[0]['draws']:.0f} times on resampled history. The "
        "dots are the mix picked above, and each bar holds 9 in 10 of the re-estimates' answers.",
        plot(traces, Axis("Weight or hedge ratio", "share"), NAMES),
        "weight_stability",
    )


def portfolios_table(view: FrontierView, colours: dict[str, str]) -> Table | None:
    if not view.portfolios:
        return None
    shown = [_portfolio(view, row) for row in view.portfolios]
    facts = list(dict.fromkeys(fact for each in shown for fact in each.facts))
    assets = list(dict.fromkeys(asset for each in shown for asset in each.weights))
    swatches = [""] * len(facts) + [colours[asset] for asset in assets]
    columns = [Column("", [*facts, *map(label, assets)], False, swatches)]
    for each in shown:
        weights = (whole_percent(each.weights.get(asset, 0.0)) for asset in assets)
        columns.append(Column(each.name, [*(each.facts.get(f, BLANK) for f in facts), *weights]))
    glides = any(view.results.rows("mixes").get("glides_to", []))
    return Table(
        "Particular mixes, measured as the frontier is",
        "The weights are shares of the assets."
        + " A glide path is shown as it stands today." * glides,
        columns,
        "frontier_portfolios",
    )


def _other_curves(view: FrontierView) -> list[Trace]:
    """Return the frontier of the other universe, and the resampled one."""
    traces = []
    if not (other := view.other_curve).empty:
        traces.append(_curve(label(other["universe"].iloc[0]), other, GREY, "dash"))
    if not (resampled := view.rows("resampled_frontier")).empty:
        traces.append(_curve("Resampled", resampled, INK, "dot"))
    return traces


def _curve(name: str, rows: pd.DataFrame, colour: str, dash: str) -> Trace:
    # With no hover of its own, it cannot take a click from the frontier that it may lie on.
    trace = line(name, rows["risk"], rows["expected_return"], colour, dash)
    return trace | {"mode": "lines", "hoverinfo": "skip"}


def _first_pick(view: FrontierView) -> Row:
    """Return the frontier's answer to the current mix, or its best trade-off, or its middle."""
    named = view.better_mix or view.portfolio("same-return") or view.portfolio("maximum-sharpe")
    return named or view.points[len(view.points) // 2]


def _portfolio(view: FrontierView, row: Row) -> Pick:
    known = {key: cell for key, cell in row.items() if isinstance(cell, float | int)}
    known = {key: cell for key, cell in known.items() if not math.isnan(cell)}
    facts = {
        capital(view.return_name): percent(row["expected_return"]),
        capital(view.risk_title): view.risk(row),
    }
    if "asset_return" in known:
        facts["Expected return of the assets, compounded"] = percent(row["asset_return"])
    if "deficit_probability" in known:
        facts["Chance of a deficit, before contributions"] = chance(row["deficit_probability"])
    if "sharpe" in known:
        facts["Investor's Sharpe ratio, a year"] = fixed(row["sharpe"], 2)
    hedges = (key for key in known if key.startswith("hedge:"))
    facts |= {holding_label(key): whole_percent(row[key]) for key in hedges}
    return Pick(_name(row), facts, weights_of(row))


def _name(row: Row) -> str:
    if "portfolio" not in row:
        return f"Point {row['point']}"
    return label(row["portfolio"]) + ("" if row["within_limits"] else " (outside the limits)")
