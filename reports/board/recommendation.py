"""What the analysis favours and why, what would change that, and what to do next."""

from collections.abc import Iterator

from reports.board import descriptions
from reports.board.advice import Advice, advantages
from reports.board.dangers import headroom
from reports.board.options import meaning, shown_options
from reports.board.scoreboard import Scoreboard, Yardstick, points
from reports.content import Exhibit, Finding, Passage, Section, Table, text_column
from reports.formats import Z_95, number, whole_percent
from reports.results import Row, groups, records
from reports.sections.model_dependence import variant_words
from reports.wording import capital, listing, quoted, words

_MOST_NAMED = 3
# What a board would have to care about most, for each yardstick to decide.
_CONCERNS = {
    "reached_probability": "reaching the target on time, however bad a miss",
    "shortfall_probability": "avoiding any deficit, however small",
    "mean_shortfall": "how far short the fund may fall",
    "p5": "a very bad outcome",
    "surplus_var": "a loss in the next year",
    "expected_contributions": "what the sponsor pays",
    "p50": "the likely surplus",
}


def favours(board: Scoreboard, advice: Advice, frontier: Finding | None) -> Finding:
    """Return the verdict, with its deciding figures and its main caveat."""
    name, now = advice.yardstick.name, board.current
    best = (advice.leaders or [now])[0]
    ours, today = (board.shown(mix, advice.yardstick.measure) for mix in (best, now))
    rivals = [mix for mix in advice.leaders if mix != now]
    lacks = "Today's mix lacks the collateral to be recommended. " * (now in advice.barred)
    match advice.kind:
        case "none":
            gist = "No option can be recommended"
            sentence = (
                "Every option has too little cash and government bonds to back its hedges if "
                f"interest rates rose by {100 * board.buffer:g} points, as it must be able to."
            )
        case "alone":
            gist = "Nothing to weigh today's mix against"
            sentence = (
                "Every other option lacks the collateral to be recommended."
                if advice.barred
                else "The study tests only today's mix, so it cannot say that another is better."
            )
            if frontier:
                gist, sentence = frontier.gist, f"No other option was followed. {frontier.sentence}"
        case "keep":
            rival = advice.beaten[0]
            gist = "Keep today's mix"
            sentence = (
                f"Today's mix does best on the {name}: {today}, against "
                f"{board.shown(rival, advice.yardstick.measure)} for the next best, "
                f"{board.named(rival)}. {_caveat(board, advice)}"
            )
        case "too close":
            gist = "Too close to call: no clear case for change"
            sentence = (
                f"On the {name}, today's mix ({today}) and {_scored(board, advice, rivals)} are "
                f"too close to call. {_caveat(board, advice)}"
            )
        case "move":
            gist = f"Move to {' or '.join(map(board.named, rivals[:2]))}"
            gist += ", or the like" * (len(rivals) > 2)
            tied = f"It is too close to call against {_scored(board, advice, rivals[1:])}. "
            sentence = (
                f"{lacks}{capital(board.named(best))} does best on the {name}: {ours}, against "
                f"{today} with today's mix. "
                f"{tied * (len(rivals) > 1)}{_caveat(board, advice)}"
            )
    return Finding("What the analysis favours", gist, _introduced(board, sentence))


def _introduced(board: Scoreboard, text: str) -> str:
    """Return `text`, followed by what each option that it names is, a glide's end included."""
    waiting = board.mixes[1:]
    for _ in range(_MOST_NAMED):
        if named := [mix for mix in waiting if board.named(mix) in text]:
            mix = min(named, key=lambda mix: text.index(board.named(mix)))
            text += f" {descriptions.option(board.results, mix, 3, board.named(mix))}"
            waiting = [other for other in waiting if other != mix]
    return text


def recommendation(
    board: Scoreboard, advice: Advice, verdict: Finding, evidence: list[Finding]
) -> Section:
    """Return the section. `evidence` is what other analyses add to the reasons."""
    reasons = [*_reasons(board, advice), *(each.sentence for each in evidence)]
    changes = [*_other_concerns(board, advice), *_other_models(board, advice)]
    candidates = (
        Passage("Why", reasons) if reasons else None,
        _triggers(board, advice),
        Passage("What would change that", changes) if changes else None,
        Passage("What to do next", list(_steps(board, advice)), steps=True),
    )
    exhibits: list[Exhibit] = [each for each in candidates if each]
    return Section(
        "What we favour",
        "What the analysis favours, and what to do next",
        exhibits,
        introduction=f"{verdict.gist}. This follows from the study's assumptions, and is no "
        "substitute for the advice that trustees must take.",
    )


