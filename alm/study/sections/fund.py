"""From [fund], its mixes and its contracts to a `Fund` and its `Simulation`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from alm.analyses.findings import Findings
from alm.analyses.liabilities import ValuedBook
from alm.analyses.stresses import stresses
from alm.fund.amortisation import Amortisation, Layer
from alm.fund.fund import Fund
from alm.fund.holdings import BuyIn, IndemnityClaim, IndemnitySwap, IndexSwap, Insurance, uncovered
from alm.fund.open_plan import OpenPlan
from alm.fund.policy import Glide, Mix
from alm.fund.simulation import Simulation
from alm.fund.sponsor import Contributions, SurplusRelease, Target
from alm.fund.stresses import Stress
from alm.hedging.exposure import LongevityExposure
from alm.instruments.returns import priced_assets
from alm.study.inputs import Inputs, scope
from alm.study.keys.fund import AmortisationKeys, FundKeys
from alm.study.keys.instruments import InstrumentKeys
from alm.study.keys.limits import longest_horizon
from alm.study.keys.study import Study
from alm.study.sections.instruments import Instruments, about
from alm.study.sections.liabilities import group_mask
from scenarios.errors import InputError, suggest
from scenarios.model import ScenarioModel

SWAPS = ("indemnity-swap", "survivor-swap")


def build_fund(
    study: Study,
    keys: FundKeys,
    book: ValuedBook,
    model: ScenarioModel,
    insurance: Mapping[str, Insurance],
) -> Fund:
    named = tuple(mix.hedge_basis for mix in keys.mixes.values() if mix.hedge_basis)
    return Fund.of(
        book.benefits,
        model,
        years=longest_horizon(study),
        bases=book.bases,
        basis=book.leading,
        insurance=insurance,
        risks=book.risks,
        hedge_bases=named,
        exact=keys.exact_revaluation,
        **_rules(keys, model.year),
    )


def build_open_plan(keys: FundKeys, flows: pd.DataFrame, model: ScenarioModel) -> Fund:
    assert keys.reported_liability is not None
    assert keys.discount_rate is not None
    amortisation = build_amortisation(keys)
    try:
        plan = OpenPlan(flows, keys.reported_liability, keys.discount_rate, amortisation)
    except InputError as error:
        raise error.at("fund.projection") from error
    return Fund.of(plan, model, **_rules(keys, model.year))


def build_amortisation(keys: FundKeys) -> Amortisation:
    rule = (keys.contributions and keys.contributions.amortisation) or AmortisationKeys()
    return Amortisation(
        **rule.model_dump(exclude={"layers", "past_gains"}),
        layers=tuple(Layer(layer.balance, layer.years) for layer in rule.layers),
        past_gains=tuple(rule.past_gains),
    )


def build_contributions(keys: FundKeys, year: int) -> Contributions:
    """`year` is the calendar year whose end is year 0."""
    if (paid_in := keys.contributions) is None:
        return Contributions()
    schedule = {calendar - year: amount for calendar, amount in paid_in.schedule.items()}
    terms = paid_in.model_dump(exclude={"schedule", "amortisation"})
    return Contributions(**terms, schedule=schedule)


def _rules(keys: FundKeys, year: int) -> dict[str, Any]:
    """Return the fields of a `Fund` that are not about its benefits. `year` is year 0."""
    if keys.assets is None:
        raise InputError("[fund]: this needs the value of the fund's assets. Give assets.")
    plain = {"assets", "fees", "overlay_cost", "trading_cost", "collateral_buffer"}
    rules = keys.model_dump(include=plain)
    if keys.current:
        rules["weights"] = keys.mixes[keys.current].weights
    rules["contributions"] = build_contributions(keys, year)
    if keys.surplus_release:
        rules["release"] = SurplusRelease(**keys.surplus_release.model_dump())
    if target := keys.target:
        rules["target"] = Target(target.ratio, target.year - year, target.basis, target.settle)
    return rules


def build_mixes(keys: FundKeys) -> dict[str, Mix]:
    built: dict[str, Mix] = {}

    def mix(name: str) -> Mix:
        if name not in built:
            own, move = keys.mixes[name], keys.mixes[name].glide
            glide = Glide(mix(move.to), **move.model_dump(exclude={"to"})) if move else None
            hedges = (own.rate_hedge, own.inflation_hedge, own.longevity_hedge)
            swaps = None if own.swap is None else tuple(own.swap)
            try:
                built[name] = Mix(
                    own.weights, *hedges, glide, tuple(own.buy_in), swaps, own.hedge_basis
                )
            except InputError as error:
                raise error.at(f"fund.mixes.{name}") from error
        return built[name]

    return {name: mix(name) for name in keys.mixes}


def covered_members(
    instruments: Sequence[InstrumentKeys], members: pd.DataFrame | None
) -> dict[str, np.ndarray | None]:
    """Return whom each swap and buy-in covers, as a mask over the members; None is everyone."""
    contracts, masks = [each for each in instruments if each.kind in (*SWAPS, "buy-in")], {}
    for each in contracts:
        with about(each.name):
            masks[each.name] = group_mask(members, each.members) if each.members else None
    return uncovered(masks, [each.name for each in contracts if each.held])


def build_insurance(
    study: Study, inputs: Inputs, book: ValuedBook, instruments: Instruments
) -> dict[str, Insurance]:
    """Return the study's buy-ins and longevity swaps, at the prices that it trades at."""
    covered, insurance = covered_members(study.instruments, inputs.members), dict[str, Insurance]()
    for each in study.instruments:
        if each.kind == "buy-in":
            quote = each.quote.model_dump(exclude_none=True) if each.quote else {}
            spread = quote.pop("spread_bp", 0.0) / 1e4
            insurance[each.name] = BuyIn(covered[each.name], each.held, spread, **quote)
        elif each.kind in SWAPS and book.benefits.responds_to_longevity:
            contract, terms = instruments.contract(each.name), (covered[each.name], each.held)
            indemnity = isinstance(contract.claim, IndemnityClaim)
            insurance[each.name] = (
                IndemnitySwap(contract.loading, *terms)
                if indemnity
                else IndexSwap(contract, *terms)
            )
    return insurance


