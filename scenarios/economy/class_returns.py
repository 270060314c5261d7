"""Returns by asset class: bonds priced from the path's curves and spreads, and growth assets.

Everything is built from first-year loadings on the VAR's independent unit shocks: a row's length
is a volatility, and two rows' product is a covariance.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.economy.anchored_dynamics import AnchoredDynamics
from scenarios.economy.assumptions import Assumptions
from scenarios.economy.classes import BONDS, GROWTH, AssetClass, first_equity
from scenarios.economy.durations import Classification, bond_durations
from scenarios.economy.dynamics import VarDynamics
from scenarios.economy.exposure import Exposure, bond_exposure
from scenarios.economy.history import MarketHistory
from scenarios.economy.views import Views, nearest_root, var_assets

SPREAD_ROOT = 0.66
LEAST_SPREAD_DURATION = 3.0
"""Floating-rate credit has hardly any rate risk, but its spread is still locked in for years."""

_SHORTEST_GUIDE = 3.0
"""A shorter bond is mostly repaid within the year, so its volatility says little of the curve's."""

_SCALES = (1 / 3, 3.0)
_LEAST_INFLATION_SCALE = 0.1
_DISTINCT = 0.02
"""Bonds' correlations have no direction of their own below this eigenvalue."""


def asset_state(asset: str) -> str:
    """Return the name of an asset's own state: for credit, its spread's move since today."""
    return f"asset:{asset}"


def spread_recovery(duration: float) -> float:
    """Return what credit is expected to earn in a year for each unit that its spread is wider.

    It earns D·s − (D − 1)·s′, and s′ is expected to be SPREAD_ROOT × s.
    """
    years = max(duration, LEAST_SPREAD_DURATION)
    return years - (years - 1) * SPREAD_ROOT


@dataclass(frozen=True)
class ClassAssets:
    """What is asked of the assets other than cash. Arrays are in the order of `assets`.

    durations: 0 for growth assets. volatilities, correlations: of the first year's log returns.
    equity: the VAR's variable that equities as a whole follow, if it has one.
    history_premia: mean log returns over bills, where history stands in for the assumptions.
    """

    assumptions: Assumptions
    classification: Classification
    assets: tuple[str, ...]
    classes: tuple[AssetClass, ...]
    durations: Floats
    volatilities: Floats
    correlations: Floats
    equity: str | None
    history_premia: Floats | None

    @classmethod
    def of(
        cls,
        stated: Assumptions | None,
        variables: pd.DataFrame,
        history: MarketHistory | None,
        dynamics: VarDynamics,
    ) -> "ClassAssets":
        """`variables` are those of `history` that the VAR with these `dynamics` was fitted to."""
        assumptions = stated or history_assumptions(variables, history)
        found = Classification.of(assumptions, variables, dynamics if stated else None)
        assets = [asset for asset, kind in found.classes.items() if kind != "cash"]
        covariance = assumptions.log_covariance.loc[assets, assets].to_numpy()
        sizes = np.sqrt(np.diag(covariance))
        if isinstance(dynamics, AnchoredDynamics):
            equity: str | None = var_assets(dynamics)[0]
        else:
            equity = history.equity if history else first_equity(var_assets(dynamics), {})
        return cls(
            assumptions,
            found,
            tuple(assets),
            tuple(found.classes[asset] for asset in assets),
            np.array([found.durations.get(asset, 0.0) for asset in assets]),
            sizes,
            covariance / np.maximum(np.outer(sizes, sizes), 1e-18),
            equity and f"excess_{equity}",
            None if stated else variables[[f"excess_{a}" for a in assets]].mean().to_numpy(),
        )

    def of_class(self, *classes: AssetClass) -> list[int]:
        return [at for at, kind in enumerate(self.classes) if kind in classes]

    def guiding(self, kind: AssetClass) -> list[int]:
        """Return the bonds whose stated volatility and duration say how much their curve moves."""
        stated = self.assumptions.durations
        return [
            at for at in self.of_class(kind) if stated.get(self.assets[at], 0) >= _SHORTEST_GUIDE
        ]


