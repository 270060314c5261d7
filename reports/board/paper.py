"""The order of the board paper, and of its first screen."""

from collections.abc import Mapping

from reports.board.advice import advise
from reports.board.cover import better_cover
from reports.board.dangers import dangers, goes_wrong
from reports.board.longevity import in_brief, longevity
from reports.board.options import options
from reports.board.recommendation import recommendation
from reports.board.standing import heading, heads, standing, stands
from reports.board.verdict import favours
from reports.content import Finding, Section
from reports.results import Results
from reports.scoreboard import Scoreboard
from reports.sections.hedge_transfer import buy_in_rulings

Opening = list[tuple[Finding, Section]]
"""Each finding of the first screen, with the section that it leads to."""


def board_paper(
    results: Results, found: Mapping[str, list[Finding]]
) -> tuple[Opening, list[Section]]:
    """Return the paper of a fund with mixes. `found` has the findings of each appendix."""
    quotes = {name: findings[0] for name, findings in found.items() if findings}
    board = Scoreboard(results)
    advice = advise(board)
    verdict = favours(board, advice)
    stand, head = standing(board), heading(board, quotes.get("model_dependence"))
    wrong = dangers(board, found.get("funding_backtest", []))
    transfer = quotes.get("risk_transfer")
    insure = longevity(results, quotes.get("longevity_risk"), transfer)
    favoured = recommendation(board, advice, verdict)
    opening = [(stands(board), stand), (heads(board), head), (goes_wrong(board), wrong)]
    if insure and "hedge" in quotes:
        # A buy-in that leads the verdict has been spoken of, and the first page is full.
        leads = (better_cover(board, advice) or {}).get("kind") == "buy-in"
        beside = [] if leads else buy_in_rulings(results)
        opening.append((in_brief(results, quotes["hedge"], beside), insure))
    sections = [stand, head, wrong, options(board, advice), insure]
    return [*opening, (verdict, favoured)], [*filter(None, sections), favoured]
