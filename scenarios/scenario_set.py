"""Joint paths of returns, inflation, yield curves and mortality."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.economy.curves import CurvePaths
from scenarios.economy.inflation import InflationOutlook
from scenarios.errors import InputError, suggest
from scenarios.mortality.paths import MortalityPaths


@dataclass(frozen=True)
class ScenarioSet:
    """Paths that start at the end of calendar year `year`, which is year 0.

    log_returns: nominal, earned in years 1, 2, …, shape (paths, years, assets). Bills come first,
    and earn the one-year rate of `curves`.
    log_inflation: in years 1, 2, …, shape (paths, years).
    durations: in years, of the assets that move with the curve as bonds do.
    """

    year: int
    assets: tuple[str, ...]
    log_returns: Floats
    log_inflation: Floats
    curves: CurvePaths
    inflation_outlook: InflationOutlook
    mortality: MortalityPaths | None = None
    durations: Mapping[str, float] = field(default_factory=dict)

    @property
    def paths(self) -> int:
        return int(self.log_returns.shape[0])

    @property
    def years(self) -> int:
        return int(self.log_returns.shape[1])

    def log_return(self, asset: str) -> Floats:
        """Return one asset's nominal log returns, shape (paths, years)."""
        if asset not in self.assets:
            raise InputError(f'There is no asset "{asset}". {suggest(asset, self.assets)}')
        return self.log_returns[:, :, self.assets.index(asset)]

    @property
    def real_log_returns(self) -> Floats:
        """Log returns less log inflation, shape (paths, years, assets)."""
        return self.log_returns - self.log_inflation[:, :, np.newaxis]

    @property
    def qk(self) -> Floats:
        """Each year's longevity shock, shape (paths, years). Positive means longer lives."""
        if self.mortality is None:
            raise InputError("These scenarios have no mortality. Give the generator a process.")
        process = self.mortality.process
        factors = self.mortality.states[:, :, : len(process.factors)]
        return (factors[:, 1:] - process.persistence * factors[:, :-1]) @ process.qk_weights()

    def part(self, paths: slice, years: int) -> "ScenarioSet":
        """Return some of the paths, for their first `years`."""
        dropped = self.years - years
        if dropped < 0:
            raise InputError(
                f"The scenarios run for {self.years} years, and {years} are needed. "
                "Shorten `years` and the horizons."
            )
        kept = _rebuilt([self], lambda one: one[0][paths, : one[0].shape[1] - dropped])
        return replace(kept, curves=replace(kept.curves, central=self.curves.central[: years + 1]))

    def mean_path(self) -> "ScenarioSet":
        """Return the one path of the means, in logs."""
        return _rebuilt([self], lambda one: one[0].mean(axis=0, keepdims=True))

    def summary(self) -> str:
        """Return the set's size, and each asset's geometric return and yearly volatility."""
        lines = [f"{self.paths:,} paths of {self.years} years from the end of {self.year}"]
        for asset in self.assets:
            logs = self.log_return(asset)
            growth, volatility = np.expm1(logs.mean()), np.expm1(logs[:, 0]).std()
            lines.append(f"{asset}: {growth:.2%} a year, volatility {volatility:.2%} in year 1")
        return "\n".join([*lines, f"inflation: {np.expm1(self.log_inflation.mean()):.2%} a year"])


def _rebuilt(sets: Sequence[ScenarioSet], join: Callable[[list[Floats]], Floats]) -> ScenarioSet:
    """Return the first set, with each array that has paths replaced by `join` of all the sets'."""
    first = sets[0]
    states = [each.mortality.states for each in sets if each.mortality]
    return replace(
        first,
        log_returns=join([each.log_returns for each in sets]),
        log_inflation=join([each.log_inflation for each in sets]),
        curves=replace(first.curves, factors=join([each.curves.factors for each in sets])),
        inflation_outlook=replace(
            first.inflation_outlook, factors=join([each.inflation_outlook.factors for each in sets])
        ),
        mortality=first.mortality and replace(first.mortality, states=join(states)),
    )


def concatenate(blocks: Sequence[ScenarioSet]) -> ScenarioSet:
    """Return blocks of paths from one source as one set."""
    return _rebuilt(blocks, np.concatenate)


class ScenarioSource(Protocol):
    """Where a study's paths come from: the generator, or a stored set."""

    @property
    def assets(self) -> tuple[str, ...]:
        """Names of the assets, bills first."""

    def plan(self, paths: int, seed: int, stream: str = "main") -> list[Block]:
        """Return blocks of up to `paths` in all. Those of "fitting" share no path with "main"."""

    def block(self, block: Block, years: int) -> ScenarioSet:
        """Return one block's paths, the same on every call."""

    def central(self, years: int) -> ScenarioSet:
        """Return the one path with no surprises. Its year 0 is that of every other path."""
