"""Ways to choose an asset mix from the model of the day."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import pandas as pd

from alm.allocation.hedging_portfolios import hedging_portfolios
from alm.allocation.limits import Mandate
from alm.allocation.optimiser import minimum_variance
from scenarios.economy.moments import HorizonMoments

HEDGING = "hedging: "
"""What the names of the portfolios that track qk start with."""


class MixRule(Protocol):
    def choose(self, moments: HorizonMoments) -> dict[str, "pd.Series[float]"]:
        """Return one mix or several, by name: weights that total 1, by asset."""


@dataclass(frozen=True)
class FixedMix:
    """The same weights every year."""

    name: str
    weights: Mapping[str, float]

    def choose(self, moments: HorizonMoments) -> dict[str, "pd.Series[float]"]:
        return {self.name: pd.Series(self.weights, dtype=float)}


@dataclass(frozen=True)
class MinimumVarianceMix:
    """The mix of `assets`, by default all, whose real return varies least."""

    name: str = "min-variance"
    assets: tuple[str, ...] = ()
    mandate: Mandate = field(default_factory=Mandate)

    def choose(self, moments: HorizonMoments) -> dict[str, "pd.Series[float]"]:
        held = list(self.assets or moments.covariance.index)
        return {
            self.name: minimum_variance(moments.covariance.loc[held, held], self.mandate).weights
        }


@dataclass(frozen=True)
class HedgingMixes:
    """Bills, plus each position of no cost that tracks a longevity shock on the whole portfolio."""

    equity: tuple[str, ...] = ("equity",)
    bonds: str | None = "bonds"
    annuity: str | None = "als"
    exclude: tuple[str, ...] = ()

    def choose(self, moments: HorizonMoments) -> dict[str, "pd.Series[float]"]:
        bills = pd.Series({"bills": 1.0})
        found = hedging_portfolios(moments, self.equity, self.bonds, self.annuity, self.exclude)
        return {
            HEDGING + name: portfolio.weights.add(bills, fill_value=0.0)
            for name, portfolio in found.items()
        }
