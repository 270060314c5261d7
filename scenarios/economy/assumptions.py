"""A house's expected returns, volatilities and correlations, in any of the usual measures."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from scenarios.economy.classes import ASSET_CLASSES, AssetClass, infer_class
from scenarios.errors import InputError, suggest

Measure = Literal["geometric", "arithmetic"]

_ROUNDING = 1e-10


@dataclass(frozen=True)
class Assumptions:
    """One-year views of nominal simple returns, as decimals labelled by asset.

    `measure` says which mean `returns` holds. Conversions take returns to be lognormal.
    `durations`, in years, and `classes` list only the assets for which one is stated.
    `aliases` has the name, such as "Cash", that the table gave to "bills".
    """

    returns: "pd.Series[float]"
    volatilities: "pd.Series[float]"
    correlations: pd.DataFrame
    measure: Measure = "geometric"
    durations: dict[str, float] = field(default_factory=dict)
    classes: dict[str, AssetClass] = field(default_factory=dict)
    illiquid: tuple[str, ...] = ()
    aliases: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for what, names in [
            ("returns", self.returns.index),
            ("volatilities", self.volatilities.index),
            ("correlation rows", self.correlations.index),
            ("correlation columns", self.correlations.columns),
        ]:
            check_same_assets(self.returns.index, names, what)
        for asset in self.assets:
            if not (self.returns[asset] > -1 and 0 <= self.volatilities[asset] < np.inf):
                raise InputError(
                    f'"{asset}" needs a return above −100% and a volatility of 0 or more.'
                )
        for asset, kind in self.classes.items():
            if asset not in self.assets:
                raise InputError(f'Only the classes name "{asset}". {suggest(asset, self.assets)}')
            if kind not in ASSET_CLASSES:
                raise InputError(
                    f'"{asset}": there is no class "{kind}". {suggest(kind, ASSET_CLASSES)}'
                )
        check_correlations(self.correlations.loc[self.assets, self.assets])

    @property
    def assets(self) -> list[str]:
        return self.returns.index.tolist()

    @property
    def cash_names(self) -> dict[str, str]:
        """`aliases`, and every other name of class cash: where assets have classes, it is bills."""
        cash = [a for a in self.assets if (self.classes.get(a) or infer_class(a)) == "cash"]
        return {**self.aliases, **{asset: "bills" for asset in cash if asset != "bills"}}

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """Covariance of one-year simple returns."""
        volatility = self.volatilities[self.assets].to_numpy()
        return self.correlations.loc[self.assets, self.assets] * np.outer(volatility, volatility)

    @cached_property
    def arithmetic(self) -> "pd.Series[float]":
        """Mean one-year simple return."""
        if self.measure == "arithmetic":
            return self.returns
        growth = (1 + self.returns) ** 2
        variance = self.volatilities[self.assets] ** 2
        return (growth / 2 + (growth**2 / 4 + growth * variance) ** 0.5) ** 0.5 - 1

    @cached_property
    def log_mean(self) -> "pd.Series[float]":
        """Mean one-year log return: the log of one plus the geometric return."""
        log_gross = np.log1p(self.arithmetic.to_numpy())
        return pd.Series(log_gross - np.diag(self.log_covariance) / 2, self.assets)

    @cached_property
    def log_covariance(self) -> pd.DataFrame:
        """Covariance of one-year log returns."""
        gross = 1 + self.arithmetic.to_numpy()
        relative = self.covariance.to_numpy() / np.outer(gross, gross)
        return pd.DataFrame(np.log1p(relative), self.assets, self.assets)


def check_same_assets(expected: "pd.Index[str]", given: "pd.Index[str]", what: str) -> None:
    """Refuse labels that name an asset twice, or that differ from `expected` in more than order."""
    if given.has_duplicates:
        raise InputError(f'The {what} name "{given[given.duplicated()][0]}" twice. Keep one.')
    if missing := [name for name in expected if name not in given]:
        raise InputError(f'The {what} leave out "{missing[0]}". Name the same assets throughout.')
    if extra := [name for name in given if name not in expected]:
        raise InputError(f'Only the {what} name "{extra[0]}". Name the same assets throughout.')


def check_correlations(correlations: pd.DataFrame) -> None:
    """Refuse correlations that no returns could have, naming the fewest assets that clash."""
    names, matrix = list(correlations.index), correlations.to_numpy(dtype=float)
    for i, name in enumerate(names):
        if not abs(matrix[i, i] - 1) <= _ROUNDING:
            raise InputError(f'"{name}" must have a correlation of 1 with itself.')
    for i, j in combinations(range(len(names)), 2):
        pair = f'The correlation of "{names[i]}" and "{names[j]}"'
        if not abs(matrix[i, j]) <= 1 + _ROUNDING:
            raise InputError(f"{pair} is {matrix[i, j]:g}. It must lie between −1 and 1.")
        if not abs(matrix[i, j] - matrix[j, i]) <= _ROUNDING:
            raise InputError(f"{pair} is both {matrix[i, j]:g} and {matrix[j, i]:g}. Give one.")

    def lowest(kept: list[int]) -> float:
        return float(np.linalg.eigvalsh(matrix[np.ix_(kept, kept)])[0])

    clash = list(range(len(names)))
    if lowest(clash) >= -_ROUNDING:
        return
    for position in np.argsort(np.abs(np.linalg.eigh(matrix)[1][:, 0])):
        if lowest(rest := [kept for kept in clash if kept != position]) < -_ROUNDING:
            clash = rest
    raise InputError(
        f"No returns can have the correlations given among {', '.join(names[i] for i in clash)} "
        f"(their matrix has an eigenvalue of {lowest(clash):.3g}). Move them towards zero."
    )
