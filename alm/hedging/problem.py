"""A fund's liabilities and the contracts on offer, valued on the same paths and today's curve."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from alm.fund.holdings import IndemnityClaim
from alm.hedging.basis import BasisRisk
from alm.hedging.key_durations import exposures_of, level_ratios, matching_ratios
from alm.hedging.outcomes import HedgeOutcomes
from alm.hedging.own_deaths import Chance, OwnDeaths
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.pricing.contract import Contract, forecast_flows
from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

SOURCES = ("trend", "basis", "sampling")


@dataclass(frozen=True)
class Draw:
    """Paths of the nation's death rates, of the fund's, and of the luck in the fund's deaths."""

    national: MortalityPaths
    own: MortalityPaths
    chance: Chance


@dataclass(frozen=True)
class HedgeProblem:
    """Every amount is a present value on the curve of `conditions`, with no discount spread.

    indemnity: the name of the one contract, if any, that pays the fund's own benefits. Its
    notional is the best estimate of the benefits covered. The others follow the nation.
    """

    liabilities: Liabilities
    conditions: Conditions
    process: MortalityProcess
    offered: Mapping[str, Contract]
    horizon: int
    basis: BasisRisk | None = None
    deaths: OwnDeaths | None = None

    def __post_init__(self) -> None:
        if not self.liabilities.responds_to_longevity:
            raise InputError(
                "These cash flows do not depend on survival, so there is nothing to hedge. "
                "Give average_age under [fund], or members."
            )
        if self.liabilities.discount_spread:
            raise InputError(
                "A hedge is judged on the curve that prices its contracts. "
                "Give the liabilities with a discount_spread of 0."
            )
        if not self.offered:
            raise InputError("There is nothing to hedge with. Add [[instruments]].")
        if self.horizon < 1:
            raise InputError(f"A hedge needs a horizon of at least 1 year, not {self.horizon}.")

    @cached_property
    def _swaps(self) -> list[str]:
        swaps = [n for n, each in self.offered.items() if isinstance(each.claim, IndemnityClaim)]
        return sorted(swaps, key=lambda name: self.offered[name].price)

    @property
    def indemnity(self) -> str | None:
        return next(iter(self._swaps), None)

    @property
    def passed_over(self) -> dict[str, str]:
        return dict.fromkeys(self._swaps[1:], self.indemnity or "")

    @property
    def contracts(self) -> dict[str, Contract]:
        return {name: each for name, each in self.offered.items() if name not in self.passed_over}

    @property
    def names(self) -> list[str]:
        return list(self.contracts)

    @property
    def lifetime(self) -> int:
        """The year of the last payment, by the fund or by any contract."""
        terms = (len(contract.claim.times) for contract in self.contracts.values())
        return max([self.liabilities.years, *terms])

    @cached_property
    def present_value(self) -> float:
        return float(self._value(MortalityPaths.central(self.process), 0)[0])

    @cached_property
    def sizes(self) -> "pd.Series[float]":
        """The notional that each contract is written for."""
        sizes = {
            name: each.best_estimate
            if name == self.indemnity
            else getattr(each.claim, "notional", 1.0)
            for name, each in self.contracts.items()
        }
        return pd.Series(sizes, dtype=float)

    @cached_property
    def costs(self) -> "pd.Series[float]":
        """Price less best estimate, for a notional of 1."""
        return pd.Series({name: each.premium for name, each in self.contracts.items()}) / self.sizes

    @property
    def index_contracts(self) -> dict[str, Contract]:
        return {name: each for name, each in self.contracts.items() if name != self.indemnity}

    @cached_property
    def key_notionals(self) -> "pd.Series[float]":
        """The match of the key q-durations, by the index contracts that gain from longer lives."""
        useful = {n: each for n, each in self.index_contracts.items() if self._ratios[n] > 0}
        if not useful:
            raise InputError(
                "No instrument gains when death rates fall, so no key q-duration can be matched. "
                "Add a q-forward, a survivor swap or a survivor bond."
            )
        ratios = matching_ratios(self._exposures, self.process, useful)
        return ratios * (self.sizes / self._ratios)[ratios.index]

    def hedge_ratios(self, notionals: "pd.Series[float]") -> "pd.Series[float]":
        """Return each position's share of the fund's exposure to a fall in all death rates."""
        # Adding zero turns the −0.0 of an unheld, wrong-way instrument into 0.0.
        return notionals * (self._ratios / self.sizes)[notionals.index] + 0.0

    def cost(self, notionals: "pd.Series[float]") -> float:
        """Return what a hedge is expected to cost over its whole life."""
        return float(self.costs[notionals.index] @ notionals)

    def covered(self, notionals: "pd.Series[float]") -> float:
        """Return the value of the liabilities that a hedge covers: what its fee is a share of."""
        whole = self.sizes.where(self.sizes.index == self.indemnity, self.present_value)
        return float(self.hedge_ratios(notionals) @ whole[notionals.index])

    def simulate(self, block: Block, lifetime: bool = False) -> HedgeOutcomes:
        """Return value at the horizon, or else lifetime cash flows, with every source of risk."""
        year = self.lifetime if lifetime else self.horizon
        draw = self.draw(MortalityPaths.simulate(self.process, block, year), block)
        own = self._value(draw.own, year) + draw.chance.at(year)
        return self._outcomes(own, self._index_gains(draw.national, year), year)

    def layers(self, block: Block, national: MortalityPaths | None = None) -> list[HedgeOutcomes]:
        """Return value at the horizon as each of SOURCES is added in turn; the last has all."""
        year = self.horizon
        draw = self.draw(national or MortalityPaths.simulate(self.process, block, year), block)
        trend = self._value(draw.national, year)
        own = self._value(draw.own, year) if self.basis else trend
        gains = self._index_gains(draw.national, year)
        return [self._outcomes(v, gains, year) for v in (trend, own, own + draw.chance.at(year))]

    def settle(self, paths: MortalityPaths, own: MortalityPaths | None = None) -> HedgeOutcomes:
        """Return value at the horizon on given paths of the nation and the fund; none is drawn."""
        year = self.horizon
        return self._outcomes(self._value(own or paths, year), self._index_gains(paths, year), year)

    def draw(self, national: MortalityPaths, block: Block) -> Draw:
        """Add the fund's own death rates and deaths to the nation's paths."""
        own = self.basis.around(national, block.rng("basis")) if self.basis else national
        if self.deaths is None:
            return Draw(national, own, Chance(*np.zeros((2, own.years + 1, 1))))
        return Draw(national, own, self.deaths.draw(own, own.years, block.rng("deaths")))

    def used_share(self, notionals: "pd.Series[float]") -> float:
        """Return the share of a hedge's fee that buys cover up to the horizon.

        The rest is still in the hedge's value then.
        """
        whole, left = self._fees[notionals.index].abs() @ notionals.abs()
        return float(1 - left / whole) if whole else 1.0

    @cached_property
    def _fees(self) -> pd.DataFrame:
        """The fee in each contract's value today and at the horizon, for a notional of 1.

        One that is sold at best estimate gets a small price of risk, so that it has such a share.
        """
        fees = {}
        for name, contract in self.contracts.items():
            shift = max(contract.shift, 0.1, key=abs)
            fees[name] = [self._fee(contract, year, shift) for year in (0, self.horizon)]
        return pd.DataFrame(fees) / self.sizes

    def _fee(self, contract: Contract, year: int, shift: float) -> float:
        """Return what a price of risk of `shift` still adds to a contract's value at `year`."""
        calm = MortalityPaths(self.process, np.zeros((1, year + 1, len(self.process.labels))))
        loaded, fair = (forecast_flows(contract.claim, calm, year, s)[0] for s in (shift, 0.0))
        return float((loaded - fair) @ contract.discounts)

    @cached_property
    def _exposures(self) -> Floats:
        return exposures_of(self.liabilities, self.conditions, self.process)

    @cached_property
    def _ratios(self) -> "pd.Series[float]":
        ratios = level_ratios(self._exposures, self.process, self.index_contracts)
        return ratios.reindex(self.names, fill_value=1.0)

    @cached_property
    def _unused_fee(self) -> float:
        swap = self.contracts[self.indemnity or ""]
        return self._fee(swap, self.horizon, swap.shift)

    def _value(self, paths: MortalityPaths, year: int) -> Floats:
        return self.liabilities.present_value(paths.known_at(year), self.conditions)

    def _index_gains(self, paths: MortalityPaths, year: int) -> dict[str, Floats]:
        return {name: each.gain(paths, year) for name, each in self.index_contracts.items()}

    def _outcomes(self, liabilities: Floats, gains: dict[str, Floats], year: int) -> HedgeOutcomes:
        if self.indemnity is not None:
            # Valued as the liabilities are, plus the part of its fee that is not yet used up.
            price = self.contracts[self.indemnity].price
            unused = self._unused_fee if year == self.horizon else 0.0
            gains = {**gains, self.indemnity: liabilities + unused - price}
        by_name = pd.DataFrame(gains, range(len(liabilities)), self.names, dtype=float)
        return HedgeOutcomes(liabilities, by_name / self.sizes)
