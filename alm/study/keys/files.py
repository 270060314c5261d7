"""Keys that name input files, and settle what a file leaves open."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    GetPydanticSchema,
    PlainSerializer,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

from alm.study.keys.base import File, Keys
from scenarios.data.source import BUILTIN, Frame, Source, is_frame


def named_frames(value: Any, key: str = "") -> Any:
    """Return a study's keys with each DataFrame copied, and named in messages by its key."""
    if is_frame(value):
        return Frame(value, key[1:].removesuffix(".file"))
    if isinstance(value, dict):
        return {name: named_frames(each, f"{key}.{name}") for name, each in value.items()}
    if isinstance(value, list):
        return [named_frames(each, f"{key}[{at}]") for at, each in enumerate(value, start=1)]
    return value


def _is_table(value: object) -> bool:
    return isinstance(value, str | Path | Frame) or is_frame(value)


def _frame_or_file(value: object, as_file: ValidatorFunctionWrapHandler) -> object:
    if is_frame(value):
        return Frame(value)
    return value if isinstance(value, Frame) else as_file(value)


FileOrFrame = Annotated[
    Path | Frame,
    GetPydanticSchema(lambda _, schema_of: schema_of(File)),
    WrapValidator(_frame_or_file),
    PlainSerializer(lambda file, info: str(file) if info.mode_is_json() else file, Any),
]


class TableKeys(Keys):
    """A table, with how to read it. Its file name alone will do where the file settles the rest."""

    file: FileOrFrame
    """A CSV, TSV or Excel file, relative to the study file. In Python, also a DataFrame."""
    sheet: str | None = None
    """The sheet of a workbook. Needed when more than one sheet could be meant."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers such as 1,234 could be read in two ways."""
    dates: Literal["day-first", "month-first"] | None = None
    """The order of dates such as 01/02/1960, where no date in the file shows it."""
    birth_century: Literal[1900, 2000] | None = None
    """The century of two-digit years of birth, where both are plausible."""
    units: Literal["percent", "decimal"] | None = None
    """Whether rates written without a percent sign are percent (4.5) or decimals (0.045)."""
    scale: Annotated[float, Field(gt=0, le=1e12)] | None = None
    """What amounts are multiplied by: 1000 for a table in thousands whose headings don't say so."""
    encoding: str | None = None
    """The encoding of a text file that is neither Unicode nor Western European, such as cp1250."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Your headings for the columns that are read, such as `{ pension = "Annual amount" }`."""

    @property
    def builtin(self) -> bool:
        """Whether this stands for the built-in US history."""
        return self.file == Path(BUILTIN)

    @property
    def path(self) -> Path | None:
        return self.file if isinstance(self.file, Path) else None

    def source(self, sheet: str | None = None) -> Source:
        """Return the file as the readers take it. Its own `sheet` comes before its section's."""
        return replace(Source(**dict(self)), sheet=self.sheet or sheet)

    @field_validator("file")
    @classmethod
    def _builtin_is_no_path(cls, file: Path | Frame) -> Path | Frame:
        is_builtin = isinstance(file, Path) and file.name.lower() == BUILTIN and not file.exists()
        return Path(BUILTIN) if is_builtin else file


def _from_file_name(value: object) -> object:
    if _is_table(value):
        return {"file": value}
    if isinstance(value, dict | TableKeys):
        return value
    raise ValueError('name a file in quotes, such as "data.csv"; or, in Python, give a DataFrame')


TableFile = Annotated[
    TableKeys, BeforeValidator(_from_file_name, json_schema_input_type=str | TableKeys)
]


class MortalityFileKeys(Keys):
    """Where a population's deaths, exposures or rates are."""

    data: TableFile
    """A Human Mortality Database folder, one table, or "builtin" for US Social Security history."""
    sheet: str | None = None
    """The sheet of a workbook."""
    rates: Literal["m", "q"] | None = None
    """Whether a table holds central death rates (m) or probabilities (q), if it does not say."""

    @model_validator(mode="before")
    @classmethod
    def _file_name_alone(cls, value: object) -> object:
        return {"data": value} if _is_table(value) else value


class BaseTableKeys(Keys):
    """The fund's own death rates in one year. The mortality model gives the improvements."""

    female: int | TableFile | None = None
    """The women's table: a CSV or Excel table, an XTbML file, or an SOA table number."""
    male: int | TableFile | None = None
    """The men's table, in the same forms. One file with both sexes may be named twice."""
    year: Annotated[int, Field(ge=1900, le=2200)]
    """The calendar year that the rates stand for, such as 2012 for Pri-2012."""
    part: int | str | None = None
    """Which table is meant, where an SOA number holds several: its position, or words in it."""
    rates: Literal["m", "q"] | None = None
    """Whether a table holds central death rates (m) or probabilities (q), if it does not say."""

    @model_validator(mode="after")
    def _names_a_table(self) -> Self:
        if self.female is None and self.male is None:
            raise ValueError("no table is named. Give `female`, `male` or both")
        return self
