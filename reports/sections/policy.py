"""When to de-risk: the best fixed mix and the best glide path for the fund's target."""

from collections.abc import Callable
from dataclasses import dataclass

from reports.content import (
    Chart,
    Column,
    Finding,
    KeyFigure,
    Section,
    Table,
    figures_column,
    text_column,
)
from reports.formats import Money, chance, fixed, percent, whole_percent, with_margin
from reports.marks import bars
from reports.palette import asset_colours, weight_columns
from reports.plotting import Axis, plot
from reports.results import Results, Row, records
from reports.sections.frontier_view import weights_of
from reports.wording import capital, label, listing, quoted, words

FIXED, GLIDE, UNSIMPLIFIED = "best fixed", "best glide", "best rule"
_NAMES = {FIXED: "Best fixed mix", GLIDE: "Best glide path", UNSIMPLIFIED: "Before simplifying"}
_HEDGES = {"rate_hedge": "rate", "inflation_hedge": "inflation", "longevity_hedge": "longevity"}


@dataclass(frozen=True)
class _Objective:
    """How an objective is spoken of. `sign` is −1 where more is better."""

    name: str
    unit: str
    form: Callable[..., str]
    sign: int = 1

    def shown(self, value: float, error: float = 0.0) -> str:
        return with_margin(self.form(value, error), error, self.unit)


def _points(value: float, error: float = 0.0) -> str:
    return f"{fixed(100 * value, 2 if abs(value) < 0.01 else 1, 100 * error)} points"


def _objective(results: Results, name: str) -> _Objective:
    return {
        "shortfall": _Objective("average shortfall", "share", _points),
        "squared-shortfall": _Objective("root-mean-square shortfall", "share", _points),
        "probability": _Objective("chance of the target", "share", _chance, -1),
        "cost": _Objective("sponsor's cost of meeting the target", "money", Money.of(results)),
    }[name]


def _chance(value: float, error: float = 0.0) -> str:
    return percent(value, 1, error)


def policy(results: Results) -> Section | None:
    if "policy_outcomes" not in results:
        return None
    outcomes = {row["mix"]: row for row in records(results["policy_outcomes"])}
    objective = _objective(results, outcomes[GLIDE]["objective"])
    steps = records(results.rows("policy", mix=GLIDE))
    held = [*records(results.rows("policy", mix=FIXED)), *steps]
    finding = _finding(results, outcomes, objective, steps)
    return Section(
        "Best policy",
        "What should the fund hold, and when should it de-risk?",
        [
            _steps_chart(results, steps),
            _holdings_table(results, held),
            _outcomes_table(results, outcomes, objective),
            _differences_table(results, objective),
            *(_pasted(row) for row in records(results["policy_toml"])),
        ],
        [finding],
        [
            KeyFigure(
                f"{_NAMES[mix]}: {objective.name}", row["value"], objective.unit, row["std_error"]
            )
            for mix, row in outcomes.items()
            if mix in (FIXED, GLIDE)
        ],
        f"The aim is {_aim(outcomes[GLIDE])}. A shortfall is the gap to it then, in points "
        "of funding ratio, and is zero where the target is met. The policies were chosen on one "
        f"set of simulated futures, and are judged here on {outcomes[GLIDE]['paths']:,.0f} others.",
    )


def _aim(row: Row) -> str:
    basis = words(row["valuation_basis"])
    return f"to be {whole_percent(row['target'])} funded on the {basis} basis by {row['year']}"


def _finding(
    results: Results, outcomes: dict[str, Row], objective: _Objective, steps: list[Row]
) -> Finding:
    (versus,) = records(results.rows("policy_differences", mix=GLIDE, against=FIXED))
    glides = versus["verdict"] == "better"
    best = outcomes[GLIDE if glides else FIXED]
    value = {mix: objective.form(row["value"], row["std_error"]) for mix, row in outcomes.items()}
    current = next((mix for mix, row in outcomes.items() if row["is_current"]), None)
    figures = [f"{value[current]} with the current mix"] if current else []
    figures += [
        f"{value[FIXED]} with the best fixed mix",
        f"{value[GLIDE]} with the best glide path",
    ]
    sentences = [f"Aiming {_aim(best)}, the {objective.name} is {listing(figures)}."]
    if glides:
        now = next(step for step in steps if step["is_held_today"])
        triggers = listing(whole_percent(step["from_funding"]) for step in steps[1:])
        sentences.append(
            f"That path changes mix at {triggers} funded; today it holds {_holds(now)}."
        )
    else:
        (only,) = records(results.rows("policy", mix=FIXED))
        sentences.append(f"A glide path is not clearly better. The fixed mix holds {_holds(only)}.")
    gist = "A glide path does best" if glides else "A fixed mix does as well"
    own = results.rows("policy_differences", mix=best["mix"], verdict="worse")["against"]
    if ahead := [mix for mix in own if outcomes[mix]["kind"] == "own"]:
        within = [mix for mix in ahead if outcomes[mix]["within_limits"]]
        gist = f"{quoted(within[0])} does better still" if within else gist
        note = "" if within else ", by going outside the limits or the choices searched"
        sentences.append(f"The fund's own {listing(map(quoted, ahead))} would do better{note}.")
    tail = f"One future in twenty then ends below {whole_percent(best['funding_p5'])} funded"
    if current:
        tail += f", against {whole_percent(outcomes[current]['funding_p5'])} with the current mix"
    sentences.append(f"{tail}. The answer leans on the assumed returns.")
    return Finding("When to de-risk", gist, " ".join(sentences))


