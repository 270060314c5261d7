"""Every file that a study names, read and checked against the rest of the study."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from alm.study.inputs import builtin
from alm.study.inputs.consistency import inconsistencies
from alm.study.inputs.reader import Reader
from alm.study.inputs.scope import up_to_valuation
from alm.study.keys.markets import MarketKeys
from alm.study.keys.mortality import MortalityKeys
from alm.study.keys.study import Study
from scenarios.data.reading import Reading
from scenarios.economy.assumptions import Assumptions
from scenarios.economy.curves import YieldCurve
from scenarios.economy.history import MarketHistory
from scenarios.errors import InputError
from scenarios.mortality.experience import MortalityData

if TYPE_CHECKING:
    from scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True)
class Inputs:
    """A study's data. The keys are those in force, with the built-in history's where it is used.

    `mortality` is by population and holds all its years; `markets` holds the fitted years only.
    `base_tables` and `experience` are by sex, and `annuity_prices` by instrument.
    """

    mortality: dict[str, MortalityData] = field(default_factory=dict)
    mortality_keys: MortalityKeys | None = None
    markets: MarketHistory | None = None
    market_keys: MarketKeys | None = None
    assumptions: Assumptions | None = None
    curve: YieldCurve | None = None
    members: pd.DataFrame | None = None
    cash_flows: pd.DataFrame | None = None
    base_tables: "dict[str, pd.Series[float]]" = field(default_factory=dict)
    annuity_prices: "dict[str, pd.Series[float]]" = field(default_factory=dict)
    experience: dict[str, MortalityData] = field(default_factory=dict)
    scenarios: "ScenarioSet | None" = None
    readings: tuple[Reading, ...] = ()

    @property
    def cautions(self) -> tuple[str, ...]:
        """The warnings of all readings."""
        return tuple(dict.fromkeys(text for each in self.readings for text in each.warnings))


def read_inputs(study: Study) -> Inputs:
    """Read every file, or raise one InputError with every problem."""
    inputs, problems = inspect_inputs(study)
    if problems:
        raise InputError(*problems)
    return inputs


def inspect_inputs(study: Study) -> tuple[Inputs, list[str]]:
    """Return what could be read, and the problems with the rest and between the parts."""
    inputs, problems = read_files(study)
    problems += inconsistencies(study, inputs, complete=not problems)
    return inputs, list(dict.fromkeys(problems))


def read_files(study: Study) -> tuple[Inputs, list[str]]:
    """Return what could be read, and the problems with the other files."""
    reader = Reader(study)
    mortality_keys = builtin.mortality_keys(study)
    mortality = reader.mortality(mortality_keys)
    mortality_keys = up_to_valuation(study, mortality_keys, mortality)
    scenarios = reader.scenarios()
    day = reader.valuation_date(mortality_keys, mortality, scenarios)
    members, cash_flows = reader.members(day), reader.cash_flows(day)
    market_keys = builtin.market_keys(study, cash_flows)
    inputs = Inputs(
        mortality=mortality,
        mortality_keys=mortality_keys,
        markets=reader.markets(market_keys),
        market_keys=market_keys,
        assumptions=reader.assumptions(),
        curve=reader.curve(),
        members=members,
        cash_flows=cash_flows,
        base_tables=reader.base_tables(),
        annuity_prices=reader.annuity_prices(),
        experience=reader.experience(mortality_keys),
        scenarios=scenarios,
        readings=tuple(reader.readings),
    )
    return inputs, reader.problems
