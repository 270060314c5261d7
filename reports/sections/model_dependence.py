"""How much rests on the model: the headline figures again, under other models of the markets."""

import pandas as pd

from reports.content import Choices, Column, Finding, Section, Table, ViewMap, text_column
from reports.formats import Z_95, fixed, interval
from reports.results import Results, groups, records
from reports.scoreboard import Scoreboard, Yardstick
from reports.wording import capital, label, listing

_VARIANTS = {
    "free-var": "on a model fitted to one country's history alone",
    "anchored-var": "on a model anchored to 16 countries' history",
    "normal-yields": "with yields returning to normal",
    "forward-yields": "with yields following today's forward rates",
    "lower-premia": "with growth assets earning a point a year less",
    "lasting-credit-losses": "with losses on risky credit never made up",
}
_TOPIC = "How much rests on the model"


def variant_words(variant: str) -> str:
    """Return a variant as it stands in a sentence."""
    return _VARIANTS.get(variant, variant)


def model_dependence(results: Results) -> Section | None:
    if "model_dependence" not in results or "funding" not in results:
        return None
    board, rows = Scoreboard(results), results["model_dependence"]
    shown = [each for each in board.yardsticks.values() if each.measure in set(rows["measure"])]
    views: ViewMap = {
        (label(mix),): [_table(board, mix, part, shown)] for mix, part in groups(rows, "mix")
    }
    unfitted = results.manifest["notes"].get("The other VAR", "")
    return Section(
        "Other models",
        f"{_TOPIC}?",
        [Choices(("Mix",), views, (label(board.current),))],
        [_finding(board, rows[rows["mix"] == board.current], shown)],
        introduction=(
            "No model of the markets is known to be right. Here the same mixes meet other "
            "models, one change at a time. A choice that holds under them all is the safer for it. "
            f"{unfitted}"
        ).strip(),
    )


def _span(board: Scoreboard, mix: str, rows: pd.DataFrame, yardstick: Yardstick) -> str:
    values = [*rows.loc[rows["measure"] == yardstick.measure, "value"]]
    values.append(board.score(mix, yardstick.measure))
    span = interval(min(values), max(values), yardstick.form)
    return f"runs from {span}" if " to " in span else f"stays at {span}"


def _finding(board: Scoreboard, rows: pd.DataFrame, shown: list[Yardstick]) -> Finding:
    first, mix = shown[0], board.current
    others = [
        f"{first.form(row['value'])} {variant_words(row['variant'])}"
        for row in records(rows[rows["measure"] == first.measure])
    ]
    sentence = (
        f"With today's mix, the {first.name} is {board.shown(mix, first.measure)}. "
        f"It would be {listing(others)}."
    )
    for low in (each for each in shown[1:] if each.measure == "p5"):
        sentence += f" Across these models, the {low.name} {_span(board, mix, rows, low)}."
    return Finding(_TOPIC, f"The {first.name} {_span(board, mix, rows, first)}", sentence)


def _table(board: Scoreboard, mix: str, rows: pd.DataFrame, shown: list[Yardstick]) -> Table:
    values = rows.set_index(["measure", "variant"])["value"]
    variants, first = list(dict.fromkeys(rows["variant"])), shown[0]
    columns = [text_column("Model", ["As run", *(capital(variant_words(v)) for v in variants)])]
    for each in shown:
        varied = [each.form(values[each.measure, variant]) for variant in variants]
        columns.append(Column(capital(each.name), [board.shown(mix, each.measure), *varied]))
    chance = Z_95 * rows.loc[rows["measure"] == first.measure, "change_std_error"].max()
    return Table(
        f"With {board.named(mix)}, the {first.name} {_span(board, mix, rows, first)}",
        f"Each other model has {fixed(rows['paths'].max(), 0)} paths, so a change of under "
        f"{fixed(100 * chance + 0.05)} points in the first figure may be luck.",
        columns,
        "model_dependence",
    )
