"""From each of a study's file keys to its reader."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING, ParamSpec, TypeVar

import pandas as pd

from alm.liabilities.readers.cash_flows import read_cash_flows
from alm.liabilities.readers.members import read_members
from alm.study.keys.files import MortalityFileKeys
from alm.study.keys.markets import MarketKeys
from alm.study.keys.mortality import MortalityKeys
from alm.study.keys.study import Study
from scenarios.data.annuity_prices import read_annuity_prices
from scenarios.data.assumptions import read_assumptions
from scenarios.data.builtin import builtin_markets, builtin_mortality
from scenarios.data.curves import read_curve
from scenarios.data.markets.history import read_markets
from scenarios.data.mortality.base_tables import read_base_table
from scenarios.data.mortality.history import read_mortality
from scenarios.data.reading import Read, Reading
from scenarios.economy.assumptions import Assumptions
from scenarios.economy.curves import YieldCurve
from scenarios.economy.history import MarketHistory
from scenarios.errors import InputError
from scenarios.mortality.experience import MortalityData

if TYPE_CHECKING:
    from scenarios.scenario_set import ScenarioSet

T = TypeVar("T")
Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Reader:
    """Reads a study's files one by one. A file with problems gives None, and the rest go on."""

    study: Study
    readings: list[Reading] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def _read(
        self,
        role: str,
        reader: Callable[Arguments, Read[T]],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> T | None:
        try:
            read = reader(*args, **kwargs)
        except InputError as error:
            self.problems.extend(error.problems)
            return None
        self.readings.append(replace(read.reading, role=role))
        return read.value

    def _populations(
        self, role: str, keys: MortalityFileKeys, sexes: Sequence[str]
    ) -> dict[str, MortalityData]:
        if keys.data.builtin:
            data = self._read(role, builtin_mortality)
        else:
            data = self._read(role, read_mortality, keys.data.source(keys.sheet), sexes, keys.rates)
        return {sex: data[sex] for sex in sexes} if data else {}

    def mortality(self, keys: MortalityKeys | None) -> dict[str, MortalityData]:
        if keys is None:
            return {}
        data = self._populations("mortality", keys, keys.populations(self.study.fund is not None))
        for name, other in keys.others.items():
            if found := self._populations(f"mortality of {name}", other, [other.sex]):
                data[name] = replace(found[other.sex], population=name)
        return data

    def experience(self, mortality: MortalityKeys | None) -> dict[str, MortalityData]:
        hedge, backtest = self.study.hedge, self.study.backtest
        own = hedge.basis_risk.experience if hedge and hedge.basis_risk else None
        keys = (backtest.experience if backtest else None) or own
        if keys is None or mortality is None:
            return {}
        if own not in (None, keys):
            self.problems.append(
                "hedge.basis_risk.experience and backtest.experience differ, but the fund has "
                "one experience. Keep one."
            )
        return self._populations("experience", keys, mortality.populations(has_fund=True))

    def markets(self, keys: MarketKeys | None) -> MarketHistory | None:
        if keys is None:
            return None
        if keys.data.builtin:
            return self._read("markets", builtin_markets, keys.years)
        second = keys.supplement
        return self._read(
            "markets",
            read_markets,
            keys.data.source(keys.sheet),
            columns=keys.columns.model_dump(exclude_none=True),
            assets=keys.assets,
            years=keys.years,
            country=keys.country,
            units=keys.units,
            supplement=second.source() if second else None,
        )

    def assumptions(self) -> Assumptions | None:
        keys = self.study.assumptions
        if keys is None or keys.returns is None:
            return None
        apart = keys.correlations.source() if keys.correlations else None
        return self._read(
            "assumptions", read_assumptions, keys.returns.source(), keys.measure, apart
        )

    def curve(self) -> YieldCurve | None:
        keys, fund = self.study.assumptions, self.study.fund
        if keys is None or keys.curve is None:
            return None
        if isinstance(keys.curve, float):
            return YieldCurve.flat(keys.curve)
        return self._read(
            "curve",
            read_curve,
            keys.curve.source(),
            kind=keys.curve_kind,
            compounding=keys.curve_compounding,
            coupons=keys.curve_coupons,
            column=keys.curve_column,
            day=keys.curve_date,
            valuation_date=fund.valuation_date if fund else None,
        )

    def scenarios(self) -> "ScenarioSet | None":
        if not (self.study.scenarios and (keys := self.study.scenarios.data)):
            return None
        from scenarios.stored.reading import read_scenarios

        return self._read("scenarios", read_scenarios, keys.source())

    def valuation_date(
        self,
        keys: MortalityKeys | None,
        mortality: dict[str, MortalityData],
        scenarios: "ScenarioSet | None",
    ) -> date | None:
        """Return the fund's own date, or else the end of the year at which the study stands."""
        if self.study.fund and self.study.fund.valuation_date:
            return self.study.fund.valuation_date
        if scenarios and scenarios.year:
            year = scenarios.year
        elif keys and mortality:
            last = min(int(each.rates.columns[-1]) for each in mortality.values())
            year = max(min(last, keys.years[1]), 1) if keys.years else last
        else:
            return None
        return date(year, 12, 31)

    def members(self, day: date | None) -> pd.DataFrame | None:
        if not (self.study.fund and (keys := self.study.fund.members)):
            return None
        # Where the date is unknown the study has failed already, but the rows can still be checked.
        members = self._read("members", read_members, keys.source(), day or date.today())
        if (
            members is not None
            and day
            and not self.study.fund.valuation_date
            and not self.study.backtest
        ):
            warning = (
                f"The fund has no valuation_date, so it is valued at {day}, with the death rates "
                "of that time. For today's, give valuation_date under [fund]."
            )
            last = self.readings[-1]
            self.readings[-1] = replace(last, warnings=(*last.warnings, warning))
        return members

    def cash_flows(self, day: date | None) -> pd.DataFrame | None:
        if not (day and (fund := self.study.fund) and (keys := fund.cash_flows)):
            return None
        year = fund.valuation_year or day.year
        return self._read("cash flows", read_cash_flows, keys.source(), year)

    def base_tables(self) -> "dict[str, pd.Series[float]]":
        if not (self.study.fund and (keys := self.study.fund.base_table)):
            return {}
        found = {
            sex: self._read(
                f"{sex} base table",
                read_base_table,
                table if isinstance(table, int) else table.source(),
                sex,
                part=keys.part,
                rates=keys.rates,
                year=keys.year,
            )
            for sex, table in (("female", keys.female), ("male", keys.male))
            if table is not None
        }
        return {sex: table for sex, table in found.items() if table is not None}

    def annuity_prices(self) -> "dict[str, pd.Series[float]]":
        found = {
            each.name: self._read(
                f"prices of {each.name}", read_annuity_prices, each.prices.source()
            )
            for each in self.study.instruments
            if each.prices
        }
        return {name: prices for name, prices in found.items() if prices is not None}
