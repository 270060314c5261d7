"""The break-even fee: each hedge against a safer mix, on the fund's own scenarios."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from alm.allocation.optimiser import minimum_variance
from alm.fund.model import FundModel
from alm.fund.surplus import Surplus, surplus_ingredients
from alm.hedging.break_even import BreakEven, break_even
from alm.hedging.outcomes import Outcomes, weighted
from alm.hedging.problem import HedgeProblem
from alm.study.sections.hedge.trial import FITTING_PATHS, Trial
from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.scenario_set import ScenarioSource

WORTH, NOT_WORTH, CLOSE, UNDECIDED = (
    "worth its fee",
    "not worth its fee",
    "too close to call",
    "undecided",
)


@dataclass(frozen=True)
class _Sample:
    """Paths of the surplus, and of the hedging problem without and with the fund's own risks."""

    surplus: Surplus
    trend: Floats
    outcomes: Outcomes


def break_even_table(trial: Trial) -> pd.DataFrame:
    """Return a row for each held hedge and each of the fund's mixes."""
    run, problem = trial.run, trial.problem
    blocks = run.source.plan(min(trial.paths, FITTING_PATHS), run.study.seed)
    job = partial(_sample, run.source, run.fund.model, problem)
    parts = list(run.map("Weighing the hedge against a safer mix", job, blocks))
    sample = _Sample(
        Surplus.concatenate([part.surplus for part in parts]),
        np.concatenate([part.trend for part in parts]),
        Outcomes.join(part.outcomes for part in parts),
    )
    surpluses = {mix: _surpluses(trial, sample, mix) for mix in run.fund.mixes}
    rows = [
        {"strategy": strategy, "mix": mix, **_weigh(problem, sample, notionals, *surpluses[mix])}
        for strategy, notionals in trial.held.items()
        for mix in surpluses
    ]
    return pd.DataFrame(rows).assign(paths=len(sample.trend))


def _sample(
    source: ScenarioSource, model: FundModel, problem: HedgeProblem, block: Block
) -> _Sample:
    scenarios = source.block(block, problem.horizon)
    trend, *_, whole = problem.layers(block, scenarios.mortality)
    surplus = surplus_ingredients(model, scenarios, [problem.horizon])[problem.horizon]
    return _Sample(surplus, trend.liabilities, whole)


def _surpluses(trial: Trial, sample: _Sample, name: str) -> tuple[Floats, Floats]:
    """Return the surplus of a mix, and of the safest one beside the same overlays, valued today.

    Neither has a longevity hedge. Both bear the fund's own basis and sampling risk.
    """
    run, parts = trial.run, sample.surplus
    model, mix = run.fund.model, run.fund.mixes[name]
    ratios = model.overlay_ratios(replace(mix, longevity_hedge=0.0))
    overlays = parts.overlays @ [ratios.get(hedge, 0.0) for hedge in parts.hedges]
    owed = parts.liabilities + parts.benefits - overlays
    today = run.curve.discount(trial.problem.horizon) * (
        model.assets * parts.growth - owed[:, None]
    )
    own_risks = sample.outcomes.liabilities - sample.trend
    all_in = pd.DataFrame(today - own_risks[:, None], columns=parts.assets)
    markets = all_in.drop(columns=list(run.longevity_assets))
    safest = minimum_variance((markets / model.assets).cov()).weights
    return weighted(all_in, pd.Series(mix.weights)), weighted(all_in, safest)


def _weigh(
    problem: HedgeProblem,
    sample: _Sample,
    notionals: "pd.Series[float]",
    surplus: Floats,
    safest: Floats,
) -> dict[str, object]:
    gain = sample.outcomes.gain(notionals)
    found = break_even(surplus, safest, gain)
    # The same again with longevity moved to other paths, which cuts its tie to the markets.
    owed = sample.outcomes.liabilities
    untie = owed - np.roll(owed, 1)
    untied = break_even(surplus + untie, safest + untie, np.roll(gain, 1))

    used, covered = problem.used_share(notionals), problem.covered(notionals)
    verdicts = {_verdict(used * problem.cost(notionals), each) for each in (found, untied)}
    return {
        "surplus_volatility": found.volatility,
        "hedged_volatility": found.hedged_volatility,
        "shift": found.shift,
        "break_even_cost": found.cost / used,
        "fee": problem.cost(notionals) / covered,
        "break_even_fee": found.cost / used / covered,
        "break_even_error": found.cost_error / used / covered,
        "break_even_if_independent": untied.cost / used / covered,
        "verdict": verdicts.pop() if len(verdicts) == 1 else CLOSE,
    }


def _verdict(cost: float, found: BreakEven) -> str:
    if cost < found.cost - 2 * found.cost_error:
        return WORTH
    if not found.matched:
        return UNDECIDED
    return NOT_WORTH if cost > found.cost + 2 * found.cost_error else CLOSE
