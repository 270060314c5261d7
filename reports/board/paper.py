"""The order of the board paper, and of its first screen."""

from collections.abc import Mapping

from reports.board.advice import advise
from reports.board.dangers import dangers, goes_wrong
from reports.board.longevity import in_brief, longevity
from reports.board.options import options
from reports.board.recommendation import favours, recommendation
from reports.board.scoreboard import Scoreboard
from reports.board.standing import heading, heads, standing, stands
from reports.content import Finding, Section
from reports.results import Results

Opening = list[tuple[Finding, Section]]
"""Each finding of the first screen, with the section that it leads to."""


def board_paper(results: Results, quotes: Mapping[str, Finding]) -> tuple[Opening, list[Section]]:
    """Return the paper of a fund with mixes. `quotes` has each appendix's leading finding."""

    def quoted(*names: str) -> list[Finding]:
        return [quotes[name] for name in names if name in quotes]

    board = Scoreboard(results)
    advice = advise(board)
    verdict = favours(board, advice, quotes.get("surplus_frontier"))
    evidence = quoted("policy") or quoted("surplus_frontier") * (advice.kind != "alone")
    stand, head = standing(board), heading(board)
    wrong = dangers(board, quoted("model_dependence", "funding_backtest"))
    insure = longevity(results, quoted("longevity_risk", "risk_transfer"))
    favoured = recommendation(board, advice, verdict, evidence)
    sections = [stand, head, wrong, options(board, advice), insure]
    opening = [
        (stands(board), stand),
        (heads(board), head),
        (goes_wrong(board), wrong),
        *((in_brief(results, finding), insure) for finding in quoted("hedge") if insure),
        (verdict, favoured),
    ]
    return opening, [*filter(None, sections), favoured]
