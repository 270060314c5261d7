"""The [fund] section and the [[stresses]]."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from alm.study.keys.base import Keys, Rate, Share
from alm.study.keys.files import BaseTableKeys, TableFile
from scenarios.errors import suggest

Money = Annotated[float, Field(ge=0)]
Years = Annotated[int, Field(ge=1, le=100)]
HedgeRatio = Annotated[float, Field(ge=0, le=1.5)]
FundingRatio = Annotated[float, Field(gt=0, le=5)]
Shift = Annotated[float, Field(ge=-0.1, le=0.2)]

_WEIGHT_TOLERANCE = 1e-6
_MEMBER_KEYS = ("indexation", "revaluation", "salary_growth", "spouse", "accrual")


class IndexationKeys(Keys):
    """Yearly increases that follow inflation. `{}` is inflation in full."""

    floor: Rate | None = None
    """The least increase in a year. Left out, pensions fall when prices do."""
    cap: Rate | None = None
    """The greatest increase in a year. A cap equal to the floor is a fixed increase."""

    @model_validator(mode="after")
    def _floor_is_below_cap(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError(f"the floor, {self.floor}, is above the cap, {self.cap}. Swap them")
        return self


class SpouseKeys(Keys):
    """A pension for the surviving spouse, who is taken to be of the other sex."""

    share: Share
    """The spouse's pension as a share of the member's."""
    married: Share = 1.0
    """The share of members who have a spouse at the valuation date."""
    age_gap: Annotated[int, Field(ge=-15, le=15)] = 3
    """Years by which the man is older than the woman."""


class ContributionKeys(Keys):
    """What the sponsor pays in, at the same time of year as benefits are paid."""

    regular: Money = 0.0
    """A level amount a year."""
    regular_years: Annotated[int, Field(ge=0)] | None = None
    """For how many years `regular` is paid. Left out, it is paid throughout."""
    deficit_years: Years | None = None
    """Each year, any deficit divided by this is paid as well. Left out, none is paid."""


class GlideKeys(Keys):
    """A move to another mix as the funding ratio rises."""

    to: str
    """The mix to move to, hedge ratios included."""
    from_funding: FundingRatio
    """The funding ratio at which the move starts."""
    to_funding: FundingRatio
    """The funding ratio at which it is complete. Equal to `from_funding`, it is one step."""
    reversible: bool = False
    """Whether the fund takes risk again when its funding ratio falls back."""

    @model_validator(mode="after")
    def _triggers_ascend(self) -> Self:
        if self.from_funding > self.to_funding:
            raise ValueError("from_funding is above to_funding. Swap them")
        return self


class MixKeys(Keys):
    """An asset mix, rebalanced each year, and its overlays."""

    weights: dict[str, float]
    """The share of the assets in each asset; they add up to 1."""
    rate_hedge: HedgeRatio = 0.0
    """The share of the liabilities' interest-rate exposure hedged, the mix's own bonds counted."""
    inflation_hedge: HedgeRatio = 0.0
    """The share of the liabilities' inflation exposure hedged."""
    longevity_hedge: Share = 0.0
    """The share hedged through the first longevity swap of [[instruments]]."""
    glide: GlideKeys | None = None
    """A glide path from this mix to another."""

    @model_validator(mode="after")
    def _weights_are_a_whole(self) -> Self:
        if short := [asset for asset, weight in self.weights.items() if weight < 0]:
            raise ValueError(
                f'the weight of "{short[0]}" is negative. A mix holds assets; '
                "for borrowed exposure to rates, use rate_hedge"
            )
        total = sum(self.weights.values())
        if abs(total - 100) < 1:
            raise ValueError(f"the weights add up to {total:g}. Write 45% as 0.45")
        if abs(total - 1) > _WEIGHT_TOLERANCE:
            raise ValueError(f"the weights add up to {100 * total:.6g}%. Make them add up to 1")
        return self


