"""Projections run block by block, and reduced to what the funding tables need."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from alm.analyses.funding.causes import first_year_causes, one_year_loss, surplus_falls
from alm.fund.fund import Fund
from alm.fund.opening import Opening
from alm.fund.paths import FundPaths
from alm.fund.policy import Mix
from alm.fund.projection import ROUNDING, Projection, project
from alm.fund.simulation import Simulation
from alm.fund.sponsor import Target
from alm.risk.tally import EXACT_PATHS, Tally
from scenarios.arrays import Floats
from scenarios.errors import InputError

RISK_HORIZONS = (1, 3, 5, 10)

_MONEY = {"contributions", "surplus_loss", "one_year_loss", "discounted", "largest_call"}
_MONEY_UNIT = 1e-3
"""Money is binned in units of this share of the liabilities."""


@dataclass(frozen=True)
class MixOutlook:
    """One mix over all the paths. A quantity that depends on the basis is named "quantity:basis".

    means: of yearly quantities, each (years + 1,), and of `causes` and their `products`.
    tallies: distributions, each with a row for each year or horizon.
    judged: the first paths' own outcomes at the goal, which pair one mix with another.
    """

    means: dict[str, Floats] = field(default_factory=dict)
    tallies: dict[str, Tally] = field(default_factory=dict)
    judged: list[Floats] = field(default_factory=list)


@dataclass(frozen=True)
class FundingOutlook:
    """Each mix's outlook, and the `goal` that they are compared at."""

    paths: int
    years: int
    goal: Target
    mixes: dict[str, MixOutlook]


def goal_of(fund: Fund, years: int) -> Target:
    """Return the fund's target on a named basis; with none, full funding in ten years."""
    target = fund.target or Target(1.0, min(10, years, fund.last_open_year))
    if target.years > (last := min(years, fund.last_open_year)):
        raise InputError(
            f"The target is {target.years} years away, but the funding ratio runs for only {last}."
        )
    return Target(target.ratio, target.years, fund.named_basis(target.basis), target.settle)


def simulate_funding(simulation: Simulation, mixes: Mapping[str, Mix]) -> FundingOutlook:
    """Project every mix on the same paths. The figures do not depend on where the blocks run."""
    if not mixes:
        raise InputError("A projection needs a mix. Give at least one.")
    fund, years = simulation.fund, simulation.years
    goal, paths = goal_of(fund, years), simulation.size
    openings = {name: (mix, _first_year(fund, name, mix)) for name, mix in mixes.items()}
    outlooks = {name: MixOutlook() for name in mixes}
    for block in simulation.map(partial(_reduce, openings, goal)):
        for name, (sums, outcomes) in block.items():
            outlook = outlooks[name]
            for quantity, total in sums.items():
                outlook.means[quantity] = outlook.means.get(quantity, 0.0) + total
            for quantity, rows in outcomes.items():
                if quantity not in outlook.tallies:
                    unit = _MONEY_UNIT * fund.value() if quantity in _MONEY else 1.0
                    outlook.tallies[quantity] = Tally(len(rows), paths, unit)
                outlook.tallies[quantity].add(rows)
            if sum(each.shape[1] for each in outlook.judged) < EXACT_PATHS:
                ratio, reached = (
                    outcomes[f"ratio:{goal.basis}"][goal.years],
                    outcomes["years_to_target"][0],
                )
                outlook.judged.append(
                    np.array([ratio, reached <= goal.years, outcomes["discounted"][0]])
                )
    for outlook in outlooks.values():
        for total in outlook.means.values():
            total /= paths
    return FundingOutlook(paths, years, goal, outlooks)


def _first_year(fund: Fund, name: str, mix: Mix) -> tuple[Floats, dict[str, float]]:
    try:
        if (
            fund.responds_to_longevity
            and not fund.swaps
            and any(s.longevity_hedge for s in mix.stages)
        ):
            raise InputError("It hedges longevity, but the fund has no swap.")
        opening = Opening(fund, mix)
        return opening.weights, opening.overlays
    except InputError as error:
        raise error.at(f'mix "{name}"') from error


