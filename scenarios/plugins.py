"""Finding plug-ins by name. The built-in ones register through the same entry points."""

import sys
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from scenarios.errors import InputError, suggest


def plugin_names(group: str) -> list[str]:
    """Return the names registered in an entry-point group."""
    return sorted(entry_points(group=group).names)


def load_plugin(group: str, name: str, kind: str) -> Any:
    """Return what is registered as `name`. `kind` names the sort of thing, for messages."""
    found = _registered(group, name, kind, tuple(sys.path))
    if len(found) > 1:
        raise InputError(
            f'The {kind} "{name}" is registered twice ({" and ".join(found)}). Uninstall one.'
        )
    (entry,) = found.values()
    try:
        return entry.load()
    except (ImportError, AttributeError) as error:
        raise InputError(
            f'The {kind} "{name}" ({entry.value}) does not load: {error}. Reinstall its package.'
        ) from error


@cache
def _registered(group: str, name: str, kind: str, _path: tuple[str, ...]) -> dict[str, EntryPoint]:
    """A search reads every installed package, so what it finds is kept. A refusal is not."""
    if not (found := {entry.value: entry for entry in entry_points(group=group, name=name)}):
        raise InputError(f'There is no {kind} "{name}". {suggest(name, plugin_names(group))}')
    return found