def history_assumptions(
    variables: pd.DataFrame, history: MarketHistory | None = None
) -> Assumptions:
    """Return the risks of history's excess log returns, as views of its market assets."""
    logs = variables.filter(regex="^excess_").rename(columns=lambda c: c.removeprefix("excess_"))
    logs = logs.drop(columns=list(history.quoted) if history else [])
    bills, variances = variables["short_yield"].mean(), logs.var().fillna(0.0)
    means = logs.mean() + bills
    correlations = logs.corr().fillna(0.0).mask(np.eye(logs.shape[1], dtype=bool), 1.0)
    bonds = bond_durations(variables, None, None)
    classes = {
        asset: "other" if kind in BONDS and asset not in bonds else kind
        for asset, kind in (history.classes if history else {}).items()
        if asset in logs
    }
    volatilities = (means + variances / 2).apply(np.exp) * variances.apply(np.expm1) ** 0.5
    return Assumptions(means.apply(np.expm1), volatilities, correlations, classes=classes)


def with_volatilities(
    dynamics: VarDynamics, views: Views, asked: ClassAssets | None
) -> VarDynamics:
    """Size the shocks to rates and to inflation: as `views` say, or else as the bonds' imply."""
    if views.rate_volatility is not None:
        ten_years = dynamics.first_year(dynamics.log_price_loading(10)[np.newaxis]) / 10
        dynamics = dynamics.with_rate_scale(views.rate_volatility / float(_length(ten_years)[0]))
    elif asked and (bonds := asked.guiding("government")):
        own = _length(_zeros(dynamics, asked.durations[bonds]))
        scale = own @ asked.volatilities[bonds] / (own @ own)
        dynamics = dynamics.with_rate_scale(float(np.clip(scale, *_SCALES)))
    if asked and asked.guiding("linked"):
        dynamics = _meeting_linked_bonds(dynamics, asked)
    if views.inflation_volatility is not None:
        size = float(np.linalg.norm(dynamics.inflation_surprise(1)))
        dynamics = dynamics.with_inflation_scale(views.inflation_volatility / size)
    return dynamics


def _meeting_linked_bonds(dynamics: VarDynamics, asked: ClassAssets) -> VarDynamics:
    """A linked bond is a government bond plus the surprise in inflation over its life.

    Its correlation with government bonds fixes how inflation's shock moves with theirs, where the
    model lets that be set. Its volatility then fixes the size of the rest of that shock.
    """
    linked, government = asked.guiding("linked"), asked.guiding("government")
    nominal, stated = _zeros(dynamics, asked.durations[linked]), asked.volatilities[linked]
    surprises = np.array([dynamics.inflation_surprise(years) for years in asked.durations[linked]])
    if not (government and isinstance(dynamics, AnchoredDynamics)):
        return dynamics.with_inflation_scale(_scale_for(nominal, surprises, stated))
    basket = _unit(_zeros(dynamics, asked.durations[government])).mean(axis=0)
    direction, shock = _unit(basket), dynamics.inflation_surprise(1)
    correlations = asked.correlations[np.ix_(linked, government)].mean(axis=1)
    wanted = stated * correlations / np.linalg.norm(basket) - nominal @ direction
    reach = _length(surprises) / np.linalg.norm(shock)
    tied = reach @ wanted / (reach @ reach) * direction
    rest = shock - (shock @ direction) * direction
    scale = _scale_for(nominal + np.outer(reach, tied), np.outer(reach, rest), stated)
    return dynamics.with_inflation_shock(tied + scale * rest)


def _scale_for(fixed: Floats, free: Floats, volatilities: Floats) -> float:
    """The larger k with |fixed + k · free| = volatility, or the nearest: the rows' mean."""
    square = np.sum(free**2, axis=1)
    least = -np.sum(fixed * free, axis=1) / square
    spare = (volatilities**2 - np.sum(fixed**2, axis=1)) / square + least**2
    scales = least + np.sqrt(np.maximum(spare, 0.0))
    return max(float(np.average(scales, weights=square)), _LEAST_INFLATION_SCALE)