class FundKeys(Keys):
    """The fund: its benefits, assets and policy."""

    valuation_date: date | None = None
    """The date of the ages, assets and curve. Left out, the end of the last mortality year."""
    currency: str | None = None
    """The name of the currency, for labels."""
    assets: Annotated[float, Field(gt=0)] | None = None
    """The market value of the assets. A projection needs it."""
    members: TableFile | None = None
    """Members, one row each or grouped: sex, age or date of birth, status, count and pension."""
    cash_flows: TableFile | None = None
    """In place of members: benefits by year, fixed and inflation-linked (in today's money)."""
    average_age: Annotated[float, Field(ge=30, le=100)] | None = None
    """With `cash_flows`: the members' average age, so that the flows respond to longevity."""
    timing: Literal["start", "middle", "end"] = "middle"
    """When in each year, or each month, benefits are paid."""
    frequency: Literal["yearly", "monthly"] = "yearly"
    """Whether a year's pension is paid at once or in twelve parts."""
    retirement_age: Annotated[float, Field(ge=40, le=85)] = 65
    """The age from which deferred and active members are paid, unless their row gives one."""
    indexation: IndexationKeys | None = None
    """How pensions in payment follow inflation. Left out, they are level."""
    revaluation: IndexationKeys | None = None
    """How deferred pensions follow inflation until retirement. Left out, as `indexation`."""
    salary_growth: Annotated[float, Field(gt=-0.1, lt=0.2)] | None = None
    """Growth a year, above inflation, of active members' pensions until retirement.
    Left out, they are revalued as deferred pensions are."""
    accrual: Money = 0.0
    """New pension that each active member earns a year, in today's money. 0 is a closed fund."""
    spouse: SpouseKeys | None = None
    """Spouses' pensions."""
    mortality_scale: Annotated[float, Field(ge=0.1, le=5)] = 1.0
    """Multiplies the death rates: the nation's, or those of `base_table`."""
    base_table: BaseTableKeys | None = None
    """The fund's own table of death rates. The mortality model gives the improvements."""
    discount_spread: Annotated[float, Field(ge=-0.05, le=0.1)] = 0.0
    """Added to the curve's spot rates when discounting the liabilities."""
    reported_liability: Annotated[float, Field(gt=0)] | None = None
    """The actuary's figure, to reconcile with."""
    scale_to_reported: bool = False
    """Whether to scale every benefit so that the present value equals `reported_liability`."""
    exact_revaluation: bool = False
    """Whether to value every cohort afresh on every path and year. Far slower; it is the remedy
    if a run's check of the fast revaluation fails."""
    fees: Annotated[float, Field(ge=0, le=0.1)] = 0.0
    """The share of the assets paid in fees each year."""
    contributions: ContributionKeys | None = None
    """Regular and deficit contributions."""
    mixes: dict[str, MixKeys] = Field(default_factory=dict)
    """Named mixes. The one called "current", or else the first, is what the fund holds today."""

    @property
    def valuation_year(self) -> int | None:
        """The calendar year whose end is nearest to the valuation date."""
        day = self.valuation_date
        return None if day is None else day.year - (day.month <= 6)

    @model_validator(mode="after")
    def _benefits_come_from_one_file(self) -> Self:
        if (self.members is None) == (self.cash_flows is None):
            raise ValueError("a fund needs either members or cash_flows. Give exactly one")
        if self.members is not None and self.average_age is not None:
            raise ValueError("average_age is for cash_flows; members have ages. Remove it")
        unused = [key for key in _MEMBER_KEYS if getattr(self, key) not in (None, 0)]
        if self.cash_flows is not None and unused:
            raise ValueError(
                f"cash_flows already hold what {' and '.join(unused)} would add. "
                "Remove that, or give members"
            )
        if 0 < self.accrual < 1:
            raise ValueError(
                f"accrual = {self.accrual:g} looks like a rate. Give the pension that an active "
                "member earns in a year as an amount, such as average salary / 60"
            )
        if self.scale_to_reported and self.reported_liability is None:
            raise ValueError("scale_to_reported needs reported_liability. Give it")
        return self

    @model_validator(mode="after")
    def _mixes_can_be_followed(self) -> Self:
        if self.mixes and self.assets is None:
            raise ValueError("mixes need the value of the fund's assets. Give assets")
        for name in self.mixes:
            visited = [name]
            while glide := self.mixes[visited[-1]].glide:
                if glide.to not in self.mixes:
                    raise ValueError(
                        f'the mix "{visited[-1]}" glides to "{glide.to}", which is not a mix. '
                        f"{suggest(glide.to, self.mixes)}"
                    )
                if glide.to in visited:
                    raise ValueError(
                        f'the glide path of "{name}" returns to "{glide.to}". '
                        "End it at a mix that does not glide"
                    )
                visited.append(glide.to)
        return self


class StressKeys(Keys):
    """An instant shock of the user's own, shown beside the standard ones."""

    name: Annotated[str, Field(min_length=1)]
    """Its name in the results. With that of a standard stress, such as "equities -30%", it takes
    that one's place."""
    returns: dict[str, Annotated[float, Field(ge=-1, le=5)]] = Field(default_factory=dict)
    """The change in value of assets, such as -0.25. A bond moves with `rates` as well."""
    rates: Shift = 0.0
    """Added to every spot rate."""
    inflation: Shift = 0.0
    """Added to expected inflation in every year."""
    death_rates: Annotated[float, Field(ge=-0.9, le=5)] = 0.0
    """The relative change in all death rates, such as -0.2."""
    life_expectancy: Annotated[float, Field(ge=-10, le=10)] = 0.0
    """Years added to life expectancy at 65, by scaling all death rates."""
