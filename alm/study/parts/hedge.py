"""From a study's keys to a hedging problem and its strategies."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from alm.hedging.basis import BasisRisk
from alm.hedging.experience import BasisFit, BasisModel
from alm.hedging.optimisation import HedgeLimits
from alm.hedging.outcomes import Outcomes
from alm.hedging.own_deaths import OwnDeaths
from alm.hedging.problem import HedgeProblem
from alm.hedging.strategies import Fixed, KeyQDuration, MinCvar, MinVariance, NoHedge, Strategy
from alm.study.keys.hedge import HedgeKeys
from alm.study.keys.study import Study
from scenarios.blocks import Block
from scenarios.errors import InputError

if TYPE_CHECKING:
    from alm.study.run import Run


def hedge_keys(study: Study) -> HedgeKeys:
    """Return the study's [hedge], or the defaults by which a quoted swap is judged."""
    return study.hedge or HedgeKeys(horizon=min(HedgeKeys().horizon, study.years))


def build_strategies(keys: HedgeKeys, problem: HedgeProblem) -> dict[str, Strategy]:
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
    return {name: known[name] for name in keys.strategies}


def fitting_job(keys: HedgeKeys, problem: HedgeProblem) -> Callable[[Block], Outcomes]:
    """Return what simulates the paths on which the strategies choose."""
    if not (problem.indemnity or "min-cvar" in keys.strategies):
        # Luck in the fund's deaths is unrelated to any index, so it would only blur the notionals.
        problem = replace(problem, deaths=None)
    return partial(problem.simulate, lifetime=keys.target == "cash-flows")


def build_problem(run: "Run", names: Sequence[str] | None = None) -> HedgeProblem:
    """Return the problem of hedging the fund with `names`, or else the study's instruments."""
    keys, fund = hedge_keys(run.study), run.fund
    if run.process is None:
        raise InputError("A hedge needs death rates by age. Choose a model such as lee-carter.")
    names = names or keys.instruments or run.instruments.names
    swaps = indemnity_swaps(run, names)
    liabilities, deaths = replace(fund.liabilities, discount_spread=0.0), None
    if keys.sampling_risk and fund.members is not None:
        deaths = OwnDeaths.of(fund.members, liabilities, fund.conditions, keys.pension_dispersion)
    return HedgeProblem(
        liabilities,
        fund.conditions,
        run.process,
        {name: run.instruments.contract(name) for name in names if name not in swaps[1:]},
        keys.horizon,
        indemnity=swaps[0] if swaps else None,
        basis=_basis_risk(run),
        deaths=deaths,
    )


def indemnity_swaps(run: "Run", names: Sequence[str]) -> list[str]:
    """Return the indemnity swaps, cheapest first. They pay alike, so only the first is of use."""
    swaps = [name for name in names if run.instruments.key(name).kind == "indemnity-swap"]
    return sorted(swaps, key=lambda name: run.instruments.contract(name).price)


def fit_basis(run: "Run") -> BasisFit | None:
    """Return the gap fitted to the fund's own deaths, if the study gives them."""
    if not run.inputs.experience or (mortality := run.inputs.mortality_keys) is None:
        return None
    stated = hedge_keys(run.study).basis_risk
    ages = next(iter(run.mortality.fits.values())).sample.ages
    model = BasisModel(
        (int(ages[0]), int(ages[-1])),
        stated.persistence if stated else None,
        run.year,
        tuple(mortality.shock_years),
    )
    try:
        return model.fit(run.inputs.experience, run.inputs.mortality)
    except InputError as error:
        raise error.at("experience") from None


def _basis_risk(run: "Run") -> BasisRisk | None:
    stated = hedge_keys(run.study).basis_risk
    if stated and stated.volatility is not None and stated.persistence is not None:
        return BasisRisk(stated.volatility, stated.persistence)
    fit = fit_basis(run)
    return fit.risk if fit else None
