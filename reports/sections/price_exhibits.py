"""The charts and tables of one instrument."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from reports.content import Chart, Exhibit, Table, figures_column, names_column, text_column
from reports.formats import Money, estimate, fixed, interval, money, number, percent
from reports.marks import band, line
from reports.plotting import Axis, plot, ranking
from reports.results import Results, records, row_with_least
from reports.wording import label, quoted


def premium_text(premium: float, error: float) -> str:
    return estimate(premium, "money", error)


def loading_text(loading: float, error: float, best_estimate: float) -> str:
    decimals = 2 if abs(loading) < 0.1 else 1
    return percent(loading, decimals, error / abs(best_estimate) if best_estimate else 0.0)


def instrument_exhibits(
    results: Results, name: str, rows: pd.DataFrame, colour: str
) -> list[Exhibit]:
    candidates = (
        _premium_chart(results, name, rows, colour),
        _cash_flow_chart(results, name, colour),
        _price_table(results, name, rows),
        _parts_table(results.rows("price_parts", instrument=name)),
    )
    return [exhibit for exhibit in candidates if exhibit]


def _principles(rows: pd.DataFrame) -> list[str]:
    """Return the principles' names, numbered where one appears twice."""
    serial = rows.groupby("principle").cumcount() + 1
    repeated = rows["principle"].duplicated(keep=False)
    return [
        f"{label(name)} ({place})" if twice else label(name)
        for name, place, twice in zip(rows["principle"], serial, repeated, strict=True)
    ]


def _premium_chart(results: Results, name: str, rows: pd.DataFrame, colour: str) -> Chart | None:
    if len(rows) < 2:
        return None
    low, high = (Money.of(results)(end) for end in (rows["premium"].min(), rows["premium"].max()))
    return Chart(
        f"prices/{name}",
        f"Every principle gives a premium of {low}"
        if low == high
        else f"The premium runs from {low} to {high}, by the principle chosen",
        "There is no liquid market in longevity, so no principle is the right one. The spread "
        "between them is the room for negotiation.",
        ranking(
            _principles(rows),
            rows["premium"],
            Axis(results.money_title("Risk premium"), "money"),
            colour,
            money,
        ),
        "prices",
    )


def _cash_flow_chart(results: Results, name: str, colour: str) -> Chart | None:
    flows = results.rows("instrument_cash_flows", instrument=name)
    if flows.empty or (flows["expected"] != 0).sum() < 2:
        return None
    widest = row_with_least(flows, flows["p5"] - flows["p95"])
    traces = [
        band("9 in 10 outcomes", flows["year"], flows["p5"], flows["p95"], colour, 0.25),
        line("Expected", flows["year"], flows["expected"], colour),
    ]
    return Chart(
        f"cash-flows/{name}",
        f"The payments of {quoted(name)} are least certain in year {widest['year']}: "
        f"{interval(widest['p5'], widest['p95'], money)}",
        "The floating payments to the holder, not discounted.",
        plot(
            traces,
            Axis("Years from now", "year"),
            Axis(results.money_title("Payment"), "money", from_zero=True),
        ),
        "instrument_cash_flows",
    )


def _range_text(row: Mapping[str, Any]) -> str:
    seller, buyer = (
        money(row[side] - row["best_estimate"]) for side in ("seller_minimum", "buyer_maximum")
    )
    text = (
        f"By equivalent utility, the seller's minimum premium is {seller} and the buyer's maximum "
        f"is {buyer}"
    )
    if row["assumed"]:
        return (
            f"{text}, if the {row['assumed']} has the other side's wealth and risk aversion. To "
            f"see the room for a deal, describe the {row['assumed']} in the study."
        )
    return f"{text}, so {'a deal is possible' if row['room'] >= 0 else 'no price suits both'}."


def _price_table(results: Results, name: str, rows: pd.DataFrame) -> Table:
    errors = rows["premium_error"]
    per_bp = (rows["spread_bp"] / rows["premium"]).abs()
    columns = [
        text_column("Principle", _principles(rows)),
        figures_column("Price", money, rows["price"], rows["std_error"]),
        figures_column("Risk premium", premium_text, rows["premium"], errors),
        figures_column("Loading", loading_text, rows["loading"], errors, rows["best_estimate"]),
        figures_column(
            "Spread (bp a year)", lambda bp, e: fixed(bp, 1, e), rows["spread_bp"], errors * per_bp
        ),
    ]
    if rows["fixed_rate"].notna().any():
        rates = {"Expected rate": rows["expected_rate"], "Fixed rate": rows["fixed_rate"]}
        columns += [figures_column(n, lambda q: percent(q, 3), each) for n, each in rates.items()]
    columns.append(text_column("Conventions", rows["conventions"]))
    reading = ["A negative spread is a yield below the curve: the dearer, the lower."]
    for row in records(results.rows("quotes", instrument=name)):
        reading.append(
            f"The quote implies a Wang λ of {number(row['implied_lambda'], digits=2)} and a Sharpe "
            f"ratio of {number(row['implied_sharpe_ratio'], digits=2)} on each year's longevity "
            "shock, which is not the seller's ratio under Longevity hedge."
        )
    reading += map(_range_text, records(results.rows("price_ranges", instrument=name)))
    return Table(
        f"The price of {quoted(name)} under each principle", " ".join(reading), columns, "prices"
    )


def _parts_table(rows: pd.DataFrame) -> Table | None:
    if rows.empty:
        return None
    columns = [
        names_column("Principle", rows["principle"]),
        names_column("Figure", rows["part"]),
        figures_column("Value", number, rows["value"]),
    ]
    return Table("What lies behind these prices", "", columns, "price_parts", folded=True)
