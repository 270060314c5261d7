"""What a hedge leaves, what it costs, and how it fares if the model is wrong."""

from reports.content import Chart
from reports.formats import fine_percent, interval, rough_money, whole_percent
from reports.marks import bars, dots, labelled, lines_by, spans
from reports.palette import ALERT, NAVY, series_colours, series_order
from reports.plotting import NAMES, Axis, plot
from reports.results import Results, groups, row_with_least
from reports.wording import label, quoted, words

_SOURCES = {
    "trend": ("the national trend", NAVY),
    "basis": ("members differing from the nation", "#6699cc"),
    "level": ("an error in the fund's own life table", "#997700"),
    "sampling": ("chance in who dies", "#c3cbd4"),
}


def fee_chart(results: Results) -> Chart | None:
    if "hedge_break_even" not in results:
        return None
    rows = results.rows("hedge_break_even", strategy=_leader(results))
    if (rows := rows[rows["verdict"] != "undecided"]).empty:
        return None
    fee, most = rows["fee"].iloc[0], rows["break_even_high"].max()
    names = [label(mix) for mix in rows["mix"]]
    traces = [
        *spans(names, rows["break_even_low"], rows["break_even_high"], [NAVY] * len(rows)),
        labelled(
            dots("Break-even fee", rows["break_even_fee"], names),
            map(fine_percent, rows["break_even_fee"]),
        ),
        labelled(
            dots("The fee", rows["fee"], names, ALERT, "diamond"),
            map(fine_percent, rows["fee"]),
            "bottom center",
        ),
    ]
    limit = f"it could be worth up to {fine_percent(most)}" if most > 0 else "it is worth nothing"
    mixes = quoted(words(rows["mix"].iloc[0])) if len(rows) == 1 else "the mixes shown"
    return Chart(
        "hedge/fee",
        f"{quoted(label(_leader(results)))} costs {fine_percent(fee)}; with {mixes} {limit}",
        "Each band spans the break-even fees that the model cannot rule out for a mix. A fee to "
        "its right is not worth paying, and one inside it is too close to call.",
        plot(traces, Axis("One-off fee, as a share of the pensions covered", "share"), NAMES),
        "hedge_break_even",
    )


def residual_chart(results: Results) -> Chart | None:
    rows = results.rows("hedge_residual")
    if rows.empty:
        return None
    traces = [
        bars(
            label(_SOURCES[source][0]),
            part["share"],
            part["strategy"].map(label),
            _SOURCES[source][1],
        )
        for source, part in groups(rows, "source")
    ]
    left = rows[rows["strategy"] == _leader(results)]
    largest = row_with_least(left, -left["share"])
    return Chart(
        "hedge/residual",
        f"The largest risk that {quoted(words(_leader(results)))} leaves is from "
        f"{_SOURCES[largest['source']][0]}",
        "Shorter is better. A hedge on a national index can remove only the national trend.",
        plot(traces, Axis("Share of the variance left", "share"), NAMES, stacked=True),
        "hedge_residual",
    )


def cost_chart(results: Results) -> Chart | None:
    rows = results.rows("hedge_curve")
    if rows.empty or (own := rows[rows["strategy"] == _leader(results)]).empty:
        return None
    lowest = row_with_least(own, own["volatility"])
    traces = lines_by(rows, "strategy", "cost", "volatility", series_order(results, "strategy"))
    return Chart(
        "hedge/cost",
        f"{quoted(label(lowest['strategy']))} can cut the liabilities' volatility from "
        f"{interval(own['volatility'].iloc[0], lowest['volatility'], rough_money)}",
        "Each line scales a hedge from nothing to a hedge ratio of 100%. Where it flattens, more "
        "money buys little.",
        plot(
            traces,
            Axis(results.money_title("Cost of the hedge"), "money"),
            Axis(results.money_title("Volatility from longevity"), "money", from_zero=True),
        ),
        "hedge_curve",
    )


def model_risk_chart(results: Results) -> Chart | None:
    rows = results.rows("hedge_model_risk")
    if rows.empty or rows["model"].nunique() < 2 or "hedge_verdict" not in results:
        return None
    rows = rows[rows["strategy"].isin(results["hedge_verdict"]["strategy"])]
    colours = series_colours(rows["model"])
    traces = [
        bars(label(model), part["variance_reduction"], part["strategy"].map(label), colours[model])
        for model, part in groups(rows, "model")
    ]
    own = rows[rows["strategy"] == _leader(results)]["variance_reduction"]
    return Chart(
        "hedge/model-risk",
        f"Across mortality models, {quoted(words(_leader(results)))} removes "
        f"{interval(own.min(), own.max(), whole_percent)} of the variance",
        "The same trades, judged as if another model were true. The first is the study's own.",
        plot(traces, Axis("Longevity variance removed", "share"), NAMES),
        "hedge_model_risk",
    )


def collateral_chart(results: Results) -> Chart | None:
    rows = results.rows("hedge_collateral")
    if rows.empty or (own := rows[rows["strategy"] == _leader(results)]).empty:
        return None
    peak = row_with_least(own, -own["posted"])
    return Chart(
        "hedge/collateral",
        f"Under {quoted(words(peak['strategy']))}, the fund may have to post "
        f"{rough_money(peak['posted'])} of collateral",
        f"What is posted in each year is below the line with a chance of "
        f"{100 * results.setting('hedge', 'level'):g}%. The fund posts when people die sooner "
        "than expected.",
        plot(
            lines_by(rows, "strategy", "year", "posted", series_order(results, "strategy")),
            Axis("Years from now", "year"),
            Axis(results.money_title("Collateral posted"), "money", from_zero=True),
        ),
        "hedge_collateral",
    )


def _strategies(results: Results) -> list[str]:
    return list(results["hedge_verdict" if "hedge_verdict" in results else "hedge"]["strategy"])


def _leader(results: Results) -> str:
    return _strategies(results)[0]
