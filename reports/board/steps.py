"""What the board should do next."""

from collections.abc import Iterator

from reports import descriptions
from reports.board.advice import Advice
from reports.board.cover import better_cover
from reports.board.doubts import credit_leaned_on
from reports.board.verdict import better_mix
from reports.results import records
from reports.scoreboard import Scoreboard
from reports.sections.hedge_transfer import loss_of_target
from reports.wording import listing, words


def next_steps(board: Scoreboard, advice: Advice) -> Iterator[str]:
    mix = advice.favoured
    if board.current in advice.barred:
        yield "Without delay, hold more cash or government bonds, or hedge less."
    if board.is_bought_out:
        yield "Get firm prices from insurers for a buy-out."
        yield "Ask the analyst for the mix that best holds today's position until one is signed."
        return
    if board.score(mix, "ruin_probability") > 0.5:
        yield "Agree higher contributions: on these, the money is more likely than not to run out."
    if advice.yardstick.measure == "sponsor_cost" and (board.target or {}).get("settle"):
        yield from _paying_now(board, mix)
    if cover := better_cover(board, advice):
        yield (
            f"Get a firm price for {descriptions.cover_name(cover)}, and have it tested as an "
            "option, with each mix, before any other change."
        )
    if advice.is_ranked:
        amount = board.shown(mix, "one_year_loss")
        loss = f", and that a 1-in-20 loss of {amount} in a year could be borne"
        yield (
            f"Agree, with the sponsor, that the {advice.yardstick.name} is what matters most"
            f"{loss * (board.score(mix, 'one_year_loss') > 0)}."
        )
    if better_mix(board):
        yield "Ask the analyst to add the mix with less risk as an option, and to test it in full."
    elif not advice.is_ranked:
        yield "Ask the analyst to test other mixes that have enough collateral."
    if leaning := credit_leaned_on(board, mix):
        assets = listing(words(each["asset"]) for each in leaning)
        yield f"Decide the most that the fund may hold in {assets}, and have the study run again."
    elif advice.kind == "move":
        which = listing(map(board.named, advice.leaders[:2]), "or")
        alike = " As they score alike, take whichever is simpler to run." * bool(advice.leaders[1:])
        yield f"Ask the investment adviser what it would cost to move to {which}.{alike}"
    if not (cover and cover["kind"] == "swap"):
        yield from _swap_steps(board, mix)
    if not (cover and cover["kind"] == "buy-in"):
        yield from _buy_in_steps(board, advice)
    yield "Repeat this study at the next valuation, or sooner if markets move sharply."


def _paying_now(board: Scoreboard, mix: str) -> Iterator[str]:
    assert board.target
    today = records(board.fans[board.fans["mix"] == board.current])[0]
    lacking = (board.target["ratio"] - today["p50"]) * today["mean_liabilities"]
    if lacking < board.score(mix, "sponsor_cost"):
        yield (
            f"Ask the sponsor for the {board.cash(lacking)} that would meet the target today. That "
            f"is less than the {board.shown(mix, 'sponsor_cost')} that waiting is expected to cost."
        )


def _swap_steps(board: Scoreboard, mix: str) -> Iterator[str]:
    hedged = any(stage["longevity_hedge"] > 0 for _, stage in descriptions.stages(board, mix))
    for row in records(board.results.rows("hedge_verdict"))[:1]:
        name = descriptions.hedge_name(row["strategy"])
        if row["verdict"] == "not worth its fee":
            without = f" As tested, {board.named(mix)} has such a hedge, so test it without."
            yield f"Do not take {name} at this price; look again once the fund has less risk." + (
                without * hedged
            )
        elif row["verdict"] == "worth its fee" and (loss := _swap_loss(board, row["strategy"])):
            yield (
                f"If less risk matters more, seek firm terms for {name}: it is worth its fee at "
                f"the price tested, though it {loss}."
            )
        elif row["verdict"] == "worth its fee":
            yield f"Seek firm terms for {name}, which is worth its fee at the price tested."
        elif row["verdict"] == "too close to call":
            yield f"Seek a keener price for {name}, which is too close to call at this one."


def _swap_loss(board: Scoreboard, name: str) -> str:
    rows = records(board.results.rows("risk_transfer", kind="swap", option=name))
    return loss_of_target(board.results, rows[0]) if rows else ""


def _buy_in_steps(board: Scoreboard, advice: Advice) -> Iterator[str]:
    if advice.kind == "move" and descriptions.terms_of(board.results, advice.favoured).get(
        "buy_in"
    ):
        yield "Get firm prices from insurers for the buy-in, and test them before signing."
        return
    for row in records(board.results.rows("risk_transfer", kind="buy-in", verdict="worth its fee")):
        loss = loss_of_target(board.results, row)
        yield (
            f"If less risk matters more, get a firm price for {descriptions.cover_name(row)}: it "
            f"is a cheap way to shed risk{f', though it {loss}' * bool(loss)}."
        )
