"""Frontiers of the assets alone, optimal portfolios, and the portfolios that hedge longevity."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from alm.allocation.objectives import TargetReturn
from alm.allocation.optimiser import Optimiser
from alm.allocation.returns import ExpectedReturns
from alm.study.keys.study import Study
from alm.study.outcome import Caution, Check, Outcome
from alm.study.parts.mandate import (
    WITH_LONGEVITY,
    WITHOUT_LONGEVITY,
    build_mandate,
    check_allocation,
)
from alm.study.run import Run
from alm.study.sections.frontiers import assets
from alm.study.sections.frontiers.case import Case, Place, gearing, stacked
from alm.study.sections.frontiers.hedging import hedging_outcome
from alm.study.sections.frontiers.optimal import optimal_portfolios, riskless_mean
from alm.study.sections.frontiers.paths import overfitting, thin_tails
from alm.study.sections.frontiers.stability import refits, stability
from scenarios.economy.model import Economy


def compute(run: Run) -> Outcome:
    study, keys = run.study, assets.allocation_keys(run.study)
    moments = {horizon: run.moments(horizon) for horizon in keys.horizons if run.has_paths}
    returns = {horizon: assets.shown_returns(study, each) for horizon, each in moments.items()}
    if not moments:
        measure = assets.return_measure(study)
        stated = ExpectedReturns.from_assumptions(assets.stated_assumptions(run), measure)
        returns = dict.fromkeys(keys.horizons, stated)
    names = list(returns[keys.horizons[0]].mean.index)
    check_allocation(study, names, run.longevity_assets, run.has_paths)

    universes = {WITH_LONGEVITY: names} if run.longevity_assets else {}
    universes[WITHOUT_LONGEVITY] = [name for name in names if name not in run.longevity_assets]
    optimisers = _optimisers(study, universes)
    samples = assets.asset_samples(run) if "cvar" in keys.risk else {}
    cases = [
        case
        for horizon, each in returns.items()
        for case in assets.asset_cases(horizon, each, optimisers, keys.points, samples.get(horizon))
    ]
    by_variance = [case for case in cases if case.place.risk_measure == "variance"]
    frontiers = [case.rows(case.holdings) for case in cases if case.place.risk_measure in keys.risk]
    inputs = [assets.frontier_inputs(horizon, each) for horizon, each in returns.items()]
    outcomes = [
        Outcome(
            stacked({"frontier": frontiers, "frontier_inputs": inputs}),
            _cautions(run, by_variance),
            [_second_opinion(by_variance)],
            _notes(run, returns[keys.horizons[0]], by_variance),
        ),
        _portfolios(run, cases, returns),
    ]
    if first := samples.get(keys.horizons[0]):
        check = overfitting("assets", frontiers, first)
        outcomes.append(Outcome(cautions=thin_tails(first), checks=[check]))
    if moments:
        outcomes.append(hedging_outcome(run, moments))
    if run.has_history and keys.stability_draws:
        job = partial(_refitted, study, universes)
        draws = run.map(
            "Solving on re-estimates", job, refits(run, run.economy_with_longevity, keys)
        )
        bands = stability(by_variance, list(draws), keys.resampled)
        # A fund goes by its surplus frontier, which gets a caution of its own.
        outcomes.append(Outcome(bands.tables) if study.fund and study.fund.assets else bands)
    return Outcome.joined(outcomes)


def _optimisers(study: Study, universes: Mapping[str, list[str]]) -> dict[str, Optimiser]:
    return {name: Optimiser(held, build_mandate(study, held)) for name, held in universes.items()}


def _refitted(
    study: Study, universes: Mapping[str, list[str]], economy: Economy
) -> dict[Place, pd.DataFrame]:
    keys, optimisers = assets.allocation_keys(study), _optimisers(study, universes)
    return {
        case.place: case.trace.frontier(keys.points, case.end).weights
        for horizon in keys.horizons
        for case in assets.asset_cases(
            horizon, assets.shown_returns(study, economy.moments(horizon)), optimisers, keys.points
        )
    }


def _portfolios(run: Run, cases: Sequence[Case], returns: Mapping[int, ExpectedReturns]) -> Outcome:
    keys, tables = assets.allocation_keys(run.study), []
    mixes = {name: pd.Series(weights) for name, weights in assets.held_mixes(run).items()}
    missing: dict[str, list[tuple[Place, str]]] = {}
    for case in cases:
        own = returns[case.place.horizon]
        optimal, reasons = optimal_portfolios(case, own, keys)
        for name, reason in reasons.items():
            missing.setdefault(name, []).append((case.place, reason))
        rows = case.portfolio_rows(optimal, mixes)
        if case.place.risk_measure == "variance" and (riskless := riskless_mean(own)) is not None:
            premium = rows.filter(regex="^weight:").to_numpy() @ own.mean.to_numpy() - riskless
            rows["sharpe"] = premium / rows["risk"].where(rows["risk"] > 1e-9)
        tables.append(rows)
    cautions = [
        Caution(
            f"There is no {name} portfolio on the {places[0][0]}"
            f"{f' (nor on {len(places) - 1} more)' * (len(places) > 1)}. {places[0][1]}",
            decisive=name != "maximum-sharpe",
        )
        for name, places in missing.items()
    ]
    return Outcome(stacked({"frontier_portfolios": tables}), cautions)


def _second_opinion(cases: Sequence[Case]) -> Check:
    def gap(case: Case) -> float:
        mean = (case.trace.span[0] + case.end) / 2
        return abs(case.trace.risk_at(mean) - case.trace.best(TargetReturn(mean)).risk)

    return Check(
        "Two methods give the same frontier",
        max(map(gap, cases)),
        1e-5,
        "The largest gap in volatility, half-way up each frontier, between following its "
        "segments and solving that one point with cvxpy.",
        "Look for two assets that are nearly the same, and remove or limit one.",
    )


def _cautions(run: Run, cases: Sequence[Case]) -> list[Caution]:
    cautions = gearing(cases)
    holdings = pd.concat([case.holdings for case in cases]).fillna(0.0)
    if (holdings[list(run.longevity_assets)] < -0.01).any(axis=None):
        message = (
            "The frontiers of the assets alone sell longevity protection at some points. A pension "
            "fund already bears that risk, and should go by the surplus frontier, which "
            f"{'this study has' if run.study.fund else 'needs a [fund]'}."
        )
        cautions.append(Caution(message))
    return cautions


def _notes(run: Run, returns: ExpectedReturns, cases: Sequence[Case]) -> dict[str, str]:
    keys = assets.allocation_keys(run.study)
    sentences = [f"Expected returns are {returns.label}, a year, for mixes that are rebalanced."]
    if run.has_paths:
        sentences.append("Volatility is that of the real log return over the horizon, annualised.")
    else:
        sentences.append(
            "Volatility is that of the one-year nominal return. With no history, years are "
            "independent, so the variance frontier is the same at every horizon."
        )
    if "cvar" in keys.risk:
        sentences.append(
            "CVaR is for a mix that is bought and held, and is measured on fresh paths."
        )
    if any(case.end < case.trace.end for case in cases):
        sentences.append("A frontier ends where more risk would lower the geometric return.")
    if any(case.trace.end < case.trace.span[1] for case in cases):
        sentences.append("Where no limit ends a frontier, it is cut off, and could go further.")
    return {"Frontiers of the assets": " ".join(sentences)}
