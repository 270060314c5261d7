"""`manifest.json`: what a result folder says of itself."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from reports.errors import ReportError, damaged

MANIFEST = "manifest.json"
PRODUCT = "longevity-alm"
FORMAT = 1
"""Entries may be added within a format. One that is changed or dropped needs a new format."""


@dataclass(frozen=True)
class Notice:
    """A warning in plain words. A `decisive` one bears on a decision, and opens the report.

    Programs should go by `code` and `figures`, since the words may change. Both are empty in a
    folder that release 0.1 wrote.
    """

    message: str
    decisive: bool = False
    code: str = ""
    figures: Mapping[str, Any] = field(default_factory=dict, compare=False)


class TableLayout(BaseModel):
    """What a reader needs to type a table's columns, and to know that it is as the run left it."""

    columns: list[str]
    text_columns: list[str]
    rows: int
    sha256: str | None = None


class RunRecord(BaseModel):
    """The entries that say how a run came about, of which these are needed."""

    model_config = ConfigDict(extra="allow")

    title: str
    created: str
    versions: dict[str, str]
    seed: int
    paths: int
    study: dict[str, Any]
    inputs: dict[str, str]
    readings: list[dict[str, Any]]

    @field_validator("created")
    @classmethod
    def _is_a_date(cls, created: str) -> str:
        datetime.fromisoformat(created)
        return created


class Manifest(RunRecord):
    """The record of a run, with what it warned of and what it wrote."""

    format: int
    product: str = PRODUCT
    warnings: list[str]
    decisive_warnings: list[str]
    cautions: list[Notice] | None = None
    notes: dict[str, str]
    tables: dict[Annotated[str, Field(pattern=r"^\w+$")], TableLayout]
    files: list[str] = []

    @property
    def record(self) -> dict[str, Any]:
        return self.model_dump(exclude=Manifest.model_fields.keys() - RunRecord.model_fields.keys())

    @property
    def notices(self) -> tuple[Notice, ...]:
        if self.cautions is not None:
            return tuple(self.cautions)
        return tuple(Notice(text, text in self.decisive_warnings) for text in self.warnings)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        entries = json.loads(path.read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        raise ReportError(
            f"{folder} is not a result folder: it has no {MANIFEST}. "
            "Give the folder that `alm run` wrote."
        ) from None
    except OSError as error:
        raise damaged(path, f"it cannot be read ({error.strerror})") from error
    except (ValueError, RecursionError) as error:
        raise damaged(path, "it is not valid JSON") from error
    if not isinstance(entries, dict) or not isinstance(entries.get("format"), int):
        raise damaged(path, "it does not state a result format")
    if entries["format"] > FORMAT:
        raise ReportError(
            f"{folder} is in result format {entries['format']}, and this version reads up to "
            f"{FORMAT}. Upgrade longevity-alm."
        )
    try:
        return Manifest.model_validate(entries)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise damaged(path, f'its entry "{place}" is missing or of the wrong kind') from None
