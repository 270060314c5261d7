"""The verdict of the first screen: what is favoured, on what figures, and the main caveat."""

from dataclasses import replace

from reports import descriptions
from reports.board.advice import Advice
from reports.board.cover import better_cover, quoted_scores, without_cover
from reports.board.doubts import MOST_NAMED, caveat, credit_leaned_on, limits_broken
from reports.content import Column, Finding, text_column
from reports.scoreboard import Scoreboard
from reports.sections.frontier import leading_view
from reports.wording import capital, label, listing, plural

_TOPIC = "What the analysis favours"
_GLOSSES = {
    "mean_shortfall": "how far funding ends below {goal}",
    "squared_shortfall": "how far funding ends below {goal}, with deep misses counting most",
}
_BESIDE = ("reached_probability", "shortfall_probability", "p5", "one_year_loss")


def favours(board: Scoreboard, advice: Advice) -> Finding:
    if board.is_bought_out:
        return Finding(
            _TOPIC,
            "The fund can afford to buy out now",
            f"It is already at least {board.aim}, so the study ends there and ranks no mixes. "
            "Until an insurer has signed, a fall in markets could undo that.",
        )
    verdict = _ranked(board, advice) if advice.is_ranked else _unranked(board, advice)
    if board.mixes[1:] and min(board.score(mix, "ruin_probability") for mix in board.mixes) > 0.5:
        return replace(
            verdict,
            gist="No mix is enough: more must be paid in",
            sentence=f"{verdict.sentence} With every option, the money is more likely than not to "
            "run out.",
        )
    if not (cover := better_cover(board, advice)):
        return verdict
    name = descriptions.cover_name(cover)
    bare = descriptions.less_its_cover(board.results, cover["mix"])
    without = f"Without it, the verdict is: {verdict.gist[0].lower()}{verdict.gist[1:]}. "
    today = board.shown(board.current, advice.yardstick.measure)
    return replace(
        verdict,
        gist=f"Look first at {name}",
        sentence=f"At its quoted price, and added to {board.named(cover['mix'])}{bare}, {name} "
        f"beats every option on the {advice.yardstick.name}: {cover['score']}, against {today} "
        f"today. {without * advice.is_ranked}{verdict.sentence}",
    )


def _ranked(board: Scoreboard, advice: Advice) -> Finding:
    measure, now, best = advice.yardstick.measure, board.current, advice.leaders[0]
    rivals = [mix for mix in advice.leaders if mix != now]
    today, name = board.shown(now, measure), advice.yardstick.name
    if gloss := _GLOSSES.get(measure):
        name += f" ({gloss.format(goal='the target' if board.target else '100%')})"
    if advice.kind == "keep":
        rivals = advice.beaten[:1]
        gist = "Keep today's mix" + ", for now" * bool(better_mix(board))
        sentence = (
            f"Of the options tested, today's mix does best on the {name}: {today}, against "
            f"{board.shown(rivals[0], measure)} for the next best, {board.named(rivals[0])}."
        )
    elif advice.kind == "too close":
        gist = "Too close to call: no clear case for change"
        sentence = (
            f"On the {name}, today's mix ({today}) and {_scored(board, rivals, measure)} are too "
            "close to call."
        )
    else:
        gist, subject = _move(board, advice), capital(board.named(best))
        if now in advice.barred:
            subject = (
                "Today's mix lacks the collateral to be recommended. Of those that have enough, "
                + board.named(best)
            )
        sentence = (
            f"{subject} does best on the {name}: {board.shown(best, measure)}, against {today} "
            "with today's mix."
        )
        if rivals[1:]:
            sentence += f" It is too close to call against {_scored(board, rivals[1:], measure)}."
    described: list[str] = []
    sentence = _introduced(board, sentence, described)
    if better_mix(board):
        sentence += " A wider search points to a mix with less risk, which should be tested next."
    doubt = _introduced(board, caveat(board, advice), described)
    columns = _beside_today(board, advice, rivals[:2])
    return Finding(_TOPIC, gist, f"{sentence} {doubt}", columns=columns, caveat=doubt)


