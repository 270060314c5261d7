"""From a study file to its checked keys."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from alm.study.keys.formats import FORMAT
from alm.study.keys.limits import MOST_STUDY_BYTES
from alm.study.keys.messages import drop_first_fault, syntax_problem
from alm.study.keys.study import Study
from scenarios.data.reading import Log
from scenarios.data.tables.files import decode, read_bytes
from scenarios.errors import InputError

_MOST_DROPPED = 50


def load_study(path: str | Path, *, paths: int | None = None, seed: int | None = None) -> Study:
    """Read a study file, or raise every problem with its keys. `paths` and `seed` override it."""
    file = Path(path)
    text, given = _text(file), {"paths": paths, "seed": seed}
    overrides = {key: value for key, value in given.items() if value is not None}
    try:
        return Study.from_dict(_parsed(text) | overrides, file.parent)
    except InputError as error:
        raise error.at(file.name) from None


def sound_part(file: Path) -> Study | None:
    """Return a faulty study less its faulty keys, so that its files can still be checked."""
    try:
        keys = _parsed(_text(file))
        keys["format"] = 1 if keys.get("format") == 1 else FORMAT
    except InputError:
        return None
    for _ in range(_MOST_DROPPED):
        try:
            return Study.model_validate(keys, context={"folder": file.parent})
        except ValidationError as error:
            if not drop_first_fault(error, keys):
                break
    return None


def parse_study(text: str, folder: Path = Path()) -> Study:
    """Return the study in TOML text, whose files are relative to `folder`."""
    return Study.from_dict(_parsed(text), folder)


def _text(file: Path) -> str:
    log = Log()
    return decode(read_bytes(file, log, MOST_STUDY_BYTES), file.name)


def _parsed(text: str) -> dict[str, Any]:
    # Text that is copied from a web page or a manual brings no-break spaces and code fences.
    plain = re.sub(r"(?m)^```\w*$", "", text.replace("\xa0", " "))
    try:
        return tomllib.loads(plain)
    except tomllib.TOMLDecodeError as error:
        raise InputError(syntax_problem(str(error), plain)) from None
    except (RecursionError, ValueError):
        raise InputError("this is not a study file. `alm init` writes one to start from.") from None