def _reduce(
    openings: Mapping[str, tuple[Mix, tuple[Floats, dict[str, float]]]],
    goal: Target,
    paths: FundPaths,
) -> dict[str, tuple[dict[str, Floats], dict[str, Floats]]]:
    """Return each mix's sums over a block's paths, and its outcomes on each of them."""
    reduced = {}
    for name, (mix, (weights, overlays)) in openings.items():
        projection = project(paths, mix)
        causes = first_year_causes(paths, mix, weights, overlays, projection)
        sums = _sums(paths.fund, projection, goal) | {
            "causes": causes.sum(axis=1),
            "products": causes @ causes.T,
        }
        reduced[name] = sums, _outcomes(paths, projection)
    return reduced


def _sums(fund: Fund, projection: Projection, goal: Target) -> dict[str, Floats]:
    flows, breaches = projection.yearly, projection.breaches[_journey(fund)]
    breached = np.logical_or.accumulate(breaches)
    first_breach = breaches & ~np.pad(breached[:-1], ((1, 0), (0, 0)))
    closing, stuck = (flows[each][_journey(fund)][first_breach] for each in ("closing", "illiquid"))
    left = np.maximum(closing, stuck)
    illiquid = np.divide(stuck, left, np.zeros_like(left), where=left > 0)
    gap = goal.ratio - projection.ratios[goal.basis or projection.basis]
    yearly = {
        "ruin": projection.ruined,
        "breached": breached,
        "reached": projection.reached,
        "missed": gap > ROUNDING,
        "gap": (gap := np.where(gap > ROUNDING, gap, 0.0)),
        "gap²": gap**2,
        "gap⁴": (gap**2) ** 2,
        **{
            name: flows[name]
            for name in ("benefits", "contributions", "glide_progress", "released")
        },
    }
    for basis, ratio in projection.ratios.items():
        funded, values = ratio >= 1 - ROUNDING, projection.values[basis]
        yearly[f"shortfall:{basis}"] = np.where(np.isnan(ratio), np.nan, ~funded)
        yearly[f"funded:{basis}"] = np.logical_or.accumulate(funded)
        yearly[f"assets:{basis}"] = np.where(np.isnan(ratio), flows["assets"], ratio * values)
        yearly[f"liabilities:{basis}"] = values
    sums = {name: values.sum(axis=1, dtype=float) for name, values in yearly.items()}
    return sums | {"illiquid_after_breach": np.array([illiquid.sum()])}


def _outcomes(paths: FundPaths, projection: Projection) -> dict[str, Floats]:
    fund, flows = paths.fund, projection.yearly
    open_years = slice(fund.last_open_year + 1)
    horizons = [each for each in RISK_HORIZONS if each < len(projection.reached)]
    discounted = ("contributions", "unpaid", "released", "trading_costs")
    outcomes = {f"ratio:{basis}": each[open_years] for basis, each in projection.ratios.items()} | {
        "contributions": flows["contributions"][1:],
        "surplus_loss": surplus_falls(fund, projection, horizons),
        "one_year_loss": one_year_loss(paths, projection)[None],
        "discounted": np.array([projection.discounted(flow) for flow in discounted]),
        "years_to_funding": _first(projection.ratios[fund.basis] >= 1 - ROUNDING),
        "years_to_target": _first(projection.reached),
        "largest_call": (-flows["hedge_gains"][_journey(fund)]).max(axis=0, keepdims=True),
    }
    if fund.plan:
        measures = fund.plan.measures(flows["assets"], flows["contributions"])
        outcomes |= measures | {"employer_rate": measures["employer_rate"][1:]}
    return outcomes


def _journey(fund: Fund) -> slice:
    """Return the years whose calls count. Long after a target, breaches only repeat ruin."""
    return slice(fund.target.years + 1 if fund.target else None)


def _first(happened: np.ndarray) -> Floats:
    """Return the first year in which it happened, or one past the last, shape (1, paths)."""
    return np.where(happened.any(axis=0), happened.argmax(axis=0), len(happened))[None].astype(
        float
    )
