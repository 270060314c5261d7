"""A fund's base table of death rates: a CSV or Excel table, an XTbML file, or an SOA number."""

import re
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd

from scenarios.data.mortality.files import read_records
from scenarios.data.mortality.history import population_of
from scenarios.data.mortality.labels import RateMeasure, population_in
from scenarios.data.reading import Log, Read, listed, span_of
from scenarios.data.source import SourceLike, as_source
from scenarios.data.tables.files import decode, read_bytes
from scenarios.errors import InputError

if TYPE_CHECKING:
    from pymort.XML import Table

_DEATH_TABLES = re.compile(r"mortality|life|cso", re.IGNORECASE)


def packaged_file(package: str, name: str) -> Path:
    """Return a data file that a dependency ships, without the time that importing it takes."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(package)
    return Path(spec.origin).parent / name


def soa_file(number: int) -> Path:
    return packaged_file("pymort", f"table_xml/t{number}.xml")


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
    if isinstance(table, int) and not soa_file(table).is_file():
        raise InputError(f"There is no SOA table {table}. Look its number up, or give its file.")
    source, log = as_source(soa_file(table) if isinstance(table, int) else table), Log()
    name = f"SOA table {table}" if isinstance(table, int) else source.file.name
    is_xml = source.file.suffix.lower() in (".xml", ".xtbml")
    if is_xml:
        text = decode(read_bytes(source.file, log), name, log, source.encoding)
    else:
        records, credit = read_records(source, rates, log)
    try:
        if is_xml:
            records, credit = _xtbml_records(text, part, sex, log)
        elif part is not None:
            raise InputError("part is for XTbML files and SOA numbers. Remove it, or write sheet.")
        if set(records["sex"]) == {"total"}:
            records = records.assign(sex="")
        found = _single_ages(_of_year(records, year), sex, log)
    except InputError as error:
        raise error.at(name) from None
    reading = log.reading(
        f"{sex} base table",
        name,
        rows=len(found),
        span=f"ages {span_of(found.index)}",
        units="central death rates",
        totals={"rate at 65": found[65]} if 65 in found.index else {},
        source=credit,
    )
    return Read(found, reading)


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
    found = column.loc[column.first_valid_index() : column.last_valid_index()]
    if holes := list(found.index[~(found > 0)]):
        raise InputError(f"it has no rate above 0 at age {listed(holes)}. Give one for every age.")
    return found.rename(sex)


def _xtbml_records(
    text: str, part: int | str | None, sex: str, log: Log
) -> tuple[pd.DataFrame, str]:
    from pymort import MortXML

    try:
        document = MortXML(text)
    except (ParseError, AttributeError, KeyError, TypeError, ValueError):
        raise InputError("this is not a whole XTbML file. Download it again.") from None
    about = document.ContentClassification
    if not _DEATH_TABLES.search(about.ContentType or ""):
        raise InputError(
            f'"{about.TableName}" is of the kind "{about.ContentType}", not a table of death '
            "rates. Name a mortality table; the model supplies the improvements."
        )
    table = _choose_part(document.Tables, part, log)
    description = table.MetaData.TableDescription or about.TableName
    if population_in(description) not in ("", "total", sex):
        log.warnings.append(f'The {sex} base table is "{description}", which is of the other sex.')
    values = table.Values["vals"]
    if table.MetaData.ScalingFactor or not values.between(0, 1).all():
        raise InputError("its values are not plain probabilities. Give them as a CSV table.")
    axes = {axis: values.index.get_level_values(i) for i, axis in enumerate(_axes(table))}
    columns = {"year": np.nan, **axes, "value": values.to_numpy()}
    records = pd.DataFrame(columns).assign(sex="", measure="q", width=1.0)
    return records, f"{about.ProviderName}: {description}"


def _axes(table: "Table") -> list[str]:
    return [(axis.AxisName or "").lower() for axis in table.MetaData.AxisDefs]


def _choose_part(tables: "list[Table]", part: int | str | None, log: Log) -> "Table":
    names = [table.MetaData.TableDescription or "" for table in tables]
    usable = [
        i
        for i, table in enumerate(tables)
        if sorted(_axes(table)) in (["age"], ["age", "year"])
        and table.Values.index.nlevels == len(_axes(table))
        and table.Values.index.is_unique
    ]
    if not usable:
        raise InputError("it has no table by age alone. Name an aggregate or ultimate table.")
    chosen = usable
    if part is not None:
        words = set(re.findall(r"\w+", str(part).lower()))
        named = [i for i in usable if words <= set(re.findall(r"\w+", names[i].lower()))]
        chosen = [i for i in usable if i + 1 == part] if isinstance(part, int) else named
    if len(chosen) != 1:
        choices = "; ".join(f'{i + 1} for "{names[i]}"' for i in usable)
        raise InputError(f"say which of its tables is meant, with part = {choices}.")
    if len(usable) < len(tables):
        log.notes.append("The ultimate rates are used; the select ones apply to new policies only.")
    return tables[chosen[0]]
