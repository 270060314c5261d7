"""A file to read, and the choices that the file itself may leave open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

Units = Literal["percent", "decimal"]
DateOrder = Literal["day-first", "month-first"]

BUILTIN = "builtin"
"""The name that stands for the built-in US history, in place of a file's."""


@dataclass(frozen=True)
class Source:
    """A CSV, TSV or Excel table. The options are needed only where the file is ambiguous.

    `scale` multiplies amounts of money. `columns` maps what a reader looks for to your heading.
    """

    file: Path
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: DateOrder | None = None
    birth_century: Literal[1900, 2000] | None = None
    units: Units | None = None
    scale: float | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)


SourceLike = Source | Path | str


def as_source(source: SourceLike) -> Source:
    return source if isinstance(source, Source) else Source(Path(source))
