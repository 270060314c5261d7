"""The one verdict on the options, from which every sentence of the recommendation follows.

The options that meet the collateral buffer are ranked on one yardstick. Each that the leader does
not clearly beat, by the paired error of their difference, ties with it. No threshold is fixed: a
change of seed can turn a clear verdict into "too close", but hardly into its opposite.
"""

from dataclasses import dataclass
from typing import Literal

from reports.scoreboard import Scoreboard, Yardstick

Kind = Literal["move", "keep", "too close", "alone", "none"]

MOST_OPTIONS = 8
_OBJECTIVES = {
    "shortfall": "mean_shortfall",
    "squared-shortfall": "squared_shortfall",
    "probability": "reached_probability",
    "cost": "sponsor_cost",
}
# Folders of format 1 have only the last.
_OTHERWISE = ("mean_shortfall", "reached_probability", "shortfall_probability")


@dataclass(frozen=True)
class Advice:
    """What the analysis favours.

    `kind` is "move" if today's mix is clearly beaten or lacks collateral; "keep" if it clearly
    beats the rest; "too close" if it ties for the lead; "alone" if no other option may be
    recommended; and "none" if no option at all may be. `leaders` tie for the lead, the best first.
    `barred` are short of the collateral buffer. `favoured` is the first leader of a "move", and
    otherwise today's mix. `shown` are those that the paper has room for, in the study's order.
    """

    kind: Kind
    yardstick: Yardstick
    leaders: list[str]
    beaten: list[str]
    barred: list[str]
    favoured: str
    shown: list[str]

    @property
    def is_ranked(self) -> bool:
        """Whether there was a choice to make."""
        return self.kind in ("move", "keep", "too close")


def advise(board: Scoreboard) -> Advice:
    objective = _OBJECTIVES.get(board.results.setting("policy", "objective"), "")
    if objective == "reached_probability" and board.is_at_target:
        objective = ""  # every option scores in full
    measure = next(each for each in (objective, *_OTHERWISE, "p5") if each in board.yardsticks)
    yardstick = board.yardsticks[measure]
    barred = [mix for mix in board.mixes if board.short_of_buffer(mix)]
    allowed = board.ranked([mix for mix in board.mixes if mix not in barred], measure)
    beaten = [mix for mix in allowed if board.lead(allowed[0], mix, measure).clear]
    leaders = [mix for mix in allowed if mix not in beaten]
    kind = _kind(board.current, leaders, beaten)
    by_merit = list(dict.fromkeys([board.current, *leaders, *beaten, *barred]))[:MOST_OPTIONS]
    shown = [mix for mix in board.mixes if mix in by_merit]
    favoured = leaders[0] if kind == "move" else board.current
    return Advice(kind, yardstick, leaders, beaten, barred, favoured, shown)


def _kind(current: str, leaders: list[str], beaten: list[str]) -> Kind:
    if not leaders:
        return "none"
    if current not in leaders:
        return "move"
    if len(leaders) > 1:
        return "too close"
    return "keep" if beaten else "alone"


def advantages(board: Scoreboard, mix: str, against: str) -> list[Yardstick]:
    """Return the yardsticks on which `mix` clearly beats `against`."""
    return [
        yardstick
        for measure, yardstick in board.yardsticks.items()
        if board.lead(mix, against, measure).clear
    ]
