"""Yearly decisions: each is taken on what was published, and only then judged on what followed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd

from alm.backtest.hedges import HedgeDecision, HedgeWindow
from alm.backtest.hindsight import Hindsight
from alm.backtest.mix_rules import MixRule
from alm.backtest.mixes import MixDecision, MixYear
from alm.backtest.published import History, Published
from alm.backtest.schedule import Schedule
from alm.hedging.optimisation import Hedge
from alm.hedging.outcomes import HedgeOutcomes
from alm.hedging.problem import HedgeProblem
from alm.hedging.strategies import HedgeBrief
from alm.hedging.trial import QUICK_PATHS
from alm.instruments.returns import priced_assets
from scenarios.blocks import Block, plan_blocks
from scenarios.economy.curves import CurvePaths
from scenarios.economy.model import MarketFit
from scenarios.errors import InputError
from scenarios.model import ScenarioModel
from scenarios.mortality.plausibility import is_plausible
from scenarios.mortality.projection import ProjectedMortality


class ModelsOfTheDay(Protocol):
    """What an analyst would have fitted at a year's end, from what was then published."""

    @property
    def mortality(self) -> ProjectedMortality | None: ...

    @property
    def model(self) -> ScenarioModel: ...

    @property
    def market_fit(self) -> MarketFit | None:
        """The VAR, if anything has needed it. A hedge of level pensions does not."""

    def hedge(self) -> tuple[HedgeProblem, HedgeBrief] | None:
        """Return the longevity hedge to design, if there is one."""


@dataclass(frozen=True)
class WalkedYear:
    """One year's decisions and their outcomes. `fits` is its row in the table of fits."""

    year: int
    fits: Mapping[str, float]
    hedges: HedgeWindow | None
    mixes: MixYear | None
    chosen: tuple[Hedge, ...]
    var_warnings: tuple[str, ...]
    plausible: bool


@dataclass(frozen=True)
class YearlyDecisions:
    """Longevity hedges and asset mixes, chosen afresh at the end of each year.

    refit: gives the models of the day. It is handed nothing but what was published.
    ratios: fixed hedge ratios, walked beside the hedge's own strategies.
    """

    record: History
    schedule: Schedule
    refit: Callable[[Published], ModelsOfTheDay]
    rules: Sequence[MixRule] = ()
    mix_horizon: int = 1
    ratios: Sequence[float] = ()
    paths: int = QUICK_PATHS
    seed: int = 0

    def walk(self, year: int) -> WalkedYear:
        """Take one year's decisions. They share nothing with those of other years."""
        published = self.schedule.as_of(self.record, year)
        day, mixes = self.refit(published), None
        try:
            if self.rules:
                mixes = MixDecision.take(day.model.closed_form, self.rules, self.mix_horizon)
            hedges = self._choose_hedges(day)
            window = self._settle(hedges, day, year) if hedges else None
            earned = self._earn(mixes, day, year) if mixes else None
            plausible = day.mortality is None or is_plausible(day.mortality)
        except InputError as error:
            raise error.at(f"the decision of {year}") from error
        fit = day.market_fit
        return WalkedYear(
            year,
            _fits(published, fit),
            window,
            earned,
            hedges.hedges if hedges else (),
            fit.warnings if fit else (),
            plausible,
        )

    def _blocks(self, stream: str) -> list[Block]:
        """Every year draws the same numbers, so that no trade is made for simulation noise."""
        return plan_blocks(min(self.paths, QUICK_PATHS), self.seed, stream)

    def _choose_hedges(self, day: ModelsOfTheDay) -> HedgeDecision | None:
        if (hedge := day.hedge()) is None:
            return None
        problem, brief = hedge
        # Trades are differences between one year's positions and the next's, so rounding shows.
        exposure = replace(problem.exposure, yearly=replace(problem.exposure.yearly, precise=True))
        sampler = brief.sampler(replace(problem, exposure=exposure))
        sample = HedgeOutcomes.join(map(sampler, self._blocks("fitting")))
        return HedgeDecision.take(problem, brief.strategies, sample, self.ratios)

    def _hindsight(self, day: ModelsOfTheDay, year: int, horizon: int) -> Hindsight:
        assert day.mortality is not None
        deaths, shock_years = self.record.mortality, self.schedule.shock_years
        return Hindsight(day.mortality, deaths, year, horizon, shock_years)

    def _settle(self, decision: HedgeDecision, day: ModelsOfTheDay, year: int) -> HedgeWindow:
        past, own = self._hindsight(day, year, decision.problem.horizon), None
        if self.record.experience and (basis := decision.problem.exposure.basis):
            own = past.following(self.record.experience, basis)
        return decision.settle(self._blocks("main"), past.national(), own)

    def _earn(self, decision: MixDecision, day: ModelsOfTheDay, year: int) -> MixYear:
        assert self.record.markets is not None
        markets = self.record.markets.between(year, year + 1)
        economy, qk = markets.economy.iloc[-1], np.nan
        returns = {"bills": economy["bills"], **markets.returns.iloc[-1].to_dict()}
        if day.mortality and year + 1 in self.record.mortality_years:
            past = self._hindsight(day, year, 1)
            yields = markets.variables()[["short_yield", "spread"]].to_numpy()
            curves = CurvePaths.from_states(*yields.T[:, None])
            log_bills = np.log1p([[economy["bills"]]])
            for name, asset in priced_assets(day.model).items():
                returns[name] = np.expm1(asset.log_returns(past.trend, curves, log_bills).item())
            qk = past.qk.item()
        return MixYear(decision, pd.Series(returns), economy["inflation"], qk)


def _fits(published: Published, var: MarketFit | None) -> dict[str, float]:
    sample = published.sample
    row: dict[str, float] = {"year": published.year}
    for name, years in (("mortality", sample.mortality_years), ("markets", sample.market_years)):
        first, last = (years[0], years[-1]) if years else (np.nan, np.nan)
        row |= {f"{name}_from": first, f"{name}_to": last}
    return row | {
        "var_to": var.history.index[-1] if var else np.nan,
        "largest_root": var.dynamics.largest_root if var else np.nan,
    }
