"""The sentences for the engine's coded cautions, checks and notes.

Each TOML file here serves one area, and its texts are Jinja templates over the figures:

    [cautions]
    short-history = "Only {{ years | plural('year') }} of history: {{ share | percent }} is unsure."

    [checks.revaluation]
    name = "The fast revaluation agrees with brute force"
    meaning = "..."
    remedy = "..."

    [notes.timing]
    topic = "Timing"
    text = "..."

The filters are the functions of `reports.formats` and `reports.wording`, and `fmt`, which takes a
format specification: `{{ gap | fmt('+.2%') }}`. Line breaks in a template become spaces.
"""

import inspect
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined, Template

from reports import formats, wording


def caution(code: str, figures: Mapping[str, Any]) -> str:
    return _filled(catalogue()["cautions"][code], figures)


def check(code: str, figures: Mapping[str, Any]) -> dict[str, str]:
    """Return a check's name, meaning and remedy."""
    return {part: _filled(text, figures) for part, text in catalogue()["checks"][code].items()}


def note(code: str, figures: Mapping[str, Any]) -> tuple[str, str]:
    """Return a note's topic and text."""
    entry = catalogue()["notes"][code]
    return _filled(entry["topic"], figures), _filled(entry["text"], figures)


@cache
def catalogue() -> dict[str, dict[str, Any]]:
    """Return every template, by kind and code."""
    entries: dict[str, dict[str, Any]] = {"cautions": {}, "checks": {}, "notes": {}}
    for file in files(__name__).iterdir():
        if file.name.endswith(".toml"):
            for kind, own in tomllib.loads(file.read_text(encoding="utf-8")).items():
                if twice := entries[kind].keys() & own.keys():
                    raise ValueError(f"{file.name} repeats the codes {sorted(twice)}")
                entries[kind] |= own
    return entries


def _filled(text: str, figures: Mapping[str, Any]) -> str:
    return template(text).render(figures).strip()


@cache
def template(text: str) -> Template:
    return _environment().from_string(" ".join(text.split()))


@cache
def _environment() -> Environment:
    environment = Environment(undefined=StrictUndefined)
    for module in (formats, wording):
        environment.filters |= dict(inspect.getmembers(module, inspect.isfunction))
    environment.filters |= {"fmt": format, "caution": caution}
    return environment
