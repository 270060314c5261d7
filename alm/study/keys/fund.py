"""The [fund] section and the [[stresses]]."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from alm.study.keys.base import Keys, Share
from alm.study.keys.benefits import BenefitKeys, Money
from scenarios.errors import suggest

Years = Annotated[int, Field(ge=1, le=100)]
HedgeRatio = Annotated[float, Field(ge=0, le=1.5)]
FundingRatio = Annotated[float, Field(gt=0, le=5)]
Shift = Annotated[float, Field(ge=-0.1, le=0.2)]

_WEIGHT_TOLERANCE = 1e-6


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


class FundKeys(BenefitKeys):
    """The fund: its benefits, assets and policy."""

    assets: Annotated[float, Field(gt=0)] | None = None
    """The market value of the assets. A projection needs it."""
    fees: Annotated[float, Field(ge=0, le=0.1)] = 0.0
    """The share of the assets paid in fees each year."""
    contributions: ContributionKeys | None = None
    """Regular and deficit contributions."""
    mixes: dict[str, MixKeys] = Field(default_factory=dict)
    """Named mixes. The one called "current", or else the first, is what the fund holds today."""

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
