"""The user's views, and how the VAR's returns are bent to meet their risks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from scenarios.arrays import Floats, covariance_root
from scenarios.economy.assumptions import Assumptions
from scenarios.economy.curves import LONGEST_MATURITY, YieldCurve
from scenarios.economy.dynamics import VarDynamics
from scenarios.economy.exposure import Exposure, bond_exposure

LONGEST_PROJECTION = 150
MEAN_YEARS = LONGEST_PROJECTION + LONGEST_MATURITY
"""Far enough to value a whole life at the end of any projection."""

_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Views:
    """What replaces history's levels. Whatever is left out stays as history has it.

    curve_drift: yields centre on the forwards of today's `curve`, on that curve `"unchanged"`, or
    on forwards that are pulled towards `normal_yield`.
    inflation: a yearly rate, or a curve whose spot rates are breakevens.
    asset_model: `"classes"` prices bonds from the curves, and meets each other return on average
    over `horizon` years by a level premium. `"regression"` meets every return in every year. By
    default it is by class under the anchored VAR, and wherever the assumptions state a class.
    rate_volatility, inflation_volatility: the deviation of the 10-year yield's move in the coming
    year, and of the surprise in that year's inflation. By default, those that the bonds imply.
    """

    assumptions: Assumptions | None = None
    curve: YieldCurve | None = None
    curve_drift: Literal["forwards", "unchanged", "normal"] = "forwards"
    inflation: float | YieldCurve | None = None
    normal_yield: float = 0.045
    asset_model: Literal["classes", "regression"] | None = None
    horizon: int = 10
    rate_volatility: float | None = None
    inflation_volatility: float | None = None

    def by_class(self, anchored: bool) -> bool:
        """Whether assets follow their classes. The anchored VAR has no other returns to offer."""
        if anchored and self.assumptions is None:
            return True
        if self.asset_model is None:
            return anchored or bool(self.assumptions and self.assumptions.classes)
        return self.asset_model == "classes"

    def log_inflation(self) -> Floats | None:
        """Return expected log inflation in years 1, 2, …, MEAN_YEARS: the forward breakevens."""
        if isinstance(self.inflation, YieldCurve):
            return -np.diff(self.inflation.log_discount(np.arange(MEAN_YEARS + 1)))
        return None if self.inflation is None else np.full(MEAN_YEARS, np.log1p(self.inflation))


def var_assets(dynamics: VarDynamics) -> list[str]:
    """Return the assets, other than bills, whose excess returns are variables of the VAR."""
    return [name.removeprefix("excess_") for name in dynamics.names if name.startswith("excess_")]


def var_returns(dynamics: VarDynamics, assets: Sequence[str]) -> Exposure:
    """Return the VAR's own excess returns."""
    rows = [dynamics.selector(f"excess_{asset}") for asset in assets]
    return Exposure.of(np.reshape(rows, (len(assets), len(dynamics.names))))


def meet_risks(
    dynamics: VarDynamics, assets: list[str], target: pd.DataFrame, durations: Mapping[str, float]
) -> Exposure:
    """Return excess log returns of `assets`, whose one-year covariance is that in `target`.

    Three kinds of asset are built in turn, each on those before it: bonds repriced from the
    curve, assets with a history, and assets with none.
    """
    bonds = [asset for asset in assets if asset in durations]
    known = [asset for asset in assets if asset in var_assets(dynamics) and asset not in bonds]
    order = bonds + known + [asset for asset in assets if asset not in bonds + known]
    rows = [target.index.tolist().index(asset) for asset in order]
    wanted = target.to_numpy(dtype=float)[rows][:, rows]

    built = _repriced(dynamics, [durations[asset] for asset in bonds], wanted)
    built = _extended(dynamics, built, var_returns(dynamics, known), wanted)
    new = len(order) - len(built.now)
    noise = Exposure.of(np.zeros((new, len(dynamics.names)))).with_noise(np.eye(new))
    built = _extended(dynamics, built, noise, wanted)
    return built.mixed(np.eye(len(order))[[order.index(asset) for asset in assets]])


def _repriced(dynamics: VarDynamics, durations: list[float], wanted: Floats) -> Exposure:
    """Bonds follow the curve in full; a residual adds whatever risk the view has beyond that."""
    bonds = var_returns(dynamics, [])
    for duration in durations:
        bonds = bonds.joined(bond_exposure(dynamics, duration))
    count = len(durations)
    return bonds.with_noise(nearest_root(wanted[:count, :count] - bonds.covariance(dynamics)))


def _extended(dynamics: VarDynamics, built: Exposure, raw: Exposure, wanted: Floats) -> Exposure:
    """Append assets: the stated regression on those built, plus the rest of `raw`, rescaled."""
    old, count = len(built.now), len(built.now) + len(raw.now)
    both = built.joined(raw)
    if old == count:
        return built
    have = both.covariance(dynamics)
    inverse = np.linalg.pinv(have[:old, :old], rcond=_NEGLIGIBLE, hermitian=True)
    own = np.hstack([-have[old:, :old] @ inverse, np.eye(count - old)])

    # Where the curve alone makes a bond riskier than its view, keep its stated correlations.
    stated = np.sqrt(np.diag(wanted)[:old])
    growth = np.divide(np.sqrt(np.diag(have)[:old]), stated, np.zeros(old), where=stated > 0)
    slopes = wanted[old:count, :old] * growth @ inverse
    left = wanted[old:count, old:count] - slopes @ have[:old, :old] @ slopes.T

    # Symmetric roots change each asset's own dynamics least, and favour no order of assets.
    rescale = nearest_root(left) @ np.linalg.pinv(covariance_root(own @ have @ own.T))
    weights = np.eye(count)
    weights[old:] = rescale @ own
    weights[old:, :old] += slopes
    return both.mixed(weights)


def nearest_root(covariance: Floats) -> Floats:
    """Return a root of `covariance` that leaves out any direction of negative variance.

    Those arise only when views ask for less risk than the curve gives. Callers compare what was
    asked with what is delivered, and report the gap.
    """
    if not covariance.size:
        return covariance
    values, vectors = np.linalg.eigh(covariance)
    nearest = (vectors * np.where(values > 1e-18, values, 0.0)) @ vectors.T
    # A variance that is only rounding has correlations of any sign, which would redraw the rest.
    risky = nearest.diagonal() > 1e-12 * nearest.max()
    return covariance_root(nearest * np.outer(risky, risky))
