"""The [fund] section and the [[stresses]]."""

from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from alm.study.keys.base import Keys, Share
from alm.study.keys.benefits import BenefitKeys, Money
from alm.study.keys.files import TableFile
from scenarios.errors import suggest

Years = Annotated[int, Field(ge=1, le=100)]
HedgeRatio = Annotated[float, Field(ge=0, le=1.5)]
FundingRatio = Annotated[float, Field(gt=0, le=5)]
Shift = Annotated[float, Field(ge=-0.1, le=0.2)]

Cost = Annotated[float, Field(ge=0, le=0.05)]
CalendarYear = Annotated[int, Field(ge=1900, le=2300)]
Names = Annotated[
    list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]

_LEAST_PAYMENT = 1e-5
_WEIGHT_TOLERANCE = 1e-6
_PLAN_KEYS = {
    *("valuation_date", "currency", "assets", "projection", "reported_liability", "discount_rate"),
    *("fees", "trading_cost", "contributions", "target", "mixes"),
}


class LayerKeys(Keys):
    """A part of the unfunded liability that is already being paid off."""

    balance: float
    """What is outstanding today. A past gain is negative."""
    years: Years
    """The years of payments left."""


class AmortisationKeys(Keys):
    """How an open plan's employer pays off gains and losses."""

    years: Years = 20
    """Each year's gain or loss is a new, closed layer, paid off over this many years."""
    growth: Annotated[float, Field(ge=0, le=0.1)] = 0.0
    """The yearly rise in a layer's payments. 0 is level dollar."""
    smoothing_years: Annotated[int, Field(ge=1, le=20)] = 1
    """The years over which an investment gain enters the smoothed assets. 1 is market value."""
    corridor: Share | None = None
    """How far smoothed assets may stray from market value, as a share of it."""
    floor: Share = 0.0
    """The least employer rate, as a share of payroll."""
    layers: Annotated[list[LayerKeys], Field(max_length=200)] = Field(default_factory=list)
    """The opening layers. Whatever deficit they leave unexplained is one new layer."""
    past_gains: list[float] = Field(default_factory=list)
    """The whole investment gain of each of the last years, latest first. A loss is negative.
    Smoothing defers a part of each."""

    @model_validator(mode="after")
    def _gains_are_still_deferred(self) -> Self:
        if len(self.past_gains) > self.smoothing_years:
            raise ValueError(
                f"there are {len(self.past_gains)} past_gains, but smoothing_years is "
                f"{self.smoothing_years}. Give only the latest, or smooth for longer"
            )
        return self


class ContributionKeys(Keys):
    """What the sponsor pays in, at the same time of year as benefits are paid."""

    regular: Money = 0.0
    """A level amount a year."""
    regular_years: Annotated[int, Field(ge=0)] | None = None
    """For how many years `regular` is paid. Left out, it is paid throughout."""
    deficit_years: Years | None = None
    """Each year, any deficit divided by this is paid as well. Left out, none is paid."""
    schedule: dict[CalendarYear, Money] = Field(default_factory=dict)
    """Amounts paid as well, such as `{ 2026 = 12_000_000 }`. Years run from the valuation date and
    are not pro-rated: 2026 is the one that ends nearest to 31 December 2026."""
    basis: str | None = None
    """The basis on which the deficit is measured. Left out, the leading one."""
    amortisation: AmortisationKeys | None = None
    """The rule of an open plan, which has none of the other keys here."""


class TargetKeys(Keys):
    """The funding level that the fund aims for."""

    ratio: FundingRatio = 1.0
    """The funding ratio to reach."""
    year: CalendarYear
    """The year by whose end it should be reached. Years run from the valuation date: for a closed
    fund valued on 31 March 2025, 2025 is the year to 31 March 2026."""
    basis: str | None = None
    """The basis of the ratio. Left out, the leading one."""
    settle: bool = False
    """Whether a path that reaches it buys out, and stays there."""


