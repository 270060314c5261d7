"""Lin and Cox's model of a survival index: geometric Brownian motion with lognormal jumps."""

from dataclasses import asdict, dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.errors import InputError
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.sample import Ints

FEWEST_CHANGES = 10
MOST_JUMPS_A_YEAR = 10
HIGHEST_JUMP_RATE = 0.5
LEAST_VOLATILITY_SHARE = 0.25
"""The likelihood has no maximum as σ falls to 0, so σ stays above this share of the changes' own
standard deviation."""


def survival_index(data: MortalityData, age: int, term: int) -> "pd.Series[float]":
    """Return the chance of living `term` years from `age` at each calendar year's death rates."""
    starts = data.rates.index.to_numpy()
    ends = starts + data.widths.reindex(starts).to_numpy()
    overlap = np.minimum(ends, age + term) - np.maximum(starts, age)
    if overlap[overlap > 0].sum() != term:
        raise InputError(
            f"The survival index needs ages {age} to {age + term - 1}, but the data for "
            f"{data.population} has {starts[0]} to {ends[-1] - 1}. Lower its `age` or `term`."
        )
    hazard = overlap[overlap > 0] @ data.rates.to_numpy(float)[overlap > 0]
    return pd.Series(np.exp(-hazard), data.rates.columns, name="survival")


@dataclass(frozen=True)
class JumpLaw:
    """The index grows at `drift` (α) on average, with `volatility` (σ). Jumps come at `jump_rate`
    (λ) a year, and their logs are normal with `jump_mean` and `jump_deviation`.
    """

    drift: float
    volatility: float
    jump_rate: float = 0.0
    jump_mean: float = 0.0
    jump_deviation: float = 0.0

    @property
    def mean_jump(self) -> float:
        """The expected relative change in a jump, c."""
        return float(np.expm1(self.jump_mean + self.jump_deviation**2 / 2))

    @property
    def _calm_log_drift(self) -> float:
        return self.drift - self.volatility**2 / 2 - self.jump_rate * self.mean_jump

    def log_likelihood(self, changes: Floats, spans: Ints | int = 1) -> float:
        """Return the log-likelihood of changes in the log index, each over `spans` years."""
        counts = np.arange(MOST_JUMPS_A_YEAR * np.max(spans) + 1)[:, None]
        expected = self.jump_rate * spans + np.zeros(len(changes))
        chances = np.exp(-expected) * np.cumprod(np.where(counts, expected / counts.clip(1), 1), 0)
        variance = spans * self.volatility**2 + counts * self.jump_deviation**2
        errors = changes - spans * self._calm_log_drift - counts * self.jump_mean
        with np.errstate(divide="ignore"):
            logs = np.log(chances) - (errors**2 / variance + np.log(2 * np.pi * variance)) / 2
        return float(np.logaddexp.reduce(logs, axis=0).sum())

    def simulate(self, start: float, block: Block, years: int) -> Floats:
        """Return the index, (paths, years + 1), from `start`. Nothing keeps it below 1."""
        rng, shape = block.rng("survival index"), (block.size, years)
        counts = rng.poisson(self.jump_rate, shape)
        deviation = np.sqrt(self.volatility**2 + counts * self.jump_deviation**2)
        changes = rng.normal(self._calm_log_drift + counts * self.jump_mean, deviation)
        paths: Floats = start * np.exp(np.pad(np.cumsum(changes, axis=1), ((0, 0), (1, 0))))
        return paths


@dataclass(frozen=True)
class JumpDiffusionFit:
    """`index` is the history that was fitted. `at_bound` names parameters held at a limit."""

    law: JumpLaw
    index: "pd.Series[float]"
    log_likelihood: float
    parameters: int
    converged: bool
    at_bound: tuple[str, ...]

    def summary(self) -> dict[str, float | str]:
        return asdict(self.law) | {
            "log_likelihood": self.log_likelihood,
            "parameters": self.parameters,
            "aic": 2 * self.parameters - 2 * self.log_likelihood,
            "bic": self.parameters * np.log(len(self.index) - 1) - 2 * self.log_likelihood,
            "converged": self.converged,
            "at_bound": ", ".join(self.at_bound),
        }


