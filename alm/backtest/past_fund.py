"""Today's fund, set down in an earlier year and followed along history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from alm.backtest.deaths import PastDeaths
from alm.backtest.liabilities import Known, OneWalk, PastLiabilities, side_by_side
from alm.backtest.markets import Universe, past_path
from alm.backtest.published import History
from alm.backtest.vintages import Vintage
from alm.fund.fund import Fund
from alm.fund.holdings import BuyIn, IndexSwap, Insurance
from alm.fund.paths import FundPaths
from alm.liabilities.life_basis import LifeBasis
from alm.liabilities.own_risks import OwnRisks
from alm.liabilities.paths import LiabilityPaths
from alm.liabilities.valuer import Valuer
from alm.pricing.contract import Contract
from alm.pricing.market import Market
from scenarios.arrays import Floats
from scenarios.economy.curves import LONGEST_MATURITY
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import LAST_AGE
from scenarios.scenario_set import ScenarioSet

_PRICING_PATHS = 2_000


@dataclass(frozen=True, eq=False)
class Start:
    """The fund from the end of calendar `year`, and its one path.

    fund: as it then stood, for the model of the day. paths: what history did to it.
    """

    year: int
    fund: Fund
    paths: FundPaths


@dataclass(frozen=True, eq=False)
class PastFund:
    """`fund` with its members, its rules and `funding_ratio`, on any year's curve and forecast."""

    fund: Fund
    history: History
    universe: Universe
    vintages: Mapping[int, Vintage]
    funding_ratio: float

    def starts(self, years: Sequence[int], length: int) -> list[Start]:
        """Return a walk of `length` years from the end of each of `years`."""
        paths = [past_path(self.history, self.universe, year, year + length) for year in years]
        funds = [self._opened(path) for path in paths]
        if self._valuer is None:
            walked = [FundPaths.of(fund, path) for fund, path in zip(funds, paths, strict=True)]
        else:
            past = PastLiabilities(self._valuer, side_by_side(paths), *self._death_rates(years))
            walked = [
                _Walked(self._settled(fund, path), path, OneWalk(past, place))
                for place, (fund, path) in enumerate(zip(funds, paths, strict=True))
            ]
        return [Start(*each) for each in zip(years, funds, walked, strict=True)]

    @cached_property
    def _valuer(self) -> Valuer | None:
        """Today's, with today's ratios to the nation's death rates held for every year."""
        if not isinstance(today := self.fund.valuer, Valuer):
            return None
        table = _held_level(today.benefits.life_basis)
        return replace(
            today,
            benefits=replace(today.benefits, life_basis=table),
            groups={name: replace(each, life_basis=table) for name, each in today.groups.items()},
            parts=tuple(replace(each, life_basis=table) for each in today.parts),
            bases={
                name: replace(each, life_basis=each.life_basis and _held_level(each.life_basis))
                for name, each in today.bases.items()
            },
        )

    @cached_property
    def _deaths(self) -> PastDeaths | None:
        processes = [each.process for each in self.vintages.values() if each.process]
        return PastDeaths.of(processes, self.history.mortality) if processes else None

    def _death_rates(self, starts: Sequence[int]) -> tuple[Known, Known]:
        if (deaths := self._deaths) is None:
            unused = MortalityPaths.central(self.fund.mortality.process)
            return (lambda _: unused,) * 2
        shocked = deaths.shocked(np.ones(1))
        return cache(deaths.seen_from(starts)), cache(shocked.seen_from(starts))

    def _opened(self, path: ScenarioSet) -> Fund:
        """Return the fund at the start of `path`. It begins in whichever mix is walked."""
        fund = within_universe(self.fund, self.universe)
        # A fund that had bought out would show no risk, whichever hedge it had held.
        target = fund.target and replace(fund.target, settle=False)
        fund = replace(fund, weights=None, target=target, central=path.part(slice(None), 1))
        if self._valuer:
            process = self.vintages[path.year].process or self._valuer.process
            # History has no luck in the fund's own deaths, so the fan of the day has none either.
            valuer = replace(self._valuer, process=process, years=path.years, risks=OwnRisks())
            fund = replace(fund, valuer=valuer)
        assets = self.funding_ratio * fund.value() - insured_value(fund)
        if assets < 0:
            raise InputError(
                f"In {path.year}, the buy-ins would have been worth more than all the assets. "
                "Start at a higher funding ratio."
            )
        terms = {name: self._struck(fund, name) for name in fund.insurance}
        return replace(fund, assets=assets, insurance=terms)

    def _struck(self, fund: Fund, name: str) -> Insurance:
        """Return a contract at today's margin over the best estimate of the earlier day."""
        contract = self.fund.insurance[name]
        if isinstance(contract, BuyIn) and contract.price is not None and not contract.held:
            at_par = replace(contract, price=None, spread=0.0, premium=0.0)
            best_estimate = replace(self.fund, insurance={name: at_par}).price(name)
            contract = replace(at_par, premium=contract.price / best_estimate - 1)
        if isinstance(contract, IndexSwap):
            market = Market(fund.mortality.process, fund.today.curve, _PRICING_PATHS, 0)
            claim, margin = contract.contract.claim, contract.contract.loading
            contract = replace(contract, contract=Contract.at_loading(claim, market, margin))
        return fund.struck(name, contract)

    def _settled(self, fund: Fund, path: ScenarioSet) -> Fund:
        """Return the fund with its index swaps marked to market along history."""
        insurance = dict(fund.insurance)
        for name, swap in fund.insurance.items():
            if isinstance(swap, IndexSwap) and self._deaths:
                insurance[name] = _SettledSwap.of(swap, self._deaths, path)
        return replace(fund, insurance=insurance)


