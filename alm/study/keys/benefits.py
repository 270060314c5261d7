"""The keys of [fund] that say what is paid, and on which bases it is valued."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from alm.study.keys.base import Keys, Rate, Share
from alm.study.keys.files import BaseTableKeys, TableFile
from scenarios.errors import suggest

Money = Annotated[float, Field(ge=0)]
Spread = Annotated[float, Field(ge=-0.05, le=0.1)]
MortalityScale = Annotated[float, Field(ge=0.1, le=5)]

ONLY_BASIS = "funding"
"""The name of the basis of a fund that names none."""

_MEMBER_KEYS = (
    "indexation",
    "revaluation",
    "salary_growth",
    "spouse",
    "accrual",
    "commutation",
    "base_table_before_retirement",
    "pension_dispersion",
)


class IndexationKeys(Keys):
    """Yearly increases that follow inflation. `{}` is inflation in full."""

    floor: Rate | None = None
    """The least increase in a year. Left out, pensions fall when prices do."""
    cap: Rate | None = None
    """The greatest increase in a year. A cap equal to the floor is a fixed increase."""
    wedge: Annotated[float, Field(ge=-0.03, le=0.03)] = 0.0
    """Taken off inflation before the floor and cap, such as the gap between RPI and CPI."""
    cumulative: bool = False
    """Whether the floor and cap bound the average increase since the valuation, not each year's."""

    @model_validator(mode="after")
    def _floor_is_below_cap(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError(f"the floor, {self.floor}, is above the cap, {self.cap}. Swap them")
        return self


class TrancheKeys(Keys):
    """A part of the pension that has its own increases."""

    column: Annotated[str, Field(min_length=1)]
    """The heading of its amounts in `members` or `cash_flows`, in today's money."""
    indexation: IndexationKeys | None = None
    """How it follows inflation in payment. Left out, it is level."""
    revaluation: IndexationKeys | None = None
    """How it follows inflation until retirement. Left out, as its `indexation`."""


class SpouseKeys(Keys):
    """A pension for the surviving spouse, who is taken to be of the other sex."""

    share: Share
    """The spouse's pension as a share of the member's. A column of spouses' pensions in `members`
    takes its place."""
    married: Share = 1.0
    """The share of members who have a spouse at the valuation date."""
    age_gap: Annotated[int, Field(ge=-15, le=15)] = 3
    """Years by which the man is older than the woman."""


class CommutationKeys(Keys):
    """A lump sum at retirement, for part of the member's pension. The spouse's is not reduced."""

    share: Share
    """The share of the pension that is given up."""
    factor: Annotated[float, Field(ge=1, le=60)]
    """The lump sum for each 1 a year of pension given up."""


class ImprovementKeys(Keys):
    """How death rates fall from the base table's year on: a table for each sex, or one rate."""

    female: int | TableFile | None = None
    """The women's improvements: an SOA scale's number, a table of ages by years (MP, CMI), or a
    projection table of death probabilities (AG)."""
    male: int | TableFile | None = None
    """The men's, in the same forms."""
    long_term_rate: Annotated[float, Field(ge=-0.02, le=0.05)] | None = None
    """Today's improvements go in a straight line to this yearly rate over 20 years. It holds to
    age 85, and fades to none at 110."""

    @model_validator(mode="after")
    def _tables_or_a_rate(self) -> Self:
        if (self.female is None and self.male is None) == (self.long_term_rate is None):
            raise ValueError("give either long_term_rate, or tables as `female` and `male`")
        return self


class ExperienceKeys(Keys):
    """The experience to which the fund's death rates were fitted."""

    deaths: Annotated[float, Field(ge=10)]
    """The number of deaths in it."""


class BasisKeys(Keys):
    """A way to value the benefits. It changes nothing that is really paid."""

    discount_spread: Spread = 0.0
    """Added to the curve's spot rates."""
    spread_follows: str | None = None
    """A credit asset, whose spread's moves `discount_spread` shares, down to a floor of zero."""
    discount_rate: Rate | None = None
    """In place of the curve: a fixed rate, compounded yearly."""
    mortality_scale: MortalityScale = 1.0
    """Multiplies the death rates, on top of the fund's own `mortality_scale`."""
    improvements: ImprovementKeys | None = None
    """In place of the fund's improvements."""
    commutation: bool = True
    """Whether members who have yet to retire are assumed to commute."""
    loading: Annotated[float, Field(ge=-0.5, le=1)] = 0.0
    """The share added to the value, such as for expenses."""

    @model_validator(mode="after")
    def _a_rate_or_the_curve(self) -> Self:
        if self.discount_rate is not None and (self.discount_spread or self.spread_follows):
            raise ValueError("a fixed discount_rate takes no spread. Give one or the other")
        return self


class BenefitKeys(Keys):
    """A fund's benefits, and the bases on which they are valued."""

    valuation_date: date | None = None
    """The date of the ages, assets and curve. Left out, the end of the last mortality year."""
    currency: str | None = None
    """The name of the currency, for labels."""
    members: TableFile | None = None
    """Members, one row each or grouped: sex, age or date of birth, status, count and pension."""
    cash_flows: TableFile | None = None
    """In place of members: benefits by year, fixed and inflation-linked (in today's money)."""
    average_age: Annotated[float, Field(ge=30, le=100)] | None = None
    """With `cash_flows`: the members' average age, so that the flows respond to longevity."""
    cash_flow_years: Literal["calendar", "from-valuation"] = "from-valuation"
    """What a row of `cash_flows` for 2026 covers, where the valuation is not at a year's end: the
    calendar year, which is then pro-rated, or the nearest twelve months counted from the valuation.
    Rows numbered 1, 2, … always count from the valuation."""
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
    tranches: dict[str, TrancheKeys] = Field(default_factory=dict)
    """In place of `indexation` and `revaluation`: named parts of the pension, or of the cash flows,
    each with its own column and rules. New accrual joins the last."""
    indexation_volatility: Annotated[float, Field(ge=0, le=0.1)] | None = None
    """The volatility of a year's inflation at which caps and floors are valued. Left out, it is
    that of the scenarios."""
    salary_growth: Annotated[float, Field(gt=-0.1, lt=0.2)] | None = None
    """Growth a year, above inflation, of active members' pensions until retirement.
    Left out, they are revalued as deferred pensions are."""
    accrual: Money = 0.0
    """New pension that each active member earns a year, in today's money. 0 is a closed fund."""
    spouse: SpouseKeys | None = None
    """Spouses' pensions."""
    commutation: CommutationKeys | None = None
    """Pension that members give up at retirement for a lump sum."""
    mortality_scale: MortalityScale = 1.0
    """Multiplies the death rates: the nation's, or those of `base_table`."""
    base_table: BaseTableKeys | None = None
    """The fund's own table of death rates."""
    base_table_before_retirement: BaseTableKeys | None = None
    """The table of deferred and active members until they retire. Left out, `base_table`."""
    improvements: ImprovementKeys | None = None
    """Prescribed improvements, in place of the mortality model's central forecast. The model's
    shocks move about them."""
    mortality_error: Annotated[float, Field(ge=0, le=0.5)] | ExperienceKeys = 0.0
    """The standard error of the fund's own level of log death rates, which its deaths reveal over
    the years. `{ deaths = 1200 }` works it out from the experience behind the fund's table."""
    sampling_risk: bool = False
    """Whether the fund's own deaths are random in the projection, given its death rates."""
    pension_dispersion: Annotated[float, Field(ge=0, le=5)] = 0.0
    """For grouped members: the standard deviation of pensions within a row over their mean.
    About 1 is usual. At 0 a row's pensions are equal, which understates sampling risk."""
    discount_spread: Spread = 0.0
    """Added to the curve's spot rates when discounting the liabilities."""
    discount_rate: Rate | None = None
    """In place of the curve: a fixed rate, compounded yearly."""
    bases: dict[str, BasisKeys] = Field(default_factory=dict)
    """In place of `discount_spread`: named valuation bases, all valued on the same paths."""
    basis: str | None = None
    """The one of `bases` that leads the report and drives contributions, triggers and hedges.
    Left out, the first."""
    reported_liability: Annotated[float, Field(gt=0)] | None = None
    """The actuary's figure on the leading basis, to reconcile with."""
    scale_to_reported: bool = False
    """Whether to scale every benefit so that the present value equals `reported_liability`."""
    exact_revaluation: bool = False
    """Whether to value every payment on every path in double precision. It is several times
    slower, and a run does so by itself where the fast revaluation would be 0.05% off."""

    @property
    def valuation_year(self) -> int | None:
        """The calendar year whose end is nearest to the valuation date."""
        day = self.valuation_date
        return None if day is None else day.year - (day.month <= 6)

    @property
    def all_bases(self) -> dict[str, BasisKeys]:
        """The named bases, or else the one that the fund's own keys describe."""
        own = BasisKeys(discount_spread=self.discount_spread, discount_rate=self.discount_rate)
        return self.bases or {ONLY_BASIS: own}

    @property
    def leading_basis(self) -> str:
        return self.basis or next(iter(self.all_bases))

    @property
    def benefit_files(self) -> dict[str, object]:
        """The keys that can give the benefits, of which a fund has exactly one."""
        return {"members": self.members, "cash_flows": self.cash_flows}

    @model_validator(mode="after")
    def _benefits_come_from_one_file(self) -> Self:
        if sum(file is not None for file in self.benefit_files.values()) != 1:
            raise ValueError(
                f"a fund needs either {' or '.join(self.benefit_files)}. Give exactly one"
            )
        if self.members is not None and self.average_age is not None:
            raise ValueError("average_age is for cash_flows; members have ages. Remove it")
        unused = [key for key in _MEMBER_KEYS if getattr(self, key) not in (None, 0)]
        unused += [f"tranches.{n}.revaluation" for n, t in self.tranches.items() if t.revaluation]
        unused += [f"bases.{n}.commutation" for n, b in self.bases.items() if not b.commutation]
        if self.cash_flows is not None and self.average_age is None:
            for name, basis in self.bases.items():
                if basis.mortality_scale != 1 or basis.improvements:
                    raise ValueError(
                        f'the basis "{name}" has its own mortality, to which cash_flows respond '
                        "only if they have an average_age. Give that"
                    )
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
    def _tranches_stand_apart(self) -> Self:
        if self.tranches and (self.indexation or self.revaluation):
            raise ValueError(
                "with tranches, each has its own indexation and revaluation. Move those keys there"
            )
        taken: dict[str, str] = {}
        for name, tranche in self.tranches.items():
            if (first := taken.setdefault(tranche.column.strip().casefold(), name)) != name:
                raise ValueError(
                    f'the tranches "{first}" and "{name}" both take the column "{tranche.column}", '
                    "which would count it twice. Give each its own"
                )
        return self

    @model_validator(mode="after")
    def _bases_are_clear(self) -> Self:
        if self.discount_rate is not None and self.discount_spread:
            raise ValueError("a fixed discount_rate takes no discount_spread. Remove one of them")
        if self.bases and (self.discount_spread or self.discount_rate is not None):
            raise ValueError(
                "with bases, each has its own discount_spread or discount_rate. Move that key there"
            )
        if self.basis is not None and self.basis not in self.all_bases:
            raise ValueError(
                f'basis = "{self.basis}" is not one of [fund.bases]. '
                f"{suggest(self.basis, self.bases) if self.bases else 'Add it there'}"
            )
        return self
