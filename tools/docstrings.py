"""How mkdocstrings reads our docstrings, which are written for `help()` first."""

import re
import tomllib
from pathlib import Path
from typing import Any

import griffe

_INTERNAL = tomllib.loads(Path(__file__).with_name("internal.toml").read_text(encoding="utf-8"))
_NAMES = r"[a-z_][a-z0-9_]*(?:, [a-z_][a-z0-9_]*)*"
_ENTRY = re.compile(rf"({_NAMES}): ")
_NEXT_ENTRY = re.compile(rf"(?<=\.) (?={_NAMES}: )")


def as_markdown(docstring: str) -> str:
    """Return a docstring with its "name: meaning" entries as a list, and its doctests as code."""
    parts = re.split(r"(?ms)(^```.*?^```$)", docstring)
    parts[::2] = ("\n\n".join(map(_paragraph, prose.split("\n\n"))) for prose in parts[::2])
    return "".join(parts)


def _paragraph(text: str) -> str:
    if text.startswith(">>>"):
        return f"```pycon\n{text}\n```"
    if text.startswith("    "):  # a formula
        return text
    lines: list[str] = []
    for line in text.split("\n"):
        # A line that merely wraps before a colon does not follow a full stop.
        if _ENTRY.match(line) and (not lines or lines[-1].endswith((".", ":"))):
            if lines and not any(each.startswith("- ") for each in lines):
                lines.append("")
            lines += (_ENTRY.sub(_item, entry, count=1) for entry in _NEXT_ENTRY.split(line))
        else:
            lines.append(line.strip())
    return "\n".join(lines)


def _item(entry: re.Match[str]) -> str:
    return f"- {', '.join(f'`{name}`' for name in entry[1].split(', '))}: "


class Docstrings(griffe.Extension):
    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = as_markdown(obj.docstring.value)
        if isinstance(obj, griffe.Function):
            owner = obj.parent.name if obj.name == "__init__" else obj.name
            hidden = _INTERNAL.get(owner, ())
            kept = (p for p in obj.parameters if p.name[0] != "_" and p.name not in hidden)
            obj.parameters = griffe.Parameters(*kept)
