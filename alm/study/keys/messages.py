"""A study file's faults, in the terms of its author."""

import json
import re
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from alm.study.keys.base import Keys, leaves
from alm.study.keys.formats import FORMAT
from alm.study.keys.sections import StudyKeys
from scenarios.data.source import Frame
from scenarios.errors import suggest

_Place = tuple[str | int, ...]

_SYNTAX_HINTS = {
    r"[“”‘’]": "Use straight quotes, not curly ones.",
    r'".*\\': "Write / in place of \\ in paths.",
    r"= *-?[\d.]+ *%": "Write 4.5% as 0.045.",
    r"= *\d+,\d": "Write numbers as 1_300_000 or 0.045, without commas.",
    r"= *-?\.\d": "Write a 0 before the decimal point.",
    r"= *\d+[/.]\d+[/.]\d+": "Write dates as 2023-12-31.",
    r"= *(True|False|TRUE|FALSE)": "Write true and false in lower case.",
    r"= *[^\W\d]": "Put text in quotes.",
}
_EXPECTED = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text in quotes",
    "date": "a date, such as 2023-12-31",
    "list": "a list in square brackets, or sections headed [[twice]]",
    "tuple": "a range, such as [1990, 2020]",
    "dict": "a table, such as { key = value }",
    "model": "a section, or a table such as { key = value }",
}


def syntax_problem(message: str, text: str) -> str:
    """Return the TOML parser's message with the line that it concerns, and a likely remedy."""
    cause, _, place = message.lower().partition(" (at ")
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    hint = next((hint for sign, hint in _SYNTAX_HINTS.items() if re.search(sign, line)), "")
    if re.search("overwrite|twice", cause):
        hint = "Give each key and section once."
    hint = hint or "Check the quotes, brackets and commas."
    return f"line {number}, `{line[:80]}`, is not valid TOML ({cause}). {hint}"


def key_problems(error: ValidationError, keys: dict[str, Any]) -> Iterator[str]:
    """Yield one problem for each key, though a key with several forms fails once in each."""
    by_place: dict[_Place, list[ErrorDetails]] = {}
    for fault in error.errors():
        by_place.setdefault(_place(fault, keys), []).append(fault)
    for place, faults in by_place.items():
        fails_deeper = any(other[: len(place)] == place != other for other in by_place)
        if not (fails_deeper and all(map(_is_wrong_form, faults))):
            yield _problem(place, faults)


def drop_first_fault(error: ValidationError, keys: dict[str, Any]) -> bool:
    """Delete the key at fault, or the section that lacks one. Return whether there was any."""
    fault = error.errors()[0]
    place = _place(fault, keys)
    if fault["type"] == "missing" and isinstance(fault["input"], dict):
        place = place[:-1]
    if place:
        parent: Any = keys
        for step in place[:-1]:
            parent = parent[step]
        del parent[place[-1]]
    return bool(place)


def _is_wrong_form(fault: ErrorDetails) -> bool:
    return fault["type"].endswith(("_type", "_parsing")) or fault["type"] == "literal_error"


def _place(fault: ErrorDetails, keys: dict[str, Any]) -> _Place:
    """Return the keys that lead to a fault, without the names that pydantic gives to forms."""
    place: list[str | int] = []
    value: Any = keys
    for step in fault["loc"]:
        steps = range(len(value)) if isinstance(value, list) else value
        if isinstance(steps, dict | range) and step in steps:
            place.append(step)
            value = value[step]
    last = fault["loc"][-1:] if fault["type"] == "missing" else ()
    return (*place, *(step for step in last if isinstance(step, str)))


def _problem(place: _Place, faults: list[ErrorDetails]) -> str:
    name = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in place)[1:]
    fault = next((each for each in faults if not _is_wrong_form(each)), faults[0])
    kind, value = fault["type"], fault["input"]
    shown = json.dumps(value, default=_shown, ensure_ascii=False, skipkeys=True)[:60]
    if kind == "extra_forbidden":
        return f"{name} is not a key. {_suggestion(place)}"
    if name == "format":
        return f"the study must begin with format = {FORMAT}."
    if kind == "missing" and isinstance(value, dict):
        return f"{name} is missing. Add it."
    if kind == "value_error":
        return f"{name or 'the study'}: {fault['msg'].removeprefix('Value error, ').rstrip('.')}."
    if kind == "missing" or "Tuple" in fault["msg"]:
        return f"{name} = {shown}: write {_EXPECTED['tuple']}."
    wanted = [_wanted(each) for each in faults] if _is_wrong_form(fault) else [_wanted(fault)]
    return f"{name} = {shown}: it must be {', or '.join(dict.fromkeys(wanted))}.{_hint(fault)}"


def _shown(value: object) -> str:
    """Name a frame and leave out its cells, which may be members' data."""
    return "a DataFrame" if isinstance(value, Frame) or hasattr(value, "shape") else str(value)


def _wanted(fault: ErrorDetails) -> str:
    if fault["type"].endswith("too_short"):
        return "filled in"
    if fault["type"] == "too_long":
        return f"a list of at most {fault['ctx']['max_length']}"
    said = fault["msg"].removeprefix("Input should be ").replace("'", '"')
    return _EXPECTED.get(fault["type"].split("_")[0], said)


def _hint(fault: ErrorDetails) -> str:
    value, context = fault["input"], fault.get("ctx", {})
    if fault["type"] == "literal_error" and isinstance(value, str):
        nearest = suggest(value, re.findall(r"'([^']+)'", context["expected"]))
        return f" {nearest}" if nearest.endswith("?") else ""
    ceiling = context.get("le", context.get("lt", 0))
    if isinstance(value, int | float) and value / 100 <= ceiling <= 5 and ceiling:
        return f" For {value:g}%, write {value / 100:g}."
    return ""


def _sections_under(section: type[Keys], key: str) -> list[type[Keys]]:
    parts = leaves(section.model_fields[key].annotation)
    return [part for part in parts if isinstance(part, type) and issubclass(part, Keys)]


def _suggestion(place: _Place) -> str:
    """Offer the nearest key of the same section, or else the section that has this key."""
    section: type[Keys] = StudyKeys
    for step in place[:-1]:
        if step in section.model_fields:
            section = next(iter(_sections_under(section, str(step))), section)
    key = str(place[-1])
    homes = [
        f"under [{name}]"
        for name in StudyKeys.model_fields
        if any(key in each.model_fields for each in _sections_under(StudyKeys, name))
    ]
    if key in StudyKeys.model_fields:
        homes.insert(0, "above the first section")
    nearest = suggest(key, section.model_fields)
    if homes:
        return f"It belongs {' or '.join(homes)}." + f" {nearest}" * nearest.endswith("?")
    return nearest