def better_mix(board: Scoreboard) -> str:
    """Return what the frontier offers today's mix, unless a best policy has gone further."""
    view = leading_view(board.results, "surplus")
    if "policy" in board.results or not (view and view.current and view.better_mix):
        return ""
    # A gain that comes of holding more of a credit whose risk is understated is no gain.
    doubted = (each for each in board.results.cautions if each.code == "credit-recovers")
    for column in (f"weight:{asset}" for each in doubted for asset in each.figures["assets"]):
        if view.better_mix[column] > view.current[column] + 0.005:
            return ""
    return (
        "A search of all the mixes within the limits found one that should earn as much as "
        f"today's, with less risk: over {plural(view.horizon, 'year')}, "
        f"{view.plain_risk(view.better_mix, view.current)}. {view.largest_moves()}"
    )


def _unranked(board: Scoreboard, advice: Advice) -> Finding:
    if advice.kind == "none":
        return Finding(
            _TOPIC,
            "No option can be recommended",
            "Every option has too little cash and government bonds to back its hedges if "
            f"interest rates rose by {100 * board.buffer:g} points, as it must be able to.",
        )
    sentence = (
        "Every other option lacks the collateral to be recommended."
        if advice.barred
        else "The study follows no option but today's mix."
    )
    if found := better_mix(board):
        return Finding(_TOPIC, "Look into a mix with less risk", f"{sentence} {found}")
    view = leading_view(board.results, "surplus")
    if view and view.verdict and view.verdict["verdict"] != "better":
        sentence += " A search of all the mixes within the limits found none clearly better."
        return Finding(_TOPIC, "Too close to call: no clear case for change", sentence)
    if (scores := quoted_scores(board, advice)) and not better_cover(board, advice):
        gist, compared = _beside_quotes(board, advice, scores)
        return Finding(_TOPIC, gist, f"{sentence} {compared}")
    return Finding(_TOPIC, "Nothing to weigh today's mix against", sentence)


def _beside_quotes(board: Scoreboard, advice: Advice, scores: list[str]) -> tuple[str, str]:
    name, today = advice.yardstick.name, board.shown(board.current, advice.yardstick.measure)
    gist, opening = f"No quote clearly improves the {name}", f"With today's mix, the {name} is"
    if not descriptions.less_its_cover(board.results, board.current):
        return gist, f"{opening} {today}, against {listing(scores)}."
    bare, is_better = without_cover(board, advice)
    others = listing(each for each in scores if not each.startswith(today))
    return (
        f"Today's cover worsens the {name}: test the mix without it" if is_better else gist,
        f"{opening} {today}. Without its own swap or buy-in, it would be {bare}"
        + (f"; with a quote in its place, {others}." if others else "."),
    )


def _move(board: Scoreboard, advice: Advice) -> str:
    named = advice.leaders[:2]
    if credit_leaned_on(board, advice.favoured):
        return f"Move towards {board.named(advice.favoured)}, once its credit is limited"
    gist = f"Move to {listing(map(board.named, named), 'or')}"
    gist += ", or the like" * (len(advice.leaders) > 2)
    if any(limits_broken(board, mix) for mix in named):
        return f"{gist}, if the limits can be widened"
    if all(board.lead(board.current, mix, "p5").clear for mix in named):
        return f"{gist}, if more risk can be borne"
    return gist


def _scored(board: Scoreboard, mixes: list[str], measure: str) -> str:
    named = [f"{board.named(mix)} ({board.shown(mix, measure)})" for mix in mixes[:MOST_NAMED]]
    return listing(named + ["others"] * (len(mixes) > MOST_NAMED))


def _introduced(board: Scoreboard, text: str, described: list[str]) -> str:
    """Return `text`, then what each option that it names is. `described` keeps the count."""
    while named := [m for m in board.mixes[1:] if m not in described and _names(board, text, m)]:
        mix = min(named, key=lambda mix: text.lower().index(board.named(mix).lower()))
        text += f" {descriptions.in_brief(board, mix, beside_today=not described)}"
        described.append(mix)
    return text


def _names(board: Scoreboard, text: str, mix: str) -> bool:
    return board.named(mix) in text or capital(board.named(mix)) in text


def _beside_today(board: Scoreboard, advice: Advice, rivals: list[str]) -> list[Column]:
    wanted = dict.fromkeys([advice.yardstick.measure, *_BESIDE])
    measures = [measure for measure in wanted if measure in board.yardsticks]
    columns = [text_column("", (capital(board.yardsticks[m].name) for m in measures))]
    for mix in (board.current, *rivals):
        heading = "Today's mix" if mix == board.current else label(mix)
        columns.append(Column(heading, [board.shown(mix, measure) for measure in measures]))
    return columns