def _holds(step: Row) -> str:
    weights = sorted(weights_of(step).items(), key=lambda item: -item[1])
    held = listing(f"{whole_percent(w)} {words(asset)}" for asset, w in weights if w > 0)
    hedged = listing(
        f"{whole_percent(step[key])} of {r}" for key, r in _HEDGES.items() if step[key]
    )
    return f"{held}, and hedges {hedged} risk" if hedged else held


def _band(step: Row, steps: list[Row]) -> str:
    if step["step"]:
        return f"From {whole_percent(step['from_funding'])}"
    return f"Below {whole_percent(steps[1]['from_funding'])}" if steps[1:] else "Throughout"


def _steps_chart(results: Results, steps: list[Row]) -> Chart:
    colours, bands = asset_colours(results), [_band(step, steps) for step in steps]
    traces = [
        bars(label(asset), bands, [step[column] for step in steps], colours[asset])
        for asset, column in weight_columns(steps[0]).items()
        if any(step[column] for step in steps)
    ]
    low, high = (whole_percent(steps[end]["growth_share"]) for end in (0, -1))
    back = "steps back if funding falls" if steps[0]["reversible"] else "never steps back"
    x = Axis(f"Funding ratio on the {words(steps[0]['valuation_basis'])} basis", "name")
    return Chart(
        "policy/steps",
        f"The best glide path holds {low} in growth assets at first, and {high} at its last step"
        if steps[1:]
        else "No trigger improves on holding one mix throughout",
        f"The fund looks at its funding ratio at each year's end, and {back}.",
        plot(traces, x, Axis("Share of the assets", "share"), stacked=True),
        "policy",
    )


def _holdings_table(results: Results, held: list[Row]) -> Table:
    colours = asset_colours(results)
    assets = {a: c for a, c in weight_columns(held[0]).items() if any(row[c] for row in held)}
    names = [*map(label, assets), *(f"{capital(risk)} hedge" for risk in _HEDGES.values())]
    columns = [Column("", names, False, [*(colours[a] for a in assets), *[""] * len(_HEDGES)])]
    for row in held:
        heading = _NAMES[FIXED] if row["mix"] == FIXED else f"Glide: {_band(row, held[1:]).lower()}"
        cells = (row[column] for column in (*assets.values(), *_HEDGES))
        columns.append(figures_column(heading, whole_percent, cells))
    reading = (
        "Weights are shares of the assets. Rate and inflation hedges are shares of the uninsured "
        "liabilities' exposure, bonds included. The longevity hedge is of the swap's members."
    )
    return Table("What each policy holds", reading, columns, "policy")


def _name(row: Row) -> str:
    own = label(row["mix"]) + ("" if row["within_limits"] else " (outside the search)")
    return _NAMES.get(row["mix"], own)


def _outcomes_table(results: Results, outcomes: dict[str, Row], objective: _Objective) -> Table:
    rows = sorted(outcomes.values(), key=lambda row: objective.sign * row["value"])

    def column(heading: str, form: Callable[..., str], key: str) -> Column:
        return figures_column(heading, form, (row[key] for row in rows))

    others = {
        "shortfall": column("Average shortfall", _points, "mean_shortfall"),
        "probability": column("Chance of the target", chance, "reached_probability"),
        "tail": column("1 in 20 ends below", whole_percent, "funding_p5"),
        "cost": column(
            "Sponsor's cost of meeting the target", Money.of(results).rough, "sponsor_cost"
        ),
    }
    others.pop(rows[0]["objective"], None)
    values = ([row[key] for row in rows] for key in ("value", "std_error"))
    return Table(
        f"The policies and the fund's own mixes in {rows[0]['year']}, by {objective.name}",
        "The sponsor's cost is its contributions until then, less surplus released, plus what it "
        "would then take to meet the target, on average and discounted to today. “Before "
        "simplifying” may change its mix with every year and every funding ratio.",
        [
            text_column("Mix", map(_name, rows)),
            figures_column(capital(objective.name), objective.shown, *values),
            *others.values(),
        ],
        "policy_outcomes",
    )


def _differences_table(results: Results, objective: _Objective) -> Table:
    rows = results["policy_differences"]
    (simple,) = records(results.rows("policy_differences", mix=GLIDE, against=UNSIMPLIFIED))
    cost = objective.shown(abs(simple["difference"]), simple["std_error"])
    verdicts = {"better": "Better", "worse": "Worse", "too-close": "Too close to call"}
    return Table(
        f"Simplifying to a few triggers costs {cost} of the {objective.name}"
        if simple["verdict"] == "worse"
        else "Simplifying to a few triggers costs nothing that can be measured",
        "Each pair is run on the same futures, so its margin is that of the difference itself.",
        [
            text_column("Policy", (_NAMES[mix] for mix in rows["mix"])),
            text_column("Against", (_NAMES.get(mix, label(mix)) for mix in rows["against"])),
            text_column("Verdict", (verdicts[each] for each in rows["verdict"])),
            figures_column("Difference", objective.shown, rows["difference"], rows["std_error"]),
        ],
        "policy_differences",
    )


def _pasted(row: Row) -> Table:
    return Table(
        f"The {_NAMES[row['mix']].lower()}, to paste into the study",
        "On the same paths, it gives the figures above.",
        [text_column("", filter(None, row["toml"].splitlines()))],
        "policy_toml",
        folded=True,
    )
