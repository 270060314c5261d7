"""What could go wrong with today's mix: a bad year, a sudden shock, a call for collateral."""

import math
from collections.abc import Iterator

import pandas as pd

from reports import descriptions
from reports.content import Bar, Chart, Exhibit, Finding, Passage, Section
from reports.formats import chance, fixed, whole_percent
from reports.palette import ALERT, NAVY
from reports.plotting import Axis, ranking
from reports.results import records
from reports.scoreboard import Scoreboard, basis_name, leading_basis
from reports.sections.risks import cause_name
from reports.wording import capital, quoted

_MOST_STRESSES = 12
_LEAST_CHANGE = 5e-4
_GLOSSES = {
    "growth assets": "growth assets: shares, credit and the like",
    "longevity": "longevity: members living longer",
}


def goes_wrong(board: Scoreboard) -> Finding:
    causes = board.results.rows("risk_decomposition", mix=board.current)
    ranked = records(causes.sort_values("share", ascending=False))
    loss, largest = board.score(board.current, "one_year_loss"), ranked[0]
    if board.is_bought_out:
        gist = "The chance to buy out could pass"
        sentence = "The study takes the fund as bought out today, so it shows no later loss."
    elif loss > 0:
        gist = f"A bad year costs {board.cash.rough(loss)}"
        sentence = (
            f"One year in 20, the assets less the liabilities{_on_leading(board)} fall by "
            f"{board.cash.rough(loss)} or more{_contributions_left_out(board)}."
        )
    else:
        gist = "No loss, even in a bad year"
        sentence = "Even in a 1-in-20 bad year, the assets less the liabilities do not fall."
    risky = largest["total"] > 0 and largest["share"] > 0
    if risky:
        sentence += f" The largest risk is from {_cause(largest['source'])}."
    sentence = " ".join([sentence, *_worst_shock(board)])
    bars = [
        Bar(
            capital(cause_name(row["source"])),
            whole_percent(row["share"]),
            row["share"] / largest["share"],
        )
        for row in ranked
        if risky and row["share"] >= 0.005
    ]
    if bars and (offsets := sum(min(row["share"], 0) for row in ranked)) <= -0.005:
        bars.append(Bar("Less what offsets them", whole_percent(offsets), 0))
    return Finding("What could go wrong", gist, sentence, bars, caption="Shares of a year's risk")


def _contributions_left_out(board: Scoreboard) -> str:
    for row in records(board.results.rows("one_year_loss", mix=board.current)):
        if board.results.setting("fund", "projection") or board.results.setting("fund", "accrual"):
            return ", leaving out contributions and newly earned pensions"
        if row["contributions"] > 0:
            return f", before the {board.cash.rough(row['contributions'])} that the sponsor pays in"
    return ""


def _worst_shock(board: Scoreboard) -> Iterator[str]:
    for worst in records(_stresses(board).head(1)):
        yield (
            f"The worst sudden shock tested, {quoted(descriptions.stress_name(worst['stress']))}, "
            f"leaves the fund {whole_percent(worst['funding_ratio'])} funded{_on_leading(board)}."
        )
        for own in board.results.setting("stresses") or []:
            if own["name"] == worst["stress"]:
                yield descriptions.own_stress(own)


def dangers(board: Scoreboard, history: list[Finding]) -> Section:
    """Return the section. `history` is what the backtest says of the fund's hedges."""
    exhibits: list[Exhibit] = [] if _stresses(board).empty else [_stress_chart(board)]
    if call := _collateral(board):
        exhibits.append(Passage("A call for collateral", [call]))
    if history:
        points = [" ".join(each.sentence for each in history[1:]), history[0].sentence]
        points.append("This is one run of history, not a forecast.")
        exhibits.append(Passage("What history would have done", list(filter(None, points))))
    untested = "This run tested no sudden shocks." * _stresses(board).empty
    return Section("What could go wrong", "What could go wrong", exhibits, introduction=untested)


def headroom(board: Scoreboard, mix: str) -> str:
    """Return the rise in interest rates that would use up a mix's collateral, at its worst step."""
    row = board.collateral[mix]
    return "No limit" if row["unlimited"] else rise(row["least_headroom_bp"])


def rise(basis_points: float) -> str:
    """Rounded down, so that a mix just short of its buffer does not seem to meet it."""
    return f"{fixed(math.floor(basis_points / 10 + 1e-6) / 10)} points"


def _cause(source: str) -> str:
    return _GLOSSES.get(source, cause_name(source))


def _on_leading(board: Scoreboard) -> str:
    return f" ({basis_name(leading_basis(board.results))} basis)" * bool(board.on_basis)


def _stresses(board: Scoreboard) -> pd.DataFrame:
    rows = board.results.rows("stresses", mix=board.current)
    if rows.empty:
        return rows
    return rows[rows["stress"] != "base"].sort_values("funding_ratio").head(_MOST_STRESSES)


def _stress_chart(board: Scoreboard) -> Chart:
    rows, results = _stresses(board), board.results
    if (felt := rows["funding_ratio_change"].abs() >= _LEAST_CHANGE).any():
        rows = rows[felt]
    worst, changes = records(rows)[0], rows["funding_ratio_change"]
    today = worst["funding_ratio"] - worst["funding_ratio_change"]
    own = [
        each for each in results.setting("stresses") or [] if each["name"] in set(rows["stress"])
    ]
    figure = ranking(
        (capital(descriptions.stress_name(name)) for name in rows["stress"]),
        100 * changes,
        Axis("Change, in points"),
        [ALERT if change < 0 else NAVY for change in changes],
        lambda change: f"to {whole_percent(today + change / 100)}",
    )
    figure["layout"]["height"] = max(round(0.8 * figure["layout"]["height"]), 140)
    figure["layout"]["margin"]["r"] = 40
    return Chart(
        "board/stresses",
        f"The worst shock tested takes funding{_on_leading(board)} from {whole_percent(today)} "
        f"to {whole_percent(worst['funding_ratio'])}",
        " ".join(
            [
                "Each shock, or stress, strikes today's mix overnight, and nothing else changes. "
                "It shows what would hurt, not how likely that is.",
                *_fixed_rate(board),
                *map(descriptions.own_stress, own),
            ]
        ),
        figure,
        "stresses",
    )


def _fixed_rate(board: Scoreboard) -> Iterator[str]:
    results = board.results
    keys = results.setting("fund", "bases", leading_basis(results)) or results.setting("fund")
    if keys.get("discount_rate") is not None:
        yield "The liabilities are valued at a fixed rate, so interest rates move only the assets."


def _collateral(board: Scoreboard) -> str:
    row = board.collateral.get(board.current)
    if row is None or (row["unlimited"] and row["breach_probability"] < 0.01):
        return ""
    if row["unlimited"]:
        return (
            "When a hedge loses money, the fund must hand over cash or government bonds at once: "
            f"the collateral. The chance of running out of it by {row['year']} is "
            f"{chance(row['breach_probability'])}."
        )
    text = (
        "When interest rates rise, the fund's hedges lose money, and it must hand over cash or "
        "government bonds at once: the collateral. Today's mix would run out of them after a rise "
        f"of {headroom(board, board.current)}"
    )
    if board.buffer:
        side = "short of" if board.short_of_buffer(board.current) else "which meets"
        text += f", {side} the required buffer of {100 * board.buffer:g} points"
    return (
        f"{text}. The chance of running out of collateral by {row['year']} is "
        f"{chance(row['breach_probability'])}; "
        "other assets would then have to be sold in a hurry."
    )
