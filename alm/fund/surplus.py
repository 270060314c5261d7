"""What a buy-and-hold surplus is made of, on each path. It is linear in weights and overlays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from alm.fund.model import FundModel
from alm.fund.policy import HEDGES
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True)
class Surplus:
    """At a horizon, surplus = fund's assets × growth · weights + overlays · ratios − the rest.

    growth: of 1 in each asset, after fees, (paths, assets). bills: the same before fees, (paths,).
    liabilities: their value, (paths,). benefits: paid, less the value of new accrual, (paths,).
    overlays: the gain from a hedge ratio of 1, net of cost, (paths, hedges).
    Sums over the years are rolled up at bills.
    """

    assets: tuple[str, ...]
    hedges: tuple[str, ...]
    growth: Floats
    liabilities: Floats
    benefits: Floats
    overlays: Floats
    bills: Floats

    @classmethod
    def concatenate(cls, blocks: Iterable["Surplus"]) -> "Surplus":
        parts = list(blocks)
        arrays = {
            each.name: np.concatenate([getattr(part, each.name) for part in parts])
            for each in fields(cls)
            if isinstance(getattr(parts[0], each.name), np.ndarray)
        }
        return replace(parts[0], **arrays)  # type: ignore[arg-type]


def surplus_ingredients(
    model: FundModel, scenarios: ScenarioSet, horizons: Sequence[int]
) -> dict[int, Surplus]:
    """Return the ingredients at each horizon, for one block of paths."""
    if not all(1 <= horizon <= scenarios.years for horizon in horizons):
        raise InputError(f"These scenarios serve horizons of 1 to {scenarios.years} years.")
    course, gains = model.follow(scenarios)
    gains = gains[[HEDGES.index(hedge) for hedge in model.hedges]]
    paid = [course.rolled_up(*year) for year in zip(course.benefits, course.bills, strict=True)]
    outgo, bills = np.array(paid) - course.accrued, np.cumprod(course.bills, axis=0)

    def at(horizon: int) -> Surplus:
        def rolled_up(yearly: Floats) -> Floats:
            total: Floats = (yearly / bills)[..., :horizon, :].sum(axis=-2) * bills[horizon - 1]
            return total

        growth = np.exp(scenarios.log_returns[:, :horizon].sum(axis=1))
        return Surplus(
            scenarios.assets,
            model.hedges,
            growth=growth * (1 - model.fees) ** horizon,
            liabilities=course.values[horizon],
            benefits=rolled_up(outgo),
            overlays=rolled_up(gains).T,
            bills=bills[horizon - 1],
        )

    return {horizon: at(horizon) for horizon in horizons}
