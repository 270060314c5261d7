"""The one door to the past: dated data, and the view of it that a decision is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.economy.anchored import expected_inflation
from scenarios.economy.curves import LONGEST_MATURITY, YieldCurve
from scenarios.economy.history import MarketHistory
from scenarios.errors import InputError
from scenarios.mortality.experience import MortalityData

Years = tuple[int | None, int | None]
"""A first and a last calendar year, both included. None leaves that end open."""


@dataclass(frozen=True)
class History:
    """Everything that has a date.

    ```python
    history = alm.History(mortality={"female": women, "male": men}, markets=markets)
    ```

    mortality: the national data, by population. experience: that which the fund's deaths follow.
    curves, breakevens: at each year's end. Without them, curves come from the short and long
    yields of `markets`, and expected inflation from its inflation so far.
    """

    mortality: Mapping[str, MortalityData] = field(default_factory=dict)
    markets: MarketHistory | None = None
    experience: Mapping[str, MortalityData] = field(default_factory=dict)
    curves: Mapping[int, YieldCurve] | None = None
    breakevens: Mapping[int, YieldCurve] | None = None

    def between(self, deaths: Years = (None, None), markets: Years = (None, None)) -> "History":
        """Return a copy that holds those years of deaths, and those of markets."""
        rows = slice(*markets)
        return History(
            {name: _between(data, deaths) for name, data in self.mortality.items()},
            self.markets
            and replace(
                self.markets,
                economy=_detached(self.markets.economy.loc[rows]),
                returns=_detached(self.markets.returns.loc[rows]),
                spreads=_detached(self.markets.spreads.loc[rows]),
            ),
            {name: _between(data, deaths) for name, data in self.experience.items()},
            _dated(self.curves, markets),
            _dated(self.breakevens, markets),
        )

    def curve(self, year: int) -> YieldCurve:
        """Return the yield curve at the end of `year`."""
        if self.curves is not None:
            return _of_year(self.curves, year, "curves")
        assert self.markets is not None
        economy = self.markets.economy
        short, long = (np.log1p(economy[each][year]) for each in ("short_yield", "long_yield"))
        return YieldCurve.from_state(short, long - short)

    def expected_log_inflation(self, year: int) -> Floats:
        """Return what was expected at the end of `year` for each later one, (LONGEST_MATURITY,)."""
        if self.breakevens is not None:
            return -np.diff(_of_year(self.breakevens, year, "breakevens").log_discounts)
        assert self.markets is not None
        so_far = np.log1p(self.markets.economy["inflation"].loc[:year].to_numpy(float))
        return expected_inflation(so_far, LONGEST_MATURITY)

    @property
    def mortality_years(self) -> range:
        return _shared_years(self.mortality)

    @property
    def experience_years(self) -> range:
        return _shared_years(self.experience)

    @property
    def market_years(self) -> range:
        return _span(self.markets.economy.index) if self.markets else range(0)


@dataclass(frozen=True)
class Published:
    """What was known at the end of `year`. It holds no later figure, so none can leak.

    known: all that had been published. window: the years of it that are fitted; None is all.
    """

    year: int
    publication_lag: int
    window: int | None
    known: History

    @classmethod
    def as_of(
        cls, record: History, year: int, publication_lag: int = 0, window: int | None = None
    ) -> "Published":
        """Cut `record` to markets up to `year`, and deaths up to `publication_lag` years before."""
        known = record.between((None, year - publication_lag), (None, year))
        return cls(year, publication_lag, window, known)

    @property
    def sample(self) -> History:
        """The data to fit to: the latest `window` years of deaths, and of markets."""
        if self.window is None:
            return self.known
        first = self.year - self.window + 1
        return self.known.between((first - self.publication_lag, None), (first, None))

    def year_before(self) -> "Published":
        return Published.as_of(self.known, self.year - 1, self.publication_lag, self.window)


def _between(data: MortalityData, years: Years) -> MortalityData:
    def cut(frame: pd.DataFrame) -> pd.DataFrame:
        return _detached(frame.loc[:, slice(*years)])

    return replace(
        data,
        rates=cut(data.rates),
        deaths=None if data.deaths is None else cut(data.deaths),
        exposures=None if data.exposures is None else cut(data.exposures),
    )


def _dated(curves: Mapping[int, YieldCurve] | None, years: Years) -> dict[int, YieldCurve] | None:
    if curves is None:
        return None
    first, last = years
    return {y: curve for y, curve in curves.items() if (first or y) <= y <= (last or y)}


def _of_year(curves: Mapping[int, YieldCurve], year: int, what: str) -> YieldCurve:
    if year not in curves:
        raise InputError(f"The history of {what} has none for the end of {year}. Add it.")
    return curves[year]


def _detached(frame: pd.DataFrame) -> pd.DataFrame:
    """Copy into one memory layout: a slice's depends on its source, and sums round by layout."""
    return pd.DataFrame(frame.to_numpy().copy(order="C"), frame.index, frame.columns, copy=False)


def _span(years: pd.Index) -> range:
    return range(int(years[0]), int(years[-1]) + 1) if len(years) else range(0)


def _shared_years(populations: Mapping[str, MortalityData]) -> range:
    spans = [_span(data.rates.columns) for data in populations.values()] or [range(0)]
    return range(max(span.start for span in spans), min(span.stop for span in spans))
