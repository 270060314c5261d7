"""Frontiers of the surplus, with hedge ratios as decisions, and the fund's mixes drawn on them."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from alm.study.outcome import Caution, Outcome
from alm.study.run import Run
from alm.study.sections.frontiers.assets import held_mixes, shown_returns
from alm.study.sections.frontiers.case import Case, Place, gearing, stacked
from alm.study.sections.frontiers.paths import Samples, draw_samples, on_paths, overfitting
from alm.study.sections.frontiers.stability import refits, stability
from alm.study.sections.frontiers.surplus import SurplusSetting
from scenarios.blocks import Block
from scenarios.errors import InputError

_PATHS_PER_DRAW = 250
_FARTHEST_APART = 1e4  # beyond this, the smaller side of the surplus is lost in rounding
_ABSENT = {
    "inflation": "the liabilities do not move with inflation",
    "longevity": "[[instruments]] has no longevity swap that the fund can use",
}


def compute(run: Run) -> Outcome:
    assets, owed = run.fund.model.assets, run.fund.model.present_value
    if max(assets, owed) > _FARTHEST_APART * min(assets, owed):
        message = (
            f"There is no surplus frontier: assets of {assets:,.0f} and liabilities of {owed:,.0f} "
            "are too far apart to weigh together. Check that both are in the same unit of money."
        )
        return Outcome(cautions=[Caution(message, decisive=True)])
    linear = run.economy.assets if run.has_history else ()
    setting = SurplusSetting(
        run.study, run.fund.model, run.source.assets, run.longevity_assets, linear
    )
    keys = setting.keys
    _refuse_absent_hedges(setting)
    try:
        optimisers = setting.optimisers()
    except InputError as error:
        raise error.at("[allocation], against the liabilities") from error
    samples = draw_samples(run, keys, partial(setting.gains, run.source), "Simulating the surplus")
    returns = {h: shown_returns(run.study, run.moments(h)) for h in keys.horizons}
    cases = [
        case
        for risk in dict.fromkeys([*keys.risk, "variance"])
        for h in keys.horizons
        for case in setting.cases(risk, optimisers, samples[h], returns[h])
    ]
    asked = [case for case in cases if case.place.risk_measure in keys.risk]
    frontiers = [case.rows(case.holdings) for case in asked]
    mixes = _mixes(run, setting)
    current = next(iter(mixes.values()), None)
    tables = {
        "frontier": frontiers,
        "frontier_portfolios": [
            case.portfolio_rows(_answers_to(current, case, samples[case.place.horizon]), mixes)
            for case in asked
            if current is not None
        ],
        "monte_carlo_error": [_errors(asked[0], samples[keys.horizons[0]])],
    }
    check = overfitting("surplus", frontiers, samples[keys.horizons[0]])
    note = _note(setting, samples[keys.horizons[0]])
    outcomes = [Outcome(stacked(tables), gearing(asked), [check], {"Surplus frontiers": note})]
    if run.has_history and keys.stability_draws:
        by_variance = [case for case in cases if case.place.risk_measure == "variance"]
        outcomes.append(stability(by_variance, _draws(run, setting), keys.resampled))
    return Outcome.joined(outcomes)


def _refuse_absent_hedges(setting: SurplusSetting) -> None:
    for name, limit in setting.keys.hedges.items():
        if name not in setting.model.hedges and limit.max != 0:
            raise InputError(f"allocation.hedges.{name}: {_ABSENT[name]}. Remove the key.")


def _mixes(run: Run, setting: SurplusSetting) -> "dict[str, pd.Series[float]]":
    model, holdings = setting.model, {}
    for name, weights in held_mixes(run).items():
        ratios = model.overlay_ratios(run.fund.mixes[name]) if name in run.fund.mixes else {}
        overlays = {hedge: ratios.get(hedge, 0.0) for hedge in model.hedges}
        holdings[name] = setting.hedges.holdings(weights, overlays)
    return holdings


def _answers_to(
    current: "pd.Series[float]", case: Case, samples: Samples
) -> "dict[str, pd.Series[float]]":
    """Return the frontier's portfolios with the current mix's risk, and with its return."""
    trace, (lowest, highest) = case.trace, case.trace.span
    risk = trace.choices.risk.of(current)
    mean = float(samples.fitting.mean[current.index] @ current)
    answers = {}
    if trace.risk_at(lowest) <= risk < trace.risk_at(case.end):
        same = brentq(lambda at: trace.risk_at(at) - risk, lowest, case.end, xtol=1e-9)
        answers["same-risk"] = trace.at(same).weights
    if lowest <= mean <= highest:
        answers["same-return"] = trace.at(mean).weights
    return answers


def _draws(run: Run, setting: SurplusSetting) -> list[dict[Place, pd.DataFrame]]:
    draws = [
        (
            run.source_for(economy),
            Block(run.study.seed, "stability", index, _PATHS_PER_DRAW),
            [economy.mean_errors[asset] for asset in setting.linear_assets],
        )
        for index, economy in enumerate(refits(run, run.economy, setting.keys))
    ]
    return list(run.map("Solving the surplus on re-estimates", setting.refitted, draws))


def _errors(case: Case, samples: Samples) -> pd.DataFrame:
    """Return the Monte Carlo errors of the point half-way up a frontier."""
    held = case.holdings.iloc[[case.points // 2]]
    row, gain = case.measure(held).iloc[0], on_paths(samples.fresh.steadied, held)[0]
    where = f"half-way up the {case.place}"
    return pd.DataFrame(
        {
            "figure": [f"Expected return {where}", f"Risk {where}"],
            "value": [row["expected_return"], row["risk"]],
            "std_error": [gain.std() / np.sqrt(len(gain)) / samples.horizon, row["risk_std_error"]],
            "unit": "share",
            "paths": len(gain),
        }
    )


def _note(setting: SurplusSetting, samples: Samples) -> str:
    keys = setting.keys
    counted = f"{keys.liability_weight:.0%} of " * (keys.liability_weight < 1)
    return (
        f"Surplus is the assets, bought and held, after fees and the overlays' cost, less {counted}"
        "the liabilities and the benefits paid. Contributions are left out, so read the projection "
        f"for funding. Weights are fitted to {len(samples.fitting.values):,} paths, and every "
        f"figure is measured on {len(samples.fresh.values):,} others. The rate hedge ratio counts "
        "the mix's own bonds. Overlays are taken to need no collateral."
    )
