"""A quoted swap or buy-in that no option holds, yet that beats them all on the yardstick."""

import math

from reports.board.advice import Advice
from reports.descriptions import cover_name
from reports.formats import Z_95
from reports.results import Row, records
from reports.scoreboard import Scoreboard

# Each yardstick's column in `risk_transfer`, and that of the error of its change.
_COLUMNS = {
    "mean_shortfall": ("mean_shortfall", "shortfall_change_error"),
    "reached_probability": ("target_probability", "target_change_error"),
}


def better_cover(board: Scoreboard, advice: Advice) -> Row | None:
    """Return the best such row of `risk_transfer`, with its `score` as a reader sees it."""
    yardstick = advice.yardstick
    if yardstick.measure not in _COLUMNS or not advice.leaders:
        return None
    (column, error), best = _COLUMNS[yardstick.measure], advice.leaders[0]
    sign, found = 1 if yardstick.higher_is_better else -1, []
    for row in records(board.results.rows("risk_transfer", target_year=board.year)):
        if row["kind"] == "neither" or _lacks_collateral(board, row):
            continue
        apart = board.lead(best, row["mix"], yardstick.measure).std_error * (best != row["mix"])
        gain = sign * (row[column] - board.score(best, yardstick.measure))
        score = yardstick.form(row[column])
        visible = score != board.shown(best, yardstick.measure)
        # Each row leaves out the mix's own cover, so the gain may be only that of dropping it.
        helps = sign * row[error.removesuffix("_error")] > Z_95 * row[error]
        if visible and helps and gain > Z_95 * math.hypot(row[error], apart):
            found.append(row | {"score": score, "gain": gain})
    return max(found, key=lambda row: row["gain"], default=None)


def quoted_scores(board: Scoreboard, advice: Advice) -> list[str]:
    """Return what each quote scores on the yardstick, as in "3.1 points with the swap"."""
    yardstick = advice.yardstick
    if yardstick.measure not in _COLUMNS:
        return []
    return [
        f"{yardstick.form(row[_COLUMNS[yardstick.measure][0]])} with {cover_name(row)}"
        + " (short of collateral)" * _lacks_collateral(board, row)
        for row in records(board.results.rows("risk_transfer", target_year=board.year))
        if row["kind"] != "neither"
    ]


def without_cover(board: Scoreboard, advice: Advice) -> tuple[str, bool]:
    """Return today's mix's score without its own swap or buy-in, and if that is clearly better."""
    yardstick = advice.yardstick
    column, error = _COLUMNS[yardstick.measure]
    rows = records(board.results.rows("risk_transfer", target_year=board.year))
    bare, today = rows[0][column], board.score(board.current, yardstick.measure)
    gain = (bare - today) * (1 if yardstick.higher_is_better else -1)
    visible = yardstick.form(bare) != yardstick.form(today)
    return yardstick.form(bare), visible and gain > Z_95 * max(row[error] for row in rows)


def _lacks_collateral(board: Scoreboard, row: Row) -> bool:
    return bool(row["headroom_bp"] < 1e4 * board.buffer - 1e-2)
