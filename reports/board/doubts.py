"""What would change the verdict: another concern, another model, a mix that was not followed."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from reports.board.advice import Advice, advantages
from reports.board.cover import better_cover
from reports.descriptions import cover_name
from reports.formats import Z_95, whole_percent
from reports.results import groups, records
from reports.scoreboard import Scoreboard, Yardstick
from reports.sections.model_dependence import variant_words
from reports.wording import capital, listing, words

MOST_NAMED = 3
# What a board would have to care about most, for each yardstick to decide.
_CONCERNS = {
    "p5": "a very bad outcome",
    "reached_probability": "reaching the target on time, however bad a miss",
    "shortfall_probability": "avoiding any deficit, however small",
    "mean_shortfall": "how far short the fund may fall",
    "one_year_loss": "a steady next year",
    "expected_contributions": "what the sponsor pays",
    "p50": "the likely outcome",
}


def by_concern(yardsticks: Iterable[Yardstick]) -> list[Yardstick]:
    """Return the yardsticks that a board would weigh, the gravest first."""
    known = {each.measure: each for each in yardsticks}
    return [known[measure] for measure in _CONCERNS if measure in known]


def against(board: Scoreboard, yardstick: Yardstick, mix: str, other: str) -> str:
    one, two = (board.shown(name, yardstick.measure) for name in (mix, other))
    return f"the {yardstick.name} ({one}, against {two})"


def credit_leaned_on(board: Scoreboard, mix: str) -> list[Mapping[str, Any]]:
    """Return the asset, weight and today's weight of each credit that a found policy piles into."""
    cautions = board.results.cautions if board.is_found(mix) else ()
    return [each.figures for each in cautions if each.code == "policy-leans-on-credit"]


def limits_broken(board: Scoreboard, mix: str) -> list[str]:
    cautions = (each for each in board.results.cautions if each.code == "beyond-limits")
    return next((each.figures["limits"] for each in cautions if each.figures["mix"] == mix), [])


def caveat(board: Scoreboard, advice: Advice) -> str:
    """Return the one thing that most weakens the verdict."""
    mix = advice.favoured
    for named in advice.leaders[:2] * (advice.kind == "move"):
        if broken := limits_broken(board, named):
            return f"But {board.named(named)} is outside the study's limits: {'; '.join(broken)}."
    if leaning := credit_leaned_on(board, mix):
        held = listing(
            f"{whole_percent(each['weight'])} in {words(each['asset'])} (today "
            f"{whole_percent(each['today'])})"
            for each in leaning
        )
        return (
            f"But the search holds up to {held}, and the model understates the long-run risk of "
            f"such credit{_if_losses_last(board, advice)}. Do not act on it until that holding "
            "has a limit."
        )
    for variant, best in _upsets(board, advice).items():
        return f"But it rests on the model: {variant}, {board.named(best)} would do better."
    for cost in by_concern(advantages(board, board.current, mix)):
        return (
            f"But {board.named(mix)} does worse than today's mix on "
            f"{against(board, cost, mix, board.current)}."
        )
    for yardstick, rival in _other_leaders(board, advice):
        return f"But {board.named(rival)} does better on {against(board, yardstick, rival, mix)}."
    return "This rests on the returns assumed, which no one can know."


def _if_losses_last(board: Scoreboard, advice: Advice) -> str:
    variant, yardstick = variant_words("lasting-credit-losses"), advice.yardstick
    scores = _variants(board, advice).get(variant)
    return (
        f": {variant}, it would score {yardstick.form(scores[advice.favoured])}" if scores else ""
    )


def what_would_change(board: Scoreboard, advice: Advice) -> list[str]:
    return [*_other_concerns(board, advice), *_other_models(board, advice)]


def _other_leaders(board: Scoreboard, advice: Advice) -> Iterator[tuple[Yardstick, str]]:
    """Yield each other yardstick on which an option clearly beats the favoured one."""
    allowed = [mix for mix in advice.shown if mix not in advice.barred]
    for yardstick in by_concern(board.yardsticks.values()) if allowed else []:
        best = board.ranked(allowed, yardstick.measure)[0]
        ahead = board.lead(best, advice.favoured, yardstick.measure).clear
        if ahead and yardstick != advice.yardstick:
            yield yardstick, best


def _other_concerns(board: Scoreboard, advice: Advice) -> Iterator[str]:
    firsts: dict[str, Yardstick] = {}
    for yardstick, mix in _other_leaders(board, advice):
        firsts.setdefault(mix, yardstick)
    for mix, yardstick in list(firsts.items())[:MOST_NAMED]:
        yield (
            f"If the board cares most about {_CONCERNS[yardstick.measure]}, {board.named(mix)} "
            f"does best on {against(board, yardstick, mix, advice.favoured)}."
        )


def _variants(board: Scoreboard, advice: Advice) -> dict[str, dict[str, float]]:
    """Return the deciding figure of each option that may be recommended, under each other model."""
    rows = board.results.rows("model_dependence", measure=advice.yardstick.measure)
    allowed = {*advice.leaders, *advice.beaten}
    found = {
        variant_words(variant): {
            row["mix"]: row["value"] for row in records(part) if row["mix"] in allowed
        }
        for variant, part in groups(rows, "variant")
    }
    return {name: each for name, each in found.items() if advice.favoured in each and len(each) > 1}


def _upsets(board: Scoreboard, advice: Advice) -> dict[str, str]:
    """Return the option that would take the lead, under each other model that changes it."""
    mix, yardstick, upsets = advice.favoured, advice.yardstick, {}
    sign = -1 if yardstick.higher_is_better else 1
    for variant, scores in _variants(board, advice).items():
        best = min(scores, key=lambda name: sign * scores[name])
        # The other models have fewer paths than the run, and so more noise.
        fewer = board.results.manifest["paths"] / board.results["model_dependence"]["paths"].min()
        noise = Z_95 * board.lead(best, mix, yardstick.measure).std_error * fewer**0.5
        visible = yardstick.form(scores[best]) != yardstick.form(scores[mix])
        if best not in advice.leaders and visible and sign * (scores[mix] - scores[best]) > noise:
            upsets[variant] = best
    return upsets


def _other_models(board: Scoreboard, advice: Advice) -> Iterator[str]:
    variants, upsets = _variants(board, advice), _upsets(board, advice)
    form = advice.yardstick.form
    for variant, best in upsets.items():
        yield (
            f"{capital(variant)}, {board.named(best)} would lead: "
            f"{form(variants[variant][best])}, against {form(variants[variant][advice.favoured])}."
        )
    if held := [variant for variant in variants if variant not in upsets]:
        cover = better_cover(board, advice)
        tested = "The ranking of the options" if cover else "The verdict"
        untested = f" {capital(cover_name(cover))} was not." if cover else ""
        yield f"{tested} was tested again, and stands, {listing(held)}.{untested}"
    elif not variants and advice.is_ranked:
        yield (
            "Lower returns on growth assets than were assumed would favour the steadier options, "
            "and higher returns the bolder ones. This run did not test how far they must differ."
        )
