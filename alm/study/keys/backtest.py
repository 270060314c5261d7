"""The keys of [backtest]."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from alm.study.keys.base import Keys, Span, without_repeats
from alm.study.keys.files import MortalityFileKeys, TableFile

_SHORTEST_WINDOW = 10


Ratios = Annotated[list[Annotated[float, Field(ge=0, le=1.5)]], Field(min_length=1, max_length=21)]


class HedgeRatioKeys(Keys):
    """The grid of hedge ratios. Every combination is walked; a hedge left out keeps the mix's."""

    mix: str | None = None
    """The mix whose weights the grid is laid on. By default, the current one."""
    rate: Ratios | None = None
    """Shares of the liabilities' exposure to interest rates, counting the mix's own bonds."""
    inflation: Ratios | None = None
    """Shares of their exposure to inflation, counting the mix's own linked bonds."""
    longevity: Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=1)] | None = (
        None
    )
    """Shares of the members of the mix's longevity swap."""


class BacktestKeys(Keys):
    """The fund's funding ratio, the strategies of [hedge] and asset mixes, through history."""

    years: Span | None = None
    """The first and last year at whose end a decision is taken. By default, all that can be."""
    window: Literal["expanding"] | int = "expanding"
    """The history that each decision is fitted to: all of it, or its latest number of years."""
    shortest_window: int = Field(20, ge=_SHORTEST_WINDOW)
    """The fewest years that an expanding window may hold."""
    publication_lag: int = Field(2, ge=0, le=10)
    """Years by which deaths are published late: with 2, the end of 2000 knows those of 1998."""
    trading_cost: float = Field(0.0, ge=0, le=0.05)
    """The cost of a trade, as a share of the value bought or sold: 0.002 is 20 basis points."""
    ratios: list[Annotated[float, Field(gt=0, le=1.5)]] = Field(
        [0.25, 0.5, 0.75, 1.0], max_length=30
    )
    """Fixed hedge ratios to walk beside the strategies of [hedge]."""
    hedge_ratios: HedgeRatioKeys | None = None
    """The hedge ratios at which the fund's funding ratio is walked, beside its named mixes.
    By default, rates at 0, 50%, 80% and 100%."""
    optimise: bool = True
    """Also walk the hedge ratios of least surplus risk, chosen each year on that year's model."""
    walk_years: int = Field(10, ge=2, le=100)
    """The length of the funding ratio's walks that start in every year."""
    funding_ratio: float | None = Field(None, gt=0, le=10)
    """The funding ratio at the start of each walk. By default, today's."""
    curve_history: TableFile | None = None
    """Nominal curves by date, of which each December's last is used. By default, curves come from
    the short and long yields of [markets]."""
    breakeven_history: TableFile | None = None
    """Breakeven or real curves by date. It needs `curve_history`. By default, expected inflation
    follows from the inflation so far."""
    experience: MortalityFileKeys | None = None
    """A second population, whose real death rates the fund's members follow."""
    mixes: list[str] = Field(default_factory=list)
    """Asset mixes to walk: "min-variance", "hedging" (the portfolios that track qk), "60-40",
    "equal-weight", or the name of one of the fund's mixes. If it names any of those, only
    they have their funding ratios walked."""
    mix_horizon: int = Field(1, ge=1, le=100)
    """The horizon, in years, that fitted mixes are chosen for. All are rebalanced every year."""
    confidence: float = Field(0.95, ge=0.5, le=0.999)
    """The level of the intervals, and of the verdicts on which strategy did better."""
    resamples: int = Field(2_000, ge=100, le=100_000)
    """Block-bootstrap resamples behind those intervals."""

    @property
    def of_the_funding_ratio(self) -> bool:
        """Whether any key is given that only the walk of the funding ratio reads."""
        own = {"hedge_ratios", "optimise", "walk_years", "funding_ratio", "breakeven_history"}
        return bool(self.model_dump(include=own, exclude_defaults=True))

    @field_validator("window", mode="before")
    @classmethod
    def _is_a_window(cls, window: object) -> object:
        if window == "expanding" or (isinstance(window, int) and window >= _SHORTEST_WINDOW):
            return window
        raise ValueError(
            f'write "expanding", or for a rolling window its years, {_SHORTEST_WINDOW} or more'
        )

    _no_repeats = field_validator("ratios", "mixes")(without_repeats)

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if self.window != "expanding" and self.shortest_window != _default("shortest_window"):
            raise ValueError("a rolling window has one length. Remove shortest_window")
        if self.breakeven_history and not self.curve_history:
            raise ValueError("breakeven_history goes with nominal curves. Give curve_history")
        return self


def _default(key: str) -> object:
    return BacktestKeys.model_fields[key].default