def held_members(study: Study, inputs: Inputs) -> list[np.ndarray | None]:
    """Return whom each buy-in that is held covers."""
    covered = covered_members(study.instruments, inputs.members)
    return [covered[each.name] for each in study.instruments if each.held and each.kind == "buy-in"]


def indemnity_claim(study: Study, inputs: Inputs, book: ValuedBook, name: str) -> IndemnityClaim:
    """Return the floating leg of a swap on the fund's own benefits."""
    mask = covered_members(study.instruments, inputs.members)[name]
    benefits = book.benefits if mask is None else book.benefits.of(mask)
    exposure = LongevityExposure.of(benefits, book.process, book.today, risks=book.risks)
    exact = bool(study.fund and study.fund.exact_revaluation)
    return replace(exposure.claim(seed=study.seed), precise=exact)


def stress_findings(
    study: Study, inputs: Inputs, simulation: Simulation, mixes: Mapping[str, Mix]
) -> Findings:
    own = [Stress(**keys.model_dump()) for keys in study.stresses]
    held = dict.fromkeys(scope.longevity_assets(study, inputs)) | priced_assets(simulation.model)
    return stresses(simulation.fund, mixes, simulation.model, own, held)


def fund_problems(study: Study, inputs: Inputs, assets: Sequence[str] | None) -> Iterator[str]:
    """Yield the faults between [fund] and the rest of the study. `assets` is None if unknown."""
    for name, count in Counter(["base", *(stress.name for stress in study.stresses)]).items():
        if count > 1:
            yield f'[[stresses]]: there is already a stress "{name}". Rename it.'
    if (keys := study.fund) is None:
        return
    for stress in study.stresses if keys.projection else ():
        if stress.death_rates or stress.life_expectancy:
            yield (
                f'stress "{stress.name}": an open plan\'s projection does not respond to death '
                "rates. Remove death_rates and life_expectancy."
            )
    yield from _contract_problems(study, keys, inputs)
    yield from _date_problems(study, keys, inputs)
    named: dict[str, Mapping[str, float]] = {
        f"fund.mixes.{n}": m.weights for n, m in keys.mixes.items()
    }
    named |= {f'stress "{stress.name}"': stress.returns for stress in study.stresses}
    if isinstance(keys.trading_cost, dict):
        named["fund.trading_cost"] = keys.trading_cost
    for place, names in named.items():
        for name in names if assets is not None else ():
            if name not in (assets or ()):
                yield f'{place}: there is no asset "{name}". {suggest(name, assets or ())}'


