"""The top level of a study file, and its sections."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from alm.study.keys.allocation import AllocationKeys, PolicyKeys
from alm.study.keys.assumptions import AssumptionKeys
from alm.study.keys.backtest import BacktestKeys
from alm.study.keys.base import Keys
from alm.study.keys.files import TableFile, named_frames
from alm.study.keys.formats import with_defaults
from alm.study.keys.fund import FundKeys, StressKeys
from alm.study.keys.hedge import HedgeKeys
from alm.study.keys.instruments import InstrumentKeys
from alm.study.keys.markets import MarketKeys
from alm.study.keys.mortality import MortalityKeys

MOST_YEARS = 120


class ScenarioKeys(Keys):
    """Scenario sets, in and out."""

    data: TableFile | None = None
    """A stored or outside scenario set, to use in place of the generator's."""
    export: Literal["parquet", "csv"] | None = None
    """Save the scenarios in the result folder, in this format."""


class StudyKeys(Keys):
    """A study. It runs just the sections that it has."""

    format: Literal[1, 2]
    """The version of the study file's format. For a fund, 2 has the better-calibrated defaults."""
    title: str = "Asset-liability study"
    """The report's title."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed of everything random. The same seed gives the same figures."""
    paths: Annotated[int, Field(ge=2)] = 10_000
    """The number of simulated paths."""
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] = 30
    """The number of simulated years."""
    mortality: MortalityKeys | None = None
    """Mortality data and models. A fund without them gets the built-in US history."""
    markets: MarketKeys | None = None
    """Market history and its VAR. A fund with assets but no history gets the built-in one."""
    assumptions: AssumptionKeys | None = None
    """Views of returns and inflation, and today's yield curve."""
    instruments: list[InstrumentKeys] = Field(default_factory=list)
    """Longevity instruments to price, hold or hedge with."""
    allocation: AllocationKeys | None = None
    """Efficient frontiers and optimal mixes."""
    policy: PolicyKeys | None = None
    """The best fixed mix and the best glide path for the fund's target."""
    fund: FundKeys | None = None
    """The fund: its liabilities, assets and mixes."""
    stresses: list[StressKeys] = Field(default_factory=list)
    """Stresses of the fund, beside the standard ones."""
    hedge: HedgeKeys | None = None
    """The design of a longevity hedge."""
    backtest: BacktestKeys | None = None
    """Hedges and mixes walked through history."""
    scenarios: ScenarioKeys | None = None
    """Scenario sets, in and out."""

    @model_validator(mode="before")
    @classmethod
    def _with_the_formats_defaults(cls, keys: object) -> object:
        return with_defaults(named_frames(keys)) if isinstance(keys, dict) else keys
