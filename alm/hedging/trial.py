"""Chosen hedges, and the fresh paths on which they are judged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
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
    """`hedges` holds notionals by name. `rivals` are other models of mortality, by name.

    With `lifetime`, the paths run on to the last death, for `cash_flows`.
    """

    problem: HedgeProblem
    hedges: Mapping[str, "pd.Series[float]"]
    paths: int
    seed: int = 1
    rivals: Mapping[str, MortalityProcess] = field(default_factory=dict)
    mapper: Mapper = in_process
    lifetime: bool = False

    def blocks(self, most: int = MOST_PATHS) -> list[Block]:
        return plan_blocks(min(self.paths, most), self.seed)

    @cached_property
    def _outcomes(self) -> dict[str, HedgeOutcomes]:
        blocks = list(
            self.mapper(partial(self.problem.layers, lifetime=self.lifetime), self.blocks())
        )
        return {name: HedgeOutcomes.join(each[name] for each in blocks) for name in blocks[0]}

    @property
    def layers(self) -> dict[str, HedgeOutcomes]:
        """Value at the horizon, as each source of risk is added."""
        return {name: each for name, each in self._outcomes.items() if name != "cash-flows"}

    @property
    def value(self) -> HedgeOutcomes:
        return self._outcomes["sampling"]

    @property
    def cash_flows(self) -> HedgeOutcomes:
        return self._outcomes["cash-flows"]

    @cached_property
    def under_rivals(self) -> dict[str, HedgeOutcomes]:
        """Value at the horizon where another model makes the paths and values them."""
        return {
            name: HedgeOutcomes.join(self.mapper(self.problem.under(each).simulate, self.blocks()))
            for name, each in self.rivals.items()
        }

    @cached_property
    def held(self) -> dict[str, "pd.Series[float]"]:
        """The hedges that take longevity risk off the fund."""
        return {name: each for name, each in self.hedges.items() if self.problem.covered(each) > 0}

    def cost_of_capital(self, notionals: "pd.Series[float]") -> float:
        """Return what capital against the risk that a hedge takes over costs, as a fee.

        An indemnity swap takes every risk of its members. Any other contract takes the trend's, on
        the benefits that it covers and for its term.
        """
        problem, covers, cost = self.problem, self.problem.covers(notionals), 0.0
        for name, covered in covers[covers != 0].items():
            if str(name) in problem.indemnities:
                cost += covered * problem.exposure.cost_of_capital(str(name), self.seed)
            else:
                term = len(problem.contracts[str(name)].claim.times)
                cost += covered * problem.exposure.cost_of_capital(None, self.seed, "trend", term)
        return float(cost / covers.sum())


def by_strategy(
    hedges: Mapping[str, "pd.Series[float]"], table: Callable[["pd.Series[float]"], pd.DataFrame]
) -> pd.DataFrame:
    """Return the `table` of each hedge, one below another, under a column `strategy`."""
    return pd.concat(
        {name: table(each) for name, each in hedges.items()}, names=["strategy"]
    ).reset_index()
