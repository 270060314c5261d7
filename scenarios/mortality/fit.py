"""What an age-period model is, and the one form in which each hands back its fit.

log m(age, year) = static(age) + loadings(age) · indices(year) + cohort effect(year − age)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import lgamma
from typing import Literal, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.mortality.cohorts import CohortEffects
from scenarios.mortality.sample import Ints, Sample

PLUGIN_GROUP = "longevity_alm.mortality_models"


@dataclass(frozen=True)
class Factor:
    """How an index moves, and whether all populations share it.

    A "trend" is a random walk with drift, a "lasting" index one without, and a "reverting" index
    an AR(1). Two kinds carry risk only, and fitted and forecast rates leave them out: a "residual"
    is a random walk without drift, and a "passing" index is gone a year later.
    """

    name: str
    motion: Literal["trend", "lasting", "reverting", "residual", "passing"] = "trend"
    shared: bool = False

    @property
    def counted(self) -> bool:
        """Whether the index is part of fitted and forecast rates."""
        return self.motion not in ("residual", "passing")


@dataclass(frozen=True)
class ModelFit:
    """A model fitted to one population.

    Shapes: `static` (ages,), `loadings` (ages, factors), `indices` (factors, years). `parameters`
    counts those that are free. Without `described`, each index is a random walk with drift.
    """

    sample: Sample
    static: Floats
    loadings: Floats
    indices: Floats
    parameters: int
    cohort: CohortEffects | None = None
    described: tuple[Factor, ...] = ()
    converged: bool = True

    @property
    def factors(self) -> tuple[Factor, ...]:
        count = len(self.indices)
        names = ["k"] if count == 1 else [f"k{i + 1}" for i in range(count)]
        return self.described or tuple(Factor(name) for name in names)

    def require_usable(self) -> None:
        """Refuse arrays of the wrong shape, or that are not finite, as a plug-in's may be."""
        (ages, years), factors = self.sample.rates.shape, len(self.factors)
        shapes = {"static": (ages,), "indices": (factors, years), "loadings": (ages, factors)}
        for name, shape in shapes.items():
            values = getattr(self, name)
            if np.shape(values) != shape or not np.isfinite(values).all():
                raise InputError(
                    f"The fit to {self.sample.population} is unusable: `{name}` must be finite and "
                    f"of shape {shape}, and has shape {np.shape(values)}. Choose another model."
                )

    def baseline(self, years: Ints) -> Floats:
        """Return the part of log rates that no index carries, (ages, years), in any years."""
        level = self.static[:, None] + np.zeros(len(years))
        return level + self.cohort.at(years - self.sample.ages[:, None]) if self.cohort else level

    @cached_property
    def log_rates(self) -> Floats:
        """Fitted log death rates, (ages, years)."""
        counted = [factor.counted for factor in self.factors]
        return self.baseline(self.sample.years) + self.loadings[:, counted] @ self.indices[counted]

    @property
    def modelled(self) -> Floats:
        """The fitted log rates with any index that carries risk only added, (ages, years)."""
        return self.baseline(self.sample.years) + self.loadings @ self.indices

    @property
    def deviance(self) -> float:
        """Poisson deviance of the weighted cells; NaN if the data has only rates."""
        if self.sample.deaths is None:
            return np.nan
        return float(np.nansum(self._raw_residuals() ** 2))

    @property
    def log_likelihood(self) -> float:
        """Poisson log-likelihood, its constant included; NaN if the data has only rates."""
        if self.sample.deaths is None:
            return np.nan
        deaths = self.sample.deaths[self.sample.weighted & (self.sample.deaths > 0)]
        saturated = np.sum(deaths * np.log(deaths) - deaths) - sum(map(lgamma, deaths + 1))
        return float(saturated - self.deviance / 2)

    def residuals(self) -> pd.DataFrame:
        """Return deviance residuals (of log rates, without counts), scaled to unit variance.

        Ages run down and years across; a cell with no weight is NaN.
        """
        raw = self._raw_residuals()
        freedom = max(self.sample.weighted.sum() - self.parameters, 1)
        scale = np.sqrt(np.nansum(raw**2) / freedom) or 1.0
        ages, years = (
            pd.Index(self.sample.ages, name="age"),
            pd.Index(self.sample.years, name="year"),
        )
        return pd.DataFrame(raw / scale, ages, years)

    def summary(self) -> dict[str, float]:
        """Return the measures by which models are compared."""
        sample, likelihood = self.sample, self.log_likelihood
        observations = int(sample.weighted.sum())
        positive = sample.weighted & (sample.rates > 0)
        errors = np.log(sample.rates[positive]) - self.log_rates[positive]
        return {
            "log_likelihood": likelihood,
            "deviance": self.deviance,
            "parameters": self.parameters,
            "aic": 2 * self.parameters - 2 * likelihood,
            "bic": self.parameters * float(np.log(observations)) - 2 * likelihood,
            "observations": observations,
            "rmse": float(np.sqrt(np.mean(errors**2))),
            "converged": self.converged,
        }

    def estimates(self) -> "pd.Series[float]":
        """Return every parameter, labelled by term, axis (age, year or cohort) and label."""
        rows = [(*key, label) for key, (labels, _) in self._terms().items() for label in labels]
        index = pd.MultiIndex.from_tuples(rows, names=["term", "axis", "label"])
        return pd.Series(self.flat_estimates(), index, name="value")

    def flat_estimates(self) -> Floats:
        """Return the `estimates` without their labels, which is far quicker."""
        return np.concatenate([values for _, values in self._terms().values()])

    def _terms(self) -> dict[tuple[str, str], tuple[Ints, Floats]]:
        ages, years = self.sample.ages, self.sample.years
        terms = {("a", "age"): (ages, self.static)}
        for factor, loading, index in zip(self.factors, self.loadings.T, self.indices, strict=True):
            name = f"b{factor.name[1:]}" if factor.name.startswith("k") else f"b_{factor.name}"
            terms[name, "age"] = (ages, loading)
            terms[factor.name, "year"] = (years, index)
        if self.cohort:
            terms["g", "cohort"] = (self.cohort.born, self.cohort.values)
        return terms

    def _raw_residuals(self) -> Floats:
        sample = self.sample
        with np.errstate(divide="ignore", invalid="ignore"):
            gap = np.log(sample.rates) - self.log_rates
            if sample.deaths is not None and sample.exposures is not None:
                excess = sample.deaths - sample.exposures * np.exp(self.log_rates)
                half = np.where(sample.deaths > 0, sample.deaths * gap, 0.0) - excess
                gap = np.sign(excess) * np.sqrt(2 * np.maximum(half, 0.0))
        return np.where(sample.weighted, gap, np.nan)


@runtime_checkable
class MortalityModel(Protocol):
    """An age-period model. As a plug-in, it is a dataclass whose fields are its options."""

    def fit(self, sample: Sample) -> ModelFit:
        """Fit to one population. Raise `InputError` for data that the model cannot take."""


@runtime_checkable
class BatchModel(MortalityModel, Protocol):
    """A model that can refit many resamples faster together than one by one."""

    def refit(self, fit: ModelFit, samples: Sequence[Sample]) -> list[ModelFit]:
        """Fit to each of `samples`, which have the cells and exposures of `fit.sample`."""
