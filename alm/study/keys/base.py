"""What the sections of a study file share."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

LAST_YEAR = 2400


class Keys(BaseModel):
    """A section. Unknown keys are errors; an attribute's docstring is its entry in the manual."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _as_people_type_it(cls, value: object, info: ValidationInfo) -> object:
        return tidied(value, set(leaves(cls.model_fields[info.field_name or ""].annotation)))


def leaves(annotation: object) -> Iterator[object]:
    """Yield the plain types and literal values that an annotation is made of."""
    if get_origin(annotation) is Annotated:
        yield from leaves(get_args(annotation)[0])
    elif parts := get_args(annotation):
        for part in parts[-1:] if get_origin(annotation) is dict else parts:
            yield from leaves(part)
    else:
        yield annotation


def tidied(value: object, allowed: set[object]) -> object:
    """Accept keywords in any letter case and "4.5%" for 0.045, but not true for 1."""
    is_section = any(isinstance(each, type) and issubclass(each, Keys) for each in allowed)
    if isinstance(value, list):
        return [tidied(item, allowed) for item in value]
    if isinstance(value, dict) and not is_section:
        return {key: tidied(item, allowed) for key, item in value.items()}
    if isinstance(value, bool) and allowed & {int, float} and bool not in allowed:
        raise ValueError(f"{str(value).lower()} is not a number. Write one")
    if not isinstance(value, str):
        return value
    text = unicodedata.normalize("NFKC", value).strip().lower()
    if float in allowed and (percent := re.fullmatch(r"([-+]?\d+(?:\.\d+)?) ?%", text)):
        return float(f"{percent[1]}e-2")
    words = {str(each): each for each in allowed if isinstance(each, str | int)}
    return words.get(text, words.get(re.sub(r"[ _]", "-", text), value))


def _beside_the_study(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    # A study written on Windows must run elsewhere too.
    return folder / os.path.expanduser(str(path).replace("\\", "/"))  # noqa: PTH111


def _ascending(span: tuple[int, int]) -> tuple[int, int]:
    if not all(0 <= each <= LAST_YEAR for each in span):
        raise ValueError(f"no year or age lies outside 0 to {LAST_YEAR}. Correct the range")
    if span[0] > span[1]:
        raise ValueError(f"the range runs backwards. Write [{span[1]}, {span[0]}]")
    return span


def _enough_for_a_range(count: int) -> int:
    if 0 < count < 20:
        raise ValueError("that is too few for a range. Write 0, or at least 20")
    return count


def without_repeats(values: list[object]) -> list[object]:
    if repeated := [value for value, count in Counter(values).items() if count > 1]:
        raise ValueError(f"{repeated[0]} is given twice. Keep one")
    return values


def one_or_many(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


File = Annotated[Path, AfterValidator(_beside_the_study)]
Span = Annotated[tuple[int, int], AfterValidator(_ascending)]
Resamples = Annotated[int, Field(ge=0, le=100_000), AfterValidator(_enough_for_a_range)]
Share = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(gt=-0.1, lt=0.5)]