def _favoured(board: Scoreboard, advice: Advice) -> str:
    return advice.leaders[0] if advice.kind == "move" else board.current


def _scored(board: Scoreboard, advice: Advice, mixes: list[str]) -> str:
    measure = advice.yardstick.measure
    named = [f"{board.named(mix)} ({board.shown(mix, measure)})" for mix in mixes[:_MOST_NAMED]]
    return listing(named + ["others"] * (len(mixes) > _MOST_NAMED))


def _against(board: Scoreboard, yardstick: Yardstick, mix: str, other: str) -> str:
    one, two = (board.shown(name, yardstick.measure) for name in (mix, other))
    return f"the {yardstick.name} ({one}, against {two})"


def _caveat(board: Scoreboard, advice: Advice) -> str:
    """Return the one thing that most weakens the verdict."""
    if upsets := _upsets(board, advice):
        variant, mix = next(iter(upsets.items()))
        return f"But it rests on the model: {variant}, {board.named(mix)} would do better."
    mix = _favoured(board, advice)
    if advice.kind == "move" and (costs := _by_concern(advantages(board, board.current, mix))):
        return (
            "But it does worse than today's mix on "
            f"{_against(board, costs[0], mix, board.current)}."
        )
    for yardstick, rival in _other_leaders(board, advice):
        return f"But {board.named(rival)} does better on {_against(board, yardstick, rival, mix)}."
    return "This rests on the returns assumed, which no one can know."


def _by_concern(yardsticks: list[Yardstick]) -> list[Yardstick]:
    known = {each.measure: each for each in yardsticks}
    return [known[measure] for measure in _CONCERNS if measure in known]


def _reasons(board: Scoreboard, advice: Advice) -> Iterator[str]:
    measure, now, mix = advice.yardstick.measure, board.current, _favoured(board, advice)
    if advice.kind in ("move", "keep", "too close"):
        yield (
            f"The options are ranked by the {advice.yardstick.name}. {meaning(board, measure)}"
        ).strip()
        best = advice.leaders[0]
        rival = next((each for each in (*advice.leaders[1:], *advice.beaten) if each != best), None)
        for other in dict.fromkeys(filter(None, [now if now in advice.beaten else None, rival])):
            yield _margin(board, advice, best, other)
    if advice.kind == "move":
        others = [each for each in advantages(board, mix, now) if each.measure != measure]
        if gains := _by_concern(others)[:_MOST_NAMED]:
            better = listing(_against(board, each, mix, now) for each in gains)
            yield f"{capital(board.named(mix))} also beats today's mix on {better}."
        if costs := _by_concern(advantages(board, now, mix))[:_MOST_NAMED]:
            worse = listing(_against(board, each, mix, now) for each in costs)
            yield f"There is a price: it does worse on {worse}."
    if barred := [each for each in shown_options(board, advice) if each in advice.barred]:
        rises = listing(f"{board.named(each)} ({headroom(board, each)})" for each in barred)
        yield (
            f"An option's collateral must be able to meet a rise in interest rates of "
            f"{100 * board.buffer:g} points. That rules out {rises}, whatever the score."
        )


def _margin(board: Scoreboard, advice: Advice, best: str, other: str) -> str:
    yardstick = advice.yardstick
    lead = board.lead(best, other, yardstick.measure)
    ours, theirs = (board.shown(mix, yardstick.measure) for mix in (best, other))
    scores = f"{capital(board.named(best))} scores {ours}, and {board.named(other)} {theirs}."
    if not lead.visible:
        return f"{scores} That is too close to call."
    noise = Z_95 * lead.std_error
    if yardstick.measure == "expected_contributions":
        width = board.cash(noise, digits=1)
    elif yardstick.measure == "squared_shortfall":
        width = yardstick.form(noise)
    else:
        width = points(noise) if noise >= 0.001 else f"{number(100 * noise, digits=1)} points"
    return (
        f"{scores} Chance in the simulation could move that gap by {width}, so "
        f"{'the lead is real' if lead.clear else 'it is too close to call'}."
    )


def _other_leaders(board: Scoreboard, advice: Advice) -> Iterator[tuple[Yardstick, str]]:
    """Yield each other yardstick on which an option clearly beats the favoured one."""
    allowed = [mix for mix in shown_options(board, advice) if mix not in advice.barred]
    for yardstick in _by_concern(list(board.yardsticks.values())) if allowed else []:
        best = board.ranked(allowed, yardstick.measure)[0]
        ahead = board.lead(best, _favoured(board, advice), yardstick.measure).clear
        if ahead and yardstick != advice.yardstick:
            yield yardstick, best


