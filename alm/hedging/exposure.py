"""The longevity risk that a fund still bears, apart from every risk of markets.

Rates follow today's forwards, and each pension rises as it is expected to today. The trend, the
fund's own level and its sampling risk are those of its projection: one valuer draws them for both.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from alm.fund.holdings import IndemnityClaim
from alm.hedging.basis import BasisRisk
from alm.liabilities.benefits import Benefits
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.own_risks import OwnRisks
from alm.liabilities.paths import LONGEVITY_RISKS, BookPaths, central_path
from alm.liabilities.valuer import BEST_ESTIMATE, Valuer
from alm.pricing.claim import OwnLives
from scenarios.arrays import Floats
from scenarios.blocks import Block
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths
from scenarios.mortality.process import MortalityProcess

UNINSURED = ":uninsured"
"""The group of members whom nothing that the fund holds covers."""

COST_OF_CAPITAL = 0.06
"""A year, as in Solvency II's risk margin (Delegated Regulation (EU) 2015/35, Article 39)."""

_ONE_IN_200 = NormalDist().inv_cdf(0.995)
_CAPITAL_PATHS = 1_000
"""The cost of capital adds up many years' deviations, so their errors average out."""


@dataclass(frozen=True)
class Exposure:
    """Benefits at their best estimate. Amounts are present values on the curve of `today`.

    ```python
    exposure = alm.Exposure.of(benefits, model.process, today, risks=alm.OwnRisks(0.05, True))
    ```

    masks: the members of each group. A group that has none is all the uninsured.
    basis: a gap that wanders between the fund's death rates and the nation's.
    """

    valuer: Valuer
    today: Conditions
    masks: Mapping[str, NDArray[np.bool_]]
    basis: BasisRisk | None = None

    @classmethod
    def of(
        cls,
        benefits: Benefits,
        process: MortalityProcess,
        today: Conditions,
        *,
        risks: OwnRisks | None = None,
        groups: Mapping[str, NDArray[np.bool_]] | None = None,
        insured: NDArray[np.bool_] | None = None,
        basis: BasisRisk | None = None,
    ) -> "Exposure":
        """`groups` are the members whom contracts on offer would cover, by the contracts' names.

        `insured` are those whose risk a buy-in or a swap has removed already. Each is a mask.
        """
        if not benefits.responds_to_longevity:
            raise InputError(
                "These benefits do not depend on survival, so there is nothing to hedge."
            )
        masks = dict(groups or {})
        if insured is not None:
            if insured.all():
                raise InputError("Every member is insured already, so there is nothing to hedge.")
            if twice := [name for name, mask in masks.items() if (mask & insured).any()]:
                raise InputError(
                    f'"{twice[0]}" would cover some lives twice, as they are insured already. '
                    "Give it members who are not."
                )
            masks[UNINSURED] = ~insured
        valuer = Valuer.fit(benefits, {}, process, benefits.years, masks, risks=risks)
        return cls(valuer, today, masks, basis)

    @property
    def process(self) -> MortalityProcess:
        """The nation's."""
        return self.valuer.process

    @property
    def risks(self) -> OwnRisks:
        return self.valuer.risks

    def under(self, process: MortalityProcess) -> "Exposure":
        """Return the same members, if the nation's death rates follow another model."""
        return replace(self, valuer=self.valuer.under(process))

    def group(self, name: str | None = None) -> str | None:
        """Return the valuer's name for the members of a contract, or for all the uninsured."""
        return next((each for each in (name, UNINSURED) if each in self.masks), None)

    def members(self, name: str) -> NDArray[np.bool_]:
        """Return the mask of a contract's members; one true value stands for everyone."""
        return np.ones(1, bool) if (group := self.group(name)) is None else self.masks[group]

    def liabilities(self, name: str | None = None) -> Liabilities:
        return self.valuer.liabilities(BEST_ESTIMATE, self.group(name))

    def value(self, name: str | None = None) -> float:
        """Return today's best estimate, on the central forecast."""
        if (group := self.group(name)) not in self._values:
            self._values[group] = self.valuer.value(self.today, BEST_ESTIMATE, group)
        return self._values[group]

    @cached_property
    def _values(self) -> dict[str | None, float]:
        return {}

    @cached_property
    def run_off(self) -> int:
        """The years until under 0.01% of the value is left, whose risk is then too small to see."""
        liabilities = self.liabilities()
        values = liabilities.payment_values(MortalityPaths.central(self.process), self.today)
        left = np.cumsum(values[::-1])[::-1][:: liabilities.timing.parts]
        return max(int(np.sum(left > 1e-4 * left[0])), 1)

    def follow(
        self, national: MortalityPaths, block: Block, *, own_risks: bool = True, basis: bool = True
    ) -> "Costs":
        """Return what the benefits cost on the nation's paths, with the fund's own risks drawn."""
        valuer, paths = self.valuer, national.known_at(self.run_off)
        if basis and self.basis:
            valuer, paths = self._with_gap, self.basis.around(paths, block.rng("basis"))
        rng = block.rng("own deaths") if own_risks else None
        return Costs(self, valuer.follow_deaths(paths, self.today, rng))

    def simulate(self, block: Block, years: int) -> "Costs":
        """Return the costs on a block of paths of mortality alone, with every risk."""
        return self.follow(MortalityPaths.simulate(self.process, block, years), block)

    def central(self, years: int) -> "Costs":
        """Return the one path with no surprises."""
        paths = central_path(self.process, min(years, self.run_off))
        return Costs(self, self.valuer.follow_deaths(paths, self.today))

    @cached_property
    def _with_gap(self) -> Valuer:
        return self.valuer.under(self.basis.added_to(self.process)) if self.basis else self.valuer

    def capital(self, seed: int) -> "Costs":
        """Return the paths from which `Costs.cost_of_capital` is taken."""
        return self.simulate(Block(seed, "capital", 0, _CAPITAL_PATHS), self.run_off)

    def claim(self, name: str | None = None, seed: int = 1) -> IndemnityClaim:
        """Return the floating leg of a swap on a group, or on all the uninsured, with its risks."""
        liabilities, group = self.liabilities(name), self.group(name)
        if not (self.risks.mortality_error or self.risks.sampling):
            return IndemnityClaim(liabilities, self.today)
        block, rest = (
            Block(seed, "capital", 0, _CAPITAL_PATHS),
            (0, liabilities.years - self.run_off),
        )
        national = MortalityPaths.simulate(self.process, block, self.run_off)
        costs = self.follow(national, block)
        expected = self.follow(national, block, own_risks=False, basis=False)
        real, mean = (
            each.book.of(BEST_ESTIMATE, group).benefits.sum(axis=1) for each in (costs, expected)
        )
        ratios = np.divide(real, mean, np.ones_like(real), where=mean > 0)
        own = OwnLives(
            np.pad(ratios.T, ((0, 0), rest), constant_values=1.0),
            np.pad(costs.deviations(name, ["trend"]), rest),
            np.pad(costs.deviations(name), rest),
        )
        return IndemnityClaim(liabilities, self.today, own)


