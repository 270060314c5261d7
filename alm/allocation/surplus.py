"""The surplus problem of Sharpe and Tint (1990), as an ordinary one with more holdings.

Each overlay is a holding that needs no capital, and the liabilities are one that cannot be sold.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from alm.allocation.limits import Limit, Mandate
from alm.fund.surplus import Surplus

LIABILITIES = "owed:liabilities"


def overlay(hedge: str) -> str:
    """Return the label of the holding that gives a hedge ratio of 1."""
    return f"hedge:{hedge}"


def surplus_gains(surplus: Surplus, assets: float, liabilities: float) -> pd.DataFrame:
    """Return each holding's part in the change of surplus, over today's `assets`, by path."""
    owed = surplus.liabilities + surplus.benefits - liabilities
    return pd.DataFrame(
        np.column_stack([surplus.growth - 1, surplus.overlays / assets, -owed / assets]),
        columns=[*surplus.assets, *map(overlay, surplus.hedges), LIABILITIES],
    )


@dataclass(frozen=True)
class Hedges:
    """The hedge ratios that are decisions, each with its (least, most).

    `rate_cover` is the rate hedge ratio that holding nothing but an asset gives. The rate ratio
    counts that; a most of 0 forbids the overlay, but not the bonds.
    `liability_weight` is the share of the liabilities that counts: Sharpe and Tint's k.
    """

    ranges: Mapping[str, tuple[float, float]]
    rate_cover: Mapping[str, float] = field(default_factory=dict)
    liability_weight: float = 1.0

    def added_to(self, mandate: Mandate, assets: list[str]) -> Mandate:
        """Return a mandate for `assets`, the overlays and the liabilities."""
        share = self.liability_weight
        limits = [Limit("the liabilities", {LIABILITIES: 1.0}, share, share)]
        for hedge, (least, most) in self.ranges.items():
            alone = {overlay(hedge): 1.0}
            cover = {a: self.rate_cover.get(a, 0.0) for a in assets if hedge == "rate" and most}
            limits.append(Limit(f"the {hedge} hedge ratio", alone | cover, least or None, most))
            limits.append(Limit(f"the {hedge} overlay", alone, min=0.0))
        overlays = [*map(overlay, self.ranges), LIABILITIES]
        return replace(mandate, limits=[*mandate.limits, *limits], overlays=overlays)

    def holdings(
        self, weights: Mapping[str, float], overlays: Mapping[str, float]
    ) -> "pd.Series[float]":
        """Return a mix as holdings. `overlays` are by hedge, and leave out the mix's own bonds."""
        added = {overlay(hedge): ratio for hedge, ratio in overlays.items()}
        return pd.Series({**weights, **added, LIABILITIES: self.liability_weight})

    def ratios(self, holdings: pd.DataFrame) -> pd.DataFrame:
        """Return rows of holdings as weights and hedge ratios, which count the mix's own bonds."""
        shown = holdings.drop(columns=LIABILITIES)
        if (rate := overlay("rate")) in shown:
            cover = [self.rate_cover.get(label, 0.0) for label in shown.columns]
            shown[rate] += shown.to_numpy() @ cover
        return shown
