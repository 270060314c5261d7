"""The market risks beside which a longevity hedge is weighed."""

from collections.abc import Collection, Mapping
from functools import partial

import numpy as np
import pandas as pd

from alm.allocation.optimiser import minimum_variance
from alm.fund.model import FundModel
from alm.fund.policy import Mix
from alm.fund.surplus import Surplus, surplus_ingredients
from alm.hedging.break_even import MarketRisk
from alm.hedging.outcomes import HedgeOutcomes, weighted
from alm.hedging.problem import HedgeProblem
from alm.hedging.trial import QUICK_PATHS
from scenarios.blocks import Block, Mapper
from scenarios.scenario_set import ScenarioSource


def market_risk(
    source: ScenarioSource,
    model: FundModel,
    problem: HedgeProblem,
    mixes: Mapping[str, Mix],
    current: str,
    barred: Collection[str],
    history: tuple[int, int],
    paths: int,
    seed: int,
    mapper: Mapper,
) -> MarketRisk:
    """Return each mix's surplus at the horizon, with what longevity adds taken out."""
    blocks = source.plan(min(paths, QUICK_PATHS), seed)
    surplus, trends = zip(*mapper(partial(_sample, source, model, problem), blocks), strict=True)
    parts, trend = Surplus.concatenate(surplus), HedgeOutcomes.join(trends)
    discount, surpluses = problem.conditions.curve.discount(problem.horizon), {}
    for name in mixes:
        mix = model.held(mixes[name])
        ratios = model.overlay_ratios(mix) | {"longevity": 0.0}
        overlays = parts.overlays @ [ratios.get(hedge, 0.0) for hedge in parts.hedges]
        owed = discount * (parts.liabilities + parts.benefits - overlays) - trend.liabilities
        all_in = pd.DataFrame(
            discount * model.assets * parts.growth - owed[:, None], columns=parts.assets
        )
        safest = minimum_variance((all_in.drop(columns=list(barred)) / model.assets).cov()).weights
        surpluses[name] = weighted(all_in, pd.Series(mix.weights)), weighted(all_in, safest)
    lags, years = history
    tie_error = float(np.sqrt(1 / len(trend.gains) + (1 + lags) / years))
    return MarketRisk(surpluses, current, trend.gains, tie_error)


def _sample(
    source: ScenarioSource, model: FundModel, problem: HedgeProblem, block: Block
) -> tuple[Surplus, HedgeOutcomes]:
    scenarios = source.block(block, problem.horizon)
    assert scenarios.mortality is not None
    surplus = surplus_ingredients(model, scenarios, [problem.horizon])[problem.horizon]
    return surplus, problem.settle(scenarios.mortality)
