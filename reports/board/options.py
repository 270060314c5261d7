"""The options side by side: what each is, how it scores, and why a score may surprise."""

import math
from collections.abc import Iterator

from reports import descriptions
from reports.board.advice import Advice
from reports.board.dangers import headroom
from reports.board.doubts import limits_broken
from reports.content import Chart, Column, Exhibit, Passage, Section, Table, text_column
from reports.formats import BLANK, chance, percent, whole_percent
from reports.marks import dots, labelled, spans
from reports.palette import series_colours, series_order
from reports.plotting import NAMES, Axis, plot
from reports.results import records
from reports.scoreboard import Scoreboard
from reports.wording import capital, label, listing, plural

_MOST_SURPRISES = 2
_NOTABLE_RUIN, _NOTABLE_BREACH = 0.005, 0.05
_MEANINGS = {
    "mean_shortfall": "The average shortfall is how far the fund ends below being {aim}, averaged "
    "over all futures, in percentage points; a future that ends there counts as nothing.",
    "squared_shortfall": "The shortfall score averages the square of that gap, in points, so that "
    "deep shortfalls count for most.",
    "expected_contributions": "The sponsor's payments are discounted to today.",
    "sponsor_cost": "The sponsor's cost is what it pays until then, less surplus paid out, plus "
    "what the fund then lacks, discounted to today.",
}


def options(board: Scoreboard, advice: Advice) -> Section | None:
    if len(board.mixes) < 2:
        return None
    mixes = advice.shown
    exhibits: list[Exhibit] = [
        _descriptions(board, mixes),
        _scores(board, advice, mixes),
        _range_chart(board, mixes),
    ]
    if surprises := list(_surprises(board, advice))[:_MOST_SURPRISES]:
        exhibits.append(Passage("What may surprise", surprises))
    hedged = any(descriptions.hedges(descriptions.terms_of(board.results, mix)) for mix in mixes)
    left_out = len(board.mixes) - len(mixes)
    return Section(
        "The options",
        "The options side by side",
        exhibits,
        introduction="Every option meets the same futures, with the same rule for what the sponsor "
        "pays."
        + " To hedge a risk is to hold bonds or contracts that gain when that risk makes the "
        "liabilities rise."
        * hedged
        + f" The appendix has {plural(left_out, 'more option')}." * (left_out > 0),
    )


def _names(board: Scoreboard, mixes: list[str]) -> Column:
    colours = series_colours([*series_order(board.results, "mix"), *mixes])
    return Column("Option", list(map(label, mixes)), False, [colours[mix] for mix in mixes])


def _descriptions(board: Scoreboard, mixes: list[str]) -> Table:
    texts = (
        "Today's mix. " * (mix == board.current)
        + descriptions.option(board, mix, most=6)
        + " It is outside the study's limits." * bool(limits_broken(board, mix))
        for mix in mixes
    )
    columns = [_names(board, mixes), text_column("What it is", texts)]
    return Table("What each option is", "", columns, "mixes")


def _scores(board: Scoreboard, advice: Advice, mixes: list[str]) -> Table:
    deciding = advice.yardstick.measure
    measures = [
        measure
        for measure in board.yardsticks
        if measure == deciding
        or (measure not in ("squared_shortfall", "p50", "p5") and _varies(board, measure, mixes))
    ]
    columns = [_names(board, mixes)] + [
        Column(capital(board.yardsticks[m].name), [board.shown(mix, m) for mix in mixes])
        for m in measures
    ]
    notes = [_MEANINGS.get(measure, "").format(aim=board.aim) for measure in measures]
    notes += [
        f"With {board.named(mix)}, calls on hedges have a {chance(row['breach_probability'])} "
        f"chance of using up the collateral by {row['year']}."
        for mix, row in board.collateral.items()
        if mix in mixes and row["unlimited"] and row["breach_probability"] >= _NOTABLE_BREACH
    ]
    if max(ruin := [board.score(mix, "ruin_probability") for mix in mixes]) > _NOTABLE_RUIN:
        span = plural(board.results.setting("years"), "year")
        columns.append(Column(f"Chance that the money runs out in {span}", list(map(chance, ruin))))
    rates = board.results.rows("funding_policy", measure="employer_rate", calendar_year=board.year)
    if not rates.empty:
        high = {row["mix"]: row["p95"] for row in records(rates)}
        cells = [whole_percent(high.get(mix, math.nan)) for mix in mixes]
        columns.append(Column(f"Employer's 1-in-20 high share of payroll in {board.year}", cells))
    if not all(row["unlimited"] for row in board.collateral.values()):
        cells = [
            headroom(board, mix) + ": too little" * (mix in advice.barred)
            if mix in board.collateral
            else BLANK
            for mix in mixes
        ]
        columns.append(Column("Rise in rates that its collateral can meet", cells))
    scores = [board.shown(mix, deciding) for mix in board.ranked(mixes, deciding)]
    span = f"runs from {scores[0]} to {scores[-1]}"
    return Table(
        f"The {advice.yardstick.name} "
        + (span if scores[0] != scores[-1] else f"is {scores[0]} with every option"),
        " ".join(filter(None, notes)),
        columns,
        "mix_differences" if "mix_differences" in board.results else "funding_summary",
    )


