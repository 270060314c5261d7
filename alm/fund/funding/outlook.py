"""Projections run block by block, and reduced to what the funding tables need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from alm.fund.funding.projection import Projection, first_year_causes, project
from alm.fund.funding.tally import Tally
from alm.fund.model import FundModel
from alm.fund.policy import Mix
from alm.liabilities.paths import LiabilityPaths
from scenarios.arrays import Floats
from scenarios.blocks import Block, Mapper, in_process
from scenarios.errors import InputError
from scenarios.scenario_set import ScenarioSet, ScenarioSource

RISK_HORIZONS = (1, 3, 5, 10)

CHECKED_PATHS = 32
"""Paths of the first block that are revalued by brute force, beside its most extreme ones."""

_MONEY_UNIT = 1e-3
"""Money is binned in units of this share of the liabilities."""


@dataclass(frozen=True)
class MixOutlook:
    """One mix over all the paths.

    means: of yearly quantities, each (years + 1,), and of `causes` and their `products`.
    tallies: of `funding_ratio` by year, of `contributions` by year from 1, of `surplus_loss` at
        each of RISK_HORIZONS, of `discounted` contributions and unpaid benefits, and of
        `years_to_funding`, which is past the last year on a path that never gets there.
    """

    means: dict[str, Floats]
    tallies: dict[str, Tally]


@dataclass(frozen=True)
class FundingOutlook:
    """`revaluation_error` is the largest relative gap from brute force on the paths checked."""

    paths: int
    years: int
    mixes: dict[str, MixOutlook]
    revaluation_error: float


@dataclass(frozen=True)
class _Reduced:
    """One block. Both mappings are by mix, then by quantity."""

    sums: dict[str, dict[str, Floats]]
    outcomes: dict[str, dict[str, Floats]]
    revaluation_error: float


def simulate_funding(
    model: FundModel,
    mixes: Mapping[str, Mix],
    source: ScenarioSource,
    blocks: Sequence[Block],
    years: int,
    mapper: Mapper = in_process,
) -> FundingOutlook:
    """Project every mix on `blocks`. The figures do not depend on the `mapper`."""
    if not mixes:
        raise InputError("A projection needs a mix. Give at least one.")
    paths, error = sum(block.size for block in blocks), 0.0
    outlooks = {name: MixOutlook({}, {}) for name in mixes}
    money = _MONEY_UNIT * model.present_value
    for reduced in mapper(partial(_run_block, model, dict(mixes), source, years), blocks):
        error = float(np.max([error, reduced.revaluation_error]))
        for name, outlook in outlooks.items():
            for quantity, total in reduced.sums[name].items():
                outlook.means[quantity] = outlook.means.get(quantity, 0.0) + total
            for quantity, outcomes in reduced.outcomes[name].items():
                if quantity not in outlook.tallies:
                    unit = 1.0 if quantity in ("funding_ratio", "years_to_funding") else money
                    outlook.tallies[quantity] = Tally(len(outcomes), paths, unit)
                outlook.tallies[quantity].add(outcomes)
    for outlook in outlooks.values():
        for total in outlook.means.values():
            total /= paths
    return FundingOutlook(paths, years, outlooks, error)


def _run_block(
    model: FundModel, mixes: dict[str, Mix], source: ScenarioSource, years: int, block: Block
) -> _Reduced:
    scenarios = source.block(block, years)
    projections = project(model, mixes, scenarios)
    course, last = next(iter(projections.values())).course, model.revaluer.last_open_year
    return _Reduced(
        {
            name: _sums(each, first_year_causes(model, mixes[name], scenarios, each))
            for name, each in projections.items()
        },
        {name: _outcomes(each, last) for name, each in projections.items()},
        _check(model, scenarios, course) if block.index == 0 else 0.0,
    )


def _sums(projection: Projection, causes: Floats) -> dict[str, Floats]:
    course, funded = projection.course, projection.fully_funded
    from_year_zero = ((1, 0), (0, 0))
    yearly = {
        "shortfall": np.where(np.isnan(projection.funding_ratio), np.nan, ~funded),
        "funded": np.logical_or.accumulate(funded),
        "ruin": projection.ruined,
        "assets": projection.assets,
        "liabilities": course.values,
        "benefits": np.pad(course.benefits.sum(axis=1), from_year_zero),
        "contributions": np.pad(projection.contributions, from_year_zero),
        "glide_progress": projection.glide_progress,
    }
    sums = {name: values.sum(axis=1, dtype=float) for name, values in yearly.items()}
    return sums | {"causes": causes.sum(axis=1), "products": causes @ causes.T}


def _outcomes(projection: Projection, last_open_year: int) -> dict[str, Floats]:
    course, surplus, funded = projection.course, projection.surplus, projection.fully_funded
    at_ends = 1 / np.cumprod(course.bills, axis=0)
    at_payments = at_ends * course.bills ** (1 - np.mean(course.fractions))
    discounted = [projection.contributions * at_payments, projection.unpaid * at_ends]
    first_funded = np.where(funded.any(axis=0), funded.argmax(axis=0), len(funded))
    return {
        "funding_ratio": projection.funding_ratio[: last_open_year + 1],
        "contributions": projection.contributions,
        "surplus_loss": surplus[0] - surplus[[h for h in RISK_HORIZONS if h < len(surplus)]],
        "discounted": np.sum(discounted, axis=1),
        "years_to_funding": first_funded[None].astype(float),
    }


def _check(model: FundModel, scenarios: ScenarioSet, course: LiabilityPaths) -> float:
    """Compare with brute force, on some paths and on those that each surprise moves furthest."""
    return model.revaluer.largest_error(scenarios)
