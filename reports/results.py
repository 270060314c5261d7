"""A saved result folder, read back as labelled tables."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from reports.errors import ReportError

Row = dict[str, Any]

FORMAT = 1
_MANIFEST_TYPES = {
    "title": str,
    "created": str,
    "seed": int,
    "paths": int,
    "study": dict,
    "inputs": dict,
    "versions": dict,
    "readings": list,
    "warnings": list,
    "decisive_warnings": list,
    "notes": dict,
    "tables": dict,
}


@dataclass(frozen=True, eq=False)
class Results:
    """The tables and the record of one run. `results["frontier"]` is a DataFrame."""

    folder: Path
    manifest: dict[str, Any] = field(repr=False)
    tables: dict[str, pd.DataFrame] = field(repr=False)

    def __contains__(self, name: str) -> bool:
        """Whether the run has this table, with at least one row."""
        return name in self.tables and not self.tables[name].empty

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise KeyError(f'This run has no table "{name}". It has: {", ".join(self.tables)}.')
        return self.tables[name]

    @property
    def title(self) -> str:
        return str(self.manifest["title"])

    def money_title(self, what: str) -> str:
        """Return the title of an axis or a column of money, with the currency if it is named."""
        currency = self.setting("fund", "currency")
        return f"{what} ({currency})" if currency else what

    def rows(self, name: str, /, **equal_to: object) -> pd.DataFrame:
        """Return the rows of a table whose columns have these values; none if it is absent."""
        if name not in self:
            return pd.DataFrame()
        table = self[name]
        for column, value in equal_to.items():
            table = table[table[column] == value]
        return table

    def setting(self, *keys: str) -> Any:
        """Return a key of the study, such as `setting("fund", "currency")`, or None."""
        value = self.manifest["study"]
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        return value

    def csv_path(self, name: str) -> Path:
        return _csv_path(self.folder, name)

    def summary(self) -> str:
        """Return the title, and each table's size and columns."""
        lines = [
            f"{name} ({len(table):,} rows): {', '.join(table.columns)}"
            for name, table in self.tables.items()
        ]
        return "\n".join([self.title, *lines])


def open_results(folder: str | Path | Results) -> Results:
    """Read a result folder. Results that are already open are returned as they are."""
    if isinstance(folder, Results):
        return folder
    folder = Path(folder)
    manifest = _read_manifest(folder)
    tables = {name: _read_table(folder, name, about) for name, about in manifest["tables"].items()}
    return Results(folder, manifest, tables)


@contextmanager
def columns_required(results: Results) -> Iterator[None]:
    """Explain a column or a row that the report looks for, and this folder does not have."""
    try:
        yield
    except KeyError as error:
        cause = f"its tables lack {error}, which this version's report needs"
        raise _damaged(results.folder, cause) from error


def groups(rows: pd.DataFrame, by: str | list[str]) -> list[tuple[Any, pd.DataFrame]]:
    """Return each value of `by` with its rows, in the table's own order."""
    return [] if rows.empty else list(rows.groupby(by, sort=False))


def records(rows: pd.DataFrame) -> list[Row]:
    return [{str(column): cell for column, cell in row.items()} for row in rows.to_dict("records")]


def row_with_least(rows: pd.DataFrame, values: "pd.Series[Any]") -> Row:
    """Return the row in which `values` is least; blanks come last."""
    return records(rows.loc[values.sort_values(kind="stable").index[:1]])[0]


def flattened(value: Any, key: str = "") -> dict[str, str]:
    """Return nested study keys as dotted names with their values; unset keys are left out."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        # Matching by name keeps a reordered list from showing as changed throughout.
        names = [item.get("name") for item in value]
        named = all(names) and len(set(names)) == len(names)
        value = dict(zip(names if named else range(1, len(value) + 1), value, strict=True))
    if isinstance(value, dict) and value:
        parts = (flattened(item, f"{key}.{name}" if key else name) for name, item in value.items())
        return {name: text for part in parts for name, text in part.items()}
    return {} if value is None else {key: json.dumps(value, ensure_ascii=False)}


def _csv_path(folder: Path, name: str) -> Path:
    return folder / "tables" / f"{name}.csv"


def _damaged(path: Path, cause: str) -> ReportError:
    return ReportError(f"{path}: {cause}. Restore the folder from a copy, or run the study again.")


def _read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / "manifest.json"
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        raise ReportError(
            f"{folder} is not a result folder: it has no manifest.json. "
            "Give the folder that `alm run` wrote."
        ) from None
    except OSError as error:
        raise _damaged(path, f"it cannot be read ({error.strerror})") from error
    except ValueError as error:
        raise _damaged(path, "it is not valid JSON") from error
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format"), int):
        raise _damaged(path, "it does not state a result format")
    if manifest["format"] > FORMAT:
        raise ReportError(
            f"{folder} is in result format {manifest['format']}, and this version reads up to "
            f"{FORMAT}. Upgrade longevity-alm."
        )
    for key, kind in _MANIFEST_TYPES.items():
        if not isinstance(manifest.get(key), kind):
            raise _damaged(path, f'its entry "{key}" is missing or of the wrong kind')
    try:
        datetime.fromisoformat(manifest["created"])
    except ValueError as error:
        raise _damaged(path, 'its entry "created" is not a date') from error
    for name, about in manifest["tables"].items():
        described = isinstance(about, dict) and isinstance(about.get("text_columns"), list)
        if not (described and re.fullmatch(r"\w+", name)):
            raise _damaged(path, f'"{name}" does not describe a table')
    return manifest


def _read_table(folder: Path, name: str, about: dict[str, Any]) -> pd.DataFrame:
    path = _csv_path(folder, name)
    try:
        cells = pd.read_csv(path, dtype=str, keep_default_na=False, skip_blank_lines=False)
    except OSError as error:
        raise _damaged(path, f"it cannot be read ({error.strerror})") from error
    except ValueError as error:
        raise _damaged(path, "it is not a table of UTF-8 text") from error
    # A leading apostrophe keeps a spreadsheet from running text as a formula.
    cells.columns = cells.columns.str.removeprefix("'")
    if missing := [column for column in about.get("columns", []) if column not in cells]:
        raise _damaged(path, f'the column "{missing[0]}" is missing')
    if len(cells) != about.get("rows", len(cells)):
        raise _damaged(path, f"it has {len(cells):,} rows, but the run wrote {about['rows']:,}")
    return pd.DataFrame(
        {
            column: cells[column].str.removeprefix("'")
            if column in about["text_columns"]
            else _numbers(path, cells[column])
            for column in cells
        }
    )


def _numbers(path: Path, cells: "pd.Series[str]") -> "pd.Series[Any]":
    if len(cells) and cells.isin(["True", "False"]).all():
        return cells == "True"
    try:
        return cells.astype("int64")
    except (ValueError, OverflowError):
        pass
    try:
        return cells.replace({"": "nan", "True": "1", "False": "0"}).astype(float)
    except ValueError as error:
        raise _damaged(path, f'the column "{cells.name}" holds text in place of numbers') from error
