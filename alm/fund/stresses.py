"""Instant shocks to markets and mortality, and where they leave each mix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from alm.fund.fund import Fund
from alm.fund.holdings import IndexSwap
from alm.fund.opening import Opening
from alm.fund.policy import Mix
from alm.instruments.returns import LongevityAsset
from alm.liabilities.conditions import Conditions
from alm.liabilities.life_basis import REFERENCE_AGE, LifeBasis
from alm.liabilities.scheme import SEXES
from alm.pricing.roots import solve
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

EQUITY_FALL = "equities -30%"


@dataclass(frozen=True)
class Stress:
    """`returns` are changes in assets' values, and `rates` and `inflation` are added to those.

    `death_rates` is a relative change; `life_expectancy` adds years at 65, by scaling them too.
    """

    name: str
    returns: Mapping[str, float] = field(default_factory=dict)
    rates: float = 0.0
    inflation: float = 0.0
    death_rates: float = 0.0
    life_expectancy: float = 0.0


def standard_stresses(classes: Mapping[str, str]) -> list[Stress]:
    """Return no shock, then the usual ones, given each asset's class."""
    crash = {asset: -0.3 for asset, kind in classes.items() if kind == "equity"}
    return [
        Stress("base"),
        Stress("rates +100bp", rates=0.01),
        Stress("rates -100bp", rates=-0.01),
        Stress("inflation +100bp", inflation=0.01),
        Stress("inflation -100bp", inflation=-0.01),
        *([Stress(EQUITY_FALL, crash)] if crash else []),
        Stress("life expectancy +1 year", life_expectancy=1.0),
        Stress("death rates -20%", death_rates=-0.2),
    ]


def stress_table(
    fund: Fund,
    mixes: Mapping[str, Mix],
    stresses: Sequence[Stress],
    priced: Mapping[str, LongevityAsset] | None = None,
) -> pd.DataFrame:
    """Return assets, liabilities and the funding ratio just after each stress, for each mix.

    `priced` are the assets that a model prices, which move with rates and death rates.
    """
    effects, rows = [_Effect(fund, stress, priced or {}) for stress in stresses], []
    for name, mix in mixes.items():
        opening = Opening(fund, mix)
        for effect in effects:
            assets, gain = effect.on(opening)
            owed = effect.values(fund.basis, None)[-1]
            change = assets / owed - opening.funding_ratio()
            rows.append(
                (name, effect.stress.name, assets, owed, assets / owed, assets - owed, change, gain)
            )
    amounts = ["assets", "liabilities", "funding_ratio", "surplus", "funding_ratio_change"]
    return pd.DataFrame(rows, columns=["mix", "stress", *amounts, "hedge_gain"])


def factor_for_extra_life(basis: LifeBasis, process: MortalityProcess, years: float) -> float:
    """Return what all death rates are multiplied by to add `years` at 65, on the sexes' mean."""
    central = MortalityPaths.central(process)

    def expectancy(log_factor: float) -> float:
        scaled = basis.scaled(np.exp(log_factor))
        return float(np.mean([scaled.life_expectancy(central, s, REFERENCE_AGE) for s in SEXES]))

    log_factor = solve(expectancy, expectancy(0.0) + years, step=0.1, limit=10.0)
    if log_factor is None:
        raise InputError(f"No death rates change life expectancy by {years:g} years. Use less.")
    return float(np.exp(log_factor))


@dataclass(frozen=True, eq=False)
class _Effect:
    fund: Fund
    stress: Stress
    priced: Mapping[str, LongevityAsset]
    _values: dict[tuple[str, str | None], Floats] = field(default_factory=dict)

    def on(self, opening: Opening) -> tuple[float, float]:
        """Return the assets after the stress, and the part of them that hedges have gained."""
        fund, ratios, cover = self.fund, opening.overlays, self.fund.cover(opening.mix)
        insured = [fund.group(name) for name in cover.buy_ins]
        uninsured = self.values(cover.basis, None) - sum(
            self.values(cover.basis, g) for g in insured
        )
        rate, inflation, _ = np.diff(uninsured)
        gain = ratios["rate"] * rate + ratios["inflation"] * inflation
        for name in cover.swaps:
            share = 1.0 if fund.insurance[name].held else ratios["longevity"]
            gain += share * self._swap_gain(name)
        invested = opening.invested * (opening.weights @ self._growth)
        return invested + gain + sum(self.values(fund.basis, group)[-1] for group in insured), gain

    def values(self, basis: str, group: str | None) -> Floats:
        """Return the value today, then as rates, inflation and death rates move in turn, (4,)."""
        if (basis, group) not in self._values:
            fund, stress = self.fund, self.stress
            values = np.full(4, fund.value(basis, group))
            if fund.plan is None:
                worth = fund.liabilities(basis, group).present_value
                if stress.rates:
                    values[1:] = worth(fund.mortality, fund.today.shifted(stress.rates))[0]
                if stress.inflation:
                    values[2:] = worth(fund.mortality, self._conditions)[0]
                if stress.death_rates or stress.life_expectancy:
                    values[3] = worth(self._mortality, self._conditions)[0]
            self._values[basis, group] = values
        return self._values[basis, group]

    @cached_property
    def _conditions(self) -> Conditions:
        return self.fund.today.shifted(self.stress.rates, self.stress.inflation)

    @cached_property
    def _mortality(self) -> MortalityPaths:
        central, factor = self.fund.mortality, 1 + self.stress.death_rates
        process = central.process
        if years := self.stress.life_expectancy:
            table = self.fund.liabilities().basis.scaled(factor)
            factor *= factor_for_extra_life(table, process, years)
        return replace(central, process=replace(process, central=process.central + np.log(factor)))

    @cached_property
    def _growth(self) -> Floats:
        """What 1 in each asset becomes. A bond is a zero of its duration, repriced."""
        central, today, shocked = self.fund.central, self.fund.today, self._conditions
        growth = np.ones(len(central.assets))
        for name, years in central.durations.items():
            change = float(shocked.curve.discount(years) / today.curve.discount(years))
            if name in central.inflation_durations:
                change *= _price_index(shocked, years) / _price_index(today, years)
            growth[central.position(name)] = change
        for name, asset in self.priced.items():
            before, after = (self.fund.mortality, today.curve), (self._mortality, shocked.curve)
            growth[central.position(name)] = 1 + asset.instant_return(before, after)
        for name, change in self.stress.returns.items():
            growth[central.position(name)] *= 1 + change
        return growth

    def _swap_gain(self, name: str) -> float:
        swap = self.fund.insurance[name]
        if not isinstance(swap, IndexSwap):
            return float(np.diff(self.values(self.fund.basis, self.fund.group(name)))[2])
        moved, unmoved = (
            swap.contract.value(paths, 0, self._conditions.curves)[0]
            for paths in (self._mortality, self.fund.mortality)
        )
        return float(swap.units * (moved - unmoved))


def _price_index(conditions: Conditions, years: float) -> float:
    """Return the expected rise in prices over `years`, which is steady within each year."""
    whole = int(np.ceil(years))
    logs = np.cumsum(np.append(0.0, conditions.expected_log_inflation(0, whole)[:, 0]))
    return float(np.exp(np.interp(years, np.arange(whole + 1), logs)))
