"""What a valuation needs to know of the economy: curves, and inflation past and expected."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from scenarios.arrays import Floats
from scenarios.economy.curves import CurvePaths, YieldCurve
from scenarios.economy.inflation import InflationOutlook
from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True)
class Conditions:
    """The yield curves and the inflation on which liabilities are valued.

    `log_inflation` is that realised, shape (paths, years).
    """

    curves: CurvePaths
    outlook: InflationOutlook
    log_inflation: Floats

    @classmethod
    def of(cls, scenarios: ScenarioSet) -> "Conditions":
        """Return those of each path of `scenarios`."""
        return cls(scenarios.curves, scenarios.inflation_outlook, scenarios.log_inflation)

    @classmethod
    def certain(cls, curve: YieldCurve, inflation: float = 0.0, years: int = 0) -> "Conditions":
        """Return one path of forward rates and steady inflation, which serves any number."""
        return cls(
            CurvePaths.certain(curve, years),
            InflationOutlook.certain(inflation, years),
            np.full((1, years), np.log1p(inflation)),
        )

    @property
    def years(self) -> int:
        return int(self.log_inflation.shape[1])

    @property
    def curve(self) -> YieldCurve:
        """The curve at year 0."""
        curves = self.curves
        return YieldCurve(curves.central[0] + curves.factors[0, 0] @ curves.loadings)

    def with_curve(self, curve: YieldCurve) -> "Conditions":
        """Return the same inflation, with rates that follow the forwards of `curve`."""
        return replace(self, curves=CurvePaths.certain(curve, self.years))

    def shifted(self, rates: ArrayLike = 0.0, inflation: float = 0.0) -> "Conditions":
        """Return today's conditions with these added to spot rates and to expected inflation."""
        central = np.log(np.exp(self.outlook.central) + inflation)
        moved = self.with_curve(self.curve.shifted(rates))
        return replace(moved, outlook=replace(self.outlook, central=central))

    def take(self, paths: Sequence[int]) -> "Conditions":
        """Return some of the paths."""
        return Conditions(
            replace(self.curves, factors=take_paths(self.curves.factors, paths)),
            replace(self.outlook, factors=take_paths(self.outlook.factors, paths)),
            take_paths(self.log_inflation, paths),
        )

    def in_single_precision(self) -> "Conditions":
        """Return the conditions to about seven digits, on which valuations run faster."""
        curves, outlook = (
            {name: single(array) for name, array in vars(part).items()}
            for part in (self.curves, self.outlook)
        )
        realised = single(self.log_inflation)
        return Conditions(CurvePaths(**curves), InflationOutlook(**outlook), realised)

    def log_discounts(self, year: int, term: int) -> Floats:
        """Return log discount factors at `year` for 0…term years, shape (term + 1, paths)."""
        curves = self.curves
        logs: Floats = curves.loadings[:, : term + 1].T @ curves.factors[:, year].T
        logs += curves.central[year, : term + 1, None]
        return logs

    def expected_log_inflation(self, year: int, term: int) -> Floats:
        """Return its mean in each of the `term` years after `year`, shape (term, paths)."""
        outlook = self.outlook
        means: Floats = outlook.loadings[:, :term].T @ outlook.factors[:, year].T
        means += outlook.central[year : year + term, None]
        return means


def single(array: Floats) -> Floats:
    """Return `array` in single precision, which serves wherever double does."""
    return cast(Floats, array.astype(np.float32, copy=False))


def take_paths(array: Floats, paths: Sequence[int]) -> Floats:
    """Return some rows of `array`, unless it has just the one that stands for every path."""
    return array if len(array) == 1 else array[list(paths)]


def add_spread(log_discounts: Floats, spread: float) -> Floats:
    """Add `spread` to yearly compounded spot rates. Maturities 0, 1, 2, … run down the rows."""
    if spread == 0:
        return log_discounts
    maturities = np.arange(len(log_discounts), dtype=log_discounts.dtype)[:, None]
    logs: Floats = log_discounts * (-1 / np.maximum(maturities, 1))
    np.exp(logs, out=logs)
    logs += spread
    np.log(logs, out=logs)
    logs *= -maturities
    return logs
