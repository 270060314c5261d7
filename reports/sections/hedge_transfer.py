"""A longevity swap, a buy-in, or neither, side by side."""

import math
from collections.abc import Callable

from reports.content import Column, Finding, KeyFigure, Section, Table, text_column
from reports.descriptions import less_its_cover
from reports.formats import BLANK, Z_95, Money, chance, fine_percent, fixed, percent, whole_percent
from reports.results import Results, Row, records
from reports.scoreboard import basis_name, leading_basis
from reports.sections.hedge_verdict import fee_range
from reports.wording import capital, label, listing, plural, quoted, words

_UNLIMITED_HEADROOM = 10_000
_SLIGHT = 0.005
_RULINGS = {
    "worth its fee": "sheds risk more cheaply than safer assets would",
    "not worth its fee": "costs more than shedding as much risk by safer assets",
    "too close to call": "may or may not shed risk more cheaply than safer assets would",
    "undecided": "may shed more risk than safer assets could",
}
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
    bare = less_its_cover(results, neither["mix"])
    sentences += [f"The comparison starts from the {quoted(words(neither['mix']))} mix{bare}."]
    for row in options:
        sentences += [_option(row, neither, aim), *_first_day(results, row, neither)]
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


def buy_in_rulings(results: Results) -> list[str]:
    """Return a sentence on each buy-in on offer: its fee, and what it does to the target."""
    rows = records(results.rows("risk_transfer"))
    return [
        _option(row, rows[0], _aim(results, row), _start(results, row))
        for row in rows
        if row["kind"] == "buy-in"
    ]


def swap_drawbacks(results: Results) -> list[str]:
    """Return a sentence on each swap that may be worth its fee, yet sets the target back."""
    return [
        f"Taking {_named(row)} {loss}."
        for row in records(results.rows("risk_transfer", kind="swap"))
        if row["verdict"] != "not worth its fee" and (loss := loss_of_target(results, row))
    ]


def loss_of_target(results: Results, row: Row) -> str:
    """Return a clause on how a quote clearly lowers the chance of the target, or nothing."""
    after = chance(row["target_probability"])
    before = chance(row["target_probability"] - row["target_change"])
    if _moves_target(row) >= 0 or before == after:
        return ""
    return f"cuts the chance of {_aim(results, row)} from {before} to {after}{_start(results, row)}"


def _start(results: Results, row: Row) -> str:
    """Where today's mix has cover of its own, the chance before a quote is not today's."""
    bare = less_its_cover(results, row["mix"])
    return f" (starting from today's mix{bare})" if bare else ""


def _aim(results: Results, row: Row) -> str:
    if results.setting("fund", "target"):
        return f"reaching the target by {row['target_year']}"
    return f"{whole_percent(row['target_ratio'])} funding by {row['target_year']}"


def _named(row: Row) -> str:
    own = "" if row["option"] == row["kind"] else f" {quoted(words(row['option']))}"
    return f"the {row['kind']}{own}"


def _moves_target(row: Row) -> int:
    """Return 1 if it clearly raises the chance of the target, −1 if it lowers it, and else 0."""
    if abs(change := row["target_change"]) <= max(Z_95 * row["target_change_error"], _SLIGHT):
        return 0
    return 1 if change > 0 else -1


def _gist(options: list[Row]) -> str:
    for ruling in ("worth its fee", "too close to call"):
        if rows := [row for row in options if row["verdict"] == ruling]:
            names, many = listing([_named(row) for row in rows]), len(rows) > 1
            if ruling == "worth its fee" and (dear := [r for r in rows if _moves_target(r) < 0]):
                names = listing([_named(row) for row in dear])
                return capital(f"{names} would shed risk cheaply, but make the target less likely")
            said = f"are {ruling.replace('its', 'their')}" if many else f"is {ruling}"
            return capital(f"{names} {said}")
    if all(row["verdict"] == "not worth its fee" for row in options):
        return "Not at these prices"
    return "It depends on how much the risk would hurt"


def _option(row: Row, neither: Row, aim: str, start: str = "") -> str:
    before, after = (chance(each["target_probability"]) for each in (neither, row))
    if before == after or not (move := _moves_target(row)):
        effect = f"and makes little change to the chance of {aim}"
    else:
        against = row["verdict"] == ("worth its fee" if move < 0 else "not worth its fee")
        verb = f"{'but' if against else 'and'} {'raises' if move > 0 else 'lowers'}"
        effect = f"{verb} the chance of {aim} from {before} to {after}"
    return capital(f"{_named(row)} {_RULINGS[row['verdict']]}, {effect}{start}.")


def _first_day(results: Results, row: Row, neither: Row) -> list[str]:
    """A buy-in is paid for at its price, and counts at once at what each basis makes of it."""
    bases = {leading_basis(results): "funding_ratio"}
    if aimed_at := (results.setting("fund", "target") or {}).get("basis"):
        bases[aimed_at] = "target_funding_ratio"
    moves = [
        f"from {percent(neither[column])} to {percent(row[column])}"
        + f" on the {basis_name(basis)} basis" * bool(basis)
        for basis, column in bases.items()
        if abs(row[column] - neither[column]) >= _SLIGHT
    ]
    if not moves:
        return []
    sentences = [f"Paying for it takes the funding level at once {listing(moves)}."]
    if row["target_funding_ratio"] - neither["target_funding_ratio"] >= _SLIGHT:
        sentences.append(
            "The gain comes of a quote below the fund's own valuation of the same pensions: "
            "check that the basis is up to date."
        )
    return sentences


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
            lambda row: fee_range(
                row["break_even_low"], row["break_even_high"], row["fee"], "{} to {}"
            )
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
    return f"{fixed(math.floor(row['headroom_bp'] / 10 + 1e-6) / 10)} points"  # never flattered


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
