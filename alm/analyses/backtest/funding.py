"""Would another hedge ratio, or another mix, have served the fund better in history?"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from alm.analyses.backtest.episodes import episodes
from alm.analyses.findings import Caution, Findings, Note
from alm.backtest.accounts import CAUSES, Ledger
from alm.backtest.evidence import Evidence
from alm.backtest.funding import FundingWalks
from alm.backtest.measures import changes, judged_years, measures, owed_to_yields
from alm.backtest.published import History
from alm.backtest.spec import BacktestSpec, Contender
from alm.fund.fund import Fund
from alm.fund.policy import HEDGES, Mix, Policy
from scenarios.blocks import Mapper, in_process

_PERCENTILES = (5, 25, 50, 75, 95)
_LONG_MOVE, _LARGE_SHARE = 0.01, 0.25
_FEW_YEARS = 10
_YEARS = {"largest_call_year": "Int64", "target_year": "Int64"}


def backtest_fund(
    fund: Fund,
    history: History,
    mixes: Mapping[str, Policy],
    spec: BacktestSpec | None = None,
    mapper: Mapper = in_process,
) -> Findings:
    """Walk a fund's `mixes`, a grid of hedge ratios and the optimiser's ratios through `history`.

    ```python
    history = alm.History(mortality=deaths, markets=markets)
    spec = alm.BacktestSpec(years=(1989, 2006), hedge_ratios={"rate": [0.0, 0.5, 0.8]})
    found = alm.backtest_fund(fund, history, {"current": alm.Mix({"equity": 1.0})}, spec)
    found["backtest_funding_summary"][["strategy", "volatility", "deepest_fall"]]
    ```

    A mix may be any `Policy`. Each decision sees only what had been published by then.
    """
    spec = spec or BacktestSpec()
    walks = FundingWalks.of(fund, history, mixes, spec, mapper)
    count = judged_years(next(iter(walks.whole.values())))
    evidence = Evidence(count, 1, spec.confidence, spec.resamples, spec.seed)
    summary = pd.DataFrame(_summary(each, walks, evidence) for each in walks.contenders)
    summary = summary.astype(_YEARS)
    tables = {
        "backtest_funding": pd.concat(
            [_path(each, walks) for each in walks.contenders], ignore_index=True
        ),
        "backtest_funding_summary": summary,
        "backtest_comparisons": pd.concat(
            [_comparisons(walks, evidence), _comparisons_afresh(walks, evidence)], ignore_index=True
        ),
        "backtest_fan": _fan(walks),
        **_rolling(walks),
    }
    found = Findings(tables, list(_cautions(walks, summary)), notes=[_conventions(walks, count)])
    return Findings.joined([found, episodes(fund, history, walks.contenders)])


def _labels(contender: Contender) -> dict[str, object]:
    """A policy that chooses as it goes states no ratios."""
    policy = contender.policy
    stated = isinstance(policy, Mix) and contender.kind != "optimised"
    ratios = policy.hedges if isinstance(policy, Mix) and stated else (np.nan,) * 3
    return {
        "strategy": contender.name,
        "mix": contender.name if contender.kind == "optimised" else contender.mix,
        **{f"{hedge}_hedge": ratio for hedge, ratio in zip(HEDGES, ratios, strict=True)},
    }


def _path(contender: Contender, walks: FundingWalks) -> pd.DataFrame:
    ledger, years = walks.whole[contender.name], np.arange(walks.years.start, walks.years.stop + 1)
    table = pd.DataFrame({**_labels(contender), "year": years, **ledger})
    for hedge in HEDGES:
        table[f"{hedge}_hedge"] = table[f"{hedge}_hedge"].fillna(table[f"{hedge}_hedged"].ffill())
    return table


def _summary(contender: Contender, walks: FundingWalks, evidence: Evidence) -> dict[str, object]:
    ledger = walks.whole[contender.name]
    change, earned = changes(ledger)
    risk, outcome = evidence.volatility(change), evidence.mean(earned)
    afresh = replace(evidence, windows=len(walks.years)).volatility(walks.afresh[contender.name])
    measured = measures(ledger, walks.years.start)
    of_the_mean = {
        "mean_change_low": outcome.low,
        "mean_change_high": outcome.high,
        "owed_to_yields": owed_to_yields(ledger),
    }
    return {
        **_labels(contender),
        "kind": contender.kind,
        "on_grid": contender.on_grid,
        **measured,
        "volatility_low": risk.low,
        "volatility_high": risk.high,
        "afresh_volatility": afresh.estimate,
        "afresh_volatility_low": afresh.low,
        "afresh_volatility_high": afresh.high,
        **(dict.fromkeys(of_the_mean, np.nan) if measured["ruined"] else of_the_mean),
    }


def _rolling(walks: FundingWalks) -> dict[str, pd.DataFrame]:
    every = [
        (name, first, ledgers[name])
        for starts in [walks.rolling()]
        for name in walks.whole
        for first, ledgers in starts.items()
    ]
    if not every:
        return {}
    figures = pd.DataFrame({"strategy": name} | measures(own, first) for name, first, own in every)
    steps = walks.spec.walk_years + 1
    yearly = figures.loc[figures.index.repeat(steps), ["strategy", "first_year"]]
    yearly["year"] = yearly["first_year"] + np.tile(np.arange(steps), len(every))
    for column in ("funding_ratio", *(f"from_{cause}" for cause in CAUSES)):
        yearly[column] = np.concatenate([ledger[column] for *_, ledger in every])
    return {
        "backtest_walks": figures.astype(_YEARS),
        "backtest_walk_years": yearly.reset_index(drop=True),
    }


def _fan(walks: FundingWalks) -> pd.DataFrame:
    parts = []
    for name, ratios in walks.foreseen().items():
        real = walks.whole[name]["funding_ratio"][: len(ratios)]
        gaps = np.round(real[:, None] - ratios, 5)
        bands = np.percentile(ratios, _PERCENTILES, axis=1)
        columns = {
            "strategy": name,
            "year": walks.years.start + np.arange(len(ratios)),
            **{f"p{level}": band for level, band in zip(_PERCENTILES, bands, strict=True)},
            "funding_ratio": real,
            "share_below": np.mean(gaps > 0, axis=1) + np.mean(gaps == 0, axis=1) / 2,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _comparisons(walks: FundingWalks, evidence: Evidence) -> pd.DataFrame:
    """No verdict is given between walks that came to the same, or on one that ran out of money."""
    yearly = {name: changes(ledger) for name, ledger in walks.whole.items()}
    change, earned = (pd.DataFrame({n: each[at] for n, each in yearly.items()}) for at in (0, 1))
    pairs = [
        (first.name, second.name)
        for first, second in combinations(walks.contenders, 2)
        if _comparable(first, second)
        and not _same(walks.whole[first.name], walks.whole[second.name])
        and change[[first.name, second.name]].notna().all(axis=None)
    ]
    both = [evidence.compare_risk(change, pairs), evidence.compare_returns(earned, pairs)]
    return pd.concat(both, ignore_index=True).assign(walk="funding")


def _comparisons_afresh(walks: FundingWalks, evidence: Evidence) -> pd.DataFrame:
    change = pd.DataFrame(walks.afresh)
    pairs = [
        (first.name, second.name)
        for first, second in combinations(walks.contenders, 2)
        if _comparable(first, second)
        and change[[first.name, second.name]].notna().all(axis=None)
        and not np.allclose(change[first.name], change[second.name], 0.0, 1e-9)
    ]
    return replace(evidence, windows=len(change)).compare_risk(change, pairs).assign(walk="afresh")


def _comparable(first: Contender, second: Contender) -> bool:
    """Named mixes meet each other and their variants. On the grid, one ratio changes at a time."""
    if first.kind == "named":
        return second.kind == "named" or second.mix == first.name
    return first.on_grid and second.on_grid and len(_differing(first, second)) == 1


def _differing(first: Contender, second: Contender) -> list[str]:
    one, other = _labels(first), _labels(second)
    return [hedge for hedge in HEDGES if one[f"{hedge}_hedge"] != other[f"{hedge}_hedge"]]


def _same(first: Ledger, second: Ledger) -> bool:
    return np.allclose(first["funding_ratio"], second["funding_ratio"], 1e-9, 0.0, equal_nan=True)


def _cautions(walks: FundingWalks, summary: pd.DataFrame) -> Iterator[Caution]:
    grid = [each for each in walks.contenders if each.on_grid]
    yield from _one_long_move(walks, grid, summary.set_index("strategy"))
    idle = {
        (grid[0].mix, *_differing(first, second)): None
        for first, second in combinations(grid, 2)
        if len(_differing(first, second)) == 1
        and _same(walks.whole[first.name], walks.whole[second.name])
    }
    for mix, hedge in idle:
        figures = {"mix": mix, "hedge": hedge, "exposed": hedge in walks.past.fund.hedges}
        yield Caution("backtest-idle-hedge", figures)
    if breached := list(summary.loc[summary["breaches"] > 0, "strategy"]):
        yield Caution("backtest-breach", {"strategies": breached})
    if ruined := list(summary.loc[summary["ruined"], "strategy"]):
        yield Caution("backtest-ruin", {"strategies": ruined}, decisive=True)
    if (years := int(summary["last_year"][0] - summary["first_year"][0])) < _FEW_YEARS:
        yield Caution("backtest-few-years", {"years": years}, decisive=True)
    if failed := [year for year, each in walks.past.vintages.items() if not each.plausible]:
        yield Caution("backtest-implausible", {"years": failed}, decisive=True)


def _one_long_move(
    walks: FundingWalks, grid: Sequence[Contender], summary: pd.DataFrame
) -> Iterator[Caution]:
    """Say so if the net move in yields made much of the gap between the least and most hedged."""
    pairs = [pair for pair in combinations(grid, 2) if _differing(*pair) == ["rate"]]
    if not pairs:
        return
    ends = [summary.loc[[each.name for each in pair]].sort_values("rate_hedge") for pair in pairs]
    widest = max(ends, key=lambda rows: np.ptp(rows["rate_hedge"]))
    gap, owed = widest[["mean_change", "owed_to_yields"]].diff().iloc[1]
    first, last = (int(year) for year in widest[["first_year", "last_year"]].iloc[0])
    opening, closing = walks.whole[widest.index[0]]["long_yield"][[0, last - first]]
    fall = opening - closing
    if abs(fall) >= _LONG_MOVE and gap * fall > 0 and owed / gap >= _LARGE_SHARE:
        figures = {
            "years": [first, last],
            "yields": [opening, closing],
            "ratios": list(widest["rate_hedge"]),
            "gap": gap,
            "owed": owed,
        }
        yield Caution("backtest-one-long-move", figures, decisive=True)


def _conventions(walks: FundingWalks, judged: int) -> Note:
    past, spec = walks.past, walks.spec
    assert past.history.markets is not None
    mixes = [each.policy for each in walks.contenders if isinstance(each.policy, Mix)]
    held = {asset for mix in mixes for stage in mix.stages for asset in stage.weights}
    priced = [a for a in past.universe.priced if a in held or len(mixes) < len(walks.contenders)]
    linked = any(past.universe.classes[asset] == "linked" for asset in priced)
    figures = {
        "first": walks.years.start,
        "last": walks.years.stop,
        "judged_to": walks.years.start + judged,
        "ratio": past.funding_ratio,
        "curves": past.history.curves is not None,
        "breakevens": past.history.breakevens is not None,
        "inflation": linked or "inflation" in past.fund.hedges,
        "priced": priced,
        "level": [a for a in past.universe.followed if a not in past.history.markets.spreads],
        "deaths": bool(past.history.mortality),
        "settles": bool(past.fund.target and past.fund.target.settle),
        "lag": spec.publication_lag,
    }
    return Note("backtest-funding", figures)
