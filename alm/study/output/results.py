"""What a study found, and its result folder."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from alm.study.outcome import Caution
from alm.study.output.folder import FORMAT, MANIFEST, PRODUCT, replacing

_STARTS_LIKE_A_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")


@dataclass(frozen=True)
class Results:
    """Tidy `tables` by name, with the `cautions` and `notes` that a reader must know of them.

    `record` says how they came about: versions, seed, the resolved study and its inputs' hashes.
    `export` writes the scenarios into a folder, if the study asked for them.
    """

    tables: Mapping[str, pd.DataFrame]
    cautions: tuple[Caution, ...]
    notes: Mapping[str, str]
    record: Mapping[str, Any]
    export: Callable[[Path], object] | None = field(default=None, repr=False)

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def __contains__(self, table: object) -> bool:
        return table in self.tables

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        tables = ", ".join(f"{name} ({len(table):,} rows)" for name, table in self.tables.items())
        warnings = [f"Warning: {caution.message}" for caution in self.cautions]
        return "\n".join([self.record["title"], f"Tables: {tables}", *warnings])

    def save(self, folder: str | Path) -> Path:
        """Write the result folder, in place of any earlier one, and return its path."""
        with replacing(Path(folder)) as staging:
            self.write(staging)
        return Path(folder)

    def write(self, empty_folder: Path) -> None:
        """Write the tables, any scenarios and the manifest, with no protection from a crash."""
        (empty_folder / "tables").mkdir()
        layouts = {
            name: _write_table(table, empty_folder / "tables" / f"{name}.csv")
            for name, table in self.tables.items()
        }
        if self.export:
            self.export(empty_folder)
        files = [path for path in sorted(empty_folder.rglob("*")) if path.is_file()]
        manifest = {
            "format": FORMAT,
            "product": PRODUCT,
            **self.record,
            "warnings": [caution.message for caution in self.cautions],
            "decisive_warnings": [caution.message for caution in self.cautions if caution.decisive],
            "notes": dict(self.notes),
            "tables": layouts,
            "files": [path.relative_to(empty_folder).as_posix() for path in files],
        }
        text = json.dumps(manifest, indent=2, ensure_ascii=False, allow_nan=False)
        (empty_folder / MANIFEST).write_text(text + "\n", encoding="utf-8")


def _write_table(table: pd.DataFrame, file: Path) -> dict[str, object]:
    """Write one table, and return what a reader needs to know that it is whole."""
    texts = [name for name, column in table.items() if _holds_text(column)]
    safe = table.assign(**{str(name): table[name].map(_as_text, "ignore") for name in texts})
    safe.rename(columns=_as_text).to_csv(file, index=False, encoding="utf-8", lineterminator="\n")
    return {"columns": list(table.columns), "text_columns": texts, "rows": len(table)}


def _holds_text(column: "pd.Series[Any]") -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return False
    return any(isinstance(cell, str) for cell in column.unique())


def _as_text(cell: object) -> object:
    """Keep a spreadsheet from running a name. Removing the first apostrophe gives it back."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_STARTS_LIKE_A_FORMULA) else cell
