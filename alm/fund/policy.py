"""What the fund holds, and what the sponsor pays in."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError

HEDGES = ("rate", "inflation", "longevity")

_WEIGHT_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Mix:
    """Weights by asset, rebalanced each year, and the share of each liability risk hedged.

    `rate_hedge` counts the mix's own bonds: an overlay supplies only what they leave short.
    """

    weights: Mapping[str, float]
    rate_hedge: float = 0.0
    inflation_hedge: float = 0.0
    longevity_hedge: float = 0.0
    glide: "Glide | None" = None

    def __post_init__(self) -> None:
        total = sum(self.weights.values())
        if not abs(total - 1) <= _WEIGHT_TOLERANCE:
            raise InputError(f"The weights add up to {total:g}. Make them add up to 1.")

    @property
    def stages(self) -> list["Mix"]:
        """This mix, then each that it glides to."""
        return [self, *(self.glide.to.stages if self.glide else [])]

    @property
    def hedges(self) -> tuple[float, float, float]:
        """The hedge ratios, in the order of HEDGES."""
        return self.rate_hedge, self.inflation_hedge, self.longevity_hedge

    def advance(self, funding_ratio: Floats, so_far: Floats | None = None) -> Floats:
        """Return the progress of each glide in turn, (glides, paths), given last year's."""
        glides = [stage.glide for stage in self.stages if stage.glide]
        progress = np.zeros((len(glides), len(funding_ratio))) if so_far is None else so_far.copy()
        for row, glide in enumerate(glides):
            progress[row] = glide.progress(funding_ratio, progress[row])
        return progress

    def held_at(self, funding_ratio: float) -> "Mix":
        """Return the fixed mix that this one amounts to if it starts at `funding_ratio`."""
        shares = stage_shares(self.advance(np.array([funding_ratio])))[:, 0]
        weights: dict[str, float] = {}
        for share, stage in zip(shares, self.stages, strict=True):
            for asset, weight in stage.weights.items():
                weights[asset] = weights.get(asset, 0.0) + float(share * weight)
        return Mix(weights, *(shares @ [stage.hedges for stage in self.stages]).tolist())


def stage_shares(progress: Floats) -> Floats:
    """Return the share held in each stage, (glides + 1, paths), from each glide's progress."""
    reached = np.cumprod(np.vstack([np.ones(progress.shape[1]), progress]), axis=0)
    return -np.diff(reached, axis=0, append=0.0)


@dataclass(frozen=True)
class Glide:
    """A move to another mix, in proportion as the funding ratio rises between two triggers."""

    to: Mix
    from_funding: float
    to_funding: float
    reversible: bool = False

    def progress(self, funding_ratio: Floats, so_far: Floats) -> Floats:
        """Return the share of the move made on each path."""
        if self.to_funding > self.from_funding:
            span = self.to_funding - self.from_funding
            reached = np.clip((funding_ratio - self.from_funding) / span, 0.0, 1.0)
        else:
            reached = (funding_ratio >= self.to_funding).astype(float)
        return reached if self.reversible else np.maximum(reached, so_far)


@dataclass(frozen=True)
class Contributions:
    """`regular` a year for `regular_years` (None is always), plus deficit / `deficit_years`."""

    regular: float = 0.0
    regular_years: int | None = None
    deficit_years: int | None = None

    def due(self, year: int, deficit: Floats) -> Floats:
        """Return what is paid in `year` = 1, 2, …, given the deficit at its start."""
        regular = self.regular if self.regular_years is None or year <= self.regular_years else 0.0
        share = 1 / self.deficit_years if self.deficit_years else 0.0
        return regular + share * np.maximum(deficit, 0.0)
