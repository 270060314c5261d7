"""How the period indices move from year to year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scenarios.arrays import Floats, covariance_root
from scenarios.errors import InputError
from scenarios.mortality.fit import Factor
from scenarios.mortality.process import MOST_PERSISTENT, accumulated, carried
from scenarios.mortality.sample import Ints

Dummies = Mapping[str, Mapping[int, float]]
"""By name, what each dummy adds to the index's change into a year, per unit of its size."""


@dataclass(frozen=True)
class Index:
    """A fitted period index, shape (years,), and the dummies that its changes are cleared of."""

    factor: Factor
    values: Floats
    dummies: Dummies


@dataclass(frozen=True)
class Trend:
    """index(t) = drift + persistence × index(t − 1) + shock, for several indices together.

    `surprises`, (factors, years − 1), are the fitted shocks, scaled to one year where a step
    crosses a gap. `terms` gives each index's drift and dummies as (estimate, standard error).
    """

    years: Ints
    indices: tuple[Index, ...]
    drift: Floats
    persistence: Floats
    covariance: Floats
    surprises: Floats
    terms: tuple[dict[str, tuple[float, float]], ...]

    @classmethod
    def fit(cls, years: Ints, indices: Sequence[Index]) -> "Trend":
        """Fit by least squares. A step across omitted years carries that many years' variance."""
        persistence = np.array([_persistence(years, index) for index in indices])
        fitted = [_regress(years, *pair) for pair in zip(indices, persistence, strict=True)]
        terms = tuple(estimates for estimates, _, _ in fitted)
        surprises = np.array([errors for _, errors, _ in fitted])
        scaled = surprises / np.sqrt([[freedom] for _, _, freedom in fitted])
        drift = np.array([estimates.get("drift", (0.0, 0.0))[0] for estimates in terms])
        return cls(years, tuple(indices), drift, persistence, scaled @ scaled.T, surprises, terms)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(index.factor.name for index in self.indices)

    @property
    def values(self) -> Floats:
        """The fitted indices, (factors, years)."""
        return np.array([index.values for index in self.indices])

    def expected(self, start: Floats, steps: Ints) -> Floats:
        """Return the indices, (factors, steps), expected that many years after `start`."""
        powers = self.persistence[:, None] ** np.arange(steps.max() + 1)
        sums = np.cumsum(powers, axis=1) - powers
        path: Floats = (start[:, None] * powers + self.drift[:, None] * sums)[:, steps]
        return path

    def forecast(self, years: Ints) -> Floats:
        """Return the central forecast, (factors, years), from the last fitted year on."""
        counted = [index.factor.counted for index in self.indices]
        return self.expected(self.values[:, -1] * counted, years - self.years[-1])

    def forecast_covariance(self, steps: int) -> Floats:
        """Return the covariance of the indices that many years ahead, (factors, factors)."""
        return accumulated(self.covariance, self.persistence, steps)

    def resampled(self, rng: np.random.Generator) -> "Trend":
        """Return the dynamics that another history of the same length might have given."""
        count = self.years[-1] - self.years[0]
        shocks = rng.standard_normal((count, len(self.drift))) @ covariance_root(self.covariance).T
        path = carried(np.vstack([self.values[:, 0], self.drift + shocks]), self.persistence)
        drawn = path[self.years - self.years[0]].T
        others = [
            # A walk may have no drift of its own, but its model's trend is as uncertain as one.
            Index(Factor(own.factor.name) if walks else own.factor, k, own.dummies)
            for own, k, walks in zip(self.indices, drawn, self.persistence == 1, strict=True)
        ]
        return replace(Trend.fit(self.years, others), indices=self.indices)

    def summary(self) -> pd.DataFrame:
        """Return factor, term, value and std_error."""
        rows = []
        for i, name in enumerate(self.names):
            volatility = float(np.sqrt(self.covariance[i, i]))
            own = self.terms[i] | {
                "volatility": (volatility, volatility / np.sqrt(2 * (len(self.years) - 2))),
                "persistence": (self.persistence[i], np.nan),
            }
            rows += [(name, term, *estimate) for term, estimate in own.items()]
        return pd.DataFrame(rows, columns=["factor", "term", "value", "std_error"])


def _persistence(years: Ints, index: Index) -> float:
    if index.factor.motion != "reverting":
        return float(index.factor.motion != "passing")
    yearly = np.diff(years) == 1
    design = np.column_stack([index.values[:-1], np.ones(len(yearly))])[yearly]
    slope = np.linalg.lstsq(design, index.values[1:][yearly])[0][0]
    return float(np.clip(slope, 0.0, MOST_PERSISTENT))


def _regress(
    years: Ints, index: Index, persistence: float
) -> tuple[dict[str, tuple[float, float]], Floats, int]:
    """Return the estimates, the surprises, and their degrees of freedom."""
    spans = np.diff(years)
    powers = persistence ** np.arange(spans.max())
    scale = np.sqrt(np.cumsum(powers**2))[spans - 1]
    drifts = index.factor.motion in ("trend", "reverting")
    columns = {"drift": np.cumsum(powers)[spans - 1]} if drifts else {}
    for name, pattern in index.dummies.items():
        level = (years[:, None] >= np.array([*pattern])) @ np.array([*pattern.values()], float)
        if np.abs(np.diff(level)).max() > 1e-12:
            columns[f"dummy:{name}"] = np.diff(level)
    steps = (index.values[1:] - persistence**spans * index.values[:-1]) / scale
    if not columns and len(steps) >= 2:
        return {}, steps, len(steps)
    design = np.reshape([*columns.values()], (-1, len(spans))).T / scale[:, None]
    sizes, axes = np.linalg.eigh(design.T @ design)
    freedom = len(steps) - len(columns) - (index.factor.motion == "reverting")
    if (sizes <= 1e-12 * sizes.max(initial=0)).any() or freedom < 2:
        raise InputError(
            f"The dummies {', '.join(index.dummies)} cannot be told apart from each other and "
            "from the trend. Remove one, or widen `years`."
        )
    inverse = (axes / sizes) @ axes.T
    values = inverse @ (steps @ design)
    errors = steps - design @ values
    deviations = np.sqrt(inverse.diagonal() * (errors @ errors) / freedom)
    estimates = zip(values.tolist(), deviations.tolist(), strict=True)
    return dict(zip(columns, estimates, strict=True)), errors, freedom
