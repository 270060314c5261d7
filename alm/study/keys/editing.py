"""A study's keys as nested dictionaries and lists, and changes to them by dotted path."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from alm.study.keys.base import Keys
from scenarios.data.source import is_frame
from scenarios.errors import InputError, suggest


def plain(value: object, folder: Path | None = None) -> Any:
    """Return a copy made of what TOML gives. Sections give the keys that were set in them.

    Files within `folder` become relative to it again, as they were written.
    """
    if isinstance(value, Keys):
        value = {key: item for key, item in value if key in value.model_fields_set}
    if is_frame(value):
        # A series by name is such as weights. One by "1Y" and "20Y", or by number, is a table.
        by_name = value.ndim == 1 and not all(str(label)[:1].isdigit() for label in value.index)
        return plain(value.to_dict()) if by_name else value
    if isinstance(value, Mapping):
        return {key: plain(item, folder) for key, item in value.items()}
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        return plain(value.tolist(), folder)
    if isinstance(value, list | tuple | range):
        return [plain(item, folder) for item in value]
    if folder and isinstance(value, Path) and value.is_relative_to(folder):
        return value.relative_to(folder)
    return value


def added(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[str]:
    """Yield the path of each key that only `after` has."""
    for key, value in after.items():
        if key not in before:
            yield key
        elif isinstance(value, Mapping):
            yield from (f"{key}.{inner}" for inner in added(before[key], value))


def change(keys: dict[str, Any], path: str, value: object) -> None:
    """Set the key at `path`, making the sections on the way to it. None removes the key."""
    holder: Any = keys
    step, rest = _first_step(holder, path, path)
    while rest:
        if isinstance(holder, dict) and holder.get(step) is None:
            holder[step] = [] if rest.startswith("[") else {}
        holder = holder[step]
        if not isinstance(holder, dict | list):
            whole = path.removesuffix(rest).rstrip(".")
            raise InputError(f"{path}: {whole} is one value, with no keys in it. Replace it whole.")
        step, rest = _first_step(holder, rest, path)
    if value is not None:
        holder[step] = value
    elif isinstance(holder, list) or step in holder:
        del holder[step]
    else:
        nearest = suggest(str(step), holder) if holder else ""
        raise InputError(f"{path} is not set, so it cannot be removed. {nearest}".rstrip())


def _first_step(holder: dict[str, Any] | list[Any], rest: str, path: str) -> tuple[Any, str]:
    """Return the key or the index that `rest` begins with, and what follows it."""
    if isinstance(holder, dict):
        steps: dict[str, Any] = {key: key for key in holder}
    else:
        steps = {f"[{index + 1}]": index for index in range(len(holder))}
        for index, entry in enumerate(holder):
            if isinstance(entry, dict) and "name" in entry:
                steps[str(entry["name"])] = index
    # The longest first, since a name such as "U.S. equity" may hold dots.
    for name in sorted(steps, key=len, reverse=True):
        if found := re.fullmatch(rf"{re.escape(name)}(?:\.(.+)|(\[.+))?", rest):
            return steps[name], found[1] or found[2] or ""
    if isinstance(holder, list):
        known = ", ".join(steps) or "no entries"
        raise InputError(f"{path}: the list has no such entry. It has {known}.")
    step = re.split(r"\.|\[\d", rest)[0]
    return step, rest.removeprefix(step).removeprefix(".")
