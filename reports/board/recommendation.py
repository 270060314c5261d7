"""Why the analysis favours what it does, what that would change, and what to do next."""

import math
from collections.abc import Iterator

from reports import descriptions
from reports.board.advice import Advice, advantages
from reports.board.cover import better_cover
from reports.board.dangers import headroom
from reports.board.doubts import MOST_NAMED, against, by_concern, what_would_change
from reports.board.steps import next_steps
from reports.board.verdict import better_mix
from reports.content import Column, Exhibit, Finding, Passage, Section, Table, text_column
from reports.formats import Z_95, chance, number, whole_percent
from reports.palette import weight_columns
from reports.results import Row
from reports.scoreboard import FOUND_GLIDE, Scoreboard, basis_name
from reports.wording import capital, listing

_MOST_ASSETS = 9


def recommendation(board: Scoreboard, advice: Advice, verdict: Finding) -> Section:
    reasons, changes = list(_reasons(board, advice)), what_would_change(board, advice)
    if advice.is_ranked and (found := better_mix(board)):
        changes.append(f"{found} It has not been tested as these options were.")
    moves = advice.kind == "move"
    if board.is_bought_out:
        reasons, changes, moves = [verdict.sentence], [], False
    candidates = (
        Passage("Why", reasons) if reasons else None,
        _changes_table(board, advice.favoured) if moves else None,
        Passage("What would change that", changes) if changes else None,
        Passage("What to do next", list(next_steps(board, advice)), steps=True),
    )
    exhibits: list[Exhibit] = [each for each in candidates if each]
    return Section(
        "What we favour",
        "What the analysis favours, and what to do next",
        exhibits,
        introduction=f"{verdict.gist}. This follows from the study's assumptions, and is no "
        "substitute for the advice that trustees must take.",
    )


def _reasons(board: Scoreboard, advice: Advice) -> Iterator[str]:
    measure, now, mix = advice.yardstick.measure, board.current, advice.favoured
    if cover := better_cover(board, advice):
        yield (
            f"{capital(descriptions.cover_name(cover))} scores {cover['score']} on the "
            f"{advice.yardstick.name} at its quoted price, which is better than any of the "
            "options. What follows compares only those."
        )
    if advice.is_ranked:
        best, *others = (*advice.leaders, *advice.beaten)
        rivals = dict.fromkeys([each for each in others if each == now] + others[:1])
        margins = (_margin(board, advice, best, other) for other in rivals)
        yield " ".join(
            [
                f"The options are ranked by the {advice.yardstick.name}, on which "
                f"{board.named(best)} scores {board.shown(best, measure)}.",
                *margins,
            ]
        )
    if advice.kind == "move":
        gains = by_concern(each for each in advantages(board, mix, now) if each.measure != measure)
        if better := listing(against(board, each, mix, now) for each in gains[:MOST_NAMED]):
            yield f"{capital(board.named(mix))} also beats today's mix on {better}."
        costs = by_concern(advantages(board, now, mix))
        if worse := listing(against(board, each, mix, now) for each in costs[:MOST_NAMED]):
            yield f"There is a price: it does worse on {worse}."
        yield from _catching_up(board, mix)
        yield from _collateral_price(board, mix)
    if FOUND_GLIDE in board.ending and FOUND_GLIDE not in board.mixes:
        yield "No rule for changing the mix as funding moves (a glide path) was found to do better."
    if barred := [each for each in advice.shown if each in advice.barred]:
        rises = listing(f"{board.named(each)} ({headroom(board, each)})" for each in barred)
        yield (
            f"An option's collateral must be able to meet a rise in interest rates of "
            f"{100 * board.buffer:g} points. That rules out {rises}, whatever the score."
        )


def _catching_up(board: Scoreboard, mix: str) -> Iterator[str]:
    """Yield a warning of a glide path that takes more risk than today's mix once it is behind."""
    (_, lowest), *later = descriptions.stages(board, mix)
    today = descriptions.terms_of(board.results, board.current)
    if not (later and board.is_found(mix)):
        return
    ours, before = (whole_percent(row["growth_share"]) for row in (lowest, today))
    if lowest["growth_share"] > today["growth_share"] and ours != before:
        yield (
            f"At its lowest step, it holds {ours} in growth assets (today's mix {before}), in the "
            "hope of catching up. If that fails, the deficit is the deeper for it."
        )


