"""The break-even fee: each hedge against a safer mix, on the fund's own scenarios."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from alm.allocation.optimiser import minimum_variance
from alm.fund.model import FundModel
from alm.fund.surplus import Surplus, surplus_ingredients
from alm.hedging.break_even import BreakEven, break_even
from alm.hedging.outcomes import Outcomes, weighted
from alm.hedging.problem import HedgeProblem
from alm.study.run import Run
from alm.study.sections.hedge.trial import QUICK_PATHS, Trial
from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.economy.dynamics import QK
from scenarios.model import LEAST_OVERLAP
from scenarios.scenario_set import ScenarioSource

WORTH, NOT_WORTH, CLOSE, UNDECIDED = (
    "worth its fee",
    "not worth its fee",
    "too close to call",
    "undecided",
)

_REACH = 2
"""The standard errors by which a fee must clear its break-even."""

_USUAL_HISTORY = 50
"""The years of history that stored scenarios are taken to rest on."""


@dataclass(frozen=True)
class _Sample:
    """Paths of the surplus, and of the hedging problem without and with the fund's own risks."""

    surplus: Surplus
    trend: Outcomes
    whole: Outcomes


def break_even_table(trial: Trial) -> pd.DataFrame:
    """Return a row for each held hedge and each of the fund's mixes."""
    run, problem = trial.run, trial.problem
    blocks = run.source.plan(min(trial.paths, QUICK_PATHS), run.study.seed)
    job = partial(_sample, run.source, run.fund.model, problem)
    surplus, trend, whole = zip(
        *run.map("Weighing the hedge against a safer mix", job, blocks), strict=True
    )
    sample = _Sample(Surplus.concatenate(surplus), Outcomes.join(trend), Outcomes.join(whole))
    surpluses = {mix: _market_surpluses(trial, sample, mix) for mix in run.fund.mixes}
    rows = [
        {"strategy": strategy, "mix": mix, **_weigh(trial, sample, notionals, *surpluses[mix])}
        for strategy, notionals in trial.held.items()
        for mix in surpluses
    ]
    return pd.DataFrame(rows).assign(paths=len(sample.whole.liabilities))


def _sample(
    source: ScenarioSource, model: FundModel, problem: HedgeProblem, block: Block
) -> tuple[Surplus, Outcomes, Outcomes]:
    scenarios = source.block(block, problem.horizon)
    trend, *_, whole = problem.layers(block, scenarios.mortality)
    return surplus_ingredients(model, scenarios, [problem.horizon])[problem.horizon], trend, whole


def _market_surpluses(trial: Trial, sample: _Sample, name: str) -> tuple[Floats, Floats]:
    """Return the surplus of a mix, and of the safest one beside the same overlays, valued today.

    What longevity adds to the liabilities is taken out of both, and so is any hedge of it.
    """
    run, parts = trial.run, sample.surplus
    model = run.fund.model
    mix = model.held(run.fund.mixes[name])
    ratios = model.overlay_ratios(mix) | {"longevity": 0.0}
    overlays = parts.overlays @ [ratios.get(hedge, 0.0) for hedge in parts.hedges]
    discount = run.curve.discount(trial.problem.horizon)
    owed = discount * (parts.liabilities + parts.benefits - overlays) - sample.trend.liabilities
    all_in = pd.DataFrame(
        discount * model.assets * parts.growth - owed[:, None], columns=parts.assets
    )
    markets = all_in.drop(columns=list(run.longevity_assets))
    safest = minimum_variance((markets / model.assets).cov()).weights
    return weighted(all_in, pd.Series(mix.weights)), weighted(all_in, safest)


def _weigh(
    trial: Trial, sample: _Sample, notionals: "pd.Series[float]", markets: Floats, safest: Floats
) -> dict[str, object]:
    problem, losses, gain = trial.problem, sample.whole.liabilities, sample.whole.gain(notionals)
    # Only the nation's trend can be tied to markets, and not the fund's own luck.
    national = sample.trend.gain(notionals)
    tie = np.cov(markets, national)[0, 1]
    doubt = _REACH * _correlation_error(trial.run, len(gain)) * markets.std() * national.std()
    found, fitted, low, high = (
        break_even(markets, safest, losses, gain, covariance)
        for covariance in (0.0, tie, max(tie + doubt, 0.0), min(tie - doubt, 0.0))
    )
    used, covered = problem.used_share(notionals), problem.covered(notionals)
    return {
        "surplus_volatility": np.hypot(markets.std(ddof=1), losses.std(ddof=1)),
        "hedged_volatility": np.hypot(markets.std(ddof=1), (losses - gain).std(ddof=1)),
        "shift": found.shift,
        "break_even_cost": found.cost / used,
        "fee": problem.cost(notionals) / covered,
        "break_even_fee": found.cost / used / covered,
        "break_even_error": found.cost_error / used / covered,
        "break_even_as_fitted": fitted.cost / used / covered,
        "break_even_low": low.cost / used / covered,
        "break_even_high": high.cost / used / covered,
        "verdict": _verdict(used * problem.cost(notionals), low, high),
    }


def _correlation_error(run: Run, paths: int) -> float:
    """Return the standard error of the paths' correlation between longevity and markets.

    A VAR estimates qk's effect once in its own year and once for each lag. Paths that were
    stored, or that leave qk out of the VAR, know the true tie no better.
    """
    if not run.has_history:
        lags, years = 1, _USUAL_HISTORY
    elif QK in run.var_fit.history:
        lags, years = run.var_fit.lags, run.var_fit.history[QK].count()
    else:
        lags, years = run.var_fit.lags, LEAST_OVERLAP
    return float(np.sqrt(1 / paths + (1 + lags) / years))


def _verdict(cost: float, low: BreakEven, high: BreakEven) -> str:
    if cost < low.cost - _REACH * low.cost_error:
        return WORTH
    if not high.matched:
        return UNDECIDED
    return NOT_WORTH if cost > high.cost + _REACH * high.cost_error else CLOSE
