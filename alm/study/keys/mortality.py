"""The `[mortality]` section: the data, the models that are fitted to it, and their forecasts."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from alm.study.keys.base import Keys, Rate, Resamples, Share, Span, one_or_many
from alm.study.keys.files import MortalityFileKeys

Sex = Literal["female", "male", "total"]
Dummies = dict[str, dict[int, float]]


class JumpKeys(Keys):
    """Pandemics. What is left out is estimated from the `shock_years`."""

    probability: Annotated[float, Field(gt=0, le=0.5)] | None = None
    """The chance of a jump in a year."""
    mean: Annotated[float, Field(ge=-1, le=1)] | None = None
    """A jump's mean rise in log death rates over the fitted ages: 0.1 is about 10%."""
    deviation: Share | None = None
    """The standard deviation of that rise."""
    persistence: Share = 0.0
    """The share of a jump that is left a year later: 0 passes at once, and 1 lasts for ever."""


class PopulationKeys(MortalityFileKeys):
    """Another population, fitted over the same ages and years, and simulated with the first."""

    sex: Sex = "total"
    """The sex to take from its data."""
    dummies: Dummies = Field(default_factory=dict)
    """Its own dummies, in the form of `dummies` above."""


class MortalityKeys(MortalityFileKeys):
    """Mortality data, the models that are fitted to it, and their forecasts."""

    sex: Sex | Literal["both"] | None = None
    """Whose mortality is fitted. "both" fits women and men and simulates them together; it is the
    default with a fund. Otherwise that is the sexes that the instruments name, or "total"."""
    ages: Span | None = None
    """The first and last age that are fitted. By default 50 to 100, as far as the data goes."""
    years: Span | None = None
    """The first and last year that are fitted. By default, all the data from 1950 on, up to a
    fund's valuation. With [backtest], state them if the data runs past the valuation."""
    bands: Annotated[int, Field(ge=2, le=10)] | None = None
    """Pool single ages into bands this many years wide. Data that comes in bands needs no key."""
    model: str = "lee-carter"
    """The model that drives the study: `lee-carter`, `lee-carter-svd`, `cbd`, `apc`,
    `renshaw-haberman`, `m6`, `m7`, `plat`, `credibility`, `local-trend`, `jump-diffusion`, or a
    plug-in."""
    trend: Literal["fixed", "stochastic"] | None = None
    """A "fixed" trend is taken as known, and is the default for every model but
    `local-trend`. "stochastic" adds its error, changes in the rate of improvement, and the risk of
    the years between the data and the valuation."""
    compare: list[str] = Field(default_factory=list)
    """Other models, which are fitted to the same data and shown beside it."""
    options: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Each model's own settings, such as `{ credibility = { window = "moving" } }`. An entry with
    a `model` key defines a variant, whose name can then stand in `model` or `compare`."""
    shock_years: list[int] = Field(default_factory=list)
    """Years to leave out of the fit and the trend, such as 2020, 2021 and 2022."""
    dummies: Dummies = Field(default_factory=dict)
    """Named patterns of yearly changes in the index that are no part of its trend or its risk,
    such as `{ flu = { 1918 = 1, 1919 = -1 } }`. The size of each is estimated."""
    clip_cohorts: Annotated[int, Field(ge=0)] = 0
    """How many of the oldest and of the youngest cohorts get no weight in fits and likelihoods."""
    start: Literal["fitted", "observed"] = "fitted"
    """Whether forecasts start from the fitted rates of the last year, or from those observed.
    Under a stochastic trend, the fitted rates are those observed, smoothed over age."""
    closing: Literal["smooth", "flat"] = "smooth"
    """Rates between and above the fitted ages: "smooth" interpolates bands and closes the table
    with a logistic curve; "flat" holds each band's rate, and the last to age 120."""
    coupling: Literal["correlated", "li-lee"] = "correlated"
    """How populations move together: by correlated indices, or about one common trend."""
    others: dict[str, PopulationKeys] = Field(default_factory=dict)
    """Other populations, by name, such as the country on which an index is written."""
    jumps: JumpKeys | None = None
    """Add pandemics to simulated death rates. `true` estimates them from the `shock_years`."""
    qk: Literal["index", "real-time", "paper"] = "index"
    """The longevity shock that joins the VAR: the surprise in the fitted index, the surprise to a
    model fitted only to earlier years, or the surprise in observed rates of Bisetti et al."""
    real_time_from: int | None = None
    """The first year of the fits behind the real-time qk. By default, the first fitted year."""
    holdout_years: Annotated[int, Field(ge=0)] = 0
    """Each model is also fitted without this many last years, and scored on them."""
    resamples: Resamples = 200
    """Bootstrap refits behind the ranges for parameter uncertainty. 0 turns them off."""
    report_age: Annotated[int, Field(ge=0)] | None = None
    """The age at which life expectancy and annuity values are followed. By default 65, or the
    fitted age nearest to it."""
    annuity_rate: Rate | None = None
    """The interest rate of the annuity values shown. By default the study's curve, or else 3%."""

    def populations(self, has_fund: bool) -> tuple[str, ...]:
        """Return the sexes to read from `data`. Those in `others` come on top."""
        sex = self.sex or ("both" if has_fund else "total")
        return ("female", "male") if sex == "both" else (sex,)

    @field_validator("sex", mode="before")
    @classmethod
    def _two_sexes_are_both(cls, value: object) -> object:
        return "both" if value in (["female", "male"], ["male", "female"]) else value

    _one_or_many = field_validator("compare", "shock_years", mode="before")(one_or_many)

    @field_validator("jumps", mode="before")
    @classmethod
    def _on_or_off(cls, value: object) -> object:
        return ({} if value else None) if isinstance(value, bool) else value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if taken := sorted({"female", "male", "total", "common"} & set(self.others)):
            raise ValueError(f'"{taken[0]}" cannot name one of the `others`. Choose another name')
        if idle := sorted(set(self.options) - {self.model, *self.compare, "jump-diffusion"}):
            raise ValueError(
                f'there are options for "{idle[0]}", which is not fitted. '
                "Name it in `model` or `compare`, or remove them"
            )
        if self.real_time_from is not None and self.qk != "real-time":
            raise ValueError('real_time_from has no use without qk = "real-time"')
        return self
