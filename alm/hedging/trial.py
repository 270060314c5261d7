"""Chosen hedges, and the fresh paths on which they are judged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import pandas as pd

from alm.hedging.outcomes import HedgeOutcomes
from alm.hedging.problem import HedgeProblem
from scenarios.blocks import Block, Mapper, in_process, plan_blocks
from scenarios.mortality.process import MortalityProcess

MOST_PATHS = 100_000
"""Every path's outcome is kept, for exact quantiles, so their number has a limit."""

FITTING_PATHS = 10_000
"""Enough to choose a few notionals."""

QUICK_PATHS = 4_000
"""Enough for collateral, which is kept for every year, and to weigh a hedge's fee."""


@dataclass(frozen=True)
class Trial:
    """`hedges` holds notionals by name. `rivals` are other models of mortality, by name."""

    problem: HedgeProblem
    hedges: Mapping[str, "pd.Series[float]"]
    paths: int
    seed: int = 1
    rivals: Mapping[str, MortalityProcess] = field(default_factory=dict)
    mapper: Mapper = in_process

    def blocks(self, most: int = MOST_PATHS) -> list[Block]:
        return plan_blocks(min(self.paths, most), self.seed)

    @cached_property
    def layers(self) -> list[HedgeOutcomes]:
        """Value at the horizon, as each source of risk is added."""
        blocks = self.mapper(self.problem.layers, self.blocks())
        return [HedgeOutcomes.join(layer) for layer in zip(*blocks, strict=True)]

    @property
    def value(self) -> HedgeOutcomes:
        return self.layers[-1]

    @cached_property
    def cash_flows(self) -> HedgeOutcomes:
        job = partial(self.problem.simulate, lifetime=True)
        return HedgeOutcomes.join(self.mapper(job, self.blocks()))

    @cached_property
    def under_rivals(self) -> dict[str, HedgeOutcomes]:
        """Value at the horizon where another model makes the paths and values them."""
        worlds = {}
        for name, process in self.rivals.items():
            job = replace(self.problem, process=process, deaths=None).simulate
            world = HedgeOutcomes.join(self.mapper(job, self.blocks()))
            # The luck in the fund's deaths is slow to draw and hardly depends on the model.
            *_, expected, drawn = self.layers
            worlds[name] = HedgeOutcomes(
                world.liabilities + (drawn.liabilities - expected.liabilities),
                world.gains + (drawn.gains - expected.gains),
            )
        return worlds

    @property
    def held(self) -> dict[str, "pd.Series[float]"]:
        """The hedges that take longevity risk off the fund."""
        return {name: each for name, each in self.hedges.items() if self.problem.covered(each) > 0}


def by_strategy(
    hedges: Mapping[str, "pd.Series[float]"], table: Callable[["pd.Series[float]"], pd.DataFrame]
) -> pd.DataFrame:
    """Return the `table` of each hedge, one below another, under a column `strategy`."""
    return pd.concat(
        {name: table(each) for name, each in hedges.items()}, names=["strategy"]
    ).reset_index()
