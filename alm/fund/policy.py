"""What the fund holds each year: any rule from its state to weights and hedge ratios."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.scenario_set import ScenarioSet

HEDGES = ("rate", "inflation", "longevity")

WEIGHT_TOLERANCE = 1e-6
_ROUNDING = 1e-9
"""A fund that is exactly at a trigger must not miss it by rounding."""
_MOST_HEDGE, _MOST_FUNDING = 1.5, 10.0


@dataclass(frozen=True)
class FundState:
    """What is known on each path at the end of a year. It holds nothing of later years.

    assets, liabilities: on the leading `basis`, buy-ins included, (paths,).
    history: the funding ratio on each basis in years 0 to `year`, (year + 1, paths).
    """

    year: int
    assets: Floats
    liabilities: Floats
    basis: str
    history: Mapping[str, Floats]
    _scenarios: ScenarioSet

    @property
    def funding_ratio(self) -> Floats:
        """This year's, on the leading basis, (paths,)."""
        ratio: Floats = self.history[self.basis][-1]
        return ratio

    @property
    def scenarios(self) -> ScenarioSet:
        """Returns, inflation, curves and mortality so far."""
        return self._scenarios.part(slice(None), self.year)


@dataclass(frozen=True)
class Decision:
    """What to hold for the coming year. Each figure is one number, or one for each path.

    weights: by asset, adding up to 1. The hedge ratios are those of a `Mix`.
    progress: how far the fund has gone along its glide path, from 0 to 1.
    """

    weights: Mapping[str, float | Floats]
    rate_hedge: float | Floats = 0.0
    inflation_hedge: float | Floats = 0.0
    longevity_hedge: float | Floats = 0.0
    progress: float | Floats = 0.0


def check_decision(
    decision: Decision, overlays: Callable[[], Sequence[Floats | float]], is_open: np.ndarray
) -> None:
    """Refuse a hedge that a `Mix` could not have, on the paths that have not bought out.

    Only the `overlays` have a ceiling, as bonds alone may hedge many times over. They are worked
    out only for a ratio above it.
    """
    ratios = (decision.rate_hedge, decision.inflation_hedge, decision.longevity_hedge)
    for place, hedge in enumerate(HEDGES):
        asked = ratios[place] * is_open
        if asked.max() > _MOST_HEDGE:
            added = asked if hedge == "longevity" else overlays()[place] * is_open
            if added.max() > _MOST_HEDGE:
                _check_ratio(hedge, float(asked.max()))
        if not asked.min() >= 0:
            _check_ratio(hedge, float(asked.min()))


def _check_ratio(hedge: str, ratio: float) -> None:
    if not -_ROUNDING <= ratio <= _MOST_HEDGE + _ROUNDING:
        raise InputError(f"The {hedge} hedge is {ratio:g}. Give 0 to {_MOST_HEDGE:g}: 0.8 is 80%.")


class Policy(Protocol):
    """A rule of one's own. This one sells equities as the fund nears 110%:

    ```python
    class DeRisk:
        def decide(self, year, state):
            equity = np.clip(2 * (1.1 - state.funding_ratio), 0.0, 0.6)
            return alm.Decision({"equity": equity, "bonds": 1 - equity}, rate_hedge=0.8)
    ```
    """

    def decide(self, year: int, state: FundState) -> Decision:
        """Return what to hold from the end of `year` = 0, 1, … to the end of the next."""


