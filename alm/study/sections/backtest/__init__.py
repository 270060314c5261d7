"""Hedges and asset mixes, walked through history."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from alm.backtest.evidence import Evidence
from alm.backtest.hedges import HedgeWalk, HedgeWindow, grid_name
from alm.backtest.mixes import MixWalk, MixYear
from alm.study.outcome import Outcome
from alm.study.parts.backtest import Plan, plan_backtest
from alm.study.run import Run
from alm.study.sections.backtest import remarks
from alm.study.sections.backtest.past import Undated
from alm.study.sections.backtest.year import walk_year
from alm.study.sections.hedge import hedge_keys


def compute(run: Run) -> Outcome:
    """Nothing that `run` has fitted is used: it saw the whole history."""
    plan = plan_backtest(run.study, run.inputs)
    job = partial(walk_year, Undated.of(run.study, run.inputs, plan.longevity_assets), plan)
    years = list(run.map("Walking through history", job, plan.years))
    fits = pd.DataFrame(year.fits for year in years)
    fits = fits.astype(dict.fromkeys(fits.columns.drop(["year", "largest_root"]), "Int64"))
    parts = [Outcome({"backtest_fits": fits}), remarks.on_fits(run, plan, years)]
    if windows := [year.hedges for year in years if year.hedges]:
        parts.append(_hedges(run, plan, windows))
    if mixes := [year.mixes for year in years if year.mixes]:
        parts.append(_mixes(run, plan, mixes))
    return Outcome.joined(parts)


def _evidence(run: Run, plan: Plan, span: int) -> Evidence:
    keys = plan.keys
    return Evidence(len(plan.years), span, keys.confidence, keys.resamples, run.study.seed)


def _hedges(run: Run, plan: Plan, windows: Sequence[HedgeWindow]) -> Outcome:
    keys, walk = hedge_keys(run.study), HedgeWalk(windows, plan.keys.trading_cost)
    # The years that were not yet published at a decision are news to it too.
    evidence = _evidence(run, plan, keys.horizon + plan.keys.publication_lag)
    summary = walk.summary(evidence)
    ratios = {grid_name(ratio): ratio for ratio in plan.keys.ratios}
    summary.insert(1, "fixed_ratio", summary["strategy"].map(ratios).astype(float))
    tables = {
        "backtest_positions": walk.positions(),
        "backtest_outcomes": walk.outcomes(),
        "backtest_summary": summary,
        "backtest_comparisons": walk.comparisons(evidence, keys.strategies).assign(walk="hedge"),
    }
    return Outcome.joined([Outcome(tables), remarks.on_hedges(run, plan, evidence, summary)])


def _mixes(run: Run, plan: Plan, years: Sequence[MixYear]) -> Outcome:
    walk, evidence = MixWalk(years, plan.keys.trading_cost), _evidence(run, plan, 1)
    tables = {
        "backtest_weights": walk.weights(),
        "backtest_returns": walk.yearly(),
        "backtest_mixes": walk.summary(evidence),
        "backtest_comparisons": walk.comparisons(evidence).assign(walk="mix"),
    }
    return Outcome.joined([Outcome(tables), remarks.on_mixes(run, plan)])
