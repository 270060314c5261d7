"""What the page asks, and the answers, which arrive ready to read."""

import math
import re
from dataclasses import asdict
from typing import Annotated, Any

from pydantic import Field

from alm.explorer.charts import TODAY, Charts, pin_colours
from alm.explorer.choices import MOST_PINS, Choice, Pin, Sent, Stage, ViewChanges, unused
from alm.explorer.exploration import Exploration
from alm.explorer.scores import Lineup, cautions, doubts, shown_name
from alm.explorer.world import Frontier, World
from alm.fund.policy import HEDGES
from reports.palette import weight_columns
from reports.results import Row, records
from scenarios.errors import InputError

Answer = dict[str, Any]

_PLACE = re.compile(r'^(?:(?:fund\.|assumptions\b|mix ").*?: )+')
_DIGITS = 3


class Pins(Sent):
    views: ViewChanges = ViewChanges()
    pins: Annotated[tuple[Pin, ...], Field(max_length=MOST_PINS)] = ()


class WhatIf(Pins):
    """`basis`, `whole_run` and `frontier`, counted from 0, say only what the charts show."""

    choice: Choice
    basis: str | None = None
    whole_run: bool = False
    frontier: Annotated[int, Field(ge=0)] = 0


class OnePin(Sent):
    views: ViewChanges = ViewChanges()
    pin: Pin


def what_if(exploration: Exploration, asked: WhatIf) -> Answer:
    """Return a choice's figures and charts, beside those of today's mix."""
    world = exploration.world(asked.views)
    fund, current = world.simulation.fund, world.current
    name = unused("what-if", {current.name: current})
    today, tried = world.trial(current), world.trial(Pin(name=name, choice=asked.choice))
    lineup, goal = Lineup(world, [today, tried]), today.outlook.goal
    last_year = fund.central.year + (world.simulation.years if asked.whole_run else goal.years)
    charts = Charts(lineup, fund.named_basis(asked.basis or goal.basis), last_year)
    drawn, points = [charts.funding(), charts.chance(), charts.sponsor()], []
    if world.frontiers:
        which = _frontier(world, asked.frontier)
        drawn.append(charts.frontier(which, [world.trial(pin) for pin in asked.pins]))
        points = [_stage_at(world, row).model_dump() for row in records(world.frontiers[which])]
    return {
        "today": list(map(asdict, lineup.scores(today.name))),
        "scores": list(map(asdict, lineup.scores(name))),
        "holding": lineup.holding(tried)
        + " Today's mix keeps the study's contributions."
        * (tried.contributions != today.contributions),
        "cautions": [*cautions(tried), *doubts(world)],
        "charts": list(map(vars, drawn)),
        "points": points,
    }


def comparison(exploration: Exploration, asked: Pins) -> Answer:
    """Return a row for today's mix and for each pin."""
    exploration.refuse_names(asked.pins)
    world = exploration.world(asked.views)
    trials = [world.trial(pin) for pin in (world.current, *asked.pins)]
    lineup, colours = Lineup(world, trials), pin_colours(trials[1:])
    rows = [
        {
            "name": shown_name(world, trial),
            "colour": colours.get(trial.name, TODAY),
            "description": lineup.description(trial),
            "scores": list(map(asdict, lineup.scores(trial.name))),
        }
        for trial in trials
    ]
    return {"rows": rows}


def toml(exploration: Exploration, asked: OnePin) -> Answer:
    return {"toml": exploration.toml(asked.pin, asked.views)}


def refusal(error: Exception) -> Answer:
    """Return the message without the study's key, since it will stand beside the control."""
    problems = error.problems if isinstance(error, InputError) else [str(error)]
    said = (_PLACE.sub("", problem) for problem in problems)
    return {"problem": " ".join(dict.fromkeys(each[:1].upper() + each[1:] for each in said))}


def _frontier(world: World, place: int) -> Frontier:
    if place >= len(world.frontiers):
        raise InputError("The study has no such frontier. Reload the page.")
    return list(world.frontiers)[place]


def _stage_at(world: World, point: Row) -> Stage:
    """Return a point of a frontier as a mix, to a tenth of a percent, that keeps the buffer."""
    weights = {
        a: round(point[column], _DIGITS) + 0.0 for a, column in weight_columns(point).items()
    }
    largest = max(weights, key=lambda asset: weights[asset])
    weights[largest] = round(1 + weights[largest] - sum(weights.values()), _DIGITS)
    ratios = {
        f"{h}_hedge": max(round(point.get(f"hedge:{h}", 0.0), _DIGITS), 0.0) + 0.0 for h in HEDGES
    }
    if ratios["rate_hedge"] > (most := world.backed_ratio(weights) + 1e-9):
        ratios["rate_hedge"] = max(math.floor(most * 10**_DIGITS), 0) / 10**_DIGITS
    return Stage.model_validate({"weights": weights} | ratios)
