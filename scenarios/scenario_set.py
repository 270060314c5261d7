"""Joint paths of returns, inflation, yield curves and mortality."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.economy.classes import AssetClass, nominal_class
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
    classes: of every asset. Those that are not given are inferred from their names.
    spreads: of the credit assets whose spread is modelled: its move since today, as a log rate,
    shape (paths, years + 1).
    aliases: other names that assets answer to, such as {"U.S. Cash": "bills"}.
    illiquid: the assets that cannot be sold at will.
    """

    year: int
    assets: tuple[str, ...]
    log_returns: Floats
    log_inflation: Floats
    curves: CurvePaths
    inflation_outlook: InflationOutlook
    mortality: MortalityPaths | None = None
    durations: Mapping[str, float] = field(default_factory=dict)
    classes: Mapping[str, AssetClass] = field(default_factory=dict)
    spreads: Mapping[str, Floats] = field(default_factory=dict)
    aliases: Mapping[str, str] = field(default_factory=dict)
    illiquid: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        classes = {
            asset: self.classes.get(asset) or nominal_class(asset, asset in self.durations)
            for asset in self.assets
        }
        object.__setattr__(self, "classes", classes)

    @property
    def paths(self) -> int:
        return int(self.log_returns.shape[0])

    @property
    def years(self) -> int:
        return int(self.log_returns.shape[1])

    @property
    def inflation_durations(self) -> dict[str, float]:
        """In years, of the assets that follow the real curve."""
        return {a: years for a, years in self.durations.items() if self.classes[a] == "linked"}

    def position(self, asset: str) -> int:
        """Return where an asset, by any of its names, lies on the last axis of `log_returns`."""
        name = self.aliases.get(asset, asset)
        if name not in self.assets:
            raise InputError(f'There is no asset "{asset}". {suggest(asset, self.assets)}')
        return self.assets.index(name)

    def log_return(self, asset: str) -> Floats:
        """Return one asset's nominal log returns, shape (paths, years)."""
        return self.log_returns[:, :, self.position(asset)]

    def spread(self, asset: str) -> Floats:
        """Return the move in a credit asset's spread since today, shape (paths, years + 1)."""
        if asset not in self.spreads:
            remedy = 'Give it the class "credit" and a duration in the assumptions.'
            if self.spreads:
                remedy = suggest(asset, self.spreads)
            raise InputError(f'These scenarios have no credit spread for "{asset}". {remedy}')
        return self.spreads[asset]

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
        spreads={asset: join([each.spreads[asset] for each in sets]) for asset in first.spreads},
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
