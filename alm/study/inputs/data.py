"""What a study's files hold."""

from dataclasses import dataclass, field

import pandas as pd

from alm.study.keys.markets import MarketKeys
from alm.study.keys.mortality import MortalityKeys
from reports.manifest import Notice
from scenarios.data.reading import Reading
from scenarios.economy.assumptions import Assumptions
from scenarios.economy.curves import YieldCurve
from scenarios.economy.history import MarketHistory
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.improvements import Improvements
from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True)
class Inputs:
    """A study's data. The keys are those in force, with the built-in history's where it is used.

    `mortality` is by population and holds all its years; `markets` holds the fitted years only.
    Base tables, improvements and `experience` are by sex, and `annuity_prices` by instrument.
    The histories of curves are by year.
    """

    mortality: dict[str, MortalityData] = field(default_factory=dict)
    mortality_keys: MortalityKeys | None = None
    markets: MarketHistory | None = None
    market_keys: MarketKeys | None = None
    assumptions: Assumptions | None = None
    curve: YieldCurve | None = None
    breakevens: YieldCurve | None = None
    curve_history: dict[int, YieldCurve] | None = None
    breakeven_history: dict[int, YieldCurve] | None = None
    members: pd.DataFrame | None = None
    cash_flows: pd.DataFrame | None = None
    projection: pd.DataFrame | None = None
    base_tables: "dict[str, pd.Series[float]]" = field(default_factory=dict)
    base_tables_before_retirement: "dict[str, pd.Series[float]]" = field(default_factory=dict)
    improvements: dict[str, Improvements] = field(default_factory=dict)
    basis_improvements: dict[str, dict[str, Improvements]] = field(default_factory=dict)
    annuity_prices: "dict[str, pd.Series[float]]" = field(default_factory=dict)
    experience: dict[str, MortalityData] = field(default_factory=dict)
    scenarios: ScenarioSet | None = None
    readings: tuple[Reading, ...] = ()

    @property
    def cautions(self) -> list[Notice]:
        """The warnings of all readings. Benefits that are left unvalued open the report."""
        return [
            Notice(text, code == "unused-amounts", code, {"input": each.role})
            for each in self.readings
            for text, code in zip(each.warnings, each.codes, strict=True)
        ]
