"""What the benefits cost on a block of paths, as each longevity risk is added in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from alm.liabilities.paths import SamplingError
from alm.liabilities.yearly_benefits import YearlyBenefits
from scenarios.arrays import Floats
from scenarios.mortality.paths import MortalityPaths


@dataclass(frozen=True)
class Costs:
    """Amounts are in today's money, for some `parts` of the fund, and paths are on the last axis.

    A `source` counts the risks before it too: "trend", then "level", then "sampling".
    horizons: rising; nothing is left to learn after the last. central: each part's value today.
    """

    yearly: YearlyBenefits
    paths: MortalityPaths
    horizons: Sequence[int]
    levels: Floats
    sampling: SamplingError | None
    central: Floats
    _followed: dict[bool, tuple[Floats, Floats]] = field(default_factory=dict, repr=False)

    def paid(self, parts: list[int], source: str = "sampling") -> Floats:
        """Return the benefits of each year up to the last horizon, (years, paths)."""
        paid, luck = self._follow(source)[0], self._luck(source)
        total: Floats = (paid[parts] * luck.paid[parts] if luck else paid[parts]).sum(axis=0)
        return total

    def owed(self, parts: list[int], source: str = "sampling") -> Floats:
        """Return the best estimate at each horizon of the later benefits, (horizons, paths)."""
        later, luck = self._follow(source)[1], self._luck(source)
        ratios = luck.values[np.ix_(parts, self.horizons)] if luck else 1.0
        total: Floats = (later[parts] * ratios).sum(axis=0)
        return total

    def losses(self, parts: list[int], source: str = "sampling") -> Floats:
        """Return benefits paid until each horizon, plus those `owed`, less today's value."""
        paid = np.add.reduceat(self.paid(parts, source), [0, *self.horizons[:-1]])
        losses: Floats = paid.cumsum(axis=0) + self.owed(parts, source) - self.central[parts].sum()
        return losses

    def loss(self, year: int, parts: list[int], source: str = "sampling") -> Floats:
        """Return the `losses` at one horizon, (paths,)."""
        loss: Floats = self.losses(parts, source)[self.horizons.index(min(year, self.horizons[-1]))]
        return loss

    def _luck(self, source: str) -> SamplingError | None:
        return self.sampling if source == "sampling" else None

    def _follow(self, source: str) -> tuple[Floats, Floats]:
        if (levelled := source != "trend" and bool(self.levels.any())) not in self._followed:
            levels = self.levels if levelled else None
            flows, later = self.yearly.follow(self.paths, self.horizons, levels)
            self._followed[levelled] = flows[:, : self.horizons[-1]], later
        return self._followed[levelled]
