"""What the sections of a study file share."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo


class Keys(BaseModel):
    """A section. Unknown keys are errors; an attribute's docstring is its entry in the manual."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


def _beside_the_study(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    # A study written on Windows must run elsewhere too.
    return folder / Path(str(path).replace("\\", "/")).expanduser()


def _ascending(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError(f"the range runs backwards. Write [{span[1]}, {span[0]}]")
    return span


File = Annotated[Path, AfterValidator(_beside_the_study)]
Span = Annotated[tuple[int, int], AfterValidator(_ascending)]
Share = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(gt=-0.1, lt=0.5)]
