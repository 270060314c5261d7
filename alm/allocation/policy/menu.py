"""The mixes from which a policy is built: within the mandate, and in whole percentages."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp, minimize

from alm.allocation.optimiser import Optimiser
from alm.allocation.surplus import Hedges, overlay
from alm.fund.policy import HEDGES, Mix
from alm.risk.polyhedron import Polyhedron
from scenarios.arrays import Floats

_UNITS = (100, 1_000, 1_000_000)
"""Weights are whole hundredths, unless the limits leave room only for finer ones."""

_SMALL_OVERLAY = 0.1
_NUDGE = 0.005
_MOST_STEPS = 15


@dataclass(frozen=True)
class Menu:
    """Turns an optimiser's holdings into mixes. Its labels start with the `assets`.

    kept: the share of today's assets that is left once today's surplus has been released.
    """

    optimiser: Optimiser
    hedges: Hedges
    assets: tuple[str, ...]
    kept: float = 1.0

    def mix(self, holdings: Floats) -> Mix:
        """Return the mix with these weights and overlays today."""
        weights = np.maximum(holdings[: len(self.assets)], 0.0)
        ratios = self.hedges.ratios(holdings, self.optimiser.labels)
        allowed = {
            h: float(ratios[h].clip(0, 1)) for h, (_, most) in self.hedges.ranges.items() if most
        }
        held = dict(zip(self.assets, (weights / weights.sum()).tolist(), strict=True))
        rate, inflation, longevity = (allowed.get(hedge, 0.0) for hedge in HEDGES)
        return self.backed(Mix(held, rate, inflation, longevity))

    def rounded(self, holdings: Floats) -> Mix:
        """Return the nearest mix in round figures that keeps every limit."""
        for units in _UNITS:
            if (near := self._nearest(holdings, units)) is not None:
                break
        else:
            return self.mix(holdings)
        exact = self.mix(near)
        # Rounding a hedge ratio down needs no more collateral.
        least = [self.hedges.ranges.get(hedge, (0.0, 0.0))[0] for hedge in HEDGES]
        ratios = np.maximum(np.floor(100 * np.array(exact.hedges) + 1e-4) / 100, least)
        if self._lacks_collateral(exact):
            # A ratio that the bonds meet today would need an overlay later, with nothing to post.
            added = dict(zip(self.optimiser.labels, near, strict=True))
            ratios = np.where([added.get(overlay(h), 0) > 1e-3 for h in HEDGES], ratios, least)
        weights = {asset: round(w * units) / units for asset, w in exact.weights.items()}
        return self.backed(Mix({a: w for a, w in weights.items() if w}, *ratios.tolist()))

    def descended(self, start: Floats, loss: Callable[[Mix], float]) -> Floats:
        """Return holdings with less `loss` than `start`, by sequential quadratic programming."""
        region, count = self.optimiser.region, len(self.optimiser.labels)
        (fixed, values), (rows, ends) = region.equalities, region.inequalities
        seen: dict[bytes, float] = {}

        def value(x: Floats) -> float:
            if (key := x[:count].tobytes()) not in seen:
                seen[key] = loss(self.mix(x[:count]))
            return seen[key]

        def slope(x: Floats) -> Floats:
            # An asset is bought in place of all the others alike, so that weights still total 1.
            spread = np.where(np.arange(len(x)) < len(self.assets), x, 0.0)
            moves = np.eye(count - 1, len(x)) - np.outer(region.matrix[0, : count - 1], spread)
            return region.padded(
                np.array([value(x + _NUDGE * m) - value(x) for m in moves]) / _NUDGE
            )

        near = Polyhedron(np.eye(count), start - 1e-6, start + 1e-6)
        if (first := (region & near).point) is None or not (unit := np.abs(slope(first)).max()):
            return start
        found = minimize(  # type: ignore[call-overload]
            lambda x: value(x) / unit,
            first,
            jac=lambda x: slope(x) / unit,
            method="SLSQP",
            constraints=[LinearConstraint(fixed, values, values), LinearConstraint(rows, ub=ends)],
            options={"maxiter": _MOST_STEPS, "ftol": 2e-4},
        )
        best: Floats = found.x[:count]
        return best if region.breach(found.x) < 1e-6 and value(found.x) < value(first) else start

    def backed(self, mix: Mix, share: float = 1.0) -> Mix:
        """Return `mix` with no more of a rate hedge than `share` of today's assets could back."""
        share = min(share, self.kept)
        if self.hedges.collateral is None or share >= 1:
            return mix
        most = float(np.floor(100 * max(share, 0.0) * self.hedges.backed_ratio(mix.weights))) / 100
        return replace(mix, rate_hedge=min(mix.rate_hedge, most))

    def hedges_enough(self, mix: Mix) -> bool:
        """Say whether every step keeps the least rate hedge, which `backed` may have cut."""
        least = self.hedges.ranges.get("rate", (0.0, 0.0))[0]
        cover = self.hedges.cover.get("rate", {})
        return all(
            max(step.rate_hedge, sum(w * cover.get(a, 0.0) for a, w in step.weights.items()))
            >= least - 1e-6
            for step in mix.stages
        )

    def _lacks_collateral(self, mix: Mix) -> bool:
        backed = self.hedges.collateral
        if backed is None:
            return False
        return sum(weight * backed[asset] for asset, weight in mix.weights.items()) < _SMALL_OVERLAY

    def _nearest(self, holdings: Floats, units: int) -> Floats | None:
        """Minimise Σ |x − holdings| over the mandate, with weights in whole `units`."""
        region, count = self.optimiser.region, len(holdings)
        each, gaps = np.eye(count, region.size), np.eye(count)
        inside = np.hstack([region.matrix, np.zeros((len(region.matrix), count))])
        found = milp(
            np.r_[np.zeros(region.size), np.ones(count)],
            integrality=(np.arange(region.size + count) < len(self.assets)).astype(int),
            bounds=Bounds(-np.inf, np.inf),
            constraints=[
                LinearConstraint(inside, units * region.lower, units * region.upper),
                LinearConstraint(np.hstack([each, -gaps]), ub=units * holdings),
                LinearConstraint(np.hstack([each, gaps]), lb=units * holdings),
            ],
        )
        return None if found.x is None else found.x[:count] / units