def _collateral_price(board: Scoreboard, mix: str) -> Iterator[str]:
    if mix not in board.collateral:
        return
    rows = [board.collateral[name] for name in (mix, board.current)]
    ours, today = (row["breach_probability"] for row in rows)
    noise = Z_95 * math.hypot(*(row["breach_std_error"] for row in rows))
    if ours - today > noise and chance(ours) != chance(today):
        yield (
            f"It is more likely, by {rows[0]['year']}, to run short of the cash and "
            f"government bonds that back its hedges: {chance(ours)}, against {chance(today)}. "
            "Other assets would then have to be sold."
        )


def _margin(board: Scoreboard, advice: Advice, best: str, other: str) -> str:
    yardstick = advice.yardstick
    lead = board.lead(best, other, yardstick.measure)
    score = f"{capital(board.named(other))} scores {board.shown(other, yardstick.measure)}"
    if lead.clear:
        return f"{score}, and the gap is not luck in the simulation."
    if not lead.visible:
        return f"{score} too, so that is too close to call."
    noise = Z_95 * lead.std_error
    if yardstick.is_money or yardstick.measure == "squared_shortfall":
        width = yardstick.form(noise)
    else:
        width = f"{number(100 * noise, digits=2)} points"
    return f"{score}; luck could explain a gap of {width}, so that is too close to call."


def _changes_table(board: Scoreboard, mix: str) -> Table:
    """Return today's holdings and hedges beside those of each stage of `mix`."""
    stages = descriptions.stages(board, mix)
    rows = [("Today", descriptions.terms_of(board.results, board.current)), *stages]
    lines = _holdings([row for _, row in rows])
    for risk, name in descriptions.RISKS.items():
        ratios = [row[f"{risk}_hedge"] for _, row in rows]
        if max(ratios) >= 0.005:
            lines[f"Hedge of {name}"] = ratios
    cells = {name: list(map(whole_percent, line)) for name, line in lines.items()}
    today, chosen = (descriptions.terms_of(board.results, each) for each in (board.current, mix))
    if today.get("buy_in") or chosen.get("buy_in"):
        prices = (row["buy_in_premium"] for row in (today, *[chosen] * len(stages)))
        cells["Paid for a buy-in"] = [board.cash(each) if each else "Nothing" for each in prices]
    columns = [text_column("", cells)] + [
        Column(heading, [line[place] for line in cells.values()])
        for place, (heading, _) in enumerate(rows)
    ]
    reading = "Holdings are shares of the assets. Hedges are shares of each risk, bonds included."
    for each in (board.current, mix):
        if basis := descriptions.terms_of(board.results, each).get("hedge_basis"):
            named = capital(board.named(each))
            reading += f" {named} measures its hedges on the {basis_name(basis)} basis."
    return Table(
        f"What a move to {board.named(mix)} would change",
        f"{descriptions.changes(board, mix)} {reading}".strip(),
        columns,
        "policy" if len(board.results.rows("policy", mix=mix)) else "mixes",
    )


def _holdings(rows: list[Row]) -> dict[str, list[float]]:
    """Return each asset's weight in each row; the smallest assets of many are taken together."""
    weights = {a: [row[column] for row in rows] for a, column in weight_columns(rows[0]).items()}
    largest = {asset: max(map(abs, each)) for asset, each in weights.items()}
    held = sorted((a for a in weights if largest[a] >= 0.005), key=lambda asset: -largest[asset])
    named = held if len(held) <= _MOST_ASSETS + 1 else held[:_MOST_ASSETS]
    lines = {capital(descriptions.asset_name(asset)): weights[asset] for asset in named}
    if rest := [weights[asset] for asset in held[len(named) :]]:
        lines["Other assets"] = [sum(each) for each in zip(*rest, strict=True)]
    return lines