@dataclass(frozen=True)
class JumpDiffusion:
    """Period survival from `age` for `term` years. A jump parameter that is given is held fixed.

    It models one number, not death rates by age, so it cannot drive scenarios.
    """

    age: int = 75
    term: int = 15
    jump_rate: float | None = None
    jump_mean: float | None = None
    jump_deviation: float | None = None

    def __post_init__(self) -> None:
        if self.age < 0 or self.term < 1:
            raise InputError(
                "A survival index needs an `age` of 0 or more and a `term` of 1 or more."
            )
        if not 0 <= (self.jump_rate or 0) <= 1 or (self.jump_deviation or 0) < 0:
            raise InputError("`jump_rate` must lie from 0 to 1, and `jump_deviation` be 0 or more.")

    def fit_index(self, index: "pd.Series[float]") -> JumpDiffusionFit:
        """Fit by maximum likelihood to an index labelled by year. Years may be left out."""
        from scipy.optimize import minimize

        index = index.sort_index()
        changes, spans = _changes(index)
        mean = changes.sum() / spans.sum()
        unit = float(np.sqrt(np.mean((changes - mean * spans) ** 2 / spans)))
        if unit < 1e-12:
            raise InputError("The survival index never departs from its trend. Check the data.")
        held = {name: value for name, value in asdict(self).items() if name.startswith("jump_")}
        plain = JumpLaw(float(mean) + unit**2 / 2, unit, **{k: v or 0.0 for k, v in held.items()})
        # For each parameter: its unit, then its limits and starting values in that unit.
        ranges: dict[str, tuple[float, float, float, tuple[float, ...]]] = {
            "drift": (unit, -np.inf, np.inf, (plain.drift / unit,)),
            "volatility": (unit, LEAST_VOLATILITY_SHARE, np.inf, (0.8,)),
            "jump_rate": (1.0, 0.0, HIGHEST_JUMP_RATE, (0.05, 0.3)),
            "jump_mean": (unit, -10.0, 10.0, (-2.0, 0.0, 2.0)),
            "jump_deviation": (unit, 0.0, 10.0, (1.0,)),
        }
        names = [name for name in ranges if held.get(name) is None]
        names = names[:2] if self.jump_rate == 0 else names
        units, lows, highs, starts = zip(*(ranges[name] for name in names), strict=True)

        def law(scaled: Floats) -> JumpLaw:
            return replace(plain, **dict(zip(names, (scaled * units).tolist(), strict=True)))

        def loss(scaled: Floats) -> float:
            return -law(scaled).log_likelihood(changes, spans)

        bounds = list(zip(lows, highs, strict=True))
        climbs = [
            minimize(loss, start, method="SLSQP", bounds=bounds, tol=1e-11)
            for start in product(*starts)
        ]
        best = min(climbs, key=lambda climb: climb.fun)
        limited = np.isclose(best.x, lows, atol=1e-4) | np.isclose(best.x, highs, atol=1e-4)
        at_bound = tuple(name for name, hit in zip(names, limited, strict=True) if hit)
        return JumpDiffusionFit(
            law(best.x), index, -float(best.fun), len(names), bool(best.success), at_bound
        )


def _changes(index: "pd.Series[float]") -> tuple[Floats, Ints]:
    if len(unusable := index.index[~(index > 0)]):
        raise InputError(
            f"The survival index is missing or zero in {unusable[0]}. Narrow `years`, or lower "
            "its `age` or `term`."
        )
    if len(index) <= FEWEST_CHANGES:
        raise InputError(
            f"The jump-diffusion needs more than {FEWEST_CHANGES} years, not {len(index)}. "
            "Widen `years`."
        )
    return np.diff(np.log(index.to_numpy())), np.diff(index.index.to_numpy())
