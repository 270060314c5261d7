"""A fund, ready to be run through scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from alm.fund.policy import HEDGES, Contributions, Mix
from alm.fund.swap import IndemnitySwap, LongevitySwap
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.paths import LiabilityPaths, central_path
from alm.liabilities.revaluer import BASIS
from alm.liabilities.valuer import Valuer
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess
from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True)
class FundModel:
    """Liabilities and assets. It is small and picklable, so it can go wherever blocks are run.

    today: the conditions at year 0, on one path. durations: of the assets that are bonds.
    fees: the share of the assets paid each year.
    """

    liabilities: Liabilities
    revaluer: Valuer
    today: Conditions
    assets: float
    durations: Mapping[str, float] = field(default_factory=dict)
    fees: float = 0.0
    contributions: Contributions = field(default_factory=Contributions)
    swap: LongevitySwap | None = None

    @classmethod
    def on(cls, scenarios: ScenarioSet, liabilities: Liabilities, assets: float) -> "FundModel":
        """Return a fund for paths like `scenarios`. Add the rest with `dataclasses.replace`."""
        if scenarios.mortality is None:
            raise InputError("A fund needs scenarios with mortality. Give the generator a process.")
        process, today = scenarios.mortality.process, Conditions.of(scenarios).take([0])
        revaluer = Valuer.fit(
            liabilities.benefits, {BASIS: liabilities.valuation}, process, scenarios.years
        )
        return cls(liabilities, revaluer, today, assets, scenarios.durations)

    @property
    def process(self) -> MortalityProcess:
        return self.revaluer.process

    @cached_property
    def _payment_values(self) -> Floats:
        return self.liabilities.payment_values(MortalityPaths.central(self.process), self.today)

    @property
    def present_value(self) -> float:
        return float(self._payment_values.sum())

    @property
    def hedges(self) -> tuple[str, ...]:
        """The risks that the liabilities have and that can be hedged."""
        longevity = self.swap is not None and self.liabilities.responds_to_longevity
        present = (True, self.liabilities.follows_inflation, longevity)
        return tuple(hedge for hedge, has in zip(HEDGES, present, strict=True) if has)

    @property
    def swap_premium(self) -> float | None:
        return self.swap.premium if isinstance(self.swap, IndemnitySwap) else None

    @property
    def rate_cover(self) -> dict[str, float]:
        """The share of the liabilities' rate exposure that each bond hedges, at a weight of 1."""
        exposure = float(self._payment_values @ self.liabilities.times) or np.inf
        return {asset: self.assets * years / exposure for asset, years in self.durations.items()}

    def bond_cover(self, mix: Mix) -> float:
        """Return the share of the liabilities' rate exposure that a mix's bonds hedge today."""
        cover = self.rate_cover
        return sum(
            weight * cover.get(asset, 0.0) for asset, weight in self.held(mix).weights.items()
        )

    def held(self, mix: Mix) -> Mix:
        """Return what `mix` holds today, after any glide that today's funding ratio sets off."""
        return mix.held_at(self.assets / self.present_value)

    def overlay_ratios(self, mix: Mix) -> dict[str, float]:
        """Return the share of each risk that overlays hedge today. Bonds do the rest."""
        rate, inflation, longevity = self.held(mix).hedges
        ratios = (max(rate - self.bond_cover(mix), 0.0), inflation, longevity)
        return dict(zip(HEDGES, ratios, strict=True))

    def mortality_on(self, scenarios: ScenarioSet) -> MortalityPaths:
        """Return the scenarios' mortality, or the central forecast if they have none."""
        return scenarios.mortality or central_path(self.process, scenarios.years)

    def follow(self, scenarios: ScenarioSet) -> tuple[LiabilityPaths, Floats]:
        """Return the liabilities' course, and each hedge's yearly gains, (3, years, paths)."""
        mortality, conditions = self.mortality_on(scenarios), Conditions.of(scenarios)
        course = self.revaluer.follow(scenarios).of(BASIS)
        gains = np.array([course.surprises[risk] for risk in ("rates", "inflation", "trend")])
        gains[2] = self.swap.gains(course, mortality, conditions) if self.swap else 0.0
        return course, gains