@dataclass(frozen=True)
class Costs:
    """The benefits on a block of paths. `name` picks a contract's members, as in `Exposure`."""

    exposure: Exposure
    book: BookPaths

    def surprises(self, name: str | None = None) -> Mapping[str, Floats]:
        """Return today's value of each year's surprise, by source; each (years, paths)."""
        if (group := self.exposure.group(name)) not in self._surprises:
            paths = self.book.of(BEST_ESTIMATE, group)
            discounts = self.exposure.today.curve.discount(np.arange(1, len(paths.bills) + 1))
            self._surprises[group] = {
                risk: discounts[:, None] * paths.surprises[risk] for risk in LONGEVITY_RISKS
            }
        return self._surprises[group]

    @cached_property
    def _surprises(self) -> dict[str | None, dict[str, Floats]]:
        return {}

    def owed(self, name: str | None = None) -> Floats:
        """Return the value at the end of years 1, 2, …, in the money of then; (years, paths)."""
        return self.book.of(BEST_ESTIMATE, self.exposure.group(name)).values[1:]

    def loss(
        self, year: int, name: str | None = None, sources: Collection[str] = LONGEVITY_RISKS
    ) -> Floats:
        """Return benefits paid until `year`, plus the value then of the rest, less today's."""
        surprises = self.surprises(name)
        loss: Floats = np.sum([surprises[each][:year].sum(axis=0) for each in sources], axis=0)
        return loss

    def deviations(
        self, name: str | None = None, sources: Collection[str] = LONGEVITY_RISKS
    ) -> Floats:
        """Return the standard deviation of each year's surprise, shape (years,)."""
        surprises = self.surprises(name)
        deviations: Floats = np.sum([surprises[each] for each in sources], axis=0).std(
            axis=1, ddof=1
        )
        return deviations

    def cost_of_capital(
        self,
        name: str | None = None,
        sources: Collection[str] = LONGEVITY_RISKS,
        years: int | None = None,
    ) -> float:
        """Return the cost of holding capital against the surprises of the first `years`:

            6% × Σₜ 2.58 σₜ × D(t) / D(t − 1),  as a share of today's value,

        where σₜ is the deviation of year t's surprise in today's money, and D the discount factor.
        """
        deviations = self.deviations(name, sources)[:years]
        discounts = self.exposure.today.curve.discount(np.arange(len(deviations) + 1))
        capital = _ONE_IN_200 * deviations @ (discounts[1:] / discounts[:-1])
        return float(COST_OF_CAPITAL * capital / self.exposure.value(name))
