"""From a study's [fund] to its liabilities, mixes and model."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from alm.analyses.liabilities import ValuedBook
from alm.fund.model import FundModel
from alm.fund.policy import Contributions, Glide, Mix
from alm.fund.swap import IndemnityClaim, IndemnitySwap, IndexSwap, LongevitySwap
from alm.liabilities.conditions import Conditions
from alm.liabilities.liabilities import Liabilities
from alm.liabilities.revaluer import BASIS
from alm.liabilities.valuer import Valuer
from alm.study.keys.fund import FundKeys
from alm.study.sections.liabilities import build_book
from scenarios.errors import InputError
from scenarios.mortality.paths import MortalityPaths

if TYPE_CHECKING:
    from alm.study.run import Run

_SWAPS = ("indemnity-swap", "survivor-swap")


@dataclass(frozen=True)
class Fund:
    """A study's fund at year 0. `mortality` and `conditions` are its one central path.

    `scale` is what the benefits were multiplied by to meet the actuary's figure. It is in
    `liabilities` already; `members` are as they were read.
    """

    run: "Run" = field(repr=False)
    keys: FundKeys
    liabilities: Liabilities
    mortality: MortalityPaths
    conditions: Conditions
    present_value: float
    scale: float
    book: ValuedBook

    @property
    def members(self) -> pd.DataFrame | None:
        return self.run.inputs.members

    @property
    def assets(self) -> float | None:
        return self.keys.assets

    @cached_property
    def mixes(self) -> dict[str, Mix]:
        return {name: self._mix(name) for name in self.keys.mixes}

    @property
    def current(self) -> str | None:
        """The name of the mix that the fund holds today."""
        return "current" if "current" in self.mixes else next(iter(self.mixes), None)

    @property
    def swap_name(self) -> str | None:
        """The instrument through which mixes hedge longevity."""
        return next((each.name for each in self.run.study.instruments if each.kind in _SWAPS), None)

    @cached_property
    def model(self) -> FundModel:
        if self.assets is None:
            raise InputError("[fund]: this needs the value of the fund's assets. Give assets.")
        study, process, paid_in = self.run.study, self.mortality.process, self.keys.contributions
        years = max(
            study.years,
            *(study.allocation.horizons if study.allocation else []),
            study.hedge.horizon if study.hedge else 0,
        )
        bases, exact = {BASIS: self.liabilities.valuation}, self.keys.exact_revaluation
        return FundModel(
            self.liabilities,
            Valuer.fit(self.liabilities.benefits, bases, process, years, exact=exact),
            self.conditions,
            self.assets,
            self.run.central.durations,
            self.keys.fees,
            Contributions(**paid_in.model_dump()) if paid_in else Contributions(),
            self._swap(years),
        )

    def _mix(self, name: str) -> Mix:
        keys, glide = self.keys.mixes[name], None
        if move := keys.glide:
            glide = Glide(self._mix(move.to), move.from_funding, move.to_funding, move.reversible)
        return Mix(keys.weights, keys.rate_hedge, keys.inflation_hedge, keys.longevity_hedge, glide)

    def _swap(self, years: int) -> LongevitySwap | None:
        if (name := self.swap_name) is None or not self.liabilities.responds_to_longevity:
            return None
        contract = self.run.instruments.contract(name)
        fund = (self.liabilities, self.mortality.process, self.conditions)
        try:
            if isinstance(contract.claim, IndemnityClaim):
                return IndemnitySwap.at_premium(contract.loading, *fund, years)
            return IndexSwap.matching(contract, *fund)
        except InputError as error:
            raise error.at(f'[[instruments]] "{name}"') from error


def build_fund(run: "Run") -> Fund:
    if (keys := run.study.fund) is None:
        raise InputError("This needs the fund's members or cash flows. Add a [fund] section.")
    book = build_book(keys, run.inputs, run.mortality, run.market_model)
    return Fund(
        run,
        keys,
        book.liabilities,
        book.mortality,
        book.today,
        book.present_value,
        book.scale,
        book,
    )


def indemnity_claim(run: "Run", _: object) -> IndemnityClaim:
    """Return the floating leg of a swap on the fund's own benefits."""
    if not run.fund.liabilities.responds_to_longevity:
        raise InputError(
            "An indemnity swap needs benefits that respond to longevity. "
            "Under [fund], give average_age beside cash_flows."
        )
    return IndemnityClaim(run.fund.liabilities, run.fund.conditions)
