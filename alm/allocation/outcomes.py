"""What each holding gains on each path, from which scenario frontiers are built."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from alm.allocation.risks import Cvar, Risk, Variance
from alm.risk.measures import (
    conditional_value_at_risk,
    cvar_standard_error,
    deviation_and_error,
    tail_size,
    value_at_risk,
)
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
        # One layout, wherever the blocks were made: sums round by the order in memory.
        values = np.asfortranarray(np.concatenate([block.values for block in blocks]))
        controls = np.ascontiguousarray(np.concatenate([block.controls for block in blocks]))
        return cls(pd.DataFrame(values, columns=blocks[0].values.columns), controls)

    @cached_property
    def steadied(self) -> pd.DataFrame:
        """The values less what the controls explain: the same means, with far less noise.

        An optimiser chases noise in mean returns more than any other.
        """
        if not 0 < self.controls.shape[1] * _PATHS_PER_CONTROL <= len(self.values):
            return self.values
        return self._shifted(-self.controls @ self.slopes(self.controls))

    @cached_property
    def mean(self) -> "pd.Series[float]":
        return pd.Series(self.steadied.to_numpy().mean(axis=0), self.values.columns)

    def variance(self, horizon: int) -> Variance:
        """Return the covariance a year, if the gains are over `horizon` years."""
        values = self.values.to_numpy()  # less its first row, so that a constant has no variance
        labels, covariance = self.values.columns, np.cov(values - values[0], rowvar=False)
        return Variance(pd.DataFrame(np.atleast_2d(covariance) / horizon, labels, labels))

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
        shifted = [label in holdings for label in self.values.columns]
        return replace(self, values=self._shifted(shifts * shifted))

    def _shifted(self, shifts: Floats) -> pd.DataFrame:
        return pd.DataFrame(self.values.to_numpy() + shifts, columns=self.values.columns)


@dataclass(frozen=True)
class Samples:
    """Gains over `horizon` years on the paths that choose the weights, and on fresh ones.

    A `measure` is "variance", a volatility a year, or "cvar", at `level`, over the whole horizon.
    """

    horizon: int
    level: float
    fitting: Gains
    fresh: Gains

    @classmethod
    def by_horizon(
        cls,
        horizons: Sequence[int],
        level: float,
        fitting: Sequence[Sequence[Gains]],
        fresh: Sequence[Sequence[Gains]],
    ) -> dict[int, Self]:
        """Join blocks, each of which has its gains at every horizon."""
        return {
            horizon: cls(
                horizon,
                level,
                Gains.join([block[place] for block in fitting]),
                Gains.join([block[place] for block in fresh]),
            )
            for place, horizon in enumerate(horizons)
        }

    def risk(self, measure: str) -> Risk:
        """Return what the optimiser minimises."""
        if measure == "variance":
            return self.fitting.variance(self.horizon)
        return Cvar(self.fitting.values, self.level)

    def risks(self, measure: str, holdings: pd.DataFrame) -> dict[str, Floats]:
        """Return `risk`, `risk_std_error` and `fitted_risk` for rows of holdings."""
        fresh, fitted = (
            np.array([self._risk(measure, gain) for gain in on_paths(gains.values, holdings)])
            for gains in (self.fresh, self.fitting)
        )
        return {"risk": fresh[:, 0], "risk_std_error": fresh[:, 1], "fitted_risk": fitted[:, 0]}

    def influence(self, measure: str, gain: Floats) -> Floats:
        """Return each path's part in the risk of `gain`, (paths,), to first order.

        The risk is their mean, so two portfolios' risks can be compared path by path.
        """
        if measure == "cvar":
            edge = value_at_risk(-gain, self.level)
            excess: Floats = np.maximum(-gain - edge, 0)
            return edge + excess * (len(gain) / tail_size(len(gain), self.level))
        squares = (gain - gain.mean()) ** 2 / self.horizon * len(gain) / (len(gain) - 1)
        risk = float(np.sqrt(squares.mean()))
        return (risk + squares / risk) / 2 if risk else 0 * gain

    def _risk(self, measure: str, gain: Floats) -> tuple[float, float]:
        if measure == "cvar":
            level = self.level
            return conditional_value_at_risk(-gain, level), cvar_standard_error(-gain, level)
        return deviation_and_error(gain / np.sqrt(self.horizon))


def on_paths(values: pd.DataFrame, holdings: pd.DataFrame) -> Floats:
    """Return the gain of each row of `holdings` on each path, shape (rows, paths)."""
    columns = values.columns.get_indexer(holdings.columns)
    gains: Floats = holdings.to_numpy() @ values.to_numpy().T[columns]
    return gains


def surprises(
    scenarios: ScenarioSet, means: ScenarioSet, assets: Sequence[str], horizon: int
) -> Floats:
    """Return controls: log growth of `assets` and prices, and the curve, less their known means."""

    def drivers(paths: ScenarioSet) -> Floats:
        logs = [*(paths.log_return(asset) for asset in assets), paths.log_inflation]
        growth = [each[:, :horizon].sum(axis=1) for each in logs]
        return np.column_stack([*growth, paths.curves.factors[:, horizon]])

    return drivers(scenarios) - drivers(means)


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
