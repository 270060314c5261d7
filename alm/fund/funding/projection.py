"""The fund's assets, year by year, under each mix on the same paths."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from alm.fund.model import FundModel
from alm.fund.policy import Mix, stage_shares
from alm.liabilities.paths import LiabilityPaths
from scenarios.arrays import Floats
from scenarios.errors import InputError, suggest
from scenarios.scenario_set import ScenarioSet

SOURCES = ("rates", "inflation", "growth assets", "longevity")

_ROUNDING = 1e-9
_LEAST_SHORTFALL = 1e-6
"""Rounding grows as the liabilities run off, and must not count as a shortfall."""


@dataclass(frozen=True)
class Projection:
    """One mix. Paths are on the last axis.

    At each year's end, (years + 1, paths): assets, funding_ratio (NaN once the liabilities have
    run off) and glide_progress.
    In each year, (years, paths): contributions, hedge_gains, and what the fund left unpaid.
    """

    course: LiabilityPaths
    assets: Floats
    funding_ratio: Floats
    glide_progress: Floats
    contributions: Floats
    hedge_gains: Floats
    unpaid: Floats

    @property
    def surplus(self) -> Floats:
        return self.assets - self.course.values

    @property
    def fully_funded(self) -> np.ndarray:
        """Whether the funding ratio is at least 1, but for rounding, shape (years + 1, paths)."""
        return self.funding_ratio >= 1 - _LEAST_SHORTFALL

    @property
    def ruined(self) -> np.ndarray:
        """Whether the fund has ever run out of money, shape (years + 1, paths)."""
        short = np.pad(self.unpaid, ((1, 0), (0, 0))) > _ROUNDING * self.course.values[0]
        return np.logical_or.accumulate(short)


def project(
    model: FundModel, mixes: Mapping[str, Mix], scenarios: ScenarioSet
) -> dict[str, Projection]:
    """Return each mix's projection on the same paths."""
    for name, mix in mixes.items():
        _check_mix(model, name, mix, scenarios.assets)
    course, gains = model.follow(scenarios)
    growth = np.exp(scenarios.log_returns.transpose(1, 2, 0))
    return {
        name: _roll_forward(model, mix, scenarios.assets, growth, course, gains)
        for name, mix in mixes.items()
    }


def _check_mix(model: FundModel, name: str, mix: Mix, assets: tuple[str, ...]) -> None:
    """Refuse a mix that holds an unknown asset, or hedges with a swap that is not there."""
    for stage in mix.stages:
        if unknown := [asset for asset in stage.weights if asset not in assets]:
            raise InputError(
                f'The mix "{name}" holds "{unknown[0]}", which is not an asset. '
                f"{suggest(unknown[0], assets)}"
            )
        if stage.longevity_hedge and not model.swap and model.liabilities.responds_to_longevity:
            raise InputError(f'The mix "{name}" hedges longevity, but the fund has no swap.')


def first_year_causes(
    model: FundModel, mix: Mix, scenarios: ScenarioSet, projection: Projection
) -> Floats:
    """Return the first year's change in surplus by each of SOURCES, (4, paths). They add up.

    Bonds count under rates as far as the curve explains them, and as growth assets beyond that.
    """
    course, curves, ratios = projection.course, scenarios.curves, model.overlay_ratios(mix)
    rates, inflation, longevity = (
        course.surprises[risk][0] for risk in ("rates", "inflation", "trend")
    )
    overlays = ratios["rate"] * rates, ratios["inflation"] * inflation
    bonds = np.zeros_like(rates)
    for asset, weight in model.held(mix).weights.items():
        if (years := model.durations.get(asset, 0.0)) > 1:
            repriced = curves.discount(1, [years - 1]) / curves.discount(0, [years])
            bonds += weight * model.assets * (repriced[:, 0] - course.bills[0])
    causes = np.zeros((len(SOURCES), len(rates)))
    causes[0] = bonds + overlays[0] - rates - course.accrued[0]
    causes[1] = overlays[1] - inflation
    causes[3] = projection.hedge_gains[0] - sum(overlays) - longevity
    causes[2] = projection.surplus[1] - projection.surplus[0] - causes.sum(axis=0)
    return causes


def _roll_forward(
    model: FundModel,
    mix: Mix,
    names: tuple[str, ...],
    growth: Floats,
    course: LiabilityPaths,
    gains: Floats,
) -> Projection:
    """Run one mix. `growth` is that of 1 in each asset, shape (years, assets, paths)."""
    weights = np.array([[stage.weights.get(name, 0.0) for name in names] for stage in mix.stages])
    weights /= weights.sum(axis=1, keepdims=True)
    durations = weights @ [model.durations.get(name, 0.0) for name in names]
    hedges = np.array([stage.hedges for stage in mix.stages]).T
    at_ends, in_years = np.zeros((3, *course.values.shape)), np.zeros((3, *course.bills.shape))
    result = Projection(course, *at_ends, *in_years)
    result.assets[0], progress = model.assets, None

    for year, (assets, liabilities) in enumerate(zip(result.assets, course.values, strict=True)):
        if year <= model.revaluer.last_open_year:
            result.funding_ratio[year] = assets / liabilities
            progress = mix.advance(result.funding_ratio[year] + _ROUNDING, progress)
            shares = stage_shares(progress)
        else:
            result.funding_ratio[year] = np.nan
        result.glide_progress[year] = np.linspace(0, 1, len(shares)) @ shares
        if year == len(growth):
            break

        ratios, exposure = hedges @ shares, course.exposures[year]
        cover = assets * (durations @ shares) / np.where(exposure > 0, exposure, np.inf)
        ratios[0] = np.maximum(ratios[0] - cover, 0.0)
        # A fund with nothing to post as collateral can hold no overlays.
        result.hedge_gains[year] = np.sum(ratios * gains[:, year], axis=0) * (assets > 0)
        result.contributions[year] = model.contributions.due(year + 1, liabilities - assets)

        net_growth = np.sum(shares * (weights @ growth[year]), axis=0) * (1 - model.fees)
        paid_in = result.contributions[year] / len(course.fractions) - course.benefits[year]
        closing = assets * net_growth + course.rolled_up(paid_in, net_growth)
        closing += result.hedge_gains[year]
        result.assets[year + 1], result.unpaid[year] = np.maximum([closing, -closing], 0.0)
    return result
