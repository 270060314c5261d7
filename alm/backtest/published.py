"""The one door to the past: dated data, and the view of it that a decision is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from scenarios.economy.history import MarketHistory
from scenarios.mortality.experience import MortalityData

Years = tuple[int | None, int | None]
"""A first and a last calendar year, both included. None leaves that end open."""


@dataclass(frozen=True)
class Record:
    """Everything that has a date.

    mortality: the national data, by population. experience: that which the fund's deaths follow.
    """

    mortality: Mapping[str, MortalityData] = field(default_factory=dict)
    markets: MarketHistory | None = None
    experience: Mapping[str, MortalityData] = field(default_factory=dict)

    def between(self, deaths: Years = (None, None), markets: Years = (None, None)) -> "Record":
        """Return a copy that holds those years of deaths, and those of markets."""
        rows = slice(*markets)
        return Record(
            {name: _between(data, deaths) for name, data in self.mortality.items()},
            self.markets
            and replace(
                self.markets,
                economy=_detached(self.markets.economy.loc[rows]),
                returns=_detached(self.markets.returns.loc[rows]),
            ),
            {name: _between(data, deaths) for name, data in self.experience.items()},
        )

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
    known: Record

    @classmethod
    def as_of(
        cls, record: Record, year: int, publication_lag: int = 0, window: int | None = None
    ) -> "Published":
        """Cut `record` to markets up to `year`, and deaths up to `publication_lag` years before."""
        known = record.between((None, year - publication_lag), (None, year))
        return cls(year, publication_lag, window, known)

    @property
    def sample(self) -> Record:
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


def _detached(frame: pd.DataFrame) -> pd.DataFrame:
    """Copy into one memory layout: a slice's depends on its source, and sums round by layout."""
    return pd.DataFrame(frame.to_numpy().copy(order="C"), frame.index, frame.columns, copy=False)


def _span(years: pd.Index) -> range:
    return range(int(years[0]), int(years[-1]) + 1) if len(years) else range(0)


def _shared_years(populations: Mapping[str, MortalityData]) -> range:
    spans = [_span(data.rates.columns) for data in populations.values()] or [range(0)]
    return range(max(span.start for span in spans), min(span.stop for span in spans))