class _Walked(FundPaths):
    """A walk ends before today's fund runs off, so each of its years has a funding ratio."""

    @property
    def last_open_year(self) -> int:
        return self.scenarios.years


@dataclass(frozen=True, eq=False)
class _SettledSwap(IndexSwap):
    """An index swap whose `surprises` and `costs`, (years, 1), are those of one path of history."""

    surprises: Floats = field(default_factory=lambda: np.zeros(0))
    costs: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, swap: IndexSwap, deaths: PastDeaths, path: ScenarioSet) -> "_SettledSwap":
        """Each year's forecast is shifted as the price was. A year's shift runs off as its cost."""
        contract, claim = swap.contract, swap.contract.claim
        shifts = np.full(LONGEST_MATURITY, contract.shift)
        priced, after_a_year = (
            deaths.shocked(each, claim.population).seen_from([path.year])
            for each in (shifts, np.append(0.0, shifts[1:]))
        )

        def value(flows: Floats, year: int) -> float:
            discounts = path.curves.discount(year, claim.times[year:] - year)
            return float(np.sum((flows - contract.fixed_leg)[:, year:] * discounts))

        bills, (surprises, costs) = (
            np.exp(path.log_return("bills")[0]),
            np.zeros((2, path.years, 1)),
        )
        for year in range(min(path.years, len(claim.times))):
            before, after = claim.cash_flows(priced(year)), claim.cash_flows(priced(year + 1))
            expected = value(claim.cash_flows(after_a_year(year)), year) * bills[year]
            paid = after[0, year] - contract.fixed_leg[year]
            surprises[year] = value(after, year + 1) + paid - expected
            costs[year] = value(before, year) * bills[year] - expected
        terms = (contract, swap.members, swap.held, swap.units)
        return cls(*terms, swap.units * surprises, swap.units * costs)

    def gains(self, covered: LiabilityPaths, scenarios: ScenarioSet) -> dict[str, Floats]:
        return {"mortality": self.surprises}

    def charges(self, covered: LiabilityPaths) -> Floats:
        return self.costs


def insured_value(fund: Fund) -> float:
    """Return the value of the buy-ins that are held, on the leading basis."""
    return sum(fund.value(None, fund.group(name)) for name in fund.cover().buy_ins)


def within_universe(fund: Fund, universe: Universe) -> Fund:
    """Return the fund with no trading cost on an asset that history lacks."""
    if not isinstance(fund.trading_cost, Mapping):
        return fund
    return replace(fund, trading_cost={a: c for a, c in fund.trading_cost.items() if a in universe})


def _held_level(table: LifeBasis) -> LifeBasis:
    def today(ratios: Mapping[str, Floats]) -> dict[str, Floats]:
        return {sex: each.reshape(LAST_AGE, -1)[:, 0] for sex, each in ratios.items()}

    return LifeBasis(table.populations, today(table.ratios), today(table.before_retirement))
