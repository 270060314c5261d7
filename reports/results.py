"""What a study found: in memory, saved as a folder, or read back from one."""

import json
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_jsonable_python

import reports
from reports.errors import ReportError, damaged
from reports.folder import replacing, restore
from reports.manifest import FORMAT, MANIFEST, PRODUCT, Notice, read_manifest
from reports.table_files import fingerprint, from_csv, to_csv

Row = dict[str, Any]

_ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Results:
    """Tidy `tables` by name, with the `cautions` and `notes` that a reader must know of them.

    ```python
    results = alm.run_study(study, only=["funding"])  # or reports.open_results("fund-results")
    results["funding"]  # a DataFrame
    results.rows("funding", mix="current", year=10)
    [caution.code for caution in results.cautions]
    results.save("fund-results")
    ```

    `record` says how they came about: versions, seed, the resolved study and its inputs' hashes.
    `export` writes the scenarios into a folder, if the study asked for them. `folder` is where
    they were read from, if they were.
    """

    tables: Mapping[str, pd.DataFrame]
    cautions: tuple[Notice, ...]
    notes: Mapping[str, str]
    record: Mapping[str, Any]
    export: Callable[[Path], object] | None = None
    folder: Path | None = None
    _typed_as_saved: bool = False

    def __contains__(self, name: object) -> bool:
        """Whether the run has this table, with at least one row."""
        return isinstance(name, str) and name in self.tables and not self.tables[name].empty

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise KeyError(f'This run has no table "{name}". It has: {", ".join(self.tables)}.')
        return self.tables[name]

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name} ({len(table):,} rows)" for name, table in self.tables.items())
        return "\n".join([self.title, f"Tables: {sizes}", *self._warnings()])

    def _repr_html_(self) -> str:
        """Show a notebook the findings and the warnings, and each table behind its name."""
        findings: list[str] = []
        with suppress(ReportError):  # tables of one's own making have no findings
            findings = reports.headlines(self)
        sentences = "".join(f"<li>{escape(text)}</li>" for text in (*findings, *self._warnings()))
        tables = "".join(
            f"<details><summary><code>{escape(name)}</code> ({len(table):,} rows)</summary>"
            f"{table.to_html(index=False, max_rows=_ROWS_SHOWN, na_rep='')}</details>"
            for name, table in self.tables.items()
        )
        # The classes keep a notebook from setting the text between two dollar signs as a formula.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<h3>{escape(self.title)}</h3><ul>{sentences}</ul>{tables}</div>"
        )

    @property
    def title(self) -> str:
        return str(self.record["title"])

    @property
    def manifest(self) -> dict[str, Any]:
        """The record, with the warnings and notes, as `manifest.json` has them."""
        return {
            "format": FORMAT,
            "product": PRODUCT,
            **self.record,
            "warnings": [each.message for each in self.cautions],
            "decisive_warnings": [each.message for each in self.cautions if each.decisive],
            "cautions": [vars(each) for each in self.cautions],
            "notes": dict(self.notes),
        }

    def money_title(self, what: str) -> str:
        """Return the title of an axis or a column of money, with the currency if it is named."""
        currency = self.setting("fund", "currency")
        return f"{what} ({currency})" if currency else what

    def rows(self, name: str, /, **equal_to: object) -> pd.DataFrame:
        """Return the rows of a table whose columns have these values; none if it is absent."""
        if name not in self:
            return pd.DataFrame()
        table = self[name]
        matches = [table[column].array == value for column, value in equal_to.items()]
        return table.take(np.flatnonzero(np.logical_and.reduce(matches))) if matches else table

    def setting(self, *keys: str) -> Any:
        """Return a key of the study, such as `setting("fund", "currency")`, or None."""
        value = self.record["study"]
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        return value

    def summary(self) -> str:
        """Return the title, each table's size and columns, and the warnings."""
        tables = [
            f"{name} ({len(table):,} rows): {', '.join(map(str, table.columns))}"
            for name, table in self.tables.items()
        ]
        return "\n".join([self.title, "Tables:", *tables, *self._warnings()])

    def csv(self, name: str) -> bytes:
        """Return a table as the content of its CSV file."""
        return to_csv(self[name])[0]

    def save(self, folder: str | Path) -> Path:
        """Write the result folder, in place of any earlier one, and return its path."""
        with replacing(Path(folder)) as draft:
            self.write(draft)
        return Path(folder)

    def write(self, empty_folder: Path) -> None:
        """Write the tables, any scenarios and the manifest, with no protection from a crash."""
        (empty_folder / "tables").mkdir()
        layouts = {}
        for name, table in self.tables.items():
            content, layouts[name] = to_csv(table)
            _csv_path(empty_folder, name).write_bytes(content)
        if self.export:
            self.export(empty_folder)
        files = [path for path in sorted(empty_folder.rglob("*")) if path.is_file()]
        manifest = self.manifest | {
            "tables": layouts,
            "files": [path.relative_to(empty_folder).as_posix() for path in files],
        }
        text = json.dumps(_plain(manifest), indent=2, ensure_ascii=False, allow_nan=False)
        (empty_folder / MANIFEST).write_text(text + "\n", encoding="utf-8")

    def _warnings(self) -> list[str]:
        decisive_first = sorted(self.cautions, key=lambda each: not each.decisive)
        return [f"Warning: {each.message}" for each in decisive_first]


