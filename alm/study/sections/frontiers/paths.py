"""Frontiers that are fitted to one set of paths and judged on another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from alm.allocation.outcomes import Gains
from alm.allocation.risks import Cvar, Risk, Variance
from alm.risk.measures import (
    conditional_value_at_risk,
    cvar_standard_error,
    deviation_and_error,
    tail_size,
)
from alm.study.keys.allocation import AllocationKeys
from alm.study.outcome import Caution, Check
from alm.study.run import Run
from scenarios.arrays import Floats, sample_covariance
from scenarios.blocks import Block, plan_blocks

MOST_JUDGING_PATHS = 50_000
_MOST_KEPT = 1_000_000  # paths × horizons held in memory
_THIN_TAIL = 50
_STANDARD_ERRORS = 5


@dataclass(frozen=True)
class Samples:
    """Gains over `horizon` years on the paths that choose the weights, and on fresh ones."""

    horizon: int
    level: float
    fitting: Gains
    fresh: Gains

    def risk(self, measure: str) -> Risk:
        """Return what the optimiser minimises."""
        return self._variance if measure == "variance" else Cvar(self.fitting.values, self.level)

    def risks(self, measure: str, holdings: pd.DataFrame) -> pd.DataFrame:
        """Return the columns `risk`, `fitted_risk` and `risk_std_error` for rows of holdings."""
        fresh, fitted = (
            [self._risk(measure, gain) for gain in on_paths(gains.values, holdings)]
            for gains in (self.fresh, self.fitting)
        )
        table = pd.DataFrame(fresh, holdings.index, ["risk", "risk_std_error"])
        return table.assign(fitted_risk=[risk for risk, _ in fitted])

    @cached_property
    def _variance(self) -> Variance:
        return yearly_variance(self.fitting, self.horizon)

    def _risk(self, measure: str, gain: Floats) -> tuple[float, float]:
        if measure == "cvar":
            level = self.level
            return conditional_value_at_risk(-gain, level), cvar_standard_error(-gain, level)
        return deviation_and_error(gain / np.sqrt(self.horizon))


def yearly_variance(gains: Gains, horizon: int) -> Variance:
    return Variance(sample_covariance(gains.values) / horizon)


def on_paths(values: pd.DataFrame, holdings: pd.DataFrame) -> Floats:
    """Return the gain of each row of `holdings` on each path, shape (rows, paths)."""
    gains: Floats = holdings.to_numpy() @ values[holdings.columns].to_numpy().T
    return gains


def draw_samples(
    run: Run, keys: AllocationKeys, job: Callable[[Block], list[Gains]], step: str
) -> dict[int, Samples]:
    """Return samples by horizon. `job` gives one block's gains at each of the horizons."""
    study, plan = run.study, run.source.plan if run.has_paths else plan_blocks
    fitting = plan(min(study.paths, keys.fitting_paths), study.seed, "fitting")
    judging = min(study.paths, MOST_JUDGING_PATHS, _MOST_KEPT // len(keys.horizons))
    blocks = list(run.map(step, job, fitting + plan(judging, study.seed)))
    return {
        horizon: Samples(
            horizon,
            keys.cvar_level,
            Gains.join(gains[: len(fitting)]),
            Gains.join(gains[len(fitting) :]),
        )
        for horizon, gains in zip(keys.horizons, zip(*blocks, strict=True), strict=True)
    }


def thin_tails(samples: Samples) -> list[Caution]:
    tail = tail_size(len(samples.fitting.values), samples.level)
    if tail >= _THIN_TAIL:
        return []
    message = (
        f"The CVaR frontiers are fitted to a tail of only {tail:.3g} paths, so their weights owe "
        f"much to chance. Raise `paths` and `fitting_paths` to "
        f"{_THIN_TAIL / (1 - samples.level):,.0f} or more, or lower `cvar_level`."
    )
    return [Caution(message, decisive=True)]


def overfitting(basis: str, frontiers: Sequence[pd.DataFrame], samples: Samples) -> Check:
    """Compare risk on fresh paths with risk as fitted, allowing for the noise in both."""
    rows = pd.concat(frontiers).dropna(subset="fitted_risk")
    both = np.sqrt(1 + len(samples.fresh.values) / len(samples.fitting.values))
    noise = (both * rows["risk_std_error"]).clip(lower=1e-9)
    return Check(
        f"The frontiers of the {basis} hold on fresh paths",
        float(((rows["risk"] - rows["fitted_risk"]) / noise).max()),
        _STANDARD_ERRORS,
        "The most by which a portfolio's risk on fresh paths exceeds its risk on the paths that "
        "chose it, in standard errors.",
        "Raise `paths`, and `fitting_paths` under [allocation].",
    )
