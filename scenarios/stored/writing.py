"""Saving a scenario set as Parquet or CSV."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from scenarios.errors import InputError
from scenarios.scenario_set import ScenarioSet
from scenarios.stored.columns import to_table
from scenarios.stored.header import HEADER_KEY, header_file, header_of


def save_scenarios(scenarios: ScenarioSet | Iterable[ScenarioSet], file: str | Path) -> Path:
    """Write a set, or its blocks as they come, to a `.parquet` or `.csv` file, and return it.

    A Parquet file stands alone. A CSV file gets a `.csv.json` file beside it, which belongs to it.
    """
    target = Path(file)
    if target.suffix not in (".parquet", ".csv"):
        raise InputError(f"{target}: end the name in .parquet or .csv.")
    blocks = iter([scenarios] if isinstance(scenarios, ScenarioSet) else scenarios)
    first = next(blocks)
    tables = _tables(chain([first], blocks))
    opening = next(tables)
    partial = target.with_name(f".{target.name}.partial")
    as_parquet = target.suffix == ".parquet"
    try:
        with (parquet.ParquetWriter if as_parquet else csv.CSVWriter)(
            partial, opening.schema
        ) as out:
            rows = 0
            for table in chain([opening], tables):
                out.write_table(table)
                rows += table.num_rows
            header = header_of(first) | {"paths": rows // (first.years + 1)}
            text = json.dumps(header, default=np.ndarray.tolist, allow_nan=False)
            if as_parquet:
                out.add_key_value_metadata({HEADER_KEY: text})
            else:
                header_file(target).write_text(text, encoding="utf-8")
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    return target


def _tables(blocks: Iterable[ScenarioSet]) -> Iterator[pa.Table]:
    first_path = 1
    for block in blocks:
        yield pa.Table.from_pandas(to_table(block, first_path), preserve_index=False)
        first_path += block.paths
