"""A longevity swap, a buy-in, or neither, side by side."""

import math
from collections.abc import Callable

from reports.content import Column, Finding, KeyFigure, Section, Table, text_column
from reports.formats import BLANK, Z_95, Money, chance, fine_percent, fixed, percent, whole_percent
from reports.results import Results, Row, records
from reports.sections.hedge_verdict import fee_range
from reports.wording import capital, label, listing, plural, quoted, words

_UNLIMITED_HEADROOM = 10_000
_WHAT = {
    "swap": "A swap pays the fund if the members that it covers live longer than expected; the "
    "fund keeps its assets.",
    "buy-in": "A buy-in hands assets to an insurer, who then pays those members' pensions, so the "
    "fund sheds their market risk too, and has less left to grow.",
}


def risk_transfer(results: Results) -> Section | None:
    if "risk_transfer" not in results:
        return None
    rows, cash = records(results.rows("risk_transfer")), Money.of(results)
    neither, *options = rows
    aim = _aim(results, neither)
    sentences = [_WHAT[kind] for kind in dict.fromkeys(row["kind"] for row in options)]
    sentences += [f"Each is tested here beside the {quoted(words(neither['mix']))} mix."]
    sentences += [_option(row, neither, aim) for row in options]
    sentences += ["The prices are those quoted, and the insurer is taken never to fail."]
    gist = _gist(options)
    detail = Table(
        gist,
        "Each change is against neither, on the same paths, with its 95% margin. At the neutral "
        "fee, the average shortfall is the same as with neither.",
        _detail(rows),
        "risk_transfer",
    )
    figures = [
        KeyFigure(
            f"{quoted(row['option'])}: change in the chance of {aim}",
            row["target_change"],
            "share",
            row["target_change_error"],
        )
        for row in options
    ]
    finding = Finding(
        "Swap or buy-in", gist, " ".join(sentences), [], _side_by_side(rows, aim, cash)
    )
    return Section("Swap or buy-in", "A swap, a buy-in, or neither?", [detail], [finding], figures)


def _aim(results: Results, row: Row) -> str:
    if results.setting("fund", "target"):
        return f"reaching the target by {row['target_year']}"
    return f"{whole_percent(row['target_ratio'])} funding by {row['target_year']}"


def _named(row: Row) -> str:
    name = quoted(words(row["option"]))
    return f"the {row['kind']}" if row["option"] == row["kind"] else name


def _gist(options: list[Row]) -> str:
    for ruling in ("worth its fee", "too close to call"):
        if names := [_named(row) for row in options if row["verdict"] == ruling]:
            said = f"is {ruling}" if len(names) == 1 else f"are {ruling.replace('its', 'their')}"
            return capital(f"{listing(names)} {said}")
    if all(row["verdict"] == "not worth its fee" for row in options):
        return "Not at these prices"
    return "It depends on how much the risk would hurt"


def _option(row: Row, neither: Row, aim: str) -> str:
    ruling = (
        "has no safer mix to be weighed against"
        if row["verdict"] == "undecided"
        else f"is {row['verdict']}"
    )
    before, after = (chance(each["target_probability"]) for each in (neither, row))
    if before == after or abs(row["target_change"]) <= Z_95 * row["target_change_error"]:
        effect = f"makes no clear change to the chance of {aim}"
    else:
        verb = "raises" if row["target_change"] > 0 else "lowers"
        effect = f"{verb} the chance of {aim} from {before} to {after}"
    return capital(f"{_named(row)} {ruling} as a way to shed risk, and {effect}.")


def _side_by_side(rows: list[Row], aim: str, cash: Money) -> list[Column]:
    years = plural(rows[0]["horizon"], "year")

    def of_cover(cell: Callable[[Row], str]) -> Callable[[Row], str]:
        return lambda row: BLANK if row["kind"] == "neither" else cell(row)

    lines: dict[str, Callable[[Row], str]] = {
        "Value of the pensions covered": of_cover(lambda row: cash(row["covered"])),
        "Assets handed over today": of_cover(
            lambda row: cash(row["premium"]) if row["premium"] else "None"
        ),
        "Price above that value": of_cover(lambda row: cash(row["cost"])),
        "The same as a one-off fee": of_cover(lambda row: fine_percent(row["fee"])),
        "Break-even fee, against safer assets": of_cover(
            lambda row: fine_percent(row["break_even_fee"])
        ),
        "Its range, given the model's doubts": of_cover(
            lambda row: fee_range(row["break_even_low"], row["break_even_high"], row["fee"])
        ),
        f"1-in-20 loss from longer lives within {years}, in today's money": lambda row: cash.rough(
            row["loss_95"] - row["loss_95_removed"]
        ),
        f"Typical swing in the surplus over {years}, in today's money": lambda row: cash(
            row["hedged_volatility"]
        ),
        f"Chance of {aim}": lambda row: chance(row["target_probability"]),
        "Average shortfall then, in points of funding": lambda row: fixed(
            100 * row["mean_shortfall"]
        ),
        "Rise in interest rates that collateral can withstand": _headroom,
    }
    options = (Column(label(row["option"]), [cell(row) for cell in lines.values()]) for row in rows)
    return [text_column("Option", lines), *options]


def _headroom(row: Row) -> str:
    if row["headroom_bp"] >= _UNLIMITED_HEADROOM:
        return "Any"
    return f"{fixed(row['headroom_bp'] / 100)} points"


def _detail(rows: list[Row]) -> list[Column]:
    def change(name: str) -> list[str]:
        pairs = ((100 * row[name], 100 * Z_95 * row[f"{name}_error"]) for row in rows[1:])
        return [
            BLANK,
            *(
                f"{'+' * (gap >= 0.005)}{fixed(gap, 2)} (±{fixed(margin, 2)})"
                for gap, margin in pairs
            ),
        ]

    def fees(name: str, error: str) -> list[str]:
        return [
            BLANK if math.isnan(row[name]) else fine_percent(row[name], row[error]) for row in rows
        ]

    return [
        text_column("Option", (label(row["option"]) for row in rows)),
        text_column("Verdict", [BLANK, *(capital(row["verdict"]) for row in rows[1:])]),
        Column("Change in the chance of the target, points", change("target_change")),
        Column("Change in the average shortfall, points", change("shortfall_change")),
        Column(
            "Chance of a collateral breach", [percent(row["breach_probability"]) for row in rows]
        ),
        Column("Its change, points", change("breach_change")),
        Column(
            "Neutral fee, one-off, % of the pensions covered",
            fees("neutral_fee", "neutral_fee_error"),
        ),
    ]
