"""The keys of [allocation]."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from alm.study.keys.base import Keys, Rate, Share, one_or_many, without_repeats

# Wide enough for any real leverage, and narrow enough to catch 15 written for 15%.
_LARGEST_WEIGHT = 4.0

Hedge = Literal["rate", "inflation", "longevity"]


class LimitKeys(Keys):
    """The range of a weight or a hedge ratio."""

    min: float | None = None
    """The least allowed, as a decimal: 0.05 is 5%."""
    max: float | None = None
    """The most allowed, as a decimal."""

    @field_validator("min", "max")
    @classmethod
    def _is_a_decimal(cls, value: float | None) -> float | None:
        if value is not None and abs(value) > _LARGEST_WEIGHT:
            raise ValueError(
                f"{value:g} reads as {value:.0%}. For {value:g}%, write {value / 100:g}"
            )
        return value

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("a limit needs `min`, `max` or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min {self.min:g} and max {self.max:g} clash. Swap them")
        return self


class GroupKeys(LimitKeys):
    """A limit on the total weight of several assets."""

    name: str
    """What messages call the group."""
    assets: list[str] = Field(min_length=1)
    """The assets whose weights are added up."""


class AllocationKeys(Keys):
    """Efficient frontiers and optimal portfolios; with a fund, against its liabilities too."""

    horizons: list[Annotated[int, Field(ge=1, le=100)]] = Field([1], min_length=1, max_length=100)
    """Investment horizons, in years. Each gets its own frontier."""
    points: int = Field(20, ge=2, le=500)
    """Portfolios on each frontier."""
    risk: list[Literal["variance", "cvar"]] = Field(["variance"], min_length=1)
    """The risk measures, each with its own frontier: "variance", "cvar" or a list of both."""
    cvar_level: float = Field(0.95, ge=0.5, le=0.999)
    """CVaR is the mean loss beyond this quantile."""
    measure: Literal["geometric", "arithmetic"] | None = None
    """Which mean return is shown. By default, that of [assumptions], or else "geometric"."""
    real_returns: bool = False
    """Show expected returns, and read `target_return`, net of inflation. It needs a history."""
    long_only: bool = True
    """Forbid short positions and borrowing."""
    limits: dict[str, LimitKeys] = Field(default_factory=dict)
    """Limits on single assets, by name."""
    groups: list[GroupKeys] = Field(default_factory=list)
    """Limits on groups of assets."""
    turnover: float | None = Field(None, ge=0, le=2)
    """The largest share of the portfolio that may be sold, to buy other assets."""
    current: dict[str, float] | None = None
    """The weights that `turnover` is measured from. By default, those that the fund's current
    mix states, before any glide that is already due."""
    target_return: Rate | None = None
    """Also give the least risky portfolio with this expected return, in the measure shown."""
    target_volatility: float | None = Field(None, gt=0, le=1)
    """Also give the portfolio with the highest return at this yearly volatility or less."""
    risk_aversion: float | None = Field(None, gt=0)
    """Also give the portfolio that maximises mean − risk_aversion × variance / 2."""
    hedges: dict[Hedge, LimitKeys] = Field(default_factory=dict)
    """Ranges of the "rate", "inflation" and "longevity" hedge ratios on the surplus frontier.
    Each is 0 to 1 unless given. A ratio counts the bonds of today's assets, at every step of a
    glide path."""
    liability_weight: Share = 1.0
    """How much of the liabilities the surplus frontier counts: Sharpe and Tint's k."""
    fitting_paths: int = Field(4_000, ge=200, le=200_000)
    """Paths that scenario frontiers are fitted to, if the study has as many. Others judge them."""
    stability_draws: int = Field(50, ge=0, le=2_000)
    """Re-estimates of the model, to show how far the weights could move. 0 turns this off."""
    resampled: bool = False
    """Also give the resampled frontier: weights averaged over those re-estimates."""

    _one_or_many = field_validator("horizons", "risk", mode="before")(one_or_many)

    _no_repeats = field_validator("horizons", "risk")(without_repeats)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        short = [name for name, limit in self.limits.items() if (limit.min or 0) < 0]
        if self.long_only and short:
            raise ValueError(
                f'the limit on "{short[0]}" allows a short position, which long_only forbids. '
                "Write long_only = false, or raise its min to 0"
            )
        if self.current is not None and abs((total := sum(self.current.values())) - 1) > 1e-6:
            raise ValueError(f"the weights of `current` total {total:g}. They must total 1")
        if self.resampled and self.stability_draws < 2:
            raise ValueError("a resampled frontier needs stability_draws of 2 or more")
        for name, limit in self.hedges.items():
            if not all(0 <= end <= 1 for end in (limit.min or 0, limit.max or 0)):
                raise ValueError(f"the {name} hedge ratio must lie between 0 and 1")
        return self


class PolicyKeys(Keys):
    """The best fixed mix and glide path for the fund's `target`, within [allocation]'s limits."""

    objective: Literal["shortfall", "squared-shortfall", "probability", "cost"] = "shortfall"
    """What is sought in the target's year: the least mean "shortfall" below it; the least
    "squared-shortfall", which weighs large misses more; the highest "probability" of reaching it;
    or the least "cost" to the sponsor, counting what it would then take to meet the target."""
    triggers: int = Field(4, ge=2, le=10)
    """The most steps that the glide path may have. Each holds one mix, from a funding ratio up."""
    reversible: bool = True
    """Whether the fund steps back when its funding ratio falls below a trigger."""
    basis: str | None = None
    """The basis on which the triggers are measured. By default, the leading one."""
    fitting_paths: int = Field(4_000, ge=200, le=50_000)
    """Paths that choose the policy, if the study has as many. The study's own paths judge it."""
