"""Opening a scenario set: one that we saved, whole, or an outside one."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

from scenarios.data.reading import Log, Read
from scenarios.data.source import Source, SourceLike, as_source
from scenarios.data.tables.body import data_rows
from scenarios.data.tables.quantities import RateKind, numbers, rates
from scenarios.data.tables.search import Sought, open_table
from scenarios.errors import InputError
from scenarios.scenario_set import ScenarioSet
from scenarios.stored.columns import STATES, PathTable
from scenarios.stored.header import HEADER_KEY, header_file, rebuild
from scenarios.stored.outside import LARGEST_TYPICAL_RETURN, LARGEST_TYPICAL_YIELD, outside_set

MOST_NUMBERS = 250_000_000
"""A stored set is held in memory, where this many take 2 GB, and some 8 GB while being read."""

_LAYOUT = Sought(
    {"path": "scenario sim simulation trial run", "year": "time t step", "inflation": "cpi"},
    needs=({"path"}, {"year"}),
)
_PREFIX = re.compile(r"^(return|spot)[:_ ]+", re.IGNORECASE)
_RETURN = RateKind(-1.0, 50.0, LARGEST_TYPICAL_RETURN, 2.0)
_YIELD = RateKind(-0.5, 2.0, LARGEST_TYPICAL_YIELD, 2.0)


def load_scenarios(file: str | Path) -> ScenarioSet:
    """Return the set in a file that `save_scenarios` wrote, or in an outside table."""
    return read_scenarios(file).value


def read_scenarios(source: SourceLike) -> Read[ScenarioSet]:
    source, log = as_source(source), Log()
    file, header = source.file, None
    if (
        isinstance(file, Path)
        and file.is_file()
        and (file.suffix.lower() == ".parquet" or header_file(file).exists())
    ):
        frame, header = _machine_written(file, log)
        if header is None:
            frame = _in_decimals(frame.rename(columns=_usual_heading), source)
    else:
        frame = _any_table(source, log)
    try:
        table = PathTable.of(frame)
        scenarios = rebuild(header, table) if header else outside_set(table)
    except InputError as error:
        raise error.at(file.name) from error
    except (KeyError, TypeError, IndexError, ValueError) as error:
        raise InputError(f"{file.name}: the set is damaged. Copy or export it again.") from error
    if not header:
        log.notes.append(
            "This is an outside set. Spot rates are linear between its maturities and level "
            "beyond. Expected inflation and bonds' durations are estimated from its paths."
        )
    span = f"{scenarios.paths:,} paths of {scenarios.years} years: {', '.join(scenarios.assets)}"
    return log.read(scenarios, "scenarios", file.name, rows=len(frame), span=span, units="decimals")


def _machine_written(file: Path, log: Log) -> tuple[pd.DataFrame, dict[str, Any] | None]:
    """Return a Parquet file, or a CSV file of our own, and its header if it has one."""
    try:
        if file.suffix.lower() == ".parquet":
            layout = parquet.read_metadata(file)
            _refuse_too_large(file, layout.num_rows * layout.num_columns)
            text, table = (layout.metadata or {}).get(HEADER_KEY.encode()), parquet.read_table(file)
        else:
            _refuse_too_large(file, file.stat().st_size // 20)
            text, table = header_file(file).read_bytes(), csv.read_csv(file)
        with file.open("rb") as content:
            log.digests.append(hashlib.file_digest(content, "sha256").hexdigest())
        types = [
            (each.name, pa.float64() if pa.types.is_decimal(each.type) else each.type)
            for each in table.schema
        ]
        # Without its metadata, a pandas index is columns like any other.
        frame = table.cast(pa.schema(types)).to_pandas()
        return frame.drop(columns="__index_level_0__", errors="ignore"), json.loads(
            text
        ) if text else None
    except (pa.ArrowException, OSError, json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{file.name}: it cannot be read. Copy or export it again.") from error


def _refuse_too_large(file: Path, count: int) -> None:
    if count > MOST_NUMBERS:
        raise InputError(
            f"{file.name}: about {count:,} numbers is past the limit of {MOST_NUMBERS:,}. "
            "Use fewer paths or years."
        )


def _usual_heading(heading: object) -> str:
    text = str(heading).strip()
    if text.lower() in _LAYOUT.vocabulary:
        return text.lower()
    return _PREFIX.sub(lambda found: f"{found[1].lower()}:", text)


def _in_decimals(frame: pd.DataFrame, source: Source) -> pd.DataFrame:
    if source.units != "percent":
        return frame
    in_percent = frame.select_dtypes("number").columns.difference(["path", "year"])
    return frame.assign(**{name: frame[name] / 100 for name in in_percent})


def _any_table(source: Source, log: Log) -> pd.DataFrame:
    table = open_table(source, _LAYOUT, log)
    table = data_rows(table, table["year"], table["path"])
    columns = [
        ("path", numbers(table["path"], large=True)),
        ("year", numbers(table["year"])),
        ("inflation", rates(table["inflation"], _YIELD, optional=True)),
    ]
    for column in table.others():
        name = _usual_heading(column.heading)
        if not (column.has_numbers or _PREFIX.match(name)):
            log.notes.append(f'Column "{name}" holds no numbers, and is not used.')
        elif not name.startswith(STATES):
            kind = _YIELD if name.startswith("spot:") else _RETURN
            columns.append((name, rates(column, kind, optional=True)))
    log.raise_problems()
    return pd.concat([pd.Series(values, name=name) for name, values in columns], axis=1)
