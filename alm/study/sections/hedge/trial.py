"""Chosen hedges, and the fresh paths on which they are judged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from alm.hedging.outcomes import Outcomes
from alm.hedging.problem import HedgeProblem
from alm.study.keys.hedge import HedgeKeys
from alm.study.parts.hedge import hedge_keys
from alm.study.run import Run
from scenarios.blocks import Block, plan_blocks

MOST_PATHS = 100_000
"""Every path's outcome is kept, for exact quantiles, so their number has a limit."""

FITTING_PATHS = 10_000
"""Enough to choose a few notionals."""

QUICK_PATHS = 4_000
"""Enough for collateral, which is valued in every year, and to weigh a hedge's fee."""


@dataclass(frozen=True)
class Trial:
    """`hedges` holds notionals by strategy. At most `most_paths` of the study's paths are used."""

    run: Run
    problem: HedgeProblem
    hedges: Mapping[str, "pd.Series[float]"]
    most_paths: int = MOST_PATHS

    @property
    def keys(self) -> HedgeKeys:
        return hedge_keys(self.run.study)

    @property
    def paths(self) -> int:
        return min(self.run.study.paths, self.most_paths)

    def blocks(self, most: int = MOST_PATHS) -> list[Block]:
        return plan_blocks(min(self.paths, most), self.run.study.seed)

    @cached_property
    def layers(self) -> list[Outcomes]:
        """Value at the horizon, as each source of risk is added."""
        blocks = self.run.map("Judging the hedge", self.problem.layers, self.blocks())
        return [Outcomes.join(layer) for layer in zip(*blocks, strict=True)]

    @property
    def value(self) -> Outcomes:
        return self.layers[-1]

    @cached_property
    def cash_flows(self) -> Outcomes:
        job = partial(self.problem.simulate, lifetime=True)
        return Outcomes.join(self.run.map("Following it to the last death", job, self.blocks()))

    def breaks_limits(self, strategy: str) -> bool:
        """Whether a strategy that is not optimised passes `max_cost` or `max_notional`."""
        keys, held = self.keys, self.hedges[strategy]
        too_dear = keys.max_cost is not None and self.problem.cost(held) > keys.max_cost
        too_large = any(held.get(each, 0.0) > most for each, most in keys.max_notional.items())
        return strategy in ("fixed", "key-q-duration") and (too_dear or too_large)

    @property
    def held(self) -> dict[str, "pd.Series[float]"]:
        """The hedges that take longevity risk off the fund."""
        covered = self.problem.covered
        return {name: each for name, each in self.hedges.items() if covered(each) > 0}


def by_strategy(
    hedges: Mapping[str, "pd.Series[float]"], table: Callable[["pd.Series[float]"], pd.DataFrame]
) -> pd.DataFrame:
    """Return the `table` of each hedge, one below another, under a column `strategy`."""
    return pd.concat(
        {name: table(each) for name, each in hedges.items()}, names=["strategy"]
    ).reset_index()
