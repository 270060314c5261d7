"""How much rests on the model: the fund's headline figures again, under other market models.

Each variant is projected on one block of paths, and only as far as the goal. Where its paths
move with the run's own, the block's luck is known, and is taken off as a control variate.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from alm.analyses.findings import Findings, Note
from alm.analyses.funding.causes import one_year_loss
from alm.analyses.funding.differences import goal_measures
from alm.analyses.funding.outlook import FundingOutlook
from alm.analyses.funding.tables import CONFIDENCE
from alm.analyses.markets.cautions import recovering_credit
from alm.fund.paths import FundPaths
from alm.fund.policy import Mix
from alm.fund.projection import ROUNDING, project
from alm.fund.simulation import Simulation
from alm.fund.sponsor import Target
from alm.risk.tally import Distribution, Estimate
from scenarios.arrays import Floats
from scenarios.economy.class_returns import spread_recovery
from scenarios.economy.classes import GROWTH
from scenarios.errors import InputError
from scenarios.model import ScenarioModel

PREMIUM_CUT = 0.01

_STEEPEST = 2.0
"""The most that β can be. In a matched fund t is rounding error, and s/t means nothing."""

_CHANCES = ("reached_probability", "shortfall_probability")
_COLUMNS = ["variant", "mix", "measure", "year", "as_run", "value", "change_std_error", "paths"]

_Measured = tuple[Estimate, Floats]
"""A figure, and the outcome on each path that its error follows."""


def model_dependence(
    simulation: Simulation,
    mixes: Mapping[str, Mix],
    outlook: FundingOutlook,
    with_cost: bool = False,
) -> Findings:
    """Return `model_dependence`: the figures of each mix's `outlook`, as run and under variants.

    `with_cost` adds the sponsor's expected contributions, and so runs for all the years.
    """
    goal, first = outlook.goal, simulation.model.plan(simulation.paths, simulation.seed)[0]
    years = simulation.years if with_cost else max(goal.years, 1)
    own = next(simulation.map(_itself, paths=first.size))
    models, notes = _other_models(simulation.model)
    variants = {name: _under(model, simulation, first.size, years) for name, model in models}
    if growth := _growth_assets(simulation.model):
        variants["lower-premia"] = _with_lower_premia(own, simulation.model, growth)
    if credit := _held(recovering_credit(simulation.model), mixes, own):
        variants["lasting-credit-losses"] = _with_lasting_losses(own, credit)
    if not variants:
        return Findings(notes=notes)

    rows = []
    for name, mix in mixes.items():
        headlines = {
            m: each for m, (each, _) in goal_measures(outlook.mixes[name], outlook).items()
        }
        headlines["one_year_loss"] = (
            outlook.mixes[name].tallies["one_year_loss"][0].value_at_risk(CONFIDENCE)
        )
        controls = _measures(own, mix, goal, years, with_cost)
        for variant, paths in variants.items():
            for measure, varied in _measures(paths, mix, goal, years, with_cost).items():
                as_run = headlines[measure].value
                value, error = _controlled(
                    varied, controls[measure], as_run, first.size / outlook.paths
                )
                if measure != "one_year_loss":
                    value = float(np.clip(value, 0.0, 1.0 if measure in _CHANCES else np.inf))
                year = {"one_year_loss": 1, "expected_contributions": years}.get(
                    measure, goal.years
                )
                rows.append((variant, name, measure, year, as_run, value, error, first.size))
    figures = {"paths": first.size, "growth": growth, "credit": credit}
    return Findings(
        {"model_dependence": pd.DataFrame(rows, columns=_COLUMNS)},
        notes=[Note("model-dependence", figures), *notes],
    )


def _itself(paths: FundPaths) -> FundPaths:
    return paths


def _other_models(model: ScenarioModel) -> tuple[list[tuple[str, ScenarioModel]], list[Note]]:
    """Return the other VAR, and the other centre for yields. A stored set has neither."""
    if model.economy is None or model.history is None:
        return [], []
    anchored, models, notes = model.economy.anchored, [], []
    try:
        other = model.refitted(model.spec.other())
        models.append(("free-var" if anchored else "anchored-var", other))
    except InputError as error:
        notes.append(Note("no-other-var", {"anchored": anchored, "message": str(error)}))
    if model.views.curve_drift == "normal":
        name, views = "forward-yields", replace(model.views, curve_drift="forwards")
    else:
        name, views = "normal-yields", replace(model.views, curve_drift="normal")
    return [*models, (name, model.refitted(views=views))], notes


def _under(model: ScenarioModel, simulation: Simulation, paths: int, years: int) -> FundPaths:
    """Return the fund on another model's paths. Its contracts keep the terms struck for the run."""
    fund = replace(simulation.fund, central=model.central(1))
    if np.isclose(fund.value(), simulation.fund.value(), rtol=1e-12):
        fund = simulation.fund  # whose other values of today are already worked out
    return next(Simulation(model, fund, paths, years, simulation.seed).map(_itself))


