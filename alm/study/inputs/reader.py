"""From each of a study's file keys to its reader."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, TypeVar

import pandas as pd

from alm.liabilities.readers.cash_flows import read_cash_flows
from alm.liabilities.readers.members import read_members
from alm.liabilities.readers.projection import read_projection
from alm.study.inputs import builtin
from alm.study.inputs.data import Inputs
from alm.study.inputs.scope import up_to_valuation
from alm.study.keys.assumptions import AssumptionKeys
from alm.study.keys.benefits import ImprovementKeys
from alm.study.keys.files import BaseTableKeys, MortalityFileKeys, TableKeys
from alm.study.keys.fund import FundKeys
from alm.study.keys.markets import MarketKeys
from alm.study.keys.mortality import MortalityKeys
from alm.study.keys.study import Study
from reports import words
from scenarios.data.annuity_prices import read_annuity_prices
from scenarios.data.assumptions import read_assumptions
from scenarios.data.builtin import builtin_markets, builtin_mortality
from scenarios.data.curves import read_breakevens, read_curve, read_curve_history
from scenarios.data.markets.history import read_markets
from scenarios.data.mortality.base_tables import read_base_table
from scenarios.data.mortality.history import read_mortality
from scenarios.data.mortality.improvements import read_improvements
from scenarios.data.reading import Read, Reading
from scenarios.economy.curves import YieldCurve
from scenarios.economy.history import MarketHistory
from scenarios.errors import InputError
from scenarios.mortality.experience import MortalityData
from scenarios.mortality.improvements import Improvements, LongTermRate

T = TypeVar("T")


def read_files(study: Study) -> tuple[Inputs, list[str]]:
    """Return what could be read, and the problems with the other files."""
    read, fund = _Reader(), study.fund
    keys = builtin.mortality_keys(study)
    mortality = _mortality(read, keys, fund is not None) if keys else {}
    inputs = Inputs(mortality, up_to_valuation(study, keys, mortality))
    if study.scenarios and study.scenarios.data:
        # Parquet's library is slow to import, and few studies need it.
        from scenarios.stored.reading import read_scenarios

        inputs = replace(inputs, scenarios=read("scenarios", read_scenarios, study.scenarios.data))
    if fund:
        inputs = _with_benefits(read, study, fund, inputs)
    if markets := builtin.market_keys(study, inputs.cash_flows):
        inputs = replace(inputs, markets=_markets(read, markets), market_keys=markets)
    if study.assumptions:
        inputs = _with_views(read, study.assumptions, fund.valuation_date if fund else None, inputs)
    if fund:
        inputs = _with_life_tables(read, fund, inputs)
    if study.backtest and study.backtest.curve_history:
        curves = read("curve history", read_curve_history, study.backtest.curve_history)
        inputs = replace(inputs, curve_history=curves)
        if curves and (file := study.backtest.breakeven_history):
            breakevens = read("breakeven history", read_curve_history, file, nominal=curves)
            inputs = replace(inputs, breakeven_history=breakevens)
    prices = {each.name: each.prices for each in study.instruments}
    inputs = replace(
        inputs,
        annuity_prices=read.each("prices of {}", prices, lambda file, _: read_annuity_prices(file)),
        experience=_experience(read, study, keys) if keys else {},
    )
    return replace(inputs, readings=tuple(read.readings)), read.problems


@dataclass(frozen=True)
class _Reader:
    """Calls readers, with file keys as sources. One that fails gives None, and the rest go on."""

    readings: list[Reading] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def __call__(
        self, role: str, reader: Callable[..., Read[T]], *args: Any, **options: Any
    ) -> T | None:
        sources = (each.source() if isinstance(each, TableKeys) else each for each in args)
        try:
            read = reader(*sources, **options)
        except InputError as error:
            self.problems.extend(error.problems)
            return None
        self.readings.append(replace(read.reading, role=role))
        return read.value

    def warn(self, code: str, figures: dict[str, object]) -> None:
        """Add a warning to the last reading."""
        last, text = self.readings.pop(), words.caution(code, figures)
        warned = replace(last, warnings=(*last.warnings, text), codes=(*last.codes, code))
        self.readings.append(warned)

    def each(
        self, role: str, files: dict[str, Any], reader: Callable[..., Read[T]], **options: Any
    ) -> dict[str, T]:
        """Read the files that are given. The reader takes each one's name after it."""
        found = {
            name: self(role.replace("{}", name), reader, file, name, **options)
            for name, file in files.items()
            if file is not None
        }
        return {name: value for name, value in found.items() if value is not None}


def _populations(
    read: _Reader, role: str, keys: MortalityFileKeys, sexes: Sequence[str]
) -> dict[str, MortalityData]:
    if keys.data.builtin:
        data = read(role, builtin_mortality)
    else:
        data = read(role, read_mortality, keys.data.source(keys.sheet), sexes, keys.rates)
    return {sex: data[sex] for sex in sexes} if data else {}


def _mortality(read: _Reader, keys: MortalityKeys, has_fund: bool) -> dict[str, MortalityData]:
    data = _populations(read, "mortality", keys, keys.populations(has_fund))
    for name, other in keys.others.items():
        if found := _populations(read, f"mortality of {name}", other, [other.sex]):
            data[name] = replace(found[other.sex], population=name)
    return data


