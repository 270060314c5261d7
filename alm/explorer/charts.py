"""The page's charts: a what-if as a fan, over today's mix in lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alm.explorer.choices import MOST_PINS
from alm.explorer.scores import Lineup
from alm.explorer.world import ChoiceOutcome, Frontier
from reports.content import Chart, Figure
from reports.marks import Trace, dots, fan, labelled, line, unlisted
from reports.palette import GREY, NAVY, series_colours
from reports.plotting import Axis, plot
from reports.scoreboard import basis_name
from reports.wording import label, plural

TODAY = "#b8600b"
Columns = dict[str, np.ndarray]

_PERCENTILES = ("p5", "p25", "p50", "p75", "p95")
_DRAWN = (
    *_PERCENTILES,
    *(f"contributions_{name}" for name in _PERCENTILES),
    *("reached_probability", "shortfall_probability"),
)
_YEAR = Axis("", "year")


@dataclass(frozen=True)
class Charts:
    """Today's mix and the what-if of a `lineup`, on a `basis`, up to a calendar year."""

    lineup: Lineup
    basis: str
    last_year: int

    def funding(self) -> Chart:
        today, tried = self._columns("funding_by_basis", valuation_basis=self.basis)
        goal = self.lineup.trials[0].outlook.goal
        is_target = self.lineup.board.target is not None and goal.basis == self.basis
        axis = Axis("", "share", rule=goal.ratio if is_target else 1.0)
        figure = plot(_fans(today, tried), _YEAR, axis)
        low, middle, high = (np.r_[today[p], tried[p], axis.rule] for p in ("p5", "p50", "p95"))
        top = min(np.nanmax(high), 3 * np.nanmax(middle))
        _steady(figure, 100 * np.nanmin(low), 100 * top)
        several = len(self.lineup.world.simulation.fund.bases) > 1
        title = "Funding level" + f" on the {basis_name(self.basis)} basis" * several
        reading = f"The dashed line is {'the target' if is_target else 'full funding'}."
        return Chart("funding", title, reading, figure, "funding_by_basis")

    def chance(self) -> Chart:
        board = self.lineup.board
        if board.target:
            table, x, y = "target", "year", "reached_probability"
            title, reading = "Chance of the target", f"Of having been {board.aim}, by each year."
        else:
            table, x, y = "funding", "calendar_year", "shortfall_probability"
            title, reading = "Chance of a deficit", f"At each year's end{board.on_basis}."
        today, tried = self._columns(table, x)
        traces = [
            line("Today's mix", today[x], today[y], TODAY),
            line("What-if", tried[x], tried[y], NAVY) | {"legendrank": 1},
        ]
        figure = plot([each | {"mode": "lines"} for each in traces], _YEAR, Axis("", "share"))
        figure["layout"]["yaxis"] |= {"range": [-2, 102], "dtick": 25}
        return Chart("chance", title, reading, figure, table)

    def sponsor(self) -> Chart:
        if self.lineup.world.simulation.fund.plan:
            today, tried = self._columns("funding_policy", measure="employer_rate")
            title, reading = "The employer's rate", "As a share of payroll."
            axis = Axis("", "share", from_zero=True)
        else:
            today, tried = (
                {name: each[f"contributions_{name}"][1:] for name in _PERCENTILES}
                | {"calendar_year": each["calendar_year"][1:]}
                for each in self._columns("funding")
            )
            title = self.lineup.results.money_title("What the sponsor pays")
            reading, axis = "In each year, not discounted.", Axis("", "money", from_zero=True)
        figure = plot(_fans(today, tried), _YEAR, axis)
        highest = max((y or 0 for trace in figure["data"] for y in trace["y"]), default=0)
        _steady(figure, 0, highest or 1)
        return Chart(
            "sponsor", title, reading if highest else "It pays nothing.", figure, "funding"
        )

    def frontier(self, which: Frontier, pins: Sequence[ChoiceOutcome]) -> Chart:
        world, (risk, horizon) = self.lineup.world, which
        curve, colours = world.frontiers[which], pin_colours(pins)

        def dot(trial: ChoiceOutcome, name: str, colour: str, symbol: str, size: int) -> Trace:
            at = world.place(trial, which)
            return dots(name, [at["risk"]], [at["expected_return"]], colour, symbol, size)

        edge = line("Frontier", curve["risk"], curve["expected_return"], GREY)
        today, tried = self.lineup.trials
        traces = [
            edge | {"mode": "lines+markers", "customdata": list(range(len(curve)))},
            *(
                unlisted(
                    labelled(
                        dot(p, label(p.name), colours[p.name], "square", 9),
                        [f"{n}"],
                        "bottom center",
                    )
                )
                for n, p in enumerate(pins, start=1)
            ),
            dot(today, "Today's mix", TODAY, "diamond", 15) | {"legendrank": 2},
            dot(tried, "What-if", NAVY, "circle", 12) | {"legendrank": 1},
        ]
        across = "Surplus volatility a year" if risk == "variance" else "Tail loss of surplus"
        figure = plot(
            traces, Axis(across, "share", from_zero=True), Axis("Surplus growth a year", "share")
        )
        return Chart(
            "frontier",
            f"Risk and return over {plural(horizon, 'year')}",
            "Bought and held, as shares of the assets. Click a point to try it.",
            figure,
            "frontier",
        )

    def _columns(self, table: str, year: str = "calendar_year", **equal_to: str) -> list[Columns]:
        """Return what the charts draw of each trial's table. Arrays are quicker than frames."""
        found = []
        for rows in (trial.found[table] for trial in self.lineup.trials):
            kept = rows[year].to_numpy() <= self.last_year
            for column, value in equal_to.items():
                kept &= rows[column].to_numpy() == value
            found.append({n: rows[n].to_numpy()[kept] for n in (year, *_DRAWN) if n in rows})
        return found


def pin_colours(pins: Sequence[ChoiceOutcome]) -> dict[str, str]:
    """The first colour is the what-if's, and the third is too like that of today's mix."""
    _, second, _, *later = series_colours(map(str, range(MOST_PINS + 2))).values()
    return dict(zip((pin.name for pin in pins), (second, *later), strict=False))


def _fans(today: Columns, tried: Columns) -> list[Trace]:
    years = today["calendar_year"]
    *bands, middle = fan(tried["calendar_year"], tried)
    thin = {"line": {"color": TODAY, "width": 1.6, "dash": "dot"}}
    traces = [
        line("Today's mix", years, today["p50"], TODAY),
        line("Its 9 in 10", years, today["p95"]) | thin,
        unlisted(line("Today's 1-in-20 low", years, today["p5"]) | thin),
        middle | {"name": "What-if", "legendrank": 1},
    ]
    bands = [
        bands[0] | {"name": "9 in 10", "legendrank": 3},
        bands[1] | {"name": "Half", "legendrank": 2},
    ]
    return [*bands, *(each | {"mode": "lines"} for each in traces)]


def _steady(figure: Figure, low: float, high: float) -> None:
    """End an axis on round figures, so that it stays still while a slider makes small changes."""
    span = max(high - low, 0.05 * high)
    unit = 10.0 ** math.floor(math.log10(span / 6))
    step = next(each * unit for each in (1, 2, 5, 10) if each * unit >= span / 6)
    ends = step * math.floor(low / step), step * math.ceil(high / step + 1e-9)
    figure["layout"]["yaxis"] |= {"range": [ends[0] - step / 20, ends[1]], "dtick": step}
