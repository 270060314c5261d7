"""A fund's longevity risk and the contracts on offer, valued on the same paths."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from alm.fund.holdings import IndemnityClaim
from alm.hedging.costs import Costs
from alm.hedging.exposure import LongevityExposure
from alm.hedging.key_durations import exposures_of, level_ratios, matching_ratios
from alm.hedging.outcomes import HedgeOutcomes
from alm.liabilities.paths import central_path
from alm.pricing.contract import Contract, forecast_flows
from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess


@dataclass(frozen=True)
class HedgeProblem:
    """An `exposure` to be hedged until `horizon`, with the contracts that are `offered`, by name.

    ```python
    swap = alm.Contract.at_loading(alm.SurvivorSwap("male", 70, 25), market, 0.01)
    alm.design_hedge(alm.HedgeProblem(exposure, {"index": swap}, horizon=10))["hedge_verdict"]
    ```

    An indemnity swap covers the exposure's group of its own name, or else all the uninsured, and
    its notional is the best estimate of their benefits. Other contracts follow the nation.
    alternatives: whether swaps on overlapping groups are all kept, to be judged one at a time.
    struck_under: the model that priced the contracts, if it is not the exposure's.
    """

    exposure: LongevityExposure
    offered: Mapping[str, Contract]
    horizon: int = 10
    alternatives: bool = False
    struck_under: MortalityProcess | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not self.offered:
            raise InputError("There is nothing to hedge with. Offer at least one contract.")
        if self.horizon < 1:
            raise InputError(f"A hedge needs a horizon of at least 1 year, not {self.horizon}.")
        for name, each in self.offered.items():
            if isinstance(each.claim, IndemnityClaim):
                pays, owed = (
                    each.claim.liabilities.benefits,
                    self.exposure.liabilities(name).benefits,
                )
                if not np.isclose(pays.book.pensions.sum(), owed.book.pensions.sum()):
                    raise InputError(
                        f'"{name}" pays other benefits than those that it would hedge. '
                        "Give the exposure a group of that name, with the swap's members."
                    )

    @property
    def process(self) -> MortalityProcess:
        return self.exposure.process

    @property
    def present_value(self) -> float:
        return self.exposure.value()

    def under(self, process: MortalityProcess) -> "HedgeProblem":
        """Return the problem if another model is right. What was agreed stays as it is."""
        return replace(self, exposure=self.exposure.under(process), struck_under=self.process)

    @cached_property
    def passed_over(self) -> dict[str, str]:
        """Each indemnity swap that shares lives with one of no higher a fee, and that one."""
        swaps = [n for n, each in self.offered.items() if isinstance(each.claim, IndemnityClaim)]
        kept: list[str] = []
        passed = {}
        for name in sorted(swaps, key=lambda name: self.offered[name].loading):
            if rivals := [each for each in kept if self._clash(name, each)]:
                passed[name] = rivals[0]
            else:
                kept.append(name)
        return passed

    def _clash(self, first: str, second: str) -> bool:
        one, other = (self.exposure.members(name) for name in (first, second))
        return np.array_equal(one, other) or (not self.alternatives and bool((one & other).any()))

    @cached_property
    def contracts(self) -> dict[str, Contract]:
        """The contracts that may be held together."""
        return {name: each for name, each in self.offered.items() if name not in self.passed_over}

    @property
    def names(self) -> list[str]:
        return list(self.contracts)

    @property
    def indemnities(self) -> list[str]:
        return [n for n, each in self.contracts.items() if isinstance(each.claim, IndemnityClaim)]

    @property
    def index_contracts(self) -> dict[str, Contract]:
        return {name: each for name, each in self.contracts.items() if name not in self.indemnities}

    @property
    def lifetime(self) -> int:
        """The year by which the benefits and every contract have run off."""
        terms = (len(contract.claim.times) for contract in self.index_contracts.values())
        return max([self.exposure.run_off, self.horizon, *terms])

    @cached_property
    def sizes(self) -> "pd.Series[float]":
        """The notional that each contract is written for."""
        sizes = {
            name: getattr(each.claim, "notional", 1.0) for name, each in self.contracts.items()
        }
        covered = {name: self.contracts[name].best_estimate for name in self.indemnities}
        return pd.Series(sizes | covered, dtype=float)

    @cached_property
    def costs(self) -> "pd.Series[float]":
        """Price less best estimate, for a notional of 1."""
        return pd.Series({name: each.premium for name, each in self.contracts.items()}) / self.sizes

    @cached_property
    def ceilings(self) -> dict[str, float]:
        """The most of each swap on some of the members: more would cover their lives twice."""
        everyone = self.exposure.group()
        return {n: self.sizes[n] for n in self.indemnities if self.exposure.group(n) != everyone}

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

    def covers(self, notionals: "pd.Series[float]") -> "pd.Series[float]":
        """Return the value of the benefits that each position covers.

        That is an indemnity swap's notional, and another's hedge ratio times all the benefits.
        """
        by_ratio = self.hedge_ratios(notionals) * self.present_value
        return notionals.where(notionals.index.isin(self.indemnities), by_ratio)

    def covered(self, notionals: "pd.Series[float]") -> float:
        """Return the value of the benefits that a hedge covers: what its fee is a share of."""
        return float(self.covers(notionals).sum())

    def used_share(self, notionals: "pd.Series[float]") -> float:
        """Return the share of a hedge's fee that buys cover up to the horizon.

        The rest is still in the hedge's value then.
        """
        fees = self._fees.to_numpy()[:, [self.names.index(name) for name in notionals.index]]
        whole, left = np.abs(fees) @ np.abs(notionals.to_numpy())
        return float(1 - left / whole) if whole else 1.0

    def simulate(
        self, block: Block, lifetime: bool = False, *, own_risks: bool = True, basis: bool = True
    ) -> HedgeOutcomes:
        """Return value at the horizon, or else lifetime cash flows.

        Without `own_risks`, the fund's level is known and its deaths are those expected.
        """
        year = self.lifetime if lifetime else self.horizon
        national = MortalityPaths.simulate(self.process, block, year)
        costs = self.exposure.follow(national, block, [year], own_risks=own_risks, basis=basis)
        return self._on(costs, self._index_gains(national, year), year)

    def layers(self, block: Block, lifetime: bool = False) -> dict[str, HedgeOutcomes]:
        """Return value at the horizon as each source of risk is added; "sampling" has them all.

        With `lifetime`, "cash-flows" holds the lifetime cash flows of the same paths.
        """
        exposure, year = self.exposure, self.horizon
        last = self.lifetime if lifetime else year
        national = MortalityPaths.simulate(self.process, block, last)
        costs = as_nation = exposure.follow(national, block, [year, last])
        if exposure.basis:
            as_nation = exposure.follow(national, None, [year])
        gains = self._index_gains(national, year)
        layers = {
            "trend": self._on(as_nation, gains, year, "trend"),
            "basis": self._on(costs, gains, year, "trend"),
        }
        if exposure.risks.mortality_error:
            layers["level"] = self._on(costs, gains, year, "level")
        layers["sampling"] = self._on(costs, gains, year)
        if lifetime:
            gains = self._index_gains(national, self.lifetime)
            layers["cash-flows"] = self._on(costs, gains, self.lifetime)
        return layers

    def settle(self, paths: MortalityPaths, own: MortalityPaths | None = None) -> HedgeOutcomes:
        """Return value at the horizon on given paths of the nation and the fund; none is drawn."""
        year, exposure = self.horizon, self.exposure
        by_part = exposure.yearly.follow((own or paths).known_at(year), [year])[0].sum(axis=1)
        values = {
            name: by_part[exposure.parts(name)].sum(axis=0) for name in (None, *self.indemnities)
        }
        return self._outcomes(values, self._index_gains(paths, year), year)

    def _on(
        self,
        costs: Costs,
        gains: dict[str, Floats],
        year: int,
        source: str = "sampling",
    ) -> HedgeOutcomes:
        values = {
            name: self.exposure.value(name) + costs.loss(year, self.exposure.parts(name), source)
            for name in (None, *self.indemnities)
        }
        return self._outcomes(values, gains, year)

    def _outcomes(
        self, values: Mapping[str | None, Floats], gains: dict[str, Floats], year: int
    ) -> HedgeOutcomes:
        """An indemnity swap is worth its members' benefits, plus the fee that is not used up."""
        for name in self.indemnities:
            unused = self._unused_fees[name] if year == self.horizon else 0.0
            gains = {**gains, name: values[name] + unused - self.contracts[name].price}
        by_name = pd.DataFrame(gains, range(len(values[None])), self.names, dtype=float)
        return HedgeOutcomes(values[None], by_name / self.sizes)

    def _index_gains(self, paths: MortalityPaths, year: int) -> dict[str, Floats]:
        gains = {name: each.gain(paths, year) for name, each in self.index_contracts.items()}
        if self.struck_under and year == self.horizon:
            # A price of risk is in units of one model's shocks. The money agreed does not change.
            for name, each in self.index_contracts.items():
                gains[name] += self._unused_fees[name] - _fee(each, self.process, year, each.shift)
        return gains

    @cached_property
    def _unused_fees(self) -> dict[str, float]:
        process = self.struck_under or self.process
        return {
            n: _fee(each, process, self.horizon, each.shift) for n, each in self.contracts.items()
        }

    @cached_property
    def _fees(self) -> pd.DataFrame:
        """The fee in each contract's value today and at the horizon, for a notional of 1.

        One that is sold at best estimate gets a small price of risk, so that it has such a share.
        """
        fees = {}
        for name, contract in self.contracts.items():
            shift = max(contract.shift, 0.1, key=abs)
            fees[name] = [_fee(contract, self.process, year, shift) for year in (0, self.horizon)]
        return pd.DataFrame(fees) / self.sizes

    @cached_property
    def _exposures(self) -> Floats:
        return exposures_of(self.exposure.liabilities(), self.exposure.today, self.process)

    @cached_property
    def _ratios(self) -> "pd.Series[float]":
        ratios = level_ratios(self._exposures, self.process, self.index_contracts)
        ratios = ratios.reindex(self.names, fill_value=1.0)
        for name in self.ceilings:
            own = exposures_of(self.exposure.liabilities(name), self.exposure.today, self.process)
            ratios[name] = own.sum() / self._exposures.sum()
        return ratios


def _fee(contract: Contract, process: MortalityProcess, year: int, shift: float) -> float:
    """Return what a price of risk of `shift` still adds to a contract's value at `year`."""
    central = central_path(process, year)
    loaded, fair = (forecast_flows(contract.claim, central, year, s)[0] for s in (shift, 0.0))
    return float((loaded - fair) @ contract.discounts)
