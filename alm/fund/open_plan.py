"""An open plan, from its actuary's projection. Its flows are taken as given, in mid-year."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from alm.fund.amortisation import Amortisation
from alm.fund.sponsor import Account
from alm.liabilities.paths import RISKS, LiabilityPaths
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True, eq=False)
class OpenPlan:
    """Today's accrued `liability` at a fixed `discount_rate` i, rolled forward by its `flows`:

        L′ = L (1 + i) + (normal cost − benefits) √(1 + i)

    flows: a row for each year from the first, with payroll, normal_cost and benefits; optionally,
    member_contributions and expenses. With employer_contributions, those are what is paid;
    without, the employer pays the normal cost, expenses and every layer, less the members' share.
    """

    flows: pd.DataFrame
    liability: float
    discount_rate: float
    amortisation: Amortisation = field(default_factory=Amortisation)
    _columns: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    basis = None

    def __post_init__(self) -> None:
        if (self.liabilities <= 0).any():
            year = self.flows.index[int(np.argmax(self.liabilities <= 0)) - 1]
            raise InputError(
                f"These flows use up the whole liability by {year}. "
                "Check that they and the liability are in the same units."
            )

    def flow(self, name: str) -> Floats:
        """Return a column of `flows`, or zeros if there is none, shape (years,)."""
        if name not in self._columns:
            given = self.flows[name] if name in self.flows else np.zeros(len(self.flows))
            self._columns[name] = np.asarray(given, dtype=float)
        return self._columns[name]

    @cached_property
    def liabilities(self) -> Floats:
        """The accrued liability at each year's end, shape (years + 1,)."""
        growth, values = 1 + self.discount_rate, [self.liability]
        for net in self.flow("normal_cost") - self.flow("benefits"):
            values.append(values[-1] * growth + net * growth**0.5)
        return np.array(values)

    @cached_property
    def other_income(self) -> Floats:
        """Members' contributions less expenses, shape (years,)."""
        return self.flow("member_contributions") - self.flow("expenses")

    def follow(self, scenarios: ScenarioSet) -> LiabilityPaths:
        """Return the liabilities, which are the same on every path."""
        years, ones = scenarios.years, np.ones(scenarios.paths)
        if years > len(self.flows):
            raise InputError(
                f"The plan's projection covers {len(self.flows)} years, and {years} are needed. "
                "Shorten the years and the horizons."
            )
        accrued = self.flow("normal_cost") * (1 + self.discount_rate) ** 0.5
        nothing = np.zeros((years + 1, scenarios.paths))
        return LiabilityPaths(
            fractions=(0.5,),
            values=self.liabilities[: years + 1, None] * ones,
            exposures=nothing,
            inflation_exposures=nothing,
            benefits=self.flow("benefits")[:years, None, None] * ones,
            bills=np.exp(scenarios.curves.log_yields(1.0).T[:years]) * ones,
            surprises=dict.fromkeys(RISKS, nothing[1:]),
            accrued=accrued[:years, None] * ones,
        )

    def account(self, paths: int) -> Account:
        return _Ledger(self, paths)

    def gain(self, year: int, opening: Floats, paid: Floats, closing: Floats) -> Floats:
        """Return the investment gain of `year` = 1, 2, …: A′ − A (1 + i) − N √(1 + i)."""
        growth = 1 + self.discount_rate
        net = paid + self.other_income[year - 1] - self.flow("benefits")[year - 1]
        gain: Floats = closing - opening * growth - net * growth**0.5
        return gain

    def measures(self, assets: Floats, contributions: Floats) -> dict[str, Floats]:
        """Return a projection's smoothed funded ratio and employer's rate, (years + 1, paths).

        There is no employer's rate in year 0.
        """
        gains, years = self.opening_gains(assets.shape[1]), len(assets) - 1
        smoothed = [self.amortisation.smoothed(assets[0], gains)]
        for year in range(1, years + 1):
            gains.insert(0, self.gain(year, assets[year - 1], contributions[year], assets[year]))
            smoothed.append(self.amortisation.smoothed(assets[year], gains))
        payroll = np.append(np.nan, self.flow("payroll")[:years])
        return {
            "smoothed_ratio": np.array(smoothed) / self.liabilities[: years + 1, None],
            "employer_rate": contributions / payroll[:, None],
        }

    def opening_gains(self, paths: int) -> list[Floats]:
        return [np.full(paths, gain) for gain in self.amortisation.past_gains]


class _Ledger:
    """The layers on each path: what is outstanding, and what they ask in each year to come."""

    def __init__(self, plan: OpenPlan, paths: int) -> None:
        rule = plan.amortisation
        longest = max(rule.years, *(layer.years for layer in rule.layers), 0)
        self.plan, self.gains = plan, plan.opening_gains(paths)
        self.shape = rule.payments(rule.years, plan.discount_rate)[:, None]
        self.asked = np.zeros((len(plan.flows) + longest, paths))
        self.outstanding = np.full(paths, float(sum(layer.balance for layer in rule.layers)))
        for balance, years in rule.layers:
            self.asked[:years] += balance * rule.payments(years, plan.discount_rate)[:, None]
        self.last: tuple[Floats, Floats] | None = None

    def due(self, year: int, assets: Floats, liabilities: Floats) -> Floats:
        plan, rule, row = self.plan, self.plan.amortisation, year - 1
        if "employer_contributions" in plan.flows:
            return np.full_like(assets, plan.flow("employer_contributions")[row])
        if self.last:
            self.gains.insert(0, plan.gain(row, *self.last, assets))
        unfunded = liabilities - rule.smoothed(assets, self.gains)
        self.asked[row : row + rule.years] += (unfunded - self.outstanding) * self.shape
        growth = 1 + plan.discount_rate
        self.outstanding = unfunded * growth - self.asked[row] * growth**0.5

        cost = plan.flow("normal_cost")[row] - plan.other_income[row] + self.asked[row]
        paid: Floats = np.maximum(cost, rule.floor * plan.flow("payroll")[row])
        self.last = assets, paid
        return paid