def _growth_assets(model: ScenarioModel) -> list[str]:
    if model.economy:
        return list(model.economy.growth_assets)
    others = {*model.derived, *model.durations}
    return [
        asset for asset, kind in model.classes.items() if kind in GROWTH and asset not in others
    ]


def _with_lower_premia(paths: FundPaths, model: ScenarioModel, assets: list[str]) -> FundPaths:
    """Return the same paths, on which `assets` compound at PREMIUM_CUT a year less."""
    scenarios, means = paths.scenarios, model.mean_path(paths.scenarios.years)
    cuts = np.zeros(len(scenarios.assets))
    for asset in assets:
        growth = np.exp(means.log_return(asset)[:, : model.views.horizon].mean())
        cuts[scenarios.position(asset)] = np.log1p(-PREMIUM_CUT / growth)
    return replace(paths, scenarios=replace(scenarios, log_returns=scenarios.log_returns + cuts))


def _held(assets: list[str], mixes: Mapping[str, Mix], paths: FundPaths) -> list[str]:
    weights = np.hstack([paths.weights(s.weights) for mix in mixes.values() for s in mix.stages])
    return [asset for asset in assets if weights[paths.scenarios.position(asset)].any()]


def _with_lasting_losses(paths: FundPaths, assets: list[str]) -> FundPaths:
    """Return the same paths, on which defaults take all that `assets` would have earned back."""
    scenarios, returns = paths.scenarios, paths.scenarios.log_returns.copy()
    for asset in assets:
        recovery = spread_recovery(scenarios.durations.get(asset, 0.0))
        returns[:, :, scenarios.position(asset)] -= recovery * scenarios.spreads[asset][:, :-1]
    return replace(paths, scenarios=replace(scenarios, log_returns=returns))


def _measures(
    paths: FundPaths, mix: Mix, goal: Target, years: int, with_cost: bool
) -> dict[str, _Measured]:
    fund, projection = paths.fund, project(paths, mix, years)
    ratio = projection.ratios[fund.named_basis(goal.basis)][goal.years]
    gap = np.where(goal.ratio - ratio > ROUNDING, goal.ratio - ratio, 0)
    averaged = {
        "shortfall_probability": ratio < 1 - ROUNDING,
        "mean_shortfall": gap,
        "squared_shortfall": gap**2,
    }
    if fund.target:
        averaged["reached_probability"] = projection.reached[goal.years]
    if with_cost:
        averaged["expected_contributions"] = projection.discounted("contributions")
    measures = {name: (_spread_of(each).mean(), each) for name, each in averaged.items()}
    return measures | dict(_percentiles(ratio, one_year_loss(paths, projection)))


def _percentiles(ratio: Floats, loss: Floats) -> Iterator[tuple[str, _Measured]]:
    ratios = _spread_of(ratio)
    for name, outcomes, estimate in (
        ("p5", ratio, ratios.percentile(0.05)),
        ("p50", ratio, ratios.percentile(0.5)),
        ("one_year_loss", loss, _spread_of(loss).value_at_risk(CONFIDENCE)),
    ):
        yield name, (estimate, (outcomes > estimate.value).astype(float))


def _spread_of(outcomes: Floats) -> Distribution:
    return Distribution(np.sort(outcomes).astype(float), np.arange(len(outcomes)) + 1)


def _controlled(
    varied: _Measured, control: _Measured, as_run: float, share: float
) -> tuple[float, float]:
    """Return the variant's figure, and the standard error of its difference from `as_run`.

    On one block, which is `share` of the run's paths, the variant gives v with error s, and the
    run's model gives b with error t. With ρ their correlation and β = ρs/t, the figure is
    v − β·(b − as_run). The difference has variance
    s²(1 − ρ²) + (1 − share)(ρs − βt)² + share·(ρs − t)².
    """
    ((value, error), outcomes), ((base, base_error), base_outcomes) = varied, control
    correlation = slope = 0.0
    if base_error > 0 and outcomes.std() > 0 and base_outcomes.std() > 0:
        correlation = float(np.corrcoef(outcomes, base_outcomes)[0, 1])
        slope = float(np.clip(correlation * error / base_error, 0.0, _STEEPEST))
    shared = correlation * error
    variance = error**2 - shared**2 + (1 - share) * (shared - slope * base_error) ** 2
    variance += share * (shared - base_error) ** 2
    return value - slope * (base - as_run), float(np.sqrt(max(variance, 0.0)))
