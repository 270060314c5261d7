"""Which files and sheets hold a population's mortality, and who published them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isnan
from pathlib import Path

import pandas as pd

from scenarios.data.mortality.labels import RateMeasure, Wanted, describe_heading, year_in
from scenarios.data.mortality.records import CELL, LAYOUT, records_of
from scenarios.data.reading import Log, listed
from scenarios.data.source import Frame, Source
from scenarios.data.tables.search import choose_table, find_table
from scenarios.data.tables.table import Table
from scenarios.data.tables.workbook import open_workbook
from scenarios.errors import InputError

_CREDITS = {
    r"Methods Protocol|\bMPv\d": "Human Mortality Database (Max Planck Institute for Demographic "
    "Research, University of California, Berkeley, and INED)",
    r"Trustees Report": "US Social Security Administration, period life tables",
    r"National Life Tables": "Office for National Statistics, national life tables",
}
_COUNTRY = r"^(.+?) ?, (?:Deaths|Exposure|Death rates|Life tables)"
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".xls", ".xlsx"}
_MOST_FILES = 20


def read_records(source: Source, rates: Wanted, log: Log) -> tuple[pd.DataFrame, str]:
    """Return the records in a file or folder, as `records_of` gives them, and a credit."""
    frames, credit, countries = [], source.file.name, set()
    for file in _files(source.file):
        for table in _tables(replace(source, file=file), log):
            if re.search(r"\(cohort \dx", table.title):
                raise table.error("this is by year of birth. Use the period file instead.")
            credit = next((_CREDITS[s] for s in _CREDITS if re.search(s, table.title)), credit)
            countries.update(re.findall(_COUNTRY, table.title))
            if len(countries) > 1:
                raise InputError(
                    f"{source.file.name}: its files are of {' and of '.join(sorted(countries))}. "
                    "Keep one population's files in a folder."
                )
            frames.append(records_of(table, rates))
    log.raise_problems()
    records = pd.concat(frames, ignore_index=True)
    if rates == "m" or rates == "q":
        records = _as_stated(records, rates, source.file.name)
    if (repeated := records.duplicated(CELL)).any():
        sex, measure, year, age = records[repeated].iloc[0][CELL]
        raise InputError(
            f"{source.file.name}: two files or sheets give {sex} {measure} at age {age:g} in "
            f"{year:g}. Name just one."
        )
    return records, credit


def _as_stated(records: pd.DataFrame, rates: RateMeasure, name: str) -> pd.DataFrame:
    """Of m and q, keep the one that is asked for."""
    other = "q" if rates == "m" else "m"
    measures = set(records["measure"].unique())
    if other in measures and rates not in measures:
        raise InputError(
            f'{name}: its labels say that it holds {other}, but rates = "{rates}". '
            "Correct the labels, or remove the key."
        )
    return records[records["measure"] != other]


def _files(path: Path | Frame) -> Sequence[Path | Frame]:
    """Return a folder's best Human Mortality Database files, or else all its tables."""
    if isinstance(path, Frame) or not path.is_dir():
        return [path]
    try:
        # Macs leave "._" files beside each file, and Excel "~$" ones.
        present = sorted(
            f for f in [*path.iterdir(), *path.glob("STATS/*")] if f.name[0] not in ".~"
        )
    except OSError as error:
        raise InputError(f"{path}: the folder cannot be read ({error.strerror}).") from None
    for grid in ("1x1", "5x1"):
        deaths, exposures, rates, life_tables = (
            [file for file in present if re.search(rf"(^|[._]){kind}_{grid}\.", file.name, re.I)]
            for kind in ("deaths", "exposures", "mx", "[fmb]ltper")
        )
        if deaths and (exposures or rates):
            return deaths + (exposures or rates)
        if rates or life_tables:
            return rates or life_tables
    tables = [f for f in present if f.suffix.lower() in _TABLE_SUFFIXES]
    if not 0 < len(tables) <= _MOST_FILES:
        raise InputError(
            f"{path}: the folder has no Deaths_1x1.txt with Exposures_1x1.txt, nor Mx_1x1.txt. "
            f"It holds: {listed(file.name for file in present) or 'nothing'}. "
            "Name one country's folder, or one table."
        )
    return tables


def _tables(source: Source, log: Log) -> Iterator[Table]:
    """Yield every sheet that is named for a year, a sex or a measure; or else the one meant."""
    book = open_workbook(source, log)
    years = [name for name in book.names if not isnan(year_in(name))]
    parts = years or [name for name in book.names if describe_heading(re.sub(r"\d{4}", "", name))]
    if len(parts) < 2:
        yield choose_table(book, source, LAYOUT, log)
        return
    log.notes.append(f"Sheets read: {listed(parts, 4)}.")
    if any(len(name) > 5 for name in years):
        log.warn(
            "averaged-years",
            f"Each table in {source.file.name} averages three years, and stands for the middle "
            "one. Averaging smooths yearly changes, so a model fitted to them understates risk.",
        )
    for name in parts:
        yield find_table(book.load(name), source, LAYOUT, log)