def _other_concerns(board: Scoreboard, advice: Advice) -> Iterator[str]:
    firsts: dict[str, Yardstick] = {}
    for yardstick, mix in _other_leaders(board, advice):
        firsts.setdefault(mix, yardstick)
    for mix, yardstick in list(firsts.items())[:_MOST_NAMED]:
        yield (
            f"If the board cares most about {_CONCERNS[yardstick.measure]}, {board.named(mix)} "
            f"does best on {_against(board, yardstick, mix, _favoured(board, advice))}."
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
    mix = _favoured(board, advice)
    return {variant: each for variant, each in found.items() if mix in each and len(each) > 1}


def _upsets(board: Scoreboard, advice: Advice) -> dict[str, str]:
    """Return the option that would take the lead, under each other model that changes it."""
    mix, yardstick, upsets = _favoured(board, advice), advice.yardstick, {}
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
    mix, form = _favoured(board, advice), advice.yardstick.form
    for variant, best in upsets.items():
        yield (
            f"{capital(variant)}, {board.named(best)} would lead: "
            f"{form(variants[variant][best])}, against {form(variants[variant][mix])}."
        )
    if held := [variant for variant in variants if variant not in upsets]:
        yield f"The verdict was also tested, and stands, {listing(held)}."
    elif not variants and advice.kind in ("move", "keep", "too close"):
        yield (
            "Lower returns on growth assets than were assumed would favour the steadier options, "
            "and higher returns the bolder ones. This run did not test how far they must differ."
        )


def _triggers(board: Scoreboard, advice: Advice) -> Table | None:
    mix = _favoured(board, advice)
    steps = records(board.results.rows("policy", mix=mix))
    if len(steps) < 2:
        return None
    levels = [whole_percent(step["from_funding"]) for step in steps[1:]]
    bands = [f"Below {levels[0]}", *(f"From {level}" for level in levels)]
    holds = (
        f"Holds {descriptions.holdings(step, most=5)}; {descriptions.hedges(step)}."
        for step in steps
    )
    return Table(
        f"The triggers of {board.named(mix)}",
        "At each year's end, the fund moves to the mix for its funding level.",
        [text_column("Funding", bands), text_column("The mix", holds)],
        "policy",
    )


def _steps(board: Scoreboard, advice: Advice) -> Iterator[str]:
    mix = _favoured(board, advice)
    terms = descriptions.terms_of(board.results, mix)
    if board.current in advice.barred:
        yield "Without delay, hold more cash or government bonds, or hedge less."
    if advice.kind in ("move", "keep", "too close"):
        yield (
            f"Agree, with the sponsor, that the {advice.yardstick.name} is what matters most, and "
            f"that a 1-in-20 loss of {board.shown(mix, 'surplus_var')} in a year could be borne."
            if board.score(mix, "surplus_var") > 0
            else f"Agree, with the sponsor, that the {advice.yardstick.name} is what matters most."
        )
    else:
        yield (
            "Ask the analyst to test other mixes that have enough collateral, and to "
            "search for the best."
        )
    if advice.kind == "move":
        which = " or ".join(map(board.named, advice.leaders[:2]))
        yield (
            f"Ask the investment adviser for a plan, with its dealing costs, to move to {which}."
            + (
                " As they score alike, take whichever is simpler to run."
                * (len(advice.leaders) > 1)
            )
        )
        if terms.get("buy_in"):
            yield "Get firm prices from insurers for the buy-in, and test them before signing."
    yield from _swap_steps(board, terms)
    yield "Repeat this study at the next valuation, or sooner if markets move sharply."


def _swap_steps(board: Scoreboard, terms: Row) -> Iterator[str]:
    stages = [terms, *records(board.results.rows("policy", mix=terms["mix"]))]
    if terms.get("glides_to"):
        stages.append(descriptions.terms_of(board.results, terms["glides_to"]))
    hedged = any(stage["longevity_hedge"] > 0 for stage in stages)
    for row in records(board.results.rows("hedge_verdict"))[:1]:
        name = f"the longevity hedge {quoted(words(row['strategy']))}"
        if row["verdict"] == "not worth its fee":
            yield (
                f"Do not take {name} at this price; look again once the fund has less risk."
                + (
                    f" As tested, {board.named(terms['mix'])} includes such a hedge, so have "
                    "it tested "
                    "without."
                )
                * hedged
            )
        elif row["verdict"] == "worth its fee":
            yield f"Seek firm terms for {name}, which is worth its fee at the price tested."
        elif row["verdict"] == "too close to call":
            yield f"Seek a keener price for {name}, which is too close to call at this one."
