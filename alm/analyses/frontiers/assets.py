"""Frontiers of the assets alone, and the single portfolios asked for beside them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from alm.allocation.objectives import MaximumSharpe, RiskAversion, TargetReturn, TargetRisk
from alm.allocation.optimiser import Optimiser
from alm.allocation.outcomes import Gains, Samples, lognormal_gains, real_gains
from alm.allocation.portfolios import Portfolio
from alm.allocation.returns import ExpectedReturns
from alm.allocation.trace import Trace
from alm.analyses.findings import Caution, Check, Findings, Note
from alm.analyses.frontiers.case import (
    Case,
    Draw,
    FrontierKey,
    gearing,
    overfitting,
    stability,
    stacked,
    traced,
)
from alm.analyses.frontiers.hedging import longevity_hedges
from alm.analyses.frontiers.spec import (
    WITH_LONGEVITY,
    WITHOUT_LONGEVITY,
    FrontierSpec,
    stated_classes,
)
from alm.risk.measures import tail_size
from scenarios.blocks import Block, Mapper, in_process
from scenarios.economy.assumptions import Assumptions
from scenarios.economy.model import Economy
from scenarios.errors import InputError
from scenarios.model import ScenarioModel

_THIN_TAIL = 50


def asset_frontiers(
    model: ScenarioModel,
    spec: FrontierSpec,
    mixes: Mapping[str, Mapping[str, float]] | None = None,
    *,
    paths: int = 10_000,
    seed: int = 1,
    mapper: Mapper = in_process,
    reestimates: Sequence[Economy] | None = None,
) -> Findings:
    """Return the frontiers of the model's assets, or, if it has no paths, of its stated views.

    mixes: weights by asset, to draw on the frontiers. The first is held today.
    reestimates: of the model, if they are already made.
    """
    if model.has_paths:
        returns = {horizon: spec.returns(model.moments(horizon)) for horizon in spec.horizons}
    else:
        stated = ExpectedReturns.from_assumptions(_assumptions(model), spec.measure)
        returns = dict.fromkeys(spec.horizons, stated)
    first = returns[spec.horizons[0]]
    optimisers = _optimisers(spec, list(first.mean.index))
    samples = _samples(model, spec, paths, seed, mapper) if "cvar" in spec.risk else {}
    cases = [
        case
        for horizon, each in returns.items()
        for judged in [None, *([samples[horizon]] if samples else [])]
        for case in _cases(horizon, each, optimisers, spec.points, judged)
    ]
    asked = [case for case in cases if case.key.risk_measure in spec.risk]
    by_variance = [case for case in cases if case.key.risk_measure == "variance"]
    tables = {
        "frontier": [case.frontier for case in asked],
        "frontier_inputs": [_inputs(horizon, each) for horizon, each in returns.items()],
    }
    found = [
        Findings(
            stacked(tables),
            gearing(by_variance) + _selling_protection(by_variance, spec),
            [_second_opinion(by_variance)],
            [_note(spec, first, by_variance)],
        ),
        _portfolios(cases, returns, spec, mixes or {}, _cash(model, list(first.mean.index))),
    ]
    if samples:
        sample = samples[spec.horizons[0]]
        found.append(Findings({}, _thin_tails(sample), [overfitting(asked, sample)]))
    if model.has_paths:
        found.append(longevity_hedges(model, spec))
    if model.economy and spec.stability_draws:
        economies = reestimates or spec.reestimates(model.closed_form, seed)
        draws = list(mapper(partial(_refitted, spec, optimisers), economies))
        found.append(stability(by_variance, draws, spec.resampled))
    return Findings.joined(found)


def _assumptions(model: ScenarioModel) -> Assumptions:
    if model.views.assumptions is None:
        raise InputError("A frontier needs assets. Give assumed `returns`, or a market history.")
    return model.views.assumptions


def _cash(model: ScenarioModel, assets: list[str]) -> str | None:
    """Return the asset from which a Sharpe ratio's premium is measured."""
    classes = stated_classes(model, assets)
    return next((name for name, kind in classes.items() if kind == "cash"), None)


def _optimisers(spec: FrontierSpec, assets: list[str]) -> dict[str, Optimiser]:
    universes = {WITH_LONGEVITY: assets} if spec.longevity_assets else {}
    universes[WITHOUT_LONGEVITY] = spec.markets(assets)
    spec.mandate.region(assets)  # refuses a limit on an asset that is not there
    return {name: Optimiser(held, spec.mandate.among(held)) for name, held in universes.items()}


def _samples(
    model: ScenarioModel, spec: FrontierSpec, paths: int, seed: int, mapper: Mapper
) -> dict[int, Samples]:
    fitting = model.plan(min(paths, spec.fitting_paths), seed, "fitting")
    fresh = model.plan(spec.judging_paths(paths), seed)
    blocks = list(mapper(partial(_gains, model, spec.horizons), fitting + fresh))
    return Samples.by_horizon(
        spec.horizons, spec.cvar_level, blocks[: len(fitting)], blocks[len(fitting) :]
    )


def _gains(model: ScenarioModel, horizons: Sequence[int], block: Block) -> list[Gains]:
    if not model.has_paths:
        return [lognormal_gains(_assumptions(model), block, horizon) for horizon in horizons]
    scenarios = model.block(block, max(horizons))
    return [real_gains(scenarios, horizon) for horizon in horizons]


