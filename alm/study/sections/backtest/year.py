"""One year of the walk: decide on what was published, and only then look at what followed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.analyses.hedge.design import choice_cautions
from alm.backtest.hedges import HedgeDecision, HedgeWindow
from alm.backtest.hindsight import Hindsight
from alm.backtest.mixes import MixDecision, MixYear
from alm.hedging.outcomes import HedgeOutcomes
from alm.hedging.trial import QUICK_PATHS
from alm.instruments.returns import priced_assets
from alm.study.parts.backtest import Plan
from alm.study.sections.backtest.past import PastRun, Undated
from alm.study.sections.hedge import build_brief, build_exposure, build_problem, hedge_keys
from reports import words
from scenarios.blocks import Block, plan_blocks
from scenarios.economy.curves import CurvePaths
from scenarios.errors import InputError
from scenarios.mortality.plausibility import is_plausible


@dataclass(frozen=True)
class WalkedYear:
    """`fits` is the year's row of the table of what was fitted."""

    year: int
    fits: dict[str, float]
    hedges: HedgeWindow | None
    mixes: MixYear | None
    warnings: tuple[str, ...]
    var_warnings: tuple[str, ...]
    plausible: bool


def walk_year(undated: Undated, plan: Plan, year: int) -> WalkedYear:
    """The job for one decision. It shares nothing with those of other years."""
    run = undated.run(plan.schedule.as_of(plan.record, year))
    try:
        hedges = _choose_hedges(run, plan.keys.ratios) if run.study.hedge else None
        mixes = None
        if plan.rules:
            mixes = MixDecision.take(run.economy_with_longevity, plan.rules, plan.keys.mix_horizon)
        window = _settle(hedges, run, plan) if hedges else None
        earned = _earn(mixes, run, plan) if mixes else None
    except InputError as error:
        raise error.at(f"[backtest], the decision of {year}") from error
    plausible = not run.has_mortality or is_plausible(run.mortality)
    doubts = choice_cautions(hedges.hedges if hedges else ())
    warnings = tuple(words.caution(each.code, each.figures) for each in doubts)
    of_var = run.var_in_use.warnings if run.var_in_use else ()
    return WalkedYear(year, _fits(run), window, earned, warnings, of_var, plausible)


def _blocks(run: PastRun, stream: str) -> list[Block]:
    """Every year draws the same numbers, so that no trade is made for simulation noise alone."""
    return plan_blocks(min(run.study.paths, QUICK_PATHS), run.study.seed, stream)


def _choose_hedges(run: PastRun, ratios: list[float]) -> HedgeDecision:
    exposure = build_exposure(run.study, run.inputs, run.mortality, run.book)
    keys, problem = hedge_keys(run.study), build_problem(run.study, exposure, run.instruments)
    brief = build_brief(keys, problem)
    sample = HedgeOutcomes.join(map(brief.sampler(problem), _blocks(run, "fitting")))
    return HedgeDecision.take(problem, brief.strategies, sample, ratios)


def _hindsight(run: PastRun, plan: Plan, horizon: int) -> Hindsight:
    shock_years = plan.schedule.shock_years
    return Hindsight(run.mortality, plan.record.mortality, run.year, horizon, shock_years)


def _settle(decision: HedgeDecision, run: PastRun, plan: Plan) -> HedgeWindow:
    past, own = _hindsight(run, plan, decision.problem.horizon), None
    if plan.record.experience and (basis := decision.problem.exposure.basis):
        own = past.following(plan.record.experience, basis)
    return decision.settle(_blocks(run, "main"), past.national(), own)


def _earn(decision: MixDecision, run: PastRun, plan: Plan) -> MixYear:
    assert plan.record.markets is not None
    markets = plan.record.markets.between(run.year, run.year + 1)
    economy, qk = markets.economy.iloc[-1], np.nan
    returns = {"bills": economy["bills"], **markets.returns.iloc[-1].to_dict()}
    if run.has_mortality and run.year + 1 in plan.record.mortality_years:
        past = _hindsight(run, plan, 1)
        yields = markets.variables()[["short_yield", "spread"]].to_numpy()
        curves, log_bills = (
            CurvePaths.from_states(*yields.T[:, None]),
            np.log1p([[economy["bills"]]]),
        )
        for name, asset in priced_assets(run.model).items():
            returns[name] = np.expm1(asset.log_returns(past.trend, curves, log_bills).item())
        qk = past.qk.item()
    return MixYear(decision, pd.Series(returns), economy["inflation"], qk)


def _fits(run: PastRun) -> dict[str, float]:
    sample = run.published.sample
    row: dict[str, float] = {"year": run.year}
    for name, years in (("mortality", sample.mortality_years), ("markets", sample.market_years)):
        first, last = (years[0], years[-1]) if years else (np.nan, np.nan)
        row |= {f"{name}_from": first, f"{name}_to": last}
    var = run.var_in_use
    return row | {
        "var_to": var.history.index[-1] if var else np.nan,
        "largest_root": var.dynamics.largest_root if var else np.nan,
    }
