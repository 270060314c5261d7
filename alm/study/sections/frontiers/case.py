"""One frontier of a study, and the rows that describe portfolios on it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from alm.allocation.optimiser import Optimiser
from alm.allocation.risks import Risk
from alm.allocation.trace import Trace, comparable_ends
from alm.study.outcome import Caution
from scenarios.errors import InputError

Columns = Callable[[pd.DataFrame], pd.DataFrame]

_GEARED = 3.0


@dataclass(frozen=True)
class Place:
    """Which frontier."""

    basis: str
    risk_measure: str
    horizon: int
    universe: str

    def __str__(self) -> str:
        universe = self.universe.replace("-", " ")
        return f"{self.horizon}-year {self.risk_measure} frontier of the {self.basis}, {universe}"

    def labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(vars(self), rows.index).join(rows)

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise error.at(f"[allocation], the {self}") from error


@dataclass(frozen=True)
class Case:
    """A frontier of `points` portfolios, which ends at the mean `end`.

    For rows of holdings, `measure` gives the columns of return and risk, and `show` the weights.
    """

    place: Place
    optimiser: Optimiser
    trace: Trace
    points: int
    end: float
    measure: Columns
    show: Columns

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """The frontier, from the portfolio whose measured risk is least.

        A frontier is flat at its start, so fresh paths may find more risk at the fitted minimum
        than a little further on. That stretch is not efficient, and is left out.
        """
        start = self.trace.span[0]
        while True:
            means = np.linspace(start, self.end, self.points)
            holdings = self.trace.through(means).weights
            risks = self.measure(holdings)["risk"].to_numpy()
            if risks[0] <= risks.min() + 1e-12:
                return holdings
            start = means[risks.argmin()]

    def rows(self, holdings: pd.DataFrame) -> pd.DataFrame:
        """Return a table like `frontier`, with a point for each row of `holdings`."""
        return self._described(pd.DataFrame({"point": holdings.index}), holdings)

    def portfolio_rows(
        self,
        optimal: "Mapping[str, pd.Series[float]]",
        mixes: "Mapping[str, pd.Series[float]]",
    ) -> pd.DataFrame:
        """Return rows of `frontier_portfolios`. The first of `mixes` is held today."""
        held = [*optimal.values(), *mixes.values()]
        labels = pd.DataFrame(
            {
                "kind": ["optimal"] * len(optimal) + ["mix"] * len(mixes),
                "portfolio": [*optimal, *mixes],
                "is_current": np.arange(len(held)) == len(optimal),
                "within_limits": [self.optimiser.allows(each) for each in held],
            }
        )
        holdings = pd.DataFrame(held).reset_index(drop=True).fillna(0.0)
        return self._described(labels, holdings)

    def _described(self, labels: pd.DataFrame, holdings: pd.DataFrame) -> pd.DataFrame:
        parts = [labels, self.measure(holdings), self.show(holdings)]
        return self.place.labelled(pd.concat(parts, axis=1))


def by_place(
    basis: str, risk_measure: str, horizon: int, optimisers: Mapping[str, Optimiser]
) -> dict[Place, Optimiser]:
    """Return the optimiser of each universe, under the place of its frontier."""
    return {Place(basis, risk_measure, horizon, name): each for name, each in optimisers.items()}


def traced(
    optimisers: Mapping[Place, Optimiser], risk: Risk, mean: "pd.Series[float]"
) -> Iterator[tuple[Place, Trace, float]]:
    """Return frontiers that differ only in their universe, each with the mean at which it ends."""
    traces = {place: optimiser.trace(risk, mean) for place, optimiser in optimisers.items()}
    for place, trace in traces.items():
        with place.named_in_errors():
            trace.at(-np.inf)  # refuses a frontier that has no start
    return zip(traces, traces.values(), comparable_ends(traces.values()), strict=True)


def gearing(cases: Sequence[Case]) -> list[Caution]:
    weights = pd.concat([case.show(case.holdings).filter(regex="^weight:") for case in cases])
    if (gross := weights.abs().sum(axis=1).max()) <= _GEARED:
        return []
    message = (
        f"Some portfolios on the frontiers of the {cases[0].place.basis} hold long and short "
        f"positions of {gross:.1f} times the assets in all. Their figures leave out the cost of "
        "borrowing and the chance of ruin. Tighten the limits under [allocation]."
    )
    return [Caution(message)]


def stacked(tables: Mapping[str, list[pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items() if parts}
