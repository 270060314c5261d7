"""From [hedge] and the instruments to a hedging problem, and the verdict on it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from alm.analyses.findings import Caution, Findings
from alm.analyses.hedge import design_hedge, weigh_swaps
from alm.analyses.hedge.assumptions import own_experience
from alm.analyses.hedge.markets import market_risk
from alm.hedging.basis import BasisRisk
from alm.hedging.experience import BasisFit, BasisModel
from alm.hedging.optimisation import HedgeLimits
from alm.hedging.own_deaths import OwnDeaths
from alm.hedging.problem import HedgeProblem
from alm.hedging.strategies import (
    Fixed,
    HedgeBrief,
    KeyQDuration,
    MinCvar,
    MinVariance,
    NoHedge,
    Strategy,
)
from alm.study.inputs import Inputs
from alm.study.keys.hedge import HedgeKeys
from alm.study.keys.study import Study
from alm.study.run import Run
from alm.study.sections.mortality import fit_mortality, has_death_rates
from reports.formats import Money
from reports.results import records
from reports.sections.hedge_verdict import word_verdict
from scenarios.economy.dynamics import QK
from scenarios.errors import InputError
from scenarios.model import LEAST_OVERLAP
from scenarios.mortality.process import MortalityProcess
from scenarios.mortality.projection import ProjectedMortality

_USUAL_HISTORY = 50
"""The years of history that stored scenarios are taken to rest on."""


def compute(run: Run) -> Findings:
    """Design the hedge of [hedge]; without that section, only judge a quoted swap."""
    study, inputs, fund, keys = run.study, run.inputs, run.fund, hedge_keys(run.study)
    swaps = [each.name for each in study.instruments if each.kind == "indemnity-swap"]
    problem = build_problem(run, None if study.hedge else swaps)
    mapper, markets = run.mapper("Judging the hedge"), None
    if fund.current:
        markets = market_risk(
            *(run.source, fund.model, problem, fund.mixes, fund.current, run.longevity_assets),
            *(_history(run), study.paths, study.seed, mapper),
        )
    model, rivals = inputs.mortality_keys.model, _rivals(inputs, run.year)
    common = {"markets": markets, "model": model, "rivals": rivals, "paths": study.paths}
    common |= {"seed": study.seed, "mapper": mapper}
    if study.hedge:
        found = design_hedge(problem, build_brief(keys, problem), years=study.years, **common)
    else:
        found = weigh_swaps(problem, **common)
    parts = [_explained(found, fund.keys.currency)]
    parts.append(Findings(cautions=list(_cautions(study, inputs, problem))))
    if keys.basis_risk and (fit := _fit_basis(keys, inputs, run.mortality, run.year)):
        scale = None if fund.keys.base_table else fund.keys.mortality_scale
        parts.append(own_experience(fit, scale, bool(problem.index_contracts)))
    return Findings.joined(parts)


def hedge_keys(study: Study) -> HedgeKeys:
    """Return the study's [hedge], or the defaults by which a quoted swap is judged."""
    return study.hedge or HedgeKeys(horizon=min(HedgeKeys().horizon, study.years))


def build_brief(keys: HedgeKeys, problem: HedgeProblem) -> HedgeBrief:
    # A dearer indemnity swap may have a limit, but is never held.
    most = {name: limit for name, limit in keys.max_notional.items() if name in problem.names}
    limits = HedgeLimits(keys.max_cost, most, keys.allow_short)
    known: dict[str, Strategy] = {
        "none": NoHedge(),
        "fixed": Fixed(keys.fixed_ratio),
        "key-q-duration": KeyQDuration(),
        "min-variance": MinVariance(limits),
        "min-cvar": MinCvar(limits, keys.level),
    }
    strategies = {name: known[name] for name in keys.strategies}
    return HedgeBrief(strategies, limits, keys.level, keys.target == "cash-flows")


def build_problem(run: Run, names: Sequence[str] | None = None) -> HedgeProblem:
    """Return the problem of hedging the fund with `names`, or else the study's instruments."""
    keys, fund = hedge_keys(run.study), run.fund
    if run.process is None:
        raise InputError("A hedge needs death rates by age. Choose a model such as lee-carter.")
    names = names or keys.instruments or run.instruments.names
    liabilities, deaths = fund.liabilities.best_estimate, None
    if keys.sampling_risk and fund.members is not None:
        deaths = OwnDeaths.of(fund.members, liabilities, fund.conditions, keys.pension_dispersion)
    stated, basis = keys.basis_risk, None
    if stated and stated.volatility is not None and stated.persistence is not None:
        basis = BasisRisk(stated.volatility, stated.persistence)
    elif fit := _fit_basis(keys, run.inputs, run.mortality, run.year):
        basis = fit.risk
    offered = {name: run.instruments.contract(name) for name in names}
    return HedgeProblem(
        liabilities, fund.conditions, run.process, offered, keys.horizon, basis, deaths
    )


def _fit_basis(
    keys: HedgeKeys, inputs: Inputs, mortality: ProjectedMortality, year: int
) -> BasisFit | None:
    """Return the gap fitted to the fund's own deaths, if the study gives them."""
    if not inputs.experience or inputs.mortality_keys is None:
        return None
    ages = next(iter(mortality.fits.values())).sample.ages
    persistence = keys.basis_risk.persistence if keys.basis_risk else None
    shock_years = tuple(inputs.mortality_keys.shock_years)
    model = BasisModel((int(ages[0]), int(ages[-1])), persistence, year, shock_years)
    try:
        return model.fit(inputs.experience, inputs.mortality)
    except InputError as error:
        raise error.at("experience") from None


def _rivals(inputs: Inputs, year: int) -> Mapping[str, MortalityProcess]:
    keys = inputs.mortality_keys
    return {
        model: fit_mortality(keys, inputs.mortality, model).process.advanced(year)
        for model in (keys.compare if keys else ())
        if model != keys.model and has_death_rates(keys.model_copy(update={"model": model}))
    }


def _history(run: Run) -> tuple[int, int]:
    if not run.has_history:
        return 1, _USUAL_HISTORY
    fit = run.var_fit
    return fit.lags, fit.history[QK].count() if QK in fit.history else LEAST_OVERLAP


def _explained(found: Findings, currency: str | None) -> Findings:
    if (verdicts := found.tables.get("hedge_verdict")) is None:
        return found
    by_mix = records(found["hedge_break_even"]) if "hedge_break_even" in found.tables else []
    cash, texts = Money(currency or ""), []
    for row in records(verdicts):
        own = [each for each in by_mix if each["strategy"] == row["strategy"]]
        texts.append(word_verdict(row, own, cash).text)
    return replace(
        found, tables=found.tables | {"hedge_verdict": verdicts.assign(explanation=texts)}
    )


def _cautions(study: Study, inputs: Inputs, problem: HedgeProblem) -> Iterator[Caution]:
    keys, members = hedge_keys(study), inputs.members
    for each in study.instruments:
        if each.name in problem.names and each.quote is None and not each.pricing:
            yield Caution("hedge-unpriced", {"instrument": each.name}, decisive=True)
    for name, by in problem.passed_over.items():
        yield Caution("hedge-passed-over", {"instrument": name, "by": by})
    if keys.sampling_risk and members is None:
        yield Caution("hedge-without-members")
    grouped = members is not None and (members["count"] > 1).any()
    if study.hedge and keys.sampling_risk and grouped and not keys.pension_dispersion:
        yield Caution("hedge-grouped-members")