def _cases(
    horizon: int,
    returns: ExpectedReturns,
    optimisers: Mapping[str, Optimiser],
    points: int,
    samples: Samples | None,
) -> list[Case]:
    """Return the variance frontier of each universe or, given `samples`, its CVaR frontier."""
    risk = samples.risk("cvar") if samples else returns.variance
    measure, show = partial(_measure, returns, samples), partial(_show, returns)
    return [
        Case(key, optimisers[key.universe], trace, points, returns.peak(trace, end), measure, show)
        for key, trace, end in traced("assets", horizon, optimisers, risk, returns.mean)
    ]


def _refitted(spec: FrontierSpec, optimisers: Mapping[str, Optimiser], economy: Economy) -> Draw:
    returns = {horizon: spec.returns(economy.moments(horizon)) for horizon in spec.horizons}
    return {
        case.key: case.trace.spaced(spec.points, case.end)
        for horizon, each in returns.items()
        for case in _cases(horizon, each, optimisers, spec.points, None)
    }


def _measure(
    returns: ExpectedReturns, samples: Samples | None, weights: pd.DataFrame
) -> dict[str, Any]:
    terms = "real" if returns.logarithmic else "nominal"
    if samples:
        risks = samples.risks("cvar", weights)
        label = f"{100 * samples.level:g}% CVaR of the {terms} loss over the horizon"
    else:
        products = weights.to_numpy() @ returns.variance.matrix(list(weights.columns)).T
        risks = {"risk": np.linalg.norm(products, axis=1)}
        label = f"volatility a year of the {terms} {'log ' * returns.logarithmic}return"
    earned = {"expected_return": returns.each(weights), "return_measure": returns.label}
    return {**earned, **risks, "risk_label": label}


def _show(returns: ExpectedReturns, weights: pd.DataFrame) -> pd.DataFrame:
    return weights.reindex(columns=returns.mean.index, fill_value=0.0).add_prefix("weight:")


def _inputs(horizon: int, returns: ExpectedReturns) -> pd.DataFrame:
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


def _portfolios(
    cases: Sequence[Case],
    returns: Mapping[int, ExpectedReturns],
    spec: FrontierSpec,
    mixes: Mapping[str, Mapping[str, float]],
    cash: str | None,
) -> Findings:
    held = {name: pd.Series(weights, dtype=float) for name, weights in mixes.items()}
    missing: dict[str, list[tuple[FrontierKey, str]]] = {}
    tables = []
    for case in cases:
        own, optimal = returns[case.key.horizon], {"minimum-risk": case.holdings.iloc[0]}
        by_variance = case.key.risk_measure == "variance"
        for name, find in _requests(case.trace, own, spec, cash).items() if by_variance else ():
            try:
                optimal[name] = find().weights
            except InputError as error:
                missing.setdefault(name, []).append((case.key, str(error)))
        rows = case.portfolio_rows(optimal, held)
        if by_variance and cash:
            means = rows.filter(regex="^weight:").to_numpy() @ own.mean.to_numpy()
            rows["sharpe"] = (means - own.mean[cash]) / rows["risk"].where(rows["risk"] > 1e-9)
        tables.append(rows)
    cautions = [
        Caution(
            "no-such-portfolio",
            {"portfolio": name, "frontier": str(key), "reason": reason, "others": len(others)},
            decisive=name != "maximum-sharpe",
        )
        for name, ((key, reason), *others) in missing.items()
    ]
    return Findings(stacked({"frontier_portfolios": tables}), cautions)


def _requests(
    trace: Trace, returns: ExpectedReturns, spec: FrontierSpec, cash: str | None
) -> dict[str, Callable[[], Portfolio]]:
    def best_ratio() -> Portfolio:
        if cash is None:
            raise InputError('No asset is of the class "cash", to measure a premium from.')
        return trace.best(MaximumSharpe(float(returns.mean[cash])))

    requests: dict[str, Callable[[], Portfolio]] = {"maximum-sharpe": best_ratio}
    if (target := spec.target_return) is not None:
        requests["target-return"] = lambda: returns.earning(target, trace)
    if (volatility := spec.target_volatility) is not None:
        requests["target-volatility"] = lambda: trace.at(
            returns.peak(trace, trace.best(TargetRisk(volatility)).mean)
        )
    if (aversion := spec.risk_aversion) is not None:
        requests["risk-aversion"] = lambda: trace.best(RiskAversion(aversion))
    return requests


def _second_opinion(cases: Sequence[Case]) -> Check:
    def gap(case: Case) -> float:
        mean = (case.trace.span[0] + case.end) / 2
        return abs(case.trace.risk_at(mean) - case.trace.best(TargetReturn(mean)).risk)

    return Check("two-frontier-methods", max(map(gap, cases)), 1e-5)


def _selling_protection(cases: Sequence[Case], spec: FrontierSpec) -> list[Caution]:
    held = (case.holdings.filter(items=list(spec.longevity_assets)).to_numpy() for case in cases)
    return [Caution("frontier-sells-protection")] if any((w < -0.01).any() for w in held) else []


def _thin_tails(samples: Samples) -> list[Caution]:
    tail = tail_size(len(samples.fitting.values), samples.level)
    figures = {"tail": tail, "needed": _THIN_TAIL / (1 - samples.level)}
    return [Caution("thin-tail", figures, decisive=True)] if tail < _THIN_TAIL else []


def _note(spec: FrontierSpec, returns: ExpectedReturns, cases: Sequence[Case]) -> Note:
    figures = {
        "returns": returns.label,
        "has_paths": returns.logarithmic,
        "has_cvar": "cvar" in spec.risk,
        "peaks": any(case.end < case.trace.end for case in cases),
        "cut_off": any(case.trace.end < case.trace.span[1] for case in cases),
    }
    return Note("asset-frontiers", figures)