class ReleaseKeys(Keys):
    """Surplus paid out of the fund at the start of each year."""

    above: Annotated[float, Field(ge=1, le=5)]
    """The funding ratio above which assets count as surplus."""
    share: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The share of that surplus which is released each year."""
    basis: str | None = None
    """The basis of the ratio. Left out, the leading one."""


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
    basis: str | None = None
    """The basis of the triggers. Left out, the leading one."""

    @model_validator(mode="after")
    def _triggers_ascend(self) -> Self:
        if self.from_funding > self.to_funding:
            raise ValueError("from_funding is above to_funding. Swap them")
        return self


class MixKeys(Keys):
    """An asset mix, rebalanced each year, and its overlays."""

    like: str | None = None
    """Another mix, whose keys this one takes unless it gives its own."""
    weights: dict[str, float] = Field(default_factory=dict)
    """The share of the assets in each asset; they add up to 1."""
    rate_hedge: HedgeRatio = 0.0
    """The share of the liabilities' interest-rate exposure hedged, the mix's own bonds counted."""
    inflation_hedge: HedgeRatio = 0.0
    """The share of the liabilities' inflation exposure hedged, its linked bonds counted."""
    hedge_basis: str | None = None
    """The basis whose rate and inflation exposures are hedged. Left out, the leading one."""
    longevity_hedge: Share = 0.0
    """The share of the swap's members whose longevity is hedged."""
    swap: Names | None = None
    """The longevity swap of [[instruments]] to hedge with, or several. Left out, the first."""
    buy_in: Names = Field(default_factory=list)
    """A buy-in of [[instruments]] that is paid for today, or several. The weights apply to what is
    left, and the rate and inflation hedges to the uninsured liabilities."""
    glide: GlideKeys | None = None
    """A glide path from this mix to another."""

    @model_validator(mode="after")
    def _weights_are_a_whole(self) -> Self:
        if not self.weights:
            if self.like:
                return self
            raise ValueError("a mix needs weights, or `like` and the name of another. Give one")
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


