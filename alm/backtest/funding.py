"""A fund's policies, walked through history and through the models of its first year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from alm.backtest.accounts import Ledger, account
from alm.backtest.markets import Universe
from alm.backtest.measures import changes
from alm.backtest.optimised import LeastRisk, News
from alm.backtest.past_fund import PastFund, Start, insured_value
from alm.backtest.published import History, Published
from alm.backtest.spec import BacktestSpec, Contender, unwalkable
from alm.backtest.vintages import Refitter, Vintage
from alm.fund.fund import Fund
from alm.fund.paths import FundPaths
from alm.fund.policy import Mix, Policy
from alm.fund.projection import project
from scenarios.arrays import Floats
from scenarios.blocks import BLOCK_SIZE, Block, Mapper, in_process
from scenarios.errors import InputError


@dataclass(frozen=True, eq=False)
class FundingWalks:
    """Each of the `contenders` from the first of `years`, and from every later one."""

    past: PastFund
    spec: BacktestSpec
    contenders: Sequence[Contender]
    years: range
    refitter: Refitter

    @classmethod
    def of(
        cls,
        fund: Fund,
        history: History,
        mixes: Mapping[str, Policy],
        spec: BacktestSpec,
        mapper: Mapper = in_process,
    ) -> "FundingWalks":
        """Refuse what cannot be walked, and fit every year's models."""
        if not mixes:
            raise InputError("There is no mix to walk through history. Give one.")
        if history.markets is None or (fund.responds_to_longevity and not history.mortality):
            raise InputError("The history needs the markets, and death rates for the members.")
        deaths = history.mortality if fund.responds_to_longevity else {}
        history = replace(history, mortality=deaths, experience={})
        universe = Universe.of(fund, history)
        durations = {a: spec.durations.get(a, years) for a, years in universe.durations.items()}
        universe = replace(universe, durations=durations)
        years = spec.decision_years(history, universe)[: fund.last_open_year]
        if not years:
            raise InputError("The benefits run off within a year, so there is nothing to walk.")
        if problems := list(unwalkable(mixes, universe, years)):
            raise InputError(*problems)

        contenders, sample = spec.contenders(fund, mixes), None
        if any(each.kind == "optimised" for each in contenders):
            # Every year draws the same numbers, so that no ratio moves for simulation noise.
            sample = Block(spec.seed, "fitting", 0, BLOCK_SIZE)
        refitter = Refitter(universe, spec.mortality if deaths else None, spec.markets, sample)
        job = partial(_vintage, refitter, spec, history)
        vintages = {each.year: each for each in mapper(job, range(years.start, years.stop + 1))}
        ratio = spec.funding_ratio or (fund.assets + insured_value(fund)) / fund.value()
        return cls(
            PastFund(fund, history, universe, vintages, ratio), spec, contenders, years, refitter
        )

    @cached_property
    def first(self) -> Start:
        return self.past.starts([self.years.start], len(self.years))[0]

    @cached_property
    def whole(self) -> dict[str, Ledger]:
        """The one walk through all the years, by contender."""
        return self.ledgers(self.first)

    @cached_property
    def afresh(self) -> dict[str, Floats]:
        """F′/F − 1 of today's fund in each year of history on its own, by contender.

        In the one walk the fund ages, and strategies drift to funding ratios so far apart that
        their risks differ for that reason alone. Here every year starts from the same fund.
        """
        walked = [self.ledgers(start) for start in self.past.starts(self.years, 1)]
        return {
            name: np.concatenate([changes(ledgers[name])[0] for ledgers in walked])
            for name in walked[0]
        }

    def rolling(self) -> dict[int, dict[str, Ledger]]:
        """Return the walks of `walk_years` by starting year: none, unless history is longer."""
        length = self.spec.walk_years
        if len(self.years) <= length:
            return {}
        starts = self.past.starts(self.years[: len(self.years) - length + 1], length)
        return {start.year: self.ledgers(start) for start in starts}

    def ledgers(self, start: Start) -> dict[str, Ledger]:
        found = {}
        for each in self.contenders:
            chooser = None
            if each.kind == "optimised" and isinstance(each.policy, Mix):
                ranges = self.spec.ranges(self.past.fund, each.policy)
                chooser = LeastRisk(each.policy, start.paths, self._news, ranges)
            try:
                found[each.name] = account(start.paths, each.policy, chooser)
            except InputError as error:
                raise error.at(f'"{each.name}" from {start.year}') from error
        return found

    def foreseen(self) -> dict[str, Floats]:
        """Return the funding ratios, (years + 1, paths), that the first year's model gave.

        The optimiser has none: its later choices rest on models that were yet to be fitted.
        """
        spec, start = self.spec, self.first
        model = self.refitter.model(_published(spec, self.past.history, start.year))
        years, universe = min(spec.fan_years, len(self.years)), self.past.universe
        blocks = [
            FundPaths.of(start.fund, universe.on(model.block(block, years)))
            for block in model.plan(spec.paths, spec.seed)
        ]
        return {
            each.name: np.hstack([project(b, each.policy).ratios[start.fund.basis] for b in blocks])
            for each in self.contenders
            if each.kind != "optimised"
        }

    @cached_property
    def _news(self) -> dict[int, News]:
        return {year: News.of(vintage) for year, vintage in self.past.vintages.items()}


def _published(spec: BacktestSpec, history: History, year: int) -> Published:
    return spec.schedule.as_of(history, year)


def _vintage(refitter: Refitter, spec: BacktestSpec, history: History, year: int) -> Vintage:
    return refitter.vintage(_published(spec, history, year))
