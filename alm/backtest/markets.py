"""Market history as a `ScenarioSet` of one path, in the assets that a fund has today."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from alm.backtest.published import History
from alm.fund.fund import Fund
from alm.fund.policy import Mix
from scenarios.arrays import Floats
from scenarios.data.reading import listed
from scenarios.economy.classes import AssetClass
from scenarios.economy.curves import (
    LONGEST_MATURITY,
    MATURITIES,
    CurvePaths,
    YieldCurve,
    between_years,
    yield_floor,
)
from scenarios.economy.inflation import InflationOutlook
from scenarios.scenario_set import ScenarioSet

INFLATION_DEVIATION = 0.015
"""Values caps and floors where the scheme states none. Today's fit has seen the years to come."""

_PRICED = ("government", "linked")


@dataclass(frozen=True)
class Universe:
    """The assets that can be walked, bills first: those that curves price, or that have a history.

    followed: the credit assets whose spreads move a valuation basis.
    """

    classes: Mapping[str, AssetClass]
    durations: Mapping[str, float]
    followed: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    illiquid: tuple[str, ...] = ()

    @classmethod
    def of(cls, fund: Fund, history: History) -> "Universe":
        today, bases = fund.central, getattr(fund.valuer, "bases", {}).values()
        followed = tuple({basis.spread_follows: 0 for basis in bases if basis.spread_follows})
        every = cls(today.classes, today.durations, followed, today.aliases, today.illiquid)
        return every.within(history)

    def within(self, history: History) -> "Universe":
        """Return those of the assets that have a return in every year of `history`."""
        assert history.markets is not None
        known = {"bills", *history.markets.returns, *self.priced}
        return replace(
            self,
            classes={asset: kind for asset, kind in self.classes.items() if asset in known},
            durations={asset: years for asset, years in self.durations.items() if asset in known},
        )

    def lacking(self, mix: Mix) -> list[str]:
        """Return the assets that a mix may hold, at any step of its glide path, and these lack."""
        held = {asset: 0 for stage in mix.stages for asset, share in stage.weights.items() if share}
        return [asset for asset in held if asset not in self]

    def __contains__(self, asset: str) -> bool:
        return self.aliases.get(asset, asset) in self.classes

    @property
    def priced(self) -> list[str]:
        """The bonds whose returns come from the curves, whether or not they have a history."""
        return [asset for asset in self.durations if self.classes[asset] in _PRICED]

    def on(self, paths: ScenarioSet) -> ScenarioSet:
        """Return `paths` with just these assets. A spread that they lack stays level."""
        returns = [self._log_return(asset, paths) for asset in self.classes]
        level = np.zeros((paths.paths, paths.years + 1))
        deviation = np.full(LONGEST_MATURITY, INFLATION_DEVIATION)
        return replace(
            paths,
            inflation_outlook=replace(paths.inflation_outlook, deviation=deviation),
            assets=tuple(self.classes),
            log_returns=np.dstack(returns),
            durations=self.durations,
            classes=self.classes,
            spreads={asset: paths.spreads.get(asset, level) for asset in self.followed},
            aliases=self.aliases,
            illiquid=self.illiquid,
        )

    def _log_return(self, asset: str, paths: ScenarioSet) -> Floats:
        if asset == "bills":
            return zero_log_returns(paths, 1.0)
        if asset not in self.priced:
            return paths.log_return(asset)
        nominal = zero_log_returns(paths, self.durations[asset])
        if self.classes[asset] == "linked":
            return nominal + _inflation_earned(paths, max(self.durations[asset], 1.0))
        return nominal


def zero_log_returns(paths: ScenarioSet, duration: float) -> Floats:
    """Return log P′(D − 1) − log P(D) for a zero of D years, at least one, shape (paths, years)."""
    years, curves = max(duration, 1.0), paths.curves
    prices = np.stack([curves.log_discount(t, [years, years - 1]) for t in range(paths.years + 1)])
    returns: Floats = (prices[1:, :, 1] - prices[:-1, :, 0]).T
    return returns