def _contract_problems(study: Study, keys: FundKeys, inputs: Inputs) -> Iterator[str]:
    swaps = [each.name for each in study.instruments if each.kind in SWAPS and not each.held]
    buy_ins = [each.name for each in study.instruments if each.kind == "buy-in"]
    for name, mix in keys.mixes.items():
        place = f"fund.mixes.{name}"
        if mix.longevity_hedge and not swaps:
            yield (
                f"{place}: longevity_hedge needs a swap and its price. Add [[instruments]] "
                'with kind = "indemnity-swap" and quote = { premium = 0.03 }.'
            )
        if mix.glide and ((to := keys.mixes[mix.glide.to]).rate_hedge or to.inflation_hedge):
            leading = keys.basis or next(iter(keys.all_bases))
            if (mix.hedge_basis or leading) != (to.hedge_basis or leading):
                yield (
                    f'{place}: it glides to "{mix.glide.to}", which hedges another basis. '
                    "Give both the same hedge_basis."
                )
        if "swap" in mix.model_fields_set and not mix.longevity_hedge:
            yield f"{place}: swap has no use without longevity_hedge. Give longevity_hedge = 1."
        for noun, wanted, known in (
            ("swap", mix.swap or [], swaps),
            ("buy-in", mix.buy_in, buy_ins),
        ):
            for each in set(wanted) - set(known):
                advice = suggest(each, known) if known else "Add it under [[instruments]]."
                yield f'{place}: there is no {noun} "{each}" to enter. {advice}'
    if keys.projection and (contracts := [*swaps, *buy_ins]):
        yield f'An open plan\'s projection has no members for "{contracts[0]}" to cover. Remove it.'
    elif inputs.members is not None or inputs.cash_flows is not None:
        try:
            covered = covered_members(study.instruments, inputs.members)
        except InputError as error:
            yield from error.problems
            return
        for name in buy_ins if keys.accrual and inputs.members is not None else ():
            active = (inputs.members["status"] == "active").to_numpy()  # type: ignore[index]
            if (active if (mask := covered[name]) is None else active & mask).any():
                yield (
                    f'instrument "{name}": its price cannot cover pensions that are yet to accrue. '
                    'Leave out the active members, as with members = { status = "pensioner" }.'
                )


def _date_problems(study: Study, keys: FundKeys, inputs: Inputs) -> Iterator[str]:
    schedule = keys.contributions.schedule if keys.contributions else {}
    if (year := keys.valuation_year) is None:
        if keys.target or schedule:
            yield "fund: a target or a schedule needs today's date. Give valuation_date."
        return
    if early := [each for each in schedule if each <= year]:
        yield (
            f"fund.contributions.schedule: the first year to come is {year + 1}, so {early[0]} "
            f"is too early. Add what is still to be paid for it to {year + 1}."
        )
    if keys.target and not year < keys.target.year <= year + study.years:
        yield (
            f"fund.target: the projection runs from {year + 1} to {year + study.years}, and the "
            f"target's year is {keys.target.year}. Move it, or change `years`."
        )
    if (flows := inputs.projection) is None:
        return
    if len(flows) < (needed := longest_horizon(study)):
        yield (
            f"fund.projection covers {len(flows)} years after {year}, and the study runs for "
            f"{needed}. Write years = {len(flows)}, and keep the horizons within it."
        )
    if "normal_cost" not in flows:
        yield "fund.projection has no normal cost to roll the liability on. Add normal_cost."
    if "employer_contributions" not in flows and not (
        keys.contributions and keys.contributions.amortisation
    ):
        yield (
            "fund.projection does not say what the employer pays. "
            "Add [fund.contributions.amortisation], or a column employer_contributions."
        )