def _varies(board: Scoreboard, measure: str, mixes: list[str]) -> bool:
    return measure.endswith("probability") or any(board.score(mix, measure) for mix in mixes)


def _range_chart(board: Scoreboard, mixes: list[str]) -> Chart:
    column = _names(board, mixes)
    names, colours = column.cells, column.colours
    low, middle, high = ([board.ending[mix][p] for mix in mixes] for p in ("p5", "p50", "p95"))
    ends = [
        labelled(
            dots("", values, names, size=1), map(form.format, map(whole_percent, values)), side
        )
        | {"mode": "text", "showlegend": False, "hoverinfo": "skip"}
        for values, form, side in ((low, "{} ", "middle left"), (high, " {}", "middle right"))
    ]
    traces = [
        *spans(names, low, high, colours),
        labelled(dots("Middle case", middle, names, colours), map(whole_percent, middle)),
        *ends,
    ]
    ratio = board.target["ratio"] if board.target else 1.0
    title = f"Funding level in {board.year}{board.on_basis}"
    figure = plot(traces, Axis(title, "share", rule=ratio), NAMES)
    least, most = 100 * min(*low, ratio), 100 * max(*high, ratio)
    room = 0.25 * (most - least) + 1
    figure["layout"]["xaxis"]["range"] = [least - room, most + room]
    figure["layout"]["yaxis"]["range"][1] = -0.9
    safest, *_, riskiest = board.ranked(mixes, "p5")
    best, worst = board.shown(safest, "p5"), board.shown(riskiest, "p5")
    return Chart(
        "board/options",
        f"A 1-in-20 bad case leaves the fund {best} funded with "
        + (
            f"{board.named(safest)}, and {worst} with {board.named(riskiest)}"
            if best != worst
            else "every option"
        ),
        "The dot is the middle case, and the bar holds 9 in 10 futures. The dashed line is "
        + ("the target." if board.target else "full funding."),
        figure,
        "funding",
    )


def _surprises(board: Scoreboard, advice: Advice) -> Iterator[str]:
    """Yield the reason wherever a steadier option has the worse odds, or costs the sponsor more."""
    odds = "reached_probability" if board.target else "shortfall_probability"
    now = board.current
    steadier = [mix for mix in advice.shown if board.lead(mix, now, "one_year_loss").clear]
    if worse := [mix for mix in steadier if board.lead(now, mix, odds).clear]:
        mix = advice.favoured if advice.favoured in worse else board.ranked(worse, odds)[-1]
        others = listing(board.named(other) for other in worse if other != mix)
        milder = board.lead(mix, now, "p5").clear
        yield (
            f"{capital(board.named(mix))} is steadier than today's mix, but its "
            f"{board.yardsticks[odds].name} is {board.shown(mix, odds)}, against "
            f"{board.shown(now, odds)}. {_price_of_safety(board, mix)}"
            + (
                f" In return, a bad case is milder: {board.shown(mix, 'p5')} funded, against "
                f"{board.shown(now, 'p5')}."
            )
            * milder
            + f" The odds are worse with {others} too." * bool(others)
        )
    cost = "expected_contributions"
    if cost in board.yardsticks and (
        dearer := [mix for mix in steadier if board.lead(now, mix, cost).clear]
    ):
        yield (
            f"The sponsor pays more, on average, with {listing(map(board.named, dearer))}, though "
            "the fund is steadier: what the assets do not earn, the sponsor must make up."
        )


def _price_of_safety(board: Scoreboard, mix: str) -> str:
    own, now = (descriptions.terms_of(board.results, name) for name in (mix, board.current))
    reasons = []
    earns, earned = own.get("expected_return", math.nan), now.get("expected_return", math.nan)
    if earns < earned and percent(earns) != percent(earned):
        reasons.append(f"earns {percent(earns)} in an average year (today's mix {percent(earned)})")
    if own["longevity_hedge"] > now["longevity_hedge"]:
        reasons.append("pays a fee to hedge longevity")
    if own.get("buy_in") and not now.get("buy_in"):
        reasons.append("has fewer assets left to grow, once the insurer is paid")
    if board.lead(board.current, mix, "p50").clear:
        middle, today = (board.shown(name, "p50") for name in (mix, board.current))
        reasons.append(f"ends {middle} funded in the middle case (today's mix {today})")
    because = f": it {listing(reasons)}" if reasons else ""
    return f"Taking less risk gives up the good years as well as the bad{because}."