def _inflation_earned(paths: ScenarioSet, years: float) -> Floats:
    """A linked bond earns the year's inflation, and the change in what is expected to its end."""

    def expected(year: int, ahead: float) -> Floats:
        yearly = paths.inflation_outlook.expected_log_inflation(year, int(ahead) + 1)
        return between_years(np.pad(yearly.cumsum(axis=1), ((0, 0), (1, 0))), ahead)

    revised = [expected(t + 1, years - 1) - expected(t, years) for t in range(paths.years)]
    return paths.log_inflation + np.column_stack(revised)


def gaps(history: History, universe: Universe, first: int, last: int) -> Iterator[str]:
    """Say what the path from the end of `first` to the end of `last` lacks."""
    assert history.markets is not None
    years, spreads = range(first, last + 1), history.markets.spreads
    known: dict[str, Collection[int] | None] = {
        "The market history has no yields": history.market_years,
        "The history of curves has no curve": history.curves,
        "The history of breakevens has no curve": history.breakevens,
    }
    for asset in set(universe.followed) & set(spreads):
        known[f'The spread of "{asset}" is not known'] = list(spreads[asset].dropna().index)
    for lack, has in known.items():
        if has is not None and (missing := [year for year in years if year not in has]):
            yield (f"{lack} for the end of {listed(missing)}. Fill that in, or walk other years.")


def past_path(history: History, universe: Universe, first: int, last: int) -> ScenarioSet:
    """Return what happened from the end of `first` to the end of `last`."""
    years = range(first, last + 1)
    curves = np.array([history.curve(year).log_discounts for year in years])
    expected = np.array([history.expected_log_inflation(year) for year in years])
    return universe.on(_path(history, first, curves, expected))


def replayed_path(
    history: History, universe: Universe, first: int, last: int, today: ScenarioSet
) -> ScenarioSet:
    """Return the same years as they would strike `today`.

    Yields and expected inflation move from today's by as much as they moved then, with yields kept
    above their floor. Credit earns what it then earned over a government bond of its duration.
    """
    past = past_path(history, universe, first, last)
    moved = past.curves.central - past.curves.central[0] + today.curves.log_discount(0, MATURITIES)
    floor = yield_floor(-moved[0, 1:] / MATURITIES[1:])
    expected = np.array([history.expected_log_inflation(year) for year in range(first, last + 1)])
    expected += today.inflation_outlook.expected_log_inflation(0, LONGEST_MATURITY) - expected[0]
    path = universe.on(_path(history, first, np.minimum(moved, -floor * MATURITIES), expected))
    returns = path.log_returns.copy()
    for asset in universe.durations.keys() - universe.priced:
        now, then = (zero_log_returns(each, universe.durations[asset]) for each in (path, past))
        returns[:, :, path.position(asset)] += now - then
    outlook = replace(path.inflation_outlook, deviation=today.inflation_outlook.deviation)
    return replace(path, year=today.year, log_returns=returns, inflation_outlook=outlook)


def _path(history: History, first: int, curves: Floats, expected: Floats) -> ScenarioSet:
    """curves, expected: log discount factors and expected log inflation at each year's end."""
    assert history.markets is not None
    years = len(curves) - 1
    earned = history.markets.between(first + 1, first + years)
    central = np.pad(expected[0], (0, years), "edge")
    revisions = expected - np.lib.stride_tricks.sliding_window_view(central, LONGEST_MATURITY)
    spreads = history.markets.spreads.reindex(range(first, first + years + 1))
    return ScenarioSet(
        first,
        tuple(earned.returns.columns),
        np.log1p(earned.returns.to_numpy(float))[np.newaxis],
        np.log1p(earned.economy["inflation"].to_numpy(float))[np.newaxis],
        CurvePaths(curves, np.zeros((1, years + 1, 0)), np.zeros((0, len(MATURITIES)))),
        InflationOutlook(
            central,
            revisions[np.newaxis],
            np.eye(LONGEST_MATURITY),
            np.zeros(LONGEST_MATURITY),
        ),
        spreads={
            a: (spreads[a] - spreads[a].iloc[0]).to_numpy(float)[np.newaxis]
            for a in spreads.columns
        },
    )


def breakeven_curve(expected_log_inflation: Floats) -> YieldCurve:
    """Return the curve whose forward rates are that inflation."""
    return YieldCurve(-np.append(0.0, np.cumsum(expected_log_inflation)))
