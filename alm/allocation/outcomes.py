"""What each holding gains on each path, from which scenario frontiers are built."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from scenarios.arrays import Floats, covariance_root
from scenarios.blocks import Block
from scenarios.economy.assumptions import Assumptions
from scenarios.scenario_set import ScenarioSet

_PATHS_PER_CONTROL = 20


@dataclass(frozen=True)
class Gains:
    """`values`, (paths, holdings): the gain over a horizon from holding 1, as a share of assets.

    `controls`, (paths, any), are quantities on the same paths whose true mean is zero.
    """

    values: pd.DataFrame
    controls: Floats

    @classmethod
    def of(cls, values: pd.DataFrame) -> Self:
        return cls(values, np.zeros((len(values), 0)))

    @classmethod
    def join(cls, blocks: Sequence[Self]) -> Self:
        values = pd.concat([block.values for block in blocks], ignore_index=True)
        return cls(values, np.concatenate([block.controls for block in blocks]))

    @cached_property
    def steadied(self) -> pd.DataFrame:
        """The values less what the controls explain: the same means, with far less noise.

        An optimiser chases noise in mean returns more than any other.
        """
        if not 0 < self.controls.shape[1] * _PATHS_PER_CONTROL <= len(self.values):
            return self.values
        return self.values - self.controls @ self.slopes(self.controls)

    @cached_property
    def mean(self) -> "pd.Series[float]":
        return self.steadied.mean()

    def slopes(self, regressors: Floats) -> Floats:
        """Return each holding's regression on `regressors`, shape (regressors, holdings)."""
        centred = regressors - regressors.mean(axis=0)
        slopes: Floats = np.linalg.lstsq(centred, self.values.to_numpy(), rcond=1e-9)[0]
        return slopes

    def with_mean_errors(self, errors: Floats, holdings: Collection[str]) -> Self:
        """Shift `holdings` as errors in the means of the first controls would shift them.

        If bonds' premium is misjudged, so is that of a rate overlay. Left alone, the two would
        seem to offer a nearly riskless profit.
        """
        shifts = errors @ self.slopes(self.controls[:, : len(errors)])
        return replace(self, values=self.values + shifts * self.values.columns.isin(holdings))


def surprises(
    scenarios: ScenarioSet, central: ScenarioSet, assets: Sequence[str], horizon: int
) -> Floats:
    """Return controls: log growth of `assets` and prices, and the curve, less their known means."""

    def drivers(paths: ScenarioSet) -> Floats:
        logs = [*(paths.log_return(asset) for asset in assets), paths.log_inflation]
        growth = [each[:, :horizon].sum(axis=1) for each in logs]
        return np.column_stack([*growth, paths.curves.factors[:, horizon]])

    return drivers(scenarios) - drivers(central)


def real_gains(scenarios: ScenarioSet, horizon: int) -> Gains:
    """Return the real return of each asset, bought and held for `horizon` years."""
    growth = scenarios.real_log_returns[:, :horizon].sum(axis=1)
    return Gains.of(pd.DataFrame(np.expm1(growth), columns=list(scenarios.assets)))


def lognormal_gains(assumptions: Assumptions, block: Block, horizon: int) -> Gains:
    """Return the nominal return of each asset, bought and held, if its years are independent."""
    assets = sorted(assumptions.assets)  # so that the order of a file's rows changes no draw
    root = covariance_root(assumptions.log_covariance.loc[assets, assets].to_numpy())
    shocks = block.rng("returns").standard_normal((block.size, len(assets))) @ root.T
    growth = horizon * assumptions.log_mean[assets].to_numpy() + np.sqrt(horizon) * shocks
    return Gains.of(pd.DataFrame(np.expm1(growth), columns=assets)[assumptions.assets])
