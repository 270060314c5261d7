"""The longevity risk that a fund still bears, apart from every risk of markets.

Rates follow today's forwards, and each pension rises as it is expected to today. The trend, the
fund's own level and its sampling risk are those of its projection: one valuer draws them for both.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from alm.fund.holdings import IndemnityClaim
from alm.hedging.basis import BasisRisk
from alm.hedging.costs import Costs
from alm.liabilities.benefits import Benefits
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.own_risks import OwnRisks
from alm.liabilities.valuer import BEST_ESTIMATE, Valuer
from alm.liabilities.yearly_benefits import YearlyBenefits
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
class LongevityExposure:
    """Benefits at their best estimate. Amounts are present values on the curve of `today`.

    ```python
    risks = alm.OwnRisks(mortality_error=0.05, sampling=True)
    exposure = alm.LongevityExposure.of(benefits, model.process, today, risks=risks)
    ```

    masks: the members of each group. A group that has none is all the uninsured.
    basis: a gap that wanders between the fund's death rates and the nation's.
    """

    valuer: Valuer = field(repr=False)
    yearly: YearlyBenefits = field(repr=False)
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
    ) -> "LongevityExposure":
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
        return cls(valuer, YearlyBenefits.of(valuer.parts, today, True), today, masks, basis)

    @property
    def process(self) -> MortalityProcess:
        """The nation's."""
        return self.valuer.process

    @property
    def risks(self) -> OwnRisks:
        return self.valuer.risks

    @property
    def counted_risks(self) -> OwnRisks:
        """The `risks` that apply: benefits given as cash flows have no deaths to draw."""
        has_members = self.valuer.benefits.members is not None
        return replace(self.risks, sampling=self.risks.sampling and has_members)

    def under(self, process: MortalityProcess) -> "LongevityExposure":
        """Return the same members, if the nation's death rates follow another model."""
        return replace(self, valuer=self.valuer.under(process))

    def group(self, name: str | None = None) -> str | None:
        """Return the valuer's name for the members of a contract, or for all the uninsured."""
        return next((each for each in (name, UNINSURED) if each in self.masks), None)

    def members(self, name: str) -> NDArray[np.bool_]:
        """Return the mask of a contract's members; one true value stands for everyone."""
        return np.ones(1, bool) if (group := self.group(name)) is None else self.masks[group]

    def parts(self, name: str | None = None) -> list[int]:
        """Return the places of a contract's members, or of the uninsured, in the valuer's parts."""
        group = self.group(name)
        return list(range(len(self.valuer.parts)) if group is None else self.valuer.places[group])

    def liabilities(self, name: str | None = None) -> Liabilities:
        return self.valuer.liabilities(BEST_ESTIMATE, self.group(name))

    @property
    def whole(self) -> float:
        """Today's best estimate of all the benefits, those that are insured included."""
        return float(self._central.sum())

    def value(self, name: str | None = None) -> float:
        """Return today's best estimate, on the central forecast."""
        return float(self._central[self.parts(name)].sum())

    @cached_property
    def run_off(self) -> int:
        """The years until under 0.01% of the value is left, whose risk is then too small to see."""
        left = np.cumsum(self._central.sum(axis=0)[::-1])[::-1]
        return max(int(np.sum(left > 1e-4 * left[0])), 1)

    @cached_property
    def _central(self) -> Floats:
        """Today's value of each year's benefits on the central forecast, (parts, years)."""
        return self.yearly.follow(MortalityPaths.central(self.process), [0])[0][..., 0]

    def follow(
        self,
        national: MortalityPaths,
        block: Block | None,
        horizons: Iterable[int],
        *,
        own_risks: bool = True,
        basis: bool = True,
    ) -> Costs:
        """Return the benefits on the nation's paths, with the fund's own risks from `block`."""
        stops = sorted({min(year, self.run_off) for year in horizons})
        paths = national.known_at(stops[-1])
        if block and basis and self.basis:
            paths = self.basis.around(paths, block.rng("basis"))
        rng = block.rng("own deaths") if block and own_risks else None
        own = self.valuer.draw_own_risks(self.today, paths.paths, stops[-1], rng)
        return Costs(self.yearly, paths, stops, *own, self._central.sum(axis=1))

    def simulate(self, block: Block, horizons: Sequence[int]) -> Costs:
        """Return the costs on a block of paths of mortality alone, with every risk."""
        years = min(max(horizons), self.run_off)
        return self.follow(MortalityPaths.simulate(self.process, block, years), block, horizons)

    def deviations(self, name: str | None, seed: int, source: str = "sampling") -> Floats:
        """Return the deviation of each year's surprise, from the risks up to `source`, (years,).

        "trend" is the nation's alone, without the fund's gap from it.
        """
        exposure = self._as_nation if source == "trend" else self
        losses = exposure._capital(seed).losses(self.parts(name), source)
        deviations: Floats = np.diff(losses, axis=0, prepend=0.0).std(axis=1, ddof=1)
        return deviations

    def cost_of_capital(
        self, name: str | None, seed: int, source: str = "sampling", years: int | None = None
    ) -> float:
        """Return the cost of holding capital against the surprises of the first `years`:

            6% × Σₜ 2.58 σₜ × D(t) / D(t − 1),  as a share of today's value,

        where σₜ is the deviation of year t's surprise in today's money, and D the discount factor.
        """
        deviations = self.deviations(name, seed, source)[:years]
        discounts = self.today.curve.discount(np.arange(len(deviations) + 1))
        capital = _ONE_IN_200 * deviations @ (discounts[1:] / discounts[:-1])
        return float(COST_OF_CAPITAL * capital / self.value(name))

    @cached_property
    def _as_nation(self) -> "LongevityExposure":
        return replace(self, basis=None) if self.basis else self

    def _capital(self, seed: int) -> Costs:
        if seed not in self._capital_paths:
            block = Block(seed, "capital", 0, _CAPITAL_PATHS)
            self._capital_paths[seed] = self.simulate(block, range(1, self.run_off + 1))
        return self._capital_paths[seed]

    @cached_property
    def _capital_paths(self) -> dict[int, Costs]:
        return {}

    def claim(self, name: str | None = None, seed: int = 1) -> IndemnityClaim:
        """Return the floating leg of a swap on a group, or on all the uninsured, with its risks."""
        liabilities = self.liabilities(name)
        if not (self.risks.mortality_error or self.risks.sampling):
            return IndemnityClaim(liabilities, self.today)
        costs, rest = self._capital(seed), (0, liabilities.years - self.run_off)
        real, mean = (costs.paid(self.parts(name), source) for source in ("sampling", "trend"))
        ratios = np.divide(real, mean, np.ones_like(real), where=mean > 1e-9 * mean.max())
        own = OwnLives(
            np.pad(ratios.T, ((0, 0), rest), constant_values=1.0),
            np.pad(self.deviations(name, seed, "trend"), rest),
            np.pad(self.deviations(name, seed), rest),
        )
        return IndemnityClaim(liabilities, self.today, own)
