"""What a valuation needs to know of the economy: curves, and inflation past and expected."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from scenarios.arrays import Floats
from scenarios.economy.curves import CurvePaths, YieldCurve
from scenarios.economy.inflation import InflationOutlook
from scenarios.errors import InputError, suggest
from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True)
class Conditions:
    """The yield curves and the inflation on which liabilities are valued.

    `log_inflation` is that realised, shape (paths, years).
    `spreads` are the moves since today of credit assets' spreads, each (paths, years + 1).
    """

    curves: CurvePaths
    outlook: InflationOutlook
    log_inflation: Floats
    spreads: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, scenarios: ScenarioSet) -> "Conditions":
        """Return those of each path of `scenarios`."""
        outlook, realised = scenarios.inflation_outlook, scenarios.log_inflation
        return cls(scenarios.curves, outlook, realised, scenarios.spreads)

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
    def paths(self) -> int:
        parts = (self.log_inflation, self.curves.factors, self.outlook.factors)
        return max(map(len, [*parts, *self.spreads.values()]))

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
            {asset: take_paths(moves, paths) for asset, moves in self.spreads.items()},
        )

    def spread_moves(self, asset: str, year: int) -> Floats:
        """Return how far a credit asset's spread has moved by the end of `year`, (paths,)."""
        if asset not in self.spreads and year:
            raise InputError(
                f'A basis follows the spread of "{asset}", but these scenarios model no such '
                f"credit spread. {suggest(asset, self.spreads) if self.spreads else ''}".strip()
            )
        return self.spreads[asset][:, year] if asset in self.spreads else np.zeros(1)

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


def take_paths(array: Floats, paths: Sequence[int]) -> Floats:
    """Return some rows of `array`, unless it has just the one that stands for every path."""
    return array if len(array) == 1 else array[list(paths)]
