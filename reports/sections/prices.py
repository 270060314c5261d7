"""What longevity protection is worth, under each pricing principle."""

import pandas as pd

from reports.content import (
    Choices,
    Finding,
    KeyFigure,
    Section,
    Table,
    ViewMap,
    figures_column,
    names_column,
)
from reports.formats import Money, money
from reports.palette import asset_colours
from reports.results import Results, Row, groups, records, row_with_least
from reports.sections.price_exhibits import instrument_exhibits, loading_text, premium_text
from reports.wording import label, quoted, words

_UNIT_NOTIONAL = 100


def prices(results: Results) -> Section | None:
    if "prices" not in results:
        return None
    colours = asset_colours(results)
    table = results["prices"]
    # A quote's price is as uncertain as its best estimate, but only its loading is premium.
    share = table["loading"].abs().where(table["principle"].isin(["quote", "best-estimate"]), 1)
    table = table.assign(premium_error=share * table["std_error"])
    instruments = groups(table, "instrument")
    views: ViewMap = {
        (label(name),): instrument_exhibits(results, name, rows, colours[name])
        for name, rows in instruments
    }
    used = table[table["used"]]
    return Section(
        "Prices",
        "What is longevity protection worth?",
        [_overview(used), Choices(("Instrument",), views)],
        [_finding(name, rows, Money.of(results)) for name, rows in instruments],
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


def _finding(name: str, rows: pd.DataFrame, cash: Money) -> Finding:
    loaded = rows[rows["principle"] != "best-estimate"]
    rows = rows if loaded.empty else loaded
    ends = [row_with_least(rows, sign * rows["premium"]) for sign in (1, -1)]
    low, high = (
        loading_text(row["loading"], row["premium_error"], row["best_estimate"]) for row in ends
    )
    subject = f"The {_kind(ends[0]['kind'])} {quoted(name)} carries a risk premium of"
    if low == high:
        row = row_with_least(rows, (rows["principle"] != "quote").astype(float))
        gist, sentence = (
            low,
            f"{subject} {low} of its best estimate{_amount(row, cash)}, {_by(row)}.",
        )
    else:
        gist = f"{low} to {high}"
        sentence = (
            f"{subject} {low} of its best estimate{_amount(ends[0], cash)}, {_by(ends[0])}, but "
            f"{high}{_amount(ends[1], cash)}, {_by(ends[1])}."
        )
    return Finding(f"The price of {quoted(name)}", f"{gist} premium", sentence)


def _by(row: Row) -> str:
    return "as quoted" if row["principle"] == "quote" else f"by {words(row['principle'])}"


def _amount(row: Row, cash: Money) -> str:
    """Return the premium in money, which says nothing if the study left the notional at 1."""
    if abs(row["best_estimate"]) < _UNIT_NOTIONAL:
        return ""
    return f", or {cash(row['premium'], row['premium_error'])}"


def _kind(kind: str) -> str:
    names = {"annuity-linked": "hypothetical annuity-linked security", "q-forward": "q-forward"}
    return names.get(kind, kind.replace("-", " "))


def _overview(used: pd.DataFrame) -> Table:
    columns = [
        names_column("Instrument", used["instrument"]),
        names_column("Kind", map(_kind, used["kind"])),
        names_column("Priced by", used["principle"]),
        figures_column("Best estimate", money, used["best_estimate"], used["std_error"]),
        figures_column("Risk premium", premium_text, used["premium"], used["premium_error"]),
        figures_column(
            "Loading", loading_text, used["loading"], used["premium_error"], used["best_estimate"]
        ),
    ]
    return Table(
        "The prices at which this study trades",
        "The loading is the premium over the best estimate: for a swap, its one-off fee."
        + " A q-forward's holder pays the death rate, so its best estimate is negative."
        * bool((used["kind"] == "q-forward").any())
        + " Where the study gives no notional, amounts are for a notional of 1."
        * bool((used["best_estimate"].abs() < _UNIT_NOTIONAL).any()),
        columns,
        "prices",
    )