def class_returns(dynamics: VarDynamics, asked: ClassAssets) -> tuple[VarDynamics, Exposure]:
    """Return the VAR with a state for each asset that needs one, and the assets' excess returns."""
    equity = asked.equity
    zeros = _zeros(dynamics, asked.durations)
    loadings = zeros.copy()
    for at in asked.of_class("linked"):
        loadings[at] += dynamics.inflation_surprise(asked.durations[at])
    own, betas = np.zeros((len(zeros), len(zeros))), np.zeros(len(zeros))
    follows = dynamics.selector(equity) if equity else np.zeros(len(dynamics.names))
    if free := asked.of_class("credit", *GROWTH):
        equity_shock = dynamics.first_year(follows) if equity else None
        loadings[free], own[np.ix_(free, free)] = _meeting_correlations(
            loadings, asked, free, equity_shock
        )
        if equity_shock is not None and asked.of_class("equity"):
            growth = asked.of_class(*GROWTH)
            betas[growth] = _betas(asked)[growth] / np.linalg.norm(equity_shock)

    # A spread's rise of ε costs its duration less one times ε. Other states are returns.
    credit = np.isin(asked.classes, ["credit"])
    spread_durations = np.maximum(asked.durations, LEAST_SPREAD_DURATION)
    on_now, on_lagged = np.where(credit, 1 - spread_durations, 1.0), credit * spread_durations
    stateful = asked.of_class("linked", "credit", *GROWTH)
    names = [asset_state(asked.assets[at]) for at in stateful]
    extended = dynamics.extended(
        names,
        ((loadings - zeros) / on_now[:, np.newaxis])[stateful],
        (own / on_now[:, np.newaxis])[np.ix_(stateful, stateful)],
        np.where(credit, SPREAD_ROOT, 0.0)[stateful],
        np.outer(betas[stateful], follows),
    )
    now, lagged = _zero_exposures(extended, asked.durations)
    columns = [extended.names.index(name) for name in names]
    now[stateful, columns], lagged[stateful, columns] = on_now[stateful], on_lagged[stateful]
    return extended, Exposure.of(now, lagged)


def _meeting_correlations(
    loadings: Floats, asked: ClassAssets, free: list[int], equity_shock: Floats | None
) -> tuple[Floats, Floats]:
    """Return the `free` assets' loadings on the VAR's shocks, and on new shocks of their own.

    They take the stated regression on the bonds that the curves price, and keep the rest of their
    own government bond. What is left of equities as a whole is what is left of `equity_shock`.
    """
    priced = [at for at in asked.of_class("government", "linked") if loadings[at].any()]
    sizes = asked.volatilities[free]
    wanted = asked.correlations[np.ix_(free, free)] * np.outer(sizes, sizes)
    left, lengths, directions = np.linalg.svd(_unit(loadings[priced]), full_matrices=False)
    distinct = lengths**2 > _DISTINCT
    directions, inverse = directions[distinct], left[:, distinct] / lengths[distinct]
    slopes = sizes[:, np.newaxis] * asked.correlations[np.ix_(free, priced)] @ inverse
    elsewhere = np.eye(loadings.shape[1]) - directions.T @ directions
    shared = slopes @ directions + loadings[free] @ elsewhere

    basket = _equity_basket(asked)[free]
    with_basket = (wanted - shared @ shared.T) @ basket
    if equity_shock is not None and (variance := basket @ with_basket) > 1e-12:
        shared += np.outer(with_basket / np.sqrt(variance), _unit(equity_shock @ elsewhere))
    own = nearest_root(wanted - shared @ shared.T)
    # Where no covariance fits beside the curves, the correlations give way, not the volatilities.
    length = np.hypot(_length(shared), _length(own))
    scale = np.divide(sizes, length, out=np.zeros(len(free)), where=length > 0)[:, np.newaxis]
    return scale * shared, scale * own


def _equity_basket(asked: ClassAssets) -> Floats:
    """Return weights that hold the same risk in each equity asset, and none in any other."""
    held = np.isin(asked.classes, ["equity"]) & (asked.volatilities > 0)
    weights: Floats = np.divide(1.0, asked.volatilities, out=np.zeros(len(held)), where=held)
    return weights


def _betas(asked: ClassAssets) -> Floats:
    """Return each asset's move with a move of one deviation in equities as a whole."""
    basket = _equity_basket(asked)
    with_basket = asked.correlations * np.outer(asked.volatilities, asked.volatilities) @ basket
    betas: Floats = with_basket / np.sqrt(max(float(basket @ with_basket), 1e-12))
    return betas


def _zero_exposures(dynamics: VarDynamics, durations: Floats) -> tuple[Floats, Floats]:
    now, lagged = np.zeros((2, len(durations), len(dynamics.names)))
    for at in np.flatnonzero(durations):
        bond = bond_exposure(dynamics, durations[at])
        now[at], lagged[at] = bond.now[0], bond.lagged[0]
    return now, lagged


def _zeros(dynamics: VarDynamics, durations: Floats) -> Floats:
    """Return the first-year loadings of zero-coupon government bonds, (bonds, shocks)."""
    return dynamics.first_year(_zero_exposures(dynamics, durations)[0])


def _length(rows: Floats) -> Floats:
    lengths: Floats = np.linalg.norm(rows, axis=-1)
    return lengths


def _unit(rows: Floats) -> Floats:
    return rows / _length(rows)[..., np.newaxis]