@dataclass(frozen=True)
class Mix:
    """Weights by asset, rebalanced each year, and the share of each liability risk hedged.

    `rate_hedge` and `inflation_hedge` are shares of the uninsured liabilities' exposure on
    `hedge_basis`, by default the leading one. They count the mix's own bonds: an overlay supplies
    only what those leave short. `longevity_hedge` is a share of the members of each of `swaps`,
    by default the fund's first. `buy_ins` are paid for today; the weights apply to what is left.

    ```python
    safe = alm.Mix({"bonds": 1.0}, rate_hedge=1.0)
    alm.Mix({"equity": 0.4, "bonds": 0.6}, rate_hedge=0.7, glide=alm.Glide(safe, 1.0, 1.15))
    ```
    """

    weights: Mapping[str, float]
    rate_hedge: float = 0.0
    inflation_hedge: float = 0.0
    longevity_hedge: float = 0.0
    glide: "Glide | None" = None
    buy_ins: tuple[str, ...] = ()
    swaps: tuple[str, ...] | None = None
    hedge_basis: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", dict(self.weights))  # the caller may reuse theirs
        for hedge, ratio in zip(HEDGES, self.hedges, strict=True):
            _check_ratio(hedge, ratio)
        total = sum(self.weights.values())
        if not abs(total - 1) <= WEIGHT_TOLERANCE:
            raise InputError(f"The weights add up to {total:g}. Make them add up to 1.")
        if self.glide and (later := set(self.glide.to.buy_ins) - set(self.buy_ins)):
            raise InputError(
                f'A mix cannot glide into the buy-in "{min(later)}", whose price is for today. '
                "Give it to the first mix too."
            )

    @property
    def stages(self) -> list["Mix"]:
        """This mix, then each that it glides to."""
        return [self, *(self.glide.to.stages if self.glide else [])]

    @property
    def hedges(self) -> tuple[float, float, float]:
        """The hedge ratios, in the order of HEDGES."""
        return self.rate_hedge, self.inflation_hedge, self.longevity_hedge

    def decide(self, year: int, state: FundState) -> Decision:
        if self.glide is None:
            return Decision(self.weights, *self.hedges)
        names, holdings = self._by_stage()
        shares = self._shares(state.history, state.basis)
        *weights, rate, inflation, longevity = holdings.T @ shares
        progress = np.linspace(0, 1, len(shares)) @ shares
        return Decision(
            dict(zip(names, weights, strict=True)), rate, inflation, longevity, progress
        )

    def held_at(self, funding_ratios: Mapping[str, float], basis: str) -> "Mix":
        """Return the fixed mix that this one amounts to if it starts at these funding ratios."""
        names, holdings = self._by_stage()
        history = {name: np.array([[ratio]]) for name, ratio in funding_ratios.items()}
        *weights, rate, inflation, longevity = (
            self._shares(history, basis)[:, 0] @ holdings
        ).tolist()
        return replace(
            self,
            weights=dict(zip(names, weights, strict=True)),
            rate_hedge=rate,
            inflation_hedge=inflation,
            longevity_hedge=longevity,
            glide=None,
        )

    def _by_stage(self) -> tuple[list[str], Floats]:
        """Return the assets, and each stage's weights then hedge ratios, (stages, assets + 3)."""
        stages = self.stages
        names = list(dict.fromkeys(name for stage in stages for name in stage.weights))
        rows = [[*(each.weights.get(name, 0.0) for name in names), *each.hedges] for each in stages]
        return names, np.array(rows, dtype=float)

    def _shares(self, history: Mapping[str, Floats], basis: str) -> Floats:
        """Return the share held in each stage, (stages, paths): p₁…pₖ(1 − pₖ₊₁) for progress p."""
        reached, shares = np.ones(history[basis].shape[1]), []
        for glide in (stage.glide for stage in self.stages if stage.glide):
            moved = reached * glide.progress(history[glide.basis or basis])
            shares.append(reached - moved)
            reached = moved
        return np.array([*shares, reached])


@dataclass(frozen=True)
class Glide:
    """A move to another mix, in proportion as the funding ratio rises between two triggers.

    The ratio is on `basis`, by default the leading one. Unless the move is `reversible`, it is
    the highest ratio so far.
    """

    to: Mix
    from_funding: float
    to_funding: float
    reversible: bool = False
    basis: str | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.from_funding <= self.to_funding <= _MOST_FUNDING:
            raise InputError(
                f"A glide from {self.from_funding:g} to {self.to_funding:g} is not between rising "
                "funding ratios. Write 95% as 0.95."
            )

    def progress(self, history: Floats) -> Floats:
        """Return the share of the move made, (paths,), from the ratios so far, (years, paths)."""
        ratio = (history[-1] if self.reversible else history.max(axis=0)) + _ROUNDING
        if self.to_funding > self.from_funding:
            share = (ratio - self.from_funding) / (self.to_funding - self.from_funding)
            made: Floats = np.clip(share, 0.0, 1.0)
            return made
        return np.where(ratio >= self.to_funding, 1.0, 0.0)
