"""Basis risk: the fund's log death rates are the nation's, plus a level, plus a gap that wanders.

    gap(t) = persistence × gap(t − 1) + volatility × shock(t),    gap(0) = 0

One gap serves both sexes and all ages, and is independent of national mortality.
"""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess


@dataclass(frozen=True)
class BasisRisk:
    """The deviation of a year's shock to the gap, and the share of the gap left a year later."""

    volatility: float
    persistence: float

    def __post_init__(self) -> None:
        if not (self.volatility >= 0 and 0 <= self.persistence <= 1):
            raise InputError(
                f"Basis risk needs a volatility of at least 0 and a persistence from 0 to 1, "
                f"not {self.volatility:g} and {self.persistence:g}."
            )

    def around(self, national: MortalityPaths, rng: np.random.Generator) -> MortalityPaths:
        """Return the fund's death rates on the nation's paths: the gap is one more factor."""
        gap = np.zeros((national.years + 1, national.paths))
        for year in range(national.years):
            shock = self.volatility * rng.standard_normal(national.paths)
            gap[year + 1] = self.persistence * gap[year] + shock
        states = np.insert(national.states, len(national.process.factors), gap.T, axis=2)
        drift = None if national.drift is None else np.append(national.drift, 0.0)
        return MortalityPaths(self.added_to(national.process), states, drift)

    def added_to(self, process: MortalityProcess) -> MortalityProcess:
        """Return the process of the fund's death rates."""
        covariance = np.pad(process.covariance, (0, 1))
        covariance[-1, -1] = self.volatility**2
        jumps = process.jumps
        return replace(
            process,
            factors=(*process.factors, "basis"),
            loadings=np.pad(process.loadings, ((0, 0), (0, 0), (0, 1)), constant_values=1.0),
            persistence=np.append(process.persistence, self.persistence),
            covariance=covariance,
            qk_loadings=np.pad(process.qk_loadings, ((0, 0), (0, 1))),
            jumps=jumps and replace(jumps, direction=np.append(jumps.direction, 0.0)),
        )
