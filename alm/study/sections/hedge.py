"""From [hedge] and the instruments to the fund's longevity risk, and the verdicts on its hedges."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from alm.analyses.findings import Caution, Findings
from alm.analyses.hedge import design_hedge, weigh_swaps
from alm.analyses.hedge.assumptions import own_experience
from alm.analyses.hedge.markets import market_risk
from alm.analyses.liabilities import ValuedBook
from alm.analyses.longevity_risk import longevity_risk, no_longevity_risk
from alm.analyses.risk_transfer import risk_transfer
from alm.fund.simulation import Simulation
from alm.hedging import strategies
from alm.hedging.basis import BasisRisk
from alm.hedging.experience import BasisFit, BasisModel
from alm.hedging.exposure import LongevityExposure
from alm.hedging.optimisation import HedgeLimits
from alm.hedging.problem import HedgeProblem
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.own_risks import OwnRisks
from alm.study.inputs import Inputs
from alm.study.keys.hedge import HedgeKeys
from alm.study.keys.study import Study
from alm.study.sections.fund import covered_members
from alm.study.sections.instruments import Instruments
from alm.study.sections.mortality import fit_mortality, has_death_rates
from reports.formats import Money
from reports.results import records
from reports.sections.hedge_verdict import word_verdict
from scenarios.blocks import Mapper
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess
from scenarios.mortality.projection import ProjectedMortality

_ON_OWN_LIVES = ("indemnity-swap", "buy-in")


def longevity_findings(study: Study, inputs: Inputs, book: ValuedBook, mapper: Mapper) -> Findings:
    """Return the risk that the fund's projection sees."""
    if not book.benefits.responds_to_longevity:
        return Findings()
    if (insured := _insured(study, inputs)) is not None and insured.all():
        whole = Liabilities(book.benefits).present_value(
            MortalityPaths.central(book.process), book.today
        )
        return no_longevity_risk(float(whole[0]))
    return longevity_risk(
        _exposure(study, inputs, book, book.risks), study.paths, study.seed, mapper
    )


def offers_a_hedge(study: Study) -> bool:
    return bool(study.hedge or _offered(study, "indemnity-swap") or _offered(study, "buy-in"))


def hedge_findings(
    study: Study,
    inputs: Inputs,
    mortality: ProjectedMortality,
    book: ValuedBook,
    instruments: Instruments,
    simulation: Simulation | None,
    mapper: Mapper,
) -> Findings:
    """Design the hedge of [hedge], or else judge each quoted swap; and set buy-ins beside those."""
    assert study.fund is not None
    keys, swaps = hedge_keys(study), _offered(study, "indemnity-swap")
    exposure = build_exposure(study, inputs, mortality, book)
    model = inputs.mortality_keys.model if inputs.mortality_keys else "own"
    rivals = _rivals(inputs, book.process.year)

    rebalanced = study.fund.break_even_mixes == "rebalanced"

    def judged(problem: HedgeProblem, analysis: "partial[Findings]") -> Findings:
        markets = market_risk(simulation, problem, rebalanced) if simulation else None
        terms = {"paths": study.paths, "seed": study.seed, "mapper": mapper}
        found = analysis(problem, markets=markets, model=model, rivals=rivals, **terms)
        return Findings.joined([found, Findings(cautions=list(_cautions(study, inputs, problem)))])

    compared = _offered(study, "buy-in") or (swaps and study.fund.target)
    found = weighed = Findings()
    if swaps and (not study.hedge or (simulation and compared)):
        problem = replace(build_problem(study, exposure, instruments, swaps), alternatives=True)
        found = weighed = judged(problem, partial(weigh_swaps))
    if study.hedge:
        problem = build_problem(study, exposure, instruments)
        found = judged(
            problem, partial(design_hedge, brief=build_brief(keys, problem), years=study.years)
        )
    parts = [_explained(found, Money(study.fund.currency or ""))]
    if simulation and compared:
        quoted = weighed if swaps else None
        parts.append(
            risk_transfer(
                simulation,
                exposure,
                quoted,
                horizon=keys.horizon,
                rivals=rivals,
                rebalanced=rebalanced,
            )
        )
    if keys.basis_risk and (fit := _fit_basis(keys, inputs, mortality, book.process.year)):
        scale = None if study.fund.base_table else study.fund.mortality_scale
        parts.append(own_experience(fit, scale, bool(problem.index_contracts)))
    return Findings.joined(parts)


def hedge_keys(study: Study) -> HedgeKeys:
    """Return the study's [hedge], or the defaults by which a quoted swap is judged."""
    return study.hedge or HedgeKeys(horizon=min(HedgeKeys().horizon, study.years))


