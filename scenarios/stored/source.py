"""A set of scenarios that is already made, served block by block as a generator's would be."""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.blocks import BLOCK_SIZE, Block, plan_blocks
from scenarios.economy.curves import MATURITIES, YieldCurve
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess
from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True)
class StoredScenarios:
    """The last `held_back` paths are kept for optimisers to fit to, and the rest judge them.

    `mortality` is drawn beside a set that has none of its own, independently of its markets.
    Moments are measured on the first `used` paths, with that mortality drawn from `seed`.
    """

    scenarios: ScenarioSet
    held_back: int = 0
    mortality: MortalityProcess | None = None
    used: int | None = None
    seed: int = 0

    @property
    def assets(self) -> tuple[str, ...]:
        return self.scenarios.assets

    @property
    def curve(self) -> YieldCurve:
        """The curve at year 0."""
        first = self.scenarios.part(slice(1), 1)
        return YieldCurve(first.curves.log_discount(0, MATURITIES)[0])

    def joined(self, year: int, mortality: MortalityProcess | None) -> "StoredScenarios":
        """Return the set as it serves a valuation at the end of `year`."""
        if self.scenarios.year not in (0, year):
            raise InputError(
                f"The scenarios start at the end of {self.scenarios.year}, and the valuation is "
                f"at the end of {year}. Use a set made for that date."
            )
        missing = None if self.scenarios.mortality else mortality
        return replace(self, scenarios=replace(self.scenarios, year=year), mortality=missing)

    def plan(self, paths: int, seed: int, stream: str = "main") -> list[Block]:
        available = len(self._rows(stream))
        if not available:
            raise InputError("No stored paths are held back for fitting. Use a larger set.")
        return plan_blocks(min(paths, available), seed, stream)

    def block(self, block: Block, years: int) -> ScenarioSet:
        first = self._rows(block.stream).start + block.index * BLOCK_SIZE
        part = self.scenarios.part(slice(first, first + block.size), years)
        if self.mortality is None:
            return part
        return replace(part, mortality=MortalityPaths.simulate(self.mortality, block, years))

    def central(self, years: int) -> ScenarioSet:
        mean = self.scenarios.part(slice(None), years).mean_path()
        process = mean.mortality.process if mean.mortality else self.mortality
        if process is None:
            return mean
        states = np.zeros((1, years + 1, len(process.labels)))
        return replace(mean, mortality=MortalityPaths(process, states))

    def _rows(self, stream: str) -> range:
        split = self.scenarios.paths - self.held_back
        return range(split, self.scenarios.paths) if stream == "fitting" else range(split)
