"""What a mix amounts to today: its weights, its overlays, and the collateral behind them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from alm.fund.fund import Fund
from alm.fund.paths import FundPaths, Position
from alm.fund.policy import HEDGES, Decision, Mix
from scenarios.arrays import Floats

MOST_HEADROOM = 1.0
"""A rise of 100 points. Collateral that withstands it cannot run out."""


@dataclass(frozen=True, eq=False)
class Opening:
    """A `mix` at year 0, after it has paid for its buy-ins and taken any glide that is due."""

    fund: Fund
    mix: Mix

    @cached_property
    def paths(self) -> FundPaths:
        return FundPaths.central(self.fund)

    @cached_property
    def position(self) -> Position:
        return self.paths.position(self.mix)

    @property
    def invested(self) -> float:
        return self.position.invested

    def assets(self, basis: str | None = None) -> float:
        """Return the assets, with buy-ins at their members' liability on a basis."""
        insured = (self.fund.group(name) for name in self.fund.cover(self.mix).buy_ins)
        return self.invested + sum(self.fund.value(basis, group) for group in insured)

    def funding_ratio(self, basis: str | None = None) -> float:
        return self.assets(basis) / self.fund.value(basis)

    @cached_property
    def held(self) -> Mix:
        """The fixed mix that is held for the first year."""
        ratios = {basis: self.funding_ratio(basis) for basis in self.fund.bases}
        for stage in self.mix.stages:
            self.fund.named_basis(stage.glide.basis if stage.glide else None)
        return self.mix.held_at(ratios, self.fund.basis)

    @cached_property
    def weights(self) -> Floats:
        """In the order of the scenarios' assets."""
        return self.paths.weights(self.held.weights)[:, 0]

    def is_exposed(self, risk: str) -> bool:
        """Say whether the uninsured liabilities move with "rate" or "inflation"."""
        return bool(self.position.per_exposure[HEDGES.index(risk)][0, 0] > 0)

    @property
    def cover_by_asset(self) -> dict[str, Floats]:
        """The share of the "rate" and "inflation" exposures that a weight of 1 in each hedges."""
        traits, (per_rate, per_inflation) = self.paths.traits, self.position.per_exposure
        return {
            "rate": self.invested * traits.duration * per_rate[0, 0],
            "inflation": self.invested * traits.inflation_duration * per_inflation[0, 0],
        }

    @property
    def bond_cover(self) -> dict[str, float]:
        """The share of each exposure that the mix's own bonds hedge."""
        return {hedge: float(each @ self.weights) for hedge, each in self.cover_by_asset.items()}

    @cached_property
    def overlays(self) -> dict[str, float]:
        """The share of each of HEDGES that overlays and swaps hedge. Bonds do the rest."""
        decision, invested = (
            Decision(self.held.weights, *self.held.hedges),
            np.array([self.invested]),
        )
        rate, inflation = self.paths.overlays(
            self.position, 0, invested, self.weights[:, None], decision
        )
        return {
            "rate": float(np.sum(rate) * self.is_exposed("rate")),
            "inflation": float(np.sum(inflation) * self.is_exposed("inflation")),
            "longevity": self.held.longevity_hedge,
        }

    @property
    def hedge_ratios(self) -> dict[str, float]:
        """The share of each of HEDGES that is hedged, by bonds and contracts together."""
        bonds = self.bond_cover
        return {hedge: bonds.get(hedge, 0.0) + each for hedge, each in self.overlays.items()}

    @property
    def illiquid_sale(self) -> float:
        """The illiquid assets that must be sold to move from today's holdings to this mix."""
        if not self.fund.weights:
            return 0.0
        today = self.fund.assets * self.paths.weights(self.fund.weights)[:, 0]
        sold = np.maximum(today - self.invested * self.weights, 0.0)
        return float(self.paths.traits.illiquid @ sold)

    def collateral_by_asset(self, rise: float) -> Floats:
        """Return what 1 in each asset is worth as collateral once rates have risen, (assets,)."""
        traits, curve = self.paths.traits, self.fund.today.curve
        repriced = curve.shifted(rise).discount(traits.duration) / curve.discount(traits.duration)
        worth: Floats = traits.collateral * repriced
        return worth

    def overlay_loss(self, rise: float) -> float:
        """Return what a rate overlay of 1 loses when rates rise: the uninsured value's fall."""
        if self.fund.plan:
            return 0.0
        fund, cover = self.fund, self.fund.cover(self.mix)
        insured = (fund.payment_values(cover.basis, fund.group(name)) for name in cover.buy_ins)
        values = fund.payment_values(cover.basis) - sum(insured, np.zeros(1))
        discount = fund.liabilities(cover.basis).discount
        repriced = discount(fund.today.shifted(rise))[:, 0] / discount(fund.today)[:, 0]
        return float(values @ (1 - repriced))

    @cached_property
    def headroom(self) -> float:
        """The parallel rise in rates whose loss on the overlay equals the collateral, repriced."""
        return self._headroom_with(self.invested)

    @property
    def least_headroom(self) -> float:
        """The least of today's, and of each step's at the nearest funding ratio that holds it."""
        headrooms, entry = [self.headroom], None
        for stage in self.mix.stages:
            back = stage.glide if stage.glide and stage.glide.reversible else None
            gap = max(self._money_to(entry.to_funding, entry.basis), 0.0) if entry else 0.0
            if back and not gap:
                gap = min(self._money_to(back.from_funding, back.basis), 0.0)
            if entry or back:
                step = replace(self.held, weights=stage.weights, rate_hedge=stage.rate_hedge)
                headrooms.append(Opening(self.fund, step)._headroom_with(self.invested + gap))
            entry = stage.glide
        return min(headrooms)

    def _money_to(self, ratio: float, basis: str | None) -> float:
        return (ratio - self.funding_ratio(basis)) * self.fund.value(basis)

    def _headroom_with(self, invested: float) -> float:
        """Return the headroom if the mix had so much, before any release of surplus."""
        invested = self.paths.after_release(self.position, 0, invested)
        per_rate = self.position.per_exposure[0][0, 0]
        bonds = invested * per_rate * (self.paths.traits.duration @ self.weights)
        overlay = max(self.held.rate_hedge - bonds, 0.0) * (per_rate > 0)

        def spare(rise: float) -> float:
            collateral = invested * (self.weights @ self.collateral_by_asset(rise))
            return float(collateral - overlay * self.overlay_loss(rise))

        if overlay == 0 or spare(MOST_HEADROOM) >= 0:
            return MOST_HEADROOM
        return 0.0 if spare(0.0) <= 0 else float(brentq(spare, 0.0, MOST_HEADROOM, xtol=1e-10))
