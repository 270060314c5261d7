"""Which assets are bonds, and how long they are."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar

from scenarios.economy.assumptions import Assumptions
from scenarios.economy.dynamics import VarDynamics
from scenarios.economy.exposure import bond_exposure
from scenarios.economy.var import VarFit
from scenarios.economy.views import var_assets

BOND_LIKE = 0.5
"""Yield changes explain at least this share of a bond's variance."""

_MOVES_WITH_BONDS = 0.5
"""An asset with no history counts as a bond from this correlation with one."""


def bond_durations(fit: VarFit, assumptions: Assumptions | None) -> dict[str, float]:
    """Return the durations that are stated, and else history's, as far as the views allow.

    A view of less risk than history's bond gets from the curve alone is a view of a shorter bond.
    """
    durations = _tracking_durations(fit)
    if assumptions is None:
        return durations
    variances = dict(zip(assumptions.assets, np.diag(assumptions.log_covariance), strict=True))
    shortened = {
        asset: _longest_within(fit.dynamics, duration, variances[asset])
        for asset, duration in durations.items()
        if asset in variances
    }
    return shortened | assumptions.durations


def _longest_within(dynamics: VarDynamics, duration: float, variance: float) -> float:
    def surplus(years: float) -> float:
        return float(bond_exposure(dynamics, years).covariance(dynamics).item()) - variance

    return duration if surplus(duration) <= 0 else float(brentq(surplus, 1.0, duration))


def _tracking_durations(fit: VarFit) -> dict[str, float]:
    """Return, for each bond-like asset, the maturity of the zero that best tracks its history."""
    deviations = (fit.history - fit.history.mean()).fillna(0.0).to_numpy()[np.newaxis]
    durations = {}
    for asset in var_assets(fit.dynamics):
        returns = fit.history[f"excess_{asset}"].to_numpy()[1:]

        def unexplained(duration: float, returns: np.ndarray = returns) -> float:
            repriced = bond_exposure(fit.dynamics, duration).on_paths(deviations, None).ravel()
            return float(np.var(returns - repriced) / np.var(returns))

        best = minimize_scalar(unexplained, bounds=(1.0, 50.0))
        if best.fun < 1 - BOND_LIKE:
            durations[asset] = float(best.x)
    return durations


def inherited_durations(
    assumptions: Assumptions, durations: Mapping[str, float], with_history: list[str]
) -> dict[str, float]:
    """Return the durations that bond-like assets with no history take on from the bonds.

    Such an asset is a regression on the others, so it already moves with the curve. This only
    measures by how much, so that a rate hedge can count it.
    """
    covariance = assumptions.log_covariance
    bonds = [asset for asset in assumptions.assets if asset in durations]
    built = [asset for asset in assumptions.assets if asset in bonds or asset in with_history]
    inverse = np.linalg.pinv(covariance.loc[built, built].to_numpy(), hermitian=True)
    slopes = pd.DataFrame(covariance[built].to_numpy() @ inverse, covariance.index, built)
    closeness = assumptions.correlations[bonds].max(axis=1)
    return {
        asset: 1 + sum(float(slopes[bond][asset]) * (durations[bond] - 1) for bond in bonds)
        for asset in assumptions.assets
        if asset not in [*built, "bills"] and closeness[asset] >= _MOVES_WITH_BONDS
    }
