"""How frontiers of the surplus are set up and measured."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from alm.allocation.optimiser import Optimiser
from alm.allocation.outcomes import Gains, surprises
from alm.allocation.returns import ExpectedReturns
from alm.allocation.surplus import LIABILITIES, Hedges, overlay, surplus_gains
from alm.fund.model import FundModel
from alm.fund.surplus import surplus_ingredients
from alm.study.keys.allocation import AllocationKeys
from alm.study.keys.study import Study
from alm.study.parts.mandate import WITH_LONGEVITY, WITHOUT_LONGEVITY, build_mandate
from alm.study.sections.frontiers.assets import allocation_keys
from alm.study.sections.frontiers.case import Case, Place, by_place, traced
from alm.study.sections.frontiers.paths import Samples, on_paths, yearly_variance
from scenarios.blocks import Block
from scenarios.scenario_set import ScenarioSource

RETURN_MEASURE = "nominal arithmetic change in surplus, over today's assets"


@dataclass(frozen=True)
class SurplusSetting:
    """What stays the same from one set of paths to the next.

    `linear_assets` are those whose log returns average to the central path's.
    """

    study: Study
    model: FundModel
    assets: tuple[str, ...]
    longevity_assets: tuple[str, ...]
    linear_assets: tuple[str, ...]

    @property
    def keys(self) -> AllocationKeys:
        return allocation_keys(self.study)

    @cached_property
    def hedges(self) -> Hedges:
        ranges = dict.fromkeys(self.model.hedges, (0.0, 1.0))
        for name, limit in self.keys.hedges.items():
            if name in ranges:
                ranges[name] = (limit.min or 0.0, 1.0 if limit.max is None else limit.max)
        return Hedges(ranges, self.model.rate_cover, self.keys.liability_weight)

    def optimisers(self) -> dict[str, Optimiser]:
        """Return one for each universe. Without longevity, there is no longevity hedge either."""
        others = {name: ends for name, ends in self.hedges.ranges.items() if name != "longevity"}
        markets = [name for name in self.assets if name not in self.longevity_assets]
        universes = {}
        if self.longevity_assets or "longevity" in self.hedges.ranges:
            universes[WITH_LONGEVITY] = list(self.assets), self.hedges
        universes[WITHOUT_LONGEVITY] = markets, replace(self.hedges, ranges=others)
        return {
            name: Optimiser(held, hedges.added_to(build_mandate(self.study, held), held))
            for name, (held, hedges) in universes.items()
        }

    def gains(self, source: ScenarioSource, block: Block) -> list[Gains]:
        """Return one block's gains at each horizon."""
        horizons, model = self.keys.horizons, self.model
        scenarios = source.block(block, max(horizons))
        ingredients = surplus_ingredients(model, scenarios, horizons)
        values = [
            surplus_gains(ingredients[h], model.assets, model.present_value) for h in horizons
        ]
        if not self.linear_assets:
            return [Gains.of(each) for each in values]
        central = source.mean_path(max(horizons))
        return [
            Gains(each, surprises(scenarios, central, self.linear_assets, horizon))
            for horizon, each in zip(horizons, values, strict=True)
        ]

    def cases(
        self,
        risk: str,
        optimisers: Mapping[str, Optimiser],
        samples: Samples,
        returns: ExpectedReturns,
    ) -> list[Case]:
        """Return the frontier of each universe."""
        placed = by_place("surplus", risk, samples.horizon, optimisers)
        measure = partial(self._measure, risk, samples, returns)
        return [
            Case(place, placed[place], trace, self.keys.points, end, measure, self._show)
            for place, trace, end in traced(placed, samples.risk(risk), samples.fitting.mean)
        ]

    def refitted(
        self, draw: tuple[ScenarioSource, Block, list[float]]
    ) -> dict[Place, pd.DataFrame]:
        """Return the variance frontiers of a re-estimate, given its errors in mean log returns."""
        source, block, errors = draw
        optimisers, frontiers = self.optimisers(), {}
        overlays = [overlay(name) for name in self.hedges.ranges]
        for horizon, drawn in zip(self.keys.horizons, self.gains(source, block), strict=True):
            gains = drawn.with_mean_errors(horizon * np.array(errors), overlays)
            placed = by_place("surplus", "variance", horizon, optimisers)
            for place, trace, end in traced(placed, yearly_variance(gains, horizon), gains.mean):
                frontiers[place] = trace.frontier(self.keys.points, end).weights
        return frontiers

    def _measure(
        self, risk: str, samples: Samples, returns: ExpectedReturns, holdings: pd.DataFrame
    ) -> pd.DataFrame:
        fresh, held = samples.fresh, self._in_full(holdings)
        earned = {
            "expected_return": held @ fresh.mean / samples.horizon,
            "return_measure": RETURN_MEASURE,
        }
        # A deficit is against the whole liabilities, however much of them the optimiser counts.
        change = on_paths(fresh.values, held.assign(**{LIABILITIES: 1.0}))
        today = 1 - self.model.present_value / self.model.assets
        more = {
            "risk_label": self._risk_label(risk),
            "asset_return": returns.each(held[list(self.assets)]),
            "asset_return_measure": returns.label,
            "deficit_probability": (today + change < 0).mean(axis=1),
        }
        return pd.DataFrame(earned).join(samples.risks(risk, held)).assign(**more)

    def _show(self, holdings: pd.DataFrame) -> pd.DataFrame:
        shown = self.hedges.ratios(self._in_full(holdings))
        return shown.rename(columns={asset: f"weight:{asset}" for asset in self.assets})

    def _in_full(self, holdings: pd.DataFrame) -> pd.DataFrame:
        every = [*self.assets, *map(overlay, self.model.hedges), LIABILITIES]
        return holdings.reindex(columns=every, fill_value=0.0)

    def _risk_label(self, risk: str) -> str:
        if risk == "variance":
            return "volatility a year of the surplus, over today's assets"
        level = f"{100 * self.keys.cvar_level:g}%"
        return f"{level} CVaR of the fall in surplus over the horizon, over today's assets"
