"""The one verdict on the options, from which every sentence of the recommendation follows.

The options that meet the collateral buffer are ranked on one yardstick. Each that the leader does
not clearly beat, by the paired error of their difference, ties with it. No threshold is fixed: a
change of seed can turn a clear verdict into "too close", but hardly into its opposite.
"""

from dataclasses import dataclass
from typing import Literal

from reports.board.scoreboard import Scoreboard, Yardstick

_OBJECTIVES = {
    "shortfall": "mean_shortfall",
    "squared-shortfall": "squared_shortfall",
    "probability": "reached_probability",
    "cost": "expected_contributions",
}
# Folders of format 1 have only the last.
_OTHERWISE = ("mean_shortfall", "reached_probability", "shortfall_probability")


@dataclass(frozen=True)
class Advice:
    """What the analysis favours.

    `kind` is "move" if today's mix is clearly beaten or lacks collateral; "keep" if it clearly
    beats the rest; "too close" if it ties for the lead; "alone" if no other option may be
    recommended; and "none" if no option at all may be. `leaders` tie for the lead, the best first.
    `barred` are short of the collateral buffer.
    """

    kind: Literal["move", "keep", "too close", "alone", "none"]
    yardstick: Yardstick
    leaders: list[str]
    beaten: list[str]
    barred: list[str]


def advise(board: Scoreboard) -> Advice:
    objective = _OBJECTIVES.get(board.results.setting("policy", "objective"), "")
    measure = next(each for each in (objective, *_OTHERWISE, "p5") if each in board.yardsticks)
    yardstick = board.yardsticks[measure]
    barred = [mix for mix in board.mixes if board.short_of_buffer(mix)]
    allowed = board.ranked([mix for mix in board.mixes if mix not in barred], measure)
    if not allowed:
        return Advice("none", yardstick, [], [], barred)
    beaten = [mix for mix in allowed if board.lead(allowed[0], mix, measure).clear]
    leaders = [mix for mix in allowed if mix not in beaten]
    if board.current not in leaders:
        return Advice("move", yardstick, leaders, beaten, barred)
    if len(leaders) > 1:
        return Advice("too close", yardstick, leaders, beaten, barred)
    return Advice("keep" if beaten else "alone", yardstick, leaders, beaten, barred)


def advantages(board: Scoreboard, mix: str, against: str) -> list[Yardstick]:
    """Return the yardsticks on which `mix` clearly beats `against`."""
    return [
        yardstick
        for measure, yardstick in board.yardsticks.items()
        if board.lead(mix, against, measure).clear
    ]
