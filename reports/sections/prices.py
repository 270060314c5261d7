"""What longevity protection is worth, under each pricing principle."""

import pandas as pd

from reports.content import (
    Chart,
    Exhibit,
    Finding,
    KeyFigure,
    Section,
    Table,
    ViewMap,
    Views,
    figures_column,
    names_column,
    text_column,
)
from reports.formats import (
    estimate,
    fixed,
    interval,
    label,
    money,
    number,
    percent,
    quoted,
    words,
)
from reports.palette import asset_colours
from reports.plotting import Axis, band, line, plot, ranking
from reports.results import Results, Row, groups, records, row_with_least

_UNIT_NOTIONAL = 100


def prices(results: Results) -> Section | None:
    if "prices" not in results:
        return None
    colours = asset_colours(results)
    table = results["prices"]
    # A quote's price is as uncertain as its best estimate, but only its loading is premium.
    share = table["loading"].abs().where(table["principle"] == "quote", 1)
    table = table.assign(premium_error=share * table["std_error"])
    instruments = groups(table, "instrument")
    views: ViewMap = {
        (label(name),): _exhibits(results, name, rows, colours[name]) for name, rows in instruments
    }
    used = table[table["used"]]
    return Section(
        "Prices",
        "What is longevity protection worth?",
        [_overview(used), Views(("Instrument",), views)],
        [_finding(name, rows) for name, rows in instruments],
        [
            KeyFigure(
                f"Risk premium of {row['instrument']}",
                row["premium"],
                "money",
                row["premium_error"],
            )
            for row in records(used)
        ],
        "The best estimate is what an instrument is expected to pay, in today's money. The risk "
        "premium is what the buyer pays on top, for shedding the risk.",
    )


def _finding(name: str, rows: pd.DataFrame) -> Finding:
    loaded = rows[rows["principle"] != "best-estimate"]
    rows = rows if loaded.empty else loaded
    ends = [row_with_least(rows, sign * rows["premium"]) for sign in (1, -1)]
    low, high = (
        _loading(row["loading"], row["premium_error"], row["best_estimate"]) for row in ends
    )
    subject = f"The {_kind(ends[0]['kind'])} {quoted(name)} carries a risk premium of"
    if low == high:
        source = "as quoted" if (rows["principle"] == "quote").any() else _by(ends[0])
        gist, sentence = low, f"{subject} {low} of its best estimate{_amount(ends[0])}, {source}."
    else:
        gist = f"{low} to {high}"
        sentence = (
            f"{subject} {low} of its best estimate{_amount(ends[0])}, {_by(ends[0])}, but "
            f"{high}{_amount(ends[1])}, {_by(ends[1])}."
        )
    return Finding(f"The price of {name}", f"{gist} premium", sentence)


def _by(row: Row) -> str:
    return "as quoted" if row["principle"] == "quote" else f"by {words(row['principle'])}"


def _amount(row: Row) -> str:
    """Return the premium in money, which says nothing if the study left the notional at 1."""
    if abs(row["best_estimate"]) < _UNIT_NOTIONAL:
        return ""
    return f", or {_premium(row['premium'], row['premium_error'])}"


def _kind(kind: str) -> str:
    names = {"annuity-linked": "hypothetical annuity-linked security", "q-forward": "q-forward"}
    return names.get(kind, kind.replace("-", " "))


def _overview(used: pd.DataFrame) -> Table:
    columns = [
        names_column("Instrument", used["instrument"]),
        names_column("Kind", map(_kind, used["kind"])),
        names_column("Priced by", used["principle"]),
        figures_column("Best estimate", money, used["best_estimate"], used["std_error"]),
        figures_column("Risk premium", _premium, used["premium"], used["premium_error"]),
        figures_column(
            "Loading", _loading, used["loading"], used["premium_error"], used["best_estimate"]
        ),
    ]
    return Table(
        "The prices at which this study trades",
        "The loading is the premium over the best estimate."
        + " A q-forward's holder pays the death rate, so its best estimate is negative."
        * bool((used["kind"] == "q-forward").any())
        + " Where the study gives no notional, amounts are for a notional of 1."
        * bool((used["best_estimate"].abs() < _UNIT_NOTIONAL).any()),
        columns,
        "prices",
    )


def _premium(premium: float, error: float) -> str:
    return estimate(premium, "money", error)


def _loading(loading: float, error: float, best_estimate: float) -> str:
    decimals = 2 if abs(loading) < 0.1 else 1
    return percent(loading, decimals, error / abs(best_estimate) if best_estimate else 0.0)


def _exhibits(results: Results, name: str, rows: pd.DataFrame, colour: str) -> list[Exhibit]:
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
    low, high = (money(end) for end in (rows["premium"].min(), rows["premium"].max()))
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
        plot(traces, Axis("Years from now", "year"), Axis(results.money_title("Payment"), "money")),
        "instrument_cash_flows",
    )


def _price_table(results: Results, name: str, rows: pd.DataFrame) -> Table:
    errors = rows["premium_error"]
    per_bp = (rows["spread_bp"] / rows["premium"]).abs()
    columns = [
        text_column("Principle", _principles(rows)),
        figures_column("Price", money, rows["price"], rows["std_error"]),
        figures_column("Risk premium", _premium, rows["premium"], errors),
        figures_column("Loading", _loading, rows["loading"], errors, rows["best_estimate"]),
        figures_column(
            "Spread (bp a year)", lambda bp, e: fixed(bp, 1, e), rows["spread_bp"], errors * per_bp
        ),
    ]
    if rows["fixed_rate"].notna().any():
        columns.append(figures_column("Fixed rate", lambda q: percent(q, 3), rows["fixed_rate"]))
    columns.append(text_column("Conventions", rows["conventions"]))
    reading = ["A negative spread is a yield below the curve: the dearer, the lower."]
    for row in records(results.rows("quotes", instrument=name)):
        reading.append(
            f"The quote implies a Wang λ of {number(row['implied_lambda'], digits=2)} and a Sharpe "
            f"ratio of {number(row['implied_sharpe_ratio'], digits=2)}."
        )
    for row in records(results.rows("price_ranges", instrument=name)):
        seller, buyer = (
            money(row[side] - row["best_estimate"]) for side in ("seller_minimum", "buyer_maximum")
        )
        reading.append(
            f"By equivalent utility, a seller needs a premium of {seller} and a buyer would pay "
            f"{buyer}, so {'a deal is possible' if row['room'] >= 0 else 'no price suits both'}"
            + (
                f" (the {row['assumed']} is assumed to be like the other side)."
                if row["assumed"]
                else "."
            )
        )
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
