"""Instant shocks to markets and mortality, and where they leave each mix."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from alm.fund.model import FundModel
from alm.fund.policy import Mix
from alm.instruments.returns import LongevityAsset
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.scheme import SEXES
from alm.pricing.roots import solve
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

REFERENCE_AGE = 65
EQUITY_FALL = "equities -30%"

_EQUITY = re.compile("equit|(?<!live)stock|shares", re.IGNORECASE)
_DEBT = re.compile("bond|gilt|loan|debt|credit|treasur", re.IGNORECASE)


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


def standard_stresses(assets: Sequence[str]) -> list[Stress]:
    """Return no shock, then the usual ones. Equities, listed or private, are known by name."""
    crash = {asset: -0.3 for asset in assets if _EQUITY.search(asset) and not _DEBT.search(asset)}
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
    model: FundModel,
    mixes: Mapping[str, Mix],
    stresses: Sequence[Stress],
    priced: Mapping[str, LongevityAsset] | None = None,
) -> pd.DataFrame:
    """Return assets, liabilities and the funding ratio just after each stress, for each mix.

    `priced` are the assets that a model prices, which move with rates and death rates.
    """
    effects, rows = [_Effect.of(model, stress, priced or {}) for stress in stresses], []
    for name, mix in mixes.items():
        weights, ratios = model.held(mix).weights, model.overlay_ratios(mix)
        for stress, effect in zip(stresses, effects, strict=True):
            change = sum(weight * effect.returns.get(each, 0.0) for each, weight in weights.items())
            gain = sum(ratio * effect.gains[hedge] for hedge, ratio in ratios.items())
            assets = model.assets * (1 + change) + gain
            rows.append((name, stress.name, assets, effect.liabilities, gain))
    table = pd.DataFrame(rows, columns=["mix", "stress", "assets", "liabilities", "hedge_gain"])
    ratio = table["assets"] / table["liabilities"]
    table.insert(4, "funding_ratio", ratio)
    table.insert(5, "surplus", table["assets"] - table["liabilities"])
    table.insert(6, "funding_ratio_change", ratio - model.assets / model.present_value)
    return table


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


@dataclass(frozen=True)
class _Effect:
    """A stress's liabilities, returns by asset, and gains from a ratio of 1 in each hedge."""

    liabilities: float
    returns: dict[str, float]
    gains: dict[str, float]

    @classmethod
    def of(
        cls, model: FundModel, stress: Stress, priced: Mapping[str, LongevityAsset]
    ) -> "_Effect":
        """Move rates, inflation and death rates in turn, as a projection does."""
        process, today = model.process, model.today
        factor = 1 + stress.death_rates
        if stress.life_expectancy:
            basis = model.liabilities.basis.scaled(factor)
            factor *= factor_for_extra_life(basis, process, stress.life_expectancy)
        central = MortalityPaths.central(process)
        stressed = replace(
            central, process=replace(process, central=process.central + np.log(factor))
        )
        shocked = today.shifted(stress.rates, stress.inflation)
        values, worth = [model.present_value], model.liabilities.present_value
        for moved, mortality, conditions in [
            (stress.rates, central, today.shifted(stress.rates)),
            (stress.inflation, central, shocked),
            (factor != 1, stressed, shocked),
        ]:
            values.append(worth(mortality, conditions)[0] if moved else values[-1])
        rate, inflation, longevity = np.diff(values).tolist()
        swap = model.swap.instant_gain(stressed, shocked, longevity) if model.swap else 0.0

        repriced = {
            name: float(shocked.curve.discount(years) / today.curve.discount(years)) - 1
            for name, years in model.durations.items()
        } | {
            name: asset.instant_return((central, today.curve), (stressed, shocked.curve))
            for name, asset in priced.items()
        }
        returns = dict(stress.returns)
        for name, change in repriced.items():
            returns[name] = (1 + returns.get(name, 0.0)) * (1 + change) - 1
        return cls(values[-1], returns, {"rate": rate, "inflation": inflation, "longevity": swap})