def build_exposure(
    study: Study, inputs: Inputs, mortality: ProjectedMortality, book: ValuedBook
) -> LongevityExposure:
    """Return the risk that a hedge is judged on: the fund's, unless [hedge] says otherwise."""
    keys, risks, basis = hedge_keys(study), book.risks, None
    stated = study.fund and "sampling_risk" in study.fund.model_fields_set
    if "sampling_risk" in keys.model_fields_set or not stated:
        risks = replace(risks, sampling=keys.sampling_risk)
    if "pension_dispersion" in keys.model_fields_set:
        risks = replace(risks, dispersion=keys.pension_dispersion)
    if (gap := keys.basis_risk) and gap.volatility is not None and gap.persistence is not None:
        basis = BasisRisk(gap.volatility, gap.persistence)
    elif fit := _fit_basis(keys, inputs, mortality, book.process.year):
        basis = fit.risk
    return replace(_exposure(study, inputs, book, risks), basis=basis)


def build_problem(
    study: Study, exposure: LongevityExposure, instruments: Instruments, names: Sequence[str] = ()
) -> HedgeProblem:
    """Return the problem of hedging with `names`, or else with the study's instruments."""
    keys = hedge_keys(study)
    names = (
        names or keys.instruments or [n for n in instruments.names if not instruments.key(n).held]
    )
    return HedgeProblem(
        exposure, {name: instruments.contract(name) for name in names}, keys.horizon
    )


def build_brief(keys: HedgeKeys, problem: HedgeProblem) -> strategies.HedgeBrief:
    # A dearer indemnity swap may have a limit, but is never held.
    most = {name: limit for name, limit in keys.max_notional.items() if name in problem.names}
    limits = HedgeLimits(keys.max_cost, most, keys.allow_short)
    known: dict[str, strategies.Strategy] = {
        "none": strategies.NoHedge(),
        "fixed": strategies.Fixed(keys.fixed_ratio),
        "key-q-duration": strategies.KeyQDuration(),
        "min-variance": strategies.MinVariance(limits),
        "min-cvar": strategies.MinCvar(limits, keys.level),
    }
    chosen = {str(name): known[name] for name in keys.strategies}
    return strategies.HedgeBrief(chosen, limits, keys.level, keys.target == "cash-flows")


def _offered(study: Study, kind: str) -> list[str]:
    return [each.name for each in study.instruments if each.kind == kind and not each.held]


def _insured(study: Study, inputs: Inputs) -> np.ndarray | None:
    """Return the members whose risk a held contract has removed; one true value is everyone."""
    covered = covered_members(study.instruments, inputs.members)
    held = [
        covered[each.name] for each in study.instruments if each.held and each.kind in _ON_OWN_LIVES
    ]
    masks = [mask for mask in held if mask is not None]
    return np.ones(1, bool) if len(masks) < len(held) else np.any(masks, axis=0) if masks else None


def _exposure(study: Study, inputs: Inputs, book: ValuedBook, risks: OwnRisks) -> LongevityExposure:
    covered = covered_members(study.instruments, inputs.members)
    names = [name for kind in _ON_OWN_LIVES for name in _offered(study, kind)]
    groups = {name: mask for name in names if (mask := covered[name]) is not None}
    insured = _insured(study, inputs)
    return LongevityExposure.of(
        book.benefits, book.process, book.today, risks=risks, groups=groups, insured=insured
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


def _rivals(inputs: Inputs, year: int) -> dict[str, MortalityProcess]:
    if (keys := inputs.mortality_keys) is None:
        return {}
    return {
        model: fit_mortality(keys, inputs.mortality, model).process.advanced(year)
        for model in keys.compare
        if model != keys.model and has_death_rates(keys.model_copy(update={"model": model}))
    }


def _explained(found: Findings, cash: Money) -> Findings:
    """Add the verdict's sentences to its table."""
    if (verdicts := found.tables.get("hedge_verdict")) is None:
        return found
    by_mix = records(found["hedge_break_even"]) if "hedge_break_even" in found.tables else []
    texts = [
        word_verdict(
            row, [each for each in by_mix if each["strategy"] == row["strategy"]], cash
        ).text
        for row in records(verdicts)
    ]
    return replace(
        found, tables=found.tables | {"hedge_verdict": verdicts.assign(explanation=texts)}
    )


def _cautions(study: Study, inputs: Inputs, problem: HedgeProblem) -> Iterator[Caution]:
    risks, members = problem.exposure.risks, inputs.members
    for each in study.instruments:
        if each.name in problem.names and each.quote is None and not each.pricing:
            yield Caution("hedge-unpriced", {"instrument": each.name}, decisive=True)
    for name, by in problem.passed_over.items():
        yield Caution("hedge-passed-over", {"instrument": name, "by": by})
    keys = hedge_keys(study)
    if "fixed_ratio" in keys.model_fields_set and "fixed" not in keys.strategies:
        yield Caution("hedge-idle-ratio")
    if risks.sampling and members is None:
        yield Caution("hedge-without-members")
    grouped = members is not None and (members["count"] > 1).any()
    if study.hedge and risks.sampling and grouped and not risks.dispersion:
        yield Caution("hedge-grouped-members")
