"""A mix's surplus at a hedge's horizon, were there no longevity risk, and the safest one's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from alm.allocation.optimiser import minimum_variance
from alm.fund.fund import Fund
from alm.fund.opening import Opening
from alm.fund.paths import FundPaths, Position
from alm.fund.policy import Mix, Policy
from alm.fund.projection import project
from alm.fund.simulation import Simulation
from alm.fund.sponsor import Contributions
from alm.hedging.trial import QUICK_PATHS
from scenarios.arrays import Floats


@dataclass(frozen=True, eq=False)
class MixSurpluses:
    """Surpluses on the simulation's first paths, each (paths,), in today's money.

    The sponsor pays nothing in and takes nothing out, and a glide path stays at today's step.
    rebalanced: whether a mix is projected, paying the benefits and keeping its hedge ratios; or
    else bought and held beside today's overlays, with the benefits paid by borrowing at bills.
    """

    simulation: Simulation
    horizon: int
    rebalanced: bool = True

    @property
    def paths(self) -> int:
        return min(self.simulation.paths, QUICK_PATHS)

    def of(self, mix: Mix) -> Floats:
        opening = Opening(self.simulation.fund, mix)
        if self.rebalanced:
            return self._projected([opening.held])[:, 0]
        return np.asarray(self._all_in(opening) @ opening.weights)

    def safest(self, mix: Mix) -> Floats:
        """Return that of the least risky split of the fund among the assets, hedged as `mix` is."""
        fund, derived = self.simulation.fund, list(self.simulation.model.derived)
        markets = self._all_in(Opening(fund, mix)).drop(columns=derived)
        weights = minimum_variance((markets / fund.assets).cov()).weights
        return np.asarray(markets @ weights[markets.columns])

    def _all_in(self, opening: Opening) -> pd.DataFrame:
        """Return the surplus with everything in each asset; paths down."""
        assets = list(self.simulation.model.assets)
        if self.rebalanced:
            mixes = [replace(opening.held, weights={asset: 1.0}) for asset in assets]
            return pd.DataFrame(self._projected(mixes), columns=assets)
        job = partial(_bought_and_held, opening.mix, opening.overlays, self.horizon)
        return pd.DataFrame(self._discounted(self._map(job)), columns=assets)

    def _projected(self, mixes: Sequence[Mix]) -> Floats:
        if new := {repr(mix): mix for mix in mixes if repr(mix) not in self._known}:
            job = partial(_rebalanced, self._on_its_own, list(new.values()), self.horizon)
            self._known.update(zip(new, self._discounted(self._map(job)).T, strict=True))
        return np.column_stack([self._known[repr(mix)] for mix in mixes])

    @cached_property
    def _known(self) -> dict[str, Floats]:
        return {}

    @cached_property
    def _on_its_own(self) -> Fund:
        alone = Contributions()
        return replace(self.simulation.fund, contributions=alone, release=None, target=None)

    def _map(self, job: "partial[Floats]") -> Floats:
        return np.concatenate(list(self.simulation.map(job, paths=self.paths, years=self.horizon)))

    def _discounted(self, surpluses: Floats) -> Floats:
        return self.simulation.fund.today.curve.discount(self.horizon) * surpluses


class _WithoutLongevityRisk(FundPaths):
    """Every longevity surprise is made good for nothing, in place of any swap that is held."""

    @cached_property
    def values(self) -> dict[str, Floats]:
        """With no target or contributions, nothing looks at the other bases."""
        return {self.fund.basis: self.liabilities.values(self.fund.basis, None)}

    def position(self, policy: Policy | None = None) -> Position:
        position = super().position(policy)
        return replace(position, held_gains=position.owed.longevity)


def _rebalanced(fund: Fund, mixes: Sequence[Mix], horizon: int, paths: FundPaths) -> Floats:
    """Benefits that the assets cannot meet are borrowed at bills. Return shape (paths, mixes)."""
    calm, surpluses = _WithoutLongevityRisk(fund, paths.scenarios, paths.liabilities), []
    for mix in mixes:
        yearly = project(calm, mix, horizon).yearly
        debt = (yearly["unpaid"] * yearly["discount"]).sum(axis=0) / yearly["discount"][-1]
        owed = calm.position(mix).owed.values[horizon]
        surpluses.append(yearly["closing"][-1] - debt - owed)
    return np.column_stack(surpluses)


def _bought_and_held(
    mix: Mix, overlays: Mapping[str, float], horizon: int, paths: FundPaths
) -> Floats:
    position, bills = paths.position(mix), 1 / paths.common["discount"][1 : horizon + 1]
    owed, rate, inflation = position.owed, overlays["rate"], overlays["inflation"]
    flows = np.array(
        [owed.rolled_up(owed.benefits[year], owed.bills[year]) for year in range(horizon)]
    )
    income = owed.accrued + owed.longevity - max(rate, inflation) * position.overlay_charges
    income += rate * position.gains["rate"] + inflation * position.gains["inflation"]
    rolled = ((income[:horizon] - flows) / bills).sum(axis=0) * bills[-1]
    growth = paths.growth[:horizon].prod(axis=0) * (1 - paths.fund.fees) ** horizon
    surpluses: Floats = (position.invested * growth + rolled - owed.values[horizon]).T
    return surpluses