def _experience(read: _Reader, study: Study, mortality: MortalityKeys) -> dict[str, MortalityData]:
    own = study.hedge.basis_risk.experience if study.hedge and study.hedge.basis_risk else None
    keys = (study.backtest.experience if study.backtest else None) or own
    if own not in (None, keys):
        read.problems.append(
            "hedge.basis_risk.experience and backtest.experience differ, but the fund has "
            "one experience. Keep one."
        )
    return _populations(read, "experience", keys, mortality.populations(True)) if keys else {}


def _markets(read: _Reader, keys: MarketKeys) -> MarketHistory | None:
    if keys.data.builtin:
        return read("markets", builtin_markets, keys.years)
    return read(
        "markets",
        read_markets,
        keys.data.source(keys.sheet),
        columns=keys.columns.model_dump(exclude_none=True),
        assets=keys.assets,
        years=keys.years,
        country=keys.country,
        units=keys.units,
        spreads=keys.spreads,
        supplement=keys.supplement.source() if keys.supplement else None,
    )


def _with_views(read: _Reader, keys: AssumptionKeys, day: date | None, inputs: Inputs) -> Inputs:
    views, days = None, {"day": keys.curve_date, "valuation_date": day}
    if keys.returns:
        views = read("assumptions", read_assumptions, keys.returns, keys.measure, keys.correlations)
    curve = YieldCurve.flat(keys.curve) if isinstance(keys.curve, float) else None
    if isinstance(keys.curve, TableKeys):
        options = {
            name: getattr(keys, f"curve_{name}")
            for name in ("kind", "compounding", "coupons", "column")
        }
        curve = read("curve", read_curve, keys.curve, **options, **days)
    breakevens = None
    if isinstance(keys.inflation, TableKeys) and curve:
        kind = keys.inflation_kind
        breakevens = read("breakevens", read_breakevens, keys.inflation, curve, kind=kind, **days)
    return replace(inputs, assumptions=views, curve=curve, breakevens=breakevens)


def _with_benefits(read: _Reader, study: Study, fund: FundKeys, inputs: Inputs) -> Inputs:
    day = fund.valuation_date or _end_of_history(inputs)
    tranches = {name: tranche.column for name, tranche in fund.tranches.items()}
    if fund.members:
        labels = [key for each in study.instruments for key in each.members]
        # A study of format 1 keeps its figures, unless it asks for the spouses' column.
        asked = study.format > 1 or tranches or "spouse_pension" in fund.members.columns
        options = {"tranches": tranches, "labels": labels, "spouses": bool(fund.spouse and asked)}
        # Where the date is unknown the study has failed already, but the rows can still be checked.
        members = read("members", read_members, fund.members, day or date.today(), **options)
        if members is not None and day and not (fund.valuation_date or study.backtest):
            read.warn("no-valuation-date", {"day": day})
        return replace(inputs, members=members)
    if day is None:
        return inputs
    year = fund.valuation_year or day.year
    if fund.projection:
        flows = read("projection", read_projection, fund.projection, year)
        return replace(inputs, projection=flows)
    split = day if fund.cash_flow_years == "calendar" else None
    flows = read(
        "cash flows", read_cash_flows, fund.cash_flows, year, tranches=tranches, prorate_at=split
    )
    return replace(inputs, cash_flows=flows)


def _end_of_history(inputs: Inputs) -> date | None:
    """Return the end of the year at which a study without a valuation date stands."""
    if inputs.scenarios and inputs.scenarios.year:
        return date(inputs.scenarios.year, 12, 31)
    if not ((keys := inputs.mortality_keys) and inputs.mortality):
        return None
    last = min(int(each.rates.columns[-1]) for each in inputs.mortality.values())
    return date(max(min(last, keys.years[1]), 1) if keys.years else last, 12, 31)


def _with_life_tables(read: _Reader, fund: FundKeys, inputs: Inputs) -> Inputs:
    def tables(keys: BaseTableKeys | None, role: str) -> "dict[str, pd.Series[float]]":
        if keys is None:
            return {}
        files = {"female": keys.female, "male": keys.male}
        return read.each(
            role, files, read_base_table, part=keys.part, rates=keys.rates, year=keys.year
        )

    def improvements(keys: ImprovementKeys | None, role: str) -> dict[str, Improvements]:
        files = {"female": keys.female, "male": keys.male} if keys else {}
        if keys and keys.long_term_rate is not None:
            return dict.fromkeys(files, LongTermRate(keys.long_term_rate))
        return dict(read.each(role, files, read_improvements))

    return replace(
        inputs,
        base_tables=tables(fund.base_table, "{} base table"),
        base_tables_before_retirement=tables(
            fund.base_table_before_retirement, "{} base table before retirement"
        ),
        improvements=improvements(fund.improvements, "{} improvements"),
        basis_improvements={
            name: improvements(basis.improvements, f"{{}} improvements of {name}")
            for name, basis in fund.bases.items()
            if basis.improvements
        },
    )
