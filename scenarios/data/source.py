"""A file or DataFrame to read, and the choices that it may leave open."""

import hashlib
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeGuard, Union

if TYPE_CHECKING:
    import pandas as pd

Units = Literal["percent", "decimal"]
DateOrder = Literal["day-first", "month-first"]

BUILTIN = "builtin"
"""The name that stands for the built-in US history, in place of a file's."""


def is_frame(value: object) -> TypeGuard["pd.DataFrame | pd.Series[float]"]:
    """A study's keys are checked without importing pandas, which takes most of a second."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


class Frame:
    """A copy of a DataFrame, in a file's place. It shows its digest, and never its cells."""

    stem = suffix = ""

    def __init__(self, data: "pd.DataFrame | pd.Series[float]", name: str = "DataFrame") -> None:
        import pandas as pd

        if isinstance(data, pd.Series):
            data = data.to_frame(data.name or "value")
        self.data, self.name = data.copy(), name
        # A cell may hold anything, such as a list, which pandas cannot hash.
        cells = data.apply(lambda each: each.map(str) if each.dtype == object else each)
        rows = pd.util.hash_pandas_object(cells, categorize=False).to_numpy()
        headings = repr([*self.data.index.names, *self.data.columns])
        self.sha256 = hashlib.sha256(headings.encode() + rows.tobytes()).hexdigest()

    def __repr__(self) -> str:
        return f"DataFrame sha256:{self.sha256}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frame) and other.sha256 == self.sha256

    def __hash__(self) -> int:
        return hash(self.sha256)


@dataclass(frozen=True)
class Source:
    """A CSV, TSV or Excel table, or a DataFrame, with options for what it leaves ambiguous.

    `scale` multiplies amounts of money. `columns` maps what a reader looks for to your heading.
    """

    file: Path | Frame
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: DateOrder | None = None
    birth_century: Literal[1900, 2000] | None = None
    units: Units | None = None
    scale: float | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        given: object = self.file
        if is_frame(given):
            object.__setattr__(self, "file", Frame(given))
        elif not isinstance(given, Frame):
            object.__setattr__(self, "file", Path(given))  # type: ignore[arg-type]


SourceLike = Union[Source, Path, str, "pd.DataFrame"]


def as_source(source: SourceLike) -> Source:
    return source if isinstance(source, Source) else Source(source)  # type: ignore[arg-type]
