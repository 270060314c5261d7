"""A mortality model with all the choices that turn data into a projection."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from scenarios.errors import InputError
from scenarios.mortality.closing import Closing, Method
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.fit import ModelFit, MortalityModel
from scenarios.mortality.li_lee import fit_li_lee
from scenarios.mortality.models.lee_carter import LeeCarter
from scenarios.mortality.pandemics import Pandemics
from scenarios.mortality.projection import ProjectedMortality, joint_trend
from scenarios.mortality.sample import Sample
from scenarios.mortality.trend import Dummies
from scenarios.mortality.window import Window


@dataclass(frozen=True)
class MortalitySpec:
    """What to fit, and how to project it.

    start: whether forecasts leave from the last year's fitted or observed rates.
    closing: how rates between and above the fitted ages are found.
    coupling: whether populations have correlated indices, or one common trend.
    dummies: by population, patterns of change that are no part of the trend or its risk.
    others: populations that are simulated too, but are no part of qk.
    """

    model: MortalityModel = field(default_factory=LeeCarter)
    window: Window = field(default_factory=Window)
    start: Literal["fitted", "observed"] = "fitted"
    closing: Method = "smooth"
    coupling: Literal["correlated", "li-lee"] = "correlated"
    dummies: Mapping[str, Dummies] = field(default_factory=dict)
    jumps: Pandemics | None = None
    others: tuple[str, ...] = ()

    def fit(self, data: Mapping[str, MortalityData] | MortalityData) -> ProjectedMortality:
        """Fit to one population, or to several by name, and project them together."""
        named = {data.population: data} if isinstance(data, MortalityData) else data
        if not set(named) - set(self.others):
            raise InputError("There is no population to fit. Give the data of at least one.")
        named = {name: replace(own, population=name) for name, own in named.items()}
        populations = list(named.values())
        fits = dict(zip(named, self.fit_samples(self.window.samples(populations)), strict=True))
        for fit in fits.values():
            fit.require_usable()
        closings = {name: Closing.of(fits[name].sample, named[name], self.closing) for name in fits}
        trend, last_year = joint_trend(fits, self.dummies), self.window.span(populations)[1]
        return ProjectedMortality(self, named, fits, closings, trend, last_year)

    def fit_samples(self, samples: Sequence[Sample]) -> list[ModelFit]:
        """Return the model's fit to each population."""
        if self.coupling == "li-lee":
            return fit_li_lee(self.model, samples)
        return [self.model.fit(sample) for sample in samples]

    def between(self, first_year: int | None, last_year: int) -> "MortalitySpec":
        """Return the same choices over other years. No later year of the data affects the fit."""
        return replace(self, window=self.window.between(first_year, last_year))
