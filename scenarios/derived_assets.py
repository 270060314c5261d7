"""Assets whose returns are worked out from each path, such as a repriced annuity."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.scenario_set import ScenarioSet, ScenarioSource


@dataclass(frozen=True)
class WithDerivedAssets:
    """A source with more assets. Each function gives nominal log returns, (paths, years)."""

    source: ScenarioSource
    derived: Mapping[str, Callable[[ScenarioSet], Floats]]

    @property
    def assets(self) -> tuple[str, ...]:
        return (*self.source.assets, *self.derived)

    def plan(self, paths: int, seed: int, stream: str = "main") -> list[Block]:
        return self.source.plan(paths, seed, stream)

    def block(self, block: Block, years: int) -> ScenarioSet:
        return self._extended(self.source.block(block, years))

    def central(self, years: int) -> ScenarioSet:
        return self._extended(self.source.central(years))

    def _extended(self, scenarios: ScenarioSet) -> ScenarioSet:
        added = [returns(scenarios) for returns in self.derived.values()]
        return replace(
            scenarios, assets=self.assets, log_returns=np.dstack([scenarios.log_returns, *added])
        )
