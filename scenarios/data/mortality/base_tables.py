"""A fund's base table of death rates: a CSV or Excel table, an XTbML file, or an SOA number."""

import re
from pathlib import Path

import pandas as pd

from scenarios.data.mortality.files import read_records
from scenarios.data.mortality.history import of_sex, population_of
from scenarios.data.mortality.labels import RateMeasure, Wanted, population_in
from scenarios.data.mortality.xtbml import RateTable, read_xtbml, soa_file
from scenarios.data.reading import Log, Read, listed, span_of
from scenarios.data.source import SourceLike, as_source
from scenarios.errors import InputError
from scenarios.mortality.paths import CERTAIN_DEATH
from scenarios.mortality.process import LAST_AGE


def read_base_table(
    table: int | SourceLike,
    sex: str,
    *,
    part: int | str | None = None,
    rates: RateMeasure | None = None,
    year: int | None = None,
) -> Read["pd.Series[float]"]:
    """Read central death rates by single age, with no holes.

    `part` chooses among an XTbML file's tables, by position from 1 or by words of its name.
    `year` chooses among the years of a table that has several.
    """
    log = Log()
    records, name, credit = published_records(table, sex, part, rates, log)
    try:
        found = _single_ages(_of_year(records, year), sex, log)
    except InputError as error:
        raise error.at(name) from None
    if records["year"].nunique() > 1:
        log.notes.append(f"Only the rates of {year} are used.")
    # Nothing is fitted to a base table, so averaging does it no harm.
    log.warnings = {text: code for text, code in log.warnings.items() if code != "averaged-years"}
    return log.read(
        found,
        f"{sex} base table",
        name,
        rows=len(found),
        span=f"ages {span_of(found.index)}",
        units="central death rates",
        totals={"rate at 65": found[65]} if 65 in found.index else {},
        source=credit,
    )


def published_records(
    table: int | SourceLike, sex: str, part: int | str | None, rates: Wanted, log: Log
) -> tuple[pd.DataFrame, str, str]:
    """Return the records of an SOA number, an XTbML file or a table; its name; and its credit."""
    if isinstance(table, int) and not soa_file(table).is_file():
        raise InputError(f"There is no SOA table {table}. Look its number up, or give its file.")
    source = as_source(soa_file(table) if isinstance(table, int) else table)
    name = f"SOA table {table}" if isinstance(table, int) else source.file.name
    if isinstance(source.file, Path) and source.file.suffix.lower() in (".xml", ".xtbml"):
        is_scale = rates == "improvement"
        chosen = _choose_part(read_xtbml(source.file, name, log, scale=is_scale), name, part, log)
        if population_in(chosen.name) not in ("", "total", sex):
            log.warn("other-sex", f'The {sex} table is "{chosen.name}", which is of the other sex.')
        records = chosen.probabilities.reset_index(name="value")
        records = records.reindex(columns=["year", "age", "value"])
        records = records.assign(sex=sex, measure=rates if is_scale else "q", width=1.0)
        return records, name, f"{chosen.provider}: {chosen.name}"
    if part is not None:
        raise InputError(f"{name}: part is for XTbML files and SOA numbers. Remove it.")
    records, credit = read_records(source, rates, log)
    return records.assign(sex="") if set(records["sex"]) == {"total"} else records, name, credit


def _of_year(records: pd.DataFrame, year: int | None) -> pd.DataFrame:
    years = set(records["year"].dropna())
    if len(years) > 1:
        if year not in years:
            raise InputError(f"it holds the years {span_of(years)}. Set year to one of them.")
        records = records[records["year"] == year]
    elif years and year not in {None, *years}:
        raise InputError(f"its rates are those of {years.pop():g}. Set year to that.")
    return records.assign(year=0)


def _single_ages(records: pd.DataFrame, sex: str, log: Log) -> "pd.Series[float]":
    data = population_of(records, sex, "", log)
    if (data.widths > 1).any():
        raise InputError("its ages come in bands or steps. Give a rate for every age.")
    column = data.rates.iloc[:, 0]
    # Nobody outlives an age at which q is 1.
    own = of_sex(records, sex, log)
    if (last := own["age"][(own["measure"] == "q") & (own["value"] == 1)].min()) < LAST_AGE:
        log.notes.append(f"Nobody lives past age {last:g}, where q is 1.")
        column = column.mask(column.index == last, CERTAIN_DEATH).loc[:last]
    found = column.loc[column.first_valid_index() : column.last_valid_index()]
    if holes := list(found.index[~(found > 0)]):
        raise InputError(f"it has no rate above 0 at age {listed(holes)}. Give one for every age.")
    return found.rename(sex)


def _choose_part(tables: list[RateTable], name: str, part: int | str | None, log: Log) -> RateTable:
    usable = {
        position: table
        for position, table in enumerate(tables, start=1)
        if set(table.probabilities.index.names) in ({"age"}, {"age", "year"})
    }
    if not usable:
        raise InputError(
            f"{name}: it has no table by age alone. Name an aggregate or ultimate one."
        )
    chosen = [table for position, table in usable.items() if _is_part(part, position, table)]
    if len(chosen) != 1:
        choices = "; ".join(f'{position} for "{table.name}"' for position, table in usable.items())
        raise InputError(f"{name}: say which of its tables is meant, with part = {choices}.")
    if len(usable) < len(tables):
        log.notes.append("The ultimate rates are used; the select ones apply to new policies only.")
    return chosen[0]


def _is_part(part: int | str | None, position: int, table: RateTable) -> bool:
    if not isinstance(part, str):
        return part in (None, position)
    return set(re.findall(r"\w+", part.lower())) <= set(re.findall(r"\w+", table.name.lower()))