class FundKeys(BenefitKeys):
    """The fund: its benefits, assets and policy."""

    assets: Annotated[float, Field(gt=0)] | None = None
    """The market value of the assets. A projection needs it."""
    fees: Annotated[float, Field(ge=0, le=0.1)] = 0.0
    """The share of the assets paid in fees each year."""
    overlay_cost: Cost = 0.0
    """The yearly cost of rate and inflation overlays, as a share of the liabilities covered."""
    trading_cost: Cost | dict[str, Cost] = 0.0
    """The cost of a trade, as a share of the value bought or sold: by asset, or one number for all
    but cash. 0.002 is 20 basis points."""
    collateral_buffer: Annotated[float, Field(ge=0, le=0.2)] = 0.0
    """The rise in rates that each mix's collateral should withstand. Optimisers keep to it."""
    break_even_mixes: Literal["rebalanced", "bought-and-held"] = "bought-and-held"
    """How the mixes behind a hedge's break-even fee are run. Format 2 projects them, "rebalanced".
    Mixes that are bought and held borrow to pay the benefits, which overstates market risk."""
    projection: TableFile | None = None
    """For an open plan, in place of members: the actuary's payroll, normal cost, benefits,
    members' contributions and expenses, by year. It needs `reported_liability` and
    `discount_rate`."""
    target: TargetKeys | None = None
    """A funding ratio to reach, and by when."""
    surplus_release: ReleaseKeys | None = None
    """Surplus paid out, for a fund that runs on."""
    contributions: ContributionKeys | None = None
    """Regular and deficit contributions."""
    mixes: dict[str, MixKeys] = Field(default_factory=dict)
    """Named mixes. The one called "current", or else the first, is what the fund holds today."""

    @property
    def benefit_files(self) -> dict[str, object]:
        return super().benefit_files | {"projection": self.projection}

    @property
    def valuation_year(self) -> int | None:
        """An open plan's fiscal years keep their actuary's names: the years in which they end."""
        if self.projection and self.valuation_date:
            return (self.valuation_date - timedelta(days=1)).year
        return super().valuation_year

    @property
    def current(self) -> str | None:
        """The name of the mix that the fund holds today."""
        return "current" if "current" in self.mixes else next(iter(self.mixes), None)

    def _whole(self, name: str, visited: tuple[str, ...] = ()) -> MixKeys:
        """Return a mix with the keys that it inherits. Only its own count as set."""
        own = self.mixes[name]
        if own.like is None:
            return own
        if own.like not in self.mixes:
            raise ValueError(
                f'the mix "{name}" is like "{own.like}", which is not a mix. '
                f"{suggest(own.like, self.mixes)}"
            )
        if name in visited:
            raise ValueError(f'the mix "{name}" is, in the end, like itself. Give one its weights')
        base = self._whole(own.like, (*visited, name))
        if base.glide and base.glide.to == name:  # the end of a glide path may be like its start
            base = base.model_copy(update={"glide": None})
        keys = dict(base) | {key: getattr(own, key) for key in own.model_fields_set}
        return MixKeys.model_construct(own.model_fields_set, **keys)

    @model_validator(mode="after")
    def _mixes_can_be_followed(self) -> Self:
        if self.mixes and self.assets is None:
            raise ValueError("mixes need the value of the fund's assets. Give assets")
        mixes = self.mixes
        mixes.update({name: self._whole(name) for name in mixes})
        for name in mixes:
            visited = [name]
            while glide := mixes[visited[-1]].glide:
                if glide.to not in mixes:
                    raise ValueError(
                        f'the mix "{visited[-1]}" glides to "{glide.to}", which is not a mix. '
                        f"{suggest(glide.to, mixes)}"
                    )
                if glide.to in visited:
                    raise ValueError(
                        f'the glide path of "{name}" returns to "{glide.to}". '
                        "End it at a mix that does not glide"
                    )
                visited.append(glide.to)
        for key in ("target", "surplus_release"):
            if getattr(self, key) and not self.mixes:
                raise ValueError(f"{key} needs a mix to project. Add one under [fund.mixes]")
        return self

    @model_validator(mode="after")
    def _a_schedule_is_in_the_assets_units(self) -> Self:
        most = max(self.contributions.schedule.values(), default=0) if self.contributions else 0
        if self.assets and 0 < most < _LEAST_PAYMENT * self.assets:
            raise ValueError(
                f"the largest payment of contributions.schedule is {most:g}, against assets of "
                f"{self.assets:,.0f}. Write it in full, as 12_000_000 for 12 million"
            )
        return self

    @model_validator(mode="after")
    def _bases_are_known(self) -> Self:
        rules = {key: getattr(self, key) for key in ("contributions", "target", "surplus_release")}
        rules |= {f"mixes.{name}.glide": mix.glide for name, mix in self.mixes.items()}
        named = {f"{key}.basis": rule.basis for key, rule in rules.items() if rule}
        named |= {f"mixes.{name}.hedge_basis": mix.hedge_basis for name, mix in self.mixes.items()}
        for key, basis in named.items():
            if basis is not None and basis not in self.all_bases:
                raise ValueError(
                    f'{key} = "{basis}" is not one of [fund.bases]. '
                    + suggest(basis, self.all_bases)
                )
        return self

    @model_validator(mode="after")
    def _an_open_plan_has_its_own_keys(self) -> Self:
        paid_in = self.contributions or ContributionKeys()
        if self.projection is None:
            if paid_in.amortisation:
                raise ValueError(
                    "contributions.amortisation is for an open plan's projection. "
                    "For members or cash flows, give deficit_years"
                )
            return self
        needed = ("valuation_date", "assets", "reported_liability", "discount_rate")
        if missing := [key for key in needed if getattr(self, key) is None]:
            raise ValueError(f"a projection needs {' and '.join(missing)}. Give that too")
        idle = set(self.model_dump(exclude_defaults=True)) - _PLAN_KEYS
        idle |= {f"contributions.{key}" for key in paid_in.model_fields_set - {"amortisation"}}
        if idle:
            raise ValueError(
                f"a projection is taken as the actuary gave it, so {' and '.join(sorted(idle))} "
                "can have no effect. Remove that"
            )
        if self.target and self.target.settle:
            raise ValueError("an open plan cannot buy out. Remove settle from the target")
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
