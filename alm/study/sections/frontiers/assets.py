"""How frontiers of the assets alone are set up and measured."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from alm.allocation.optimiser import Optimiser
from alm.allocation.outcomes import Gains, lognormal_gains, real_gains
from alm.allocation.returns import ExpectedReturns
from alm.allocation.risks import Risk
from alm.study.keys.allocation import AllocationKeys
from alm.study.keys.study import Study
from alm.study.parts.mandate import named_mixes
from alm.study.run import Run
from alm.study.sections.frontiers.case import Case, by_place, traced
from alm.study.sections.frontiers.paths import Samples, draw_samples
from scenarios.blocks import Block
from scenarios.economy.assumptions import Assumptions, Measure
from scenarios.economy.moments import HorizonMoments
from scenarios.errors import InputError
from scenarios.scenario_set import ScenarioSource


def allocation_keys(study: Study) -> AllocationKeys:
    return study.allocation or AllocationKeys()


def return_measure(study: Study) -> Measure:
    stated = study.assumptions.measure if study.assumptions else "geometric"
    return allocation_keys(study).measure or stated


def shown_returns(study: Study, moments: HorizonMoments) -> ExpectedReturns:
    real = allocation_keys(study).real_returns
    return ExpectedReturns.from_moments(moments, return_measure(study), real)


def held_mixes(run: Run) -> dict[str, Mapping[str, float]]:
    """Return the weights of each named mix, today's first. A glide path is as it stands today."""
    mixes = named_mixes(run.study)
    if run.study.fund and run.study.fund.mixes:
        return {name: run.fund.model.held(run.fund.mixes[name]).weights for name in mixes}
    return mixes


def stated_assumptions(run: Run) -> Assumptions:
    if run.inputs.assumptions is None:
        raise InputError(
            "[allocation] has no assets. Give `returns` under [assumptions], or add [markets]."
        )
    return run.inputs.assumptions


def asset_samples(run: Run) -> dict[int, Samples]:
    keys = allocation_keys(run.study)
    if run.has_paths:
        job = partial(_on_paths, run.source, keys.horizons)
    else:
        job = partial(_from_assumptions, stated_assumptions(run), keys.horizons)
    return draw_samples(run, keys, job, "Simulating the assets' returns")


def _on_paths(source: ScenarioSource, horizons: list[int], block: Block) -> list[Gains]:
    scenarios = source.block(block, max(horizons))
    return [real_gains(scenarios, horizon) for horizon in horizons]


def _from_assumptions(assumptions: Assumptions, horizons: list[int], block: Block) -> list[Gains]:
    return [lognormal_gains(assumptions, block, horizon) for horizon in horizons]


def asset_cases(
    horizon: int,
    returns: ExpectedReturns,
    optimisers: Mapping[str, Optimiser],
    points: int,
    samples: Samples | None = None,
) -> list[Case]:
    """Return the variance frontier of each universe and, given `samples`, its CVaR frontier."""
    risks: dict[str, tuple[Risk, Samples | None]] = {"variance": (returns.variance, None)}
    if samples:
        risks["cvar"] = samples.risk("cvar"), samples
    cases = []
    for name, (risk, paths) in risks.items():
        placed = by_place("assets", name, horizon, optimisers)
        measure, show = partial(_measure, returns, paths), partial(_show, returns)
        cases += [
            Case(place, placed[place], trace, points, returns.peak(trace, end), measure, show)
            for place, trace, end in traced(placed, risk, returns.mean)
        ]
    return cases


def frontier_inputs(horizon: int, returns: ExpectedReturns) -> pd.DataFrame:
    """Return the figures from which a frontier's return and volatility follow."""
    assets = list(returns.mean.index)
    covariance = returns.covariance.loc[assets, assets]
    volatility = np.sqrt(np.diag(covariance).clip(0))
    scale = np.outer(volatility, volatility)
    figures = {
        "horizon": horizon,
        "asset": assets,
        "returns": "log" if returns.logarithmic else "simple",
        "mean": returns.mean,
        "volatility": volatility,
    }
    correlations = covariance.div(np.where(scale > 0, scale, np.inf))
    return pd.DataFrame(figures).join(correlations.add_prefix("correlation:"))


def _measure(
    returns: ExpectedReturns, samples: Samples | None, weights: pd.DataFrame
) -> pd.DataFrame:
    terms = "real" if returns.logarithmic else "nominal"
    if samples:
        risks = samples.risks("cvar", weights)
        label = f"{100 * samples.level:g}% CVaR of the {terms} loss over the horizon"
    else:
        products = weights.to_numpy() @ returns.variance.matrix(list(weights.columns)).T
        risks = pd.DataFrame({"risk": np.linalg.norm(products, axis=1)}, weights.index)
        label = f"volatility a year of the {terms} {'log ' * returns.logarithmic}return"
    earned = {"expected_return": returns.each(weights), "return_measure": returns.label}
    return pd.DataFrame(earned, weights.index).join(risks).assign(risk_label=label)


def _show(returns: ExpectedReturns, weights: pd.DataFrame) -> pd.DataFrame:
    return weights.reindex(columns=returns.mean.index, fill_value=0.0).add_prefix("weight:")
