"""Which class each asset is of, and how long the bonds are."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar

from scenarios.economy.assumptions import Assumptions
from scenarios.economy.classes import BONDS, AssetClass, infer_class, nominal_class
from scenarios.economy.dynamics import VarDynamics
from scenarios.economy.exposure import bond_exposure
from scenarios.economy.views import var_assets
from scenarios.errors import InputError

BOND_LIKE = 0.5
"""Yield changes explain at least this share of a bond's variance."""

_MOVES_WITH_BONDS = 0.5
"""An asset with no history counts as a bond from this correlation with one."""


@dataclass(frozen=True)
class Classification:
    """Each asset's class, cash included, and each bond's duration in years.

    inferred: the assets whose class comes from their name. doubts: those of them taken as "other"
    because the name is unclear, or names a bond whose duration is not to be had.
    """

    classes: dict[str, AssetClass]
    durations: dict[str, float]
    inferred: tuple[str, ...]
    doubts: tuple[str, ...]

    @classmethod
    def of(
        cls,
        assumptions: Assumptions,
        history: pd.DataFrame | None = None,
        dynamics: VarDynamics | None = None,
    ) -> "Classification":
        """Durations that are not stated come from `history`'s variables, or from other bonds."""
        stated: dict[str, AssetClass] = {**assumptions.classes, "bills": "cash"}
        named = {asset: stated.get(asset) or infer_class(asset) for asset in assumptions.assets}
        bonds = [asset for asset, kind in named.items() if kind in BONDS]
        found = assumptions.durations
        if history is not None and set(bonds) - set(found):
            found = bond_durations(history, assumptions, dynamics)
        found = {asset: found[asset] for asset in bonds if asset in found}
        if found and len(found) < len(bonds):
            inherited = inherited_durations(assumptions, found, [])
            found |= {asset: max(inherited[asset], 1.0) for asset in bonds if asset in inherited}
        lacking = [asset for asset in bonds if asset not in found]
        if problems := [
            f'"{asset}" is of class {stated[asset]}, but has no duration, and neither a history '
            "nor a bond that it moves with gives one. Write it, in years, in a `duration` column."
            for asset in lacking
            if asset in stated
        ]:
            raise InputError(*problems)
        doubts = tuple(asset for asset, kind in named.items() if kind is None or asset in lacking)
        return cls(
            {
                asset: "other" if not kind or asset in doubts else kind
                for asset, kind in named.items()
            },
            {asset: found[asset] for asset in bonds if asset in found},
            tuple(asset for asset in named if asset not in stated),
            doubts,
        )

    @classmethod
    def nominal(cls, assumptions: Assumptions, history: pd.DataFrame | None) -> "Classification":
        """Return the classes where returns are regressions: no bond follows the real curve.

        Bonds are repriced, and so have durations, only if `history`'s variables are given.
        """
        found = {} if history is None else bond_durations(history, assumptions, None)
        if found and history is not None:
            with_history = [name.removeprefix("excess_") for name in history.columns]
            found |= inherited_durations(assumptions, found, with_history)
        stated = assumptions.classes
        classes = {a: nominal_class(a, a in found, stated.get(a)) for a in assumptions.assets}
        return cls(classes, found, tuple(asset for asset in classes if asset not in stated), ())


def bond_durations(
    history: pd.DataFrame, assumptions: Assumptions | None, dynamics: VarDynamics | None
) -> dict[str, float]:
    """Return the durations that are stated, and else history's, as far as the views allow.

    A view of less risk than history's bond gets from the curve alone is a view of a shorter bond.
    """
    durations = _tracking_durations(history)
    if assumptions is None:
        return durations
    variances = dict(zip(assumptions.assets, np.diag(assumptions.log_covariance), strict=True))
    shortened = {
        asset: _longest_within(dynamics, duration, variances[asset]) if dynamics else duration
        for asset, duration in durations.items()
        if asset in variances
    }
    return shortened | assumptions.durations


def _longest_within(dynamics: VarDynamics, duration: float, variance: float) -> float:
    def surplus(years: float) -> float:
        return float(bond_exposure(dynamics, years).covariance(dynamics).item()) - variance

    return duration if surplus(duration) <= 0 else float(brentq(surplus, 1.0, duration))


def _tracking_durations(history: pd.DataFrame) -> dict[str, float]:
    """Return, for each bond-like asset, the maturity of the zero that best tracks its history."""
    deviations = (history - history.mean()).fillna(0.0).to_numpy()[np.newaxis]
    count, durations = history.shape[1], {}
    curve = VarDynamics(tuple(history.columns), np.zeros((0, count, count)), np.eye(count))
    for asset in var_assets(curve):
        returns = history[f"excess_{asset}"].to_numpy()[1:]
        if len(returns) < 2 or not np.ptp(returns):
            continue

        def unexplained(duration: float, returns: np.ndarray = returns) -> float:
            repriced = bond_exposure(curve, duration).on_paths(deviations, None).ravel()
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