def open_results(folder: str | Path | Results) -> Results:
    """Read a result folder. Results that are already open are returned as they are.

    Results fresh from a run come back as they would from their folder, where blank text is ""
    and every other column holds numbers, so that reports are the same whether or not they are
    saved.
    """
    if not isinstance(folder, Results):
        return _read(restore(Path(folder).expanduser()))
    if folder._typed_as_saved:
        return folder
    return replace(
        folder,
        tables={name: from_csv(*to_csv(table)) for name, table in folder.tables.items()},
        cautions=tuple(replace(each, figures=_plain(each.figures)) for each in folder.cautions),
        record=_plain(folder.record),
        _typed_as_saved=True,
    )


@contextmanager
def columns_required(results: Results) -> Iterator[None]:
    """Explain a column or a row that the report looks for, and these results do not have."""
    try:
        yield
    except KeyError as error:
        cause = f"its tables lack {error}, which this version's report needs"
        raise damaged(results.folder or results.title, cause) from error


def groups(rows: pd.DataFrame, by: str | list[str]) -> list[tuple[Any, pd.DataFrame]]:
    """Return each value of `by` with its rows, in the table's own order."""
    return [] if rows.empty else list(rows.groupby(by, sort=False))


def records(rows: pd.DataFrame) -> list[Row]:
    columns = list(map(str, rows.columns.tolist()))
    return [dict(zip(columns, row, strict=True)) for row in rows.to_numpy(object).tolist()]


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


def _plain(value: object) -> Any:
    """Return a value as JSON holds it: numpy's numbers as Python's, and NaN as None."""
    return to_jsonable_python(value, inf_nan_mode="null", fallback=_unwrapped)


def _unwrapped(value: Any) -> object:
    return dict(value) if isinstance(value, Mapping) else value.tolist()


def _read(folder: Path) -> Results:
    manifest, tables, edited = read_manifest(folder), {}, []
    for name, layout in manifest.tables.items():
        path = _csv_path(folder, name)
        try:
            content = path.read_bytes()
            tables[name] = from_csv(content, layout)
        except OSError as error:
            raise damaged(path, f"it cannot be read ({error.strerror})") from error
        except ValueError as error:
            raise damaged(path, str(error)) from error
        if layout.sha256 not in (None, fingerprint(content)):
            edited.append(name)
    cautions = (*map(_edited, edited), *manifest.notices)
    export = partial(_copy_scenarios, folder.resolve(), manifest.files)
    return Results(tables, cautions, manifest.notes, manifest.record, export, folder, True)


def _edited(table: str) -> Notice:
    return Notice(
        f"The table {table}.csv was changed after the run, so figures from it are not the run's "
        "own. Restore the folder from a copy, or run the study again.",
        decisive=True,
        code="edited-table",
        figures={"table": table},
    )


def _copy_scenarios(source: Path, written: list[str], target: Path) -> None:
    for file in source.glob("scenarios.*"):
        if file.name in written:
            shutil.copy2(file, target)
