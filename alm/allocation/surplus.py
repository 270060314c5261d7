"""The surplus problem of Sharpe and Tint (1990), as an ordinary one with more holdings.

Each overlay is a holding that needs no capital, and the liabilities are one that cannot be sold.
Buy-ins that are held pay their own members, so both they and those members are left out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import ceil
from typing import Self

import numpy as np
import pandas as pd

from alm.allocation.costs import Cost
from alm.allocation.limits import Limit, Mandate
from alm.fund.fund import Fund
from alm.fund.opening import Opening
from alm.fund.paths import FundPaths, Position
from alm.fund.policy import HEDGES, Mix
from alm.risk.polyhedron import Polyhedron
from scenarios.arrays import Floats
from scenarios.errors import InputError

LIABILITIES = "owed:liabilities"

Range = tuple[float | None, float | None]

_ABSENT = {
    "rate": "the liabilities are discounted at a fixed rate",
    "inflation": "the liabilities do not move with inflation",
    "longevity": "the fund has no longevity swap that it can use",
}


def overlay(hedge: str) -> str:
    """Return the label of the holding that gives a hedge ratio of 1."""
    return f"hedge:{hedge}"


def surplus_gains(paths: FundPaths, position: Position, horizon: int) -> dict[str, Floats]:
    """Return the money that each holding adds to the surplus by the horizon, each (paths,).

    A weight of 1 is bought and held. Benefits and overlays' gains are rolled up at bills.
    """
    fund, owed = paths.fund, position.owed
    logs = paths.scenarios.log_returns[:, :horizon].sum(axis=1).T
    growth = np.exp(logs) * (1 - fund.fees) ** horizon
    yearly = zip(owed.benefits[:horizon], owed.bills, strict=False)
    paid = np.array([owed.rolled_up(*year) for year in yearly]) - owed.accrued[:horizon]
    carried = _to_horizon(position, horizon)
    outgo = (carried * (paid - position.held_gains[:horizon])).sum(axis=0)
    return {
        **dict(zip(paths.scenarios.assets, position.invested * (growth - 1), strict=True)),
        **{overlay(h): (carried * position.gains[h][:horizon]).sum(axis=0) for h in HEDGES},
        LIABILITIES: owed.values[0] - owed.values[horizon] - outgo,
    }


def overlay_charge(position: Position, horizon: int) -> Floats:
    """Return the cost of overlays on all the uninsured liabilities, rolled up, shape (paths,)."""
    charge: Floats = (_to_horizon(position, horizon) * position.overlay_charges[:horizon]).sum(0)
    return charge


def surplus_change(paths: FundPaths, mix: Mix, horizon: int) -> Floats:
    """Return the change in surplus, in money, if `mix` is bought and held, (paths,)."""
    opening, position = Opening(paths.fund, mix), paths.position(mix)
    gains, ratios = surplus_gains(paths, position, horizon), opening.overlays
    held = dict(zip(paths.scenarios.assets, opening.weights, strict=True)) | {LIABILITIES: 1.0}
    held |= {overlay(hedge): ratio for hedge, ratio in ratios.items()}
    covered = position.charged(0, np.array(ratios["rate"]), np.array(ratios["inflation"]))
    before = paths.position()
    on_entry = position.invested - position.owed.values[0]
    on_entry -= before.invested - before.owed.values[0]
    change: Floats = on_entry - covered * overlay_charge(position, horizon)
    return change + sum(amount * gains[label] for label, amount in held.items())


def _to_horizon(position: Position, horizon: int) -> Floats:
    bills = np.cumprod(position.uninsured.bills[:horizon], axis=0)
    growth: Floats = bills[-1] / bills
    return growth


@dataclass(frozen=True)
class Hedges:
    """The hedge ratios that are decisions, each with its (least, most).

    cover: by hedge, the ratio that holding nothing but an asset gives. The ratio counts that;
        a most of 0 forbids the overlay, but not the bonds.
    liability_weight: the share of the liabilities that counts, Sharpe and Tint's k.
    collateral: by asset, the rate overlay that holding nothing else could back.
    """

    ranges: Mapping[str, tuple[float, float]]
    cover: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    liability_weight: float = 1.0
    collateral: Mapping[str, float] | None = None

    @classmethod
    def of(
        cls,
        fund: Fund,
        mandate: Mandate,
        stated: Mapping[str, Range],
        liability_weight: float = 1.0,
    ) -> Self:
        """Return a fund's hedges today. A range that is not `stated` runs from 0 to 1.

        Bonds may hedge more than everything. An unstated most then makes room for those that the
        fund holds, or that the mandate forces on it, as nobody asked for them to be sold.
        """
        for hedge, (_, most) in stated.items():
            if hedge not in fund.hedges and most != 0:
                raise InputError(
                    f"There is a range for the {hedge} hedge, but {_ABSENT[hedge]}. Remove it."
                )
        assets = fund.central.assets
        today, region = Opening(fund, Mix(fund.weights or {assets[0]: 1.0})), mandate.region(assets)
        cover, ranges = today.cover_by_asset, {}
        for hedge in fund.hedges:
            least, most = stated.get(hedge, (None, None))
            if most is None:
                bonds = cover.get(hedge, np.zeros(len(assets)))
                floor = Polyhedron.row(bonds, lower=0.0)
                forced = bonds @ (region & floor).lowest(bonds)[: len(assets)]
                held = max(float(forced), float(bonds @ today.weights))
                most = max(1.0, ceil(100 * held - 1e-6) / 100)
            ranges[hedge] = (least or 0.0, float(most))
        backed = None
        if fund.collateral_buffer and "rate" in ranges:
            worth = today.invested * today.collateral_by_asset(fund.collateral_buffer)
            if (loss := today.overlay_loss(fund.collateral_buffer)) > 0:
                backed = dict(zip(assets, (worth / loss).tolist(), strict=True))
        by_name = {h: dict(zip(assets, each.tolist(), strict=True)) for h, each in cover.items()}
        return cls(ranges, by_name, liability_weight, backed)

    def without(self, hedge: str) -> Self:
        return replace(self, ranges={h: ends for h, ends in self.ranges.items() if h != hedge})

    def added_to(self, mandate: Mandate, assets: Sequence[str]) -> Mandate:
        """Return a mandate for `assets`, the overlays and the liabilities."""
        share = self.liability_weight
        limits = [Limit("the liabilities", {LIABILITIES: 1.0}, share, share)]
        for hedge, (least, most) in self.ranges.items():
            alone = {overlay(hedge): 1.0}
            bonds = {a: self.cover.get(hedge, {}).get(a, 0.0) for a in assets if most}
            floor = (least or None) if mandate.long_only else least  # only a short bond is below 0
            limits.append(Limit(f"the {hedge} hedge ratio", alone | bonds, floor, most))
            limits.append(Limit(f"the {hedge} overlay", alone, 0.0, 1.0 if most > 1 else None))
        if self.collateral:
            spare = {a: self.collateral[a] for a in assets} | {overlay("rate"): -1.0}
            limits.append(Limit("collateral beyond the buffer", spare, min=0.0))
        overlays = [*map(overlay, self.ranges), LIABILITIES]
        return replace(mandate, limits=[*mandate.limits, *limits], overlays=overlays)

    def holdings(self, opening: Opening) -> "pd.Series[float]":
        """Return a mix as holdings. Its overlays leave out what its own bonds hedge."""
        weights = dict(zip(opening.fund.central.assets, opening.weights, strict=True))
        added = {overlay(hedge): opening.overlays[hedge] for hedge in self.ranges}
        return pd.Series({**weights, **added, LIABILITIES: self.liability_weight})

    def ratios(self, holdings: Floats, labels: Sequence[str]) -> dict[str, Floats]:
        """Return the hedge ratios, bonds included, of `holdings`, shape (..., labels)."""
        return {
            hedge: holdings
            @ [self.cover.get(hedge, {}).get(a, 0.0) + (a == overlay(hedge)) for a in labels]
            for hedge in self.ranges
        }

    def backed_ratio(self, weights: Mapping[str, float]) -> float:
        """Return the highest rate hedge ratio at which `weights` keep the collateral buffer."""
        if (collateral := self.collateral) is None:
            return np.inf
        cover = self.cover["rate"]
        return sum(w * (cover.get(a, 0.0) + collateral.get(a, 0.0)) for a, w in weights.items())

    def cost(self, charge: float) -> list[Cost]:
        """Return `charge` on the larger overlay, as one contract hedges both risks."""
        pieces = [({overlay(hedge): 1.0}, 0.0) for hedge in self.ranges if hedge != "longevity"]
        return [Cost(charge, pieces)] if charge and pieces else []
