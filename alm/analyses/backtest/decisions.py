"""Longevity hedges and asset mixes, chosen afresh each year and judged on what followed."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from alm.analyses.findings import Caution, Findings, Note
from alm.analyses.hedge.design import choice_cautions
from alm.backtest.decisions import WalkedYear, YearlyDecisions
from alm.backtest.evidence import FEWEST_INDEPENDENT, Evidence
from alm.backtest.hedges import HedgeWalk, grid_name
from alm.backtest.mixes import MixWalk
from scenarios.blocks import Mapper, in_process

FEW_WINDOWS = 10
_NOTICEABLE = 0.01


def walk_decisions(
    decisions: YearlyDecisions,
    years: range,
    *,
    weights_only: Collection[str] = (),
    trading_cost: float = 0.0,
    confidence: float = 0.95,
    resamples: int = 2_000,
    mapper: Mapper = in_process,
) -> Findings:
    """Take a decision at the end of each of `years`, and say what history can tell of them.

    weights_only: mixes whose hedges this walk leaves out, and on which it gives no verdict.
    """
    walked = list(mapper(decisions.walk, years))
    evidence = Evidence(len(years), 1, confidence, resamples, decisions.seed)
    parts = [_fits(decisions, walked)]
    if windows := [year.hedges for year in walked if year.hedges]:
        parts.append(_hedges(decisions, HedgeWalk(windows, trading_cost), evidence))
    if mixes := [year.mixes for year in walked if year.mixes]:
        parts.append(_mixes(decisions, MixWalk(mixes, trading_cost), evidence, weights_only))
    return Findings.joined(parts)


def _fits(decisions: YearlyDecisions, walked: Sequence[WalkedYear]) -> Findings:
    fits = pd.DataFrame([dict(year.fits) for year in walked])
    fits = fits.astype(dict.fromkeys(fits.columns.drop(["year", "largest_root"]), "Int64"))
    figures = {
        "years": [year.year for year in walked],
        "window": decisions.schedule.window,
        "lag": decisions.schedule.publication_lag,
    }
    cautions = [*_doubtful_fits(walked), *_doubtful_choices(walked)]
    return Findings({"backtest_fits": fits}, cautions, notes=[Note("backtest-refits", figures)])


def _doubtful_fits(walked: Sequence[WalkedYear]) -> Iterator[Caution]:
    if stale := [year for year in walked if year.fits["var_to"] < year.year]:
        kept = [int(year.fits["var_to"]) for year in stale]
        yield Caution("backtest-explosive", {"years": [year.year for year in stale], "kept": kept})
    if weak := [year for year in walked if year.var_warnings]:
        figures = {"years": [year.year for year in weak], "message": weak[0].var_warnings[0]}
        yield Caution("backtest-weak-var", figures)
    if failed := [year.year for year in walked if not year.plausible]:
        yield Caution("backtest-implausible", {"years": failed}, decisive=True)


def _doubtful_choices(walked: Sequence[WalkedYear]) -> Iterator[Caution]:
    """Give each doubt once, with the years in which it arose."""
    arose = defaultdict(list)
    for year in walked:
        for doubt in choice_cautions(year.chosen):
            arose[doubt.code, tuple(doubt.figures["instruments"])].append(year.year)
    for (code, names), years in arose.items():
        yield Caution(
            "backtest-choice", {"years": years, "doubt": code, "instruments": list(names)}
        )


def _hedges(decisions: YearlyDecisions, walk: HedgeWalk, yearly: Evidence) -> Findings:
    horizon = walk.windows[0].end_year - walk.windows[0].year
    # The years that were not yet published at a decision are news to it too.
    evidence = replace(yearly, span=horizon + decisions.schedule.publication_lag)
    summary = walk.summary(evidence)
    ratios = {grid_name(ratio): ratio for ratio in decisions.ratios}
    summary.insert(1, "fixed_ratio", summary["strategy"].map(ratios).astype(float))
    chosen = summary[summary["fixed_ratio"].isna()].set_index("strategy")
    tables = {
        "backtest_positions": walk.positions(),
        "backtest_outcomes": walk.outcomes,
        "backtest_summary": summary,
        "backtest_comparisons": walk.comparisons(evidence, list(chosen.index)).assign(walk="hedge"),
    }
    cautions, count = [], evidence.independent_windows
    if count < FEW_WINDOWS:
        years = [window.year for window in walk.windows]
        figures = {"years": years, "windows": count, "intervals": count >= FEWEST_INDEPENDENT}
        cautions.append(Caution("backtest-few-windows", figures, decisive=True))
    if count >= FEWEST_INDEPENDENT:
        cautions += [*_broken_promises(chosen), *_lasting_gains(chosen)]
    terms = {"horizon": horizon, "experience": bool(decisions.record.experience)}
    return Findings(tables, cautions, notes=[Note("backtest-hedges", terms)])


def _broken_promises(summary: pd.DataFrame) -> Iterator[Caution]:
    gap = summary["promised_variance_reduction"] - summary["variance_reduction_high"]
    for name, row in summary[gap > _NOTICEABLE].iterrows():
        figures = {
            "strategy": name,
            "removed": row["variance_reduction"],
            "promised": row["promised_variance_reduction"],
        }
        yield Caution("backtest-broken-promise", figures, decisive=True)


def _lasting_gains(summary: pd.DataFrame) -> Iterator[Caution]:
    """A hedge that came out ahead of the forecast, after its fee, was bought too cheaply."""
    luck = summary[["volatility", "mean_unhedged_surplus"]].max(axis=1)
    ahead = summary.loc[(summary["mean_surplus"] > luck) & (summary["cost"] > 0), "mean_surplus"]
    if len(ahead):
        figures = {"strategy": ahead.idxmax(), "surplus": ahead.max()}
        yield Caution("backtest-lasting-gain", figures, decisive=True)


def _mixes(
    decisions: YearlyDecisions, walk: MixWalk, evidence: Evidence, weights_only: Collection[str]
) -> Findings:
    weights, summary, pairs = walk.weights(), walk.summary(evidence), walk.comparisons(evidence)
    summary["weights_only"] = summary["mix"].isin(weights_only)
    whole = ~pairs[["first", "second"]].isin(list(weights_only)).any(axis=1)
    tables = {
        "backtest_weights": weights,
        "backtest_returns": walk.yearly(),
        "backtest_mixes": summary,
        "backtest_comparisons": pairs[whole].assign(walk="mix"),
    }
    partial = list(summary.loc[summary["weights_only"], "mix"])
    cautions = [Caution("backtest-weights-only", {"mixes": partial})] if partial else []
    assert decisions.record.markets is not None
    real = {"bills", *decisions.record.markets.returns}
    figures = {
        "trading_cost": walk.trading_cost,
        "horizon": decisions.mix_horizon,
        "modelled": [asset for asset in weights["asset"].unique() if asset not in real],
    }
    return Findings(tables, cautions, notes=[Note("backtest-mixes", figures)])
