"""A study as it would have been run in an earlier year."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import pandas as pd

from alm.backtest.published import Published
from alm.backtest.stable_fit import last_stable_fit
from alm.hedging.problem import HedgeProblem
from alm.hedging.strategies import HedgeBrief
from alm.study.inputs import Inputs
from alm.study.keys.assumptions import AssumptionKeys
from alm.study.keys.mortality import Dummies, MortalityKeys
from alm.study.keys.study import Study
from alm.study.models import Models, fit_models
from alm.study.sections import markets
from alm.study.sections.hedge import build_brief, build_exposure, build_problem
from alm.study.sections.mortality import fit_driving_model
from scenarios.economy.model import MarketFit
from scenarios.errors import InputError
from scenarios.model import ScenarioModel
from scenarios.mortality.projection import ProjectedMortality


@dataclass(frozen=True)
class Undated:
    """A study without its history, and without what it says of today.

    Only what is listed here reaches a decision, so a new kind of input cannot leak in unnoticed.
    """

    study: Study
    inputs: Inputs
    longevity_assets: tuple[str, ...]

    @classmethod
    def of(cls, study: Study, inputs: Inputs, longevity_assets: tuple[str, ...]) -> "Undated":
        todays: dict[str, object] = {
            "base_table": None,
            "reported_liability": None,
            "scale_to_reported": False,
        }
        todays |= {"bases": {}, "basis": None}  # A longevity hedge is judged on the curve alone.
        # With no market history, the stated curve and inflation are all there is.
        stated = inputs.markets is None
        keys = {
            "fund": study.fund and study.fund.model_copy(update=todays),
            "instruments": [e.model_copy(update={"prices": None}) for e in study.instruments],
            "assumptions": study.assumptions if stated else None,
            "scenarios": None,
        }
        kept = Inputs(
            mortality_keys=inputs.mortality_keys,
            market_keys=inputs.market_keys,
            curve=inputs.curve if stated else None,
            members=inputs.members,
            cash_flows=inputs.cash_flows,
            projection=inputs.projection,
        )
        return cls(study.model_copy(update=keys), kept, longevity_assets)

    def as_of(self, published: Published) -> "StudyOfTheDay":
        """Return the study with only what was `published`, and nothing fitted yet."""
        sample, year, fund, keys = published.sample, published.year, self.study.fund, None
        if sample.mortality and self.inputs.mortality_keys:
            keys = _fitted_to(self.inputs.mortality_keys, sample.mortality_years)
        dated = fund and fund.model_copy(update={"valuation_date": date(year, 12, 31)})
        inputs = replace(
            self.inputs,
            mortality=dict(sample.mortality),
            mortality_keys=keys,
            experience=dict(sample.experience),
            markets=sample.markets,
            curve=sample.curve(year) if sample.markets or sample.curves else self.inputs.curve,
            cash_flows=_due_after(self.inputs.cash_flows, year),
        )
        study = self.study.model_copy(update={"fund": dated, "mortality": keys})
        return StudyOfTheDay(study, inputs, self, published)


@dataclass(frozen=True)
class StudyOfTheDay:
    """The study's models at the end of a decision year, each fitted when first needed."""

    study: Study
    inputs: Inputs
    undated: Undated
    published: Published

    @cached_property
    def mortality(self) -> ProjectedMortality | None:
        keys, data = self.inputs.mortality_keys, self.inputs.mortality
        return fit_driving_model(self.study, keys, data) if keys else None

    @property
    def model(self) -> ScenarioModel:
        return self._models.scenarios

    @property
    def market_fit(self) -> MarketFit | None:
        return self._models.markets.market_fit if "_models" in vars(self) else None

    def hedge(self) -> tuple[HedgeProblem, HedgeBrief] | None:
        if self.study.hedge is None:
            return None
        day = self._models if "_models" in vars(self) or not self.inputs.markets else self._no_var
        if day.book and day.book.benefits.follows_inflation:
            day = self._models
        if not (day.mortality and day.book and day.instruments):
            raise InputError("An open plan's projection has no members to hedge. Remove [hedge].")
        exposure = build_exposure(self.study, self.inputs, day.mortality, day.book)
        problem = build_problem(self.study, exposure, day.instruments)
        return problem, build_brief(self.study.hedge, problem)

    def fit_markets(self) -> MarketFit:
        history = markets.market_history(self.study, self.inputs, self.mortality)
        spec = markets.market_spec(self.study, self.inputs)
        return markets.fit_markets(spec, history, self.mortality)

    @cached_property
    def _models(self) -> Models:
        def fit(then: Published) -> MarketFit:
            return (self if then is self.published else self.undated.as_of(then)).fit_markets()

        stable = last_stable_fit(self.published, fit) if self.inputs.markets else None
        held = self.undated.longevity_assets
        return fit_models(self.study, self.inputs, mortality=self.mortality, fit=stable, held=held)

    @cached_property
    def _no_var(self) -> Models:
        """Level pensions need only the day's curve, so an explosive VAR does not stop them."""
        study = self.study.model_copy(update={"assumptions": AssumptionKeys(inflation=0.0)})
        inputs = replace(self.inputs, markets=None, market_keys=None)
        return fit_models(study, inputs, mortality=self.mortality, held=())


def _fitted_to(keys: MortalityKeys, years: range) -> MortalityKeys:
    """Return the keys for `years`, without the shocks and dummies that lie outside them."""

    def seen(dummies: Dummies) -> Dummies:
        within = {
            name: {year: size for year, size in pattern.items() if size and year in years[1:]}
            for name, pattern in dummies.items()
        }
        return {name: pattern for name, pattern in within.items() if pattern}

    shock_years, jumps = [year for year in keys.shock_years if year in years], keys.jumps
    if jumps and not shock_years and None in (jumps.probability, jumps.mean):
        jumps = None  # Nobody could estimate pandemics before one was seen.
    others = {
        name: other.model_copy(update={"dummies": seen(other.dummies)})
        for name, other in keys.others.items()
    }
    return keys.model_copy(
        update={
            "years": (years[0], years[-1]),
            "shock_years": shock_years,
            "dummies": seen(keys.dummies),
            "others": others,
            "jumps": jumps,
            "real_time_from": None,
        }
    )


def _due_after(cash_flows: pd.DataFrame | None, year: int) -> pd.DataFrame | None:
    if cash_flows is None:
        return None
    return cash_flows.set_axis(cash_flows.index - cash_flows.index[0] + year + 1)
